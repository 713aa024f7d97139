"""Which options were in force at each site, and from when."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ergatic.config.options import ALTERNATIVES
from ergatic.config.study import Kind, Option, Placement
from ergatic.data.table import Table
from ergatic.errors import KeyPath
from ergatic.estimation.equipment.exposure import Indices, Mask, Phases
from ergatic.estimation.equipment.periods import Calendar
from ergatic.models.spec import Array, Prior, map_leaves

_EPOCH = date(1970, 1, 1)


class Fitted(NamedTuple):
    choice: str
    option: str

    def __str__(self) -> str:
        return f"{self.choice}={self.option}"


@dataclass(frozen=True, eq=False)
class WorksHistory:
    """The time of each site that has one kind of equipment or role, cut into phases at its works."""

    kind: Kind
    days: Phases
    """Starts are days from 1970, and a place is a position among the kind's placements."""
    fittings: list[tuple[Fitted, ...]]
    """Each different set of options that was ever in force."""
    fitting: Indices
    """That of each phase."""

    @classmethod
    def of(cls, placements: Sequence[Placement], works: Table | None) -> "WorksHistory":
        """What the study calls `installed` has been in force for ever, unless a row of the works dates it."""
        kind = placements[0].kind
        rows: dict[str, list[tuple[float, str, str]]] = {}
        for frame in () if works is None else (works.carried, works.frame):
            if frame is not None and len(own := frame[frame["name"] == kind.name]):
                days = np.nan_to_num(day_numbers(own["date"]), nan=-np.inf).tolist()
                for site, day, choice, option in zip(own["site"], days, own["choice"], own["option"], strict=True):
                    rows.setdefault(site, []).append((day, choice, option))
        fittings: dict[tuple[Fitted, ...], int] = {}
        phases = [
            (place, day, fittings.setdefault(picks, len(fittings)))
            for place, placement in enumerate(placements)
            for day, picks in _changes(placement.installed, rows.get(placement.site, ()))
        ]
        place, start, fitting = (np.array(column) for column in zip(*phases, strict=True))
        return cls(kind, Phases(place, start), list(fittings), fitting)

    @cached_property
    def picks(self) -> list[Fitted]:
        return sorted({pick for picks in self.fittings for pick in picks})

    @property
    def latest(self) -> Indices:
        """Today's phase at each site."""
        return np.flatnonzero(np.isposinf(self.days.end))

    def option(self, pick: Fitted) -> Option:
        return self.kind.choices[pick.choice][pick.option]

    def path(self, pick: Fitted, name: str) -> KeyPath:
        """Where an option's factor on a parameter stands in the study."""
        return *self.kind.path, "choices", *pick, "scale", name

    def under(self, pick: Fitted) -> Mask:
        """The phases in which an option was in force."""
        return np.array([pick in picks for picks in self.fittings])[self.fitting]

    def scaling(self, name: str) -> dict[Fitted, float]:
        """The options that scale a parameter, with the study's factor or the mean of its prior."""
        factors = {pick: self.option(pick)["scale"].get(name) for pick in self.picks}
        return {pick: mean_of(factor) for pick, factor in factors.items() if factor is not None}

    def factors(self, name: str, used: Mapping[Fitted, float] | None = None) -> Array:
        """Each phase's factor on a parameter. NaN where nothing of its bare value shows: it is set, or scaled to 0."""
        scales = {**self.scaling(name), **(used or {})}
        of = {pick: np.nan if name in self.option(pick)["set"] else scales.get(pick, 1.0) for pick in self.picks}
        return np.array([np.prod([of[pick] for pick in picks]) or np.nan for picks in self.fittings])[self.fitting]

    def changes(self, name: str) -> "OptionChanges":
        """What the options in force do to a parameter, under this name or its other one."""
        scales, names = self.scaling(name), {name, ALTERNATIVES.get(name, name)}
        setters: list[Fitted | None] = []
        for picks in self.fittings:
            hiding = [pick for pick in picks if scales.get(pick) == 0]
            hiding += [pick for pick in picks if names & self.option(pick)["set"].keys()]
            setters.append(hiding[0] if hiding else None)
        factors = [
            math.prod(scales.get(pick) or 1.0 for pick in picks if pick != setter)
            for picks, setter in zip(self.fittings, setters, strict=True)
        ]
        hidden = [self.option(setter) if setter else None for setter in setters]
        fixed = [mean_of(o["set"].get(name, 0.0)) * mean_of(o["scale"].get(name, 1.0)) if o else np.nan for o in hidden]
        return OptionChanges([setters[i] for i in self.fitting], *(np.array(x)[self.fitting] for x in (fixed, factors)))

    def options_in(self, phase: int) -> list[Option]:
        """Those in force, with their priors at their means."""
        return self._options[int(self.fitting[phase])]

    @cached_property
    def _options(self) -> list[list[Option]]:
        means = {pick: map_leaves(mean_of, self.option(pick)) for pick in self.picks}
        return [[means[pick] for pick in picks] for picks in self.fittings]

    def timed(self, calendar: Calendar) -> Phases:
        """The phases, with their starts in hours from that of a log's window."""
        start, dated = self.days.start.copy(), np.isfinite(self.days.start)
        if dated.any():
            start[dated] = calendar.midnights(pd.DatetimeIndex(start[dated].astype(int).astype("datetime64[D]")))
        return Phases(self.days.place, start)


class OptionChanges(NamedTuple):
    """For each phase."""

    setters: list[Fitted | None]
    """The option that hides the bare value, by setting it or scaling it to 0."""
    fixed: Array
    """What that option makes it, NaN where there is none."""
    factors: Array
    """That of all the other options."""

    def of(self, bare: Array) -> Array:
        return np.where(np.isnan(self.fixed), bare, self.fixed) * self.factors


def over_all_sites(phases: Phases, values: Array, weights: Sequence[float], moments: Array) -> Array:
    """The mean over the sites of a figure of each phase, at each moment. It is NaN while any site's is."""
    starts, places = np.unique(phases.start), np.arange(len(weights))
    at_starts = [values[phases.at(places, np.full(len(places), start))] for start in starts]
    means = np.array([x[0] + np.average(x - x[0], weights=weights) for x in at_starts])
    return np.asarray(means[np.searchsorted(starts, moments, side="right") - 1])


def mean_of(value: float | Prior) -> float:
    return value.prior if isinstance(value, Prior) else value


def day_numbers(times: "pd.Series[pd.Timestamp]") -> Array:
    """The day of each, in its own zone, counted from 1970. NaN for a blank."""
    return np.floor(((times.dt.tz_localize(None) - pd.Timestamp(_EPOCH)) / pd.Timedelta(days=1)).to_numpy(float))


def as_day(number: float) -> date:
    return date.fromordinal(_EPOCH.toordinal() + int(number))


def _changes(
    installed: Mapping[str, str], rows: Sequence[tuple[float, str, str]]
) -> Iterator[tuple[float, tuple[Fitted, ...]]]:
    dated = {choice for _, choice, _ in rows}
    now = {choice: option for choice, option in installed.items() if choice not in dated}
    since = -np.inf
    for day, choice, option in sorted(rows, key=lambda row: row[0]):
        if day > since:
            yield since, tuple(map(Fitted._make, sorted(now.items())))
        now[choice], since = option, day
    yield since, tuple(map(Fitted._make, sorted(now.items())))
