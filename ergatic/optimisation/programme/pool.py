"""The timelines that are known, and what each listing of them has proven. Both serve any amounts of the limits."""

import math
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.network.horizon import Selection
from ergatic.optimisation.programme.catalogue import NOTHING
from ergatic.optimisation.programme.sites import Prices, SiteTimelines, TimelineColumns, pooled
from ergatic.optimisation.programme.timelines import Effort


class Proof(NamedTuple):
    prices: Prices
    bound: float
    """On the sum of the sites' least values."""
    found: float
    """That sum, over the timelines that were found."""
    reached: float = 0.0
    """How far above `bound` any plan lies that has a timeline which was not listed."""


class TimelinePool:
    def __init__(self, sites: SiteTimelines) -> None:
        self.sites = sites.for_one_search()
        self.count, self.years = len(sites.network.sites), sites.horizon.length
        self.columns = sites.seeds
        self.shared = self._shared_columns()
        cheapest = self.minima(sites.free)
        self.proofs = [Proof(sites.free, float(np.minimum(sites.floor, cheapest).sum()), float(cheapest.sum()))]
        self.plans: list[TimelineColumns] = []
        limits, starts = sites.shared, sites.catalogue.starts[:-1]
        largest = np.maximum.reduceat(sites.amounts[:-2], starts).sum(axis=0) + limits.shared_amounts.sum(axis=0)
        hazards = np.minimum(sites.limit, sites.most_hazard)
        self.sizes = (largest + hazards[-1] @ limits.hazard_sites)[limits.measure_of]
        """The most that could be used of each limit."""
        self.sizes[self.sizes == 0] = 1.0
        dearest = np.maximum.reduceat(sites.cost[:, :-2], starts, axis=1).sum() + (sites.hazard_cost * hazards).sum()
        self.dearest = 1.01 * float(dearest + self.shared.cost.sum()) + 1e-200
        """No plan costs so much, so a bound above it proves that there is none."""

    def allowed(self, first: Index, last: Index) -> TimelineColumns:
        """Where each shared cost is paid from its `first` year to its `last`."""
        own = self.columns.take(np.flatnonzero((self.columns.needs >= first).all(axis=1)))
        shared = self.shared.take(np.flatnonzero(self._within(first, last)))
        return TimelineColumns._make(np.concatenate(both) for both in zip(own, shared, strict=True))

    def shared_value(self, prices: Prices, first: Index, last: Index) -> float:
        """The least that the shared costs add."""
        values = np.where(self._within(first, last), self.shared.values(prices), np.inf)
        return float(values.reshape(-1, self.years + 1).min(axis=1).sum())

    def listing(self, prices: Prices, slack: float, effort: Effort, clock: Clock) -> Proof:
        """Add the timelines that beat the pool's at these prices, or come within `slack` of them."""
        best = self.minima(prices)
        if np.isinf(best).any():
            columns, edge = self.sites.any_timelines(prices, np.isinf(best), clock)
            self.columns = pooled(self.columns, columns)
            if np.isinf(best := self.minima(prices)).any():
                return Proof(prices, math.inf if (edge == np.inf).any() else -math.inf, math.inf)
        columns, edge = self.sites.listing(prices, best, slack, effort, clock)
        self.columns = pooled(self.columns, columns)
        best = self.minima(prices)
        reached = max(float((edge - best).min()), 0.0)
        self.proofs.append(Proof(prices, float(np.minimum(best, edge).sum()), float(best.sum()), reached))
        return self.proofs[-1]

    def paid_in(self, plan: TimelineColumns) -> Index:
        return np.asarray(plan.needs[self.count :].min(axis=0, initial=self.years))

    def needed_in(self, plan: TimelineColumns) -> Index:
        return np.asarray(plan.needs[: self.count].min(axis=0))

    def selection(self, plan: TimelineColumns) -> Selection:
        return self.sites.selection(plan.variants[: self.count], self.paid_in(plan))

    def tidied(self, plan: TimelineColumns) -> TimelineColumns:
        """The same without the shared costs that no site needs."""
        years = np.where(self.needed_in(plan) < self.years, self.paid_in(plan), self.years)
        shared = self.shared.take(np.flatnonzero(self._within(years, years)))
        return TimelineColumns._make(np.concatenate([a[: self.count], b]) for a, b in zip(plan, shared, strict=True))

    def minima(self, prices: Prices) -> Array:
        """Each site's least value."""
        columns, least = self.columns, np.full(self.count, np.inf)
        own = np.flatnonzero((columns.needs >= prices.shared_from).all(axis=1))
        np.minimum.at(least, columns.owner[own], columns.values(prices)[own])
        return least

    def _within(self, first: Index, last: Index) -> Mask:
        year = np.arange(self.years + 1)
        return np.asarray((year >= first[:, None]) & (year <= last[:, None])).ravel()

    def _shared_columns(self) -> TimelineColumns:
        """One for each shared cost and each year in which it could be paid, or never."""
        horizon, shared = self.sites.horizon, self.sites.shared
        k, year = (a.ravel() for a in np.indices((len(horizon.shared.capital), self.years + 1)))
        paid = np.arange(self.years) >= year[:, None]
        cost = (horizon.shared.annuity + horizon.shared.yearly)[k] * (paid @ horizon.weights)
        needs = np.where(np.arange(len(horizon.shared.capital)) == k[:, None], year[:, None], self.years)
        usage = shared.usage(paid[:, :, None] * shared.shared_amounts[k, None])
        variants = np.full((len(k), self.years, self.sites.width), NOTHING, np.int32)
        return TimelineColumns(self.count + k, cost, usage, needs, variants)
