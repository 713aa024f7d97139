"""Small numerical tools that several estimators share."""

from collections.abc import Callable
from typing import Final

import numpy as np
from scipy import special

from ergatic.models.spec import Array

LEVEL: Final = 0.9


def tails(level: float) -> Array:
    """The chances at the two ends of a two-sided interval: 0.05 and 0.95."""
    return np.array([(1 - level) / 2, (1 + level) / 2])


def normal_limit(level: float) -> float:
    """How many standard deviations a two-sided interval reaches: 1.645."""
    return float(special.ndtri((1 + level) / 2))


def rising_root(
    function: Callable[[Array], tuple[Array, Array]], low: Array, high: Array, start: Array, tolerance: float = 1e-13
) -> Array:
    """Where each of several rising functions crosses 0 between `low` and `high`; `function` gives values and slopes.

    Newton's method, which halves the bracket instead when a step would leave it.
    """
    x = np.clip(start, low, high)
    for _ in range(200):
        value, slope = function(x)
        low, high = np.where(value <= 0, x, low), np.where(value >= 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = -value / slope
        good = ((x + step > low) & (x + step < high)) | (np.abs(step) <= tolerance)
        step = np.where(good, step, (low + high) / 2 - x)
        x = x + step
        if np.all(np.abs(step) <= tolerance):
            break
    return x


def grid_quantiles(points: Array, height: Array, chances: Array) -> Array:
    """Quantiles of a law whose log density, less a constant, is `height` at evenly spaced `points`."""
    density = np.exp(height - height.max())
    mass = np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1])])
    found: Array = np.interp(chances, mass / mass[-1], points)
    return found
