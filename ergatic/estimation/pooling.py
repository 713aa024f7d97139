"""Rates pooled over sites: each site's rate comes from one gamma law, so its count is negative binomial.

The estimates use the law of greatest likelihood. The draws also allow for not knowing that law: its mean has Jeffreys'
prior, and shape/(1 + shape) is uniform. A prior with more weight on sites being alike (half-Cauchy on their spread)
draws them too close together: with 20 sites of two failures each, its 90% intervals covered 86%.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np
from scipy import special

from ergatic.config.distributions import PooledGamma
from ergatic.estimation.numerics import LEVEL, grid_quantiles, rising_root, tails
from ergatic.estimation.results import Pooled
from ergatic.models.spec import Array

LEAST_SITES: Final = 3

_MANY_SITES: Final = 200
"""Past this many, the posterior of their gamma law is narrow and nearly normal, and fewer points describe it."""
_SERIES_FROM: Final = 200.0
"""From this shape on, a difference of log-gammas loses more digits than Stirling's series does."""


@dataclass(frozen=True)
class _Sites:
    """The distinct pairs of events and hours, and how many sites have each. Shapes and means come as columns."""

    events: Array
    hours: Array
    alike: Array

    @classmethod
    def of(cls, events: Array, hours: Array) -> "_Sites":
        pairs, alike = np.unique((events + 1j * hours)[hours > 0], return_counts=True)
        return cls(pairs.real, pairs.imag, alike.astype(float))

    def total(self, terms: Array) -> Array:
        summed: Array = (terms * self.alike).sum(axis=-1, keepdims=True)
        return summed

    def best_mean(self, shape: Array, extra: float = 0.0) -> Array:
        """The most likely mean rate at each shape, with `extra` events shared among the sites by their hours."""
        events = self.events + extra * self.hours / self.total(self.hours)
        overall = np.log(self.total(events) / self.total(self.hours))

        def score(log_mean: Array) -> tuple[Array, Array]:
            expected = np.exp(log_mean) * self.hours
            damping = 1 + expected / shape
            return self.total((expected - events) / damping), self.total(expected * (1 + events / shape) / damping**2)

        start = np.broadcast_to(overall, shape.shape)
        return np.exp(rising_root(score, start - 60, start + 60, start))

    def likelihood(self, shape: Array, mean: Array) -> Array:
        """The log-likelihood, less the terms that hold neither. As the shape grows it tends to Poisson's."""
        n, big = self.events, shape + self.events
        exact = special.gammaln(big) - special.gammaln(shape) - n * np.log(shape)
        series = (big - 0.5) * np.log1p(n / shape) - n - n / (12 * shape * big) + (shape**-3 - big**-3) / 360
        rising = np.where(shape < _SERIES_FROM, exact, series)
        return self.total(rising + n * np.log(mean) - big * np.log1p(mean * self.hours / shape))

    def information(self, shape: Array, mean: Array) -> Array:
        """Fisher's, on ln(mean)."""
        return self.total(mean * self.hours / (1 + mean * self.hours / shape))

    def slope(self, shape: Array) -> Array:
        """The derivative of the likelihood by the shape, at the best mean."""
        n, big = self.events, shape + self.events
        expected = self.best_mean(shape) * self.hours
        exact = special.digamma(big) - special.digamma(shape) - np.log1p(n / shape)
        series = n / (2 * shape * big) + (shape**-2 - big**-2) / 12 - (shape**-4 - big**-4) / 120
        excess = np.maximum((n - expected) / (shape + expected), 1e-16 - 1)
        return self.total(np.where(shape < _SERIES_FROM, exact, series) + np.log1p(excess) - excess)


def fit_pool(events: Array, hours: Array) -> Pooled | None:
    """The gamma law of greatest marginal likelihood. None where the sites differ by no more than chance."""
    sites = _Sites.of(events, hours)
    if not sites.events.any() or len(sites.events) == 1:
        return None
    logs = np.linspace(np.log(1e-7), np.log(1e7 * max(sites.events.max(), 1.0)), 49)[:, None]
    slopes = sites.slope(np.exp(logs))
    peaks = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    if not len(peaks):
        return None

    def fall(log_shape: Array) -> tuple[Array, Array]:
        here, beside = sites.slope(np.exp(np.stack([log_shape, log_shape + 1e-5])))
        return -here, (here - beside) / 1e-5

    low, high = logs[peaks], logs[peaks + 1]
    shapes = np.exp(rising_root(fall, low, high, (low + high) / 2, tolerance=1e-10))
    means = sites.best_mean(shapes)
    heights = sites.likelihood(shapes, means)
    best, count = int(heights.argmax()), sites.total(sites.events)
    if heights[best] <= count * (np.log(count / sites.total(sites.hours)) - 1):
        return None
    return {"shape": shapes[best].item(), "hours": (shapes[best] / means[best]).item()}


class Baseline:
    """The sites' own rates, fitted afresh to each exposure that is tried for them.

    With three or more sites they come from a gamma law (a, b), and a site with n events in E hours adds

        a·ln b + lnΓ(a + n) − lnΓ(a) − (a + n)·ln(b + E)

    to the log-likelihood. As a grows, that becomes one common rate. With fewer sites each has a free rate: −n·ln E.
    """

    def __init__(self, events: Array, watched: int) -> None:
        self.events, self.free = events, watched < LEAST_SITES
        self._counts, self._alike = np.unique(events, return_counts=True)
        self._fitted, self._expected = False, 0.0
        self.shape = 0.0 if self.free else math.inf
        """Of the last fit: 0 for free rates, and ∞ for a common one."""

    def fit(self, hours: Array) -> tuple[float, Array]:
        """The greatest log-likelihood, and each site's rate there, which is minus its slope by the site's hours."""
        events, total = self.events, self.events.sum()
        if self.free:
            rates = events / np.maximum(hours, 1e-300)
            return float(special.xlogy(events, rates).sum() - total), rates
        common = total / hours.sum()
        height = float(special.xlogy(total, common) - total)
        alike = math.isinf(self.shape) and ((events - common * hours) ** 2 - events).sum() <= 0
        if not (self._fitted and (alike or self._refine(hours))):
            pool = fit_pool(events, hours)
            self.shape = pool["shape"] if pool else math.inf
            self._expected = pool["shape"] / pool["hours"] * hours.sum() if pool else total
        self._fitted = True
        if math.isfinite(self.shape):
            mean = self._expected / hours.sum()
            pooled = _Sites(events, hours, np.ones(len(events))).likelihood(np.array(self.shape), np.array(mean)).item()
            if pooled > height:
                return pooled, (self.shape + events) / (self.shape / mean + hours)
        self.shape = math.inf
        return height, np.full(len(events), common)

    def _refine(self, hours: Array) -> bool:
        """Newton's method on ln(shape) and ln(mean), from the last fit. False if that is too far away."""
        n, a, expected, shares = self.events, self.shape, self._expected, hours / hours.sum()
        for _ in range(12):
            if not 1e-6 < a < 1e5:
                return False
            mu = expected * shares
            miss, big = (n - mu) / (a + mu), a + self._counts
            by_shape = a * (self._alike @ (special.digamma(big) - special.digamma(a)) - (np.log1p(mu / a) + miss).sum())
            by_mean = a * miss.sum()
            bend = self._alike @ (special.zeta(2, big) - special.zeta(2, a)) + ((mu / a + miss) / (a + mu)).sum()
            aa, am, mm = (
                a * a * bend + by_shape,
                a * (mu * miss / (a + mu)).sum(),
                -a * (mu * (1 + miss) / (a + mu)).sum(),
            )
            if (determinant := aa * mm - am * am) <= 0:
                return False
            steps = (am * by_mean - mm * by_shape) / determinant, (am * by_shape - aa * by_mean) / determinant
            size = max(map(abs, steps))
            a, expected = a * math.exp(steps[0] / max(size, 1)), expected * math.exp(steps[1] / max(size, 1))
            if size < 1e-5:
                self.shape, self._expected = a, expected
                return True
        return False


def likely_pools(events: Array, hours: Array) -> tuple[Array, Array]:
    """The shapes and hours of equally likely gamma laws: a Fibonacci lattice laid over their posterior."""
    sites = _Sites.of(events, hours)
    points, stride = (233, 144) if len(sites.events) <= _MANY_SITES else (55, 34)
    first, second = (np.arange(points) + 0.5) / points, (np.arange(points) * stride % points + 0.5) / points
    logs = np.linspace(np.log(1e-2), np.log(1e6 * max(sites.events.max(), 1.0)), 41)
    for _ in range(2):  # close in on where the posterior of the shape lies
        height = _shape_posterior(sites, logs)
        inside = np.flatnonzero(height > height.max() - 12)
        logs = np.linspace(logs[max(inside[0] - 1, 0)], logs[min(inside[-1] + 1, len(logs) - 1)], 41)
    shapes = np.exp(grid_quantiles(logs, _shape_posterior(sites, logs), first))
    log_means = [grid_quantiles(*table, u) for table, u in zip(_mean_posteriors(sites, shapes), second, strict=True)]
    return shapes, shapes / np.exp(log_means)


def pooled_intervals(law: PooledGamma, level: float = LEVEL) -> Array:
    """Each site's interval under the law, as rows of two: quantiles of a mixture of gammas, from 0 with no events."""
    pairs, index = np.unique(np.array(law.events) + 1j * np.array(law.hours), return_inverse=True)
    shape = (pairs.real[:, None] + np.array(law.shapes))[:, None, :]
    hours = (pairs.imag[:, None] + np.array(law.pool_hours))[:, None, :]
    log_gamma, chances = special.gammaln(shape), tails(level)

    def miss(log_rate: Array) -> tuple[Array, Array]:
        x = np.exp(log_rate)[..., None] * hours
        density = np.exp(shape * np.log(x) - x - log_gamma)
        return special.gammainc(shape, x).mean(axis=-1) - chances, density.mean(axis=-1)

    mean = (shape / hours).mean(axis=-1)
    variance = (shape / hours**2).mean(axis=-1) + (shape / hours).var(axis=-1)
    start = np.log(np.maximum(special.gammaincinv(mean**2 / variance, chances), 1e-30) * variance / mean)
    limits: Array = np.exp(rising_root(miss, np.log(mean) - 70, np.log(mean) + 10, start, tolerance=1e-7))[index]
    limits[np.array(law.events) == 0, 0] = 0.0
    return limits


def _shape_posterior(sites: _Sites, logs: Array) -> Array:
    """The log density of ln(shape), with the mean integrated out."""
    masses = [
        height.max() + np.log(np.exp(height - height.max()).sum() * (log_means[1] - log_means[0]))
        for log_means, height in _mean_posteriors(sites, np.exp(logs))
    ]
    posterior: Array = np.array(masses) - 2 * np.log(np.cosh(logs / 2))
    return posterior


def _mean_posteriors(sites: _Sites, shapes: Array) -> Iterator[tuple[Array, Array]]:
    """For each shape, even steps of ln(mean rate), and its log density there."""
    steps = np.linspace(-7, 7, 57 if len(sites.events) <= _MANY_SITES else 29)[:, None]
    for shape in np.array_split(shapes[:, None, None], min(1 + len(sites.events) // 20, len(shapes))):
        centre = sites.best_mean(shape, extra=0.5)
        information = np.minimum(sites.information(shape, centre), sites.total(sites.events) + 0.5)
        log_means = np.log(centre) + steps * np.minimum(information**-0.5, 5.0)
        means = np.exp(log_means)
        height = sites.likelihood(shape, means) + np.log(sites.information(shape, means)) / 2
        yield from zip(log_means[..., 0], height[..., 0], strict=True)
