"""The best plans of each site in a block, at a given price of capital.

A price μ on hazard separates a row's units and bounds its value from below. Cutting planes find the best μ for each
row. The rows that survive are expanded unit by unit, dropping partial plans that are dominated or cannot meet the bound
or the limit.
"""

import time
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, batches, first_least, front, undominated
from ergatic.optimisation.search.blocks import Block, Columns, Weights, pooled

NOISE: Final = 1e-13
"""Rounding, as a share of the terms of a sum. Values closer than this are taken as equal."""

_MOST_EXPANDED = 6_000_000
_CHUNK = 60_000
_CUTS = 20
_OTHER_PRICES = (0.0, 2.0, 0.5)


class Request(NamedTuple):
    weights: Weights
    best: Array
    """For each site of the network, the least value known."""
    slack: float
    """List every undominated plan within this of its site's minimum. With 0, only one that beats `best`."""
    deadline: float

    def ceiling(self, best: Array) -> Array:
        return (best + self.slack) * (1 + NOISE) if self.slack else best * (1 - NOISE)


class Listing(NamedTuple):
    columns: Columns
    floor: Array
    """For each site of the block: no plan was passed over whose value is below this. Infinite if none was."""


class Relaxation:
    """The rows of a block with their hazard limits priced."""

    def __init__(self, block: Block, weights: Weights) -> None:
        self.block = block
        self.base = weights.value(block.cost, block.capital) + block.barrier
        self.row_value = weights.value(block.row_cost, block.row_capital)
        self.hazard_value = weights.cost * block.hazard_cost
        rows = len(block.row_site)
        self.bound, self.price = np.zeros((2, rows))
        self.feasible_value, self.feasible_price = np.full((2, rows), np.inf)
        """The best plan found within the limit, and the price at which it is the row's minimum."""

    def values(self, rows: Index, price: Array | float) -> Array:
        site = self.block.row_site[rows]
        values = self.block.hazard[rows]
        values *= (self.hazard_value[site] + price)[:, None, None]
        values += self.base[site]
        return values

    def picks(self, rows: Index, price: Array) -> Index:
        """The minimum of each row at its price; at an infinite one, its safest plan."""
        safest = np.isinf(price)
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

    def tighten(self, best: Array, request: Request, learn: bool = True) -> None:
        """Raise each row's bound until it is its best or passes the ceiling. With `learn`, lower `best` on the way."""
        block = self.block
        rows = np.arange(len(block.row_site))
        # The value and hazard of the best plans known over, and within, the limit: two lines above the dual.
        over, within = np.zeros((2, 2, len(rows)))
        price = np.zeros(len(rows))
        for cut in range(_CUTS):
            value, hazard = self.minima(rows, price)
            site = block.row_site[rows]
            limit = block.limit[site]
            fits = hazard <= limit
            over[:, rows[~fits]] = value[~fits], hazard[~fits]
            settled = fits if cut == 0 else np.zeros(len(rows), bool)
            if cut != 1:
                bound = value + price * (hazard - limit) - NOISE * price * limit
                raised = bound > self.bound[rows]
                self.bound[rows[raised]], self.price[rows[raised]] = bound[raised], price[raised]
            if cut > 1:
                line = within[0, rows] + price * (within[1, rows] - limit)
                settled = bound >= line - 1e-9 * (value + price * limit)
            within[:, rows[fits]] = value[fits], hazard[fits]
            self.feasible_value[rows[fits]], self.feasible_price[rows[fits]] = value[fits], price[fits]
            if learn:
                np.minimum.at(best, site[fits], value[fits])
            rows = rows[~settled & (self.bound[rows] <= request.ceiling(best)[site])]
            if not len(rows):
                break
            if cut == 0:
                price = np.full(len(rows), np.inf)
            else:
                price = np.maximum((within[0, rows] - over[0, rows]) / (over[1, rows] - within[1, rows]), 0.0)

    def found(self) -> Columns:
        """Each site's best plan among those met on the way."""
        rows = first_least(self.block.row_site, self.feasible_value)
        rows = rows[np.isfinite(self.feasible_value[rows])]
        return self.block.columns(rows, self.picks(rows, self.feasible_price[rows]))


def list_plans(block: Block, request: Request) -> Listing:
    relaxation = Relaxation(block, request.weights)
    best = request.best[block.sites]
    relaxation.tighten(best, request)
    ceiling = request.ceiling(best)
    live = np.flatnonzero(relaxation.bound < ceiling[block.row_site])
    floor = np.full(len(block.sites), np.inf)
    found = [relaxation.found()]
    for chunk in batches(np.full(len(live), block.hazard[0].size), 10 * _CHUNK):
        found.append(_expand(relaxation, live[chunk], ceiling, request, floor))
    return Listing(pooled(*found), floor)


def _expand(relaxation: Relaxation, rows: Index, ceiling: Array, request: Request, floor: Array) -> Columns:
    block = relaxation.block
    site = block.row_site[rows]
    values, hazards = relaxation.values(rows, 0.0), block.hazard[rows]
    _, units, size = hazards.shape
    room = block.limit[site, None] - _still_to_come(hazards)
    prices = [relaxation.price[rows] * factor for factor in (1.0, *_OTHER_PRICES)]
    # What the units after each one add at least to the value with hazard priced, less the price of the limit.
    rests = [
        _still_to_come(relaxation.values(rows, price)) - ((1 + NOISE) * price * block.limit[site])[:, None]
        for price in prices
    ]
    room += NOISE * block.limit[site, None]
    top = ceiling[site]
    row = np.arange(len(rows))
    value, hazard, capital = relaxation.row_value[rows], np.zeros(len(rows)), block.row_capital[rows]
    trail: list[tuple[Index, Index]] = []
    for u in range(units):
        next_value, next_hazard = value[:, None] + values[row, u], hazard[:, None] + hazards[row, u]
        bounds = next_value + prices[0][row, None] * next_hazard + rests[0][row, u, None]
        parent, k = np.nonzero((bounds < top[row, None]) & (next_hazard <= room[row, u, None]))
        row, value, hazard, bound = row[parent], next_value[parent, k], next_hazard[parent, k], bounds[parent, k]
        capital = capital[parent] + block.capital[site[row], u, k]
        for price, rest in zip(prices[1:], rests[1:], strict=True):
            bound = np.maximum(bound, value + price[row] * hazard + rest[row, u])
        keep = np.flatnonzero(bound < top[row])
        if len(keep) > 16 * len(rows) + 500:
            keep = keep[_thinned(row[keep], value[keep], hazard[keep], capital[keep], request)]
        most = _MOST_EXPANDED // size if time.monotonic() < request.deadline else 2 * len(rows)
        if len(keep) > most:
            order = keep[np.argsort(bound[keep] - top[row[keep]], kind="stable")]
            np.minimum.at(floor, site[row[order[most:]]], bound[order[most:]])
            keep = np.sort(order[:most])
        row, value, hazard, capital = row[keep], value[keep], hazard[keep], capital[keep]
        trail.append((parent[keep], k[keep]))
    state: Index = np.flatnonzero(hazard <= block.limit[site[row]])
    row = row[state]
    picks = np.empty((len(state), units), np.intp)
    for u in reversed(range(units)):
        picks[:, u], state = trail[u][1][state], trail[u][0][state]
    return block.columns(rows[row], picks)


def _still_to_come(values: Array) -> Array:
    """By row and unit: the sum of the least values of all later units."""
    least = values.min(axis=2)
    later = np.zeros_like(least)
    later[:, :-1] = np.cumsum(least[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(later)


def _thinned(row: Index, value: Array, hazard: Array, capital: Array, request: Request) -> Index:
    if not request.slack:
        return front(value, hazard, row)
    keep = front(value, hazard, row, capital)
    cost = value[keep] - request.weights.capital * capital[keep]
    return keep[undominated(row[keep], capital[keep], cost, hazard[keep, None])]
