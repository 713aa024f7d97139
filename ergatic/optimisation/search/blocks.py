"""Sites of like shape, packed for the search.

For a fixed variant of each role in its crew (a *row*), a site's cost and hazard are sums over its *units*: its
equipment, and the roles outside the crew. Sites are padded to the same number of units, and of variants a unit.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final, NamedTuple, TypeVar

import numpy as np

from ergatic.errors import InputError, Problem
from ergatic.formatting import number
from ergatic.models.site import accident_loss, crew_failure
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, batches, distinct, front, product, spread, undominated
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.variants import Variants
from ergatic.optimisation.threads import in_threads

T = TypeVar("T")

MOST_CELLS: Final = 20_000_000
"""Of one site: its crew's variants, times its units, times the variants of the unit that has most."""

_BATCH = 16_000_000
_CACHED = 30_000


class Weights(NamedTuple):
    """A site plan's *value* is its total cost and its capital, weighted so."""

    cost: float
    capital: float

    def value(self, cost: Array, capital: Array) -> Array:
        return self.cost * cost + self.capital * capital


class Columns(NamedTuple):
    """Plans of single sites, each within its site's limits."""

    site: Index
    capital: Array
    cost: Array
    variants: Index
    """The variant of each of the site's placements, in any order, and then -1."""

    def take(self, rows: Index) -> "Columns":
        return Columns._make(column[rows] for column in self)


def pooled(*lists: Columns) -> Columns:
    """All the columns that no other beats, by site and then by rising capital and falling cost."""
    whole = Columns._make(np.concatenate(columns) for columns in zip(*lists, strict=True))
    return whole.take(front(whole.capital, whole.cost, whole.site))


@dataclass(frozen=True, eq=False)
class Block:
    sites: Index
    table: tuple[bool, ...]
    """The crew table that the sites share; empty where they have no crew."""
    width: int
    """The most placements at any site of the network."""
    limit: Array
    hazard_cost: Array
    """By site: the yearly cost of a unit of hazard rate."""
    variant: Index
    """By site, unit and variant; -1 in the padding. A unit that is all padding costs and risks nothing."""
    barrier: Array
    """Likewise: infinite for padding that must not be picked."""
    capital: Array
    cost: Array
    row_site: Index
    row_variants: Index
    row_capital: Array
    row_cost: Array
    hazard: Array
    """By row, unit and variant."""

    def keeping(self, rows: Index) -> "Block":
        names = ("row_site", "row_variants", "row_capital", "row_cost", "hazard")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def hazard_of(self, rows: Index, picks: Index) -> Array:
        return np.asarray(self.hazard[rows[:, None], np.arange(picks.shape[1]), picks].sum(axis=1))

    def columns(self, rows: Index, picks: Index) -> Columns:
        """The site plans of these rows, with this variant of each unit."""
        site = self.row_site[rows]
        at = site[:, None], np.arange(picks.shape[1]), picks
        variants = np.full((len(rows), self.width), -1, np.int32)
        own = np.hstack([self.row_variants[rows], self.variant[at]])[:, : self.width]
        variants[:, : own.shape[1]] = own
        cost = self.row_cost[rows] + self.cost[at].sum(axis=1) + self.hazard_cost[site] * self.hazard_of(rows, picks)
        return Columns(self.sites[site], self.row_capital[rows] + self.capital[at].sum(axis=1), cost, variants)


class Packer:
    def __init__(self, network: Network, variants: Variants) -> None:
        self.network, self.variants = network, variants
        self.sizes = np.bincount(variants.placement, minlength=len(network.placements))
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.units = np.add.reduceat((~network.in_crew).astype(int), network.first[:-1])
        self.longest = np.maximum(np.maximum.reduceat(self.sizes * ~network.in_crew, network.first[:-1]), 1)

    def blocks(self, sites: Index, limit: Array, finish: Callable[[Block], T]) -> list[T]:
        """The sites in blocks of bounded size, without the rows that others beat. `finish` takes each as it is made."""
        network = self.network
        rows = np.where(network.crew_members >= 0, self.sizes[network.crew_members], 1).prod(axis=1, dtype=float)
        cells = rows * (self.units * self.longest + 1)
        shapes = defaultdict(list)
        for s in sites.tolist():
            rough = int(self.units[s] // 8).bit_length(), int(self.longest[s] // 8).bit_length()
            shapes[network.crew_of[s], rough].append(s)
        parts = [alike[chunk] for alike in map(np.array, shapes.values()) for chunk in batches(cells[alike], _BATCH)]
        return in_threads(lambda part: finish(self.block(part, limit, thin=True)), parts, cells[sites].sum() > _BATCH)

    def block(self, sites: Index, limit: Array, thin: bool) -> Block:
        network, variants = self.network, self.variants
        variant = self._padded(sites)
        present = variant >= 0
        # Padding repeats the unit's first variant, so that it never looks like the safest.
        filled = np.where(present, variant, variant[:, :, :1])

        def by_unit(values: Array) -> Array:
            return np.where(filled >= 0, values[filled], 0.0)

        crew = int(network.crew_of[sites[0]])
        table = network.crews[crew] if crew >= 0 else ()
        row_site, roles = self._rows(sites, table, network.crew_members[sites, : network.crew_size(crew)])
        capital, cost = variants.capital[roles].sum(axis=1), variants.cost[roles].sum(axis=1)
        hazard = by_unit(variants.technical_hazard[:, 0])
        if table:
            kinds = range(variants.handovers.shape[1])
            stays = np.stack([by_unit(variants.repair_hours[:, k, 0]) for k in kinds], axis=1)
            hours, which = distinct(stays.reshape(len(sites), -1))
            q = np.empty((len(row_site), hours.shape[1]))
            for part in batches(np.full(len(q), hours.shape[1]), _CACHED):
                crew_figures = variants.danger_rate, variants.missed_share
                rates, missed = ([values[role, 0] for role in roles[part].T] for values in crew_figures)
                q[part] = crew_failure(table, rates, missed, np.ascontiguousarray(hours[row_site[part]].T)).T
            if thin:
                keep = undominated(row_site, capital, cost, q)
                row_site, roles, capital, cost, q = row_site[keep], roles[keep], capital[keep], cost[keep], q[keep]
            # Each site's hazards are one product: its rows' q for each stay, times the handovers that last so long.
            handovers = np.zeros((len(sites), hours.shape[1], variant[0].size))
            cell = np.arange(len(sites))[:, None], np.arange(variant[0].size)
            for k, stay in enumerate(which.reshape(len(sites), len(kinds), -1).transpose(1, 0, 2)):
                handovers[cell[0], stay, cell[1]] += by_unit(variants.handovers[:, k, 0]).reshape(len(sites), -1)
            technical, hazard = hazard, np.empty((len(row_site), *variant.shape[1:]))
            edges = np.searchsorted(row_site, np.arange(len(sites) + 1)).tolist()
            for s, (low, high) in enumerate(pairwise(edges)):
                hazard[low:high] = product(q[low:high], handovers[s]).reshape(-1, *variant.shape[1:]) + technical[s]
        barrier = np.where(present | (np.arange(variant.shape[2]) == 0), 0.0, np.inf)
        return Block(
            sites=sites,
            table=table,
            width=int(np.diff(network.first).max()),
            limit=limit[sites],
            hazard_cost=accident_loss(1.0, network.terms_at(sites))[:, 0],
            variant=variant,
            barrier=barrier,
            capital=by_unit(variants.capital),
            cost=by_unit(variants.cost),
            row_site=row_site,
            row_variants=roles,
            row_capital=capital,
            row_cost=cost,
            hazard=hazard,
        )

    def _padded(self, sites: Index) -> Index:
        network = self.network
        site, place = spread(np.diff(network.first)[sites])
        placements = network.first[sites][site] + place
        placements = placements[~network.in_crew[placements]]
        site, unit = spread(self.units[sites])
        owner, k = spread(self.sizes[placements])
        variant = np.full((len(sites), max(self.units[sites].max(), 1), self.longest[sites].max()), -1)
        variant[site[owner], unit[owner], k] = self.starts[placements[owner]] + k
        return variant

    def _rows(self, sites: Index, table: tuple[bool, ...], members: Index) -> tuple[Index, Index]:
        """Every crew variant. Roles that fail the crew alone count by their sum, and are thinned as they come."""
        variants = self.variants
        alone = [i for i in range(members.shape[1]) if table[1 << i]]
        order = alone + [i for i in range(members.shape[1]) if i not in alone]
        site = np.arange(len(sites))
        roles = np.zeros((len(sites), 0), np.intp)
        for done, i in enumerate(order, 1):
            counts = self.sizes[members[site, i]]
            cells = np.bincount(site, counts) * (self.units * self.longest + 1)[sites]
            if cells.max() > MOST_CELLS:
                raise self._too_many(int(sites[cells.argmax()]), cells.max())
            parent, k = spread(counts)
            site = site[parent]
            roles = np.column_stack([roles[parent], self.starts[members[site, i]] + k])
            if 1 < done <= len(alone):
                sums = (values[roles].sum(axis=1) for values in (variants.capital, variants.cost, variants.danger_rate))
                keep = undominated(site, *sums)
                site, roles = site[keep], roles[keep]
        return site, roles[:, np.argsort(order)] if order else roles

    def _too_many(self, site: int, cells: float) -> InputError:
        message = (
            f"its crew and equipment have {number(cells)} or more combinations of options, past the limit of "
            f"{MOST_CELLS:,}; drop choices with `without`, or offer fewer to the roles that back one another up"
        )
        return self.network.study.error([Problem(message, ("sites", self.network.sites[site].name))])
