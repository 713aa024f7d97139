"""How long stoppages last, and how they divide at a time limit a.

An exponential stay of mean r outlasts a with chance exp(−a/r), and what is left of it is the same exponential again.
A mix of quick and slow repairs is the sum of such kinds.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ergatic.models.ranges import Array, Value


class Stoppage(NamedTuple):
    """One kind of stoppage: how often it comes, per hour, and the mean of its exponential stay."""

    rate: Array
    hours: Array

    def overrun(self, limit: Value) -> "Overrun":
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            waits = np.where(self.hours > 0, limit / self.hours, np.inf)
        over, stopped = np.exp(-waits), self.rate * self.hours
        late = self.rate * over
        return Overrun(-np.expm1(-waits) * stopped, stopped * over, late, [Stoppage(late, self.hours)])

    def scaled(self, share: float, times: float) -> "Stoppage":
        return Stoppage(self.rate * share, self.hours * times)


class Overrun(NamedTuple):
    """How stoppages divide at a time limit. All is per hour of the unit."""

    within: Array
    """Time stopped before the limit."""
    beyond: Array
    """Time stopped after it."""
    rate: Array
    """Stoppages that outlast it."""
    remaining: list[Stoppage]
    """What is left of those, as exponential kinds: exactly, or else so that no length of stay is made rarer."""


class Stay(Protocol):
    """The law of the time for which some of a unit's stoppages last."""

    def overrun(self, limit: Value) -> Overrun: ...

    def scaled(self, share: float, times: float) -> "Stay":
        """This share of the stoppages, each lasting so many times as long."""


def mixed(stays: Iterable[Stay], mix: Sequence[Mapping[str, float]]) -> tuple[Stay, ...]:
    """Each stay split into kinds: kind k has share_k of the stoppages, and lasts times_k / Σ share·times as long."""
    total = sum(kind["share"] for kind in mix)
    mean = sum(kind["share"] * kind["times"] for kind in mix) / total
    return tuple(stay.scaled(kind["share"] / total, kind["times"] / mean) for stay in stays for kind in mix)
