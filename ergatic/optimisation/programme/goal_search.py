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
from typing import Final

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation import model
from ergatic.optimisation.arrays import Index, runs
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.found import FEW_SITES, LEAST_GAP, Aim, closing
from ergatic.optimisation.programme.meeting import meet
from ergatic.optimisation.programme.pool import Proof, TimelinePool
from ergatic.optimisation.programme.recursion import CAUTIONS, Shortlist, combine, core_of
from ergatic.optimisation.programme.relaxation import Goal, LinearRelaxation
from ergatic.optimisation.programme.sites import QUICK, Prices, TimelineColumns, pooled, thorough
from ergatic.optimisation.programme.timelines import Effort

MOST_BRANCHES: Final = 500
MOST_LISTED_SITES: Final = 300
"""On a larger network, step 4 could not list enough to matter."""

MOST_COLUMNS_OF_FEW: Final = 1500
"""That the solver gets of a small programme which is proven already."""

_FIRST_BRANCHES = 40
_MOST_PASSES = 60
_FIRST_PLAN_SECONDS = 120.0


@dataclass
class _Branch:
    first: Index
    """For each shared cost, the first year in which it may be paid; as `last` is the last."""
    last: Index
    prices: Array
    bound: float = -math.inf
    likely: float = -math.inf
    """What the bound at `prices` would be if no better timelines exist than were found."""
    unlisted: float = -math.inf
    """A bound on its plans that have a timeline which is not in the pool."""
    balanced: Array | None = None
    """The last relaxation's prices. On a large network they may not be `prices`, but rank the pool's columns better."""

    @property
    def ranking(self) -> Array:
        return self.prices if self.balanced is None else self.balanced


class GoalSearch:
    """The five steps, for one goal. `ceiling` is the objective of the best plan so far."""

    def __init__(self, pool: TimelinePool, goal: Goal, aim: Aim, start: Array, final: bool) -> None:
        self.pool, self.goal, self.aim, self.final = pool, goal, aim, final
        self.small, self.currency = pool.count <= FEW_SITES, pool.sites.network.study.currency
        self.patient = aim.clock.at_least(_FIRST_PLAN_SECONDS)
        self.plan: TimelineColumns | None = None
        self.polished = False
        if goal.easing is None:
            self.ceiling, self.unit = pool.dearest, pool.proofs[0].found or pool.dearest
        else:
            self.ceiling = self.unit = 1.01 * float(Goal(0 * goal.most, goal.easing).eased(pool.sizes).sum())
        if goal.easing is not None or not pool.proofs[-1].prices.cost:
            pool.sites.forget_prices()
        for plan in pool.plans:
            self._consider(plan)
        shared = pool.columns.needs.shape[1]
        self.open = [_Branch(np.zeros(shared, np.intp), np.full(shared, pool.years), start)]
        self.closed: list[_Branch] = []
        self.leaves: list[_Branch] = []
        root = self.open[0]
        self._explore(min(_FIRST_BRANCHES, MOST_BRANCHES))
        if self.open and not aim.brief:
            if self.small and self.plan is not None:
                self._try_unbranched(root)
            self._explore(MOST_BRANCHES)
        for leaf in sorted(self.leaves, key=lambda leaf: leaf.likely):
            self._prove(leaf)
        self._solve()
        self.ruled_out = self.plan is None and self.lower >= self.ceiling * (1 - 1e-6)
        pool.plans += [] if self.plan is None else [self.plan]

    @property
    def clock(self) -> Clock:
        """Whether there is any plan must be known, however short the time allowed."""
        return self.patient if self.plan is None else self.aim.clock

    @property
    def enough(self) -> float:
        rounding = 1e-12 * self.ceiling if self.goal.easing is None else 1e-8 * len(self.goal.most) * self.unit
        return 0.0 if self.plan is None else 0.99 * max(self.aim.gap, LEAST_GAP) * self.ceiling + rounding

    @property
    def lower(self) -> float:
        return max(min(branch.bound for branch in (*self.open, *self.closed, *self.leaves)), 0.0)

    @property
    def prices(self) -> Array:
        """Those of the plan's own branch."""
        assert self.plan is not None
        paid_in, branches = self.pool.paid_in(self.plan), (*self.leaves, *self.closed, *self.open)
        return next(b.prices for b in branches if ((b.first <= paid_in) & (paid_in <= b.last)).all())

    def candidates(self, most: int) -> tuple[TimelineColumns, list[Shortlist]]:
        """The best plan's columns, and those of every branch that the bounds do not rule out."""
        live = max(sum(leaf.likely < self.ceiling for leaf in self.leaves), 1)
        cores = [self._core(leaf, most // live) for leaf in self.leaves]
        lists = [core.columns for core in cores if core.bound < self.ceiling]
        return pooled(*lists, *([] if self.plan is None else [self.plan])), cores

    def program(self, columns: TimelineColumns) -> model.IntegerProgram:
        pool, goal = self.pool, self.goal
        names, cost = [pool.sites.shared.label(i) for i in range(len(goal.most))], goal.cost_weight * columns.cost
        return model.IntegerProgram(
            columns.owner, cost, columns.usage, columns.needs, names, goal.most, pool.count, pool.years, goal.easing
        )

    def _explore(self, most: int) -> None:
        """Steps 1 to 3, depth first, taking first the year in which the relaxation needs a shared cost."""
        while self.open and not self.clock.expired and (self.plan is None or len(self.closed + self.leaves) < most):
            needs = self._price(branch := self.open[-1])
            self.open.pop()
            undecided = np.flatnonzero(branch.first < branch.last)
            if needs is None or self._settled(branch):
                self.closed.append(branch)
            elif len(undecided):
                k = undecided[needs[undecided].argmin()]
                wanted = min(int(needs[k]), self.pool.years)
                for year in sorted(range(self.pool.years + 1), key=lambda year: -abs(year - wanted - 0.1)):
                    first, last = branch.first.copy(), branch.last.copy()
                    first[k] = last[k] = year
                    self.open.append(_Branch(first, last, branch.prices, branch.bound))
            else:
                self.leaves.append(branch)
                for caution in CAUTIONS if branch.likely < self.ceiling else ():
                    self._combine(branch, 200, 1000, self.ceiling, caution)
                    if self.plan is not None or self.small:
                        break
                if self.plan is None and not self.small:
                    self._solve()

    def _try_unbranched(self, root: _Branch) -> None:
        """With many shared costs there are too many branches, but few sites may have few enough timelines to list them
        all, and leave the shared costs to the solver."""
        leaves, self.leaves = self.leaves, [root]
        self._prove(root)
        self._solve()
        if self._settled(root):
            self.open, self.closed = [], []
        else:
            self.leaves = leaves

    def _price(self, branch: _Branch) -> Index | None:
        """Step 2. Returns the years in which the relaxation needs the shared costs; None if the branch is cut off."""
        pool, goal = self.pool, self.goal
        start = Prices(goal.cost_weight, goal.nudged(branch.prices, pool.sizes, self.unit), branch.first)
        for proof in pool.proofs:
            self._learn(branch, proof)
        unpriced = len(pool.proofs) == 1 and bool(start.limits.any())
        if (unpriced or branch.likely == -math.inf) and not self._settled(branch):
            self._list(branch, start, 0.0, QUICK, self.patient)
        if self._settled(branch) or branch.likely == math.inf:
            return None
        centre = start.limits if unpriced else branch.prices
        relaxation = LinearRelaxation(goal, pool.sizes, self.unit, pool.count, len(branch.first))
        relaxation.add(
            core_of(pool.allowed(branch.first, branch.last), goal, centre, np.inf, 10 * pool.count + 500).columns
        )
        tolerance = max(self.aim.gap / (1 if self.aim.brief else 4), 1e-7 if self.small and self.final else 2e-5)
        noise = 0.0 if goal.easing is None else 1e-7 * self.unit
        for _ in range(_MOST_PASSES):
            relaxed = relaxation.solve(centre)
            near = relaxed.value - branch.likely <= tolerance * abs(relaxed.value) + noise
            if not relaxed.strained and (near or self.aim.clock.expired):
                break
            prices = start._replace(limits=goal.nudged(relaxed.prices, pool.sizes, self.unit))
            self._list(branch, prices, 0.0, QUICK, self.patient if relaxed.strained else self.aim.clock)
            if self._settled(branch) or self.clock.expired:
                break
            relaxation.add(core_of(pool.allowed(branch.first, branch.last), goal, prices.limits, np.inf, 200).columns)
            centre = branch.prices
        branch.balanced = None if self.small else goal.nudged(relaxed.prices, pool.sizes, self.unit)
        return relaxed.needs

    def _list(self, branch: _Branch, prices: Prices, slack: float, effort: Effort, clock: Clock) -> Proof:
        proof = self.pool.listing(prices, slack, effort, clock)
        if math.isfinite(branch.likely):
            branch.likely = self._likely(branch, branch.prices)
        self._learn(branch, proof)
        return proof

    def _likely(self, branch: _Branch, limits: Array) -> float:
        prices = Prices(self.goal.cost_weight, limits, branch.first)
        rest = self.pool.shared_value(prices, branch.first, branch.last) - float(limits @ self.goal.most)
        return float(self.pool.minima(prices).sum()) + rest

    def _learn(self, branch: _Branch, proof: Proof) -> None:
        """Raise a branch's bounds by a listing that allowed the sites as much as it does."""
        prices = proof.prices
        if (
            prices.cost != self.goal.cost_weight
            or (prices.shared_from > branch.first).any()
            or not self.goal.affords(prices.limits)
        ):
            return
        rest = self.pool.shared_value(prices, branch.first, branch.last) - float(prices.limits @ self.goal.most)
        branch.bound = max(branch.bound, proof.bound + rest, 0.0)
        if (prices.shared_from == branch.first).all():
            branch.unlisted = max(branch.unlisted, proof.bound + rest + proof.reached)
            if proof.found + rest > branch.likely and (likely := self._likely(branch, prices.limits)) > branch.likely:
                branch.likely, branch.prices = likely, prices.limits
        self._report()

    def _combine(self, leaf: _Branch, width: int, most: int, ceiling: float, caution: float = CAUTIONS[0]) -> None:
        """Step 3, for plans below a ceiling: by a recursion of this width, or with none by meeting in the middle."""
        core = core_of(self.pool.allowed(leaf.first, leaf.last), self.goal, leaf.ranking, ceiling, most)
        if width:
            typical = 0.1 * self.unit / self.pool.sizes
            plan, least = combine(core, self.goal, leaf.ranking, typical, ceiling, width, self.clock, caution)
        else:
            plan, least = meet(core, self.goal.most, leaf.ranking, ceiling) if core.bound < ceiling else (None, ceiling)
        if plan is not None:
            self._consider(core.columns.take(plan))
        leaf.bound = max(leaf.bound, min(least, core.beyond, leaf.unlisted))
        self._report()

    def _prove(self, leaf: _Branch) -> None:
        """Step 4. On a large network the sites' minima are first made sure of, which may be proof enough."""
        pool, prices, slack = self.pool, Prices(self.goal.cost_weight, leaf.prices, leaf.first), 0.0
        if not (self.small or self.final or self.plan is None):
            return
        if not self.small and not self._settled(leaf) and not self.clock.expired:
            proof = self._list(leaf, prices, 0.0, thorough(pool.count), self.clock)
            hopeless = proof.found - proof.bound > self.enough or pool.count > MOST_LISTED_SITES
            if hopeless and self.plan is not None:
                return
            if not self._settled(leaf):
                self._solve()
                self.polished = self.plan is not None
        effort = thorough(FEW_SITES + 1 if self.aim.brief else pool.count)
        while not self._settled(leaf) and not self.clock.expired:
            excess, before = self.ceiling - self.enough - self._likely(leaf, prices.limits), self.ceiling
            found = float(pool.minima(prices).sum())
            first = min(excess / 2, 2e-3 * self.unit) if self.small else min(excess, 1e-3 * self.unit / pool.count)
            slack = 1.001 * max(min(excess, max(3 * slack, first)), 1e-12 * self.unit)
            proof = self._list(leaf, prices, slack, effort, self.clock)
            self._combine(leaf, 200, 400 if self.aim.brief else 1000, self.ceiling)
            if self.aim.brief and (self.plan is not None or slack > 1e-2 * self.unit):
                break
            if not self._settled(leaf) and self.small and self.goal.easing is None:
                self._combine(leaf, 0, 100_000, min(self.ceiling, leaf.unlisted))
            if leaf.bound < min(self.ceiling - self.enough, leaf.unlisted) and self.small:
                self._combine(leaf, 2000, 100_000, min(self.ceiling, leaf.unlisted))
            if (
                proof.reached < 0.99 * slack
                or (slack >= excess and self.ceiling == before and proof.found == found)
                or leaf.unlisted >= self.ceiling
            ):
                break

    def _solve(self) -> None:
        """Step 5. Its bound counts for a branch as far as it was given all of that branch's columns."""
        doubtful = [leaf for leaf in self.leaves if not self._settled(leaf)]
        wanted = self.final or (doubtful and (self.plan is None or (self.small and not self.aim.brief)))
        if (
            not wanted
            or self.clock.expired
            or not any(self._core(leaf, 0).bound < self.ceiling for leaf in self.leaves)
        ):
            return
        provable = bool(doubtful) and all(leaf.unlisted >= self.ceiling - self.enough for leaf in doubtful)
        columns, cores = self.candidates(5000 if provable or not doubtful else 150 if self.plan else 2000)
        program, lower = self.program(columns), self.lower
        too_many = len(program.has_choice()) > (MOST_COLUMNS_OF_FEW if self.small else model.MOST_COLUMNS_WHEN_PROVEN)
        if (doubtful and self.polished and not provable) or (not doubtful and too_many):
            return
        nodes = model.NODES_WHEN_PROVEN + (2 * 10**7 // len(columns.owner) if provable else 0)
        start = None if self.plan is None else _places(columns, self.plan)

        def progress(cost: float, bound: float) -> str:
            return closing(min(cost, self.ceiling), max(bound, lower) if provable else lower, self.currency)

        solved = model.solve(
            program, start, self.enough, nodes, self.clock, progress, start is not None and (provable or not doubtful)
        )
        if solved.plan is not None:
            self._consider(columns.take(solved.plan))
        for leaf, core in zip(self.leaves, cores, strict=True):
            leaf.bound = max(leaf.bound, min(solved.bound, core.beyond, leaf.unlisted))

    def _core(self, leaf: _Branch, most: int) -> Shortlist:
        return core_of(self.pool.allowed(leaf.first, leaf.last), self.goal, leaf.ranking, self.ceiling, most)

    def _settled(self, branch: _Branch) -> bool:
        return branch.bound >= self.ceiling - self.enough

    def _consider(self, plan: TimelineColumns) -> None:
        if (self.pool.needed_in(plan) >= self.pool.paid_in(plan)).all():
            plan = self.pool.tidied(plan)
            if (value := float(self.goal.objective(plan.cost.sum(), plan.usage.sum(axis=0)))) < self.ceiling:
                self.plan, self.ceiling = plan, value

    def _report(self) -> None:
        if self.goal.easing is None:
            self.aim.clock.report(
                lambda: closing(None if self.plan is None else self.ceiling, self.lower, self.currency)
            )


def _places(columns: TimelineColumns, plan: TimelineColumns) -> Index:
    """Where a plan's columns, or cheaper ones that use and need the same, stand among others."""
    own = runs(columns.owner)[1]
    return np.flatnonzero(
        (columns.usage == plan.usage[own]).all(axis=1) & (columns.needs == plan.needs[own]).all(axis=1)
    )
