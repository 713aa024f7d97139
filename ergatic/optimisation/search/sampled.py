"""The best plans of one site whose hazard limit must hold in a stated share of the draws.

In each draw, a price on hazard bounds the value of any plan that meets the limit there. A plan must meet it in all but
a few draws, so a partial plan is dropped once more than those few rule it out. The search looks only at the draws in
which the site is worst off, and each whole plan is then checked against them all.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from ergatic.models.site import crew_failure
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, sums_after
from ergatic.optimisation.network.variants import Variants
from ergatic.optimisation.search.blocks import Block, pooled
from ergatic.optimisation.search.hazard_prices import NOISE
from ergatic.optimisation.search.site_plans import Listing, ListingRequest, Relaxation

_CELLS = 100_000


class SampledSite:
    """`block` holds the one site with all its rows. The first draw is the estimates, where the limit must hold."""

    def __init__(self, block: Block, variants: Variants, limit: Array, need: int) -> None:
        self.block, self.limit = block, limit
        self.spare = len(limit) - 1 - need
        self.variants = variants
        everything = np.arange(len(limit))
        typical = self.hazards(len(block.row_site) // 2, everything).mean(axis=1).sum(axis=0)
        strain = typical[1:] / np.maximum(limit[1:], 1e-200)
        self.hard = np.concatenate([[0], 1 + np.argsort(-strain, kind="stable")[: 3 * self.spare + 20]])
        self.everything = everything

    def hazards(self, row: int, draws: Index) -> Array:
        """By unit, variant and draw."""
        variants, variant = self.variants, self.block.variant[0]
        at = np.where(variant >= 0, variant, variant[:, :1])[:, :, None]
        hazard = variants.technical_hazard[at, draws]
        if self.block.table:
            roles = self.block.row_variants[row, :, None], draws
            rates, missed = list(variants.danger_rate[roles]), list(variants.missed_share[roles])
            for kind in range(variants.handovers.shape[1]):
                failure = crew_failure(self.block.table, rates, missed, variants.repair_hours[at, kind, draws])
                hazard += variants.handovers[at, kind, draws] * failure
        return np.asarray(hazard * (variant[:, :1, None] >= 0))

    def chance(self, row: int, picks: Index) -> float:
        hazard = self.hazards(row, self.everything)[np.arange(len(picks)), picks].sum(axis=0)
        return float(np.mean(hazard[1:] <= self.limit[1:]))

    def list_plans(self, request: ListingRequest) -> Listing:
        return _Search(self, request).run()


class _Search:
    def __init__(self, site: SampledSite, request: ListingRequest) -> None:
        self.site, self.request = site, request
        self.best = request.best[site.block.sites]
        self.relaxation = Relaxation(site.block, request.weights)
        self.limit = site.limit[site.hard] * (1 + NOISE)
        self.found = [site.block.columns(np.zeros(0, np.intp), np.zeros((0, site.block.hazard.shape[1]), np.intp))]
        self.price = 0.0
        self.floor = np.inf

    @property
    def ceiling(self) -> float:
        return float(self.request.ceiling(self.best)[0])

    def run(self) -> Listing:
        """Take rows by their bounds: first the bound at the estimates, then the one over the draws."""
        priced = self.relaxation.price_hazard(self.best, self.request, learn=False)
        queue = [(float(bound), row, -1.0) for row, bound in enumerate(priced.bound)]
        heapq.heapify(queue)
        while queue and queue[0][0] < self.ceiling:
            bound, row, price = heapq.heappop(queue)
            values = self.relaxation.values(np.array([row]), 0.0)[0]
            values[0] += self.relaxation.row_value[row]
            hazards = self.site.hazards(row, self.site.hard)
            if price < 0:
                tighter, price = self.bound(values, hazards)
                heapq.heappush(queue, (max(bound, tighter), row, price))
            else:
                self.descend(row, values, hazards, price)
            if self.request.clock.expired:
                self.floor = bound
                break
        return Listing(pooled(*self.found), np.array([self.floor]))

    def critical(self, by_draw: Array | Mask) -> Array:
        """The largest figure among the estimates and the draws, once the draws that may be missed are set aside."""
        rank = by_draw.shape[-1] - 2 - self.site.spare
        return np.asarray(np.maximum(by_draw[..., 0], np.partition(by_draw[..., 1:], rank, axis=-1)[..., rank]))

    def bound(self, values: Array, hazards: Array) -> tuple[float, float]:
        """A row's bound and its price on hazard, found by climbing from the last row's."""
        hopeless = hazards.min(axis=1).sum(axis=0) > self.limit
        if self.critical(hopeless):
            return np.inf, 0.0

        def at(price: float) -> float:
            by_draw = (values[:, :, None] + price * hazards).min(axis=1).sum(axis=0) - price * self.limit
            return float(self.critical(np.where(hopeless, np.inf, by_draw)))

        real = np.where(np.isfinite(values), values, values[:, :1])
        price = self.price or np.ptp(real, axis=1).sum() / max(np.ptp(hazards[:, :, 0], axis=1).sum(), 1e-200)
        bound = at(price)
        for factor in (1.6, 1 / 1.6):
            start = price
            while bound < self.ceiling and 1e-3 < price / (start or 1.0) < 1e3 and (up := at(price * factor)) > bound:
                price, bound = price * factor, up
            if price != start:
                break
        if bound <= values.min(axis=1).sum():
            return bound, 0.0
        self.price = price
        return bound, price

    def descend(self, row: int, values: Array, hazards: Array, price: float) -> None:
        """Depth first through the units, a batch of the most promising partial plans at a time."""
        units, size = values.shape
        room = self.limit - sums_after(hazards.min(axis=1), 0)
        rest = sums_after((values[:, :, None] + price * hazards).min(axis=1), 0) - price * self.limit
        plain_rest = sums_after(values.min(axis=1), 0)

        def children(picks: Index, value: Array, hazard: Array) -> Iterator[tuple[Index, Array, Array]]:
            u = picks.shape[1]
            parent, k = np.nonzero(value[:, None] + values[u] + plain_rest[u] < self.ceiling)
            value, hazard = value[parent] + values[u, k], hazard[parent] + hazards[u, k]
            by_draw = np.where(hazard <= room[u], value[:, None] + price * hazard + rest[u], np.inf)
            bound = np.maximum(self.critical(by_draw), value + plain_rest[u])
            order = np.argsort(bound, kind="stable")
            step = max(_CELLS // (size * len(self.limit)), 1)
            for start in range(0, len(order), step):
                batch = order[start : start + step]
                if not len(batch := batch[bound[batch] < self.ceiling]):
                    return
                yield np.column_stack([picks[parent[batch]], k[batch]]), value[batch], hazard[batch]

        everywhere = None
        stack = [children(np.zeros((1, 0), np.intp), np.zeros(1), np.zeros((1, len(self.limit))))]
        while stack and not self.request.clock.expired:
            if (batch := next(stack[-1], None)) is None:
                stack.pop()
            elif batch[0].shape[1] < units:
                stack.append(children(*batch))
            else:
                everywhere = self.site.hazards(row, self.site.everything) if everywhere is None else everywhere
                self.keep(row, batch[0], batch[1], everywhere)

    def keep(self, row: int, picks: Index, value: Array, hazards: Array) -> None:
        hazard = sum(hazards[u, picks[:, u]] for u in range(picks.shape[1]))
        fits = ~self.critical(hazard > self.site.limit).astype(bool)
        if fits.any():
            self.best = np.minimum(self.best, value[fits].min())
            self.found.append(self.site.block.columns(np.full(fits.sum(), row), picks[fits]))
