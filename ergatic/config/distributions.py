"""The laws of uncertain parameters, in a form that a run can store and a later plan can draw from."""

import math
from typing import Annotated, Final, Literal, TypeAlias

import numpy as np
from pydantic import Field

from ergatic.models.spec import Array, BetaPrior, Prior, Spec

_LEAST: Final = 1e-30
"""A gamma draw of small shape can underflow. A rate of exactly 0 would change the shape of a chain."""


class Law(Spec):
    """The joint law of one or more numbers."""

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        """An array with a row for each draw and a column for each number."""
        raise NotImplementedError


class Lognormal(Law):
    kind: Literal["lognormal"] = "lognormal"
    mean: float
    sigma: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return rng.lognormal(math.log(self.mean) - self.sigma**2 / 2, self.sigma, (draws, 1))


class Beta(Law):
    kind: Literal["beta"] = "beta"
    a: float
    b: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return rng.beta(self.a, self.b, (draws, 1))


class Gamma(Law):
    """A rate after `shape` events in `hours`."""

    kind: Literal["gamma"] = "gamma"
    shape: float
    hours: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return np.maximum(rng.standard_gamma(self.shape, (draws, 1)), _LEAST) / self.hours


class InverseGamma(Law):
    """A mean time after `shape` exponential times that add up to `hours`."""

    kind: Literal["inverse-gamma"] = "inverse-gamma"
    shape: float
    hours: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return self.hours / np.maximum(rng.standard_gamma(self.shape, (draws, 1)), _LEAST)


class UpdatedLognormal(Law):
    """A lognormal prior on a rate, times the likelihood rate^events · exp(−rate·hours).

    With `time`, the number and its prior are the mean time between events, 1/rate.
    """

    kind: Literal["updated-lognormal"] = "updated-lognormal"
    mean: float
    sigma: float
    events: float
    hours: float
    time: bool = False

    def table(self, tilt: float = 0.0, points: int = 1025) -> tuple[Array, Array]:
        """Even steps of ln(number), and there the log of number^tilt times the density, less one constant for all.

        The density is log-concave, so the steps span it to e^−40 of its peak, and a plain sum integrates it.
        """
        sign = -1.0 if self.time else 1.0
        variance = self.sigma**2
        centre = sign * (math.log(self.mean) - variance / 2)  # of ln(rate)
        mode = _mode(centre, variance, self.events, self.hours)
        peak = _mode(centre, variance, self.events + sign * tilt, self.hours)
        expected = self.hours * math.exp(peak)
        above = math.sqrt(80 / (1 / variance + expected))
        below = above
        while below**2 / (2 * variance) + expected * (below + math.expm1(-below)) < 40:
            below *= 1.25
        step = peak - mode + np.linspace(-below, above, points)
        height = (self.events + sign * tilt) * step - step * (step + 2 * (mode - centre)) / (2 * variance)
        height += sign * tilt * mode - self.hours * math.exp(mode) * np.expm1(step)
        return (-(mode + step)[::-1], height[::-1]) if self.time else (mode + step, height)

    def quantiles(self, chances: Array) -> Array:
        logs, height = self.table()
        density = np.exp(height - height.max())
        mass = np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1])])
        found: Array = np.exp(np.interp(chances, mass / mass[-1], logs))
        return found

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return self.quantiles(rng.random((draws, 1)))


class PooledGamma(Law):
    """The rates of several sites, which come from a gamma law that is itself not known exactly.

    `shapes` and `pool_hours` list equally likely gamma laws. A draw takes one for all sites, and updates it by each
    site's own `events` and `hours`.
    """

    kind: Literal["pooled-gamma"] = "pooled-gamma"
    shapes: list[float]
    pool_hours: list[float]
    events: list[float]
    hours: list[float]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        pool = rng.integers(len(self.shapes), size=(draws, 1))
        shape = np.array(self.shapes)[pool] + np.array(self.events)
        rates: Array = np.maximum(rng.standard_gamma(shape), _LEAST)
        rates /= np.array(self.pool_hours)[pool] + np.array(self.hours)
        return rates


class Coefficients(Law):
    """A regression's coefficients: jointly normal, and cut off below 0.

    One whose entry in `sigmas` is above 0 had a prior. It is lognormal instead, and keeps its correlations.
    """

    kind: Literal["coefficients"] = "coefficients"
    means: list[float]
    covariance: list[list[float]]
    sigmas: list[float]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        means, sigmas, covariance = np.array(self.means), np.array(self.sigmas), np.array(self.covariance)
        spread = np.sqrt(np.diag(covariance))
        root = np.linalg.cholesky(covariance / np.outer(spread, spread) + 1e-12 * np.eye(len(means)))
        floor = np.where(sigmas > 0, -np.inf, -means / spread)
        scores = rng.standard_normal((draws, len(means))) @ root.T
        outside = np.flatnonzero((scores < floor).any(axis=1))
        for _ in range(20):
            scores[outside] = rng.standard_normal((len(outside), len(means))) @ root.T
            outside = outside[(scores[outside] < floor).any(axis=1)]
        if len(outside):
            scores[outside] = _wander(rng, len(outside), root, floor)
        plain = np.maximum(means + spread * scores, 0.0)
        return np.asarray(np.where(sigmas > 0, means * np.exp(sigmas * scores - sigmas**2 / 2), plain))


class Dirichlet(Law):
    """Shares that add up to 1. One whose weight is 0 is always 0."""

    kind: Literal["dirichlet"] = "dirichlet"
    weights: list[float]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        weights = np.array(self.weights)
        shares = np.zeros((draws, len(weights)))
        shares[:, weights > 0] = rng.dirichlet(weights[weights > 0], draws)
        return shares


class Likely(Law):
    """Equally likely rows of numbers. With one row they are certain."""

    kind: Literal["likely"] = "likely"
    rows: list[list[float]]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return np.array(self.rows)[rng.integers(len(self.rows), size=draws)]


class Scaled(Law):
    """A law's numbers, or its one number, times each of `scales`, such as the mean weights of sites' worn units."""

    kind: Literal["scaled"] = "scaled"
    law: Annotated[
        PooledGamma | Gamma | InverseGamma | UpdatedLognormal | Lognormal | Beta, Field(discriminator="kind")
    ]
    scales: list[float]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return np.asarray(self.law.sample(rng, draws) * np.array(self.scales))


PlainLaw: TypeAlias = (
    Lognormal
    | Beta
    | Gamma
    | InverseGamma
    | UpdatedLognormal
    | PooledGamma
    | Coefficients
    | Dirichlet
    | Likely
    | Scaled
)


class Repeated(Law):
    """Numbers of which some stand at several places in a study, and move together there."""

    kind: Literal["repeated"] = "repeated"
    law: Annotated[PlainLaw, Field(discriminator="kind")]
    columns: list[int]
    """For each place, its column in a draw of `law`."""

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return self.law.sample(rng, draws)[:, self.columns]


class Linked(Law):
    """Numbers that move with others: rates with their swing, with a wear shape, with an option's effect.

    The `parts` are drawn side by side. Column j is then multiplied by (x/centre)^powers[i][j] for the i-th of
    `drivers`, x being that column's own draw. Columns past the length of a row of `powers` only drive, and are left
    out.
    """

    kind: Literal["linked"] = "linked"
    parts: list[Annotated[PlainLaw | Repeated, Field(discriminator="kind")]]
    drivers: list[int]
    centres: list[float]
    powers: list[list[float]]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        drawn, powers = np.hstack([part.sample(rng, draws) for part in self.parts]), np.array(self.powers)
        moved = np.log(np.maximum(drawn[:, self.drivers], _LEAST) / self.centres)
        return np.asarray(drawn[:, : powers.shape[1]] * np.exp(moved @ powers))


class Partial(Law):
    """Some of the numbers of another law, where a what-if has fixed the rest."""

    kind: Literal["partial"] = "partial"
    law: Annotated[PlainLaw | Repeated | Linked, Field(discriminator="kind")]
    columns: list[int]

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return self.law.sample(rng, draws)[:, self.columns]


Distribution: TypeAlias = Annotated[PlainLaw | Repeated | Linked | Partial, Field(discriminator="kind")]


class Uncertain(Spec):
    """Numbers of a calibrated study that are not known exactly, and are drawn together."""

    label: str
    """What they are, in a planner's words: "failure rate of points at north"."""
    paths: list[tuple[str | int, ...]]
    """Where each column of a draw goes in the study. A site inherits a number that it does not override."""
    distribution: Distribution


def some_columns(law: Distribution, columns: list[int]) -> Partial:
    if isinstance(law, Partial):
        return Partial(law=law.law, columns=[law.columns[column] for column in columns])
    return Partial(law=law, columns=columns)


def law_of(prior: Prior) -> Lognormal | Beta:
    """The law of a parameter that no data has updated."""
    if isinstance(prior, BetaPrior):
        return Beta(a=prior.prior * prior.weight, b=(1 - prior.prior) * prior.weight)
    return Lognormal(mean=prior.prior, sigma=prior.sigma)


def _mode(centre: float, variance: float, events: float, hours: float) -> float:
    """The x at which −(x − centre)²/(2·variance) + events·x − hours·eˣ peaks, by Newton's method from above."""
    x = centre + variance * events
    if hours > 0:
        x = min(x, max(centre, math.log(max(events, 1.0) / hours)))
    for _ in range(200):
        expected = hours * math.exp(x)
        step = (events - expected - (x - centre) / variance) / (expected + 1 / variance)
        x += step
        if abs(step) < 1e-13:
            break
    return x


def _wander(rng: np.random.Generator, draws: int, root: Array, floor: Array, sweeps: int = 40) -> Array:
    """Draws of root·z, z standard normal, that stay above `floor`, where too few do by luck: slice sampling."""
    scores = np.tile(np.maximum(floor + 0.1, 0.0), (draws, 1))
    z = np.linalg.solve(root, scores.T).T
    for _ in range(sweeps):
        for j, column in enumerate(root.T):
            reach = np.sqrt(z[:, j] ** 2 + 2 * rng.standard_exponential(draws))
            edge = z[:, [j]] + (floor - scores) / np.where(column == 0, 1.0, column)
            low = np.maximum(-reach, edge[:, column > 0].max(axis=1, initial=-np.inf))
            high = np.minimum(reach, edge[:, column < 0].min(axis=1, initial=np.inf))
            moved = low + (high - low) * rng.random(draws)
            scores += np.outer(moved - z[:, j], column)
            z[:, j] = moved
    return scores
