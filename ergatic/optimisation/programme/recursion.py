"""One column for each owner under several limits, by a recursion over the owners.

At any prices a column has a *reduced cost*: its value above its owner's least. A plan's objective is at least the bound
at those prices plus its reduced costs, so only columns of little reduced cost can improve on a good plan. For each
owner:

1. Give every partial plan each of the owner's columns.
2. Note the best that is within the limits with the later owners at their least values.
3. Drop those that cannot meet the limits, those that any of several sets of prices bounds above the best, and those
   that use the same as a cheaper one.
4. If too many are left, keep the most promising, and note the bound of the rest.
"""

from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, first_least, least_along_last, product, runs, sums_after
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.programme.relaxation import Goal
from ergatic.optimisation.programme.sites import TimelineColumns
from ergatic.optimisation.search.hazard_prices import NOISE

CAUTIONS: Final = (2.0, 8.0, 60.0)
"""How many times its price an overrun counts against a partial plan. Little finds cheaper plans, but may find none."""

_MISFIT = 0.3
_MOST_PRICES = 100
_MOST_EXPANDED = 300_000


class Shortlist(NamedTuple):
    """The columns of least reduced cost."""

    columns: TimelineColumns
    reduced: Array
    bound: float
    """Of all plans of the pool."""
    beyond: float
    """Of those with a column that is not in the core."""


def core_of(pool: TimelineColumns, goal: Goal, prices: Array, ceiling: float, most: int) -> Shortlist:
    """Each owner's best column, and up to `most` others that could be in a plan below the ceiling."""
    values = goal.cost_weight * pool.cost + pool.usage @ prices
    base = first_least(pool.owner, values)
    reduced = values - values[base][runs(pool.owner)[1]]
    noise = NOISE * (np.abs(values[base]).sum() + prices @ goal.most)
    bound = float(values[base].sum() - prices @ goal.most - noise)
    ranked = np.setdiff1d(np.arange(len(values)), base, assume_unique=True)
    if ceiling < np.inf:
        ranked = ranked[goal.objective(pool.cost[ranked], pool.usage[ranked]) < ceiling]
    ranked = ranked[np.argsort(reduced[ranked], kind="stable")]
    count = min(int(np.searchsorted(reduced[ranked], ceiling - bound)), most)
    kept = np.sort(np.concatenate([base, ranked[:count]]))
    beyond = bound + reduced[ranked[count]] if count < len(ranked) else np.inf
    return Shortlist(pool.take(kept), reduced[kept], bound, float(beyond))


def combine(
    core: Shortlist,
    goal: Goal,
    prices: Array,
    typical: Array,
    ceiling: float,
    width: int,
    clock: Clock,
    caution: float = CAUTIONS[0],
) -> tuple[Index | None, float]:
    """The best plan found below the ceiling, as columns of the core, and a bound on all of the core's plans.

    `typical` is the size of a price for each limit.
    """
    columns, reduced = core.columns, core.reduced
    starts, owner = runs(columns.owner)
    base = first_least(owner, reduced)
    # Each figure is a cost and then what is used of each limit, so that one product gives values at many prices.
    figures = np.column_stack([goal.cost_weight * columns.cost, columns.usage])
    trials = _trial_prices(goal, prices, typical)
    cheapest_change = np.minimum.reduceat(np.where(np.isin(np.arange(len(owner)), base), np.inf, reduced), starts)
    order = np.argsort(cheapest_change, kind="stable")
    free = order[: np.isfinite(cheapest_change).sum()]
    fixed = figures[base[order[len(free) :]]].sum(axis=0)
    rests = (
        sums_after(np.minimum.reduceat(product(figures, trials), starts)[free], 0)
        - (1 + NOISE) * goal.most @ trials[1:]
    )
    rooms = goal.firm + NOISE * np.abs(goal.most) - sums_after(np.minimum.reduceat(columns.usage, starts)[free], 0)
    at_base = sums_after(figures[base[free]], 0)
    overrun = np.where(np.isfinite(goal.firm), caution * np.maximum(prices, typical / 10), 0.0)
    mix = np.sqrt(np.arange(2.0, len(typical) + 2)) * typical

    whole = figures[base].sum(axis=0)
    best, plan = ceiling, None
    if (value := float(goal.objective(whole[0], whole[1:]))) < best:
        best, plan = value, base
    states, spent, dropped = fixed[None], np.zeros(1), np.inf
    trail: list[tuple[Index, Index]] = []
    winner: tuple[int, int, int] | None = None
    ends = np.append(starts[1:], len(owner))
    for step, o in enumerate(free.tolist()):
        own = np.arange(starts[o], ends[o])
        parent, k = np.nonzero(spent[:, None] + reduced[own] < best - core.bound)
        column = own[k]
        states, spent = states[parent] + figures[column], spent[parent] + reduced[column]
        keep: Index = np.flatnonzero(least_along_last(rooms[step] - states[:, 1:]) >= 0)
        keep, bound = _below(best, states, keep, trials, rests[step])
        if not len(keep):
            break
        completed = states[keep] + at_base[step]
        objective = goal.objective(completed[:, 0], completed[:, 1:])
        if objective[top := int(objective.argmin())] < best:
            best, winner = float(objective[top]), (step, int(parent[keep[top]]), int(column[keep[top]]))
        marks = (states[keep, 1:] * mix).sum(axis=1)
        by_use = np.lexsort((states[keep, 0], marks))
        by_use = by_use[runs(marks[by_use])[0]]
        keep, bound, left = keep[by_use], bound[by_use], goal.most - completed[by_use, 1:]
        coming = (ends - starts)[free[min(step + 1, len(free) - 1)]]
        if len(keep) > (most := max(min(100 if clock.expired else width, _MOST_EXPANDED // coming), 1)):
            # The bound takes later owners to fill any gap exactly, so plans that nearly fit as they are come first.
            misfit = np.maximum(left, 0.0) @ prices + np.maximum(-left, 0.0) @ overrun
            ranked = np.argpartition(bound + _MISFIT * misfit, most)
            dropped, keep = min(dropped, float(bound[ranked[most:]].min())), keep[ranked[:most]]
        trail.append((parent[keep], column[keep]))
        states, spent = states[keep], spent[keep]
    if winner:
        step, state, last = winner
        plan = base.copy()
        plan[owner[last]] = last
        for parents, taken in reversed(trail[:step]):
            plan[owner[taken[state]]], state = taken[state], int(parents[state])
    return plan, min(best, dropped)


def _below(best: float, states: Array, keep: Index, trials: Array, rests: Array) -> tuple[Index, Array]:
    """The states that no trial bounds above the best, with their bounds. Of many, a few trials drop most."""
    bound, step = np.full(len(keep), -np.inf), 8 if len(keep) > 1000 else len(rests)
    for start in range(0, len(rests), step):
        some = slice(start, start + step)
        bound = np.maximum(bound, -least_along_last(product(states[keep], -trials[:, some]) - rests[some]))
        keep, bound = keep[bound < best], bound[bound < best]
    return keep, bound


def _trial_prices(goal: Goal, prices: Array, typical: Array) -> Array:
    """A column for each trial: the weight of cost, and prices around the best. Each gives a true bound."""
    size = np.where(prices > 0, prices, typical)
    alone = np.diag(size)[np.argsort(-prices / typical, kind="stable")]
    together = np.random.default_rng(0).standard_normal((8, len(size))) * size
    moves = np.vstack([size, alone[: _MOST_PRICES // 8], together * 0.5][: 3 if len(size) > 1 else 1])
    steps = (prices + sign * step * move for step in (0.4, 0.04) for move in moves for sign in (1, -1))
    trials = np.vstack([*steps, prices])
    return np.vstack([np.ones(len(trials)), goal.affordable(np.maximum(trials, 0.0)).T])
