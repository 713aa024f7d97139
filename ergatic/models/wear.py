"""Wear and renewal. With shape β, a unit aged t years fails at a rate in proportion to t^(β−1).

    w(t) = (t + 1)^β − t^β      what a unit aged t weighs in the coming year
    L^(β−1)                     what a new unit weighs: its mean over its life of L years

A site's `failure_rate` is the mean over its units for the coming year. In a later year, or after a renewal, it is
scaled by the new sum of weights over that of the coming year.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ergatic.models.spec import Array, Range, Value

MOST_SHAPE: Final = 20.0
MOST_AGE: Final = 1000.0
Shape: TypeAlias = Annotated[Any, Range("", high=MOST_SHAPE, above_low=True)]

_BLOCK_CELLS: Final = 1 << 20


class Ages(NamedTuple):
    """The distinct ages of one placement's units, in years, and how many units have each."""

    years: Array
    units: Array

    def renewed(self, older_than: float, year: int = 0) -> float:
        """How many units a renewal in that year of a programme replaces."""
        return float(self.units[self.years + year >= older_than].sum())


def weight(years: Value, shape: Value) -> Array:
    """w(t), as (t + 1)^β · (1 − (t/(t + 1))^β), which subtracts no two large numbers."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.power(years + 1.0, shape) * -np.expm1(-shape * np.log1p(np.divide(1.0, years))))


@dataclass(frozen=True)
class Fleet:
    """The ages of many placements, end to end. Its arguments are numbers, or arrays with a row for each placement."""

    years: Array
    units: Array
    sizes: NDArray[np.intp]

    @classmethod
    def of(cls, ages: Sequence[Ages]) -> "Fleet":
        years, units = (np.concatenate(column) for column in zip(*ages, strict=True))
        return cls(years, units, np.array([len(each.years) for each in ages]))

    def renewed(self, older_than: Value, bought_in: Value = 0) -> Array:
        """How many units of each placement a renewal replaces."""
        return self._totals(self.units * self._old(older_than, bought_in))

    def rate_factor(
        self, shape: Value, year: Value = 0, older_than: Value = math.inf, life: Value = 1.0, bought_in: Value = 0
    ) -> Array:
        """The factor on `failure_rate` in a year of a programme: a row for each placement and a column for each draw.

        `shape` may have a column for each draw. A renewal counts from the year in which it is bought.
        """
        shapes = np.minimum(np.atleast_2d(shape), MOST_SHAPE)  # only a random draw can be past it
        years, units, later, lives = (x[:, None] for x in (self.years, self.units, self._each(year), self._each(life)))
        new = self._old(older_than, bought_in)[:, None] & (self._each(bought_in)[:, None] <= later)
        factors = np.empty((len(self.sizes), shapes.shape[1]))
        step = max(_BLOCK_CELLS // len(self.years), 1)
        for first in range(0, shapes.shape[1], step):
            block = shapes[:, first : first + step]
            block = np.repeat(block, self.sizes, axis=0) if len(block) > 1 else block
            now = weight(years, block)
            then = weight(years + later, block) if later.any() else now
            then = np.where(new, lives ** (block - 1), then) if new.any() else then
            factors[:, first : first + step] = self._totals(units * then) / self._totals(units * now)
        return factors

    def _old(self, older_than: Value, bought_in: Value) -> NDArray[np.bool_]:
        return self.years + self._each(bought_in) >= self._each(older_than)

    def _each(self, value: Value) -> Array:
        return np.repeat(np.broadcast_to(np.asarray(value, float), self.sizes.shape), self.sizes)

    def _totals(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes)
