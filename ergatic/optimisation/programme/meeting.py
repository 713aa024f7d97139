"""The exact choice among the columns of a few owners, by meeting in the middle.

A plan's excess over the bound is its reduced costs plus the price of what it leaves unused. So the two halves of a plan
of small excess use, at the prices, very nearly all that there is: sorted by that, each half has few possible partners.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, batches, runs, spread
from ergatic.optimisation.programme.recursion import Shortlist
from ergatic.optimisation.search.hazard_prices import NOISE

_MOST_HALVES = 1_500_000
_MOST_PAIRS = 30_000_000
_PAIRS_AT_ONCE = 200_000
_BANDS = 12
_SHARES = (0.4, 0.55, 0.7, 0.85, 1.0)


class _Half(NamedTuple):
    reduced: Array
    cost: Array
    usage: Array
    """By limit and half plan."""
    columns: Index
    """By owner and half plan."""

    def take(self, which: Index) -> "_Half":
        return _Half._make(figure.take(which, axis=-1) for figure in self)


def meet(core: Shortlist, most: Array, prices: Array, ceiling: float) -> tuple[Index | None, float]:
    """The cheapest plan below the ceiling, and a bound on all of the core's plans.

    The excess allowed is raised in steps, as the work grows steeply with it. It stops where the work would be too much.
    """
    starts, owner = runs(core.columns.owner)
    owners = np.split(np.arange(len(owner)), starts[1:])
    by_size = sorted(owners, key=len)
    sides = [[own for i, own in enumerate(by_size) if (i % 4 in (0, 3)) == side] for side in (True, False)]
    reached = core.bound
    for share in _SHARES:
        top = ceiling if share == 1 else core.bound + share * (ceiling - core.bound)
        first, second = (_halves(core, side, top - core.bound, most) for side in sides)
        if first is None or second is None or (met := _best_pair(first, second, most, prices, core.bound, top)) is None:
            break
        plan, reached = met
        if plan is not None:
            return plan, reached
    return None, reached


def _halves(core: Shortlist, owners: Sequence[Index], excess: float, most: Array) -> _Half | None:
    """Every choice of these owners' columns whose reduced costs stay below the excess."""
    half = _Half(np.zeros(1), np.zeros(1), np.zeros((len(most), 1)), np.zeros((0, 1), np.int32))
    for own in owners:
        own = own[np.argsort(core.reduced[own], kind="stable")]
        counts = np.searchsorted(core.reduced[own], excess - half.reduced)
        if counts.sum() * (len(most) + len(owners)) > 8 * _MOST_HALVES:
            return None
        parent, place = spread(counts)
        half, column = half.take(parent), own[place]
        half = _Half(
            half.reduced + core.reduced[column],
            half.cost + core.columns.cost[column],
            half.usage + core.columns.usage.T.take(column, axis=1),
            np.vstack([half.columns, column.astype(np.int32)]),
        )
        if not (fits := (half.usage <= most[:, None]).all(axis=0)).all():
            half = half.take(np.flatnonzero(fits))
    return half


def _best_pair(
    first: _Half, second: _Half, most: Array, prices: Array, bound: float, best: float
) -> tuple[Index | None, float] | None:
    """The second halves go in bands of reduced cost: the dearer a half, the closer its partner must fit."""
    worth, noise = float(prices @ most), 10 * NOISE * (abs(best) + float(prices @ most))
    left, used = worth - np.einsum("l,ln->n", prices, first.usage), np.einsum("l,ln->n", prices, second.usage)
    order = np.argsort(left)
    first, left = first.take(order), left[order]
    width, plan, pairs = (best - bound) / _BANDS, None, 0
    band = np.floor(second.reduced / width)
    for b in range(_BANDS + 1):
        own = np.flatnonzero(band == b)
        own = own[np.argsort(used[own])]
        room = best - bound - b * width + noise - first.reduced
        some = np.flatnonzero(room > 0)
        low = np.searchsorted(used[own], left[some] - room[some])
        counts = np.searchsorted(used[own], left[some] + noise, side="right") - low
        if (pairs := pairs + int(counts.sum())) > _MOST_PAIRS:
            return None
        for chunk in batches(counts, _PAIRS_AT_ONCE):
            which, place = spread(counts[chunk])
            one, other = some[chunk][which], own[low[chunk][which] + place]
            for limit in np.argsort(-prices * most):
                fits = first.usage[limit, one] + second.usage[limit, other] <= most[limit]
                one, other = one[fits], other[fits]
            if len(cost := first.cost[one] + second.cost[other]) and cost[top := cost.argmin()] < best:
                best, plan = float(cost[top]), np.sort([*first.columns[:, one[top]], *second.columns[:, other[top]]])
    return plan, best
