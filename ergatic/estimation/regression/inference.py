"""How sure a regression's coefficients are.

An interval spans both the robust (sandwich) one and that of the profile likelihood. The first holds when shifts
scatter more than Poisson counts do, the second when errors are few or a coefficient is at 0.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ergatic.config.distributions import Lognormal
from ergatic.estimation.numerics import grid_quantiles, normal_limit, tails
from ergatic.estimation.posteriors import Posterior, log_spread
from ergatic.estimation.regression.poisson import Counts, profile_limit
from ergatic.models.spec import Array, LognormalPrior

_PLENTY = 1000
"""With this many errors bearing on a coefficient, its profile likelihood is as good as normal."""


@dataclass(frozen=True)
class Inference:
    se: Array
    robust_se: Array | None
    """None where there are no more rows than coefficients."""
    intervals: Array
    covariance: Array
    """Of a normal law that is in no direction narrower than the model's or the robust one, and spans the intervals."""


def infer(counts: Counts, merged: Counts, best: Array, operators: NDArray[np.intp] | None, level: float) -> Inference:
    scale = np.abs(counts.columns).max(axis=0)
    slopes, scores, information, expected = _derivatives(counts, best, scale)
    values, vectors = np.linalg.eigh(information)
    root = vectors / np.sqrt(np.maximum(values, 1e-16 * values[-1]))  # root · rootᵀ is the model's covariance
    slopes, scores, root = slopes @ root, scores @ root, root / scale[:, None]
    se, z = np.linalg.norm(root, axis=1), normal_limit(level)

    intervals = best[:, None] + z * se[:, None] * np.array([-1.0, 1.0])
    for j in range(len(best)):
        pull = (slopes @ root[j] / se[j]) ** 2  # each row's part of this coefficient's variance
        if (pull**2 / expected).sum() > 1 / _PLENTY:
            reach = z * min(se[j], 5 / scale[j] if counts.link == "log" else math.inf)
            intervals[j] = [profile_limit(merged, best, j, side * reach, z**2 / 2) for side in (-1, 1)]

    robust_se, spread = None, root
    freedom = len(counts.events) - len(best) if operators is None else int(operators.max())
    if freedom > 0 and len(counts.events) > len(best) and counts.events.any():
        moves = _influences(slopes, scores, operators)
        robust_se, t = np.linalg.norm(moves @ root.T, axis=0), special.stdtrit(freedom, (1 + level) / 2)
        intervals[:, 0] = np.minimum(intervals[:, 0], best - t * robust_se)
        intervals[:, 1] = np.maximum(intervals[:, 1], best + t * robust_se)
        values, vectors = np.linalg.eigh(moves.T @ moves * (t / z) ** 2)
        spread = root @ vectors * np.sqrt(np.maximum(values, 1.0))
    if counts.link == "identity":
        intervals = np.maximum(intervals, 0.0)
        spread = spread * np.maximum((intervals[:, 1] - best) / (z * np.linalg.norm(spread, axis=1)), 1.0)[:, None]
    return Inference(se, robust_se, intervals, spread @ spread.T)


def updated_coefficient(
    merged: Counts, best: Array, column: int, prior: LognormalPrior, inference: Inference, level: float
) -> Posterior:
    """The lognormal prior times the profile likelihood, which counts for less where shifts scatter more."""
    se = inference.se[column]
    worth = 1.0 if inference.robust_se is None else (se / max(inference.robust_se[column], se)) ** 2
    centre = math.log(prior.prior) - prior.sigma**2 / 2

    def density(logs: Array) -> Array:
        profile = np.array([merged.profile(column, math.exp(x), best) for x in logs])
        height: Array = worth * profile - (logs - centre) ** 2 / (2 * prior.sigma**2)
        return height

    favoured = math.log(best[column] + se)
    logs = np.linspace(min(centre - 8 * prior.sigma, favoured - 3), max(centre + 12 * prior.sigma, favoured + 3), 41)
    for points in (41, 41, 201):  # close in on the peak
        height = density(logs)
        inside = np.flatnonzero((height > height.max() - 25) | (height + logs > (height + logs).max() - 25))
        logs = np.linspace(logs[max(inside[0] - 1, 0)], logs[min(inside[-1] + 1, len(logs) - 1)], points)
    height = density(logs)
    mean = float(np.average(np.exp(logs), weights=np.exp(height - height.max())))
    sigma = log_spread(logs, height)
    interval = np.exp(grid_quantiles(logs, height, tails(level))).tolist()
    removed = max(1 - (sigma / prior.sigma) ** 2, 0.0)
    return Posterior(mean, interval, Lognormal(mean=mean, sigma=sigma), "posterior", removed)


def _derivatives(counts: Counts, best: Array, scale: Array) -> tuple[Array, Array, Array, Array]:
    """At the maximum, by coefficients times `scale`: each row's root of information, its score, the whole
    information, and the expected counts. Rows with a fitted rate of 0 would seem to tell everything: they share half
    an error.
    """
    if counts.link == "identity":
        idle = counts.rates(best) <= 0
        counts = replace(counts, known=counts.known + idle * 0.5 / max(counts.hours[idle].sum(), 1e-300))
    model, expected = counts.model(scale), np.maximum(counts.hours * counts.rates(best), 1e-300)
    slopes = model.exog * np.sqrt(expected if counts.link == "log" else 1 / expected)[:, None]
    scores = model.score_obs(best * scale, scale=1.0)
    information = -model.hessian(best * scale, scale=1.0, observed=False)
    return slopes, scores, information, expected


def _influences(slopes: Array, scores: Array, operators: NDArray[np.intp] | None) -> Array:
    """How far each row or operator moves the fit, in units in which the information is 1: a root of the sandwich.

    The plain sandwich is too narrow, because each row or operator pulls the fit towards itself. Rows are corrected for
    their leverage (HC2); operators, who may be few, are each left out in turn (one step of the jackknife).
    """
    if operators is None:
        moves = scores / np.sqrt(1 - np.minimum((slopes**2).sum(axis=1), 0.99))[:, None]
    else:
        order = np.argsort(operators, kind="stable")
        moves = np.empty((int(operators.max()) + 1, slopes.shape[1]))
        for i, rows in enumerate(np.split(order, np.cumsum(np.bincount(operators))[:-1])):
            leverage, axes = np.linalg.eigh(slopes[rows].T @ slopes[rows])
            moves[i] = axes @ (scores[rows].sum(axis=0) @ axes / (1 - np.minimum(leverage, 0.9)))
    return np.asarray(moves)
