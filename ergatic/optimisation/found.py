"""What is asked of a search, and what it gives. There is one search for one budget, and one for several limits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Final, NamedTuple, Protocol

from ergatic.formatting import money, number
from ergatic.models.spec import Array
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.model import IntegerProgram
from ergatic.optimisation.network.horizon import Selection
from ergatic.optimisation.results import Reason

LEAST_GAP: Final = 1e-11
"""Below this, a gap is rounding."""
FEW_SITES: Final = 30
"""Up to here searches are quick, and a close proof is worth more work."""


class Aim(NamedTuple):
    gap: float
    clock: Clock
    brief: bool = False
    """For one of many searches. Its prices may be rough, and a programme that has a plan is listed only once more."""


class BestPlan(NamedTuple):
    selection: Selection
    cost: float
    lower_bound: float
    prices: Array
    """For each of the network's limits: the yearly saving that one more unit of it is worth."""
    usage: Array
    program: IntegerProgram
    """The final choice."""
    bought: Callable[[int], Selection]
    """What a column of it buys."""

    def plus(self, standing: float) -> "BestPlan":
        """With a cost that every plan has."""
        program = replace(self.program, cost=self.program.cost + standing * (self.program.owner == 0))
        return self._replace(cost=self.cost + standing, lower_bound=self.lower_bound + standing, program=program)


class Easing(NamedTuple):
    amounts: Array
    is_least: bool
    usage: Array
    """Of the plan that it admits."""


class PlanSearch(Protocol):
    reasons: list[Reason]
    """The sites' own limits that cannot be met. Plans come as near to those as can be."""
    ruled_out: bool
    """Whether the last answer of None was proven."""

    def best(self, most: Array, final: bool = False) -> BestPlan | None:
        """The cheapest plan within these amounts of the network's limits. A `final` one is to be shown."""

    def least_easing(self, most: Array, ways: Array) -> Easing | None:
        """The least sum of amounts that admits a plan, where a unit of each adds a row of `ways` to `most`."""


def closing(cost: float | None, bound: float, currency: str) -> str:
    """How far a search has come."""
    if cost is None:
        return f"Choosing the plan: none can cost less than {money(max(bound, 0.0), currency)} a year"
    gap = max(cost - max(bound, 0.0), 0.0) / cost if cost else 0.0
    return f"Choosing the plan: the best so far costs {money(cost, currency)} a year, gap {number(100 * gap, 2)}%"
