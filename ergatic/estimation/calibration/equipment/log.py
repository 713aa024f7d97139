"""One kind of equipment in the failure log, with when its units were there, how old they were, and what was fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ergatic.config.study import Placement
from ergatic.data.table import Table
from ergatic.estimation.calibration.works import Fitted, WorksHistory, over_all_sites
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR, Indices, Mask, Phases, Spells
from ergatic.estimation.equipment.failure_log import FailureLog, Watch
from ergatic.estimation.equipment.periods import Calendar
from ergatic.models import wear
from ergatic.models.spec import Array


@dataclass(frozen=True, eq=False)
class KindLog:
    """A place is a position in `placements`. With no site column, each has its exposure but not its failures."""

    placements: Sequence[Placement]
    history: WorksHistory
    table: Table
    raw: Experience
    """As logged, with no allowance for options or age. Its spells' `asset` is a position in `units`."""
    units: Spells
    """The rows of the register, or else the study's counts. Here `asset` is the row of the register, or −1."""
    _hours: dict[float, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, placements: Sequence[Placement], history: WorksHistory, log: FailureLog, tables: Mapping[str, Table]
    ) -> "KindLog":
        table, kind = tables["failures"], history.kind
        watches = [Watch(p.site, p.count, table.window_of(p.site, kind.name)) for p in placements]
        units = _units(placements, tables.get("assets"), log.calendar)
        numbered = replace(units, asset=np.arange(len(units.place)))
        raw = log.experience(kind.name, watches, channels_of(history), numbered)
        if units.born is not None:  # a failure from before a site's oldest unit was new is that of one since replaced
            first = np.where(np.diff(raw.spans)[:, 0] > 0, raw.spans[:, 0], np.inf)
            raw = replace(raw, counts=raw.counts * (raw.moments >= first[raw.places]))
        return cls(placements, history, table, raw, units)

    @property
    def name(self) -> str:
        return self.history.kind.name

    @property
    def located(self) -> bool:
        """Whether each failure's site is known."""
        return self.raw.size == len(self.placements)

    @property
    def wears(self) -> bool:
        return self.raw.service.born is not None

    @cached_property
    def phases(self) -> Phases:
        """Counts have no dates, so all of them are taken to show today's options: no option is credited twice."""
        return self.history.timed(self.raw.calendar) if self.raw.calendar else self.history.days

    @cached_property
    def service(self) -> Spells:
        """What was watched, at its own site even where the log names none."""
        spells = self.raw.service
        if self.located:
            return spells
        if spells.asset is not None:
            return replace(spells, place=self.units.place[spells.asset])
        counts = np.array([float(p.count) for p in self.placements])  # a table of counts: its hours go by the units
        shared = spells[np.zeros(len(counts), np.intp)]
        return replace(shared, place=np.arange(len(counts)), units=shared.units * counts / counts.sum())

    def hours(self, shape: float = 1.0) -> Array:
        """Each phase's exposure: working hours, or with wear 8760·W."""
        shape = shape if self.wears else 1.0
        if shape not in self._hours:
            self._hours[shape] = self._exposure(shape)
        return self._hours[shape]

    def _exposure(self, shape: float) -> Array:
        if self.located:
            return self.raw.hours_in(self.phases, shape)
        pieces, phase = self.service.by_phase(self.phases)
        working = self.raw.hours[0] / max(self.service.amounts().sum(), 1e-300)
        return np.asarray(working * np.bincount(phase, pieces.amounts(shape), len(self.phases.place)))

    def by_place(self, of_phases: Array) -> Array:
        return np.bincount(self.phases.place, np.nan_to_num(of_phases), len(self.placements)).astype(float)

    def mean_weights(self, shapes: Array | float) -> Array:
        """At each site, the mean over today's units of w(t): next year's rate over that of a unit's first year."""
        if not self.wears:
            return np.ones(len(self.placements))
        place, years, units = self._ages
        weights = wear.weight(years, np.broadcast_to(shapes, len(self.placements))[place])
        return np.asarray(np.bincount(place, units * weights) / np.bincount(place, units))

    def pooled_weights(self, shapes: Array, shape: float) -> Array:
        """At each site, next year's rate over the one that is pooled, which is that of a first year under `shape`.

        That says nothing of a site with another shape, or with no ages. It is taken to be like the others as they are.
        """
        weights, usual = self.mean_weights(shapes), shapes == shape
        typical = np.average(weights[usual], weights=np.array([p.count for p in self.placements])[usual])
        return np.where(usual, weights, typical)

    def coming_hours(self, shapes: Array) -> Array:
        """Each phase's exposure, as the hours of the coming year that would bring as many failures at its site."""
        return np.asarray(
            by_shape(self.hours, shapes[self.phases.place]) / self.mean_weights(shapes)[self.phases.place]
        )

    def bare(
        self, used: Mapping[str, Mapping[Fitted, float]], shape: float = 1.0, weights: Array | None = None
    ) -> Experience:
        """The experience of the bare unit, given the options' factors on each parameter.

        Each site's exposure is divided by its entry of `weights`.
        """
        shape = shape if self.wears else 1.0
        if not self.history.picks and weights is None:
            return self.raw.exposed(wear_shape=shape) if shape != 1 else self.raw
        rates, repairs = (self.history.factors(key, used.get(key)) for key in ("failure_rate", "repair_hours"))
        rates = rates if weights is None else rates / weights[self.phases.place]
        if self.located:
            return self.raw.exposed(self.phases, rates, repairs, shape)
        # A failure is kept while any unit shows its bare rate. A repair gets the mean factor of its day.
        scaled = self.service.scaled(self.phases, rates)
        mean = scaled.amounts().sum() / max(self.service.amounts().sum(), 1e-300)
        return replace(
            self.raw,
            counts=self.raw.counts * (self.of_each_failure(np.isfinite(rates).astype(float)) > 0),
            service=replace(scaled, place=0 * scaled.place),
            outages=replace(self.raw.outages, units=self.raw.outages.units * mean),
            repair_factors=self.of_each_failure(repairs),
            wear_shape=shape,
        )

    def time_under(self, pick: Fitted, shape: float) -> tuple[Mask, Array]:
        """The failures that came with an option in place, and that share of each phase's exposure.

        With no sites in the log, it is all that came once the first site had the option.
        """
        under = self.history.under(pick)
        if self.located:
            return under[self.phase_of_each_failure], under.astype(float)
        since, size = self.phases.start[under].min(), len(under)
        later, whole = (
            np.bincount(phase, pieces.amounts(shape if self.wears else 1.0), size)
            for pieces, phase in (self.service.within(hour, np.inf).by_phase(self.phases) for hour in (since, -np.inf))
        )
        return self.raw.starts >= since, np.divide(later, whole, out=np.zeros(size), where=whole > 0)

    def of_each_failure(self, of_phases: Array) -> Array:
        """A figure of the phase in which each failure came. With no sites, its mean over the units of that day."""
        if self.located:
            return of_phases[self.phase_of_each_failure]
        return over_all_sites(self.phases, of_phases, [p.count for p in self.placements], self.raw.starts)

    @cached_property
    def phase_of_each_failure(self) -> Indices:
        return self.raw.phase_of(self.phases)

    @cached_property
    def unit_of_each_failure(self) -> Indices:
        """Its position in `units`, or −1 where the log does not name the asset."""
        assert self.units.asset is not None
        if "asset" not in self.table.frame:
            return np.full(len(self.raw.rows), -1)
        listed = np.flatnonzero(self.units.asset >= 0)
        found = pd.Index(self.units.asset[listed]).get_indexer(
            pd.Index(self.table.frame["asset"].to_numpy()[self.raw.rows])
        )
        return np.append(listed, -1)[found]

    @cached_property
    def ages_at_failure(self) -> Array:
        """In years, NaN where not known. Where a site's units are all of one age, the log need not say which failed."""
        assert self.units.born is not None
        spells = self.raw.service
        assert spells.born is not None
        first, last = np.full(self.raw.size, np.inf), np.full(self.raw.size, -np.inf)
        np.minimum.at(first, spells.place, spells.born)
        np.maximum.at(last, spells.place, spells.born)
        common, unit = np.where(first == last, first, np.nan)[self.raw.places], self.unit_of_each_failure
        return np.maximum(self.raw.moments - np.where(unit >= 0, self.units.born[unit], common), 1.0) / YEAR

    @cached_property
    def _ages(self) -> tuple[Indices, Array, Array]:
        ages = [p.ages or wear.Ages(np.zeros(1), np.ones(1)) for p in self.placements]
        years, units = (np.concatenate(column) for column in zip(*ages, strict=True))
        return np.repeat(np.arange(len(ages)), [len(each.years) for each in ages]), years, units


def by_shape(figures: Callable[[float], Array], shapes: Array) -> Array:
    """Each entry of `figures` at its own one of `shapes`."""
    found = np.zeros(len(shapes))
    for shape in np.unique(shapes).tolist():
        found[shapes == shape] = figures(shape)[shapes == shape]
    return found


def commonest(shapes: Array) -> float:
    """The shape under which sites are pooled."""
    distinct, counts = np.unique(shapes, return_counts=True)
    return float(distinct[counts.argmax()])


def channels_of(history: WorksHistory) -> int:
    return int(getattr(history.kind.model, "channels", 1))


def _units(placements: Sequence[Placement], register: Table | None, calendar: Calendar | None) -> Spells:
    """A site that the register lacks has the study's count for the whole window, or since each unit was new."""
    wears = calendar is not None and any("wear_shape" in p.parameters for p in placements)
    parts: list[Sequence[NDArray[np.number]]] = []
    listed = np.zeros(len(placements), bool)
    if register is not None and calendar is not None:
        frame = register.frame
        rows = np.flatnonzero((frame["equipment"] == placements[0].kind.name).to_numpy())
        sites = frame["site"].cat
        place = pd.Index([p.site for p in placements]).get_indexer(sites.categories)[sites.codes.to_numpy()[rows]]
        rows, place = rows[place >= 0], place[place >= 0]
        start = _midnights(frame, "installed", rows, calendar, 0, -np.inf)
        end = _midnights(frame, "removed", rows, calendar, 1, np.inf)
        born = start.copy()
        for i in np.unique(place[np.isinf(start)]).tolist() if wears else ():  # the study's own age_years stands in
            ages = placements[i].ages
            mean = np.average(ages.years, weights=ages.units) if ages else calendar.window.hours / YEAR
            born[(place == i) & np.isinf(start)] = calendar.window.hours - YEAR * mean
        parts.append((place, start, end, frame["count"].to_numpy(float)[rows], born, rows))
        listed[place] = True
    rows_of_study = []
    for i in np.flatnonzero(~listed).tolist():
        if calendar and wears and (ages := placements[i].ages):
            births = (calendar.window.hours - YEAR * ages.years).tolist()
            rows_of_study += [
                (i, hour, np.inf, n, hour, -1) for hour, n in zip(births, ages.units.tolist(), strict=True)
            ]
        else:
            rows_of_study.append((i, -np.inf, np.inf, float(placements[i].count), 0.0, -1))
    if rows_of_study:
        parts.append(tuple(np.array(column) for column in zip(*rows_of_study, strict=True)))
    place, start, end, units, born, asset = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Spells(place, start, end, units, born if wears else None, asset)


def _midnights(frame: pd.DataFrame, column: str, rows: Indices, calendar: Calendar, later: int, blank: float) -> Array:
    """The hour at which each row's day begins, or the day so much `later`."""
    hours = np.full(len(rows), blank)
    if column in frame:
        days = frame[column].iloc[rows]
        dated = days.notna().to_numpy()
        hours[dated] = calendar.midnights(pd.DatetimeIndex(days[dated]) + pd.Timedelta(days=later))
    return hours
