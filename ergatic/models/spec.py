"""What every model's parameters are made of.

A `Spec` checks parameters as the user wrote them. `Spec.tree()` turns it into plain nested dicts and lists, and that
is what formulas take. Any number in a tree may be replaced by an array; all of them broadcast together, so one
function serves a single calculation, every variant of every site, and every random draw.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Final, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from ergatic.errors import KeyPath, Problem
from ergatic.models.repairs import Stay, Stoppage, mixed

Array: TypeAlias = NDArray[np.float64]
Tree: TypeAlias = Mapping[str, Any]

HOURS_PER_YEAR: Final = 8760.0
ESTIMATE: Final = "estimate"
MOST_REPAIR_KINDS: Final = 10
SUM_TOLERANCE: Final = 1e-6
"""How far from 1 shares that make up a whole may add up to."""

_FROM_FAILURE_LOG: Final = (
    "failure_rate",
    "stoppage_share",
    "repair_hours",
    "accident_repair_hours",
    "repair_mix",
    "wear_shape",
)
_LEAST: Final = 1e-30
"""The least figure that counts as above 0, so that no reciprocal overflows."""


@dataclass(frozen=True)
class LognormalPrior:
    """A rate or time with mean `prior`, whose 95th percentile is `error_factor` times its median."""

    prior: float
    error_factor: float

    @property
    def sigma(self) -> float:
        return math.log(self.error_factor) / 1.645


@dataclass(frozen=True)
class BetaPrior:
    """A share with mean `prior`, worth `weight` observations."""

    prior: float
    weight: float


Prior: TypeAlias = LognormalPrior | BetaPrior


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take. In an `Annotated` type it checks the field and describes it."""

    unit: str
    low: float = 0.0
    high: float = 1e30
    above_low: bool = False
    whole: bool = False
    uncertain: bool = True
    """Whether a prior or the word `estimate` may stand for the number."""

    def holds(self, value: Any) -> Any:
        """Whether a number, or each of an array's, is in range."""
        inside = (value >= (self.low + _LEAST if self.above_low else self.low)) & (value <= self.high)
        return inside & (value % 1 == 0) if self.whole else inside

    @property
    def wording(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        start = f"above {self.low:g}" if self.above_low else f"from {self.low:g}"
        return f"{noun} {start} up to {self.high:g}" if self.high < 1e30 else f"{noun} {start}"

    def check(self, value: Any) -> Any:
        """The value as a number, a prior or the word `estimate`. Raises ValueError with the remedy."""
        if type(value) is float and self.low + _LEAST < value < self.high and not self.whole:
            return value
        if isinstance(value, int | float) and not isinstance(value, bool):
            if self.holds(value):
                return int(value) if self.whole else float(value)
        elif self.uncertain and isinstance(value, str) and value.strip().casefold() == ESTIMATE:
            return ESTIMATE
        elif self.uncertain and isinstance(value, dict | LognormalPrior | BetaPrior):
            return self._prior(value if isinstance(value, dict) else vars(value))
        hint = ""
        if value is None:
            raise ValueError(f"has no value; give {self.wording}")
        if isinstance(value, int | float) and value > self.high >= 1e30:
            hint = "; the limit is 1e30"
        if isinstance(value, float) and 0 < value < _LEAST:
            hint = "; the least is 1e-30"
        if isinstance(value, str) and any(c.isdigit() for c in value):
            hint = ", which is text; write it with a decimal point if any, and no quotes, unit or thousands separator"
        raise ValueError(f"must be {self.wording}, not {str(value)[:60]}{hint}")

    def _prior(self, given: dict[str, Any]) -> Prior:
        spread = "weight" if self.high == 1 else "error_factor"
        if set(given) != {"prior", spread}:
            raise ValueError(f"a prior here is {{prior: MEAN, {spread}: NUMBER}}, not {{{', '.join(given)}}}")
        mean, width = given["prior"], given[spread]
        if not all(isinstance(x, int | float) and not isinstance(x, bool) for x in (mean, width)):
            raise ValueError(f"prior and {spread} must both be numbers")
        if not 0 < mean < self.high:
            raise ValueError(f"prior must be above 0 and below {self.high:g}, not {mean}")
        if spread == "weight":
            if not 0 < width < 1e30:
                raise ValueError(f"weight must be a number above 0, not {width}")
            return BetaPrior(float(mean), float(width))
        if not 1 < width <= 1e3:
            raise ValueError(f"error_factor must be above 1 and up to 1000, not {width}; for no doubt give the number")
        return LognormalPrior(float(mean), float(width))

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        plain: dict[str, Any] = {"type": "integer" if self.whole else "number", "maximum": self.high}
        plain["exclusiveMinimum" if self.above_low else "minimum"] = self.low
        if not self.uncertain:
            return plain
        keys = ["prior", "weight" if self.high == 1 else "error_factor"]
        fields = {key: {"type": "number", "exclusiveMinimum": 0} for key in keys}
        prior = {"type": "object", "properties": fields, "required": keys, "additionalProperties": False}
        return {"anyOf": [plain, {"const": ESTIMATE}, prior]}


NOT_NEGATIVE: Final = Range("")

# Each is a number, a `Prior` or `ESTIMATE` in a Spec, and a number or an array by the time a formula sees it.
Rate: TypeAlias = Annotated[Any, Range("per hour")]
PositiveRate: TypeAlias = Annotated[Any, Range("per hour", above_low=True)]
Hours: TypeAlias = Annotated[Any, Range("hours")]
PositiveHours: TypeAlias = Annotated[Any, Range("hours", above_low=True)]
Share: TypeAlias = Annotated[Any, Range("share", high=1.0)]
Cost: TypeAlias = Annotated[Any, Range("money")]
Amount: TypeAlias = Annotated[Any, NOT_NEGATIVE]

# These are always plain numbers.
Number: TypeAlias = Annotated[float, Range("", uncertain=False)]
Count: TypeAlias = Annotated[int, Range("", high=1e9, whole=True, uncertain=False)]


class _OrEstimate:
    """Lets the one word `estimate` stand for a whole list or mapping."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        def check(value: Any, inner: core_schema.ValidatorFunctionWrapHandler) -> Any:
            return ESTIMATE if isinstance(value, str) and value.strip().casefold() == ESTIMATE else inner(value)

        as_it_is = core_schema.plain_serializer_function_ser_schema(lambda value: value)
        return core_schema.no_info_wrap_validator_function(check, handler(source), serialization=as_it_is)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"const": ESTIMATE}]}


_Whole = TypeVar("_Whole")
OrEstimate: TypeAlias = Annotated[_Whole, _OrEstimate()]
"""In a Spec the value may be the string `ESTIMATE` instead, which `isinstance` tells apart."""


class Spec(BaseModel):
    """Checked, frozen parameters. Unknown keys are refused."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    calc_only: ClassVar[tuple[str, ...]] = ()
    """Keys that a study refuses, because only `calc` has a use for them."""

    def tree(self) -> dict[str, Any]:
        """The parameters as plain dicts and lists, under their keys in the file. Those that are None are left out."""
        fields = type(self).__pydantic_fields__
        return {fields[k].alias or k: _plain(v) for k, v in self.__dict__.items() if v is not None}

    def problems(self) -> Iterator[Problem]:
        """Faults that involve several fields, with paths that start at this Spec."""
        return iter(())

    @classmethod
    def checked_alone(cls, name: str) -> bool:
        """Whether `problems` passes any number in range under this key, once it has passed one."""
        return cls.problems is Spec.problems

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        """Where these parameters make the model look safer than the system may be. Of a batch, what holds for all."""
        return iter(())

    @classmethod
    def assumptions(cls, p: Tree) -> Iterator[str]:
        """The defaults in these parameters that lower a study's hazard or cost."""
        return iter(())

    @classmethod
    def option_path(cls, p: Tree, name: str) -> KeyPath:
        """Where the parameter stands that an option means by `name`."""
        return (name,)

    @classmethod
    def before_options(cls, p: Tree) -> dict[str, Any]:
        """A copy of the parameters, with whatever must be remembered of them once options have changed them."""
        return dict(p)

    @classmethod
    @cache
    def range_of(cls, name: str) -> Range | None:
        """The range of a field that holds one number; None for any other name."""
        field = cls.model_fields.get(name)
        if field is None:
            return None
        nested = [m for arm in getattr(field.annotation, "__args__", ()) for m in getattr(arm, "__metadata__", ())]
        single = getattr(field.annotation, "__origin__", None) not in (list, dict, tuple)
        return next((m for m in [*field.metadata, *nested] if single and isinstance(m, Range)), None)


class Unit(NamedTuple):
    """What a site needs to know of one unit of equipment. A repair time is a mean, and 0 where its rate is."""

    stoppage_rate: Array
    hazard_rate: Array
    repair_hours: Array
    accident_repair_hours: Array
    stays: tuple[Stay, ...] = ()
    """The laws of the stoppages, where they are not one exponential."""

    @property
    def stoppages(self) -> tuple[Stay, ...]:
        return self.stays or (Stoppage(self.stoppage_rate, self.repair_hours),)

    @property
    def danger_share(self) -> Array:
        """The share of time in a dangerous state."""
        return self.hazard_rate * self.accident_repair_hours


class Move(NamedTuple):
    """A change of state that a log of states can show."""

    rate: KeyPath
    """Where its rate stands among the parameters."""
    source: str
    target: str
    times: float = 1.0


class Model(Spec):
    """A model that `calc` can evaluate."""

    drawn_as: ClassVar[Literal["states", "errors", "danger"]] = "states"
    """What its picture shows: states over time, the terms of an error rate, or danger through a shift."""

    model: str

    @classmethod
    def outputs(cls, p: Tree) -> dict[str, Any]:
        """Every output, as nested dicts of arrays. NaN stands for a figure that does not exist."""
        raise NotImplementedError


class RepairKind(Spec):
    """One kind of repair in a `repair_mix`."""

    share: Annotated[float, Range("share", high=1.0, uncertain=False)]
    """The share of stoppages that are of this kind."""
    times: Annotated[float, Range("", above_low=True, uncertain=False)]
    """Its mean length, in proportion to the other kinds'."""


def _whole_mix(mix: list[RepairKind]) -> list[RepairKind]:
    if not 0 < len(mix) <= MOST_REPAIR_KINDS:
        raise ValueError(f"has {len(mix):,} kinds of repair; give from 1 to {MOST_REPAIR_KINDS}, or leave it out")
    if abs((total := math.fsum(kind.share for kind in mix)) - 1) > SUM_TOLERANCE:
        raise ValueError(f"its shares add up to {total:.9g}; they must add up to 1")
    return mix


class EquipmentModel(Model):
    """A model that can also stand as equipment in a study. Only `unit` and `outputs` must be written."""

    channels: ClassVar[int] = 1
    """How many parts of one unit each fail at `failure_rate`: an hour of the unit is this many hours of exposure."""
    state_keys: ClassVar[tuple[str, ...]] = ()
    """The parameters that a log of states can estimate."""
    repair_state: ClassVar[str | None] = None
    """The state whose stays in such a log are repairs."""

    maintenance_cost: Cost = 0.0
    """Upkeep of one unit, a year."""
    repair_mix: OrEstimate[Annotated[list[RepairKind], AfterValidator(_whole_mix)]] | None = None
    """Kinds of repair, quick and slow, in place of one exponential. The mean of all stays as it is."""

    @classmethod
    def unit(cls, p: Tree) -> Unit:
        """The long-run behaviour of one unit. A `hazard_rate` of NaN means that it has none (it never comes back)."""
        raise NotImplementedError

    @classmethod
    def behaviour(cls, p: Tree) -> Unit:
        """The unit as a site sees it: with its stoppages split by `repair_mix`."""
        unit = cls.unit(p)
        return unit._replace(stays=mixed(unit.stoppages, p["repair_mix"])) if "repair_mix" in p else unit

    @classmethod
    def from_failure_log(cls) -> tuple[str, ...]:
        """The parameters that a log of failures can estimate."""
        return tuple(key for key in _FROM_FAILURE_LOG if key in cls.model_fields)

    @classmethod
    def logged_states(cls, p: Tree) -> list[str]:
        """The states that a log of states may name."""
        return []

    @classmethod
    def moves(cls, p: Tree) -> list[Move]:
        return []

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        """The size of the chain that `unit` solves, whose cube is the work that it takes."""
        return 1

    @classmethod
    def states_per_monitor(cls, p: Tree) -> int:
        """The factor by which one more monitor raises that size."""
        return 1


def leaves(tree: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value in a tree that is not itself a dict or a list, with its path."""
    if isinstance(tree, dict | list):
        for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(value, (*path, key))
    else:
        yield path, tree


def map_leaves(change: Callable[[Any], Any], tree: Any) -> Any:
    if isinstance(tree, dict):
        return {key: map_leaves(change, value) for key, value in tree.items()}
    return [map_leaves(change, value) for value in tree] if isinstance(tree, list) else change(tree)


def value_at(tree: Any, path: KeyPath) -> Any:
    """The value at `path`, or None where there is none."""
    for key in path:
        if isinstance(tree, list) and isinstance(key, int):
            tree = tree[key] if key < len(tree) else None
        else:
            tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def replaced(tree: Any, path: KeyPath, value: Any) -> Any:
    """A copy of the tree with `value` at `path`. Missing dicts on the way are made; the rest is shared."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(tree, list):
        return [replaced(item, rest, value) if i == key else item for i, item in enumerate(tree)]
    branch = tree if isinstance(tree, dict) else {}
    return {**branch, key: replaced(branch.get(key), rest, value)}


def _plain(value: Any) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tree() if isinstance(value, Spec) else value
