"""A machine that ages, with an operator who declines or learns.

sound → machine_aged       machine_ageing_rate       machine_aged      → failed  aged_failure_rate
sound → operator_declined  operator_decline_rate     operator_declined → failed  declined_failure_rate
sound → operator_learning  operator_learning_rate    operator_learning → failed  learning_failure_rate
failed → sound             1/repair_hours
"""

from typing import ClassVar, Final, Literal

import numpy as np

from ergatic.errors import KeyPath
from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph
from ergatic.models.markov.safety import named, sil_band
from ergatic.models.spec import EquipmentModel, Hours, Move, OwnTree, PositiveHours, Rate, Share, Tree, Unit

STATES: Final = ("sound", "machine_aged", "operator_declined", "operator_learning", "failed")
MOVES: Final = {
    "machine_ageing_rate": ("sound", "machine_aged"),
    "operator_decline_rate": ("sound", "operator_declined"),
    "operator_learning_rate": ("sound", "operator_learning"),
    "aged_failure_rate": ("machine_aged", "failed"),
    "declined_failure_rate": ("operator_declined", "failed"),
    "learning_failure_rate": ("operator_learning", "failed"),
}
"""The move that each rate belongs to."""

_FAILED: Final = STATES.index("failed")


class Ageing(EquipmentModel):
    """A machine that ages, with an operator who declines or learns."""

    calc_only: ClassVar[tuple[str, ...]] = ("mission_hours",)
    state_keys: ClassVar[tuple[str, ...]] = tuple(MOVES)
    repair_state: ClassVar[str | None] = "failed"

    model: Literal["ageing"] = "ageing"
    machine_ageing_rate: Rate
    """From sound to an aged machine, per hour."""
    operator_decline_rate: Rate
    """From sound to an operator whose work has declined, per hour."""
    operator_learning_rate: Rate
    """From sound to an operator who is learning, per hour."""
    aged_failure_rate: Rate
    """Failures of an aged machine, per hour."""
    declined_failure_rate: Rate
    """Failures with an operator whose work has declined, per hour."""
    learning_failure_rate: Rate
    """Failures with an operator who is learning, per hour."""
    repair_hours: PositiveHours
    """Mean time from a failure until all is sound again."""
    stoppage_share: Share
    """The share of failures that only stop the work. The rest are accidents."""
    mission_hours: Hours | None = None
    """A time at which to give the probabilities of the states, and the reliability."""

    @classmethod
    def graph(cls, p: Tree, repaired: bool = True) -> Graph:
        graph = Graph(len(STATES))
        for name, (source, target) in MOVES.items():
            graph.add(STATES.index(source), STATES.index(target), p[name])
        if repaired:
            graph.add(_FAILED, 0, 1 / p["repair_hours"])
        return graph

    @classmethod
    def state_labels(cls, p: Tree) -> list[str]:
        return list(STATES)

    @classmethod
    def logged_states(cls, p: Tree) -> list[str]:
        return list(STATES)

    @classmethod
    def moves(cls, p: Tree) -> list[Move]:
        """The repair is given as a time, so no parameter stands at the path of its rate."""
        return [*(Move((name,), *ends) for name, ends in MOVES.items()), Move(("repair",), "failed", "sound")]

    @classmethod
    def failing_rates(cls, p: Tree) -> list[KeyPath]:
        return [(name,) for name in MOVES]

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        return len(STATES)

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        return _unit(p, solver.long_run(cls.graph(p)))

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        graph = cls.graph(p)
        run = solver.long_run(graph)
        unit = _unit(p, run)
        mission = None
        if (hours := p.get("mission_hours")) is not None:
            unfailed = solver.at_time(cls.graph(p, repaired=False), hours)[:_FAILED].sum(axis=0)
            mission = {"states": named(STATES, solver.at_time(graph, hours)), "reliability": np.minimum(unfailed, 1.0)}
        return {
            "states": named(STATES, run.probabilities),
            "availability": np.minimum(run.probabilities[:_FAILED].sum(axis=0), 1.0),
            "hazard_rate": unit.hazard_rate,
            "sil_band": sil_band(unit.hazard_rate),
            "stoppage_rate": unit.stoppage_rate,
            "hours_to_failure": solver.hours_until(graph, np.arange(graph.size) == _FAILED),
            "mission": mission,
        }


def _unit(p: Tree, run: solver.LongRun) -> Unit:
    """Failures come as often as repairs end, P(failed)/repair_hours, and `stoppage_share` divides them."""
    repair, share = p["repair_hours"], p["stoppage_share"]
    failures = np.where(run.returns, run.probabilities[_FAILED] / repair, np.nan)
    stoppages, hazard = failures * share, failures * (1 - share)
    return Unit(stoppages, hazard, np.where(stoppages > 0, repair, 0.0), np.where(hazard > 0, repair, 0.0))
