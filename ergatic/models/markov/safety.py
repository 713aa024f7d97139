"""What a chain says about safety, once each of its states is known as up, stopped or dangerous."""

from collections.abc import Iterable, Mapping
from typing import Final, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np

from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph, Mask
from ergatic.models.markov.stays import stays_in
from ergatic.models.spec import Array, OwnTree, Tree, Unit, Value

StateKind: TypeAlias = Literal["up", "stopped", "dangerous"]
StateKinds: TypeAlias = Mapping[str, StateKind]
"""Each state's name and kind, in the order of the graph."""

SIL_EDGES: Final = (1e-8, 1e-7, 1e-6, 1e-5)
"""The hazard rates, per hour, below which the bands 4, 3, 2 and 1 lie."""


@runtime_checkable
class HasGraph(Protocol):
    """A model whose states can be drawn over time."""

    def graph(self, p: Tree) -> Graph: ...

    def state_labels(self, p: Tree) -> list[str]:
        """A label for each state of the graph. States that share one are drawn as their sum."""


def sil_band(hazard_rate: Value) -> Array:
    """The band that a rate lies in, which is no claim that a safety integrity level is achieved."""
    return np.where(np.isnan(hazard_rate), np.nan, 4 - np.searchsorted(SIL_EDGES, hazard_rate, side="right"))


def ratio(above: Value, below: Value, otherwise: float = np.nan) -> Array:
    """A quotient, with `otherwise` where the divisor is not above 0."""
    result = np.full(np.broadcast_shapes(np.shape(above), np.shape(below)), otherwise)
    with np.errstate(over="ignore"):
        np.divide(above, below, out=result, where=np.greater(below, 0))
    return result


def named(states: Iterable[str], probabilities: Array) -> dict[str, Array]:
    return dict(zip(states, probabilities, strict=True))


def chain_unit(graph: Graph, kinds: StateKinds) -> Unit:
    run = solver.long_run(graph)
    stays = stays_in(graph, run.probabilities, _of_kind(kinds, "stopped"))
    return _unit(graph, kinds, run, no_repair=0.0)._replace(stays=stays)


def chain_outputs(graph: Graph, kinds: StateKinds, mission_hours: Value | None) -> OwnTree:
    run = solver.long_run(graph)
    unit = _unit(graph, kinds, run, no_repair=np.nan)
    return {
        "states": named(kinds, run.probabilities),
        "availability": np.minimum(run.probabilities[_of_kind(kinds, "up")].sum(axis=0), 1.0),
        "hazard_rate": unit.hazard_rate,
        "sil_band": sil_band(unit.hazard_rate),
        "stoppage_rate": unit.stoppage_rate,
        "repair_hours": unit.repair_hours,
        "accident_repair_hours": unit.accident_repair_hours,
        "hours_to_danger": solver.hours_until(graph, _of_kind(kinds, "dangerous")),
        "mission": None if mission_hours is None else {"states": named(kinds, solver.at_time(graph, mission_hours))},
    }


def _unit(graph: Graph, kinds: StateKinds, run: solver.LongRun, no_repair: float) -> Unit:
    """Each rate is the long-run flow into a set of states, and each repair time the share of time there over that."""
    stopped, dangerous = _of_kind(kinds, "stopped"), _of_kind(kinds, "dangerous")
    stoppages, hazard = graph.flow(run.probabilities, stopped), graph.flow(run.probabilities, dangerous)
    in_stoppage, in_danger = run.probabilities[stopped].sum(axis=0), run.probabilities[dangerous].sum(axis=0)
    # A chain that starts in danger and stays there has no flow into it either, and must not pass for safe.
    known = run.returns & ((hazard > 0) | (in_danger < 0.5)) & ((stoppages > 0) | (in_stoppage < 0.5))
    figures = stoppages, hazard, ratio(in_stoppage, stoppages, no_repair), ratio(in_danger, hazard, no_repair)
    stoppages, hazard, repair, after_danger = figures if known.all() else (np.where(known, x, np.nan) for x in figures)
    return Unit(stoppages, hazard, repair, after_danger)


def _of_kind(kinds: StateKinds, kind: StateKind) -> Mask:
    return np.array([given == kind for given in kinds.values()])
