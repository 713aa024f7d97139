"""The shape β of wear: a unit aged t years fails at a rate proportional to t^(β−1), and a repair leaves its age.

The log-likelihood is Σ ln(β·t^(β−1)) over the ages at failure, plus `pooling.Baseline`'s term for each site, with
W = Σ (t1^β − t0^β) over its units' watched ages in place of its hours. So an old site that fails often for other
reasons is not all put down to age.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR
from ergatic.estimation.likelihood import Likelihood
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.pooling import Baseline
from ergatic.estimation.results import Interval
from ergatic.models.spec import Array, LognormalPrior

LEAST_SHAPE: Final = 0.1
MOST_SHAPE: Final = 10.0
LIKELY_SHAPES: Final = 32
_YOUNGEST: Final = 0.5 / 365
"""Years. A failure dated on the day of installation came half a day after it."""


@dataclass(frozen=True)
class WearFit:
    shape: float
    """The most likely, or with a prior the posterior mean."""
    interval: Interval
    likely: Array
    """Equally likely shapes."""
    data_share: float
    bounded: bool
    """Whether the data or the prior set both ends of the interval. If not, it runs to the least or the most shape."""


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
    law = likelihood.marginal(0, prior)
    likely = np.clip(law.quantiles((np.arange(LIKELY_SHAPES) + 0.5) / LIKELY_SHAPES), LEAST_SHAPE, MOST_SHAPE)
    if prior:
        shape, *interval = np.clip([law.mean, *law.interval(level)], LEAST_SHAPE, MOST_SHAPE).tolist()
        return WearFit(shape, interval, likely, law.data_share(prior), True)
    low, high = (math.exp(likelihood.limit(0, side, level)) for side in (-1, 1))
    interval = [max(low, LEAST_SHAPE), min(high, MOST_SHAPE)]
    return WearFit(math.exp(likelihood.peak[1][0]), interval, likely, 1.0, low > 0 and math.isfinite(high))
