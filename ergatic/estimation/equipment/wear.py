"""The shape β of wear: a unit aged t years fails at a rate proportional to t^(β−1), and a repair leaves its age.

The log-likelihood is Σ ln(β·t^(β−1)) over the ages at failure, plus `pooling.Baseline`'s term for each site, with
W = Σ (t1^β − t0^β) over its units' watched ages in place of its hours. So an old site that fails often for other
reasons is not all put down to age.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np
from numpy.polynomial import chebyshev

from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR, Mask
from ergatic.estimation.likelihood import Likelihood, Marginal
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.pooling import Baseline
from ergatic.estimation.results import Interval
from ergatic.models.spec import Array, LognormalPrior

LEAST_SHAPE: Final = 0.1
MOST_SHAPE: Final = 10.0
LIKELY_SHAPES: Final = 32
_YOUNGEST: Final = 0.5 / 365
"""Years. A failure dated on the day of installation came half a day after it."""
_NODES: Final = 32
"""So many shapes give ln W at any other to about 1e-9."""


@dataclass(frozen=True)
class WearFit:
    likelihood: Likelihood
    failures: int
    prior: LognormalPrior | None
    level: float

    @cached_property
    def shape(self) -> float:
        """The most likely, or with a prior the posterior mean."""
        return _allowed(self._posterior.mean if self.prior else math.exp(self.likelihood.peak[1][0]))

    @property
    def interval(self) -> Interval:
        """The profile likelihood's, or with a prior the posterior's."""
        return [_allowed(limit) for limit in self._limits]

    @property
    def bounded(self) -> bool:
        """Whether the data or the prior set both ends of the interval. If not, it runs to the least or most shape."""
        return self._limits[0] > 0 and math.isfinite(self._limits[1])

    @property
    def likely(self) -> Array:
        """Equally likely shapes."""
        return self._posterior.quantiles((np.arange(LIKELY_SHAPES) + 0.5) / LIKELY_SHAPES).clip(LEAST_SHAPE, MOST_SHAPE)

    @property
    def data_share(self) -> float:
        return self._posterior.data_share(self.prior) if self.prior else 1.0

    @cached_property
    def _posterior(self) -> Marginal:
        return self.likelihood.marginal(0, self.prior)

    @cached_property
    def _limits(self) -> Interval:
        if self.prior:
            return self._posterior.interval(self.level)
        return [math.exp(self.likelihood.limit(0, side, self.level, events=self.failures)) for side in (-1, 1)]


def fit_wear(
    experience: Experience, ages: Array, level: float = LEVEL, prior: LognormalPrior | None = None
) -> WearFit | None:
    """`ages` has the years of the unit at each of the experience's rows. None if there are no failures."""
    service = experience.service[experience.service.units > 0]
    assert service.born is not None, "wear needs the units' ages"
    watched = service.totals(experience.size) > 0
    counted = (experience.counts > 0) & watched[experience.places]
    if not counted.any():
        return None
    place = (np.cumsum(watched) - 1)[service.place]
    baseline = Baseline(experience.failures[watched], int(watched.sum()))
    young, old = (np.maximum(hour - service.born, 0.0) / YEAR for hour in (service.start, service.end))
    oldest = max(float(old.max()), _YOUNGEST)  # ages as shares of it keep their powers in range
    # W is a signed sum of powers of the ends, and a register has few distinct dates.
    ends, which = np.unique(np.concatenate([old, young]) / oldest, return_inverse=True)
    log_ends = np.log(np.maximum(ends, 1e-300))
    places, units = np.tile(place, 2), np.concatenate([service.units, -service.units])
    failures, log_ages = int(counted.sum()), float(np.log(np.maximum(ages[counted], _YOUNGEST) / oldest).sum())

    def function(logs: Array) -> tuple[float, Array]:
        shape = math.exp(logs[0])
        powers = ends**shape
        exposure, slope = (np.bincount(places, units * x[which]) for x in (powers, powers * log_ends))
        height, rates = baseline.fit(np.maximum(exposure, 1e-200))
        return failures * logs[0] + shape * log_ages + height, np.array([failures + shape * (log_ages - rates @ slope)])

    likelihood = Likelihood(function, np.zeros(1), np.log([LEAST_SHAPE]), np.log([MOST_SHAPE]))
    return WearFit(likelihood, failures, prior, level)


@dataclass(frozen=True)
class OpenShape:
    """Wear whose shape is fitted along with something else. Its methods take ln β, and give the slope by that too."""

    series: Array
    """For each stretch of time, a column with the Chebyshev series of ln W."""
    failures: int
    log_ages: float
    prior: LognormalPrior | None

    @classmethod
    def of(cls, hours: Callable[[float], Array], ages: Array, prior: LognormalPrior | None) -> "OpenShape":
        """`hours` gives each stretch's exposure at a shape, and `ages` are those at the failures."""
        nodes = chebyshev.chebpts1(_NODES)
        logs = np.log(np.maximum([hours(MOST_SHAPE**x) for x in nodes.tolist()], 1e-300))
        log_ages = float(np.log(np.maximum(ages, _YOUNGEST)).sum())
        return cls(chebyshev.chebfit(nodes, logs, _NODES - 1).astype(float), len(ages), log_ages, prior)

    def __getitem__(self, stretches: Mask) -> "OpenShape":
        return OpenShape(self.series[:, stretches], self.failures, self.log_ages, self.prior)

    def log_hours(self, log_shape: float) -> tuple[Array, Array]:
        reach = math.log(MOST_SHAPE)  # and −ln(LEAST_SHAPE)
        terms = chebyshev.chebvander(log_shape / reach, _NODES - 1)[0]
        return terms @ self.series, terms[:-1] @ self._slopes / reach

    def height(self, log_shape: float) -> tuple[float, float]:
        """Σ ln(β·t^(β−1)) over the ages at failure, and the prior's log density, less a constant."""
        lead, weight, apart = math.exp(log_shape) * self.log_ages, 0.0, 0.0
        if self.prior:
            weight, apart = self.prior.sigma**-2, log_shape - math.log(self.prior.prior) + self.prior.sigma**2 / 2
        return self.failures * log_shape + lead - weight * apart**2 / 2, self.failures + lead - weight * apart

    @cached_property
    def _slopes(self) -> Array:
        return np.asarray(chebyshev.chebder(self.series))


def _allowed(shape: float) -> float:
    return min(max(shape, LEAST_SHAPE), MOST_SHAPE)
