"""The failures, accidents and repairs that the study expects of its equipment, against the failure log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np

from ergatic.config.study import Study
from ergatic.estimation.calibration.agreement import chances
from ergatic.estimation.calibration.agreement.counts import against_others, against_study
from ergatic.estimation.calibration.agreement.expectations import Expectations
from ergatic.estimation.calibration.agreement.trends import lengthening
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.equipment.log import by_shape, channels_of
from ergatic.estimation.calibration.equipment.rates import Basis
from ergatic.estimation.calibration.results import Accidents, ComparedMeasure, Effects
from ergatic.estimation.calibration.works import Fitted, mean_of
from ergatic.estimation.calibration.worksheet import is_open
from ergatic.estimation.equipment.exposure import YEAR, Mask
from ergatic.estimation.equipment.swing import fit_swing
from ergatic.estimation.results import Swing
from ergatic.models.spec import ESTIMATE, Array

_HAZARD_KEYS: Final = ("stoppage_share", "monitors", "common_cause", "test_hours", "transitions", "failure_rate")
_WEAR: Final = "if the units wear, give their ages and `wear_shape: estimate`, or else use a shorter, recent window"
_BEYOND_WEAR: Final = "it is more than wear_shape explains, so look for another cause, or use a shorter, recent window"


@dataclass(frozen=True, eq=False)
class Check:
    """One kind of equipment. Arrays have an entry for each site, or one for all where the log names none."""

    basis: Basis
    study: Study
    """The calibrated one."""
    effects: Effects

    @cached_property
    def sites(self) -> list[str]:
        return [placement.site for placement in self.basis.log.placements]

    @cached_property
    def unit(self) -> Expectations:
        return Expectations.of(self.study, self.basis.log.history, self.sites)

    @cached_property
    def swing(self) -> Swing | None:
        return fit_swing(self.basis.bare.months)

    def expected(self, rates: Array) -> Array:
        """Over the log, at these rates of a unit in each phase. Where repairs are logged, their hours are left out."""
        at_sites = self.basis.log.by_place(rates * self._hours)
        return at_sites if self.basis.log.located else at_sites.sum(keepdims=True)

    @cached_property
    def _hours(self) -> Array:
        log = self.basis.log
        hours = np.maximum(log.coming_hours(self.basis.shapes), 0.0) / channels_of(log.history)
        if log.raw.lengths is not None or log.raw.calendar is None:
            hours = hours / np.maximum(self.unit.availability, 1e-9)
        return hours

    @cached_property
    def _times_under(self) -> dict[Fitted, tuple[Mask, Array]]:
        return {pick: self.basis.log.time_under(pick, self.basis.shape) for pick in self.basis.log.history.picks}

    def _untried(self, parameter: str = "") -> dict[Fitted, tuple[Mask, Array]]:
        """The time under each option, unless its effect on this parameter has an interval, which is a better test."""
        effects = self.effects.get(self.basis.log.name, {})
        found = {pick: effects.get(pick.choice, {}).get(pick.option, {}).get(parameter) for pick in self._times_under}
        return {pick: self._times_under[pick] for pick, effect in found.items() if not (effect and effect["interval"])}

    def _counts(
        self, measure: ComparedMeasure, counts: Array | Mask, rates: Array, look: Sequence[str], swing: float = 1.0
    ) -> Iterator[Compared]:
        """`counts` has what each row of the log adds, and `rates` what a unit adds in an hour of each phase."""
        log = self.basis.log
        seen = np.bincount(log.raw.places, counts, log.raw.size).astype(float)
        under = {
            pick: (float(counts[rows].sum()), float(np.nansum(rates * self._hours * shares)))
            for pick, (rows, shares) in self._untried("failure_rate" if measure == "failures" else "").items()
        }
        return against_study(log.name, measure, self.sites, seen, self.expected(rates), look, swing, under=under)

    def figures(self) -> Iterator[Compared]:
        log = self.basis.log
        raw, name, sites = log.raw, log.name, self.sites
        swing = max(self.swing["dispersion"], 1.0) if self.swing else 1.0
        look = self._keys("failure_rate", "wear_shape") or ["its rates"]
        yield from self._counts("failures", raw.counts, self.unit.failures, look, swing)
        if log.located:
            yield from against_others(name, "failures", sites, *self.peers)
        if raw.outcome_names:
            look = self._keys(*_HAZARD_KEYS)
            crewed = any(self.study.sites[site].crew is not None for site in sites)
            look += ["the crew's dangerous_share"] * crewed
            yield from self._counts("accidents", raw.accidents, self.unit.accidents, look)
        if raw.outcomes.get("caught") and (look := self._keys("stoppage_share")):
            dangerous = (raw.outcome_codes >= 0) & (raw.outcome_codes != raw.outcome_names.index("stoppage"))
            yield from self._counts("dangerous_failures", dangerous, self.unit.dangerous, look)
        yield from self._repairs()
        yield from self._trends()

    @cached_property
    def peers(self) -> tuple[Array, Array, Mask]:
        """Each site's failures, its exposure in proportion to the rate that the study led one to expect there, and
        whether too few failures would lower its rate or can only mean missing rows.
        """
        basis, events = self.basis, self.basis.bare.failures
        given = [placement.parameters.get("failure_rate") for placement in basis.log.placements]
        if None in given:
            return events, self.expected(self.unit.failures), events == 0
        estimated = np.array([x == ESTIMATE for x in given])
        stated = np.array([0.0 if x is None or x == ESTIMATE else mean_of(x) for x in given]) * basis.bare.hours
        level = (events.sum() + 0.5) / max(basis.hours.sum(), 1e-300)
        if stated.any():  # the study's own level may be off, which another comparison tells
            stated *= level * basis.hours[~estimated].sum() / stated.sum()
        at_stake = np.array([is_open(x) for x in given]) | (events == 0)
        return events, np.where(estimated, level * basis.hours, stated), at_stake

    def _keys(self, *keys: str) -> list[str]:
        given = self.basis.log.history.kind.parameters
        options = [self.basis.log.history.option(pick) for pick in self.basis.log.history.picks]
        found = [key for key in keys if given.get(key) not in (None, [])]
        touching = (key in o["scale"] or key in o["set"] or key.removesuffix("s") in o for o in options for key in keys)
        return found + ["the installed options"] * any(touching)

    def _has(self, key: str) -> bool:
        return key in self.basis.log.history.kind.model.model_fields

    def _repairs(self) -> Iterator[Compared]:
        """Repairs are taken in units of their expected length. The longer the tail of the others, or of a site's own,
        the more its mean may stray.
        """
        log = self.basis.log
        raw, unit = log.raw, self.unit
        usual, after = (log.of_each_failure(x) for x in (unit.repair_hours, unit.accident_repair_hours))
        means = np.where(raw.accidents & (after > 0), after, usual)
        if not (rows := (raw.bare_lengths > 0) & (means > 0)).any():
            return
        lengths, means, places = raw.bare_lengths[rows], means[rows], raw.places[rows]
        parts = np.ones(len(means)), lengths, means, lengths / means, (lengths / means) ** 2
        by_site = np.array([np.bincount(places, x, raw.size) for x in parts], float)
        whole, slowest = by_site.sum(axis=1, keepdims=True), float(unit.slowest.max())
        seen = np.flatnonzero(by_site[0])

        def scatter(sums: Array) -> Array:
            count, _, _, total, squares = sums
            spread = (count * squares / np.maximum(total, 1e-150) ** 2 - 1) * count / np.maximum(count - 1, 1)
            return np.where(count > 1.5, np.maximum(spread, slowest), slowest)

        def figures(sites: Sequence[str] | None, sums: Array, scatters: Array) -> Compared:
            count, hours, expected, total, _ = sums
            chance, look = chances.as_slow(total, count, scatters), self._keys("repair_hours", "repair_mix")
            look += ["accident_repair_hours"] * bool(raw.accidents[rows].any() and self._has("accident_repair_hours"))
            return Compared(
                log.name, "repair_hours", "more", sites, hours / count, expected / count, chance, look or ["its rates"]
            )

        yield replace(figures(None, whole, scatter(whole)), only_site=self._only_site)
        if raw.size > 1:
            own = by_site[:, seen]
            yield figures([self.sites[i] for i in seen], own, np.maximum(scatter(own), scatter(whole - own)))
        for pick, (fitted, _) in self._untried("repair_hours").items():
            if 0 < fitted[rows].sum() < len(lengths):
                own = np.array([[x[fitted[rows]].sum()] for x in parts])
                found = figures(None, own, np.maximum(scatter(own), scatter(whole - own)))
                yield replace(found, under=str(pick), shown=False)
        if raw.calendar:
            order = np.argsort(raw.starts[rows], kind="stable")
            yield from lengthening(log.name, self.sites, raw.size, places[order], lengths[order], means[order])

    def _trends(self) -> Iterator[Compared]:
        """Laplace's test, allowing for the works, the register, wear, and the swing about a straight line."""
        bare, name = self.basis.bare, self.basis.log.name
        if bare.months is None or not len(bare.positions):
            return
        months = np.array(bare.months["failures"], float), np.array(bare.months["expected"])
        dispersion, freedom = chances.dispersion_about_trend(*months) if self.swing else (1.0, 1e9)
        places, through = bare.places[bare.counts > 0], bare.positions
        if bare.sites and self.basis.log.wears and np.ptp(self.basis.shapes):
            through = by_shape(lambda shape: replace(bare, wear_shape=shape).positions, self.basis.shapes[places])
        parts = np.ones(len(through)), through, (through > 0.5).astype(float)
        by_site = np.array([np.bincount(places, x, bare.size) for x in parts], float)

        def figures(sites: Sequence[str] | None, sums: Array) -> Compared:
            count, positions, late = sums
            swung = (dispersion - 1) * count / len(bare.positions)
            certainty = freedom * ((1 + swung) / np.maximum(swung + count / len(bare.positions), 1e-9)) ** 2
            chance = chances.as_late(positions, count, 1 + swung, certainty)
            found = Compared(name, "late_failures", "rising", sites, late, count / 2, chance, ["wear_shape"])
            return replace(found, shown=sites is None, remedy=_BEYOND_WEAR if self.basis.log.wears else _WEAR)

        yield replace(figures(None, by_site.sum(axis=1, keepdims=True)), only_site=self._only_site)
        if bare.size > 1:
            seen = np.flatnonzero(by_site[0] > 2)
            yield figures([self.sites[i] for i in seen], by_site[:, seen])

    @property
    def _only_site(self) -> str | None:
        return self.sites[0] if len(self.sites) == 1 else None


def whole_sites(checks: Sequence[Check]) -> Iterator[Compared]:
    """A site that is missing from the export lacks the failures of every kind, which together may show it."""
    located = [check for check in checks if check.basis.bare.sites and check.peers[0].any()]
    if len(located) < 2:
        return
    places = {site: i for i, site in enumerate(dict.fromkeys(site for check in located for site in check.sites))}
    events, exposure = np.zeros(len(places)), np.zeros(len(places))
    for check in located:
        (seen, hours, _), at = check.peers, [places[site] for site in check.sites]
        events[at] += seen
        exposure[at] += hours * seen.sum() / max(hours.sum(), 1e-300)
    yield from against_others("all equipment", "failures", list(places), events, exposure, events == 0)


def accidents_of(checks: Sequence[Check]) -> Accidents | None:
    if not (logged := [check for check in checks if check.basis.log.raw.outcome_names]):
        return None
    window = logged[0].basis.log.table.window
    assert window is not None
    return {
        "observed": sum(int(check.basis.log.raw.accidents.sum()) for check in logged),
        "expected": sum(float(check.expected(check.unit.accidents).sum()) for check in logged),
        "years": window.hours / YEAR,
    }
