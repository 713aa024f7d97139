"""The least total cost at every budget. Yearly budgets are all scaled together, and caps stay as they are."""

import math
from typing import Final

import numpy as np

from ergatic.optimisation.answer.conflicts import least_total
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.found import FEW_SITES, Aim, BestPlan
from ergatic.optimisation.network.horizon import Budget
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.results import FrontierPoint

POINTS: Final = 21
PROGRAMME_POINTS: Final = 9
_PLENTY = 1e30


def frontier(setting: Setting, pins: Pins, budget: Budget, aim: Aim, plan: BestPlan | None) -> list[FrontierPoint]:
    """Empty where no budget would do. Its points are proven less closely than the plan, unless that is quick."""
    own = budget.total
    shared = NetworkLimits(setting.network, setting.horizon, budget if own < math.inf else Budget.of(1.0))
    aim = setting.for_repeating(aim)
    if len(setting.network.sites) > FEW_SITES:
        aim = aim._replace(gap=max(aim.gap, 1e-4))
    search = setting.search(pins, shared, aim, plan.prices if plan else None)
    shares, spends = shared.budget_shares, shared.budget_shares > 0

    def best(total: float) -> BestPlan | None:
        return (
            plan
            if total == own and plan and setting.is_programme
            else search.best(np.where(shared.of_budget, total * shares, shared.most))
        )

    unlimited = None if search.reasons else best(_PLENTY)
    if unlimited is None or (least := least_total(shared, search)) is None:
        return []
    most = max(float((unlimited.usage[spends] / shares[spends]).max()), least)
    # Closer together at the low end, where the curve is steep.
    steps = np.linspace(0, 1, PROGRAMME_POINTS if setting.is_programme else POINTS)[1:-1] ** 1.5
    between = np.ceil(least + (most - least) * steps).tolist()
    points: list[FrontierPoint] = []
    for total in sorted({least, most, *(b for b in (*between, own) if least < b < most)}):
        if (found := unlimited if total == most else best(total)) is None:
            continue
        prices = found.prices if len(found.prices) == len(shares) else 0 * shares
        point: FrontierPoint = {
            "budget": total,
            "capital": shared.capital(found.usage),
            "total_cost": found.cost,
            "lower_bound": found.lower_bound,
            "budget_value": float(prices @ shares),
        }
        if budget.years:
            point["budgets"] = budget.scaled_to(total).by_year()
        if points and points[-1]["total_cost"] < found.cost:
            point["capital"], point["total_cost"] = points[-1]["capital"], points[-1]["total_cost"]
        points.append(point)
    return points
