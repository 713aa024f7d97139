"""Any continuous-time Markov chain: named states, each up, stopped or dangerous, and the rates between them."""

from collections.abc import Iterator
from itertools import islice, repeat
from operator import eq, mul
from typing import Annotated, Any, ClassVar, Final, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from ergatic.errors import KeyPath, Problem, did_you_mean, listed
from ergatic.models.markov.graph import Graph
from ergatic.models.markov.safety import StateKind, chain_outputs, chain_unit
from ergatic.models.markov.solver import MOST_STATES
from ergatic.models.spec import (
    ESTIMATE,
    EquipmentModel,
    Hours,
    Move,
    Number,
    OwnTree,
    Range,
    Rate,
    Spec,
    Tree,
    Unit,
)

_RATE: Final = Range("per hour")
_STRETCH: Final = 1000
_MOST_PROBLEMS: Final = 50
_MOST_CURVES: Final = 7


def _is_name(text: str) -> bool:
    return text.strip().casefold() != ESTIMATE


def _rate_or_name(value: object) -> object:
    return value if isinstance(value, str) and _is_name(value) else _RATE.check(value)


class Transition(Spec):
    """A move from one state to another."""

    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: Annotated[Any, PlainValidator(_rate_or_name, json_schema_input_type=Rate | str)]
    """Per hour: a number, or a name in `parameters`."""
    times: Number = 1.0
    """A multiplier, such as the number of channels that can make this move."""


def _column(moves: list[OwnTree], key: str, default: object = None) -> list[Any]:
    """One key of every transition. A dense chain has a million, so they are worked on a column at a time."""
    return list(map(dict.get, moves, repeat(key), repeat(default)))


def not_numbers(moves: list[OwnTree]) -> list[int]:
    """The places of the transitions whose rate is a name, a prior or to be estimated."""
    return [i for i, rate in enumerate(_column(moves, "rate")) if type(rate) not in (float, int)]


def _in_range(column: list[object], names: bool) -> bool:
    kinds = set(map(type, column))
    if names and str in kinds:
        words = {value for value in column if type(value) is str}
        return all(map(_is_name, words)) and _in_range([value for value in column if type(value) is not str], False)
    return kinds <= {float, int} and bool(_RATE.holds(np.array(column)).all())


def _surely_right(moves: list[OwnTree]) -> bool:
    """Whether transitions are as a `Transition` would have them, but for states that are named by numbers."""
    return (
        set(map(type, moves)) == {dict}
        and set().union(*moves) <= {"from", "to", "rate", "times"}
        and set(map(type, _column(moves, "from") + _column(moves, "to"))) <= {str, int}
        and _in_range(_column(moves, "rate"), names=True)
        and _in_range(_column(moves, "times", 1.0), names=False)
    )


def _as_trees(value: object, check: ValidatorFunctionWrapHandler) -> list[OwnTree]:
    """Transitions stay plain dicts, and only a stretch with something unusual in it is checked one by one."""
    if not isinstance(value, list) or len(value) < _STRETCH:
        return [move.tree() for move in check(value)]
    moves = []
    for first in range(0, len(value), _STRETCH):
        stretch = value[first : first + _STRETCH]
        if not _surely_right(stretch):
            try:
                stretch = [move.tree() for move in check(stretch)]
            except ValueError:
                check(value[: first + _STRETCH])  # fails too, and gives the faults their true places
        elif int in set(map(type, _column(stretch, "from") + _column(stretch, "to"))):
            stretch = [move | {"from": str(move["from"]), "to": str(move["to"])} for move in stretch]
        moves += stretch
    return moves


class Chain(EquipmentModel):
    """Any continuous-time Markov chain."""

    calc_only: ClassVar[tuple[str, ...]] = ("mission_hours",)
    state_keys: ClassVar[tuple[str, ...]] = ("parameters", "transitions")

    model: Literal["chain"] = "chain"
    states: dict[str, StateKind]
    """Each state's name, and whether it is `up`, `stopped` or `dangerous`. The first is the start."""
    parameters: dict[str, Rate] = Field(default_factory=dict)
    """Rates with names, per hour, for transitions to use and options to change."""
    transitions: Annotated[list[Transition], WrapValidator(_as_trees), PlainSerializer(list)]
    """The moves between states. Two between the same states add up."""
    mission_hours: Hours | None = None
    """A time at which to give the probabilities of the states."""

    def tree(self) -> OwnTree:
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
        sources, targets = _column(moves, "from"), _column(moves, "to")
        ends_are_right = {*sources, *targets} <= states.keys() and not any(map(eq, sources, targets))
        for i in not_numbers(moves) if ends_are_right else range(len(moves)):
            source, target, rate = sources[i], targets[i], moves[i]["rate"]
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
    def checked_alone(cls, name: str) -> bool:
        return True

    @classmethod
    def graph(cls, p: Tree) -> Graph:
        place, parameters = {name: i for i, name in enumerate(p["states"])}, p["parameters"]
        moves, graph = p["transitions"], Graph(len(place))
        sources, targets = (np.fromiter(map(place.get, _column(moves, key)), np.intp) for key in ("from", "to"))
        rates = [parameters[rate] if type(rate) is str else rate for rate in _column(moves, "rate")]
        rates = list(map(mul, rates, _column(moves, "times", 1.0)))
        if np.ndarray in set(map(type, rates)):
            for i in [i for i, rate in enumerate(rates) if type(rate) is np.ndarray]:
                graph.add(sources[i], targets[i], rates[i])
                rates[i] = 0.0
        np.add.at(graph.fixed, (sources, targets), np.array(rates, dtype=float))
        return graph

    @classmethod
    def state_labels(cls, p: Tree) -> list[str]:
        """Many states are drawn by their kind."""
        return list(p["states"] if len(p["states"]) <= _MOST_CURVES else p["states"].values())

    @classmethod
    def logged_states(cls, p: Tree) -> list[str]:
        return list(p["states"])

    @classmethod
    def moves(cls, p: Tree) -> list[Move]:
        def rate(i: int, given: object) -> KeyPath:
            if type(given) is str and given in p["parameters"]:
                return "parameters", given
            return "transitions", i, "rate"

        moves = enumerate(p["transitions"])
        return [Move(rate(i, move["rate"]), move["from"], move["to"], move.get("times", 1.0)) for i, move in moves]

    @classmethod
    def failing_rates(cls, p: Tree) -> list[KeyPath]:
        """Those that only drive moves from an `up` state, either out of service or further from the start."""
        moves, steps, reached = cls.moves(p), dict[str, int](), {next(iter(p["states"]))}
        while reached:
            steps |= dict.fromkeys(reached, len(steps))
            reached = {move.target for move in moves if move.source in reached and move.target not in steps}
        up = {state for state, kind in p["states"].items() if kind == "up" and state in steps}
        onward = [m.source in up and (m.target not in up or steps[m.target] > steps[m.source]) for m in moves]
        others = {move.rate for move, fails in zip(moves, onward, strict=True) if not fails}
        return list(dict.fromkeys(move.rate for move in moves if move.rate not in others))

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        return len(p["states"])

    @classmethod
    def option_path(cls, p: Tree, name: str) -> KeyPath:
        return (name,) if cls.range_of(name) else ("parameters", name)

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        if p["parameters"]:
            used = {move["rate"] for move in p["transitions"] if type(move["rate"]) is str}
            if unused := [name for name in p["parameters"] if name not in used]:
                yield f"no transition uses {listed(unused)}, so a move may be missing"

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        return chain_unit(cls.graph(p), p["states"])

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        return chain_outputs(cls.graph(p), p["states"], p.get("mission_hours"))
