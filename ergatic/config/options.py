"""What options do to parameters."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Final

import numpy as np

from ergatic.config.study import Choices, Kind, Placement
from ergatic.models import spar_h
from ergatic.models.spec import NOT_NEGATIVE, Array, Prior, Range, Tree, Value, replaced, value_at
from ergatic.models.wear import Fleet

NAMED_GROUPS: Final = ("conditions", "parameters")
"""Mappings whose entries an option names directly."""

ALTERNATIVES: Final = {"uncertainty_bits": "uncertainty_degree", "uncertainty_degree": "uncertainty_bits"}
"""Two ways to say one thing: giving either takes the other away."""


def parameters_with(
    placement: Placement,
    bought: Mapping[str, str] | None = None,
    year: int = 0,
    bought_in: Mapping[str, int] | None = None,
) -> Tree:
    """A settled placement's parameters with its installed options, which is today, and with any that are bought.

    `bought` maps choices to options. In a programme `year` counts from 0, and so does each choice's `bought_in`, which
    is 0 where it is not given. Only what has been bought by `year` counts.
    """
    bought, since = bought or {}, bought_in or {}
    p = apply(placement.kind, placement.parameters, placement.in_place(bought_by(year, bought, since)))
    factor = wear_factors(placement, bought, since, [year]).item() if year or bought else 1.0
    return p if factor == 1 else {**p, "failure_rate": p["failure_rate"] * factor}


def bought_by(year: int, bought: Mapping[str, str], bought_in: Mapping[str, int]) -> dict[str, str]:
    return {choice: name for choice, name in bought.items() if bought_in.get(choice, 0) <= year}


def wear_factors(
    placement: Placement, bought: Mapping[str, str], bought_in: Mapping[str, int], years: Sequence[int]
) -> Array:
    """What wear, and any renewal that is bought, multiply `failure_rate` by in each of these years."""
    if placement.ages is None or "wear_shape" not in placement.parameters:
        return np.ones(len(years))
    renewal: tuple[float, ...] = ()
    for choice, name in bought.items():
        if "renew" in (option := placement.kind.choices[choice][name]):
            renewal = option["renew"]["older_than_years"], option["years"], bought_in.get(choice, 0)
    fleet = Fleet.of([placement.ages] * len(years))
    return fleet.rate_factor(placement.parameters["wear_shape"], np.array(years, float), *renewal)[:, 0]


def apply(kind: Kind, parameters: Tree, options: Iterable[Tree]) -> Tree:
    """The parameters with these options taken: every `set`, then every `scale`, and the monitors added.

    Any number may be an array. A renewal depends on the units' ages, and is left to `models.wear.Fleet`.
    """
    options = list(options)
    p = kind.model.before_options(parameters)
    for option in options:
        for name, value in option["set"].items():
            p = replaced(p, kind.model.option_path(p, name), value)
            p.pop(ALTERNATIVES.get(name, ""), None)
    for option in options:
        for name, factor in option["scale"].items():
            path = kind.model.option_path(p, name)
            # Only a random draw can get past the top of the range: the study's own figures are checked.
            p = replaced(p, path, np.minimum(value_at(p, path) * factor, range_of(kind, name).high))
        if "monitor" in option:
            p["monitors"] = [*p.get("monitors", []), option["monitor"]]
    return p


def value_of(kind: Kind, parameters: Tree, name: str) -> Any:
    """The parameter or condition that an option means by `name`; None where it is not given."""
    return value_at(parameters, kind.model.option_path(parameters, name))


def as_number(name: str, value: str | Value) -> Value:
    """What an option sets, fit for an array: a level of SPAR-H becomes a number that the formulas take as well."""
    return spar_h.level_number(name, value) if isinstance(value, str) else value


def range_of(kind: Kind, name: str) -> Range:
    return kind.model.range_of(name) or NOT_NEGATIVE


def reachable(name: str, today: object, choices: Choices) -> set[float]:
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


def _mean(value: object) -> float | None:
    if isinstance(value, Prior):
        return value.prior
    return float(value) if isinstance(value, int | float) else None
