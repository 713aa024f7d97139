"""Chains of variants over the years. What is bought stays, so each year's variant holds all of the year before's.

The variants of one owner form a lattice, ordered by what they hold. The cheapest chain that ends in a variant is its
own value plus the cheapest chain that ended a year earlier in any part of it. That minimum over parts is taken one
choice at a time, so it costs one step for each choice, however many parts there are.

Values have a row for each year and a column for each *node*: `size` variants of each owner in turn.
"""

from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, least_along_last, least_few

ANY_YEAR = -1


class Lattice:
    def __init__(self, size: int, drops: Index, born: Index | None) -> None:
        """By choice and node: how many nodes back is the same without that choice's option, and the one year in which
        the option can be bought, or `ANY_YEAR`."""
        self.size = size
        self._nodes = np.arange(drops.shape[1])
        self._parents, self._born = self._nodes - drops, born
        self._by_year: dict[int, Index] = {}

    def parents(self, year: int) -> Index:
        """By choice and node: what was there before, if that choice's option was bought in this year."""
        if self._born is None:
            return self._parents
        if year not in self._by_year:
            self._by_year[year] = np.where((self._born == ANY_YEAR) | (self._born == year), self._parents, self._nodes)
        return self._by_year[year]

    def carried(self, best: Array, year: int) -> list[Array]:
        """From the values of chains up to the year before: for n = 0, 1, ..., the least over the parts of each node
        that differ from it only in the first n choices."""
        tables = [best]
        for parent in self.parents(year):
            tables.append(np.minimum(tables[-1], tables[-1].take(parent)))
        return tables

    def ahead(self, best: Array, year: int) -> Array:
        """From the values of chains from this year on: the least over all that hold each node."""
        best = best.copy()
        for parent in self.parents(year):
            np.minimum.at(best, parent, best.copy())
        return best


class Chains(NamedTuple):
    owner: Index
    nodes: Index
    """By chain and year: the variant, counted within its owner."""
    value: Array
    floor: Array
    """For each owner: no chain that was passed over has less value."""


class CheapestChains:
    """The least value of a chain that ends in each node."""

    def __init__(self, lattice: Lattice, values: Array) -> None:
        self.lattice, self.values = lattice, values
        self.tables: list[list[Array]] = []
        self.earlier = np.zeros(values.shape[1])
        """Of the years before the last."""
        for year in range(1, len(values)):
            self.tables.append(lattice.carried(self.earlier + values[year - 1], year))
            self.earlier = self.tables[-1][-1]

    def least(self) -> Array:
        """For each owner."""
        return least_along_last((self.earlier + self.values[-1]).reshape(-1, self.lattice.size))

    def chains(self, ceiling: Array, most: int, best_timing: Mask, timing_matters: bool = True) -> Chains:
        """Each owner's chains below its ceiling, at most `most`, found from the last year back with no dead ends.

        Owners with `best_timing` get only the best chain to each last variant. The others that are so passed over
        lower the floor if `timing_matters`.
        """
        size, floor = self.lattice.size, np.full(len(ceiling), np.inf)

        def few(node: Index, value: Array) -> Index | slice:
            owner = node // size
            if len(node) <= most or np.bincount(owner).max() <= most:
                return slice(None)
            kept = least_few(owner, value, most)
            np.minimum.at(floor, owner[~kept], value[~kept])
            return np.flatnonzero(kept)

        value = self.earlier + self.values[-1]
        node = np.flatnonzero(value.reshape(-1, size) < ceiling[:, None])
        node = node[few(node, value[node])]
        path, spent = node[:, None], self.values[-1][node]
        for year in range(len(self.values) - 1, 0, -1):
            origin = np.arange(len(node))
            for parent, table in zip(self.lattice.parents(year)[::-1], self.tables[year - 1][-2::-1], strict=True):
                owner, before = node // size, parent[node]
                stays = spent + table[node]
                goes = np.where(before != node, spent + table[before], np.inf)
                better, worse = np.minimum(stays, goes), np.maximum(stays, goes)
                node, other = np.where(goes < stays, before, node), np.where(goes < stays, node, before)
                both = worse < ceiling[owner]
                if timing_matters:
                    np.minimum.at(floor, owner[both & best_timing[owner]], worse[both & best_timing[owner]])
                if not (both := both & ~best_timing[owner]).any():
                    continue
                state, branch = np.nonzero(np.column_stack([np.ones_like(both), both]))
                node = np.where(branch, other[state], node[state])
                kept = few(node, np.where(branch, worse[state], better[state]))
                node, spent, origin = node[kept], spent[state[kept]], origin[state[kept]]
            path, spent = np.column_stack([node, path[origin]]), spent + self.values[year - 1][node]
        return Chains(node // size, path % size, spent, floor)


def split_by_year(lattice: Lattice, values: Array, weights: Array) -> Array:
    """Other values, whose sum along any chain is at most the same, and whose yearly minima add up to the best chain's.

    So each year can be minimised by itself, with little lost. A year keeps its own preferences as far as the best
    chains through its variants bear them out, and hands the rest on.
    """
    size, years = lattice.size, len(values)
    later = [np.zeros(values.shape[1])]
    for year in range(years - 1, 0, -1):
        later.insert(0, lattice.ahead(values[year] + later[0], year))
    split, earlier = np.empty_like(values), np.zeros(values.shape[1])
    for year in range(years - 1):
        own, through = values[year].reshape(-1, size), (earlier + values[year] + later[year]).reshape(-1, size)
        best = np.arange(len(own)), through.argmin(axis=1)
        usable = np.isfinite(through)
        with np.errstate(invalid="ignore"):
            regret = through - through[best][:, None]
            share = weights[year] / (weights[year:].sum() or 1.0)
            kept = np.clip(own - own[best][:, None], share * regret, max(share, 0.8) * regret)
        split[year] = np.where(usable, kept, np.inf).ravel()
        rest = np.where(usable, own - np.where(usable, kept, 0.0), np.inf).ravel()
        earlier = lattice.carried(earlier + rest, year + 1)[-1]
    split[-1] = earlier + values[-1]
    return split
