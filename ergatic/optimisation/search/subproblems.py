"""The sites of a network under their limits, ready to be asked for their best plans at any price of capital."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ergatic.errors import InputError
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, first_least, least_along_last, runs
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.network.evaluation import LEEWAY
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits
from ergatic.optimisation.network.reasons import by_place, unlikely, unreachable
from ergatic.optimisation.network.variants import Variants
from ergatic.optimisation.results import Reason
from ergatic.optimisation.search.blocks import Block, Columns, Packer, Weights, pooled
from ergatic.optimisation.search.sampled import SampledSite
from ergatic.optimisation.search.site_plans import ListingRequest, list_plans
from ergatic.optimisation.threads import in_threads

LEAST_COST: Final = Weights(1.0, 0.0)
LEAST_CAPITAL: Final = Weights(0.0, 1.0)

_FIRST_PLAN_SECONDS = 60.0
_ROWS_FOR_THREADS = 100_000
_FEW_PLANS = 1_000_000


class Survey(NamedTuple):
    """The listings of all sites at one price."""

    weights: Weights
    columns: Columns
    floor: Array
    """For each site: no plan was passed over whose value is below this."""
    row_bounds: list[NDArray[np.float32]]
    """For each block, rounded down."""


class _Screened(NamedTuple):
    block: Block
    """Without the rows that cannot meet their site's limit."""
    seeds: Columns
    reasons: list[Reason]


class Subproblems:
    """A site that cannot meet its limit adds to `reasons` and is held to the least hazard that it can reach."""

    def __init__(self, network: Network, variants: Variants, limits: Limits, reasons: Sequence[Reason] = ()) -> None:
        self.network, self.variants, self.limits = network, variants, limits
        self.reasons = list(reasons)
        self._blocks: list[Block] = []
        self._sampled: list[SampledSite] = []
        self._seeds: list[Columns] = []
        self._remembered: dict[Weights, Survey] = {}
        packer = Packer(network, variants)
        limit = limits.hazard_rate[:, 0] * LEEWAY
        sampled = network.moved_by_draws(limits.hazard_rate, variants.placement, variants.risks())
        for screened in packer.blocks(np.flatnonzero(~sampled), limit, self._screened):
            self._add(screened)
        for site in np.flatnonzero(sampled):
            self._add_sampled(packer.block(np.array([site]), limit, thin=False))
        self.reasons.sort(key=by_place)
        self.seeds = pooled(*self._seeds)
        """A plan for each site that meets its limit."""
        self.rows = sum(len(block.row_site) for block in self._blocks)
        self.is_small = sum(map(_plans_in, self._blocks)) <= _FEW_PLANS and not self._sampled
        """Whether a wide listing costs little more than a narrow one."""
        capitals = np.unique(variants.capital)
        whole = (capitals % 1 == 0).all() and capitals[-1] < 2**53
        self._step = float(np.gcd.reduce(capitals.astype(np.int64))) if whole else 0.0

    def spendable(self, budget: float) -> float:
        """The most of a budget that any plan could spend, where all capitals are multiples of one sum."""
        return budget * LEEWAY // self._step * self._step if self._step and budget < math.inf else budget * LEEWAY

    def survey(self, request: ListingRequest, earlier: Sequence[Survey] = ()) -> Survey:
        floor = np.empty(len(self.network.sites))

        def of_block(b: int) -> tuple[Columns, NDArray[np.float32]]:
            block = self._blocks[b]
            columns, floor[block.sites], bounds = list_plans(
                block, request, _known_bounds(block, b, request.weights, earlier)
            )
            assert bounds is not None
            return columns, np.minimum(bounds * (1 - 1e-6), 1e38).astype(np.float32)

        listings = in_threads(of_block, range(len(self._blocks)), self.rows > _ROWS_FOR_THREADS)
        found, bounds = [columns for columns, _ in listings], [bounds for _, bounds in listings]
        for site in self._sampled:
            columns, floor[site.block.sites], _ = site.list_plans(request)
            found.append(columns)
        return Survey(request.weights, pooled(*found), floor, bounds)

    def best_plans(self, weights: Weights, clock: Clock, earlier: Sequence[Survey] = ()) -> Survey:
        """Each site's minimum. It is kept for later questions, so the same weights must have the same `earlier`."""
        if weights not in self._remembered:
            known = pooled(self.seeds, *(survey.columns for survey in earlier))
            best = np.minimum.reduceat(weights.value(known.cost, known.capital), runs(known.site)[0])
            survey = self.survey(ListingRequest(weights, best, 0.0, clock), earlier)
            if clock.expired:
                return survey
            self._remembered[weights] = survey
        return self._remembered[weights]

    def picks(self, plan: Columns) -> Index:
        taken = plan.variants[plan.variants >= 0]
        picks = self.network.no_picks()
        picks[self.variants.placement[taken]] = self.variants.picks[taken]
        return picks

    def _screened(self, block: Block) -> _Screened:
        least, safest = _safest(block)
        over = least[safest] > block.limit
        reasons = [
            unreachable(self.network, s, float(self.limits.hazard_rate[s, 0]), hazard)
            for s, hazard in zip(block.sites[over].tolist(), least[safest[over]].tolist(), strict=True)
        ]
        block = replace(block, limit=np.where(over, least[safest] * LEEWAY, block.limit))
        seeds = block.columns(safest, block.hazard[safest].argmin(axis=2))
        return _Screened(block.keeping(np.flatnonzero(least <= block.limit[block.row_site])), seeds, reasons)

    def _add(self, screened: _Screened) -> None:
        self._blocks.append(screened.block)
        self._seeds.append(screened.seeds)
        self.reasons += screened.reasons

    def _add_sampled(self, block: Block) -> None:
        least, safest = _safest(block)
        if least[safest[0]] > block.limit[0]:
            self._add(self._screened(block))
            return
        s = int(block.sites[0])
        block = block.keeping(np.flatnonzero(least <= block.limit[0]))
        site = SampledSite(block, self.variants, self.limits.hazard_rate[s] * LEEWAY, self.limits.need)
        least, safest = _safest(block)
        picks = block.hazard[safest].argmin(axis=2)
        chance = site.chance(int(safest[0]), picks[0])
        seed = block.columns(safest, picks)
        if round(chance * (self.network.draws - 1)) < self.limits.need:
            unknown = np.full(len(self.network.sites), np.inf)
            seed, floor, _ = site.list_plans(ListingRequest(LEAST_COST, unknown, 0.0, Clock(_FIRST_PLAN_SECONDS)))
            if not len(seed.site) and np.isfinite(floor[0]):
                raise InputError(
                    f"in {_FIRST_PLAN_SECONDS:g} s no plan of {self.network.sites[s].name} was found that meets its "
                    "hazard limit with this confidence, nor was one ruled out; lower the confidence a little"
                )
        if len(seed.site):
            self._seeds.append(seed)
            self._sampled.append(site)
            return
        self.reasons.append(unlikely(self.network, s, self.limits.confidence, chance))
        self._add(self._screened(replace(block, limit=least[safest] * LEEWAY)))


def _known_bounds(block: Block, b: int, weights: Weights, earlier: Sequence[Survey]) -> Array | None:
    """A row's least value is concave in the price of capital, so it lies above the chord between two other prices."""
    price = weights.capital
    by_price = {survey.weights.capital: survey.row_bounds[b] for survey in earlier if survey.weights.cost}
    low = max((other for other in by_price if other <= price), default=None)
    high = min((other for other in by_price if other > price), default=None)
    if low is None or not weights.cost:
        return None
    known = by_price[low] + (price - low) * block.row_capital
    if high is not None and low < price:
        share = np.float64((price - low) / (high - low))
        np.maximum(known, (1 - share) * by_price[low] + share * by_price[high], out=known)
    return np.asarray(known)


def _plans_in(block: Block) -> float:
    """Infinite where there are more than a float holds."""
    with np.errstate(over="ignore"):
        return float(np.isfinite(block.barrier).sum(axis=2).prod(axis=1, dtype=float)[block.row_site].sum())


def _safest(block: Block) -> tuple[Array, Index]:
    """The least hazard of each row, and each site's row with the least of all."""
    least = least_along_last(block.hazard).sum(axis=1)
    return least, first_least(block.row_site, least)
