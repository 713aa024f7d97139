"""A two-channel controller with a periodic self-test.

    sound → latent     2(1−β)λ      latent → protective  u      protective → sound  μ
    sound → dangerous  βλ           latent → dangerous   λ      dangerous  → sound  μ

λ is `failure_rate`, u is 1/`test_hours`, μ is 1/`repair_hours` and β is `common_cause`.
"""

from collections.abc import Iterator
from typing import ClassVar, Final, Literal

import numpy as np

from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph
from ergatic.models.markov.safety import StateKinds, chain_outputs, chain_unit, named
from ergatic.models.spec import EquipmentModel, Hours, OwnTree, PositiveHours, Rate, Share, Tree, Unit

STATES: Final[StateKinds] = {"sound": "up", "latent": "up", "protective": "stopped", "dangerous": "dangerous"}


class Duplex(EquipmentModel):
    """A two-channel controller with a periodic self-test."""

    channels: ClassVar[int] = 2
    calc_only: ClassVar[tuple[str, ...]] = ("mission_hours",)

    model: Literal["duplex"] = "duplex"
    failure_rate: Rate
    """Failures of one channel, per hour."""
    test_hours: PositiveHours
    """Mean time until the self-test finds a failed channel."""
    repair_hours: PositiveHours
    """Mean time to repair."""
    common_cause: Share = 0.0
    """The share of failures that take both channels at once."""
    mission_hours: Hours | None = None
    """A time at which to give the probabilities of the states."""

    @classmethod
    def graph(cls, p: Tree, repaired: bool = True) -> Graph:
        sound, latent, protective, dangerous = range(4)
        rate, common = p["failure_rate"], p["common_cause"]
        graph = Graph(4)
        graph.add(sound, latent, 2 * (1 - common) * rate)
        graph.add(sound, dangerous, common * rate)
        graph.add(latent, protective, 1 / p["test_hours"])
        graph.add(latent, dangerous, rate)
        if repaired:
            repair = 1 / p["repair_hours"]
            graph.add(protective, sound, repair)
            graph.add(dangerous, sound, repair)
        return graph

    @classmethod
    def state_labels(cls, p: Tree) -> list[str]:
        return list(STATES)

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        return len(STATES)

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        if not np.any(p["common_cause"]):
            yield "common_cause is 0, though failures of both channels at once are usually most of the hazard"

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        return chain_unit(cls.graph(p), STATES)

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        result = chain_outputs(cls.graph(p), STATES, p.get("mission_hours"))
        if result["mission"]:
            unrepaired = solver.at_time(cls.graph(p, repaired=False), p["mission_hours"])
            result["mission"]["states_without_repair"] = named(STATES, unrepaired)
        return result
