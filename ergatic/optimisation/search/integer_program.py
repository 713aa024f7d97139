"""The final choice, as an integer program in PuLP on HiGHS.

Hazard limits never reach the solver, whose tolerances would swallow them: every column meets its own. The budget does,
so the answer is checked against it again.
"""

import threading
from collections import defaultdict
from typing import Any

import numpy as np

from ergatic.optimisation.arrays import Index
from ergatic.optimisation.search.knapsack import Core, Packed

_FREE_SITES = 6
_FREE_COLUMNS = 3
_NODES_WHEN_PROVEN = 200
# HiGHS keeps one scheduler for the whole process.
_ONE_AT_A_TIME = threading.Lock()


def choose(core: Core, packed: Packed, enough: float, seconds: float) -> Packed:
    """Where the recursion has proved its plan, it fixes all but a few columns. Otherwise the solver gets every
    column that could improve on it, and the solver's bound counts too."""
    incumbent = core.excess(packed.plan)
    proven = incumbent - packed.least_excess <= enough
    columns = np.union1d(np.flatnonzero(core.reduced <= incumbent), packed.plan)
    if proven:
        columns = _nearest(core, columns, packed.plan)
    plan, bound = _solve(core, columns, enough, seconds, _NODES_WHEN_PROVEN if proven else None)
    if plan is None or core.extra_capital[plan].sum() > core.unspent or core.excess(plan) > incumbent:
        plan = packed.plan
    return Packed(plan, packed.least_excess if proven else min(max(packed.least_excess, bound), core.excess(plan)))


def _nearest(core: Core, columns: Index, plan: Index) -> Index:
    sites = np.argsort(np.minimum(*core.slopes(columns)), kind="stable")[:_FREE_SITES]
    own = (columns[core.pool.site[columns] == site] for site in sites)
    cheapest = [some[np.argsort(core.reduced[some], kind="stable")[:_FREE_COLUMNS]] for some in own]
    return np.unique(np.concatenate([core.base, plan, *cheapest]))


def _solve(core: Core, columns: Index, enough: float, seconds: float, nodes: int | None) -> tuple[Index | None, float]:
    """The solver's plan, if it has one, and its bound on the excess."""
    import pulp

    extra_cost = core.reduced - core.price * core.extra_capital
    site = core.pool.site[columns]
    free = columns[np.bincount(site)[site] > 1]
    if not len(free):
        return None, 0.0
    # Sites with the same columns are one set of integer variables: as binaries, their symmetry would stall the solver.
    twins = defaultdict(list)
    for own in np.split(free, np.flatnonzero(np.diff(core.pool.site[free])) + 1):
        twins[core.extra_capital[own].tobytes(), extra_cost[own].tobytes()].append(own)
    cost_unit = float(np.abs(extra_cost[free]).max()) / 1e4 or 1.0
    capital_unit = float(np.abs(core.extra_capital[free]).max()) / 1e4
    program = pulp.LpProblem("plan", pulp.LpMinimize)
    counts: dict[int, Any] = {}
    for alike in twins.values():
        for column in alike[0].tolist():
            counts[column] = program.add_variable(f"n{column}", 0, len(alike), cat="Integer")
        program += pulp.lpSum(counts[column] for column in alike[0].tolist()) == len(alike)
    program += pulp.lpSum(float(extra_cost[c] / cost_unit) * n for c, n in counts.items())
    spent = pulp.lpSum(float(core.extra_capital[c] / capital_unit) * n for c, n in counts.items())
    program += spent <= core.unspent / capital_unit
    options = {"mip_max_nodes": nodes, "mip_heuristic_run_feasibility_jump": False} if nodes else {}
    with _ONE_AT_A_TIME:
        gap = 0.0 if nodes else enough / cost_unit / 2
        program.solve(pulp.HiGHS(msg=False, gapRel=0.0, gapAbs=gap, timeLimit=max(seconds, 0.01), **options))
        # PuLP's own status says "Optimal" at a time limit, and its variables hold values even with no solution.
        info = program.solverModel.getInfo()
    bound = info.mip_dual_bound * cost_unit + core.price * core.unspent if info.valid else 0.0
    if not info.primal_solution_status or not np.isfinite(bound):
        return None, 0.0
    plan = core.base.copy()
    for alike in twins.values():
        taken = [round(counts[column].value()) for column in alike[0].tolist()]
        if sum(taken) != len(alike):
            return None, 0.0
        for own, place in zip(alike, np.repeat(np.arange(len(taken)), taken), strict=True):
            plan[core.pool.site[own[0]]] = own[place]
    return plan, float(bound)
