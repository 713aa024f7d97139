"""Any continuous-time Markov chain: named states, each up, stopped or dangerous, and the rates between them."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, ClassVar, Final, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from ergatic.errors import Problem, did_you_mean
from ergatic.models.behaviour import Kind, chain_outputs, chain_unit
from ergatic.models.graph import Graph
from ergatic.models.solver import MOST_STATES
from ergatic.models.spec import ESTIMATE, EquipmentModel, Hours, Number, Range, Rate, Spec, Tree, Unit

_RATE: Final = Range("per hour")
_NUMBERS: Final = (float, int)
_MOST_PROBLEMS: Final = 50
_MOST_CURVES: Final = 7


def _is_name(text: str) -> bool:
    return text.strip().casefold() != ESTIMATE


def _rate_or_name(value: Any) -> Any:
    return value if isinstance(value, str) and _is_name(value) else _RATE.check(value)


class Transition(Spec):
    """A move from one state to another."""

    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: Annotated[Any, PlainValidator(_rate_or_name, json_schema_input_type=Rate | str)]
    """Per hour: a number, or a name in `parameters`."""
    times: Number = 1.0
    """A multiplier, such as the number of channels that can make this move."""


def _quickly_checked(move: Any) -> dict[str, Any] | None:
    """A transition that is beyond doubt right, as a `Transition` would have it; None for any other."""
    if type(move) is not dict or len(move) != 3 + ("times" in move):
        return None
    source, target, rate, times = move.get("from"), move.get("to"), move.get("rate", -1), move.get("times", 1)
    if type(times) not in _NUMBERS or not 0 <= times <= _RATE.high:
        return None
    if not (0 <= rate <= _RATE.high if type(rate) in _NUMBERS else type(rate) is str and _is_name(rate)):
        return None
    if type(source) is str and type(target) is str:
        return move
    named = type(source) in (str, int) and type(target) in (str, int)
    return {**move, "from": str(source), "to": str(target)} if named else None


def _as_trees(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    """Transitions stay plain dicts, since a dense chain has a million of them."""
    if not isinstance(value, list) or len(value) < 1000:
        return [move.tree() for move in check(value)]
    moves = list(map(_quickly_checked, value))
    doubtful = [i for i, move in enumerate(moves) if move is None]
    for i in doubtful:
        try:
            moves[i] = check([value[i]])[0].tree()
        except ValueError:
            check(value[: i + _MOST_PROBLEMS])  # fails too, and gives the faults their true places
    return moves


class Chain(EquipmentModel):
    """Any continuous-time Markov chain."""

    calc_only: ClassVar[tuple[str, ...]] = ("mission_hours",)

    model: Literal["chain"] = "chain"
    states: dict[str, Kind]
    """Each state's name, and whether it is `up`, `stopped` or `dangerous`. The first is the start."""
    parameters: dict[str, Rate] = Field(default_factory=dict)
    """Rates with names, per hour, for transitions to use and options to change."""
    transitions: Annotated[list[Transition], WrapValidator(_as_trees), PlainSerializer(list)]
    """The moves between states. Two between the same states add up."""
    mission_hours: Hours | None = None
    """A time at which to give the probabilities of the states."""

    def tree(self) -> dict[str, Any]:
        rest = Spec.tree(self.model_copy(update={"transitions": []}))
        return {**rest, "transitions": list(self.transitions)}

    def problems(self) -> Iterator[Problem]:
        if not self.states:
            yield Problem("needs at least one state, such as {working: up}", ("states",))
        elif len(self.states) > MOST_STATES:
            message = f"has {len(self.states):,} states, and the limit is {MOST_STATES:,}; merge states that are alike"
            yield Problem(message, ("states",))
        else:
            yield from islice(self._transition_problems(), _MOST_PROBLEMS)

    def _transition_problems(self) -> Iterator[Problem]:
        states, moves = self.states, self.tree()["transitions"]
        for i, move in enumerate(moves):
            source, target, rate = move["from"], move["to"], move["rate"]
            if source not in states:
                yield Problem(f"unknown state {source}{did_you_mean(source, states)}", ("transitions", i, "from"))
            elif source == target:
                yield Problem(f"leads from {source} to itself; name another state or remove it", ("transitions", i))
            if target not in states:
                yield Problem(f"unknown state {target}{did_you_mean(target, states)}", ("transitions", i, "to"))
            if type(rate) is str and rate != ESTIMATE and rate not in self.parameters:
                message = f"{rate} is neither a number nor a name in parameters{did_you_mean(rate, self.parameters)}"
                yield Problem(message, ("transitions", i, "rate"))

    @classmethod
    def graph(cls, p: Tree) -> Graph:
        place, parameters = {name: i for i, name in enumerate(p["states"])}, p["parameters"]
        size = len(place)
        graph = Graph(size)
        cells, rates = [], []
        for move in p["transitions"]:
            rate = move["rate"]
            rate = (parameters[rate] if type(rate) is str else rate) * move.get("times", 1.0)
            if type(rate) is float:
                cells.append(place[move["from"]] * size + place[move["to"]])
                rates.append(rate)
            else:
                graph.add(place[move["from"]], place[move["to"]], rate)
        graph.fixed += np.bincount(np.array(cells, dtype=np.intp), rates, size * size).reshape(size, size)
        return graph

    @classmethod
    def state_labels(cls, p: Tree) -> list[str]:
        """Many states are drawn by their kind."""
        return list(p["states"] if len(p["states"]) <= _MOST_CURVES else p["states"].values())

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        return chain_unit(cls.graph(p), p["states"])

    @classmethod
    def outputs(cls, p: Tree) -> dict[str, Any]:
        return chain_outputs(cls.graph(p), p["states"], p.get("mission_hours"))
