"""What options do to parameters, and the faults that they can have."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ergatic.config.study import Kind
from ergatic.errors import KeyPath, Problem, did_you_mean
from ergatic.models.monitored import MOST_MONITORS
from ergatic.models.spec import ESTIMATE, NOT_NEGATIVE, Prior, Range, Tree, replaced, value_at

NAMED_GROUPS = ("conditions", "parameters")
"""Mappings whose entries an option names directly."""

ALTERNATIVES = {"uncertainty_bits": "uncertainty_degree", "uncertainty_degree": "uncertainty_bits"}
"""Two ways to say one thing: giving either takes the other away."""

Choices = Mapping[str, Mapping[str, Tree]]


def apply(kind: Kind, parameters: Tree, options: Iterable[Tree]) -> Tree:
    """The parameters with these options taken: every `set`, then every `scale`, and the monitors added."""
    options = list(options)
    p = dict(parameters)
    for option in options:
        for name, value in option["set"].items():
            p = replaced(p, _path(kind, p, name), value)
            p.pop(ALTERNATIVES.get(name, ""), None)
    for option in options:
        for name, factor in option["scale"].items():
            path = _path(kind, p, name)
            # Only a random draw can get past the top of the range: the study's own figures are checked.
            p = replaced(p, path, np.minimum(value_at(p, path) * factor, range_of(kind, name).high))
        if "monitor" in option:
            p["monitors"] = [*p.get("monitors", []), option["monitor"]]
    return p


def value_of(kind: Kind, parameters: Tree, name: str) -> Any:
    """The parameter or condition that an option means by `name`; None where it is not given."""
    return value_at(parameters, _path(kind, parameters, name))


def range_of(kind: Kind, name: str) -> Range:
    return kind.model.range_of(name) or NOT_NEGATIVE


def reachable(name: str, today: Any, choices: Choices) -> set[float]:
    """The values that options can give a parameter. Where there are very many, the lowest and highest hundred."""
    ways = {(_mean(today), 1.0)}
    for options in choices.values():
        touching = [o for o in options.values() if name in o["set"] or name in o["scale"]]
        ways |= {
            (_mean(option["set"].get(name, value)), factor * (_mean(option["scale"].get(name)) or 0.0))
            if name in option["scale"]
            else (_mean(option["set"][name]), factor)
            for value, factor in ways
            for option in touching
        }
        if len(ways) > 1000:
            ordered = sorted(ways, key=lambda way: way[1] * (way[0] or 1.0))
            ways = {*ordered[:100], *ordered[-100:]}
    return {value * factor for value, factor in ways if value is not None}


def touched(choices: Choices) -> set[str]:
    """The names that any option sets or scales."""
    return {name for options in choices.values() for o in options.values() for name in (*o["set"], *o["scale"])}


def option_problems(kind: Kind, parameters: Tree, choices: Choices) -> Iterator[Problem]:
    """Faults of the options of a kind, where it has these parameters and is offered these choices."""
    known = _known_names(kind, parameters)
    setters: dict[str, str] = {}
    for choice, options in choices.items():
        for label, option in options.items():
            here = (*kind.path, "choices", choice, label)
            if "monitor" in option and "monitors" not in kind.model.model_fields:
                yield Problem("only `monitored` equipment takes a monitor; use set or scale", (*here, "monitor"))
            for verb in ("set", "scale"):
                for name, value in option[verb].items():
                    if fault := _name_fault(kind, parameters, known, option, verb, name, value):
                        yield Problem(fault, (*here, verb, name))
            for name in option["set"]:
                if (other := setters.setdefault(min(name, ALTERNATIVES.get(name, name)), choice)) != choice:
                    message = f"choices {other} and {choice} both set {name}; make them one choice, or use scale"
                    yield Problem(message, (*here, "set", name))
    added = sum(any("monitor" in option for option in options.values()) for options in choices.values())
    if added + len(parameters.get("monitors", ())) > MOST_MONITORS:
        message = f"options could fit more than the limit of {MOST_MONITORS} monitors; put some in one choice"
        yield Problem(message, (*kind.path, "choices"))


def range_problems(kind: Kind, parameters: Tree, choices: Choices, names: Iterable[str]) -> Iterator[Problem]:
    """Where options together would take one of `names` out of its range. Paths start at the kind or its entry."""
    for name in sorted(names):
        allowed = range_of(kind, name)
        values = reachable(name, value_of(kind, parameters, name), choices)
        if outside := [value for value in sorted(values) if not allowed.holds(value)]:
            culprits = ", ".join(choice for choice in choices if name in touched({choice: choices[choice]}))
            yield Problem(f"options of {culprits} can make {name} {outside[-1]:g}, but it must be {allowed.wording}")


def _name_fault(kind: Kind, p: Tree, known: list[str] | None, option: Tree, verb: str, name: str, value: Any) -> str:
    if value == ESTIMATE:
        return "an option's effect cannot be estimated; give a number or a prior"
    if known is None:
        return ""
    if name not in known:
        return f"{kind.name} has no parameter or condition {name}{did_you_mean(name, known)}"
    if known.count(name) > 1:
        return f"{name} is both a parameter of the model and a name of your own; rename yours"
    if verb == "scale" and name not in option["set"]:
        if _path(kind, p, name)[0] not in p:
            return f"{kind.name} gives no {name} to scale; give it one, or use set"
        rival = ALTERNATIVES.get(name)
        if any(rival in other["set"] for options in kind.choices.values() for other in options.values()):
            return f"another option sets {rival}; use only one of {name} and {rival}"
    return ""


def _known_names(kind: Kind, parameters: Tree) -> list[str] | None:
    """What an option may name; None while that depends on conditions that are still to be estimated."""
    hidden = getattr(kind.model, "calc_only", ())
    names = [name for name in kind.model.model_fields if kind.model.range_of(name) and name not in hidden]
    for group in NAMED_GROUPS:
        entries = parameters.get(group, {})
        if entries == ESTIMATE:
            coefficients = parameters.get("per_condition")
            entries = {**parameters.get("stresses", {}), **(coefficients if isinstance(coefficients, dict) else {})}
            if not entries:
                return None
        names += entries
    return names


def _path(kind: Kind, parameters: Tree, name: str) -> KeyPath:
    for group in NAMED_GROUPS:
        if group in parameters and not kind.model.range_of(name):
            return group, name
    return (name,)


def _mean(value: Any) -> float | None:
    if isinstance(value, Prior):
        return value.prior
    return float(value) if isinstance(value, int | float) else None
