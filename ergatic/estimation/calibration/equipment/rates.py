"""Each site's failure rate: that of the bare unit, and with wear that of the coming year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np

from ergatic.config.distributions import PooledGamma, Scaled
from ergatic.config.study import Placement
from ergatic.errors import KeyPath, Notice, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.equipment.log import KindLog
from ergatic.estimation.calibration.works import Fitted
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, prior_of
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.pooling import LEAST_SITES, likely_pools, pooled_intervals
from ergatic.estimation.rates import pool_of, site_estimates
from ergatic.estimation.results import EquipmentFailures, Pooled
from ergatic.models.spec import ESTIMATE, Array, LognormalPrior

RATE: Final[KeyPath] = ("failure_rate",)


@dataclass(frozen=True, eq=False)
class Basis:
    """A kind's log, with the effects and the wear that its hours are weighed by."""

    log: KindLog
    used: Mapping[str, Mapping[Fitted, float]]
    """For `failure_rate` and `repair_hours`, the factor of each option that scales it."""
    shape: float
    """The wear shape that sites are pooled under."""
    shapes: Array
    """That of each site."""

    @cached_property
    def factors(self) -> Array:
        return self.log.history.factors("failure_rate", self.used.get("failure_rate"))

    @cached_property
    def hours(self) -> Array:
        """Each site's exposure of a bare unit, of one year's age where there is wear. Sites are pooled on these."""
        return np.where(self.shapes == self.shape, self._worn, self._coming * self.weights)

    @cached_property
    def weights(self) -> Array:
        """Each site's rate for the coming year, over its rate in `hours`."""
        return self.log.pooled_weights(self.shapes, self.shape)

    @cached_property
    def _worn(self) -> Array:
        return self.log.by_place(self.factors * self.log.hours(self.shape))

    @cached_property
    def _coming(self) -> Array:
        return self.log.by_place(self.factors * self.log.coming_hours(self.shapes))

    @cached_property
    def aged(self) -> Experience:
        """Of the bare unit, with wear of the one `shape`."""
        return self.log.bare(self.used, self.shape)

    @cached_property
    def bare(self) -> Experience:
        """The same, but its rates are those of the coming year."""
        if not self.log.wears:
            return self.aged
        odd = (self.shapes != self.shape) & (self._coming > 0)
        weights = np.divide(self._worn, self._coming, out=self.weights.copy(), where=odd)
        return self.log.bare(self.used, self.shape, weights)

    def with_effect(self, pick: Fitted, factor: float) -> "Basis":
        return replace(self, used={**self.used, "failure_rate": {**self.used["failure_rate"], pick: factor}})

    def with_shape(self, old: float, new: float) -> "Basis":
        shape = new if self.shape == old else self.shape
        return replace(self, shape=shape, shapes=np.where(self.shapes == old, new, self.shapes))


class SiteRates:
    """Writes the rates that the study asks for, and says how they move with what they were weighed by."""

    def __init__(self, sheet: Worksheet, basis: Basis, detail: EquipmentFailures) -> None:
        self.sheet, self.basis, self.detail, self.log = sheet, basis, detail, basis.log
        self.place = {placement.site: i for i, placement in enumerate(self.log.placements)}
        self.events = basis.bare.failures
        self.pool = pool_of(self.events, basis.hours) if self.log.wears and basis.bare.sites else detail["pooled"]
        self.written: dict[KeyPath, tuple[int, LognormalPrior | None]] = {}
        """Each rate's site, and its prior."""

    def fill(self) -> None:
        sheet, kind = self.sheet, self.log.history.kind
        requests = sheet.requests(kind, RATE)
        for request, placements in requests.items():
            if not self.basis.bare.sites:
                self._shared(placements, prior_of(request))
            elif request == ESTIMATE and np.count_nonzero(self.basis.hours) >= LEAST_SITES:
                self._pooled(placements)
            else:
                self._own(placements, prior_of(request))
        if (default := (*kind.path, *RATE)) in origins(requests.get(ESTIMATE, ()), RATE) and self.detail["estimate"]:
            sheet.values.setdefault(
                default, self.detail["estimate"]
            )  # for a site that is added to the calibrated study

    def powers(self, low: Basis, high: Basis, ratio: float) -> dict[KeyPath, float]:
        """The power of a number by which each rate moves, from the bases at two values of it that are `ratio` apart."""
        powers = np.log(self._means(high) / self._means(low)) / math.log(ratio)
        return dict(zip(self.written, powers.tolist(), strict=True))

    def _shared(self, placements: Sequence[Placement], prior: LognormalPrior | None) -> None:
        """A log with no sites gives one rate. With wear, it is that of the same age."""
        sheet, events, hours = self.sheet, float(self.events[0]), float(self.basis.bare.hours[0])
        if hours <= 0:
            sheet.refuse(placements, RATE, f"the failures table has no hours of {self.log.name}; add some")
            self._caution_absent(placements if prior else (), "its prior stands unchecked")
            return
        posterior, data = posteriors.rate(events, hours, prior, sheet.level), evidence(events, "failures", hours)
        self.detail["estimate"] = posterior.estimate
        if not self.log.wears:
            sheet.answer(origins(placements, RATE), posterior, data)
            self.written |= dict.fromkeys(origins(placements, RATE), (0, prior))
            return
        paths, places = [(*p.path, *RATE) for p in placements], [self.place[p.site] for p in placements]
        scales = (self.basis.weights[places] * hours / self.basis.hours.sum()).tolist()
        for path, i, scale in zip(paths, places, scales, strict=True):
            sheet.write(path, Finding.of(posterior, data).times(scale))
            self.written[path] = i, prior
        sheet.keep(self._label, Scaled(law=posterior.law, scales=scales), [[path] for path in paths])

    def _own(self, placements: Sequence[Placement], prior: LognormalPrior | None) -> None:
        sheet, hours = self.sheet, self.basis.bare.hours
        unwatched = [p for p in placements if hours[self.place[p.site]] <= 0]
        lacking = f"the failures table has no hours of {self.log.name} at {listed(p.site for p in unwatched)}; add some"
        sheet.refuse(unwatched, RATE, lacking)
        if prior:
            self._caution_absent(placements, "its prior stands unchecked")
        known: dict[tuple[float, float], posteriors.Posterior] = {}
        for placement in placements:
            i, path = self.place[placement.site], (*placement.path, *RATE)
            n, e = float(self.events[i]), float(hours[i])
            if e > 0:
                posterior = known[n, e] = known.get((n, e)) or posteriors.rate(n, e, prior, sheet.level)
                sheet.answer([path], posterior, evidence(n, "failures", e))
                self.detail["sites"][placement.site].update(
                    {"estimate": posterior.estimate, "method": posterior.method}
                )
                self.written[path] = i, prior

    def _pooled(self, placements: Sequence[Placement]) -> None:
        sheet, events, hours = self.sheet, self.events, self.basis.hours
        found, places = site_estimates(events, hours, self.pool), [self.place[p.site] for p in placements]
        shapes, pool_hours = likely_pools(events, hours)
        law = PooledGamma(
            shapes=shapes.tolist(),
            pool_hours=pool_hours.tolist(),
            events=events[places].tolist(),
            hours=hours[places].tolist(),
        )
        paths, scales = [(*placement.path, *RATE) for placement in placements], self.basis.weights[places].tolist()
        intervals = pooled_intervals(law, sheet.level).tolist()
        for placement, path, i, scale, (low, high) in zip(placements, paths, places, scales, intervals, strict=True):
            estimate, data = float(found.estimates[i]), evidence(events[i], "failures", hours[i] / scale)
            interval = [min(low, estimate), max(high, estimate)]
            sheet.write(path, Finding(estimate, interval, found.method, data, float(found.data_shares[i])).times(scale))
            self.written[path] = i, None
            if placement.site in self.detail["sites"]:
                self.detail["sites"][placement.site].update({"estimate": estimate * scale, "method": found.method})
        sheet.keep(self._label, Scaled(law=law, scales=scales) if self.log.wears else law, [[path] for path in paths])
        if unwatched := [p.site for p, i in zip(placements, places, strict=True) if hours[i] <= 0]:
            message = f"no hours of {self.log.name} at {listed(unwatched)}, so the other sites' rate is used"
            sheet.notices.append(Notice("data", message, True))

    def _caution_absent(self, placements: Sequence[Placement], outcome: str) -> None:
        """Of sites that the table does not cover, unlike those whose hours were all under an option's `set`."""
        hours = self.log.by_place(self.log.hours())
        if absent := [p.site for p in placements if hours[self.place[p.site]] <= 0]:
            message = f"no hours of {self.log.name} at {listed(absent)}, so {outcome}"
            self.sheet.notices.append(Notice("data", message, True))

    @property
    def _label(self) -> str:
        return f"failure_rate of {self.log.name} at each site"

    def _means(self, basis: Basis) -> Array:
        """Each written rate on another basis, near enough: (a + n)/(b + E), with a prior taken as a gamma law."""
        places, priors = np.array([i for i, _ in self.written.values()], np.intp), [p for _, p in self.written.values()]
        events, hours, weights = self.events, basis.hours, basis.weights[places]
        if not self.basis.bare.sites or (self.pool is None and np.count_nonzero(hours) >= LEAST_SITES):
            free = np.full(len(places), (events.sum() + 0.5) / hours.sum())
        else:
            shape, pool_hours = _refitted(self.pool, events, hours) if self.pool else (0.5, 0.0)
            free = (shape + events[places]) / (pool_hours + hours[places])
        if not self.basis.bare.sites:
            events, hours = np.full(len(hours), events.sum()), np.full(len(hours), hours.sum())
        worth = np.array([1 / math.expm1(prior.sigma**2) if prior else 1.0 for prior in priors])
        mean = np.array([prior.prior if prior else 1.0 for prior in priors])
        updated = (worth + events[places]) / (worth / mean + hours[places] / weights)
        return np.asarray(np.where([prior is None for prior in priors], free * weights, updated))


def _refitted(pool: Pooled, events: Array, hours: Array) -> tuple[float, float]:
    """The gamma law of the same shape that is most likely for these hours."""
    mean = events.sum() / hours.sum()
    for _ in range(8):
        damping = 1 + mean * hours / pool["shape"]
        mean = (events / damping).sum() / (hours / damping).sum()
    return pool["shape"], pool["shape"] / mean
