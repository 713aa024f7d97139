"""One column for each site, under the budget.

At a price λ of capital, each column has a *reduced cost*: its value above its site's least. A plan's *excess* over the
bound at λ is the sum of its reduced costs, plus λ times the budget that it leaves unspent.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, first_least, runs
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.search.blocks import Columns

_MOST_EXPANDED = 2_000_000
_FIRST_WIDTH = 3_000
_MOST_KEPT = 60_000_000
_PATIENCE = 300_000


class Core(NamedTuple):
    """Columns as changes to `base`, which is each site's minimum at the price."""

    pool: Columns
    price: float
    base: Index
    reduced: Array
    extra_capital: Array
    unspent: float
    """What `base` leaves of the budget; negative if it is over."""

    def excess(self, plan: Index) -> float:
        return float(self.reduced[plan].sum() + self.price * (self.unspent - self.extra_capital[plan].sum()))

    def slopes(self, columns: Index) -> tuple[Array, Array]:
        """For each site, the least reduced cost per unit of capital added, and per unit released."""
        up, down = np.full((2, len(self.base)), np.inf)
        for slopes, sign in ((up, 1), (down, -1)):
            moves = columns[sign * self.extra_capital[columns] > 0]
            np.minimum.at(slopes, self.pool.site[moves], sign * self.reduced[moves] / self.extra_capital[moves])
        return up, down


class Packed(NamedTuple):
    plan: Index
    least_excess: float
    """No plan made of the pool's columns has less."""


def best_price(pool: Columns, budget: float) -> tuple[float, float, Index]:
    """By cutting planes: the price that gives the pool its best bound, that bound, and a plan within the budget."""
    starts, _ = runs(pool.site)
    within, over = starts, np.append(starts[1:], len(pool.site)) - 1
    if pool.capital[over].sum() <= budget:
        return 0.0, float(pool.cost[over].sum()), over
    while True:
        price = float((pool.cost[within] - pool.cost[over]).sum() / (pool.capital[over] - pool.capital[within]).sum())
        values = pool.cost + price * pool.capital
        plan = first_least(pool.site, values)
        if (values[within] - values[plan]).sum() <= 1e-13 * values[plan].sum():
            return price, float(values[plan].sum() - price * budget), within
        if pool.capital[plan].sum() <= budget:
            within = plan
        else:
            over = plan


def core_at(pool: Columns, price: float, budget: float) -> Core:
    values = pool.cost + price * pool.capital
    base = first_least(pool.site, values)
    extra = pool.capital - pool.capital[base][pool.site]
    return Core(pool, price, base, values - values[base][pool.site], extra, budget - float(pool.capital[base].sum()))


def pack(core: Core, plan: Index, enough: float, clock: Clock) -> Packed:
    """Improve on `plan` by a recursion over the sites, taking first those that change most cheaply.

    Each state is a whole plan, with the sites not yet taken at their base. For each site:

    1. Give every state each of the site's columns.
    2. Note the best of these that is within the budget.
    3. Drop those that later sites cannot bring below the best, and those that another beats in both money and cost.
    4. If too many are left, keep the most promising, and note the bound of the rest.

    A first pass keeps few states. If it had to drop some, its plan lets a wide pass rule out far more. A pass runs to
    its end unless that takes long and an excess of `enough` has been reached.
    """
    if core.unspent >= 0 and core.excess(core.base) < core.excess(plan):
        plan = core.base
    least = 0.0
    for width in (_FIRST_WIDTH, _MOST_EXPANDED):
        recursion = _Recursion(core, core.excess(plan), enough, clock, width)
        for turn in _turns(core, recursion.best):
            if not recursion.take(turn):
                break
        plan = plan if recursion.winner is None else recursion.read_back()
        least = min(recursion.best, max(least, recursion.dropped))
        if least == recursion.best:
            break
    return Packed(plan, least)


class _Turn(NamedTuple):
    site: int
    columns: Index
    later_up: float
    """The least reduced cost at which a later site spends a unit of capital."""
    later_down: float
    """And at which one releases it."""


def _turns(core: Core, excess: float) -> Iterator[_Turn]:
    """The sites that have a column within `excess` of their base, those that move capital most cheaply first."""
    columns = np.flatnonzero(core.reduced < excess)
    up, down = core.slopes(columns)
    order = np.argsort(np.minimum(up, down), kind="stable")
    order = order[np.isfinite(np.minimum(up, down)[order])]
    later_up, later_down = (np.minimum.accumulate(np.append(s[order], np.inf)[::-1])[::-1][1:] for s in (up, down))
    edges = np.searchsorted(core.pool.site[columns], np.arange(len(core.base) + 1))
    for step, site in enumerate(order.tolist()):
        yield _Turn(site, columns[edges[site] : edges[site + 1]], later_up[step], later_down[step])


class _Recursion:
    def __init__(self, core: Core, excess: float, enough: float, clock: Clock, width: int) -> None:
        self.core, self.enough, self.clock, self.width = core, enough, clock, width
        self.best = excess
        self.unspent, self.reduced = np.array([core.unspent]), np.zeros(1)
        """Of each state."""
        self.trail: list[tuple[int, Index, Index]] = []
        """For each site taken: the site, and each state's parent and column."""
        self.winner: tuple[int, int, int, int] | None = None
        """The best plan: how much of the trail it follows, its state there, and then one site and its column."""
        self.dropped, self.work = np.inf, 0

    def take(self, turn: _Turn) -> bool:
        """Whether any state is left."""
        core, states = self.core, len(self.unspent)
        if len(own := turn.columns[core.reduced[turn.columns] < self.best]) < 2:
            return True
        unspent = (self.unspent - core.extra_capital[own, None]).ravel()
        reduced = (self.reduced + core.reduced[own, None]).ravel()
        excess = np.where(unspent >= 0, reduced + core.price * unspent, np.inf)
        if excess[top := int(excess.argmin())] < self.best:
            self.best = float(excess[top])
            self.winner = len(self.trail), top % states, turn.site, int(own[top // states])
        bound = reduced + np.where(unspent >= 0, min(core.price, turn.later_up), -turn.later_down) * unspent
        keep = self._most_promising(
            self._unbeaten(np.flatnonzero(bound < self.best), unspent, reduced), bound, len(own)
        )
        self.trail.append((turn.site, (keep % states).astype(np.int32), own[keep // states].astype(np.int32)))
        self.unspent, self.reduced = unspent[keep], reduced[keep]
        return bool(len(keep))

    def read_back(self) -> Index:
        assert self.winner is not None
        depth, state, site, column = self.winner
        plan = self.core.base.copy()
        plan[site] = column
        for site, parents, columns in reversed(self.trail[:depth]):
            plan[site], state = columns[state], int(parents[state])
        return plan

    def _unbeaten(self, keep: Index, unspent: Array, reduced: Array) -> Index:
        keep = keep[np.argsort(-unspent[keep], kind="stable")]
        cost = reduced[keep] + self.core.price * unspent[keep]
        return np.asarray(keep[cost < np.minimum.accumulate(np.append(np.inf, cost[:-1]))])

    def _most_promising(self, keep: Index, bound: Array, columns: int) -> Index:
        self.work += len(keep) + 50
        most = min(self.width, _MOST_EXPANDED // columns) if self.work < _MOST_KEPT and not self.clock.expired else 100
        most = 0 if self.best <= self.enough and self.work > _PATIENCE else most
        if len(keep) <= most:
            return keep
        ranked = keep[np.argsort(bound[keep], kind="stable")]
        self.dropped = min(self.dropped, float(bound[ranked[most]]))
        return np.sort(ranked[:most])
