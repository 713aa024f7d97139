"""The best programme, with its proof.

1. *Branch* on the year in which each shared cost is paid. With those fixed, only the limits bind the sites together.
2. *Price* the limits by column generation: the sites' best timelines at the prices of the linear relaxation. At any
   prices their sum is a lower bound, which cuts off branches.
3. *Combine* the timelines by a recursion, for a first plan.
4. *List* every timeline that the bound cannot rule out, and combine again, until the plan is proven or there are too
   many.
5. *Solve* the stated model over those columns, from the recursion's plan.
"""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation import model
from ergatic.optimisation.arrays import Index, runs
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.evaluation import LEEWAY
from ergatic.optimisation.found import LEAST_GAP, Aim, Easing, Found, closing
from ergatic.optimisation.horizon import Selection
from ergatic.optimisation.programme.catalogue import NOTHING
from ergatic.optimisation.programme.recursion import Core, combine, core_of
from ergatic.optimisation.programme.relaxation import Goal, Relaxation
from ergatic.optimisation.programme.sites import QUICK, Columns, Prices, SiteTimelines, pooled, thorough
from ergatic.optimisation.programme.timelines import Effort

MOST_BRANCHES: Final = 500
FEW_SITES: Final = 30
"""Up to here a proof is likely to be within reach, and worth more work."""

_MOST_PASSES = 60
_MOST_PENALTY = 1e7
_FIRST_PLAN_SECONDS = 120.0


class _Proof(NamedTuple):
    """What one listing showed. It holds for any amounts of the limits."""

    prices: Prices
    bound: float
    """On the sum of the sites' least values."""
    found: float
    """That sum, over the timelines that were found."""


@dataclass
class _Branch:
    first: Index
    """For each shared cost, the first year in which it may be paid; as `last` is the last."""
    last: Index
    prices: Array | None = None
    bound: float = -math.inf
    likely: float = -math.inf
    """What the bound would be if no better timelines exist than were found."""
    unlisted: float = -math.inf
    """A bound on its plans that have a timeline which is not in the pool."""


class ProgrammeSearch:
    """Keeps the timelines and bounds that it has seen, so that later questions start from them."""

    def __init__(self, sites: SiteTimelines, aim: Aim, hint: Array | None = None) -> None:
        self.sites, self.aim, self.hint = sites.for_one_search(), aim, hint
        self.reasons, self.ruled_out = sites.reasons, True
        self.count, self.years = len(sites.network.sites), sites.horizon.length
        self.pool = pooled(sites.seeds, self._shared_columns())
        cheapest = self.minima(sites.free)
        self.proofs = [_Proof(sites.free, float(np.minimum(sites.floor, cheapest).sum()), float(cheapest.sum()))]
        shared, starts = sites.shared, sites.catalogue.starts[:-1]
        largest = np.maximum.reduceat(sites.amounts[:-2], starts).sum(axis=0) + shared.shared_amounts.sum(axis=0)
        hazards = np.minimum(sites.limit, sites.most_hazard)
        self.sizes = (largest + hazards[-1] @ shared.hazard_sites)[shared.measure_of]
        """The most that could be used of each limit."""
        self.sizes[self.sizes == 0] = 1.0
        dearest = np.maximum.reduceat(sites.cost[:, :-2], starts, axis=1).sum() + (sites.hazard_cost * hazards).sum()
        self.dearest = 1.01 * float(dearest + self.pool.cost[self.pool.owner >= self.count].sum()) + 1e-200
        """No plan costs so much, so a bound above it proves that there is none."""
        self.plans: list[Columns] = []

    def best(self, most: Array, final: bool = False) -> Found | None:
        run = _Run(self, Goal(np.minimum(most * LEEWAY, 2 * self.sizes)), self.aim.gap, final)
        self.ruled_out = run.plan is None and run.lower >= run.ceiling * (1 - 1e-6)
        if run.plan is None:
            return None
        program, columns = run.final_program()

        def bought(column: int) -> Selection:
            return self.sites.selection(columns.variants[column : column + 1], columns.needs[column])

        selection, lower = self._selection(run.plan), max(min(run.lower, run.ceiling), 0.0)
        found = Found(selection, run.ceiling, lower, run.prices, run.plan.usage.sum(axis=0), program, bought)
        return found.plus(self.sites.horizon.standing)

    def least_easing(self, most: Array, ways: Array) -> Easing | None:
        goal = Goal(np.minimum(most * LEEWAY, 2 * self.sizes), ways)
        run = _Run(self, goal, max(self.aim.gap, 1e-5), final=False)
        self.ruled_out = run.plan is None and run.lower >= run.ceiling * (1 - 1e-6)
        if run.plan is None:
            return None
        amounts = Goal(most, ways).eased(run.plan.usage.sum(axis=0)) * (goal.eased(run.plan.usage.sum(axis=0)) > 0)
        return Easing(amounts, run.ceiling - run.lower <= 1.01 * run.enough, run.plan.usage.sum(axis=0))

    def allowed(self, first: Index, last: Index) -> Columns:
        pool = self.pool
        fits = np.asarray((pool.needs >= first).all(axis=1))
        shared = np.flatnonzero(pool.owner >= self.count)
        k = pool.owner[shared] - self.count
        fits[shared] = (pool.needs[shared, k] >= first[k]) & (pool.needs[shared, k] <= last[k])
        return pool.take(np.flatnonzero(fits))

    def minima(self, prices: Prices) -> Array:
        """Each site's least value in the pool."""
        pool, least = self.pool, np.full(self.count, np.inf)
        own = np.flatnonzero((pool.owner < self.count) & (pool.needs >= prices.shared_from).all(axis=1))
        np.minimum.at(least, pool.owner[own], pool.values(prices)[own])
        return least

    def listing(self, prices: Prices, slack: float, effort: Effort, clock: Clock) -> tuple[Columns, _Proof, float]:
        """The new columns, the proof, and how far above its bound any plan with an unlisted column lies."""
        best = self.minima(prices)
        if np.isinf(best).any():
            columns, edge = self.sites.any_timelines(prices, np.isinf(best), clock)
            self.pool = pooled(self.pool, columns)
            if np.isinf(best := self.minima(prices)).any():
                return columns, _Proof(prices, math.inf if (edge == np.inf).any() else -math.inf, math.inf), 0.0
        columns, edge = self.sites.listing(prices, best, slack, effort, clock)
        self.pool = pooled(self.pool, columns)
        best = self.minima(prices)
        self.proofs.append(proof := _Proof(prices, float(np.minimum(best, edge).sum()), float(best.sum())))
        return columns, proof, max(float((edge - best).min()), 0.0)

    def _selection(self, plan: Columns) -> Selection:
        """A shared cost that no site needs is not paid."""
        needed = plan.needs[: self.count].min(axis=0) < self.years
        paid_in = np.where(needed, plan.needs[self.count :].min(axis=0, initial=self.years), self.years)
        return self.sites.selection(plan.variants[: self.count], paid_in)

    def _shared_columns(self) -> Columns:
        """One for each shared cost and each year in which it could be paid, or never."""
        horizon, shared = self.sites.horizon, self.sites.shared
        k, year = (a.ravel() for a in np.indices((len(horizon.shared.capital), self.years + 1)))
        paid = np.arange(self.years) >= year[:, None]
        cost = (horizon.shared.annuity + horizon.shared.yearly)[k] * (paid @ horizon.weights)
        needs = np.where(np.arange(len(horizon.shared.capital)) == k[:, None], year[:, None], self.years)
        usage = shared.usage(paid[:, :, None] * shared.shared_amounts[k, None])
        variants = np.full((len(k), self.years, self.sites.width), NOTHING, np.int32)
        return Columns(self.count + k, cost, usage, needs, variants)


class _Run:
    """The five steps, for one goal. `ceiling` is the objective of the best plan so far."""

    def __init__(self, search: ProgrammeSearch, goal: Goal, gap: float, final: bool) -> None:
        self.search, self.goal, self.gap, self.final = search, goal, max(gap, LEAST_GAP), final
        self.small = search.count <= FEW_SITES
        self.patient = search.aim.clock.at_least(_FIRST_PLAN_SECONDS)
        self.plan: Columns | None = None
        self.prices = np.zeros(len(goal.most))
        if goal.easing is None:
            self.ceiling, self.unit = search.dearest, search.proofs[0].found or search.dearest
        else:
            self.ceiling = self.unit = 1.01 * float(Goal(0 * goal.most, goal.easing).eased(search.sizes).sum())
        for plan in search.plans:
            self._consider(plan)
        shared = search.pool.needs.shape[1]
        self.open = [_Branch(np.zeros(shared, np.intp), np.full(shared, search.years))]
        if search.hint is not None and len(search.proofs) == 1 and goal.easing is None:
            self.open[0].prices = search.hint
        self.closed: list[_Branch] = []
        self.leaves: list[_Branch] = []
        self._explore()
        for leaf in sorted(self.leaves, key=lambda leaf: leaf.likely):
            self._prove(leaf)
        self._solve()
        if self.plan is not None:
            search.plans.append(self.plan)
            self._value_limits(self.plan)

    @property
    def clock(self) -> Clock:
        """Whether there is any plan must be known, however short the time allowed."""
        return self.patient if self.plan is None else self.search.aim.clock

    @property
    def enough(self) -> float:
        least = 1e-12 if self.goal.easing is None else 1e-7 * (len(self.prices) + 1)
        return 0.0 if self.plan is None else 0.99 * self.gap * self.ceiling + least * self.unit

    @property
    def lower(self) -> float:
        return min(branch.bound for branch in (*self.open, *self.closed, *self.leaves))

    def final_program(self) -> tuple[model.IntegerProgram, Columns]:
        columns, _ = self._candidates(2000)
        return self._program(columns), columns

    def _settled(self, branch: _Branch) -> bool:
        return branch.bound >= self.ceiling - self.enough

    def _report(self) -> None:
        if self.goal.easing is None:
            cost, currency = None if self.plan is None else self.ceiling, self.search.sites.network.study.currency
            self.search.aim.clock.report(lambda: closing(cost, self.lower, currency))

    def _explore(self) -> None:
        """Steps 1 to 3, depth first, taking first the year in which the relaxation needs a shared cost."""
        while self.open and not self.clock.expired and (self.plan is None or len(self.closed) < MOST_BRANCHES):
            needs = self._price(branch := self.open[-1])
            self.open.pop()
            undecided = np.flatnonzero(branch.first < branch.last)
            if needs is None or self._settled(branch):
                self.closed.append(branch)
            elif len(undecided):
                k = undecided[needs[undecided].argmin()]
                wanted = min(int(needs[k]), self.search.years)
                for year in sorted(range(self.search.years + 1), key=lambda year: -abs(year - wanted - 0.1)):
                    first, last = branch.first.copy(), branch.last.copy()
                    first[k] = last[k] = year
                    self.open.append(_Branch(first, last, branch.prices, branch.bound))
            else:
                self.leaves.append(branch)
                if branch.likely < self.ceiling:
                    self._combine(branch, 300, 1500)
                if self.plan is None and not self.small:
                    self._solve()
                self._report()

    def _price(self, branch: _Branch) -> Index | None:
        """Step 2. Returns the years in which the relaxation needs the shared costs; None if the branch is cut off."""
        search, inherited = self.search, branch.prices
        for proof in search.proofs:
            self._learn(branch, proof)
        start = Prices(
            self.goal.cost_weight, self._nudged(0 * self.prices if inherited is None else inherited), branch.first
        )
        fresh = branch.likely == -math.inf or (inherited is not None and len(search.proofs) == 1)
        if fresh and not self._settled(branch):
            self._learn(branch, search.listing(start, 0.0, QUICK, self.patient)[1])
        if self._settled(branch) or branch.likely == math.inf:
            return None
        pool = search.allowed(branch.first, branch.last)
        relaxation = Relaxation(self.goal, search.sizes, self.unit, int(pool.owner[-1]) + 1, search.count)
        assert branch.prices is not None
        relaxation.add(core_of(pool, self.goal, branch.prices, np.inf, 10 * search.count + 500).columns)
        tolerance = max(self.gap / 4, 1e-7 if self.small and self.final else 1e-5)
        penalty = max(0.5, 4 * float((branch.prices * search.sizes).max(initial=0.0)) / self.unit)
        noise = 0.0 if self.goal.easing is None else 1e-6 * self.unit
        for passes in range(_MOST_PASSES):
            relaxed = relaxation.solve(penalty)
            prices = start._replace(limits=self._nudged(relaxed.prices))
            if relaxed.strained and penalty < _MOST_PENALTY:
                penalty *= 4 if passes < 3 else 30
            elif relaxed.value - branch.likely <= tolerance * abs(relaxed.value) + noise or search.aim.clock.expired:
                break
            self._learn(
                branch, search.listing(prices, 0.0, QUICK, self.clock if not relaxed.strained else self.patient)[1]
            )
            self._report()
            if self._settled(branch) or self.clock.expired:
                break
            relaxation.add(
                core_of(search.allowed(branch.first, branch.last), self.goal, prices.limits, np.inf, 200).columns
            )
        return relaxed.needs

    def _nudged(self, prices: Array) -> Array:
        """Where cost does not count, a trace of a price on every limit prefers timelines that use less."""
        if self.goal.easing is None:
            return prices
        return self.goal.affordable(np.maximum(prices, 1e-7 * self.unit / self.search.sizes))

    def _learn(self, branch: _Branch, proof: _Proof) -> float:
        """Raise the branch's bound by a listing that allowed the sites as much as it does. Returns that bound."""
        prices, pool = proof.prices, self.search.pool
        usable = prices.cost == self.goal.cost_weight and np.allclose(
            self.goal.affordable(prices.limits), prices.limits, 1e-12, 0
        )
        if not usable or (prices.shared_from > branch.first).any():
            return -math.inf
        shared = pool.take(np.arange(np.searchsorted(pool.owner, self.search.count), len(pool.owner)))
        rest = -float(prices.limits @ self.goal.most)
        for k, (first, last) in enumerate(zip(branch.first, branch.last, strict=True)):
            own = (shared.owner == self.search.count + k) & (shared.needs[:, k] >= first) & (shared.needs[:, k] <= last)
            rest += float(shared.values(prices)[own].min())
        branch.bound = max(branch.bound, proof.bound + rest, 0.0)
        if (prices.shared_from == branch.first).all() and proof.found + rest > branch.likely:
            branch.likely, branch.prices = proof.found + rest, prices.limits
        return proof.bound + rest

    def _core(self, leaf: _Branch, most: int) -> Core:
        assert leaf.prices is not None
        return core_of(self.search.allowed(leaf.first, leaf.last), self.goal, leaf.prices, self.ceiling, most)

    def _combine(self, leaf: _Branch, width: int, most: int) -> None:
        """Step 3."""
        assert leaf.prices is not None
        core, typical = self._core(leaf, most), 0.1 * self.unit / self.search.sizes
        plan, least = combine(core, self.goal, leaf.prices, typical, self.ceiling, width, self.clock)
        if plan is not None:
            self._consider(core.columns.take(plan))
        leaf.bound = max(leaf.bound, min(least, core.beyond, leaf.unlisted))

    def _prove(self, leaf: _Branch) -> None:
        """Step 4. On a large network the sites' minima are first made sure of, which may be proof enough."""
        assert leaf.prices is not None
        search, prices, slack = self.search, Prices(self.goal.cost_weight, leaf.prices, leaf.first), 0.0
        effort = thorough(search.count if self.final else max(search.count, FEW_SITES))
        if not self.small and not self._settled(leaf) and not self.clock.expired:
            proof = search.listing(prices, 0.0, effort, self.clock)[1]
            self._learn(leaf, proof)
            if not self._settled(leaf):
                self._combine(leaf, 1000, 3000)
            self._report()
            if self.plan is not None and (proof.found - proof.bound > self.enough or not self.final):
                return
        while not self._settled(leaf) and not self.clock.expired:
            excess = self.ceiling - self.enough - leaf.likely
            slack = max(min(excess, max(3 * slack, min(excess / 2, 2e-3 * self.unit))), 1e-12 * self.unit) * 1.001
            _, proof, reached = search.listing(prices, slack, effort, self.clock)
            leaf.unlisted = max(leaf.unlisted, self._learn(leaf, proof) + reached)
            leaf.prices, before = prices.limits, self.ceiling
            self._combine(leaf, 300, 3000)
            if not self._settled(leaf) and self.small:
                self._combine(leaf, 30_000 if self.final else 3000, 100_000)
            self._report()
            if reached < 0.99 * slack or (slack >= excess and self.ceiling == before) or leaf.unlisted >= self.ceiling:
                break

    def _candidates(self, most: int) -> tuple[Columns, list[Core]]:
        """The best plan's columns, and those of every branch that the bounds do not rule out."""
        cores = [self._core(leaf, most // len(self.leaves)) for leaf in self.leaves]
        lists = [core.columns for core in cores if core.bound < self.ceiling]
        return pooled(*lists, *([] if self.plan is None else [self.plan])), cores

    def _program(self, columns: Columns) -> model.IntegerProgram:
        search, goal = self.search, self.goal
        names = [search.sites.shared.label(i) for i in range(len(goal.most))]
        cost = goal.cost_weight * columns.cost
        return model.IntegerProgram(
            columns.owner, cost, columns.usage, columns.needs, names, goal.most, search.count, search.years, goal.easing
        )

    def _solve(self) -> None:
        """Step 5. Its bound counts for a branch as far as it was given all of that branch's columns."""
        doubtful = [leaf for leaf in self.leaves if not self._settled(leaf)]
        wanted = self.final or (doubtful and (self.plan is None or self.goal.easing is not None))
        if (
            not wanted
            or self.clock.expired
            or not any(self._core(leaf, 0).bound < self.ceiling for leaf in self.leaves)
        ):
            return
        provable = bool(doubtful) and all(leaf.unlisted >= self.ceiling - self.enough for leaf in doubtful)
        columns, cores = self._candidates(4000 if provable or not doubtful else 600 if self.plan else 2000)
        program = self._program(columns)
        if not doubtful and len(program.has_choice()) > model.MOST_COLUMNS_WHEN_PROVEN:
            return
        nodes = model.NODES_WHEN_PROVEN + (2 * 10**7 // len(columns.owner) if provable else 300 * bool(doubtful))
        start = None if self.plan is None else _places(columns, self.plan)
        currency, lower = self.search.sites.network.study.currency, self.lower

        def progress(cost: float, bound: float) -> str:
            return closing(min(cost, self.ceiling), max(bound, lower) if provable else lower, currency)

        solved = model.solve(program, start, self.enough, nodes, self.clock, progress)
        if solved.plan is not None:
            self._consider(columns.take(solved.plan))
        for leaf, core in zip(self.leaves, cores, strict=True):
            leaf.bound = max(leaf.bound, min(solved.bound, core.beyond, leaf.unlisted))

    def _consider(self, plan: Columns) -> None:
        count = self.search.count
        paid_in_time = (
            plan.needs[:count].min(axis=0) >= plan.needs[count:].min(axis=0, initial=self.search.years)
        ).all()
        if (
            paid_in_time
            and (value := float(self.goal.objective(plan.cost.sum(), plan.usage.sum(axis=0)))) < self.ceiling
        ):
            self.plan, self.ceiling = plan, value

    def _value_limits(self, plan: Columns) -> None:
        """The prices are those of the plan's own branch."""
        paid_in = plan.needs[self.search.count :].min(axis=0, initial=self.search.years)
        for branch in (*self.closed, *self.leaves):
            if branch.prices is not None and ((branch.first <= paid_in) & (paid_in <= branch.last)).all():
                self.prices = branch.prices


def _places(columns: Columns, plan: Columns) -> Index:
    """Where a plan's columns, or cheaper ones that use and need the same, stand among others."""
    own = runs(columns.owner)[1]
    return np.flatnonzero(
        (columns.usage == plan.usage[own]).all(axis=1) & (columns.needs == plan.needs[own]).all(axis=1)
    )
