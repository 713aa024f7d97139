"""Kinds of equipment and roles, and the faults that their options can have."""

from collections.abc import Iterable, Iterator
from typing import Final

from ergatic.config.checks.faults import Faults, required
from ergatic.config.options import ALTERNATIVES, NAMED_GROUPS, range_of, reachable, touched, value_of
from ergatic.config.schema import Offer, Role
from ergatic.config.study import Choices, Kind, Option, Section
from ergatic.config.validation import under
from ergatic.errors import KeyPath, Problem, did_you_mean, listed
from ergatic.models import spar_h
from ergatic.models.monitored import MOST_MONITORS
from ergatic.models.registry import EQUIPMENT
from ergatic.models.spec import ESTIMATE, Spec, Tree

_KEYED: Final = {*NAMED_GROUPS, "per_condition", "stresses", "spar_h"}
_FIXED: Final = ("wear_shape",)
"""Numbers that no option changes."""


def read_kind(
    found: Faults, section: Section, name: str, body: Tree, entries: Iterable[Tree], life: float
) -> Kind | None:
    """`entries` are what sites say of it, and `life` that of an option with no years of its own."""
    path = (section, name)
    before = len(found)
    offer = found.check(Offer, {"choices": body["choices"]} if body.get("choices") else {}, path)
    choices: Choices = offer.tree()["choices"] if offer else {}
    for renewal in (option for options in choices.values() for option in options.values() if "renew" in option):
        renewal.setdefault("years", life)
    model: type[Spec] | None = Role if section == "roles" else EQUIPMENT.get(str(body.get("model")))
    if model is None:
        given = body.get("model")
        if given is None:
            found.fault(f"model is missing; use one of {listed(EQUIPMENT)}", path)
        else:
            found.fault(f"{given} is no equipment model{did_you_mean(str(given), EQUIPMENT)}", (*path, "model"))
        return None
    spec = found.check(model, {**_left_to_sites(model, body, entries), **body}, path, ["choices"])
    # Where the parameters are at fault, the options' names are still checked, against those written.
    kind = Kind(name, section, model, spec.tree() if spec else _with_defaults(model, body), choices)
    found += option_problems(kind, kind.parameters, choices)
    found += _renewal_problems(kind, body, entries)
    if len(found) == before:
        found += under(path, range_problems(kind, kind.parameters, choices, touched(choices)))
    return kind if len(found) == before else None


def _left_to_sites(model: type[Spec], body: Tree, entries: Iterable[Tree]) -> Tree:
    """Stand-ins for the required parameters that a kind leaves to its sites. No site inherits them."""
    missing = [key for key in required(model) if key not in body]
    return {key: entry[key] for key in missing for entry in entries if key in entry}


def _with_defaults(model: type[Spec], written: Tree) -> Tree:
    """A stand-in for a tree that did not pass its checks: the right keys, whatever their values."""
    groups = {key: written[key] if isinstance(written[key], dict) else ESTIMATE for key in written.keys() & _KEYED}
    return {key: 0.0 for key in model.model_fields if model.range_of(key)} | groups


def _renewal_problems(kind: Kind, body: Tree, entries: Iterable[Tree]) -> Iterator[Problem]:
    first = None
    for choice, options in kind.choices.items():
        for label, option in ((label, option) for label, option in options.items() if "renew" in option):
            path: KeyPath = (*kind.path, "choices", choice, label, "renew")
            first = first or choice
            if "wear_shape" not in kind.model.model_fields:
                yield Problem("only `monitored` equipment wears, and can be renewed; use set or scale", path)
            elif not any(tree.get("wear_shape") is not None for tree in (body, *entries)):
                yield Problem(f"a new unit is no better unless old ones wear; give {kind.name} a wear_shape", path)
            if option["set"] or option["scale"] or "monitor" in option:
                message = "is paid for the old units only, but set, scale and monitor change all; make them two choices"
                yield Problem(message, path)
            if first != choice:
                yield Problem(f"choices {first} and {choice} both renew; make them one choice", path)


def option_problems(kind: Kind, parameters: Tree, choices: Choices) -> Iterator[Problem]:
    """Faults of the options of a kind, where it has these parameters and is offered these choices."""
    known = _known_names(kind, parameters)
    setters: dict[str, str] = {}
    for choice, options in choices.items():
        for label, option in options.items():
            here = (*kind.path, "choices", choice, label)
            if "monitor" in option and "monitors" not in kind.model.model_fields:
                yield Problem("only `monitored` equipment takes a monitor; use set or scale", (*here, "monitor"))
            for verb, values in (("set", option["set"]), ("scale", option["scale"])):
                for name, value in values.items():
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


def _name_fault(
    kind: Kind, p: Tree, known: list[str] | None, option: Option, verb: str, name: str, value: object
) -> str:
    if value == ESTIMATE:
        return "an option's effect cannot be estimated; give a number or a prior"
    if known is None and not isinstance(value, str):
        return ""
    if known is not None and name not in known:
        return f"{kind.name} has no parameter or condition {name}{did_you_mean(name, known)}"
    if known is not None and known.count(name) > 1:
        return f"{name} is both a parameter of the model and a name of your own; rename yours"
    group, *_ = kind.model.option_path(p, name)
    if group == "spar_h" and name in spar_h.MULTIPLIERS:
        levels = listed(spar_h.MULTIPLIERS[name])
        return "" if isinstance(value, str) else f"{name} is a factor of spar_h; set it to one of {levels}"
    if isinstance(value, str):
        return f"must be a number, not {value}: {name} is no factor of spar_h here"
    if verb == "scale" and name not in option["set"]:
        if group not in p:
            return f"{kind.name} gives no {name} to scale; give it one, or use set"
        rival = ALTERNATIVES.get(name)
        if any(rival in other["set"] for options in kind.choices.values() for other in options.values()):
            return f"another option sets {rival}; use only one of {name} and {rival}"
    return ""


def _known_names(kind: Kind, parameters: Tree) -> list[str] | None:
    """What an option may name; None while that depends on conditions that are still to be estimated."""
    hidden = (*kind.model.calc_only, *_FIXED)
    names = [name for name in kind.model.model_fields if kind.model.range_of(name) and name not in hidden]
    names += spar_h.SETTABLE if "spar_h" in parameters else ()
    for group in NAMED_GROUPS:
        entries = parameters.get(group, {})
        if entries == ESTIMATE:
            coefficients = parameters.get("per_condition")
            entries = {**parameters.get("stresses", {}), **(coefficients if isinstance(coefficients, dict) else {})}
            if not entries:
                return None
        names += entries
    return names
