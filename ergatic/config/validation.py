"""Checking data against a Spec, with pydantic's findings put in plain words."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Final, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ergatic.errors import KeyPath, Problem, did_you_mean
from ergatic.models.spec import Spec

S = TypeVar("S", bound=Spec)

TODO: Final = "TODO"
"""What `init` writes where only the user can know the value."""

_EXPECTED = {
    "dict_type": "keys with values",
    "model_type": "keys with values",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validate(
    spec: type[S], data: Any, path: KeyPath = (), others: Iterable[str] = ()
) -> tuple[S | None, list[Problem]]:
    """The checked data, or None where it does not fit, and every problem found, with `path` before its own.

    Keys that `others` names may stand in the data too, and are left for the caller to check.
    """
    if passed := sorted(others):
        data = {key: value for key, value in data.items() if key not in passed}
    try:
        checked = spec.model_validate(data)
    except ValidationError as error:
        return None, under(path, _in_words(spec, data, error.errors(include_url=False), passed))
    return checked, under(path, checked.problems())


def under(path: KeyPath, problems: Iterable[Problem]) -> list[Problem]:
    return [replace(problem, path=(*path, *problem.path)) for problem in problems]


def _in_words(spec: type[Spec], data: object, errors: list[ErrorDetails], others: list[str]) -> Iterator[Problem]:
    hints = {
        error["loc"]: did_you_mean(
            str(error["loc"][-1]), _keys_at(spec, error["loc"][:-1]) + others * (len(error["loc"]) == 1)
        )
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    explained = {(loc[:-1], hint) for loc, hint in hints.items()}
    for error in errors:
        loc, kind, given = error["loc"], error["type"], error["input"]
        path = _within(data, loc)
        if kind == "missing":
            if (loc[:-1], f", did you mean {loc[-1]}?") not in explained:
                yield Problem(f"{loc[-1]} is missing; add it", _within(data, loc[:-1]))
        elif kind == "extra_forbidden":
            if given is None and str(loc[-1])[:1].isdigit():
                yield Problem("a comma splits a number here; use a decimal point and no thousands separator", path)
            else:
                yield Problem(f"unknown key {loc[-1]}{hints[loc]}", path)
        elif isinstance(given, str) and given == TODO:
            yield Problem(f"is still {TODO}; put your own figure here", path)
        elif kind in _EXPECTED:
            yield Problem(f"must be {_EXPECTED[kind]}, not {'empty' if given is None else str(given)[:60]}", path)
        elif kind == "literal_error":
            yield Problem(f"must be {error['ctx']['expected']}, not {str(given)[:60]}", path)
        else:
            yield Problem(error["msg"].removeprefix("Value error, ").replace("Input should be", "must be"), path)


def _within(data: object, loc: KeyPath) -> KeyPath:
    """The steps of pydantic's location that are in the data: it also names the arms of unions."""
    path = []
    for key in loc:
        if (isinstance(data, dict) and key in data) or (isinstance(data, list) and key in range(len(data))):
            path.append(key)
            data = data[key]  # type: ignore[index]
    return tuple(path)


def _keys_at(spec: type[Spec], loc: KeyPath) -> list[str]:
    """The keys that may stand at a location."""
    fields = {field.alias or name: field for name, field in spec.model_fields.items()}
    if not loc or loc[0] not in fields:
        return list(fields)
    annotation, rest = fields[str(loc[0])].annotation, loc[1:]
    while not (isinstance(annotation, type) and issubclass(annotation, Spec)):
        if getattr(annotation, "__origin__", None) in (dict, list, tuple):
            rest = rest[1:]
        annotation = next((arm for arm in get_args(annotation) if _holds_spec(arm)), None)
        if annotation is None:
            return []
    return _keys_at(annotation, rest)


def _holds_spec(annotation: object) -> bool:
    return (isinstance(annotation, type) and issubclass(annotation, Spec)) or any(
        map(_holds_spec, get_args(annotation))
    )
