"""Did it work? What each installed option was assumed to do, what the log shows, and what the study goes on with."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Final

import numpy as np

from ergatic.config.distributions import Likely
from ergatic.errors import Notice
from ergatic.estimation.calibration.equipment.log import KindLog, by_shape, channels_of, commonest
from ergatic.estimation.calibration.results import BeforeAndAfter, Effect, Series
from ergatic.estimation.calibration.works import Fitted, as_day
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence
from ergatic.estimation.equipment.effects import EffectFit, EffectPosterior, drift, rate_effects, repair_effects
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR, Indices, Mask, Phases
from ergatic.estimation.equipment.wear import OpenShape
from ergatic.formatting import counted, number, percent
from ergatic.models.spec import Array, LognormalPrior

MEASURED: Final = ("failure_rate", "repair_hours")
_MOST_PERIODS: Final = 16
_DRIFT_LEVEL: Final = 0.98
_LEAST_MORE: Final = 0.25
"""Where the time so far should have told, but has not, so much more of it is asked for."""


@dataclass(frozen=True, eq=False)
class EffectTrial:
    """The options that scale one parameter of one kind of equipment, and what the log holds on them."""

    log: KindLog
    parameter: str
    shapes: Array
    """Of wear, at each site."""
    level: float
    joint: EffectFit | None = None
    """The fit in which the shape was found too."""

    def with_open_shape(self, prior: LognormalPrior | None) -> "EffectTrial":
        told, phases = self._told, self.log.phases
        if self.fit is None or not told.counts.any():
            return self
        wear = OpenShape.of(partial(told.hours_in, phases), self.log.ages_at_failure[told.counts > 0], prior)
        joint = rate_effects(phases.place, *self._own_amounts, self._under, self.level, wear)
        return replace(self, shapes=np.full(len(self.shapes), joint.shape), joint=joint)

    @cached_property
    def assumed(self) -> dict[Fitted, float]:
        return self.log.history.scaling(self.parameter)

    @property
    def of_rate(self) -> bool:
        return self.parameter == "failure_rate"

    @cached_property
    def fit(self) -> EffectFit | None:
        """None where the table cannot set one site's or one time's failures against another's."""
        log = self.log
        if not self.assumed or not log.located:
            return None
        if self.of_rate:
            return self.joint or rate_effects(log.phases.place, *self._own_amounts, self._under, self.level)
        lengths, phase = self._repairs(log.phases)
        return repair_effects(lengths, self._under[phase], self.level) if len(lengths) else None

    @property
    def _under(self) -> Mask:
        return np.column_stack([self.log.history.under(pick) for pick in self.assumed])

    @cached_property
    def posterior(self) -> EffectPosterior | None:
        return self.fit.posterior([self._written(pick) for pick in self.assumed]) if self.fit else None

    @property
    def used(self) -> dict[Fitted, float]:
        return dict(zip(self.assumed, self.posterior.estimates, strict=True)) if self.posterior else self.assumed

    def spread(self, pick: Fitted) -> float:
        """The standard deviation of the logarithm of a factor in the draws."""
        if not isinstance(prior := self._written(pick), LognormalPrior):
            return 0.0
        return (
            float(np.log(self.posterior.likely[:, [*self.assumed].index(pick)]).std())
            if self.posterior
            else prior.sigma
        )

    def write(self, sheet: Worksheet) -> None:
        """Update the priors that the log bears on, and report on every option."""
        updated, paths = [], []
        for j, pick in enumerate(self.assumed):
            effect = self._effect(j, pick)
            options = sheet.estimates["effects"].setdefault(self.log.name, {}).setdefault(pick.choice, {})
            options.setdefault(pick.option, {})[self.parameter] = effect
            sheet.notices += self._warnings(pick, effect)
            if self.posterior and effect["interval"] and (interval := self.posterior.intervals[j]):
                data = evidence(effect["events"], "failures" if self.of_rate else "repairs")
                paths.append(self.log.history.path(pick, self.parameter))
                sheet.write(
                    paths[-1], Finding(effect["used"], interval, "posterior", data, self.posterior.data_shares[j])
                )
                updated.append(j)
        if self.posterior and updated:
            law = Likely(rows=self.posterior.likely[:, updated].tolist())
            sheet.keep(f"effect of the works on {self.parameter} of {self.log.name}", law, [[path] for path in paths])

    def _written(self, pick: Fitted) -> LognormalPrior | float:
        factor = self.log.history.option(pick)["scale"][self.parameter]
        return factor if isinstance(factor, LognormalPrior) else self.assumed[pick]

    @cached_property
    def _telling(self) -> Mask:
        """The phases in which no option set the parameter."""
        return np.asarray(~np.isnan(self.log.history.factors(self.parameter, dict.fromkeys(self.assumed, 1.0))))

    @cached_property
    def _told(self) -> Experience:
        """The failures and hours of those phases."""
        raw = self.log.raw
        return raw if self._telling.all() else raw.exposed(self.log.phases, np.where(self._telling, 1.0, np.nan))

    def _repairs(self, phases: Phases) -> tuple[Array, Indices]:
        raw = self.log.raw
        finished = (raw.bare_lengths > 0) & self._telling[self.log.phase_of_each_failure]
        return raw.bare_lengths[finished], raw.phase_of(phases)[finished]

    def _amounts(self, phases: Phases) -> tuple[Array, Array]:
        """The events in each of these phases, and their hours: of exposure, or of repair."""
        if not self.of_rate:
            (lengths, phase), size = self._repairs(phases), len(phases.place)
            return np.bincount(phase, minlength=size).astype(float), np.bincount(phase, lengths, size).astype(float)
        told, shapes = self._told, self.shapes if self.log.wears else np.ones(len(self.shapes))
        hours = by_shape(partial(told.hours_in, phases), shapes[phases.place])
        if np.ptp(shapes):
            hours *= (self.log.pooled_weights(shapes, commonest(shapes)) / self.log.mean_weights(shapes))[phases.place]
        return told.failures_in(phases), hours

    @cached_property
    def _own_amounts(self) -> tuple[Array, Array]:
        return self._amounts(self.log.phases)

    def _fitted(self, pick: Fitted) -> Mask:
        """The sites that have had an option."""
        return self.log.by_place(self.log.history.under(pick).astype(float)) > 0

    @cached_property
    def _untouched(self) -> Mask:
        history = self.log.history
        fitted = np.array([float(bool(picks)) for picks in history.fittings])[history.fitting]
        return np.asarray(self.log.by_place(fitted) == 0)

    def _works_days(self, pick: Fitted) -> Array:
        under, days = self.log.history.under(pick), self.log.history.days.start
        return np.sort(days[1:][under[1:] & ~under[:-1] & np.isfinite(days[1:])])

    def _effect(self, j: int, pick: Fitted) -> Effect:
        fit, fitted, under = self.fit, self._fitted(pick), self.log.history.under(pick)
        effect: Effect = {
            "assumed": self.assumed[pick],
            "measured": fit.measured[j] if fit else None,
            "interval": fit.intervals[j] if fit else None,
            "used": self.used[pick],
            "verdict": "unmeasured",
            "finding": "",
            "more_years": None,
            "sites": int(fitted.sum()),
            "events": 0,
            "before_and_after": None,
            "chart": self._chart(pick) if fit else None,
        }
        if fit:
            events, hours = self._own_amounts
            before, effect["events"] = fitted[self.log.phases.place] & ~under, int(events[under].sum())
            if found := drift(events[before].sum(), hours[before].sum(), events[under].sum(), hours[under].sum()):
                effect["before_and_after"] = found[0] and float(found[0] if self.of_rate else 1 / found[0])
        if fit and effect["interval"]:
            low, high = effect["interval"]
            if effect["assumed"] < (low or 0.0):
                effect["verdict"] = "less_than_assumed"
            elif high is not None and (high < 1 or effect["assumed"] >= 1):
                effect["verdict"] = "works"
            else:
                effect["verdict"] = "too_early"
                if (more := fit.more_needed(j, effect["assumed"])) is not None and (years := self._years_under(pick)):
                    effect["more_years"] = max(more, _LEAST_MORE) * years
        elif self.log.raw.calendar and self.log.located and not self.log.hours()[under].sum() > 0:
            effect["verdict"] = "too_early"
        effect["finding"] = self._finding(effect)
        return effect

    def _years_under(self, pick: Fitted) -> float:
        """How long today's units that have an option would take to gather the hours that it has had; 0 with none."""
        log, under = self.log, self.log.history.under(pick)
        units = sum(p.count for p, has in zip(log.placements, under[log.history.latest], strict=True) if has)
        return float(log.hours()[under].sum() / (units * channels_of(log.history) * YEAR)) if units else 0.0

    def _finding(self, effect: Effect) -> str:
        what = "failures" if self.of_rate else "the repair time"
        assumed = f"a factor of {number(effect['assumed'], 2)} on {what} was assumed"
        if effect["interval"] is None:
            if effect["verdict"] == "too_early":
                return f"It is too early to tell: the log has no time with it yet. So far {assumed}."
            if not self.log.located:
                return f"It cannot be measured, since the log does not name the sites; {assumed}."
            if self.fit is None:
                return f"It cannot be measured, since the log has no finished repairs; {assumed}."
            return f"It cannot be measured, since the log has nothing to set it against, or too few events; {assumed}."
        low, high = effect["interval"]
        between = f"{number(low, 2)} or more" if high is None else f"{number(low, 2)} to {number(high, 2)}"
        best = "" if effect["measured"] is None else f"{number(effect['measured'], 2)}, "
        shown = f"{assumed}, and the log shows {best}with a {percent(self.level)} interval of {between}"
        if effect["verdict"] == "works":
            return f"It worked: {shown}." if effect["assumed"] < 1 else f"It did no more harm than expected: {shown}."
        if effect["verdict"] == "less_than_assumed":
            nothing = " It may have done nothing." if high is None or high >= 1 else ""
            return f"It did less than was assumed: {shown}.{nothing}"
        if (years := effect["more_years"]) is None:
            wait = "Waiting alone will not tell: that needs more sites with it, or a longer log from before."
        else:
            time = counted(round(years), "year") if years >= 1.5 else counted(max(round(12 * years), 1), "month")
            wait = f"That should take about {time} more."
        return f"It is too early to tell: {shown}. {wait}"

    def _warnings(self, pick: Fitted, effect: Effect) -> Iterator[Notice]:
        if not self.fit or not effect["interval"]:
            return
        option = f"{self.log.name} {pick}"
        if effect["used"] < (low := effect["interval"][0] or 0.0):
            remedy = "raise the factor, or give it a wider prior"
            used = f"the plan uses a factor of {number(effect['used'], 2)} on {self.parameter}"
            message = f"the effect of {option} is less than assumed: {used}, below the interval that the log allows"
            yield Notice("assumption", f"{message}, which starts at {number(low, 2)}; {remedy}", True)
        if self.of_rate and self.fit.baseline == "free":
            yield Notice(
                "model",
                f"with fewer than three sites, the effect of {option} is measured by before against after alone. That "
                "has a bias: it flatters an option that went where failures had been many",
            )
        if len(days := self._works_days(pick)) and (calendar := self.log.raw.calendar):
            day, places = as_day(days[len(days) // 2]), len(self.log.placements)
            halves = Phases(np.repeat(np.arange(places), 2), np.tile([-np.inf, calendar.midnight(day)], places))
            events, hours = (x.reshape(-1, 2)[self._untouched].sum(axis=0) for x in self._amounts(halves))
            if not self.of_rate and len(lengths := self._repairs(halves)[0]):
                scatter = max(lengths.var() / lengths.mean() ** 2, 1.0)
                events, hours = events / scatter, hours / scatter
            found = drift(events[0], hours[0], events[1], hours[1], _DRIFT_LEVEL)
            if found and ((found[1][0] or 0.0) > 1 or (found[1][1] or np.inf) < 1):
                fell = bool((found[1][0] or 0.0) < 1) == self.of_rate
                yield Notice(
                    "model",
                    f"the sites without {option} changed too: their {self.parameter} {'fell' if fell else 'rose'} "
                    f"after {day}, so part of its measured effect may have another cause",
                    fell,
                )

    def _chart(self, pick: Fitted) -> BeforeAndAfter | None:
        raw = self.log.raw
        if raw.calendar is None:
            return None
        cuts, days = raw.calendar.periods, self._works_days(pick)
        last = len(cuts.days) - 1
        step = next((n for n in (1, 2, 3, 6) if last <= n * _MOST_PERIODS), 12)
        kept = [*range(0, last, step), last]
        cuts = replace(cuts, days=[cuts.days[i] for i in kept], hours=cuts.hours[kept])
        period, size = cuts.holding(raw.starts), len(kept) - 1

        def series(sites: Mask) -> Series:
            rows = sites[raw.places] & (True if self.of_rate else raw.bare_lengths > 0)
            events = np.bincount(period[rows], minlength=size)
            if self.of_rate:
                spells = raw.service[sites[raw.service.place]]
                hours = np.diff(replace(spells, place=0 * spells.place).before_edges(1, cuts.hours)[0])
                above, below = events * YEAR * channels_of(self.log.history), hours
            else:
                above, below = np.bincount(period[rows], raw.bare_lengths[rows], size), events
            values = [float(a / b) if b > 0 else None for a, b in zip(above, below, strict=True)]
            return {"sites": int(sites.sum()), "events": events.tolist(), "values": values}

        first_works, last_works = (as_day(days[i]).isoformat() if len(days) else None for i in (0, -1))
        return {
            "edges": cuts.days,
            "fitted": series(self._fitted(pick)),
            "others": series(self._untouched),
            "first_works": first_works,
            "last_works": last_works,
        }
