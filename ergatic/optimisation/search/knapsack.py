"""One column for each site, under the budget.

At a price λ of capital, each column has a *reduced cost*: its value above its site's least. A plan's *excess* over the
bound at λ is the sum of its reduced costs, plus λ times the budget that it leaves unspent.
"""

import time
from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, first_least, runs
from ergatic.optimisation.search.blocks import Columns

_MOST_EXPANDED = 2_000_000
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


def pack(core: Core, plan: Index, enough: float, deadline: float) -> Packed:
    """Improve on `plan` by a knapsack recursion over the sites, taking first those that change most cheaply.

    Each state is a whole plan, with the sites not yet taken at their base. The recursion runs to its end unless that
    takes long and an excess of `enough` has been reached.
    """
    best = core.excess(plan)
    columns = np.flatnonzero(core.reduced < best)
    up, down = core.slopes(columns)
    order = np.argsort(np.minimum(up, down), kind="stable")
    order = order[np.isfinite(np.minimum(up, down)[order])]
    later_up, later_down = (np.minimum.accumulate(np.append(s[order], np.inf)[::-1])[::-1][1:] for s in (up, down))
    edges = np.searchsorted(core.pool.site[columns], np.arange(len(core.base) + 1))
    unspent, reduced = np.array([core.unspent]), np.zeros(1)
    if core.unspent >= 0 and core.excess(core.base) < best:
        plan, best = core.base, core.excess(core.base)
    trail: list[tuple[int, Index, Index]] = []
    winner: tuple[int, int, int, int] | None = None
    dropped, work = np.inf, 0
    for step, site in enumerate(order.tolist()):
        own = columns[edges[site] : edges[site + 1]]
        if len(own := own[core.reduced[own] < best]) < 2:
            continue
        left = (unspent - core.extra_capital[own, None]).ravel()
        cost = (reduced + core.reduced[own, None]).ravel()
        excess = np.where(left >= 0, cost + core.price * left, np.inf)
        if excess[top := int(excess.argmin())] < best:
            best, winner = float(excess[top]), (len(trail), top % len(unspent), site, int(own[top // len(unspent)]))
        bound = cost + np.where(left >= 0, min(core.price, later_up[step]), -later_down[step]) * left
        keep = np.flatnonzero(bound < best)
        keep = keep[np.argsort(-left[keep], kind="stable")]
        total = cost[keep] + core.price * left[keep]
        keep = keep[total < np.minimum.accumulate(np.append(np.inf, total[:-1]))]
        work += len(keep) + 50
        most = _MOST_EXPANDED // len(own) if work < _MOST_KEPT and time.monotonic() < deadline else 100
        most = 0 if best <= enough and work > _PATIENCE else most
        if len(keep) > most:
            ranked = keep[np.argsort(bound[keep], kind="stable")]
            dropped, keep = min(dropped, float(bound[ranked[most]])), np.sort(ranked[:most])
        trail.append((site, (keep % len(unspent)).astype(np.int32), own[keep // len(unspent)].astype(np.int32)))
        unspent, reduced = left[keep], cost[keep]
        if not len(keep):
            break
    if winner:
        depth, state, site, column = winner
        plan = core.base.copy()
        plan[site] = column
        for site, parents, chosen in reversed(trail[:depth]):
            plan[site], state = chosen[state], int(parents[state])
    return Packed(plan, min(best, dropped))
