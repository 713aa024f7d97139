"""The chance of a figure at least as far out as the one observed, were the study right. All take arrays."""

from typing import Final

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ergatic.models.spec import Array

FAR_FEWER: Final = 1 / 3
"""A site is asked after only if it has under this share of what the others predict."""

_USUAL_SCATTER: Final = 0.35
"""Of the half-normal prior on the sites' coefficient of variation. It matters only with a handful of sites."""
_MOST_FITTED: Final = 400
_STEPS: Final = 25
_SLOPES: Final = np.linspace(0, 30, 301)


def at_least(observed: Array, expected: Array, dispersion: Array | float = 1.0) -> Array:
    """P(N ≥ observed) for a count whose variance is `dispersion` times its mean: Poisson, or negative binomial."""
    count, excess = np.maximum(observed, 1e-9), np.maximum(dispersion - 1.0, 1e-6)
    bunched = special.betainc(count, np.maximum(expected, 1e-300) / excess, excess / (1 + excess))
    return np.where(observed > 0, np.where(excess > 1e-6, bunched, special.gammainc(count, expected)), 1.0)


def at_most(observed: Array, expected: Array) -> Array:
    """P(N ≤ observed) for a Poisson count."""
    return np.asarray(special.gammaincc(observed + 1, expected))


def as_slow(total: Array, count: Array, scatter: Array) -> Array:
    """P(sum ≥ total) for `count` times of mean 1, as a gamma law of scale `scatter`; 1 is exact for exponentials."""
    return np.where(count > 0, special.gammaincc(np.maximum(count, 1) / scatter, total / scatter), 1.0)


def as_late(positions: Array, count: Array, dispersion: Array | float = 1.0, freedom: Array | float = 1e9) -> Array:
    """Laplace's test, from the sum of how far through its exposure each of `count` failures came, from 0 to 1."""
    score = (positions - count / 2) / np.sqrt(np.maximum(count, 1) * dispersion / 12)
    return np.where(count > 2, special.stdtr(freedom, -score), 1.0)


def as_lengthening(count: Array, lengths: Array, squares: Array, moments: Array) -> Array:
    """Of a correlation as high between `count` lengths and their order, from the sums of the lengths, of their squares,
    and of each times its place in the order, from −½ to ½. It is scaled by their own scatter, so no one of them can
    make it small.
    """
    scatter = np.maximum(squares - lengths**2 / np.maximum(count, 1), 1e-9 * squares + 1e-300)
    return np.asarray(special.ndtr(-moments / np.sqrt(scatter / 12)))


def dispersion_about_trend(seen: Array, expected: Array) -> tuple[float, float]:
    """Pearson's statistic over its degrees of freedom, and those. A line is taken out, or a rise would hide."""
    seen, expected = seen[expected > 0], expected[expected > 0]
    if len(seen) < 4:
        return 1.0, 1e9
    time = np.cumsum(expected) - expected / 2
    line = np.polynomial.Polynomial.fit(time, seen / expected, 1, w=np.sqrt(expected))(time)
    return max(float(((seen - line * expected) ** 2 / expected).sum()) / (len(seen) - 2), 1.0), len(seen) - 2.0


def dispersion_about_curve(seen: Array, expected: Array) -> float:
    """The same about the most likely exponential curve, which takes out a steep rise that no line can follow."""
    seen, expected = seen[expected > 0], expected[expected > 0]
    time = (np.cumsum(expected) - expected / 2) / expected.sum()
    logs = special.log_softmax(np.log(expected) + np.outer(_SLOPES, time), axis=1)
    curve = np.maximum(seen.sum() * np.exp(logs[(logs @ seen).argmax()]), 0.5)  # a stray event is no great scatter
    return max(float(((seen - curve) ** 2 / curve).sum()) / (len(seen) - 2), 1.0)


class OtherSites:
    """What the sites that have failures predict for any one site.

    Rates scatter over sites by a gamma law, whose mean and shape are integrated over a grid. The likelihood is
    conditional on a site having a failure at all, so sites that are missing from an export cannot hide one another.
    """

    def __init__(self, events: Array, exposure: Array) -> None:
        self.events, self.exposure = events, exposure
        seen = np.flatnonzero(events > 0)
        self.fitted = seen[:: -(-len(seen) // _MOST_FITTED)]
        means = np.log(events.sum() / exposure[seen].sum()) + np.array([-3.0, 2.0])
        scatters = np.log([0.01, 4.0])
        for _ in range(3):  # close in on where the posterior lies
            grid = np.meshgrid(*(np.linspace(low, high, _STEPS) for low, high in (means, scatters)), indexing="ij")
            self.mean, self.shape = np.exp(grid[0]).reshape(-1, 1), np.exp(-2 * grid[1]).reshape(-1, 1)
            prior = (grid[1] - np.exp(2 * grid[1]) / (2 * _USUAL_SCATTER**2)).reshape(-1, 1)
            self.height = prior + self._likelihood(self.fitted).sum(axis=1, keepdims=True)
            if len(self.fitted) < 10:  # leaving one site out may move the posterior anywhere
                means = means.mean() + (means - means.mean()) * 0.8
                continue
            likely = self.height.reshape(_STEPS, _STEPS) > self.height.max() - 20
            means, scatters = (
                np.array([axis[likely].min(), axis[likely].max()]) + np.ptp(axis) / (_STEPS - 1) * np.array([-1, 1])
                for axis in grid
            )

    def as_few(self, sites: NDArray[np.intp]) -> Array:
        """For each of these sites, the chance of no more failures than it has."""
        height = self.height - np.isin(sites, self.fitted) * self._likelihood(sites)
        kept = self.shape / (self.shape + self.mean * self.exposure[sites])
        below = special.betainc(self.shape, self.events[sites] + 1, kept)
        return np.asarray((special.softmax(height, axis=0) * below).sum(axis=0))

    def empty(self) -> tuple[float, float]:
        """How many sites should have no failure at all, and the chance of as many as have none."""
        exposure, alike = np.unique(self.exposure, return_counts=True)
        weights = special.softmax(self.height[:, 0])
        near = weights > 1e-9
        expected = np.exp(-self.shape[near] * np.log1p(self.mean[near] * exposure / self.shape[near])) @ alike
        chance = at_least(np.asarray((self.events == 0).sum(), float), expected)
        return float(weights[near] @ expected), float(weights[near] @ chance)

    def _likelihood(self, sites: NDArray[np.intp]) -> Array:
        """Of the negative binomial without its 0, less the terms that hold neither the mean nor the shape."""
        n, shapes = self.events[sites], self.shape[:_STEPS]
        odds = self.mean * self.exposure[sites] / self.shape
        none = -self.shape * np.log1p(odds)
        rising = np.tile(special.gammaln(shapes + n) - special.gammaln(shapes), (_STEPS, 1))
        return np.asarray(rising - n * np.log1p(1 / odds) + none - np.log(-np.expm1(none)))
