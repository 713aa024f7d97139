"""The sites of a network under their limits, ready to be asked for their best plans at any price of capital."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Final

import numpy as np

from ergatic.errors import InputError
from ergatic.formatting import number, percent
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, first_least
from ergatic.optimisation.evaluation import TOLERANCE
from ergatic.optimisation.network import Network
from ergatic.optimisation.results import Reason
from ergatic.optimisation.search.blocks import Block, Columns, Packer, Weights, pooled
from ergatic.optimisation.search.sampled import SampledSite
from ergatic.optimisation.search.site_plans import NOISE, Listing, Request, list_plans
from ergatic.optimisation.variants import Limits, Variants

LEAST_COST: Final = Weights(1.0, 0.0)
LEAST_CAPITAL: Final = Weights(0.0, 1.0)

# Just inside the tolerance, so that adding the same terms in another order cannot cross it.
_LEEWAY = (1 + TOLERANCE) * (1 - 10 * NOISE)
_FIRST_PLAN_SECONDS = 60.0


class Problem:
    """A site that cannot meet its limit adds to `reasons` and is held to the least hazard that it can reach."""

    def __init__(self, network: Network, variants: Variants, limits: Limits, reasons: Sequence[Reason] = ()) -> None:
        self.network, self.variants, self.limits = network, variants, limits
        self.reasons = list(reasons)
        self._listers: list[tuple[Index, Callable[[Request], Listing]]] = []
        self._seeds: list[Columns] = []
        self._remembered: dict[Weights, Listing] = {}
        packer = Packer(network, variants)
        limit = limits.hazard_rate[:, 0] * _LEEWAY
        sampled = self._moved_by_draws()
        for block in packer.blocks(np.flatnonzero(~sampled), limit):
            self._add(block)
        for site in np.flatnonzero(sampled):
            self._add_sampled(packer.block(np.array([site]), limit, thin=False))
        self.reasons.sort(key=lambda reason: (reason["site"] or "", reason["role"] or ""))
        self.seeds = pooled(*self._seeds)
        """A plan for each site that meets its limit."""
        capitals = np.unique(variants.capital)
        whole = (capitals % 1 == 0).all() and capitals[-1] < 2**53
        self._step = float(np.gcd.reduce(capitals.astype(np.int64))) if whole else 0.0

    def spendable(self, budget: float) -> float:
        """The most of a budget that any plan could spend, where all prices are multiples of one sum."""
        return budget * _LEEWAY // self._step * self._step if self._step and budget < math.inf else budget * _LEEWAY

    def list_plans(self, request: Request) -> Listing:
        floor = np.empty(len(self.network.sites))
        found = []
        for sites, lister in self._listers:
            columns, floor[sites] = lister(request)
            found.append(columns)
        return Listing(pooled(*found), floor)

    def best_plans(self, weights: Weights, deadline: float) -> Listing:
        """Each site's minimum. It depends on no earlier question, so it is remembered for later ones."""
        if weights not in self._remembered:
            seeds = self.seeds
            values = weights.value(seeds.cost, seeds.capital)
            listing = self.list_plans(Request(weights, values[first_least(seeds.site, values)], 0.0, deadline))
            if time.monotonic() > deadline:
                return listing
            self._remembered[weights] = listing
        return self._remembered[weights]

    def picks(self, plan: Columns) -> Index:
        chosen = plan.variants[plan.variants >= 0]
        picks = self.network.no_picks()
        picks[self.variants.placement[chosen]] = self.variants.picks[chosen]
        return picks

    def _moved_by_draws(self) -> Mask:
        moved = np.asarray(np.ptp(self.limits.hazard_rate, axis=1) > 0)
        for column in self.variants[4:] if self.network.draws > 1 else ():
            moved[self.network.site_of[self.variants.placement[np.ptp(column, axis=1) > 0]]] = True
        return moved

    def _add(self, block: Block) -> None:
        least, safest = _safest(block)
        for s in np.flatnonzero(least[safest] > block.limit):
            self.reasons.append(self._unreachable(int(block.sites[s]), float(least[safest[s]])))
        block = replace(block, limit=np.where(least[safest] > block.limit, least[safest] * _LEEWAY, block.limit))
        self._seeds.append(block.columns(safest, block.hazard[safest].argmin(axis=2)))
        block = block.keeping(np.flatnonzero(least <= block.limit[block.row_site]))
        self._listers.append((block.sites, partial(list_plans, block)))

    def _add_sampled(self, block: Block) -> None:
        least, safest = _safest(block)
        if least[safest[0]] > block.limit[0]:
            self._add(block)
            return
        s = int(block.sites[0])
        block = block.keeping(np.flatnonzero(least <= block.limit[0]))
        site = SampledSite(block, self.variants, self.limits.hazard_rate[s] * _LEEWAY, self.limits.need)
        least, safest = _safest(block)
        picks = block.hazard[safest].argmin(axis=2)
        chance = site.chance(int(safest[0]), picks[0])
        seed = block.columns(safest, picks)
        if round(chance * (self.network.draws - 1)) < self.limits.need:
            unknown = np.full(len(self.network.sites), np.inf)
            seed, floor = site.list_plans(Request(LEAST_COST, unknown, 0.0, time.monotonic() + _FIRST_PLAN_SECONDS))
            if not len(seed.site) and np.isfinite(floor[0]):
                raise InputError(
                    f"in {_FIRST_PLAN_SECONDS:g} s no plan of {self.network.sites[s].name} was found that meets its "
                    "hazard limit with this confidence, nor was one ruled out; lower the confidence a little"
                )
        if len(seed.site):
            self._seeds.append(seed)
            self._listers.append((block.sites, site.list_plans))
            return
        name = self.network.sites[s].name
        message = f"even the safest plan of {name} meets its hazard limit with a chance of only {percent(chance)}"
        self.reasons.append(
            Reason(
                limit="confidence", site=name, role=None, required=self.limits.confidence, best=chance, message=message
            )
        )
        self._add(replace(block, limit=least[safest] * _LEEWAY))

    def _unreachable(self, s: int, best: float) -> Reason:
        site, limit = self.network.sites[s], float(self.limits.hazard_rate[s, 0])
        digits = next((n for n in range(3, 12) if number(best, n) != number(limit, n)), 12)
        source = " (today's, as the study gives none)" if site.hazard_limit is None else ""
        message = (
            f"{site.name} must keep its hazard rate to {number(limit, digits)} an hour{source}, "
            f"but reaches {number(best, digits)} at best"
        )
        return Reason(limit="hazard_rate", site=site.name, role=None, required=limit, best=best, message=message)


def _safest(block: Block) -> tuple[Array, Index]:
    """The least hazard of each row, and each site's row with the least of all."""
    least = block.hazard.min(axis=2).sum(axis=1)
    return least, first_least(block.row_site, least)
