"""A table of failures, and the experience of each kind of equipment that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
import pandas as pd

from ergatic.data.table import Table, Window
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import Indices, Spells
from ergatic.estimation.equipment.periods import Calendar
from ergatic.models.spec import Array

ALL: Final = "all"
_LAST: Final = 1e9
"""Counts have no dates. They stand at this hour, after all works, so that today's options apply to all of them."""


@dataclass(frozen=True)
class Watch:
    """The units of one kind of equipment at one site, and when they were watched."""

    site: str
    units: float | None
    """None where their number is not known, so that the rate is the whole site's."""
    window: Window | None = None
    """None for the table's own."""


class FailureLog:
    """A table of failures, either a log or counts, sorted once by equipment."""

    def __init__(self, table: Table) -> None:
        self.calendar = Calendar(table.window) if table.window else None
        self._used = _Rows(table.frame, self.calendar)
        self._carried = _Rows(table.carried, self.calendar) if len(table.carried) else None
        self.sites, self.equipment = self._used.sites, list(self._used.by_equipment)

    def hour_of(self, times: "pd.Series[pd.Timestamp]") -> Array:
        """The hours from the start of the window, NaN for a blank."""
        assert self.calendar is not None
        return self.calendar.hours_of(times)

    def experience(
        self, equipment: str, watches: Sequence[Watch], channels: int = 1, service: Spells | None = None
    ) -> Experience:
        """Rows of sites that are not among `watches` are left out. With no column for equipment, all rows are its.

        `service` says when the units were there, in place of each watch's number. Its places count along `watches`,
        and its `asset` is a row of the register, as the table's is.
        """
        frame = self._used.frame
        sites = [watch.site for watch in watches] if "site" in frame else []
        rows, places = self._used.of(equipment, sites)
        if self.calendar is None:
            size, counts, starts = len(sites) or 1, self._used.numbers("failures")[rows], np.full(len(rows), _LAST)
            hours = np.bincount(places, self._used.numbers("hours")[rows], size).astype(float) * channels
            service = Spells(np.arange(size), np.full(size, _LAST), np.full(size, _LAST + 1), hours)
            codes = np.full(len(rows), -1)
            return Experience(
                sites, None, service, service[rows[:0]], (), rows, places, counts, starts, starts, None, codes
            )

        first, last = np.array([self.calendar.span(watch.window) for watch in watches]).T
        counted = service is not None or watches[0].units is not None
        if service is None:
            units = np.array([1.0 if watch.units is None else watch.units for watch in watches])
            service = Spells(np.arange(len(watches)), first, last, units)
        service = service.within(first[service.place], last[service.place])
        service = replace(service, place=service.place * bool(sites), units=service.units * channels)
        if not sites:
            first, last = first.min(keepdims=True), last.max(keepdims=True)
        starts = self._used.starts[rows]
        lengths = self._used.numbers("repair_hours")[rows] if "repair_hours" in frame else None
        outages = self._outages(equipment, sites, rows, places, channels, service) if counted else service[rows[:0]]
        outcomes = frame["outcome"].cat if "outcome" in frame else None
        return Experience(
            sites=sites,
            calendar=self.calendar,
            service=service,
            outages=outages.within(first[outages.place], last[outages.place]),
            outcome_names=_names(frame, "outcome"),
            rows=rows,
            places=places,
            counts=np.ones(len(rows)),
            starts=starts,
            moments=starts + 12.0 * frame["date_only"].to_numpy(bool)[rows],
            lengths=lengths,
            outcome_codes=np.full(len(rows), -1)
            if outcomes is None
            else outcomes.codes.to_numpy()[rows].astype(np.intp),
        )

    def _outages(
        self, equipment: str, sites: list[str], rows: Indices, places: Indices, channels: int, service: Spells
    ) -> Spells:
        """The repairs that began in the window, and those that were under way at its start, until their asset left."""
        parts = [(self._used, rows, places)]
        if self._carried:
            parts.append((self._carried, *self._carried.of(equipment, sites)))
        place = np.concatenate([where for _, _, where in parts])
        start = np.concatenate([source.starts[which] for source, which, _ in parts])
        length = np.concatenate([source.numbers("repair_hours")[which] for source, which, _ in parts])
        end = start + np.nan_to_num(length)
        if service.asset is not None and "asset" in self._used.frame:
            asset = np.concatenate([source.frame["asset"].to_numpy()[which] for source, which, _ in parts])
            left = np.full(max(asset.max(initial=0), service.asset.max(initial=0)) + 1, -np.inf)
            np.maximum.at(left, service.asset[service.asset >= 0], service.end[service.asset >= 0])
            end = np.where(asset >= 0, np.minimum(end, left[asset]), end)
        return Spells(place, start, end, np.full(len(place), float(channels)))


class _Rows:
    """The rows of a frame, found by equipment and site."""

    def __init__(self, frame: pd.DataFrame, calendar: Calendar | None) -> None:
        self.frame, self.sites = frame, _names(frame, "site")
        self.starts = calendar.hours_of(frame["start"]) if calendar else np.zeros(0)
        self._site_codes = {name: code for code, name in enumerate(self.sites)}
        self.by_equipment: dict[str, Indices] = {}
        if names := _names(frame, "equipment"):
            codes = frame["equipment"].cat.codes.to_numpy()
            ends = np.cumsum(np.bincount(codes, minlength=len(names)))
            self.by_equipment = dict(zip(names, np.split(np.argsort(codes, kind="stable"), ends[:-1]), strict=True))

    def of(self, equipment: str, sites: Sequence[str]) -> tuple[Indices, Indices]:
        """The rows of one kind of equipment at these sites, and the place of each."""
        everything = "equipment" not in self.frame
        rows = np.arange(len(self.frame)) if everything else self.by_equipment.get(equipment, np.zeros(0, np.intp))
        if not sites:
            return rows, np.zeros(len(rows), np.intp)
        places = np.full(len(self.sites) + 1, -1)
        places[[self._site_codes.get(site, -1) for site in sites]] = np.arange(len(sites))
        places[-1] = -1
        place = places[self.frame["site"].array.codes[rows]]
        return rows[place >= 0], place[place >= 0]

    def numbers(self, column: str) -> Array:
        return self.frame[column].to_numpy(float) if column in self.frame else np.broadcast_to(np.nan, len(self.frame))


def _names(frame: pd.DataFrame, column: str) -> list[str]:
    return [str(name) for name in frame[column].cat.categories] if column in frame else []
