"""Danger before, during and after a protective failure at f, with allowed downtime a and a repair that takes r.

    t < f              Q of `regular` at t
    t ≥ f + r          Q of `regular` at t − f − r
    else t < f + a     0: nothing moves
    else               Q of `auxiliary` at t − f − a

With `clock: shift`, each Q is taken at t itself.
"""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Final, Literal

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, ValidatorFunctionWrapHandler, WrapValidator

from ergatic.errors import Problem, did_you_mean, listed
from ergatic.models import schemes
from ergatic.models.schemes import Scheme
from ergatic.models.spec import Array, Hours, Model, OwnTree, Range, Rate, Spec, Tree, Value

MOST_TIMES: Final = 10_000

_TIMES_AT_MOST_WORK: Final = 16
_ROUNDING: Final = 1 - 4e-16
"""A time written as the sum of two others, such as 0.3 after 0.1 and 0.2, counts as that sum."""


class Element(Spec):
    """Something whose failure or error is dangerous, or several alike in series."""

    rate: Rate
    """Dangerous failures or errors of one, per hour."""
    count: Annotated[int, Range("", low=1, high=1e9, whole=True, uncertain=False)] = 1
    """How many there are."""


def _rate_alone(value: object, check: ValidatorFunctionWrapHandler) -> object:
    if isinstance(value, Element) or (isinstance(value, dict) and "prior" not in value):
        return check(value)
    return Range("per hour").check(value)


def _one_or_more(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class SafetyOfUse(Model):
    """The chance of a dangerous state through a shift in which the control system fails safe."""

    drawn_as: ClassVar[Literal["danger"]] = "danger"

    model: Literal["safety-of-use"] = "safety-of-use"
    elements: dict[str, Annotated[Element, WrapValidator(_rate_alone), PlainSerializer(lambda value: value)]]
    """Each element's dangerous failures or errors per hour, or `{rate, count}`."""
    regular: Scheme
    """What keeps the system safe in regular mode."""
    auxiliary: Scheme
    """What keeps it safe while the staff run it with the interlocks off."""
    fault_at_hours: Hours
    """When the protective failure comes."""
    allowed_downtime_hours: Hours
    """How long traffic waits before the auxiliary mode starts."""
    repair_hours: Hours
    """From the failure until regular mode is back."""
    at_hours: Annotated[list[Hours], BeforeValidator(_one_or_more)]
    """The times at which to give the probability."""
    clock: Literal["mode", "shift"] = "mode"
    """Whether time runs from the start of each mode, or from the start of the shift."""

    def tree(self) -> OwnTree:
        """Each element is a `{rate, count}` in it."""
        tree = super().tree()
        elements = tree["elements"].items()
        return tree | {"elements": {k: v if isinstance(v, dict) else {"rate": v, "count": 1} for k, v in elements}}

    def problems(self) -> Iterator[Problem]:
        for key in ("regular", "auxiliary"):
            for name in [name for name in schemes.names(getattr(self, key)) if name not in self.elements][:20]:
                yield Problem(f"unknown element {name}{did_you_mean(name, self.elements)}", (key,))
        most = MOST_TIMES
        if len(self.at_hours) > _TIMES_AT_MOST_WORK:
            work = max(schemes.work(self.regular), schemes.work(self.auxiliary), 1)
            most = min(most, _TIMES_AT_MOST_WORK * schemes.MOST_WORK // work)
        if not 0 < len(self.at_hours) <= most:
            yield Problem(f"needs from 1 to {most:,} times with these schemes, such as [1, 6, 12]", ("at_hours",))

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        used = {*schemes.names(p["regular"]), *schemes.names(p["auxiliary"])}
        if unused := [name for name in p["elements"] if name not in used]:
            yield f"neither scheme has {listed(unused)}, so no danger comes from there"

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        rates = [value for name in p["elements"] for value in _rate_and_count(p, name)]
        others = [p["fault_at_hours"], p["allowed_downtime_hours"], p["repair_hours"], *rates]
        shape = np.broadcast_shapes(*{np.shape(value) for value in [*p["at_hours"], *others]})
        times = np.stack([np.broadcast_to(hours, shape) for hours in p["at_hours"]])
        return {"dangerous_probability": list(danger(p, times))}


def danger(p: Tree, hours: Value) -> Array:
    """The chance of a dangerous state at these times of the shift."""
    fault, wait, repair = p["fault_at_hours"], p["allowed_downtime_hours"], p["repair_hours"]
    before = hours < fault
    repaired = ~before & (hours >= (fault + repair) * _ROUNDING)
    by_hand = ~before & ~repaired & (hours >= (fault + wait) * _ROUNDING)
    elapsed = hours
    if p.get("clock") != "shift":
        elapsed = np.where(before, hours, _since(hours, fault, np.asarray(np.where(repaired, repair, wait), float)))
    result = np.zeros(np.shape(by_hand))
    for key, during in (("regular", before | repaired), ("auxiliary", by_hand)):
        result = result + _failed(p, p[key], elapsed, during)
    return result


def _since(hours: Value, first: Value, second: Value) -> Value:
    """hours − first − second, with the rounding of the sum put back: just after a mode starts, that is all there is."""
    start = first + second
    rounded_away = (first - (start - (start - first))) + (second - (start - first))
    return np.maximum((hours - start) - rounded_away, 0.0)


def _failed(p: Tree, scheme: Scheme, hours: Value, wanted: Value) -> Array:
    """The scheme's Q where it is wanted, and 0 elsewhere."""
    rates = {name: np.multiply(*_rate_and_count(p, name)) for name in schemes.names(scheme)}
    shape = np.broadcast_shapes(np.shape(hours), np.shape(wanted), *{rate.shape for rate in rates.values()})
    places = np.flatnonzero(np.broadcast_to(wanted, shape))
    result = np.zeros(shape)
    for block in np.array_split(places, len(places) * len(rates) // 2_000_000 + 1):
        times = np.broadcast_to(hours, shape).flat[block]
        expected = {name: np.broadcast_to(rate, shape).flat[block] * times for name, rate in rates.items()}
        failed = {name: -np.expm1(-x) for name, x in expected.items()}
        result.flat[block] = schemes.probability(scheme, failed, {name: np.exp(-x) for name, x in expected.items()})
    return result


def _rate_and_count(p: Tree, name: str) -> tuple[Value, Value]:
    element = p["elements"][name]
    return (element["rate"], element.get("count", 1)) if isinstance(element, dict) else (element, 1)
