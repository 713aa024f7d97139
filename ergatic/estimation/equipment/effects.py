"""Did it work? The factors by which installed options changed a failure rate, or a repair time.

Plans pick the worst sites, which would have improved anyway, so before against after flatters every option. The
factors s are therefore fitted together with the sites' own rates. A site with m failures under an option, in E0 hours
without it and E1 with it, adds m·ln s to the log-likelihood, and `pooling.Baseline`'s term for E = E0 + s·E1.

Wear also makes the time after the works differ from that before, so a shape that is open is fitted together with them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Final, Literal

import numpy as np
from scipy import optimize, special

from ergatic.estimation.equipment.exposure import Indices, Mask
from ergatic.estimation.equipment.wear import LEAST_SHAPE, MOST_SHAPE, OpenShape
from ergatic.estimation.likelihood import Likelihood, joint_chances
from ergatic.estimation.numerics import LEVEL, normal_limit, tails
from ergatic.estimation.pooling import Baseline
from ergatic.estimation.results import Interval
from ergatic.models.spec import Array, LognormalPrior

LIKELY_ROWS: Final = 128
_FARTHEST: Final = 16.0
"""Of ln s. A factor beyond e^±16 stands for 0 or ∞."""
_LONGEST_WAIT: Final = 1000.0


@dataclass(frozen=True)
class EffectPosterior:
    """With an entry, or in `likely` a column, for each option. A plain factor stays as it was given."""

    estimates: list[float]
    intervals: list[Interval | None]
    data_shares: list[float]
    likely: Array
    """Equally likely rows of factors."""


@dataclass(frozen=True)
class EffectFit:
    """The arrays have a row for each stretch of a site's time in which the same options were in force."""

    place: Indices
    events: Array
    hours: Array
    under: Array
    """A column for each option: 1 where it was in force."""
    level: float
    times: bool = False
    """Whether the events are ends of repairs, so that a factor on the time divides their rate."""
    wear: OpenShape | None = None
    """With it, the exposure follows the shape, whose logarithm is the likelihood's last parameter."""

    @property
    def shape(self) -> float:
        """The most likely one of `wear`."""
        return math.exp(self._likelihood.peak[1][-1]) if self.wear else 1.0

    @cached_property
    def baseline(self) -> Literal["pooled", "common", "free"]:
        """How the sites' own rates were fitted. `free` rates leave the bias of having picked the worst sites."""
        shape = self._at(self._best)[0]
        return "free" if shape == 0 else "pooled" if math.isfinite(shape) else "common"

    @cached_property
    def measured(self) -> list[float | None]:
        """None with no time under the option, none without it, no events without it, or none apart from another."""
        (top, best), found = self._likelihood.peak, []
        for j, told in enumerate(self._told):
            level = [told and self._likelihood.profile(j, side * _FARTHEST) > top - 1e-4 for side in (-1, 1)]
            found.append(None if not told or level[1] else 0.0 if level[0] else math.exp(best[j]))
        return found

    @cached_property
    def intervals(self) -> list[list[float | None] | None]:
        """The profile likelihood's. The upper limit is None where the data set none."""

        def limits(j: int) -> list[float | None]:
            low, high = (math.exp(self._likelihood.limit(j, side, self.level)) for side in (-1, 1))
            return [low, high if math.isfinite(high) else None]

        return [limits(j) if told else None for j, told in enumerate(self._told)]

    def posterior(self, assumed: Sequence[LognormalPrior | float]) -> EffectPosterior:
        """Each prior times its option's profile likelihood. An option that cannot be measured keeps its prior."""
        priors = {j: prior for j, prior in enumerate(assumed) if isinstance(prior, LognormalPrior)}
        estimates = [x.prior if isinstance(x, LognormalPrior) else float(x) for x in assumed]
        intervals: list[Interval | None] = [None] * len(assumed)
        shares, likely = [0.0] * len(assumed), np.tile(estimates, (LIKELY_ROWS, 1))
        if not priors:
            return EffectPosterior(estimates, intervals, shares, likely)
        weights = np.diag([priors[j].sigma ** -2 if j in priors else 1e-6 for j in range(len(assumed))])
        covariance = np.linalg.inv(self._information(np.log(np.maximum(estimates, 1e-6))) + weights)
        chances = joint_chances(covariance.astype(float), LIKELY_ROWS)
        for j, prior in priors.items():
            if self._told[j]:
                law = self._likelihood.marginal(j, prior)
                estimates[j], shares[j] = law.mean, law.data_share(prior)
                values = law.quantiles(np.append(tails(self.level), chances[:, j]))
            else:
                scores = special.ndtri(np.append(tails(self.level), chances[:, j]))
                values = prior.prior * np.exp(prior.sigma * scores - prior.sigma**2 / 2)
            intervals[j], likely[:, j] = values[:2].tolist(), values[2:]
        return EffectPosterior(estimates, intervals, shares, likely)

    def more_needed(self, j: int, assumed: float) -> float | None:
        """How many times the present time under an option must be added, until the interval of a factor that is as
        `assumed` leaves out 1. It is 0 if that is so now, and None if waiting will not do.
        """
        if not self._told[j] or assumed == 1:
            return None
        logs = np.clip(self._best, -3, 3)
        logs[j] = math.log(max(assumed, 0.05))

        def slack(more: float) -> float:
            information = self._information(logs, 1 + more * self.under[:, j])
            variance = np.linalg.inv(information + 1e-9 * np.eye(len(logs)))[j, j]
            return abs(float(logs[j])) - normal_limit(self.level) * math.sqrt(abs(variance))

        if slack(0) >= 0:
            return 0.0
        return float(optimize.brentq(slack, 0, _LONGEST_WAIT, rtol=1e-4)) if slack(_LONGEST_WAIT) > 0 else None

    @cached_property
    def _sites(self) -> Baseline:
        return Baseline(np.bincount(self.place, self.events).astype(float), len(np.unique(self.place)))

    @property
    def _best(self) -> Array:
        """The logarithms of the most likely factors."""
        return self._likelihood.peak[1][: self.under.shape[1]]

    @cached_property
    def _likelihood(self) -> Likelihood:
        sign, seen = -1 if self.times else 1, self.events @ self.under

        def factors(logs: Array, plain: Array) -> tuple[float, Array, Array]:
            hours = plain * np.exp(sign * self.under @ logs)
            height, rates = self._sites.fit(np.bincount(self.place, hours).astype(float))
            expected = rates[self.place] * hours
            return sign * float(seen @ logs) + height, sign * (seen - expected @ self.under), expected

        def function(logs: Array) -> tuple[float, Array]:
            if self.wear is None:
                return factors(logs, self.hours)[:2]
            (log_hours, rises), (own, slope) = self.wear.log_hours(logs[-1]), self.wear.height(logs[-1])
            height, slopes, expected = factors(logs[:-1], np.exp(log_hours))
            return height + own, np.append(slopes, slope - expected @ rises)

        limits = [(-_FARTHEST, _FARTHEST)] * self.under.shape[1]
        limits += [(math.log(LEAST_SHAPE), math.log(MOST_SHAPE))] * bool(self.wear)
        low, high = np.array(limits).T
        return Likelihood(function, np.zeros(len(limits)), low, high)

    @cached_property
    def _told(self) -> list[bool]:
        """Whether each option's column is more than a sum of the others and of the sites' own rates."""
        if not self.events.any():
            return [False] * self.under.shape[1]
        own = self.place[:, None] == np.unique(self.place[self.events > 0]) if self._sites.free else None
        own = np.ones((len(self.place), 1)) if own is None else own
        columns = np.unique(np.hstack([self.under, own])[own.any(axis=1)], axis=0)
        rank = np.linalg.matrix_rank(columns)
        return [bool(np.linalg.matrix_rank(np.delete(columns, j, axis=1)) < rank) for j in range(self.under.shape[1])]

    def _at(self, logs: Array) -> tuple[float, Array]:
        """The shape of the sites' gamma law under these factors, and the events to expect in each row."""
        if self.times or not self.events.any():
            return self._sites.shape, self.events
        hours = np.exp(self.wear.log_hours(math.log(self.shape))[0]) if self.wear else self.hours
        hours = hours * np.exp(self.under @ logs)
        rates = self._sites.fit(np.bincount(self.place, hours).astype(float))[1]
        return self._sites.shape, rates[self.place] * hours

    def _information(self, logs: Array, stretch: Array | float = 1.0) -> Array:
        """Fisher's on the ln s, were each row `stretch` times as long, less what goes on the sites' own rates."""
        shape, expected = self._at(logs)
        if not expected.any():
            return np.zeros((len(logs), len(logs)))
        columns = np.column_stack([self.under, np.ones(len(self.place))])
        weighted = columns * (expected * stretch)[:, None]
        by_site = np.column_stack([np.bincount(self.place, column) for column in weighted.T])
        whole = columns.T @ weighted - by_site.T @ (by_site / np.maximum(shape + by_site[:, -1:], 1e-300))
        mean = np.outer(whole[-1, :-1], whole[-1, :-1]) / whole[-1, -1] if shape > 0 else 0.0
        information: Array = whole[:-1, :-1] - mean
        return information


def rate_effects(
    place: Indices, events: Array, hours: Array, under: Mask, level: float = LEVEL, wear: OpenShape | None = None
) -> EffectFit:
    """From the failures and hours of each stretch of each site's time, sites with no option included."""
    kept = hours > 0
    places = np.unique(place[kept], return_inverse=True)[1]
    events, hours, columns = (x[kept].astype(float) for x in (events, hours, under))
    return EffectFit(places, events, hours, columns, level, wear=wear[kept] if wear else None)


def repair_effects(lengths: Array, under: Mask, level: float = LEVEL) -> EffectFit:
    """From each finished repair. For one option, the factor is the ratio of the mean repairs with and without it.

    The likelihood is the gamma one: where repairs scatter more than exponential ones, they count as that many fewer.
    """
    codes = np.zeros(len(lengths), np.intp)
    for column in under.T:
        codes = np.unique(2 * codes + column, return_inverse=True)[1]
    first = np.unique(codes, return_index=True)[1]
    counts, hours = np.bincount(codes).astype(float), np.bincount(codes, lengths).astype(float)
    squares = float(((lengths / (hours / counts)[codes] - 1) ** 2).sum())
    scatter = max(squares / max(len(lengths) - len(counts), 1), 1.0)
    place = np.zeros(len(counts), np.intp)
    return EffectFit(place, counts / scatter, hours / scatter, under[first].astype(float), level, times=True)


def drift(
    events_before: float, hours_before: float, events_after: float, hours_after: float, level: float = LEVEL
) -> tuple[float | None, list[float | None]] | None:
    """The rate after over the rate before, with the exact interval from the binomial split of all the events.

    With no events before, the ratio and its upper limit are None. With no time on one side, there is no answer.
    """
    if hours_before <= 0 or hours_after <= 0 or not events_before + events_after:
        return None
    (low, high), scale = tails(level), hours_before / hours_after
    least = float(special.betaincinv(events_after, events_before + 1, low)) if events_after else 0.0
    if not events_before:
        return None, [scale * least / (1 - least), None]
    most = float(special.betaincinv(events_after + 1, events_before, high))
    return scale * events_after / events_before, [scale * least / (1 - least), scale * most / (1 - most)]
