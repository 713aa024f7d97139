"""A likelihood with no closed form: its maximum, its profile intervals, and its posterior under a prior.

Effects, wear and inspections all have a few positive parameters, so all are fitted here, on their logarithms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, optimize

from ergatic.estimation.numerics import LEVEL, grid_quantiles, normal_limit, tails
from ergatic.estimation.posteriors import log_spread
from ergatic.estimation.results import Interval
from ergatic.models.spec import Array, LognormalPrior

LogLikelihood: TypeAlias = Callable[[Array], tuple[float, Array]]
"""From the logarithms of the parameters to the log-likelihood and its slope by each."""

_NEGLIGIBLE: Final = 16.0
"""A log density that is this far below its peak adds nothing to an integral."""


@dataclass(frozen=True)
class Likelihood:
    function: LogLikelihood
    start: Array
    low: Array
    high: Array
    """The logarithms are kept between `low` and `high`, which stand for 0 and ∞."""
    _profiled: dict[tuple[int, float], float] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def peak(self) -> tuple[float, Array]:
        """The greatest log-likelihood, and where it is."""
        return self._climb(self.start, np.ones(len(self.start), bool), 1e-8)

    def profile(self, j: int, value: float) -> float:
        """The greatest log-likelihood with one logarithm held at `value`."""
        if (j, value) not in self._profiled:
            free = np.arange(len(self.start)) != j
            self._profiled[j, value] = self._climb(np.where(free, self.peak[1], value), free, 1e-5)[0]
        return self._profiled[j, value]

    def limit(self, j: int, side: int, level: float, reach: float = 0.25, events: float = math.inf) -> float:
        """The end of a profile interval below (`side` −1) or above (1): infinite if the data set none.

        `reach` is a guess at the distance. With few `events` the likelihood ratio runs about 1 + 1.5/events times its
        large-sample size, and the interval is widened by that.
        """
        (top, best), bound = self.peak, float((self.low if side < 0 else self.high)[j])
        z = normal_limit(level) * math.sqrt(1 + 1.5 / events)

        def excess(value: float) -> float:
            """The root of twice the fall is nearly linear in the value, so few steps find where it is z."""
            fall = 0.0 if value == best[j] else top - self.profile(j, value)
            return math.sqrt(2 * min(max(fall, 0.0), 1e12)) - z

        inner = float(best[j])
        while side * inner < side * bound:
            outer = bound if abs(bound - inner) < reach else inner + side * reach
            if excess(outer) > 0:
                return float(optimize.brentq(excess, inner, outer, xtol=1e-6))
            inner, reach = outer, 2.5 * reach
        return side * math.inf

    def marginal(self, j: int, prior: LognormalPrior | None) -> "Marginal":
        """The profile likelihood times a lognormal prior, or with none, times one that is flat in the logarithm."""
        centre = math.log(prior.prior) - prior.sigma**2 / 2 if prior else 0.0
        low, high = float(self.low[j]), float(self.high[j])
        if prior:
            low, high = min(low, centre - 8 * prior.sigma), max(high, centre + 8 * prior.sigma + prior.sigma**2)

        def density(logs: Array) -> Array:
            height = np.array([self.profile(j, x) for x in np.clip(logs, self.low[j], self.high[j])])
            return height - (logs - centre) ** 2 / (2 * prior.sigma**2) if prior else height

        # Start where a normal law would put the posterior; widen the grid until it holds all, or close in on the peak.
        ends = [self.limit(j, side, LEVEL) for side in (-1, 1)]
        first, last = low, high
        if all(map(math.isfinite, ends)):
            weights = np.array([(2 * normal_limit(LEVEL) / (ends[1] - ends[0])) ** 2, prior.sigma**-2 if prior else 0])
            mean, reach = weights @ [sum(ends) / 2, centre] / weights.sum(), 7.5 / math.sqrt(weights.sum())
            first, last = max(mean - reach, low), min(mean + reach, high)
        for _ in range(30):
            logs = np.linspace(first, last, 33)
            height, tilted = density(logs[::4]), density(logs[::4]) + logs[::4]
            inside = np.flatnonzero((height > height.max() - _NEGLIGIBLE) | (tilted > tilted.max() - _NEGLIGIBLE))
            below, above = inside[0] == 0 and first > low, inside[-1] == 8 and last < high
            if below or above:
                first, last = max(first - below * (last - first) / 2, low), min(last + above * (last - first) / 2, high)
            elif inside[-1] - inside[0] < 4:
                first, last = logs[4 * max(inside[0] - 1, 0)], logs[4 * min(inside[-1] + 1, 8)]
            else:
                break
        fine = np.linspace(logs[0], logs[-1], 1025)
        return Marginal(fine, interpolate.CubicSpline(logs, density(logs))(fine))

    def _climb(self, start: Array, free: NDArray[np.bool_], flat: float) -> tuple[float, Array]:
        """Until the slopes are below `flat`, or the gains as small as that would make them."""
        point = np.clip(start, self.low, self.high)
        if not free.any():
            return self.function(point)[0], point
        level = self.function(point)[0]

        def fall(values: Array) -> tuple[float, Array]:
            point[free] = values
            height, slopes = self.function(point)
            return level - height, -slopes[free]

        bounds = optimize.Bounds(self.low[free], self.high[free])
        options = {"ftol": flat * 1e-4, "gtol": flat, "maxiter": 1000, "maxcor": 30}
        found = optimize.minimize(fall, point[free], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        point[free] = found.x
        return level - float(found.fun), point


@dataclass(frozen=True)
class Marginal:
    """The posterior of one parameter: its log density, less a constant, at even steps of its logarithm."""

    logs: Array
    height: Array

    @property
    def mean(self) -> float:
        return float(np.average(np.exp(self.logs), weights=np.exp(self.height - self.height.max())))

    def quantiles(self, chances: Array) -> Array:
        return np.exp(grid_quantiles(self.logs, self.height, chances))

    def interval(self, level: float) -> Interval:
        limits: Interval = self.quantiles(tails(level)).tolist()
        return limits

    def data_share(self, prior: LognormalPrior) -> float:
        """The part of the prior's variance, on the log scale, that the data removed."""
        return max(1 - (log_spread(self.logs, self.height) / prior.sigma) ** 2, 0.0)


def joint_chances(covariance: Array, rows: int) -> Array:
    """Equally likely rows of chances, with a column for each parameter. Each column is evenly spread from 0 to 1, and
    their ranks go together as those of normal numbers with this covariance do.
    """
    values, vectors = np.linalg.eigh(covariance)
    scores = np.random.default_rng(0).standard_normal((rows, len(values)))
    if rows > len(values):  # no correlation by luck
        scores = np.linalg.qr(scores - scores.mean(axis=0))[0]
    ranks = (scores * np.sqrt(np.maximum(values, 0.0)) @ vectors.T).argsort(axis=0).argsort(axis=0)
    chances: Array = (ranks + 0.5) / rows
    return chances
