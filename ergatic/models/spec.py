"""What every model's parameters are made of.

A `Spec` checks parameters as the user wrote them. `Spec.tree()` turns it into plain nested dicts and lists, and that
is what formulas take. Any number in a tree may be replaced by an array; all of them broadcast together, so one
function serves a single calculation, every variant of every site, and every random draw.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Final, Literal, NamedTuple, TypeAlias, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from ergatic.errors import KeyPath, Problem
from ergatic.models.ranges import ESTIMATE as ESTIMATE
from ergatic.models.ranges import NOT_NEGATIVE as NOT_NEGATIVE
from ergatic.models.ranges import Array as Array
from ergatic.models.ranges import BetaPrior as BetaPrior
from ergatic.models.ranges import LognormalPrior as LognormalPrior
from ergatic.models.ranges import Prior as Prior
from ergatic.models.ranges import Range as Range
from ergatic.models.ranges import Value as Value
from ergatic.models.repairs import Stay, Stoppage, mixed

Tree: TypeAlias = Mapping[str, Any]
OwnTree: TypeAlias = dict[str, Any]
"""A tree that was just made, and that its taker may change."""

HOURS_PER_YEAR: Final = 8760.0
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

    def __get_pydantic_core_schema__(self, source: type, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        def check(value: object, inner: core_schema.ValidatorFunctionWrapHandler) -> object:
            return ESTIMATE if isinstance(value, str) and value.strip().casefold() == ESTIMATE else inner(value)

        as_it_is = core_schema.plain_serializer_function_ser_schema(lambda value: value)
        return core_schema.no_info_wrap_validator_function(check, handler(source), serialization=as_it_is)

    def __get_pydantic_json_schema__(self, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler) -> OwnTree:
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

    def tree(self) -> OwnTree:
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
    def before_options(cls, p: Tree) -> OwnTree:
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
    def outputs(cls, p: Tree) -> OwnTree:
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
    def failing_rates(cls, p: Tree) -> list[KeyPath]:
        """Where the rates stand that bring a unit to fail: its failures follow a factor on all of them."""
        return [("failure_rate",)]

    @classmethod
    def solved_states(cls, p: Tree) -> int:
        """The size of the chain that `unit` solves, whose cube is the work that it takes."""
        return 1

    @classmethod
    def states_per_monitor(cls, p: Tree) -> int:
        """The factor by which one more monitor raises that size."""
        return 1


def leaves(tree: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value in a tree that is not itself a dict or a list, with its path."""
    if isinstance(tree, dict | list):
        for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(value, (*path, key))
    else:
        yield path, tree


def map_leaves(change: Callable[[Any], object], tree: object) -> Any:
    if isinstance(tree, dict):
        return {key: map_leaves(change, value) for key, value in tree.items()}
    return [map_leaves(change, value) for value in tree] if isinstance(tree, list) else change(tree)


def value_at(tree: object, path: KeyPath) -> Any:
    """The value at `path`, or None where there is none."""
    for key in path:
        if isinstance(tree, list) and isinstance(key, int):
            tree = tree[key] if key < len(tree) else None
        else:
            tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def replaced(tree: object, path: KeyPath, value: object) -> Any:
    """A copy of the tree with `value` at `path`. Missing dicts on the way are made; the rest is shared."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(tree, list):
        return [replaced(item, rest, value) if i == key else item for i, item in enumerate(tree)]
    branch = tree if isinstance(tree, dict) else {}
    return {**branch, key: replaced(branch.get(key), rest, value)}


def _plain(value: object) -> object:
    if type(value) is float:
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tree() if isinstance(value, Spec) else value
