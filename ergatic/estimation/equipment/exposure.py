"""Exposure: the unit-hours in which failures could come, each weighed by how likely it made one.

A plain count of units, a register's dates, time under repair, installed options and wear all come down to `Spells`.
Times are hours from the start of the log's window, and a `place` is a site's position in a list of sites.
"""

from dataclasses import dataclass, replace
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ergatic.models.spec import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

YEAR: Final = 8760.0
_CELLS_AT_ONCE: Final = 1_000_000


@dataclass(frozen=True)
class Phases:
    """Each site's time, cut where something changed. They are in order of place and then of start, and every place
    has a first phase that starts at −∞.
    """

    place: Indices
    start: Array

    @classmethod
    def whole(cls, places: int) -> "Phases":
        return cls(np.arange(places), np.full(places, -np.inf))

    @property
    def end(self) -> Array:
        return np.append(np.where(np.diff(self.place) == 0, self.start[1:], np.inf), np.inf)

    def at(self, place: Indices, hour: Array) -> Indices:
        """The phase that holds each moment."""
        if len(self.place) == self.place[-1] + 1:
            return place
        return np.searchsorted(_ordered(self.place, self.start), _ordered(place, hour), side="right") - 1


@dataclass(frozen=True)
class Spells:
    """Stretches of time, in each of which so many units were at one site."""

    place: Indices
    start: Array
    end: Array
    units: Array
    born: Array | None = None
    """The hour at which the units' age was 0. Only wear needs it."""
    asset: Indices | None = None
    """Any number by which the caller knows the units again, after spells were cut or dropped."""

    def __getitem__(self, which: Indices | Mask) -> "Spells":
        born, asset = None if self.born is None else self.born[which], None if self.asset is None else self.asset[which]
        return Spells(self.place[which], self.start[which], self.end[which], self.units[which], born, asset)

    def within(self, first: Array | float, last: Array | float) -> "Spells":
        """The part of each spell between two hours. Those that have none are dropped."""
        start, end = np.maximum(self.start, first), np.minimum(self.end, last)
        return replace(self, start=start, end=end)[end > start]

    def by_phase(self, phases: Phases) -> tuple["Spells", Indices]:
        """The spells cut where their site's phases change, and the phase of each piece."""
        first, last = phases.at(self.place, self.start), phases.at(self.place, self.end)
        pieces = last - first + 1
        spell = np.repeat(np.arange(len(first)), pieces)
        phase = first[spell] + np.arange(len(spell)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        cut = self[spell]
        return replace(
            cut, start=np.maximum(cut.start, phases.start[phase]), end=np.minimum(cut.end, phases.end[phase])
        ), phase

    def scaled(self, phases: Phases, factors: Array) -> "Spells":
        """An hour under options that scale the rate by s counts as s hours, and as none where s is NaN."""
        pieces, phase = self.by_phase(phases)
        return replace(pieces, units=pieces.units * np.nan_to_num(factors)[phase])

    def amounts(self, wear_shape: float = 1.0) -> Array:
        """Each spell's unit-hours. With wear they are 8760 · units · (t1^β − t0^β), for ages t0 to t1 in years."""
        return self._up_to(self.end[:, None], wear_shape)[:, 0]

    def totals(self, places: int, wear_shape: float = 1.0) -> Array:
        return np.bincount(self.place, self.amounts(wear_shape), places).astype(float)

    def before_edges(self, places: int, edges: Array, wear_shape: float = 1.0) -> Array:
        """The exposure of each place (a row) up to each of a few hours (a column)."""
        columns = []
        for some in np.array_split(edges, min(1 + len(self.place) * len(edges) // _CELLS_AT_ONCE, len(edges))):
            amounts = self._up_to(np.clip(some, self.start[:, None], self.end[:, None]), wear_shape)
            cells = self.place[:, None] * len(some) + np.arange(len(some))
            columns.append(np.bincount(cells.ravel(), amounts.ravel(), places * len(some)).reshape(places, -1))
        return np.hstack(columns).astype(float)

    def before(self, places: int, place: Indices, hour: Array) -> Array:
        """The unit-hours at a place before an hour, for any number of such pairs. Wear is left out."""
        if np.array_equal(self.place, np.arange(places)):
            plain: Array = self.units[place] * (np.clip(hour, self.start[place], self.end[place]) - self.start[place])
            return plain
        where = np.concatenate([np.arange(places), self.place, self.place])
        when = np.concatenate([np.full(places, -np.inf), self.start, self.end])
        order = np.lexsort((when, where))
        steps = Phases(where[order], when[order])
        units = np.cumsum(np.concatenate([np.zeros(places), self.units, -self.units])[order])
        bounded = np.isfinite(steps.start) & np.isfinite(steps.end)
        units, since = np.where(bounded, units, 0.0), np.where(bounded, steps.start, 0.0)
        gains = units * (np.where(bounded, steps.end, 0.0) - since)
        passed = np.cumsum(gains) - gains
        passed -= passed[np.isneginf(steps.start)][steps.place]
        step = steps.at(place, hour)
        found: Array = passed[step] + units[step] * (hour - since[step])
        return found

    def _up_to(self, hours: Array, wear_shape: float) -> Array:
        start, units = self.start[:, None], self.units[:, None]
        if wear_shape == 1:
            return units * (hours - start)
        assert self.born is not None, "wear needs the units' ages"
        young, old = (np.maximum(hour - self.born[:, None], 0.0) / YEAR for hour in (start, hours))
        worn: Array = YEAR * units * (old**wear_shape - young**wear_shape)
        return worn


def _ordered(place: Indices, hour: Array) -> NDArray[np.complex128]:
    """numpy orders complex numbers by one part and then by the other."""
    keys = place.astype(complex)
    keys.imag = hour
    return keys
