"""The plan of least total cost under one budget, with its proof.

With a price on capital the sites separate, and their minima give a lower bound. A plan within ε of that bound uses only
site plans within ε of their site's minimum. So: find the best price, list those site plans, choose among them, and
widen ε until the best plan is inside it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation import model
from ergatic.optimisation.arrays import Index, first_least, runs
from ergatic.optimisation.found import LEAST_GAP, Aim, BestPlan, Easing, closing
from ergatic.optimisation.network.horizon import Horizon, Selection
from ergatic.optimisation.search.blocks import Columns, Weights, pooled
from ergatic.optimisation.search.hazard_prices import NOISE
from ergatic.optimisation.search.knapsack import Core, Packed, best_price, core_at, pack
from ergatic.optimisation.search.site_plans import ListingRequest
from ergatic.optimisation.search.subproblems import LEAST_CAPITAL, LEAST_COST, Subproblems, Survey

# The first prices tried, as multiples of the capital recovery factor.
_FIRST_PRICES = (1.0, 4.0, 16.0)
_HALVINGS = 4
_MANY_ROWS = 10_000
_MOST_PRICES = 60
_MOST_NODES = 10**9


class _Solution(NamedTuple):
    pool: Columns
    """The columns that the bounds could not rule out."""
    plan: Index
    lower_bound: float
    price: float


class BudgetSearch:
    """Keeps the site plans that it has seen, so that later budgets start from them."""

    def __init__(self, subproblems: Subproblems, horizon: Horizon, aim: Aim) -> None:
        self.subproblems, self.horizon = subproblems, horizon
        self.gap, self.clock, self.brief = max(aim.gap, LEAST_GAP), aim.clock, aim.brief
        self.reasons, self.ruled_out = subproblems.reasons, True
        self.pool = subproblems.seeds
        self.surveys: dict[Weights, Survey] = {}
        self.proofs: dict[Weights, float] = {}
        """For each weighting tried, a bound on the sum of the sites' least values."""

    def best(self, most: Array, final: bool = False) -> BestPlan | None:
        budget = self.subproblems.spendable(float(most.min(initial=math.inf)))
        if (solution := self._solve(budget, final)) is None:
            return None
        pool, plan = solution.pool, solution.pool.take(solution.plan)

        def selection(columns: Columns) -> Selection:
            return self.horizon.at_once(self.subproblems.picks(columns))

        def bought(column: int) -> Selection:
            return selection(pool.take(np.array([column])))

        cost = float(plan.cost.sum())
        prices, usage = np.full(len(most), solution.price), np.full(len(most), plan.capital.sum())
        lower = max(min(solution.lower_bound, cost), 0.0)
        return BestPlan(selection(plan), cost, lower, prices, usage, _program(pool, budget), bought).plus(
            self.horizon.standing
        )

    def least_easing(self, most: Array, ways: Array) -> Easing:
        least = self._least_capital()
        is_least = self.proofs[LEAST_CAPITAL] >= least * (1 - LEAST_GAP)
        return Easing(np.maximum(least - most, 0.0) / ways[:, 0], is_least, np.array([least]))

    def _solve(self, budget: float, final: bool) -> _Solution | None:
        self._remembered(LEAST_COST)
        cheapest = self.pool.take(first_least(self.pool.site, self.pool.cost))
        if cheapest.capital.sum() <= budget:
            return _Solution(cheapest, np.arange(len(cheapest.site)), self.proofs[LEAST_COST], 0.0)
        if not self._bracket(budget):
            return None
        small = self.subproblems.is_small
        price, listed = self._rough_price(budget) if small and self.brief else (self._settle_price(budget), 0.0)
        weights = Weights(1.0, price)
        while True:
            core = core_at(self.pool, price, budget)
            # The bound is proven; the pool's is the same unless a listing was cut short.
            bound, pool_bound = (
                total - price * budget for total in (self.proofs[weights], self._minima(weights).sum())
            )
            enough = 0.99 * self.gap * max(bound, 0.0) + NOISE * self.proofs[weights]
            packed = pack(core, best_price(self.pool, budget)[2], enough, self.clock)
            excess = core.excess(packed.plan)
            self._report(pool_bound + excess, min(pool_bound + packed.least_excess, bound + listed))
            if pool_bound + excess - (bound + listed) <= enough or self.clock.expired:
                break
            reached = self._list(weights, excess if small else min(excess, max(3 * listed, excess / 4, enough)))
            if reached <= listed:
                break
            listed = reached
        candidates = np.union1d(np.flatnonzero(core.reduced <= excess), packed.plan)
        packed = self._choose(core, packed, candidates, budget, enough, final)
        # A plan is made of the pool's columns, or has one that lies above what was listed.
        lower = min(pool_bound + packed.least_excess, bound + listed)
        return _Solution(core.pool.take(candidates), np.searchsorted(candidates, packed.plan), float(lower), price)

    def _choose(
        self, core: Core, packed: Packed, candidates: Index, budget: float, enough: float, final: bool
    ) -> Packed:
        """The stated model gets every candidate: where the recursion could not prove its plan, and for a plan that is
        to be shown, unless that would take long."""
        program, excess = _program(core.pool.take(candidates), budget), core.excess(packed.plan)
        proven = excess - packed.least_excess <= enough
        if self.clock.expired or (
            proven and not (final and len(program.has_choice()) <= model.MOST_COLUMNS_WHEN_PROVEN)
        ):
            return packed
        nodes = model.NODES_WHEN_PROVEN if proven else _MOST_NODES
        currency = self.subproblems.network.study.currency
        start = np.searchsorted(candidates, packed.plan)
        solved = model.solve(program, start, enough, nodes, self.clock, partial(closing, currency=currency), proven)
        plan = packed.plan if solved.plan is None else candidates[solved.plan]
        if core.extra_capital[plan].sum() > core.unspent or core.excess(plan) > excess:
            plan = packed.plan
        above = solved.bound - (float(core.pool.cost[packed.plan].sum()) - excess)
        return Packed(plan, min(max(packed.least_excess, above), core.excess(plan)))

    def _report(self, cost: float, bound: float) -> None:
        self.clock.report(lambda: closing(cost, bound, self.subproblems.network.study.currency))

    def _bracket(self, budget: float) -> bool:
        """Gather site plans on both sides of the budget. False if there are none within it.

        The prices come from a fixed ladder, so that what was found for one budget serves the next.
        """
        low = self.surveys[LEAST_COST]
        for factor in () if self.clock.expired else _FIRST_PRICES:
            high = self._remembered(Weights(1.0, factor * self.subproblems.network.recovery), low)
            if self._spent(high.weights) <= budget:
                break
            low = high
        else:
            return self._least_capital() <= budget
        for _ in range(_HALVINGS if self.subproblems.rows > _MANY_ROWS else 0):
            middle = self._remembered(Weights(1.0, (low.weights.capital + high.weights.capital) / 2), low, high)
            low, high = (low, middle) if self._spent(middle.weights) <= budget else (middle, high)
        return True

    def _settle_price(self, budget: float) -> float:
        """Column generation: list at the pool's best price until that finds nothing worth having."""
        for _ in range(_MOST_PRICES):
            price, ceiling, _ = best_price(self.pool, budget)
            bounds = {w.capital: v - w.capital * budget for w, v in self.proofs.items() if w.cost}
            best = max(bounds, key=bounds.__getitem__)
            if price in bounds or ceiling - bounds[best] <= self.gap * ceiling / 4 or self.clock.expired:
                break
            self._list(Weights(1.0, price), 0.0)
        return price if bounds.get(price, -math.inf) >= bounds[best] - LEAST_GAP * ceiling else best

    def _rough_price(self, budget: float) -> tuple[float, float]:
        """Any price gives a proof, and a poorer one only takes a wider listing. Returns it, and how far that went."""
        price, bound, plan = best_price(self.pool, budget)
        return price, self._list(Weights(1.0, price), max(float(self.pool.cost[plan].sum()) - bound, 0.0) / 2)

    def _spent(self, weights: Weights) -> float:
        pool = self.pool
        return float(pool.capital[first_least(pool.site, weights.value(pool.cost, pool.capital))].sum())

    def _least_capital(self) -> float:
        self._remembered(LEAST_CAPITAL)
        return float(self.pool.capital[runs(self.pool.site)[0]].sum())

    def _remembered(self, weights: Weights, *earlier: Survey) -> Survey:
        # Whether any plan fits the budget must be known, however short the time allowed.
        clock = self.clock.at_least(60) if weights == LEAST_CAPITAL else self.clock
        survey = self.subproblems.best_plans(weights, clock, earlier)
        if weights not in self.proofs:
            self._absorb(survey)
        return survey

    def _list(self, weights: Weights, slack: float) -> float:
        """Returns how far above each site's minimum the pool is now complete."""
        request = ListingRequest(weights, self._minima(weights), slack, self.clock)
        self._absorb(survey := self.subproblems.survey(request, list(self.surveys.values())))
        return max(min(slack, float((survey.floor - self._minima(weights)).min())), 0.0)

    def _absorb(self, survey: Survey) -> None:
        self.pool, self.surveys[survey.weights] = pooled(self.pool, survey.columns), survey
        bound = float(np.minimum(self._minima(survey.weights), survey.floor).sum())
        self.proofs[survey.weights] = max(bound, self.proofs.get(survey.weights, -math.inf))

    def _minima(self, weights: Weights) -> Array:
        return np.minimum.reduceat(weights.value(self.pool.cost, self.pool.capital), runs(self.pool.site)[0])


def _program(pool: Columns, budget: float) -> model.IntegerProgram:
    limits = ["budget"] if budget < math.inf else []
    usage, needs = pool.capital[:, None][:, : len(limits)], np.zeros((len(pool.site), 0), np.intp)
    most = np.full(len(limits), budget)
    return model.IntegerProgram(pool.site, pool.cost, usage, needs, limits, most, int(pool.site[-1]) + 1)
