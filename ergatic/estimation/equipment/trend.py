"""Whether failures come more often as the log goes on. Both figures take how far through the exposure each came.

For n such positions u, Laplace's is (mean u − ½)·√(12n), and Crow-AMSAA's shape is n / Σ ln(1/u).
"""

import math
from typing import Final

import numpy as np
from scipy import special

from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.numerics import LEVEL, normal_limit
from ergatic.estimation.results import Trend
from ergatic.models.spec import Array

_LEAST_FAILURES: Final = 3


def trend(positions: Array, level: float = LEVEL) -> Trend | None:
    count = len(positions)
    if not count or positions.min() == 1:
        return None
    laplace = (float(positions.mean()) - 0.5) * math.sqrt(12 * count)
    shape = count / -float(np.log(positions).sum())
    return {"laplace": laplace, "shape": shape, "rising": count >= _LEAST_FAILURES and laplace > normal_limit(level)}


def site_trends(experience: Experience) -> tuple[Array, Array]:
    """Laplace's figure at each site, and the chance of one as high under a steady rate: 1 with under three failures."""
    counts = experience.failures
    laplace = (_sums(experience, experience.positions) - counts / 2) * np.sqrt(12 / np.maximum(counts, 1))
    if experience.calendar is None:
        return np.zeros(len(counts)), np.ones(len(counts))
    return laplace, np.where(counts >= _LEAST_FAILURES, special.ndtr(-laplace), 1.0)


def trend_at_each_site(experience: Experience, level: float = LEVEL) -> list[Trend | None]:
    """`rising` allows for the number of sites, so that steady ones give it no more often than one site would."""
    (laplace, chance), logs = site_trends(experience), -_sums(experience, np.log(experience.positions))
    rising = chance * np.count_nonzero(experience.failures >= _LEAST_FAILURES) < (1 - level) / 2
    rising &= chance < 1
    return [
        {"laplace": figure, "shape": count / total, "rising": flag} if total > 0 else None
        for figure, count, total, flag in zip(
            *(x.tolist() for x in (laplace, experience.failures, logs, rising)), strict=True
        )
    ]


def _sums(experience: Experience, values: Array) -> Array:
    places = experience.places[experience.counts > 0][: len(values)]
    return np.bincount(places, values, experience.size).astype(float)
