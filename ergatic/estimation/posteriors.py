"""One number from its data and its prior: a rate, a mean time or a share."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ergatic.config.distributions import Beta, Gamma, InverseGamma, Lognormal, UpdatedLognormal, law_of
from ergatic.estimation.numerics import LEVEL, grid_quantiles, tails
from ergatic.estimation.results import Interval, Method
from ergatic.models.spec import Array, BetaPrior, LognormalPrior, Prior


@dataclass(frozen=True)
class Posterior:
    estimate: float
    interval: Interval
    law: Lognormal | Beta | Gamma | InverseGamma | UpdatedLognormal
    method: Method
    data_share: float


def exact_interval(events: Array, hours: Array, level: float = LEVEL) -> Array:
    """The exact chi-square interval of each rate events/hours, as rows of two. With no events it starts at 0."""
    low, high = tails(level)
    lower = np.where(events > 0, special.gammaincinv(np.where(events > 0, events, 1.0), low), 0.0)
    limits: Array = np.stack([lower / hours, special.gammaincinv(events + 1, high) / hours], axis=-1)
    return limits


def rate(events: float, hours: float, prior: LognormalPrior | None = None, level: float = LEVEL) -> Posterior:
    """A rate after so many events in so many hours. With no prior it is Jeffreys' (n + ½)/hours, never 0."""
    if prior:
        return _updated(UpdatedLognormal(mean=prior.prior, sigma=prior.sigma, events=events, hours=hours), level)
    shape = events + 0.5
    interval = special.gammaincinv(shape, tails(level)) / hours * [events > 0, 1]  # no events set no lower limit
    return Posterior(shape / hours, interval.tolist(), Gamma(shape=shape, hours=hours), "jeffreys", events / shape)


def mean_time(times: Array, prior: LognormalPrior | None = None, level: float = LEVEL) -> Posterior:
    """The mean of some times. Where they scatter more than exponential ones, they count as that many fewer."""
    mean = float(times.mean())
    scatter = float(times.var(ddof=1)) / mean**2 if len(times) > 1 else 1.0
    worth = len(times) / max(scatter, 1.0)
    if prior:
        law = UpdatedLognormal(mean=prior.prior, sigma=prior.sigma, events=worth, hours=worth * mean, time=True)
        return _updated(law, level)
    interval = worth * mean / special.gammaincinv(worth, tails(level)[::-1])
    return Posterior(mean, interval.tolist(), InverseGamma(shape=worth, hours=worth * mean), "mean", 1.0)


def share(hits: float, misses: float, prior: BetaPrior | None = None, level: float = LEVEL) -> Posterior:
    """The share of hits: the mean of a beta posterior."""
    mean, weight = (prior.prior, prior.weight) if prior else (0.5, 1.0)
    a, b = mean * weight + hits, (1 - mean) * weight + misses
    interval = special.betaincinv(a, b, tails(level))
    method: Method = "posterior" if prior else "jeffreys"
    return Posterior(a / (a + b), interval.tolist(), Beta(a=a, b=b), method, (hits + misses) / (a + b))


def prior_alone(prior: Prior, level: float = LEVEL) -> Posterior:
    if isinstance(prior, BetaPrior):
        interval = share(0, 0, prior, level).interval
    else:
        interval = (prior.prior * np.exp(prior.sigma * special.ndtri(tails(level)) - prior.sigma**2 / 2)).tolist()
    return Posterior(prior.prior, interval, law_of(prior), "prior", 0.0)


def log_spread(logs: Array, height: Array) -> float:
    """The standard deviation of `logs` under a log density that is tabulated at even steps."""
    weights = np.exp(height - height.max())
    weights /= weights.sum()
    return math.sqrt((logs - logs @ weights) ** 2 @ weights)


def _updated(law: UpdatedLognormal, level: float) -> Posterior:
    """The data's share is the part of the prior's variance, on the log scale, that it removed."""
    logs, height = law.table()
    tilted = height + logs
    spanned = max(tilted[0], tilted[-1]) < tilted.max() - 30  # if so, the same steps serve for the mean
    mean = math.exp(_log_integral(*((logs, tilted) if spanned else law.table(tilt=1.0))) - _log_integral(logs, height))
    removed = max(1 - (log_spread(logs, height) / law.sigma) ** 2, 0.0)
    return Posterior(mean, np.exp(grid_quantiles(logs, height, tails(level))).tolist(), law, "posterior", removed)


def _log_integral(logs: Array, height: Array) -> float:
    top = float(height.max())
    return top + math.log(np.exp(height - top).sum() * (logs[-1] - logs[0]))
