"""Rates that swing, and forecasts that allow for it.

A period's rate is its mean times 1 + f, where f has the standard deviation σ and forgets itself as exp(−Δt/τ). So the
counts y, with steady means e, have Cov(y/e) = diag(1/e) + σ²·R(τ). Their likelihood, taken as normal and with the
mean rate integrated out, weighs each σ and τ. What a forecast needs is the spread of the mean of f over the time ahead,
less its mean over the log, which the estimate took in.
"""

import math
from datetime import date
from typing import Final

import numpy as np
from scipy import special

from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR
from ergatic.estimation.numerics import LEVEL, tails
from ergatic.estimation.results import Backtest, Interval, Periods, Swing
from ergatic.models.spec import Array

LEAST_FAILURES: Final = 10
LEAST_PERIODS: Final = 3
ENOUGH_YEARS: Final = 5

_MEMORIES: Final = (0.1, 0.7, 2.0, 5.0, 15.0)
"""The values of τ, in periods, which are taken as equally likely. A short log hardly tells them apart."""
_SPREADS: Final = np.geomspace(0.002, 10, 64)
_USUAL_SPREAD: Final = 0.3
"""The median of σ's half-Cauchy prior."""
_BY_CHANCE: Final = 0.5
"""The log-likelihood that a swing must gain on a steady rate. Steady counts give as much in about one log of six."""
_TOO_EVEN: Final = 0.01
_LIKELY: Final = 16


def fit_swing(months: Periods | None, hours: float = YEAR) -> Swing | None:
    """The swing of the mean rate over the `hours` after a log. None for a steady rate, or too little to judge by.

    A log of under a year has not seen the seasons, so it shows a steady rate only by counts more even than chance.
    """
    if months is None or sum(months["failures"]) < LEAST_FAILURES:
        return None
    days = np.array([date.fromisoformat(day).toordinal() for day in months["edges"]], dtype=float)
    seen, expected = np.array(months["failures"], dtype=float), np.array(months["expected"])
    step = 12 if days[-1] - days[0] >= 365 * ENOUGH_YEARS else 1
    firsts = np.append(0, np.arange(len(seen) - step, 0, -step)[::-1])  # years are counted back from the last day
    seen, expected, days = np.add.reduceat(seen, firsts), np.add.reduceat(expected, firsts), days[[*firsts, -1]]
    watched = np.flatnonzero(expected > 0.02 * expected.mean())
    if len(watched) < LEAST_PERIODS:
        return None
    edges = np.append(days - days[0], days[-1] - days[0] + hours / 24) / (365.25 / 12 * step)
    seen, expected = seen[watched], expected[watched] * seen[watched].sum() / expected[watched].sum()

    root = np.sqrt(expected)
    contrasts = np.linalg.svd(root[None])[2][1:]  # all that the counts say apart from their sum
    residuals, ahead = contrasts @ ((seen - expected) / root), np.append(-expected / expected.sum(), 1.0)
    heights, variances = [], []
    for memory in _MEMORIES:
        shared = _correlations(edges, memory)[np.ix_([*watched, -1], [*watched, -1])]
        sizes, axes = np.linalg.eigh((contrasts * root) @ shared[:-1, :-1] @ (contrasts * root).T)
        scatter = 1 + np.outer(_SPREADS**2, np.maximum(sizes, 0))
        heights.append(-0.5 * (np.log(scatter) + (residuals @ axes) ** 2 / scatter).sum(axis=1))
        variances.append(_SPREADS**2 * (ahead @ shared @ ahead))
    height, pearson = np.array(heights), float(residuals @ residuals)
    telling = np.diff(days)[watched].sum() >= 365 or special.chdtr(len(residuals), pearson) < _TOO_EVEN
    if telling and height.max() + pearson / 2 < _BY_CHANCE:
        return None

    weights = (np.exp(height - height.max()) * _SPREADS / (1 + (_SPREADS / _USUAL_SPREAD) ** 2)).ravel()
    order = np.argsort(variances, axis=None)
    picked = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), _evenly(_LIKELY))
    sigmas = np.sqrt(np.log1p(np.ravel(variances)[order[picked]]))
    return {
        "dispersion": pearson / len(residuals),
        "spread": math.sqrt((sigmas**2).mean()),
        "sigmas": sigmas.tolist(),
    }


def swing_factors(swing: Swing | None, count: int = 200) -> Array:
    """Equally likely factors on the rate, lowest first, with a mean of 1."""
    if swing is None:
        return np.ones(1)
    sigmas = np.array(swing["sigmas"])[:, None]
    factors = np.sort(np.exp(sigmas * special.ndtri(_evenly(count)) - sigmas**2 / 2), axis=None)
    means: Array = factors.reshape(count, -1).mean(axis=1) / factors.mean()
    return means


def forecast_interval(expected: float, events: float, swing: Swing | None, level: float = LEVEL) -> Interval:
    """Of a count whose mean is `expected`, by a rate that `events` failures stand behind.

    For each factor of the swing the count is negative binomial, which is Poisson with the doubt about the rate.
    """
    shape, means, chances = events + 0.5, expected * swing_factors(swing, 100), tails(level)
    reach = 40 * math.sqrt(means[-1] + means[-1] ** 2 / shape) + 20
    below, above = np.full(2, -1.0), np.full(2, math.ceil(means[-1] + reach), dtype=float)
    while (above - below > 1).any():
        middle = np.ceil((below + above) / 2)
        enough = special.betainc(shape, middle[:, None] + 1, shape / (shape + means)).mean(axis=1) >= chances
        below, above = np.where(enough, below, middle), np.where(enough, middle, above)
    limits: Interval = above.tolist()
    return limits


def backtest(experience: Experience, hour: float | None = None, level: float = LEVEL) -> Backtest | None:
    """The failures from a midnight to the window's end, as the log before it would have predicted them.

    By default that is the start of the month nearest the middle of the window, if it has six. None with no time
    on one side.
    """
    calendar = experience.calendar
    if calendar is None or (hour is None and len(calendar.months.hours) <= 2 * LEAST_PERIODS):
        return None
    edges = calendar.months.hours
    hour = float(edges[np.abs(edges - edges[-1] / 2).argmin()]) if hour is None else hour
    earlier = experience.until(hour)
    before, whole = (float(x.service.amounts(x.wear_shape).sum()) for x in (earlier, experience))
    if not 0 < before < whole * (1 - 1e-12):
        return None
    events = float(earlier.failures.sum())
    expected, observed = (events + 0.5) * (whole - before) / before, int(experience.failures.sum() - events)
    low, high = forecast_interval(expected, events, fit_swing(earlier.months, float(edges[-1]) - hour), level)
    return {
        "day": calendar.day_at(hour).isoformat(),
        "expected": expected,
        "interval": [low, high],
        "poisson_interval": forecast_interval(expected, events, None, level),
        "observed": observed,
        "held": low <= observed <= high,
    }


def _correlations(edges: Array, memory: float) -> Array:
    """Between the means of f over the periods, scaled so that the mean over one whole period has the variance 1."""

    def twice_integrated(gap: Array) -> Array:
        found: Array = np.abs(gap) / memory + np.expm1(-np.abs(gap) / memory)
        return found

    lengths = np.diff(edges)
    sums = -np.diff(np.diff(twice_integrated(edges[:, None] - edges), axis=0), axis=1)
    shared: Array = sums / np.outer(lengths, lengths) / (2 * twice_integrated(np.ones(1)))
    return shared


def _evenly(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
