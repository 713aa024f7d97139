"""Equipment with diagnostic monitors, and whether they pay.

A state is the set S of monitors that are silently out, and γ(S) = 1 − Π(1−γi) over those that work:

    S → accident   λ(1−α)(1−γ(S))
    S → stoppage   λ(α + (1−α)γ(S)) + Σ working λi·δi + Σ out degraded_stoppage_rate
    S → S + i      λi(1−δi)                S → S − i   1/repair_hours of i

Either end renews the unit. So the chain is solved in working time, with both ends leading straight back to the empty
set, and the repair times are put in afterwards.
"""

from collections.abc import Iterator
from typing import ClassVar, Final, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ergatic.errors import Problem
from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph
from ergatic.models.markov.safety import ratio, sil_band
from ergatic.models.spec import (
    HOURS_PER_YEAR,
    Array,
    Cost,
    EquipmentModel,
    Hours,
    OwnTree,
    PositiveHours,
    Rate,
    Share,
    Spec,
    Tree,
    Unit,
    Value,
)
from ergatic.models.wear import Shape

MOST_MONITORS: Final = 10
"""Each monitor doubles the number of states."""
MOST_MONITORS_LOST_TOGETHER: Final = 100
"""With `monitor_loss: all`, each adds one state."""


class Monitor(Spec):
    """A diagnostic monitor, which turns some would-be accidents into stoppages."""

    coverage: Share
    """The share of would-be accidents that it catches."""
    failure_rate: Rate
    """Its own failures, per hour."""
    stoppage_share: Share
    """The share of its own failures that stop the unit. The rest leave it silently out."""
    repair_hours: PositiveHours
    """Mean time for which it stays silently out."""
    degraded_stoppage_rate: Rate = 0.0
    """Stoppages that it causes while it is out, per hour."""


class Monitored(EquipmentModel):
    """Equipment whose failures stop it or cause accidents, with any diagnostic monitors that are fitted."""

    calc_only: ClassVar[tuple[str, ...]] = ("downtime_cost", "accident_cost", "diagnostics_cost")

    model: Literal["monitored"] = "monitored"
    failure_rate: Rate
    """Failures of one unit, per hour."""
    stoppage_share: Share
    """The share of failures that only stop the unit. The rest would be accidents."""
    repair_hours: PositiveHours
    """Mean time to repair after a stoppage."""
    accident_repair_hours: Hours | None = None
    """Mean time to repair after an accident; `repair_hours` if left out."""
    wear_shape: Shape | None = None
    """A unit aged t years fails at a rate in proportion to t^(wear_shape − 1). Sites then need their units' ages."""
    monitors: list[Monitor] = Field(default_factory=list)
    """The monitors that are fitted."""
    monitor_loss: Literal["own", "all"] = "own"
    """Whether a monitor that is out takes away its own coverage, or that of all monitors."""
    downtime_cost: Cost | None = None
    """The cost of an hour out of service."""
    accident_cost: Cost | None = None
    """The cost of one accident."""
    diagnostics_cost: Cost | None = None
    """What the monitors cost, a year."""

    def problems(self) -> Iterator[Problem]:
        most = MOST_MONITORS if self.monitor_loss == "own" else MOST_MONITORS_LOST_TOGETHER
        if len(self.monitors) > most:
            message = f"has {len(self.monitors):,} monitors, and the limit is {most}; give several of them as one"
            yield Problem(message, ("monitors",))
        if given := [name for name in self.calc_only if getattr(self, name) is not None]:
            for name in ("downtime_cost", "accident_cost"):
                if name not in given:
                    yield Problem(f"the yearly loss needs {name} as well; give it, as 0 if there is none", (given[0],))

    @classmethod
    def checked_alone(cls, name: str) -> bool:
        return True

    @classmethod
    def graph(cls, p: Tree) -> Graph:
        """One cycle: the sets of monitors that are out, then `stoppage` and `accident`, which are never left."""
        states = list(_states(p))
        graph = _outages(states, len(states) + 2)
        for i, state in enumerate(states):
            graph.add(i, len(states), state.stoppages)
            graph.add(i, len(states) + 1, state.accidents)
        return graph

    @classmethod
    def state_labels(cls, p: Tree) -> list[str]:
        outages = cls.solved_states(p) - 1
        return ["working", *["working, a monitor out"] * outages, "ended by a stoppage", "ended by an accident"]

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        count = len(p["monitors"])
        return count + 1 if p["monitor_loss"] == "all" else 1 << count

    @classmethod
    def states_per_monitor(cls, p: Tree) -> int:
        return 1 if p["monitor_loss"] == "all" else 2

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        if len(p["monitors"]) > 1:
            yield (
                "monitors are taken as independent; where two watch the same faults, give the second only what it adds"
            )
        if p["monitors"] and "downtime_cost" in p and "diagnostics_cost" not in p:
            yield "diagnostics_cost is not given, so worthwhile takes the monitors to cost nothing"

    @classmethod
    def assumptions(cls, p: Tree) -> Iterator[str]:
        if any(monitor["degraded_stoppage_rate"] == 0 for monitor in p["monitors"]):
            yield "a monitor that is out causes no stoppages (degraded_stoppage_rate is 0)"
        if "accident_repair_hours" not in p:
            yield "repair after an accident is as quick as after a stoppage (no accident_repair_hours)"

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        return _unit(p, *_working_rates(p))[0]

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        stoppages, accidents = _working_rates(p)
        unit, availability = _unit(p, stoppages, accidents)
        loss = saving = worthwhile = None
        if "downtime_cost" in p:
            running = _running_loss(p, unit)
            loss = running + p["maintenance_cost"]
            if p["monitors"]:
                saving = _running_loss(p, cls.unit({**p, "monitors": []})) - running
                worthwhile = saving > p.get("diagnostics_cost", 0.0)
        return {
            "availability": availability,
            "hazard_rate": unit.hazard_rate,
            "sil_band": sil_band(unit.hazard_rate),
            "stoppage_rate": unit.stoppage_rate,
            "hours_to_failure": ratio(1.0, stoppages + accidents),
            "hours_to_stoppage": ratio(1.0, stoppages),
            "hours_to_danger": ratio(1.0, accidents),
            "yearly_loss": loss,
            "yearly_saving": saving,
            "worthwhile": worthwhile,
        }


class _State(NamedTuple):
    stoppages: Value
    accidents: Value
    moves: list[tuple[int, Value]]


def _states(p: Tree) -> Iterator[_State]:
    """The sets of monitors that are out, the empty one first. With `own`, bit i of a state's number is monitor i."""
    monitors = p["monitors"]
    outages = [m["failure_rate"] * (1 - m["stoppage_share"]) for m in monitors]
    repairs = [1 / m["repair_hours"] for m in monitors]
    if p["monitor_loss"] == "all":
        yield _State(*_ends(p, monitors, []), list(enumerate(outages, 1)))
        for monitor, repair in zip(monitors, repairs, strict=True):
            yield _State(*_ends(p, [], [monitor]), [(0, repair)])
        return
    for state in range(1 << len(monitors)):
        working = [m for i, m in enumerate(monitors) if not state >> i & 1]
        out = [m for i, m in enumerate(monitors) if state >> i & 1]
        moves = [(state ^ 1 << i, repairs[i] if state >> i & 1 else outages[i]) for i in range(len(monitors))]
        yield _State(*_ends(p, working, out), moves)


def _ends(p: Tree, working: list[Tree], out: list[Tree]) -> tuple[Value, Value]:
    """The rates of stoppages and of accidents in one state."""
    stopping, missed = p["stoppage_share"], 1 - p["stoppage_share"]
    caused = sum(m["degraded_stoppage_rate"] for m in out)
    for monitor in working:
        stopping = stopping + missed * monitor["coverage"]
        missed = missed * (1 - monitor["coverage"])
        caused = caused + monitor["failure_rate"] * monitor["stoppage_share"]
    return p["failure_rate"] * stopping + caused, p["failure_rate"] * missed


def _outages(states: list[_State], size: int) -> Graph:
    graph = Graph(size)
    for source, state in enumerate(states):
        for target, rate in state.moves:
            graph.add(source, target, rate)
    return graph


def _working_rates(p: Tree) -> tuple[Array, Array]:
    """Stoppages and accidents per hour of work: p1/T0 and p2/T0."""
    states = list(_states(p))
    if len(states) == 1:
        return np.asarray(states[0].stoppages), np.asarray(states[0].accidents)
    graph = _outages(states, len(states))
    for i, state in enumerate(states[1:], 1):
        graph.add(i, 0, state.stoppages + state.accidents)
    shares = list(zip(solver.long_run(graph).probabilities, states, strict=True))
    stoppages = sum(share * state.stoppages for share, state in shares)
    return np.asarray(stoppages), np.asarray(sum(share * state.accidents for share, state in shares))


def _unit(p: Tree, stoppages: Array, accidents: Array) -> tuple[Unit, Array]:
    """The unit in calendar time, and its availability A = 1/(1 + stoppages·r1 + accidents·r2).

    Each hour of work brings that much repair with it, so a rate per hour of work, times A, is the rate per hour.
    """
    repair, accident_repair = p["repair_hours"], p.get("accident_repair_hours", p["repair_hours"])
    availability = 1 / (1 + stoppages * repair + accidents * accident_repair)
    stoppages, accidents = stoppages * availability, accidents * availability
    repairs = np.where(stoppages > 0, repair, 0.0), np.where(accidents > 0, accident_repair, 0.0)
    return Unit(stoppages, accidents, *repairs), availability


def _running_loss(p: Tree, unit: Unit) -> Array:
    """A year's downtime and accidents: 8760·(downtime_cost·(F1·r1 + F2·r2) + accident_cost·F2)."""
    down = unit.stoppage_rate * unit.repair_hours + unit.hazard_rate * unit.accident_repair_hours
    return np.asarray(HOURS_PER_YEAR * (p["downtime_cost"] * down + p["accident_cost"] * unit.hazard_rate))
