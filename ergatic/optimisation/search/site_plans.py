"""The best plans of each site in a block, at a given price of capital. The steps of `list_plans`:

1. Bound each row (a variant of the crew) by a price on hazard, and drop those whose bound passes the ceiling.
2. Grow the plans of the rest a unit at a time. After each unit, drop the partial plans that cannot meet the hazard
   limit or the ceiling, then those that another beats, and then, only if too many are left, the least promising.
3. Read the whole plans back.
"""

from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import (
    Index,
    Mask,
    batches,
    first_least,
    front,
    least_along_last,
    sums_after,
    undominated,
)
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.search.blocks import Block, Columns, Weights, pooled
from ergatic.optimisation.search.hazard_prices import NOISE, HazardPrices, best_prices

_MOST_EXPANDED = 6_000_000
_CHUNK = 60_000
# Multiples of a row's price on hazard. The others catch partial plans that are far too safe, or too risky.
_PRICES = (1.0, 0.0, 2.0, 0.5)


class ListingRequest(NamedTuple):
    weights: Weights
    best: Array
    """For each site of the network, the least value known."""
    slack: float
    """List every undominated plan within this of its site's minimum. With 0, only one that beats `best`."""
    clock: Clock

    def ceiling(self, best: Array) -> Array:
        return (best + self.slack) * (1 + NOISE) if self.slack else best * (1 - NOISE)


class Listing(NamedTuple):
    columns: Columns
    floor: Array
    """For each site of the block: no plan was passed over whose value is below this. Infinite if none was."""
    row_bounds: Array | None = None
    """For each row of the block: none of its plans has a value below this."""


class Relaxation:
    """The rows of a block with their hazard limits priced."""

    def __init__(self, block: Block, weights: Weights) -> None:
        self.block = block
        self.base = weights.value(block.cost, block.capital) + block.barrier
        self.row_value = weights.value(block.row_cost, block.row_capital)
        self.hazard_value = weights.cost * block.hazard_cost

    def values(self, rows: Index, price: Array | float) -> Array:
        site = self.block.row_site[rows]
        values = self.block.hazard[rows]
        values *= (self.hazard_value[site] + price)[:, None, None]
        values += self.base[site]
        return values

    def picks(self, rows: Index, price: Array) -> Index:
        """The minimum of each row at its price; at an infinite one, its safest plan."""
        if (safest := np.isinf(price)).all():
            return np.asarray(self.block.hazard[rows].argmin(axis=2))
        picks = self.values(rows, np.where(safest, 0.0, price)).argmin(axis=2)
        picks[safest] = self.block.hazard[rows[safest]].argmin(axis=2)
        return np.asarray(picks)

    def minima(self, rows: Index, price: Array) -> tuple[Array, Array]:
        """The value, less the price on hazard, and the hazard of each row's minimum."""
        block = self.block
        _, units, size = block.hazard.shape
        value, hazard = np.empty((2, len(rows)))
        step = max(_CHUNK // (units * size), 1)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            site = block.row_site[rows[part]]
            cell = self.picks(rows[part], price[part]) + np.arange(units) * size
            hazard[part] = block.hazard.take(cell + rows[part, None] * (units * size)).sum(axis=1)
            value[part] = self.base.take(cell + site[:, None] * (units * size)).sum(axis=1)
        return value + self.row_value[rows] + self.hazard_value[block.row_site[rows]] * hazard, hazard

    def price_hazard(
        self, best: Array, request: ListingRequest, learn: bool = True, of: Index | None = None
    ) -> HazardPrices:
        """For all rows, or those `of`. With `learn`, plans that are met on the way lower `best`."""
        rows = np.arange(len(self.block.row_site)) if of is None else of
        site = self.block.row_site[rows]

        def below_ceiling(some: Index, found: HazardPrices) -> Mask:
            if learn:
                np.minimum.at(best, site[some], found.feasible_value[some])
            return np.asarray(found.bound[some] <= request.ceiling(best)[site[some]])

        return best_prices(lambda some, price: self.minima(rows[some], price), self.block.limit[site], below_ceiling)


def list_plans(block: Block, request: ListingRequest, known: Array | None = None) -> Listing:
    """`known` are bounds on the rows from earlier listings."""
    relaxation, best = Relaxation(block, request.weights), request.best[block.sites]
    bounds = np.zeros(len(block.row_site)) if known is None else known.copy()
    rows = np.flatnonzero(bounds <= request.ceiling(best)[block.row_site])
    priced = relaxation.price_hazard(best, request, of=rows)
    bounds[rows] = np.maximum(bounds[rows], priced.bound)

    met = first_least(block.row_site[rows], priced.feasible_value) if len(rows) else rows
    met = met[np.isfinite(priced.feasible_value[met])]
    found = [block.columns(rows[met], relaxation.picks(rows[met], priced.feasible_price[met]))]

    ceiling, floor = request.ceiling(best), np.full(len(block.sites), np.inf)
    live = np.flatnonzero(bounds[rows] < ceiling[block.row_site[rows]])
    for chunk in batches(np.full(len(live), block.hazard[0].size), 10 * _CHUNK):
        growth = _Growth(relaxation, rows[live[chunk]], priced.price[live[chunk]], ceiling, request)
        found.append(growth.whole_plans(floor))
    return Listing(pooled(*found), floor, bounds)


class _Partial(NamedTuple):
    """Plans whose first few units are chosen."""

    row: Index
    value: Array
    hazard: Array
    capital: Array
    bound: Array
    """No whole plan that starts so has less value."""
    parent: Index
    """Its place among the plans of one unit fewer."""
    variant: Index
    """Of its last unit."""

    def take(self, which: Index) -> "_Partial":
        return _Partial._make(column[which] for column in self)


class _Growth:
    """Step 2 and step 3, for some rows."""

    def __init__(
        self, relaxation: Relaxation, rows: Index, price: Array, ceiling: Array, request: ListingRequest
    ) -> None:
        self.block, self.rows, self.request = relaxation.block, rows, request
        self.site = self.block.row_site[rows]
        self.top, self.limit = ceiling[self.site], self.block.limit[self.site]
        self.row_value = relaxation.row_value[rows]
        self.values, self.hazards = relaxation.values(rows, 0.0), self.block.hazard[rows]
        self.room = (1 + NOISE) * self.limit[:, None] - sums_after(least_along_last(self.hazards), 1)
        """By row and unit: the most hazard so far with which the later units can still meet the limit."""
        self.prices = [price * factor for factor in _PRICES]
        self.rests = [
            sums_after(least_along_last(relaxation.values(rows, price)), 1)
            - ((1 + NOISE) * price * self.limit)[:, None]
            for price in self.prices
        ]
        """Likewise, at each price: the least that the later units add, less the price of the limit."""

    def whole_plans(self, floor: Array) -> Columns:
        """Lowers `floor` to the bound of whatever is dropped for want of room."""
        each, nothing = np.arange(len(self.rows)), np.zeros(len(self.rows))
        plans = _Partial(each, self.row_value, nothing, self.block.row_capital[self.rows], nothing, each, each)
        trail = []
        for unit in range(self.hazards.shape[1]):
            plans = self._most_promising(self._unbeaten(self._extended(plans, unit)), floor)
            trail.append((plans.parent, plans.variant))
        state: Index = np.flatnonzero(plans.hazard <= self.limit[plans.row])
        rows = self.rows[plans.row[state]]
        picks = np.empty((len(state), len(trail)), np.intp)
        for unit, (parent, variant) in reversed(list(enumerate(trail))):
            picks[:, unit], state = variant[state], parent[state]
        return self.block.columns(rows, picks)

    def _extended(self, plans: _Partial, unit: int) -> _Partial:
        """Each plan with each variant of one more unit, where that can still meet the limit and the ceiling."""
        row = plans.row
        value, hazard = plans.value[:, None] + self.values[row, unit], plans.hazard[:, None] + self.hazards[row, unit]
        bound = value + self.prices[0][row, None] * hazard + self.rests[0][row, unit, None]
        parent, k = np.nonzero((bound < self.top[row, None]) & (hazard <= self.room[row, unit, None]))
        row, value, hazard, bound = row[parent], value[parent, k], hazard[parent, k], bound[parent, k]
        for price, rest in zip(self.prices[1:], self.rests[1:], strict=True):
            bound = np.maximum(bound, value + price[row] * hazard + rest[row, unit])
        capital = plans.capital[parent] + self.block.capital[self.site[row], unit, k]
        return _Partial(row, value, hazard, capital, bound, parent, k).take(np.flatnonzero(bound < self.top[row]))

    def _unbeaten(self, plans: _Partial) -> _Partial:
        """The sorting pays only where there are many."""
        if len(plans.row) <= 16 * len(self.rows) + 500:
            return plans
        if not self.request.slack:
            return plans.take(front(plans.value, plans.hazard, plans.row))
        plans = plans.take(front(plans.value, plans.hazard, plans.row, plans.capital))
        cost = plans.value - self.request.weights.capital * plans.capital
        return plans.take(undominated(plans.row, plans.capital, cost, plans.hazard[:, None]))

    def _most_promising(self, plans: _Partial, floor: Array) -> _Partial:
        most = 2 * len(self.rows) if self.request.clock.expired else _MOST_EXPANDED // self.hazards.shape[2]
        if len(plans.row) <= most:
            return plans
        order = np.argsort(plans.bound - self.top[plans.row], kind="stable")
        np.minimum.at(floor, self.site[plans.row[order[most:]]], plans.bound[order[most:]])
        return plans.take(np.sort(order[:most]))
