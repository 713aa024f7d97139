"""The plan of least total cost under a budget, with its proof.

With a price on capital the sites separate, and their minima give a lower bound. A plan within ε of that bound uses only
site plans within ε of their site's minimum. So: find the best price, list those site plans, choose among them, and
widen ε until the best plan is inside it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import first_least, runs
from ergatic.optimisation.search import integer_program
from ergatic.optimisation.search.blocks import Columns, Weights, pooled
from ergatic.optimisation.search.knapsack import best_price, core_at, pack
from ergatic.optimisation.search.site_plans import NOISE, Listing, Request
from ergatic.optimisation.search.subproblems import LEAST_CAPITAL, LEAST_COST, Problem

LEAST_GAP = 1e-11
"""Below this, a gap is rounding."""

# The first prices tried, as multiples of the capital recovery factor.
_FIRST_PRICES = (1.0, 4.0, 16.0)
_MOST_PRICES = 60


class Solution(NamedTuple):
    plan: Columns
    lower_bound: float
    price: float
    """The yearly saving that one more unit of budget is worth."""

    @property
    def cost(self) -> float:
        return float(self.plan.cost.sum())

    @property
    def capital(self) -> float:
        return float(self.plan.capital.sum())


class Search:
    """Keeps the site plans that it has seen, so that later budgets start from them."""

    def __init__(self, problem: Problem, gap: float, deadline: float) -> None:
        self.problem, self.gap, self.deadline = problem, max(gap, LEAST_GAP), deadline
        self.pool = problem.seeds
        self.proofs: dict[Weights, float] = {}
        """For each weighting tried, a bound on the sum of the sites' least values."""
        self.least_capital_is_proven = True

    def least_capital(self) -> float:
        bound = self._best(LEAST_CAPITAL)
        self.least_capital_is_proven = bound >= self._least_known() * (1 - LEAST_GAP)
        return self._least_known()

    def solve(self, budget: float, final: bool = False) -> Solution | None:
        """None if no plan fits the budget. PuLP has the last word on a `final` plan, and on one not yet proven."""
        budget = self.problem.spendable(budget)
        bound = self._best(LEAST_COST)
        cheapest = self.pool.take(first_least(self.pool.site, self.pool.cost))
        if cheapest.capital.sum() <= budget:
            return Solution(cheapest, min(bound, float(cheapest.cost.sum())), 0.0)
        if not self._bracket(budget):
            return None
        weights = Weights(1.0, self._settle_price(budget))
        price, listed = weights.capital, 0.0
        while True:
            core = core_at(self.pool, price, budget)
            # The bound is proven; the pool's is the same unless a listing was cut short.
            bound, pool_bound = (
                total - price * budget for total in (self.proofs[weights], self._minima(weights).sum())
            )
            enough = 0.99 * self.gap * max(bound, 0.0) + NOISE * self.proofs[weights]
            packed = pack(core, best_price(self.pool, budget)[2], enough, self.deadline)
            excess = core.excess(packed.plan)
            if pool_bound + excess - (bound + listed) <= enough or time.monotonic() > self.deadline:
                break
            reached = self._list(weights, min(excess, max(3 * listed, excess / 4, enough)))
            if reached <= listed:
                break
            listed = reached
        if final or excess - packed.least_excess > enough:
            packed = integer_program.choose(core, packed, enough, self.deadline - time.monotonic())
        plan = core.pool.take(packed.plan)
        # A plan is made of the pool's columns, or has one that lies above what was listed.
        lower = min(pool_bound + packed.least_excess, bound + listed, plan.cost.sum())
        return Solution(plan, max(float(lower), 0.0), price)

    def _bracket(self, budget: float) -> bool:
        """Gather site plans on both sides of the budget. False if there are none within it."""
        for factor in _FIRST_PRICES if time.monotonic() < self.deadline else ():
            weights = Weights(1.0, factor * self.problem.network.recovery)
            self._best(weights)
            pool = self.pool
            if pool.capital[first_least(pool.site, weights.value(pool.cost, pool.capital))].sum() <= budget:
                return True
        return self.least_capital() <= budget

    def _settle_price(self, budget: float) -> float:
        """Column generation: price the sites at the pool's best price until that finds nothing worth having."""
        for _ in range(_MOST_PRICES):
            price, ceiling, _ = best_price(self.pool, budget)
            bounds = {w.capital: v - w.capital * budget for w, v in self.proofs.items() if w.cost}
            best = max(bounds, key=bounds.__getitem__)
            if price in bounds or ceiling - bounds[best] <= self.gap * ceiling / 4 or time.monotonic() > self.deadline:
                break
            self._list(Weights(1.0, price), 0.0)
        return price if bounds.get(price, -math.inf) >= bounds[best] - LEAST_GAP * ceiling else best

    def _least_known(self) -> float:
        return float(self.pool.capital[runs(self.pool.site)[0]].sum())

    def _best(self, weights: Weights) -> float:
        if weights not in self.proofs:
            # Whether any plan fits the budget must be known, however short the time allowed.
            deadline = max(self.deadline, time.monotonic() + 60) if weights == LEAST_CAPITAL else self.deadline
            self._absorb(weights, self.problem.best_plans(weights, deadline))
        return self.proofs[weights]

    def _list(self, weights: Weights, slack: float) -> float:
        """Returns how far above each site's minimum the pool is now complete."""
        listing = self.problem.list_plans(Request(weights, self._minima(weights), slack, self.deadline))
        self._absorb(weights, listing)
        return max(min(slack, float((listing.floor - self._minima(weights)).min())), 0.0)

    def _absorb(self, weights: Weights, listing: Listing) -> None:
        self.pool = pooled(self.pool, listing.columns)
        bound = float(np.minimum(self._minima(weights), listing.floor).sum())
        self.proofs[weights] = max(bound, self.proofs.get(weights, -math.inf))

    def _minima(self, weights: Weights) -> Array:
        return np.minimum.reduceat(weights.value(self.pool.cost, self.pool.capital), runs(self.pool.site)[0])
