"""The sites of a programme under their own limits, ready to be asked for their best timelines at any prices."""

import copy
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.site import accident_loss
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, first_least, least_few, runs, undominated
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.found import FEW_SITES
from ergatic.optimisation.network.evaluation import LEEWAY
from ergatic.optimisation.network.horizon import Selection
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits, NetworkLimits
from ergatic.optimisation.network.reasons import by_place, unlikely, unreachable
from ergatic.optimisation.programme.blocks import TimelineBlock, TimelinePacker, site_hazard
from ergatic.optimisation.programme.catalogue import NOTHING, Catalogue, with_padding
from ergatic.optimisation.programme.timelines import Effort, Hints, TimelineRequest, Timelines, list_timelines
from ergatic.optimisation.search.hazard_prices import NOISE
from ergatic.optimisation.threads import in_threads

QUICK: Final = Effort(row_chains=6, unit_chains=12, partial=60, quick=True)

_TRIES = 5
_KEPT = 3


class Prices(NamedTuple):
    """A timeline's *value* is its cost times `cost`, plus what it uses of each limit times that limit's price."""

    cost: float
    limits: Array
    shared_from: Index
    """For each shared cost, the first year in which options may need it."""
    safest: bool = False
    """Value nothing but hazard, and most so in the years when limits are due."""


class TimelineColumns(NamedTuple):
    """Timelines of single sites, each within its site's limits."""

    owner: Index
    cost: Array
    usage: Array
    needs: Index
    variants: Index

    def take(self, which: Index) -> "TimelineColumns":
        return TimelineColumns._make(column[which] for column in self)

    def values(self, prices: Prices) -> Array:
        return np.asarray(prices.cost * self.cost + self.usage @ prices.limits)


def pooled(*lists: TimelineColumns) -> TimelineColumns:
    """By owner. Of columns that use and need the same, only the cheapest."""
    whole = TimelineColumns._make(np.concatenate(columns) for columns in zip(*lists, strict=True))
    keys = *whole.usage.T, *whole.needs.T, whole.owner
    order = np.lexsort((whole.cost, *keys))
    return whole.take(order[runs(*(key[order] for key in keys))[0]])


def unbeaten(columns: TimelineColumns) -> TimelineColumns:
    """Without most of those that another of the same owner matches or beats in cost, use and need."""
    figures = np.column_stack([columns.usage, -columns.needs]).astype(float)
    figures /= np.maximum(np.abs(figures).max(axis=0, initial=0.0), 1e-200)
    return columns.take(undominated(columns.owner, figures.sum(axis=1), columns.cost, figures))


def thorough(sites: int) -> Effort:
    """Work is shared among the sites."""
    if sites > FEW_SITES:
        return Effort(row_chains=100, unit_chains=60, partial=300)
    return Effort(60_000 // sites, 2000 // sites, 200_000 // sites)


class SiteTimelines:
    """A site that cannot meet its limits adds to `reasons`, and is held to the least hazard that it can reach."""

    def __init__(
        self, network: Network, shared: NetworkLimits, catalogue: Catalogue, limits: Sequence[Limits], due: Index
    ) -> None:
        self.shared, self.catalogue, self.limits = shared, catalogue, limits
        self.network, self.horizon = network, horizon = network, shared.horizon
        self.blocks = list(TimelinePacker(network, catalogue, limits).blocks())
        self.width = max(block.row_variants.shape[2] + block.variant.shape[1] for block in self.blocks)
        self.amounts = with_padding(shared.amounts(catalogue.placement, catalogue.picks, np.maximum(catalogue.born, 0)))
        self.needs = with_padding(catalogue.needs & horizon.still_to_pay)
        self.cost = with_padding(np.column_stack([year.cost for year in catalogue.years]) * horizon.weights).T
        self.hazard_cost = horizon.weights[:, None] * accident_loss(1.0, network.terms)[:, 0]
        self.barred = with_padding((catalogue.pinned_out | catalogue.unfit).T, True).T
        self.limit = np.array([year.hazard_rate[:, 0] for year in limits]) * LEEWAY
        self.least_chance = np.full(self.limit.shape, (limits[0].need - 0.5) / max(network.draws - 1, 1))
        risks = (age.technical_hazard[:, 0] + age.handovers[:, :, 0].sum(axis=1) for age in catalogue.years)
        worst = np.array([np.maximum.reduceat(risk, catalogue.starts[:-1]) for risk in risks])
        self.most_hazard = np.add.reduceat(worst, network.first[:-1], axis=1)
        """By year and site: that of the riskiest variants, with a crew that always fails."""
        self.is_due = np.arange(horizon.length)[:, None] >= due
        self.aim = self.limit.copy()
        """A lower limit at the estimates, under which timelines tend to hold in enough of the draws."""
        self.hints = [self._no_hints(block) for block in self.blocks]
        counted = np.hstack([self.amounts, self.needs])
        mix = np.random.default_rng(0).uniform(1, 2, (horizon.length, counted.shape[1]))
        self.marks = (mix / np.maximum(counted.max(axis=0), 1e-200)) @ counted.T
        self.reasons = list(catalogue.reasons)
        self.free = Prices(1.0, np.zeros(len(shared.rows)), np.zeros(self.needs.shape[1], np.intp))
        self.seeds, self.floor = self._first_timelines()
        """Each site's cheapest timelines, and a bound on their costs."""
        self.reasons.sort(key=by_place)

    def for_one_search(self) -> "SiteTimelines":
        """Listings leave hints, so each search gets its own, and no answer depends on an earlier question."""
        own = copy.copy(self)
        own.hints, own.aim = copy.deepcopy(self.hints), self.aim.copy()
        return own

    def forget_prices(self) -> None:
        """Prices on hazard mislead a listing whose values are in other units."""
        for hints in self.hints:
            hints.hazard_price[:] = 0.0

    def listing(
        self, prices: Prices, best: Array, slack: float, effort: Effort, clock: Clock
    ) -> tuple[TimelineColumns, Array]:
        """Timelines that beat each site's `best` value; with a `slack`, all that come within it.

        Also each site's *edge*: whatever was not listed, and is not beaten by one that was, has no less value.
        """
        margin = NOISE * np.abs(np.where(np.isfinite(best), best, 0.0))
        ceiling = best + slack + margin if slack else best - margin
        edge = np.full(len(best), -np.inf)
        request = self._request(prices, ceiling, bool(slack), effort)

        def of_block(b: int) -> TimelineColumns | None:
            block = self.blocks[b]
            if clock.expired or (ceiling[block.sites] == -np.inf).all():
                return None
            timelines, floor = self._within_limits(block, self.hints[b], request)
            edge[block.sites] = np.minimum(floor, (best + slack)[block.sites])
            if not slack:
                np.minimum.at(edge, block.sites[timelines.site], timelines.value)
                timelines = timelines.take(np.flatnonzero(least_few(timelines.site, timelines.value, _KEPT)))
            columns = self._columns(block, timelines)
            return unbeaten(columns) if slack else columns

        found = in_threads(of_block, range(len(self.blocks)), len(self.blocks) > 8)
        return pooled(*[columns for columns in found if columns is not None] or [self.seeds]), edge

    def any_timelines(self, prices: Prices, wanted: Mask, clock: Clock) -> tuple[TimelineColumns, Array]:
        """For sites of which none is known yet. An infinite edge proves that there is none."""
        found, edge = [], np.full(len(wanted), -np.inf)
        for trial, effort in ((prices, QUICK), (prices._replace(safest=True), QUICK), (prices, thorough(wanted.sum()))):
            columns, reached = self.listing(trial, np.where(wanted, np.inf, -np.inf), 0.0, effort, clock)
            edge = np.where(wanted & ((trial is prices) | (reached == np.inf)), np.maximum(edge, reached), edge)
            found.append(columns)
            wanted = wanted & ~np.isin(np.arange(len(wanted)), columns.owner) & (edge < np.inf)
            if not wanted.any():
                break
        return pooled(*found), edge

    def selection(self, variants: Index, shared_in: Index) -> Selection:
        """From the variants of one column of each site, or of some."""
        picks = self.network.no_picks()
        bought_in = np.zeros_like(picks)
        for year in reversed(range(self.horizon.length)):
            own = variants[:, year][variants[:, year] >= 0]
            placements, taken = self.catalogue.placement[own], self.catalogue.picks[own]
            picks[placements] = np.maximum(picks[placements], taken)
            bought_in[placements] = np.where(taken > 0, year, bought_in[placements])
        return Selection(picks, bought_in, shared_in)

    def _request(self, prices: Prices, ceiling: Array, every: bool, effort: Effort) -> TimelineRequest:
        shared = self.shared
        by_measure = (shared.weights * prices.limits) @ np.eye(len(shared.measures))[shared.measure_of]
        cap_price = by_measure @ shared.hazard_sites.T
        if prices.safest:
            values, hazard_value = np.zeros_like(self.cost), np.where(self.is_due, 1.0, 1e-3)
        else:
            values = prices.cost * self.cost + by_measure @ self.amounts.T
            hazard_value = prices.cost * self.hazard_cost + cap_price
        too_early = np.arange(len(values))[:, None] < (self.needs * prices.shared_from).max(axis=1, initial=0)
        values[self.barred | too_early] = np.inf
        limit, chance, weights = self.limit, self.least_chance, self.horizon.weights
        return TimelineRequest(
            values, hazard_value, cap_price[-1], self.marks, limit, chance, ceiling, every, weights, effort
        )

    def _within_limits(self, block: TimelineBlock, hints: Hints, whole: TimelineRequest) -> tuple[Timelines, Array]:
        """List again while a site's best timeline breaks a limit that was not watched, or fails in the draws."""
        sites = block.sites
        names = ("hazard_value", "hazard_cap_price", "limit", "least_chance", "ceiling")
        request = whole._replace(**{name: getattr(whole, name)[..., sites] for name in names})
        floor, limit, found = np.full(len(sites), -np.inf), request.limit, []
        for _ in range(_TRIES):
            timelines, reached = list_timelines(block, request, hints)
            best = first_least(timelines.site, timelines.value) if len(timelines.site) else timelines.site
            over = timelines.hazard > limit.T[timelines.site]
            bad = over.any(axis=1) | self._fail_in_draws(block, timelines)
            np.minimum.at(reached, timelines.site[bad], timelines.value[bad])
            # Beating another at the estimates is not beating it in the draws.
            doubtful = block.unchecked[timelines.site] & request.every
            np.minimum.at(reached, timelines.site[doubtful], timelines.value[doubtful])
            asked = (request.ceiling > -np.inf) & (request.limit == limit).all(axis=0)
            floor = np.where(asked, np.maximum(floor, reached), floor)
            found.append(timelines.take(np.flatnonzero(~bad)))
            site = timelines.site[best]
            hints.rows[:, site], hints.hazard_price[:, site] = timelines.rows[best].T, timelines.hazard_price[best].T
            hints.watched[:, site] |= over[best].T
            if not bad[best].any():
                break
            ceiling = np.where(np.isin(np.arange(len(sites)), site[bad[best]]), request.ceiling, -np.inf)
            request = request._replace(limit=self.aim[:, sites], ceiling=ceiling)
        merged = Timelines._make(np.concatenate(columns) for columns in zip(*found, strict=True))
        return merged.take(np.argsort(merged.site, kind="stable")), floor

    def _fail_in_draws(self, block: TimelineBlock, timelines: Timelines) -> Mask:
        """For sites too large to have been checked beforehand. Where the best fails, the site's aim is lowered."""
        fails = np.zeros(len(timelines.site), bool)
        for i in np.flatnonzero(block.unchecked):
            s, own = int(block.sites[i]), np.flatnonzero(timelines.site == i)
            own = own[np.argsort(timelines.value[own], kind="stable")]
            fails[own[QUICK.partial :]], own = True, own[: QUICK.partial]
            for year, limits in enumerate(self.limits) if len(own) else ():
                strain = self._strain(s, year, timelines.variants[own, year])
                met = limits.met(strain <= 1) | (self.least_chance[year, s] < 0)
                fails[own[~met]] = True
                if not met[0] and self.is_due[year, s] and not np.isnan(self.network.hazard_limit[s]):
                    worst = np.sort(strain[0, 1:])[limits.need - 1]
                    self.aim[year, s] = min(self.aim[year, s], 0.998 * timelines.hazard[own[0], year] / max(worst, 1))
        return fails

    def _strain(self, s: int, year: int, variants: Index) -> Array:
        """By timeline and draw: the site's hazard as a share of its limit."""
        own = np.sort(variants, axis=1)[:, -len(self.network.sites[s].placements) :]
        hazard = site_hazard(self.network, s, self.catalogue.years[year], list(own.T), slice(None))
        return np.asarray(hazard / np.maximum(self.limits[year].hazard_rate[s] * LEEWAY, 1e-200))

    def _columns(self, block: TimelineBlock, timelines: Timelines) -> TimelineColumns:
        site, years = block.sites[timelines.site], self.horizon.length
        variants = np.full((len(site), years, self.width), NOTHING, np.int32)
        variants[:, :, : timelines.variants.shape[2]] = timelines.variants
        cost = self.cost[np.arange(years)[:, None], timelines.variants].sum(axis=(1, 2))
        cost += (self.hazard_cost.T[site] * timelines.hazard).sum(axis=1)
        in_place = self.amounts[timelines.variants].sum(axis=2)
        in_place += timelines.hazard[:, :, None] * self.shared.hazard_sites[site, None]
        needs = years - self.needs[timelines.variants].any(axis=2).sum(axis=1)
        return TimelineColumns(site, cost, self.shared.usage(in_place), needs, variants)

    def _no_hints(self, block: TimelineBlock) -> Hints:
        watched = self.is_due[:, block.sites] & ~np.isnan(self.network.hazard_limit[block.sites])
        watched[-1] = True
        return Hints(np.zeros(watched.shape, np.intp), np.zeros(watched.shape), watched)

    def _first_timelines(self) -> tuple[TimelineColumns, Array]:
        everyone, forever = np.ones(len(self.network.sites), bool), Clock(np.inf)
        seeds, edge = self.any_timelines(self.free, everyone, forever)
        if (stuck := ~np.isin(np.arange(len(everyone)), seeds.owner)).any():
            for block in self.blocks:
                if stuck[block.sites].any():
                    self._ease(block, stuck[block.sites])
            more, eased = self.any_timelines(self.free, stuck, forever)
            seeds, edge = pooled(seeds, more), np.where(stuck, eased, edge)
        return seeds, edge

    def _ease(self, block: TimelineBlock, stuck: Mask) -> None:
        """Give these sites a reason, and the limits that their safest timelines meet."""
        sites, network = block.sites, self.network
        limit = self.limit[:, sites]
        self.limit[:, sites[stuck]], self.least_chance[:, sites[stuck]] = 1e200, -1.0
        for lift_role_limits in (False, True):
            self.aim[:, sites] = self.limit[:, sites]
            ceiling = np.where(np.isin(np.arange(len(network.sites)), sites[stuck]), np.inf, -np.inf)
            request = self._request(self.free._replace(safest=True), ceiling, False, QUICK)
            timelines, _ = self._within_limits(block, self._no_hints(block), request)
            if lift_role_limits or not len(lacking := np.setdiff1d(np.flatnonzero(stuck), timelines.site)):
                break
            own = np.flatnonzero(np.isin(network.site_of[self.catalogue.placement], sites[lacking]))
            self.barred[:, own] = self.catalogue.pinned_out[:, own]
            self.reasons += [unreachable(network, int(s), None, None) for s in sites[lacking]]
        for t in first_least(timelines.site, timelines.value):
            i, hazard = timelines.site[t], timelines.hazard[t]
            s = int(sites[i])
            self.limit[:, s] = self.aim[:, s] = np.maximum(limit[:, i], hazard * LEEWAY)
            if len(over := np.flatnonzero(hazard > limit[:, i])):
                stated, year = float(self.limits[over[0]].hazard_rate[s, 0]), self.horizon.named(over[0])
                self.reasons.append(unreachable(network, s, stated, float(hazard[over[0]]), year))
            elif network.draws > 1:
                chances = (
                    np.mean(self._strain(s, y, v[None])[0, 1:] <= 1) for y, v in enumerate(timelines.variants[t])
                )
                if (chance := float(min(chances))) < self.limits[0].confidence:
                    self.reasons.append(unlikely(network, s, self.limits[0].confidence, chance))
                    self.limit[-1, s] = self.aim[-1, s] = hazard[-1] * LEEWAY
