"""The stated model: an integer program in PuLP, solved by HiGHS.

    minimise    Σ cost[j]·x[j]
    such that   Σ x[j] = 1                      over the columns j of each site, and of each shared cost
                Σ usage[j, i]·x[j] ≤ most[i]    for each limit i: the budgets and the caps
                Σ x[j] ≤ Σ x[k]                 for each site, shared cost and year: j needs it by then, k pays by then

A column is a whole plan of one site, or a year in which to pay a shared cost. Sites' own limits never reach the solver,
whose tolerances would swallow them: every column meets them. The other limits do, so its answer is checked again.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, runs
from ergatic.optimisation.clock import Clock

MOST_COLUMNS_WHEN_PROVEN: Final = 400
"""Of sites that still have a choice. Up to here the solver takes under about a second."""
NODES_WHEN_PROVEN: Final = 200

_SCALE = 1e4
# With a good start, the solver's searches for a plan and its trial branchings take most of its time, to no gain.
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
ONE_SOLVER_AT_A_TIME: Final = threading.Lock()
"""HiGHS keeps one scheduler for the whole process."""


@dataclass(frozen=True, eq=False)
class IntegerProgram:
    owner: Index
    """For each column, in rising order: its site, or `sites` + k for the k-th shared cost."""
    cost: Array
    usage: Array
    """By column and limit."""
    needs: Index
    """By column and shared cost: the first year in which a site's column needs it, or a shared cost's pays it."""
    limits: Sequence[str]
    most: Array
    sites: int
    years: int = 1
    """It also stands for never."""
    easing: Array | None = None
    """By way of easing and limit: what one unit of it, at a cost of 1, adds to `most`."""

    def taking(self, columns: Index) -> "IntegerProgram":
        names = ("owner", "cost", "usage", "needs")
        return replace(self, **{name: getattr(self, name)[columns] for name in names})

    def has_choice(self) -> Index:
        """The columns of owners that have more than one."""
        return np.flatnonzero(np.bincount(self.owner)[self.owner] > 1)


class Stated(NamedTuple):
    problem: Any
    """A `pulp.LpProblem`."""
    counts: dict[int, Any]
    """For a column, the variable that counts the sites that take it or its like."""
    twins: list[list[Index]]
    """The columns of each owner, with owners whose columns are alike together."""
    eased: list[Any]


class Solved(NamedTuple):
    plan: Index | None
    """A column of each owner."""
    bound: float
    """No plan of these columns costs less."""


def state(program: IntegerProgram) -> Stated:
    import pulp

    problem = pulp.LpProblem("plan", pulp.LpMinimize)
    twins = _twins(program)
    counts = {
        j: problem.add_variable(f"x{j}", 0, len(alike), cat="Integer") for alike in twins for j in alike[0].tolist()
    }
    easing = np.zeros((0, len(program.most))) if program.easing is None else program.easing
    eased = [problem.add_variable(f"eased{e}", 0) for e in range(len(easing))]
    columns = np.array(list(counts))

    def total(factors: Array, of: Index = columns) -> Any:
        return pulp.lpSum(float(factors[j]) * counts[j] for j in of[factors[of] != 0].tolist())

    problem += total(program.cost) + pulp.lpSum(eased), "total_cost"
    for alike in twins:
        problem += (
            pulp.lpSum(counts[j] for j in alike[0].tolist()) == len(alike),
            f"one_plan_{program.owner[alike[0][0]]}",
        )
    for i, name in enumerate(program.limits):
        if largest := max(np.abs(program.usage[columns, i]).max(), -program.most[i], 0.0):
            unit = 1.0 if 1 <= largest <= 1e7 else 10.0 ** math.floor(math.log10(largest / _SCALE))
            more = pulp.lpSum(float(way[i] / unit) * e for way, e in zip(easing, eased, strict=True) if way[i])
            problem += total(program.usage[:, i] / unit) - more <= float(program.most[i] / unit), name
    for k, year in np.ndindex(program.needs.shape[1], program.years):
        by_then = (program.needs[:, k] <= year).astype(float)
        paid = total(by_then, np.flatnonzero(program.owner == program.sites + k))
        for alike in twins:
            if (site := program.owner[alike[0][0]]) < program.sites and (program.needs[alike[0], k] == year).any():
                problem += total(by_then, alike[0]) <= len(alike) * paid, f"site{site}_needs_shared{k}_by_{year}"
    return Stated(problem, counts, twins, eased)


def solve(
    program: IntegerProgram,
    start: Index | None,
    enough: float,
    nodes: int,
    clock: Clock,
    progress: Callable[[float, float], str],
    proven: bool,
) -> Solved:
    """The solver stops within `enough` of its bound, after `nodes` nodes, or when the clock runs out.

    `progress` words its best cost and its bound. From a start that is `proven`, it spends no time on heuristics.
    """
    firsts, place = runs(program.owner)
    base = firsts if start is None else start
    # Owners with one column drop out, unless they need a shared cost or are one.
    bound_to_shared = (program.needs < program.years).any(axis=1) | (program.owner >= program.sites)
    shared_in_doubt = (program.owner[program.has_choice()] >= program.sites).any()
    free = np.union1d(program.has_choice(), np.flatnonzero(bound_to_shared & shared_in_doubt))
    if not len(program.has_choice()):
        return Solved(None, -math.inf)
    changes, offset, unit = _as_changes(program, firsts, free)
    stated = state(changes if shared_in_doubt else replace(changes, needs=changes.needs[:, :0]))
    begin = None if start is None else _counted(stated, np.isin(free, start))

    def is_over(cost: float, bound: float) -> bool:
        clock.report(lambda: progress(cost * unit + offset, bound * unit + offset))
        return clock.expired

    options = {"gapRel": 0.0, "gapAbs": enough / unit / 2, "timeLimit": max(clock.left, 0.01), "mip_max_nodes": nodes}
    values, bound = _run(stated.problem, begin, proven, options, is_over)
    if values is None:
        return Solved(None, bound * unit + offset)
    plan = base.copy()
    for alike in stated.twins:
        taken = [round(values[stated.counts[j].name]) for j in alike[0].tolist()]
        for own, which in zip(alike, np.repeat(np.arange(len(taken)), taken), strict=False):
            plan[place[free[own[0]]]] = free[own[which]]
    return Solved(plan, bound * unit + offset)


def _twins(program: IntegerProgram) -> list[list[Index]]:
    """Sites with the same columns are one set of integer variables: as binaries, their symmetry stalls the solver."""
    found: dict[tuple[object, ...], list[Index]] = defaultdict(list)
    for own in np.split(np.arange(len(program.owner)), runs(program.owner)[0][1:]):
        figures = (values[own].tobytes() for values in (program.cost, program.usage, program.needs))
        found[max(int(program.owner[own[0]]), program.sites - 1), *figures].append(own)
    return list(found.values())


def _as_changes(program: IntegerProgram, firsts: Index, free: Index) -> tuple[IntegerProgram, float, float]:
    """The free columns as changes to their owners' first, well scaled; and the offset and unit of their costs."""
    first = firsts[runs(program.owner)[1][free]]
    cost, usage = program.cost[free] - program.cost[first], program.usage[free] - program.usage[first]
    unit = float(np.abs(cost).max()) / _SCALE or 1 / _SCALE**2
    units = np.abs(usage).max(axis=0) / _SCALE
    units[units == 0] = np.maximum(np.abs(program.most[units == 0]), 1e-200) / _SCALE
    most = (program.most - program.usage[firsts].sum(axis=0)) / units
    easing = None if program.easing is None else program.easing * unit / units
    changes = replace(program.taking(free), cost=cost / unit, usage=usage / units, most=most, easing=easing)
    return changes, float(program.cost[firsts].sum()), unit


def _counted(stated: Stated, taken: np.ndarray) -> dict[str, float]:
    """The variables' values in a plan."""
    return {
        stated.counts[j].name: float(count)
        for alike in stated.twins
        for j, count in zip(alike[0].tolist(), taken[np.array(alike)].sum(axis=0), strict=True)
    }


def _run(
    problem: Any,
    start: dict[str, float] | None,
    proven: bool,
    options: dict[str, float],
    is_over: Callable[[float, float], bool],
) -> tuple[dict[str, float] | None, float]:
    """The variables' values, if the solver has a plan, and its bound."""
    import highspy
    import pulp

    names = [variable.name for variable in problem.variables()]

    class Started(pulp.HiGHS):  # type: ignore[misc]
        """PuLP's own class takes no start. It also says "Optimal" at a time limit, and 3.3 fails at a node limit."""

        def callSolver(self, lp: Any, **more: Any) -> None:
            highs = lp.solverModel
            highs.setOptionValue("output_flag", False)
            if start:
                for option, value in _NO_HEURISTICS.items() if proven else ():
                    highs.setOptionValue(option, value)
                given = np.array([i for i, name in enumerate(names) if name in start], np.int32)
                highs.setSolution(len(given), given, np.array([start[names[i]] for i in given]))
            highs.cbMipInterrupt.subscribe(
                lambda event: event.interrupt(is_over(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
            )
            highs.run()

    with ONE_SOLVER_AT_A_TIME:
        try:
            problem.solve(Started(msg=False, **options))
        except KeyError:
            if problem.solverModel.getModelStatus() != highspy.HighsModelStatus.kSolutionLimit:
                raise
        highs = problem.solverModel
        info = highs.getInfo()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, -math.inf if start else math.inf
        bound = float(info.mip_dual_bound) if info.valid and math.isfinite(info.mip_dual_bound) else -math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, bound
        return dict(zip(names, highs.getSolution().col_value, strict=False)), bound
