"""The search under several limits, as the planner asks it. Each question is one `GoalSearch`."""

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.found import Aim, BestPlan, Easing
from ergatic.optimisation.network.evaluation import LEEWAY
from ergatic.optimisation.network.horizon import Selection
from ergatic.optimisation.programme.goal_search import GoalSearch
from ergatic.optimisation.programme.pool import TimelinePool
from ergatic.optimisation.programme.relaxation import Goal, first_guess
from ergatic.optimisation.programme.sites import SiteTimelines


class ProgrammeSearch:
    """Later questions start from the timelines, bounds and prices of earlier ones."""

    def __init__(self, sites: SiteTimelines, aim: Aim, hint: Array | None = None) -> None:
        self.pool, self.aim, self.hint = TimelinePool(sites), aim, hint
        self.reasons, self.ruled_out = sites.reasons, True

    def best(self, most: Array, final: bool = False) -> BestPlan | None:
        pool = self.pool
        goal = Goal(np.minimum(most * LEEWAY, 2 * pool.sizes))
        start = first_guess(pool.sites.shared, goal.most, pool.sizes) if self.hint is None else self.hint
        run = GoalSearch(pool, goal, self.aim, start, final)
        if final and run.plan is None and not run.ruled_out:
            # A search for the least easing lists other timelines, and may find that none is needed.
            easing = self.least_easing(most, np.diag(pool.sizes))
            run = GoalSearch(pool, goal, self.aim, start, final) if easing and not easing.amounts.any() else run
        self.ruled_out, self.hint = run.ruled_out, None
        if run.plan is None:
            return None
        columns, _ = run.candidates(2000)

        def bought(column: int) -> Selection:
            return pool.sites.selection(columns.variants[column : column + 1], columns.needs[column])

        lower, usage = min(run.lower, run.ceiling), run.plan.usage.sum(axis=0)
        found = BestPlan(pool.selection(run.plan), run.ceiling, lower, run.prices, usage, run.program(columns), bought)
        return found.plus(pool.sites.horizon.standing)

    def least_easing(self, most: Array, ways: Array) -> Easing | None:
        goal = Goal(np.minimum(most * LEEWAY, 2 * self.pool.sizes), ways)
        run = GoalSearch(self.pool, goal, self.aim._replace(gap=max(self.aim.gap, 1e-5)), 0 * goal.most, final=False)
        if run.plan is None:
            return None
        usage = run.plan.usage.sum(axis=0)
        amounts = Goal(most, ways).eased(usage) * (goal.eased(usage) > 0)
        return Easing(amounts, run.ceiling - run.lower <= 1.01 * run.enough, usage)
