"""The Weibull law of lifetimes, from units that failed or are still going, and were watched from new or from later on.

With H(t) = (t/scale)^shape and its slope h, the log-likelihood is

    Σ over failures of ln h(age)  −  Σ over all of (H(age) − H(entry))

A shape above 1 is wear, 1 a steady rate, and below 1 early failure. For d failures, the best scale at any shape is
(Σ (age^shape − entry^shape) / d)^(1/shape), which leaves one equation in the shape.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np

from ergatic.errors import Notice, listed
from ergatic.estimation.equipment.exposure import Mask
from ergatic.estimation.likelihood import Likelihood
from ergatic.estimation.numerics import LEVEL, rising_root
from ergatic.estimation.posteriors import exact_interval
from ergatic.estimation.rates import FEW_EVENTS
from ergatic.estimation.results import KaplanMeier, Lifetimes
from ergatic.formatting import number
from ergatic.models.spec import Array

_SHAPES: Final = np.log([1e-2, 1e3])
"""A best shape outside these stands for 0 or ∞."""
_SCALES: Final = 100.0
"""Likewise for the logarithm of the scale over the greatest age."""
_BINS: Final = 4096
_POINTS: Final = 200


def fit_lifetimes(age: Array, failed: Mask, entry: Array | None = None, level: float = LEVEL) -> Lifetimes:
    """An entry of 0 is a unit that was watched from new."""
    entry = np.zeros(len(age)) if entry is None else entry
    failures, watched = int(failed.sum()), float((age - entry).sum())
    least, most = exact_interval(np.array([float(failures)]), np.array([watched]), level)[0].tolist()
    found: Lifetimes = {
        "units": len(age),
        "failures": failures,
        "watched": watched,
        "shape": None,
        "shape_interval": None,
        "scale": None,
        "scale_interval": None,
        "log_likelihood": None,
        "b10": None,
        "steady_life_interval": [1 / most, 1 / least if least else None],
        "kaplan_meier": kaplan_meier(age, failed, entry),
    }
    if failures < 2:
        return found
    oldest = float(age.max())  # ages as shares of it keep their powers in range
    logs = np.log(np.concatenate([age, entry[entry > 0]]) / oldest)
    signs = np.where(np.arange(len(logs)) < len(age), 1.0, -1.0)
    exact = _Ages(logs, signs, failures, float(logs[: len(age)] @ failed))
    rough = exact.binned()
    best = exact.best(rough.best(np.zeros(2)))
    if not (_SHAPES[0] + 1e-6 < best[0] < _SHAPES[1] - 1e-6 and abs(best[1]) < _SCALES):
        return found

    likelihood = Likelihood(rough.likelihood, best, np.array([_SHAPES[0], -_SCALES]), np.array([_SHAPES[1], _SCALES]))

    def interval(j: int, unit: float) -> list[float | None]:
        low, high = (unit * math.exp(likelihood.limit(j, side, level, failures**-0.5, failures)) for side in (-1, 1))
        return [low, high if math.isfinite(high) else None]

    shape, scale = math.exp(best[0]), oldest * math.exp(best[1])
    found["shape"], found["shape_interval"] = shape, interval(0, 1.0)
    found["scale"], found["scale_interval"] = scale, interval(1, oldest)
    found["log_likelihood"] = exact.likelihood(best)[0] - failures * math.log(oldest)
    found["b10"] = scale * (-math.log(0.9)) ** (1 / shape)
    return found


def kaplan_meier(age: Array, failed: Mask, entry: Array) -> KaplanMeier:
    """The product over failures of 1 − (failed at that age)/(watched at that age)."""
    ages, deaths = np.unique(age[failed], return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(age), ages)
    surviving = np.cumprod(1 - deaths / np.maximum(at_risk, deaths))
    shown = np.arange(len(ages))
    if len(ages) > _POINTS:  # the first few failures matter most on a Weibull plot
        steps = np.linspace(1, len(ages), _POINTS * 3 // 4), np.geomspace(1, len(ages), _POINTS // 4)
        shown = np.unique(np.concatenate(steps).round().astype(int)) - 1
    return {"from_age": float(entry.min()), "ages": ages[shown].tolist(), "surviving": surviving[shown].tolist()}


def lifetime_troubles(equipment: Mapping[str, Lifetimes]) -> Iterator[Notice]:
    def steady(name: str) -> str:
        low, high = equipment[name]["steady_life_interval"]
        return f"{name} ({'at least ' + number(low) if high is None else number(low) + ' to ' + number(high)})"

    unknown = {name: one["failures"] for name, one in equipment.items() if one["shape"] is None}
    causes = (
        "with no failures, neither the shape nor the scale can be known",
        "with only one failure, the shape cannot be known, and so neither can the scale",
        "the shape cannot be known, since the failures all came at the greatest ages or right after watching began",
    )
    for count, cause in enumerate(causes):
        if names := [steady(name) for name, failures in unknown.items() if min(failures, 2) == count]:
            known = "All that can be said is the mean life, were the rate the same at all ages"
            yield Notice("data", f"{cause}. {known}: {listed(names)}", True)
    fitted = {name: one["failures"] for name, one in equipment.items() if name not in unknown}
    if names := [f"{name} ({count})" for name, count in fitted.items() if count < 2 * FEW_EVENTS]:
        yield Notice("data", f"too few failures for a firm shape and scale: {listed(names)}; go by the intervals")


@dataclass(frozen=True)
class _Ages:
    """The logarithms of ages, with a weight of 1, and of entries, with −1. Points are ln(shape) and ln(scale)."""

    logs: Array
    weights: Array
    failures: int
    failure_logs: float

    def binned(self) -> "_Ages":
        """Many ages as the means of narrow bins, which is close enough for a start and for the intervals."""
        if len(self.logs) <= _BINS:
            return self
        bins = 2 * (self.logs * (_BINS / min(self.logs.min(), -1e-9))).astype(np.intp) + (self.weights < 0)
        weights, sums = np.bincount(bins, self.weights), np.bincount(bins, self.weights * self.logs)
        kept = weights != 0
        return _Ages(sums[kept] / weights[kept], weights[kept].astype(float), self.failures, self.failure_logs)

    def likelihood(self, point: Array) -> tuple[float, Array]:
        shape, (total, mean, _) = math.exp(point[0]), self._moments(math.exp(point[0]))
        hazard = math.exp(min(math.log(total) - shape * point[1], 200.0))  # Σ H(age) − H(entry)
        lead = shape * (self.failure_logs - self.failures * point[1])
        slopes = self.failures + lead - shape * hazard * (mean - point[1]), shape * (hazard - self.failures)
        return float(self.failures * point[0] + lead - self.failure_logs - hazard), np.array(slopes)

    def best(self, start: Array) -> Array:
        def fall(log_shape: Array) -> tuple[Array, Array]:
            shape = math.exp(log_shape[0])
            _, mean, variance = self._moments(shape)
            return np.array([mean - 1 / shape - self.failure_logs / self.failures]), np.array(
                [shape * variance + 1 / shape]
            )

        log_shape = rising_root(fall, _SHAPES[:1], _SHAPES[1:], start[:1], tolerance=1e-8)[0]
        shape = math.exp(log_shape)
        return np.array([log_shape, math.log(self._moments(shape)[0] / self.failures) / shape])

    def _moments(self, shape: float) -> tuple[float, float, float]:
        """Σ (age^shape − entry^shape), and the first two derivatives of its logarithm by the shape."""
        powers = self.weights * np.exp(shape * self.logs)
        total, weighted = max(float(powers.sum()), 1e-300), powers * self.logs
        mean = float(weighted.sum()) / total
        return total, mean, float(weighted @ self.logs) / total - mean**2
