"""The chance that an operator works a shift of T hours without an error: the product of these factors.

conditions    exp(−eT),  e = base_rate + Σ per_condition · conditions
work_rest     exp(−wT),  w = fatigue_slope · work_hours / 2
information   exp(−iT),  i = per_bit · uncertainty_bits
training      see `ergatic.models.training`
tasks         exp(−kT),  k from the numbers of tasks by `ergatic.models.spar_h`, where a role has that
"""

import math
from collections.abc import Hashable, Iterator
from typing import Annotated, Any, ClassVar, Final, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ergatic.errors import KeyPath, Problem, did_you_mean
from ergatic.models import spar_h
from ergatic.models.markov.safety import ratio
from ergatic.models.spar_h import SparH
from ergatic.models.spec import (
    ESTIMATE,
    Amount,
    Array,
    Hours,
    Model,
    Number,
    OrEstimate,
    OwnTree,
    PositiveHours,
    Range,
    Rate,
    Share,
    Spec,
    Tree,
    Value,
)
from ergatic.models.training import MOST_CYCLES, Skill, Training, cycles_needed, skill

_Target = Annotated[float, Range("share", high=1.0, above_low=True, uncertain=False)]
_TERMS: Final = {
    "base_rate": "base",
    **dict.fromkeys(("work_hours", "fatigue_slope"), "fatigue"),
    **dict.fromkeys(("uncertainty_bits", "uncertainty_degree", "per_bit"), "information"),
}


class OperatorParameters(Spec):
    """What an operator's errors depend on. A parameter that is left out adds none."""

    shift_hours: PositiveHours
    """The length of a shift."""
    base_rate: Rate = 0.0
    """Errors per hour of a rested, skilled operator in comfort."""
    conditions: OrEstimate[dict[str, Amount]] = Field(default_factory=dict)
    """The stresses of the workplace, each in a unit of its own, where 0 is comfortable."""
    per_condition: OrEstimate[dict[str, Rate]] = Field(default_factory=dict)
    """The errors per hour that one unit of each condition adds."""
    work_hours: Hours = 0.0
    """The length of a spell of work between rests."""
    fatigue_slope: Annotated[Any, Range("per hour²")] = 0.0
    """How much the error rate climbs in each hour of a spell."""
    uncertainty_bits: Annotated[Any, Range("bits")] = 0.0
    """What the displays and messages leave unknown."""
    uncertainty_degree: Share | None = None
    """In place of `uncertainty_bits`: 1 − 2^−bits."""
    per_bit: Rate = 0.0
    """The errors per hour that one bit of uncertainty adds."""
    training: Training | None = None
    """How skill grows with training."""
    training_cycles: Annotated[int, Range("cycles", high=MOST_CYCLES, whole=True, uncertain=False)] = 0
    """The cycles of training taken."""
    spar_h: SparH | None = None
    """Errors from the numbers of tasks and the SPAR-H tables, where there is no log of shifts."""
    training_target: _Target | None = None
    """A training factor to reach, for `cycles_needed`."""
    spell_target: _Target | None = None
    """The chance of an error-free spell to keep to, for `longest_work_hours`."""
    rest_ratio: Number | None = None
    """Hours of rest for each hour of work, for `rest_hours`."""

    def tree(self) -> OwnTree:
        """It holds `uncertainty_degree` or `uncertainty_bits`, never both."""
        tree = super().tree()
        if self.uncertainty_degree is not None:
            del tree["uncertainty_bits"]
        return tree

    def problems(self) -> Iterator[Problem]:
        if isinstance(self.conditions, dict) and isinstance(self.per_condition, dict):
            yield from _unmatched(self.conditions, self.per_condition)
        if self.uncertainty_degree is not None and self.uncertainty_bits != 0:
            yield Problem("give either uncertainty_degree or uncertainty_bits, not both", ("uncertainty_degree",))
        if self.uncertainty_degree == 1:
            yield Problem("must be below 1, which would be infinitely many bits", ("uncertainty_degree",))
        if self.training is not None:
            yield from (Problem(p.message, ("training", *p.path)) for p in self.training.problems())
        if self.spar_h is not None and self.base_rate == ESTIMATE:
            message = "cannot be estimated beside spar_h, since shifts cannot tell the two apart; remove one of them"
            yield Problem(message, ("base_rate",))

    @classmethod
    def checked_alone(cls, name: str) -> bool:
        return name != "uncertainty_degree"

    @classmethod
    def option_path(cls, p: Tree, name: str) -> KeyPath:
        if cls.range_of(name):
            return (name,)
        return ("spar_h", name) if "spar_h" in p and name in spar_h.SETTABLE else ("conditions", name)

    @classmethod
    def before_options(cls, p: Tree) -> OwnTree:
        return {"rated_hours": p["shift_hours"], **p} if "training" in p else dict(p)

    @classmethod
    def term_of(cls, p: Tree, name: str) -> Hashable | None:
        """The one term of the error rate that a name moves, or None. Options on different terms simply add up."""
        path = cls.option_path(p, name)
        return "tasks" if path[0] == "spar_h" else path if path[0] == "conditions" else _TERMS.get(name)

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        uncertainty = "uncertainty_degree" if "uncertainty_degree" in p else "uncertainty_bits"
        for pair in (("work_hours", "fatigue_slope"), (uncertainty, "per_bit")):
            for given, lacking in (pair, pair[::-1]):
                if np.any(p[given]) and not np.any(p[lacking]):
                    yield f"{given} adds no errors to a shift, since {lacking} is 0 or not given"
        if "training" not in p:
            if np.any(p["training_cycles"]) or "training_target" in p:
                yield "training is not given, so every operator counts as fully skilled"
        elif (chances := p["training"].get("per_cycle")) and np.all(p["training_cycles"] > len(chances)):
            yield f"per_cycle ends at cycle {len(chances)}, so later cycles add nothing"
        if "spar_h" in p:
            yield from SparH.cautions(p["spar_h"])


def _unmatched(conditions: dict[str, Value], coefficients: dict[str, Value]) -> Iterator[Problem]:
    """A name on one side only would silently add no errors."""
    spare = [name for name in coefficients if name not in conditions]
    lacking = [name for name in conditions if name not in coefficients]
    for name in lacking:
        remedy = did_you_mean(name, spare) if spare else "; give it one there, 0 if it adds no errors"
        yield Problem(f"{name} has no coefficient in per_condition{remedy}", ("conditions", name))
    for name in spare if len(spare) > len(lacking) else []:
        yield Problem(
            f"{name} has no value in conditions; give it one, 0 if it is comfortable", ("per_condition", name)
        )


class Shift(NamedTuple):
    error_rate: Array
    error_free: Array


def shift(p: Tree) -> Shift:
    """Errors per hour, and the chance of a whole shift with none."""
    return _shift(p, _rates(p), _skill(p))


class Operator(OperatorParameters, Model):
    """The chance that an operator works a shift without an error."""

    drawn_as: ClassVar[Literal["errors"]] = "errors"

    model: Literal["operator"] = "operator"

    @classmethod
    def outputs(cls, p: Tree) -> OwnTree:
        rates, trained, hours = _rates(p), _skill(p), p["shift_hours"]
        whole = _shift(p, rates, trained)
        longest = rest = needed = None
        if "spell_target" in p:
            steady = rates["conditions"] + rates["information"] + rates.get("tasks", 0.0) + trained.rate
            longest = _longest_spell(steady, p.get("fatigue_slope", 0.0), p["spell_target"])
            rest = p["rest_ratio"] * longest if "rest_ratio" in p else None
        if "training_target" in p:
            needed = cycles_needed(p.get("training"), p["training_target"], hours, p.get("rated_hours", hours))
        return {
            "error_free": whole.error_free,
            "error_rate": whole.error_rate,
            "factors": {name: np.exp(-rate * hours) for name, rate in rates.items()} | {"training": trained.factor},
            "error_rates": rates | {"training": trained.rate},
            "levels": None if trained.levels is None else list(np.moveaxis(trained.levels, -1, 0)),
            "uncertainty_bits": _bits(p),
            "uncertainty_degree": p.get("uncertainty_degree", -np.expm1(-math.log(2) * _bits(p))),
            "longest_work_hours": longest,
            "rest_hours": rest,
            "cycles_needed": needed,
        }


def _rates(p: Tree) -> OwnTree:
    """The error rates of the factors that are plain exponentials."""
    coefficients = p.get("per_condition", {})
    stresses = sum(coefficients.get(name, 0.0) * value for name, value in p.get("conditions", {}).items())
    return {
        "conditions": p.get("base_rate", 0.0) + stresses,
        "work_rest": p.get("fatigue_slope", 0.0) * p.get("work_hours", 0.0) / 2,
        "information": p.get("per_bit", 0.0) * _bits(p),
    } | ({"tasks": p["spar_h"]["calibration"] * spar_h.task_rate(p["spar_h"])} if "spar_h" in p else {})


def _bits(p: Tree) -> Array:
    """−log2(1 − uncertainty_degree), where the uncertainty is given as a degree."""
    if "uncertainty_degree" not in p:
        return np.asarray(p.get("uncertainty_bits", 0.0))
    below_one = np.minimum(p["uncertainty_degree"], np.nextafter(1.0, 0.0))  # a random draw may round up to 1
    return np.asarray(np.abs(np.log1p(-below_one)) / math.log(2))


def _skill(p: Tree) -> Skill:
    hours = p["shift_hours"]
    return skill(p.get("training"), p.get("training_cycles", 0), hours, p.get("rated_hours", hours))


def _shift(p: Tree, rates: dict[str, Value], trained: Skill) -> Shift:
    rate = sum(rates.values())
    error_free = np.asarray(np.exp(-rate * p["shift_hours"]) * trained.factor)
    return Shift(np.add(rate, trained.rate, out=np.empty(error_free.shape)), error_free)


def _longest_spell(rate: Value, slope: Value, target: Value) -> Array:
    """The root of rate·τ + slope·τ²/2 = −ln(target), in the form that subtracts nothing."""
    errors = np.abs(np.log(target))
    root = ratio(2 * errors, rate + np.hypot(rate, np.sqrt(2 * slope * errors)))
    return np.where((errors == 0) & (slope > 0), 0.0, root)
