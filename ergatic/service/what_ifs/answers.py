"""Plans that were asked for, kept as they are sent."""

import json
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Generic, TypeVar, cast

from typing_extensions import TypedDict

from ergatic.optimisation.results import Plan
from ergatic.service.web.refusals import encoded

T = TypeVar("T")


class Changed(TypedDict):
    """A number of the study that a what-if sets."""

    path: str
    label: str
    before: float | None
    """None where the study gives none."""
    after: float


@dataclass(frozen=True, eq=False)
class EncodedPlan:
    """A plan, encoded once. Its warnings are kept apart, since more may be due by the time that it is sent."""

    status: str
    warnings: list[str]
    rest: bytes
    changed: list[Changed] = field(default_factory=list)

    @classmethod
    def of(cls, plan: Plan, changed: Sequence[Changed] = ()) -> "EncodedPlan":
        rest = encoded({key: value for key, value in plan.items() if key != "warnings"})
        return cls(plan["status"], plan["warnings"], rest, list(changed))

    def body(self, run: str, warnings: Sequence[str]) -> bytes:
        return encoded({"run": run, "warnings": [*warnings, *self.warnings]})[:-1] + b"," + self.rest[1:]


@lru_cache(4)
def decoded(answer: EncodedPlan) -> Plan:
    return cast("Plan", json.loads(answer.rest) | {"warnings": answer.warnings})


class Memory(Generic[T]):
    """What was used most recently, up to a number of bytes. The newest stays, whatever its size."""

    def __init__(self, most_bytes: int) -> None:
        self._kept: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._room = most_bytes

    def get(self, key: Hashable) -> T | None:
        if key not in self._kept:
            return None
        self._kept.move_to_end(key)
        return self._kept[key][0]

    def put(self, key: Hashable, value: T, size: int) -> None:
        if key in self._kept:
            self._room += self._kept.pop(key)[1]
        self._kept[key] = value, size
        self._room -= size
        while self._room < 0 and len(self._kept) > 1:
            self._room += self._kept.popitem(last=False)[1][1]
