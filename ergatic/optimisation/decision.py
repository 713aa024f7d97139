"""From a network and its limits to a decision: the best plan, or the reasons why there is none and the nearest."""

import math
from dataclasses import dataclass

import numpy as np

from ergatic.formatting import money
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.evaluation import Parts, Totals, at_least, at_most, price
from ergatic.optimisation.network import Network
from ergatic.optimisation.pins import Pins
from ergatic.optimisation.results import Reason
from ergatic.optimisation.search.bounds import Search, Solution
from ergatic.optimisation.search.subproblems import Problem
from ergatic.optimisation.variants import Limits, Variants, group_variants, joined


def limits_of(network: Network, today: Totals, confidence: float = 0.0) -> Limits:
    """A site with no limit of its own must stay as safe as it is today, draw by draw."""
    given = network.hazard_limit[:, None]
    return Limits(np.where(np.isnan(given), today.hazard_rate, given), network.error_free_limit, confidence)


@dataclass(frozen=True)
class Decision:
    picks: Index
    solution: Solution
    reasons: list[Reason]
    """Empty where the plan meets every limit. Otherwise it is the closest one."""
    least_budget: float | None


class Setting:
    """A network under its limits. It remembers what does not depend on the question."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self.network = network
        self.limits = limits
        self._variants: dict[int, tuple[Variants, list[Reason]]] = {}
        self._problem: Problem | None = None

    def problem(self, pins: Pins) -> Problem:
        if not pins.barred and self._problem:
            return self._problem
        pinned = {int(self.network.group_of[p]) for p, _ in pins.barred}
        tables, reasons = [], []
        for g, group in enumerate(self.network.groups):
            built = None if g in pinned else self._variants.get(g)
            built = built or group_variants(self.network, group, pins, self.limits)
            if g not in pinned:
                self._variants[g] = built
            tables.append(built[0])
            reasons += built[1]
        problem = Problem(self.network, joined(tables), self.limits, reasons)
        if not pins.barred:
            self._problem = problem
        return problem

    def confirm(self, decision: Decision, budget: float) -> tuple[Parts, Totals]:
        """Price the plan again by the models alone, and hold it against every limit and the search's own figure."""
        parts, totals = price(self.network, decision.picks)
        agrees = math.isclose(totals.total_cost[:, 0].sum(), decision.solution.cost, rel_tol=1e-10, abs_tol=1e-290)
        within = (
            self.limits.met(at_most(totals.hazard_rate, self.limits.hazard_rate)).all()
            and self.limits.met(at_least(parts.error_free, self.limits.error_free[:, None])).all()
            and at_most(totals.capital[:, 0].sum(), budget)
        )
        if not agrees or not (within or decision.reasons):
            raise RuntimeError("the plan failed its check against the models; this is a fault in Ergatic")
        return parts, totals


def decide(search: Search, budget: float, final: bool = False) -> Decision:
    problem = search.problem
    reasons, least_budget = list(problem.reasons), None
    if (solution := search.solve(budget, final)) is None:
        least = search.least_capital()
        currency = problem.network.study.currency
        goal = "to come as near as can be" if reasons else "to meet the limits"
        takes = "it takes" if search.least_capital_is_proven else "the cheapest plan found in the time allowed takes"
        message = f"the budget is {money(budget, currency)}, but {goal} {takes} {money(least, currency)}"
        least_budget = None if reasons else least
        reasons.append(Reason(limit="budget", site=None, role=None, required=budget, best=least, message=message))
        solution = search.solve(least)
        assert solution is not None
    return Decision(problem.picks(solution.plan), solution, reasons, least_budget)
