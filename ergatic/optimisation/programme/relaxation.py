"""Prices for the limits, from the linear relaxation of the choice among the columns known so far."""

from typing import NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.found import FEW_SITES
from ergatic.optimisation.model import ONE_SOLVER_AT_A_TIME
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.programme.sites import TimelineColumns

_MOST_PENALTY = 1e7
"""For breaking a limit by all of its size, in typical objectives."""


class Goal(NamedTuple):
    """The least cost within `most`; or, given ways of easing the limits, the least easing that admits a plan."""

    most: Array
    easing: Array | None = None
    """By way and limit: what one unit adds to `most`. No two ways ease one limit."""

    @property
    def cost_weight(self) -> float:
        return 1.0 if self.easing is None else 0.0

    @property
    def firm(self) -> Array:
        """`most`, but infinite for limits that can be eased."""
        return self.most if self.easing is None else np.where(self.easing.any(axis=0), np.inf, self.most)

    def eased(self, usage: Array) -> Array:
        """How much of each way it takes."""
        assert self.easing is not None
        over = np.maximum(usage - self.most, 0.0)[..., None, :]
        return np.asarray((over / np.where(self.easing > 0, self.easing, np.inf)).max(axis=-1))

    def objective(self, cost: Array, usage: Array) -> Array:
        """Of whole plans; infinite where they break a limit."""
        value = cost if self.easing is None else self.eased(usage).sum(axis=-1)
        return np.where((usage <= self.firm).all(axis=-1), value, np.inf)

    def nudged(self, prices: Array, sizes: Array, unit: float) -> Array:
        """Where cost does not count, a trace of a price on every limit prefers timelines that use less."""
        if self.easing is None:
            return prices
        return self.affordable(np.maximum(prices, 1e-8 * unit / (sizes + unit * self.easing.sum(axis=0))))

    def affords(self, prices: Array) -> bool:
        return self.easing is None or bool((self.easing @ prices <= 1 + 1e-12).all())

    def affordable(self, prices: Array) -> Array:
        """Prices give a bound only if no way of easing is worth more than it costs."""
        if self.easing is None:
            return prices
        return np.asarray(prices / np.maximum((prices @ self.easing.T) @ (self.easing > 0), 1.0))


def first_guess(limits: NetworkLimits, most: Array, sizes: Array) -> Array:
    """Prices to start from: in each year, the scarcer the money so far, the dearer is capital that is in place."""
    prices, rows = np.zeros(len(most)), limits.of_budget
    by_then = most[rows] if limits.budget.carry_over else np.cumsum(most[rows])
    scarcity = np.clip(sizes[rows] / np.maximum(by_then, 1e-200) - 1, 0.0, 30.0)
    in_place = 0.9 * limits.network.recovery * limits.horizon.weights[: rows.sum()] * scarcity
    prices[rows] = in_place if limits.budget.carry_over else np.cumsum(in_place[::-1])[::-1]
    return prices


class Relaxed(NamedTuple):
    value: float
    prices: Array
    strained: bool
    """A price is held back by its penalty, or up by what is paid for leftovers."""
    needs: Index
    """For each shared cost, the first year in which a column in use needs it."""


class LinearRelaxation:
    """A limit may be broken at a penalty, and what is left of it sold, which keeps early prices from running wild."""

    def __init__(self, goal: Goal, sizes: Array, unit: float, sites: int, shared: int) -> None:
        """`sizes` are the most that could be used of each limit, and `unit` is a typical objective."""
        import highspy

        owners = sites + shared
        self.goal, self.owners, self.sites, self.strains = goal, owners, sites, 0
        self.row_unit, self.unit = sizes / owners, unit / owners
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        rows = len(sizes)
        upper = np.append(np.ones(owners), np.minimum(goal.most, 2 * sizes) / self.row_unit)
        highs.addRows(owners + rows, np.append(np.ones(owners), np.full(rows, -np.inf)), upper, 0, [], [], [])
        ways = np.zeros((0, rows)) if goal.easing is None else goal.easing * self.unit / self.row_unit
        self._add(np.ones(2 * rows + len(ways)), np.vstack([-np.eye(rows), np.eye(rows), -ways]), None)
        self.slacks = 2 * rows + len(ways)
        self.needs: list[Index] = []

    def add(self, columns: TimelineColumns) -> None:
        self._add(self.goal.cost_weight * columns.cost / self.unit, columns.usage / self.row_unit, columns.owner)
        self.needs.append(np.where((columns.owner < self.sites)[:, None], columns.needs, np.iinfo(np.int32).max))

    def solve(self, centre: Array) -> Relaxed:
        """Prices stay within a band around `centre`, which widens ever faster while it holds them."""
        highs, rows = self.highs, len(self.row_unit)
        centre, band = centre * self.row_unit / self.unit, 1.25 * 2.0 ** min(self.strains**2 / 3, 40)
        penalty = np.minimum(np.maximum(centre, 0.1 if self.goal.easing is None else 1.0) * band, _MOST_PENALTY)
        paid = centre / band * (self.goal.easing is None and self.strains < 3 and self.sites > FEW_SITES)
        highs.changeColsCost(2 * rows, np.arange(2 * rows, dtype=np.int32), np.append(penalty, -paid))
        with ONE_SOLVER_AT_A_TIME:
            highs.run()
        solution = highs.getSolution()
        taken, duals = np.array(solution.col_value), np.array(solution.row_dual[self.owners :])
        prices = self.goal.affordable(np.maximum(-duals, 0.0) * self.unit / self.row_unit)
        needs = np.concatenate(self.needs)[taken[self.slacks :] > 1e-6].min(axis=0, initial=np.iinfo(np.int32).max)
        strained = bool(((taken[: 2 * rows] > 1e-9) & np.append(penalty < _MOST_PENALTY, paid > 0)).any())
        self.strains += strained
        return Relaxed(highs.getObjectiveValue() * self.unit, prices, strained, needs)

    def _add(self, cost: Array, usage: Array, owner: Index | None) -> None:
        entries = np.column_stack([np.full(len(cost), float(owner is not None)), usage])
        column, place = np.nonzero(entries)
        rows = np.where(place == 0, 0 if owner is None else owner[column], self.owners + place - 1).astype(np.int32)
        starts = np.searchsorted(column, np.arange(len(cost))).astype(np.int32)
        zero, unbounded = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self.highs.addCols(len(cost), cost, zero, unbounded, len(rows), starts, rows, entries[column, place])
