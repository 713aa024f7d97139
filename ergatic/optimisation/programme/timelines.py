"""The best timelines of each site in a block, at given prices. A site's *timeline* is its variants in every year.

1. Bound each row in each year: its units take their best variants of that year, with a price on hazard where a limit
   binds.
2. List the chains of rows whose bounds add up to less than the ceiling.
3. For each such chain, list the chains of each unit that could still stay below it.
4. Join the units' chains a unit at a time, under the exact hazard limit of each year.

Whatever is passed over for want of room lowers the site's floor, so bounds stay true at any effort.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, first_least, front, least_along_last, least_few, spread, sums_after
from ergatic.optimisation.programme.blocks import TimelineBlock
from ergatic.optimisation.programme.lattice import Chains, CheapestChains, split_by_year
from ergatic.optimisation.search.hazard_prices import NOISE, HazardPrices, best_prices, least_within

_CELLS = 1_000_000
_MOST_JOINED = 2_000_000
_MANY_ROWS = 200
_SAMPLE_STEP = 37
# Multiples of the prices on hazard. The others catch partial timelines that are far too safe, or too risky.
_PRICES = np.array([1.0, 0.0, 0.5, 2.0, 5.0])


class Effort(NamedTuple):
    """The most that is kept of each."""

    row_chains: int
    unit_chains: int
    partial: int
    quick: bool = False
    """Try only the best timing of each last row."""


class TimelineRequest(NamedTuple):
    """Arrays by site are for the block's sites."""

    values: Array
    """By year and variant, at the prices, but for hazard."""
    hazard_value: Array
    """By year and site: what a unit of hazard adds to the value."""
    hazard_cap_price: Array
    """By site: the part of that in the last year which is the price of caps."""
    marks: Array
    """By year and variant: numbers whose sums differ for timelines that use or need different things."""
    limit: Array
    """By year and site, as is the next."""
    least_chance: Array
    ceiling: Array
    every: bool
    """List every unbeaten timeline below the ceiling. Otherwise only each site's best is sure to be among them."""
    weights: Array
    effort: Effort


@dataclass
class Hints:
    """What earlier listings of a block have shown. By year and site."""

    rows: Index
    hazard_price: Array
    watched: Mask
    """Whether the limit has been seen to bind. In other years it is checked only at the end."""


class Timelines(NamedTuple):
    site: Index
    """Within the block."""
    value: Array
    hazard: Array
    """By timeline and year, as are the next two."""
    rows: Index
    hazard_price: Array
    variants: Index
    """By timeline, year and placement, in any order."""

    def take(self, which: Index) -> "Timelines":
        return Timelines._make(column[which] for column in self)


def list_timelines(block: TimelineBlock, request: TimelineRequest, hints: Hints) -> tuple[Timelines, Array]:
    """With each site's floor. Limits that are not watched may be broken, unless `every` timeline is asked for."""
    row_values = np.zeros((len(request.values), *block.row_variants.shape[:2]))
    for own in np.moveaxis(block.row_variants, 2, 0):
        row_values += request.values.take(own, axis=1)
    if block.row_chance is not None:
        np.putmask(row_values, block.row_chance < request.least_chance[:, :, None], np.inf)
    sweep, prices = _bound_rows(block, request, hints, row_values)
    chains = sweep.chains(request.ceiling, request.effort.row_chains, np.full(len(block.sites), request.effort.quick))
    floor, found = chains.floor, []
    step = max(_CELLS // (block.variant[0].size * len(request.values)), 1)
    for start in range(0, max(len(chains.owner), 1), step):
        site, rows = chains.owner[start : start + step], chains.nodes[start : start + step]
        at = np.arange(len(request.values)), site[:, None], rows
        found.append(_Joining(block, request, hints, site, rows, row_values[at].sum(axis=1), prices[at], floor).run())
    return Timelines._make(np.concatenate(columns) for columns in zip(*found, strict=True)), floor


def _bound_rows(
    block: TimelineBlock, request: TimelineRequest, hints: Hints, row_values: Array
) -> tuple[CheapestChains, Array]:
    """Step 1. The bounds, ready for step 2, and the price on hazard by year, site and row."""
    years, everyone = len(request.values), np.arange(len(block.sites))
    units = request.values[:, block.variant]
    if years > 1:
        risk = (request.hazard_value + hints.hazard_price)[:, :, None, None] * block.hazards(everyone, hints.rows.T)
        split = split_by_year(block.unit_lattice(everyone), (units + risk).reshape(years, -1), request.weights)
        units = split.reshape(units.shape) - risk
    bounds, prices, hazards = np.empty_like(row_values), np.zeros_like(row_values), {}
    for year in range(years):
        if (age := block.age(year)) not in hazards:
            hazards[age] = block.all_hazards(year)
        row_values_here = row_values[year] + request.hazard_value[year][:, None] * block.row_hazard[age]
        bounds[year] = row_values_here + _least(units[year], hazards[age], request.hazard_value[year])
        if block.row_chance is not None:
            bounds[year][block.row_hazard[age] > request.limit[year][:, None]] = np.inf
    sweep = None
    for year in np.flatnonzero(hints.watched.any(axis=1)).tolist() if block.row_chance is None else ():
        if year == years - 1:
            sweep = CheapestChains(block.row_lattice, bounds.reshape(years, -1))
            others = sweep.earlier.reshape(bounds[year].shape)
        else:
            others = np.broadcast_to(np.delete(bounds, year, 0).min(axis=2).sum(axis=0)[:, None], bounds[year].shape)
        wanted = (bounds[year] + others < request.ceiling[:, None]) & hints.watched[year][:, None]
        hazard, rest = hazards[block.age(year)], row_values[year] + others
        if np.count_nonzero(wanted) > _MANY_ROWS * len(wanted):
            screen, price, enough = _screened(request, year, wanted, units[year], hazard, rest)
            bounds[year][wanted] = np.maximum(bounds[year][wanted], screen[wanted] - others[wanted])
            prices[year], wanted = wanted * price[:, None], wanted & (screen <= enough[:, None])
        site, row = np.nonzero(wanted)
        priced = _price_hazard(request, year, site, row, units[year], hazard, rest)
        bounds[year, site, row] = np.maximum(bounds[year, site, row], priced.bound - others[site, row])
        prices[year, site, row] = priced.price
    return sweep or CheapestChains(block.row_lattice, bounds.reshape(years, -1)), prices


def _least(units: Array, hazards: Array, price: Array) -> Array:
    """By site and row: the sum over the units of their least values."""
    if not (price > 0).all():
        return np.asarray((hazards * price[:, None, None, None] + units[..., None]).min(axis=2).sum(axis=1))
    # In units of hazard, and a variant at a time, which keeps the work in the cache.
    offsets = (units / price[:, None, None])[..., None]
    least, values = hazards[:, :, 0] + offsets[:, :, 0], np.empty_like(hazards[:, :, 0])
    for k in range(1, hazards.shape[2]):
        np.minimum(least, np.add(hazards[:, :, k], offsets[:, :, k], out=values), out=least)
    return np.asarray(least.sum(axis=1) * price[:, None])


def _screened(
    request: TimelineRequest, year: int, wanted: Mask, units: Array, hazards: Array, rest: Array
) -> tuple[Array, Array, Array]:
    """A bound for every row at one price for its site, that of the best in a sample. Also that price, and the bound
    above which a row needs no price of its own."""
    site, row = (each[::_SAMPLE_STEP] for each in np.nonzero(wanted))
    sample = _price_hazard(request, year, site, row, units, hazards, rest)
    best, limit = first_least(site, sample.bound), request.limit[year]
    price, enough = np.zeros(len(wanted)), request.ceiling.copy()
    price[site[best]] = sample.price[best]
    if request.effort.quick:
        np.minimum.at(enough, site, sample.feasible_value)
    least = _least(units, hazards, request.hazard_value[year] + price) - ((1 + NOISE) * price * limit)[:, None]
    return rest + least, price, enough


def _price_hazard(
    request: TimelineRequest, year: int, site: Index, row: Index, units: Array, all_hazards: Array, rest: Array
) -> HazardPrices:
    hazards, enough = all_hazards[site, :, :, row], request.ceiling.copy()
    barrier, hazard_value = np.where(np.isinf(units), np.inf, 0.0), request.hazard_value[year]

    def minima(some: Index, price: Array) -> tuple[Array, Array]:
        s, hazard = site[some], hazards[some]
        if np.isinf(price).all():
            picks = (hazard + barrier[s]).argmin(axis=2)
        else:
            picks = (units[s] + (hazard_value[s] + price)[:, None, None] * hazard).argmin(axis=2)
        unit = np.arange(picks.shape[1])
        total = hazard[np.arange(len(some))[:, None], unit, picks].sum(axis=1)
        return rest[s, row[some]] + units[s[:, None], unit, picks].sum(axis=1) + hazard_value[s] * total, total

    def below_ceiling(some: Index, found: HazardPrices) -> Mask:
        if request.effort.quick:
            np.minimum.at(enough, site[some], found.feasible_value[some])
        return np.asarray(found.bound[some] <= enough[site[some]])

    limit = request.limit[year][site]
    priced = best_prices(minima, limit, below_ceiling)
    top = np.minimum(enough[site], priced.feasible_value)
    if len(at := np.flatnonzero((priced.bound < top) & (priced.price > 0))):
        values, so_far = units[site[at]] + hazard_value[site[at], None, None] * hazards[at], rest[site[at], row[at]]
        exact = least_within(values, hazards[at], limit[at], priced.price[at], top[at] - so_far) + so_far
        priced.bound[at] = np.maximum(priced.bound[at], exact)
    return priced


class _Unfinished(NamedTuple):
    """Timelines whose first few units are chosen."""

    chain: Index
    value: Array
    hazard: Array
    mark: Array
    bound: Array
    parent: Index
    own: Index
    """The chain of its last unit."""

    def take(self, which: Index) -> "_Unfinished":
        return _Unfinished._make(column[which] for column in self)


class _Joining:
    """Steps 3 and 4, for some chains of rows. It lowers `floor` in place."""

    def __init__(
        self,
        block: TimelineBlock,
        request: TimelineRequest,
        hints: Hints,
        site: Index,
        rows: Index,
        row_value: Array,
        price: Array,
        floor: Array,
    ) -> None:
        self.block, self.request, self.site, self.rows, self.price, self.floor = (
            block,
            request,
            site,
            rows,
            price,
            floor,
        )
        self.years, self.units = rows.shape[1], block.variant.shape[1]
        ages = [block.age(year) for year in range(self.years)]
        self.row_hazard = block.row_hazard[ages, site[:, None], rows]
        self.row_value = row_value + (request.hazard_value.T[site] * self.row_hazard).sum(axis=1)
        self.watched = hints.watched.T[site] | request.every
        self.limit = np.where(self.watched, request.limit.T[site], np.inf)
        self.limit_price = (1 + NOISE) * (price * np.where(price > 0, self.limit, 0.0)).sum(axis=1)
        self.top = request.ceiling[site]

    def run(self) -> Timelines:
        if len(self.site):
            self._list_unit_chains()
        else:
            self.chains = Chains(self.site, self.rows, self.row_value, self.row_value)
        alive = np.flatnonzero(self.counts.all(axis=1)) if len(self.site) else self.site
        zero = np.zeros(len(alive))
        plans = _Unfinished(alive, self.row_value[alive], self.row_hazard[alive], zero, zero, alive, alive)
        trail = []
        for unit in range(self.units) if len(alive) else ():
            plans = self._most_promising(self._unbeaten(self._extended(plans, unit)), unit)
            trail.append((plans.parent, plans.own))
        state: Index = np.flatnonzero((plans.hazard <= self.limit[plans.chain]).all(axis=1))
        plans = plans.take(state)
        site = self.site[plans.chain]
        variants = np.empty((len(state), self.years, self.units), np.intp)
        for unit, (parent, own) in reversed(list(enumerate(trail))):
            variants[:, :, unit] = self.block.variant[site[:, None], unit, self.chains.nodes[own[state]]]
            state = parent[state]
        rows = self.rows[plans.chain]
        variants = np.concatenate([self.block.row_variants[site[:, None], rows], variants], axis=2)
        return Timelines(site, plans.value, plans.hazard, rows, self.price[plans.chain], variants)

    def _list_unit_chains(self) -> None:
        """Step 3. Where only the last year's hazard is watched, the best timing of each last variant beats the rest."""
        block, request, site, year = self.block, self.request, self.site, np.arange(self.years)
        hazards = block.hazards(site, self.rows)
        values = request.values[:, block.variant][:, site]
        values += (request.hazard_value[:, site] + self.price.T)[:, :, None, None] * hazards
        sweep = CheapestChains(block.unit_lattice(site), values.reshape(self.years, -1))
        least = sweep.least().reshape(-1, self.units)
        bound = self.row_value + least.sum(axis=1) - self.limit_price
        with np.errstate(invalid="ignore"):
            ceiling = np.where((bound < self.top)[:, None], least + (self.top - bound)[:, None], -np.inf)
            best_timing = np.repeat(~self.watched[:, :-1].any(axis=1), self.units)
            self.chains = chains = sweep.chains(ceiling.ravel(), request.effort.unit_chains, best_timing, False)
            passed_over = np.where(np.isfinite(least), chains.floor.reshape(least.shape) - least, np.inf)
        np.minimum.at(self.floor, site, bound + passed_over.min(axis=1))
        chain, unit = np.divmod(chains.owner, self.units)
        self.hazard = hazards[year, chain[:, None], unit[:, None], chains.nodes]
        risk = (self.hazard * self.price[chain]).sum(axis=1)
        self.value = chains.value - risk
        self.mark = request.marks[year, block.variant[site[chain, None], unit[:, None], chains.nodes]].sum(axis=1)
        self.counts = np.bincount(chains.owner, minlength=least.size).reshape(least.shape)
        self.starts = (np.cumsum(self.counts) - self.counts.ravel()).reshape(least.shape)

        def by_unit(reduce: np.ufunc, figures: Array) -> Array:
            found = np.zeros((*least.shape, figures.shape[1]))
            if len(figures):
                found[self.counts > 0] = reduce.reduceat(figures, self.starts[self.counts > 0])
            return found

        self.room = (1 + NOISE) * self.limit[:, None] - sums_after(by_unit(np.minimum, self.hazard), 1)
        self.rests = sums_after(by_unit(np.minimum, self.value[:, None] + risk[:, None] * _PRICES), 1)
        self.binds = self.row_hazard + by_unit(np.maximum, self.hazard).sum(axis=1) > self.limit

    def _extended(self, plans: _Unfinished, unit: int) -> _Unfinished:
        """Each timeline with each chain of one more unit, where that can still meet the limits and the ceiling."""
        parent, place = spread(self.counts[plans.chain, unit])
        chain = plans.chain[parent]
        own = self.starts[chain, unit] + place
        value, hazard = plans.value[parent] + self.value[own], plans.hazard[parent] + self.hazard[own]
        risk = np.einsum("ny,ny->n", hazard, self.price[chain]) - self.limit_price[chain]
        bound = value - least_along_last(-risk[:, None] * _PRICES - self.rests[chain, unit])
        keep = np.flatnonzero((bound < self.top[chain]) & (hazard <= self.room[chain, unit]).all(axis=1))
        return _Unfinished(chain, value, hazard, plans.mark[parent] + self.mark[own], bound, parent, own).take(keep)

    def _unbeaten(self, plans: _Unfinished) -> _Unfinished:
        """Of timelines that use the same and risk the same in earlier years, the cheapest for each last hazard."""
        if len(plans.chain) <= 2 * len(self.site):
            return plans
        binding = plans.hazard * self.binds[plans.chain]
        earlier = binding[:, :-1] @ np.sqrt(np.arange(2.0, self.years + 1))
        if not self.request.every:
            return plans.take(front(plans.value, binding[:, -1], plans.chain, earlier))
        cost = plans.value - self.request.hazard_cap_price[self.site[plans.chain]] * plans.hazard[:, -1]
        return plans.take(front(cost, plans.hazard[:, -1], plans.chain, earlier, plans.mark))

    def _most_promising(self, plans: _Unfinished, unit: int) -> _Unfinished:
        most, site = self.request.effort.partial, self.site[plans.chain]
        if unit + 1 < self.units and (growth := self.counts[plans.chain, unit + 1].sum() / _MOST_JOINED) > 1:
            most = min(most, max(int(np.bincount(site).max() / growth), 1))
        if len(site) <= most or np.bincount(site).max() <= most:
            return plans
        kept = least_few(site, plans.bound, most)
        np.minimum.at(self.floor, site[~kept], plans.bound[~kept])
        return plans.take(np.flatnonzero(kept))
