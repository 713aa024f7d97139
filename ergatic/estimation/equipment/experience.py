"""What a table of failures says of each kind of equipment, as arrays: its failures, hours, repairs and timing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ergatic.data.table import Table, Window
from ergatic.estimation.results import Periods
from ergatic.models.spec import Array

ALL: Final = "all"
_HOUR: Final = pd.Timedelta(hours=1)
_EARLIEST: Final = 1 / 120
"""Hours. A failure logged at the very start of the window came within its first minute."""


@dataclass(frozen=True)
class Watch:
    """The units of one kind of equipment at one site, and when they were watched."""

    site: str
    units: float | None
    window: Window | None = None
    """None for the table's own."""


@dataclass(frozen=True)
class Experience:
    sites: list[str]
    """Empty where the table names none; `failures` and `hours` then hold one total."""
    failures: Array
    hours: Array
    """Of exposure. Not above 0 where the repairs take more time than the units have."""
    repairs: Array = field(default_factory=lambda: np.zeros(0))
    """The hours of each finished repair of some length."""
    accident_repairs: Array = field(default_factory=lambda: np.zeros(0))
    unfinished: int = 0
    instant: int = 0
    outcomes: dict[str, int] = field(default_factory=dict)
    positions: Array = field(default_factory=lambda: np.zeros(0))
    """How far through its window each failure came, from 0 to 1."""
    periods: Periods | None = None


class FailureLog:
    """A table of failures, either a log or counts, sorted once by equipment."""

    def __init__(self, table: Table) -> None:
        self.frame, self.window = table.frame, table.window
        self.sites = _names(self.frame, "site")
        self.equipment = _names(self.frame, "equipment")
        self._site_codes = {name: code for code, name in enumerate(self.sites)}
        self._rows: dict[str, NDArray[np.intp]] = {}
        if self.equipment:
            codes = self.frame["equipment"].cat.codes.to_numpy()
            ends = np.cumsum(np.bincount(codes, minlength=len(self.equipment)))
            self._rows = dict(zip(self.equipment, np.split(np.argsort(codes, kind="stable"), ends[:-1]), strict=True))
        if self.window:
            self._days = _period_days(self.window)
            edges = self._days.tz_localize(self.window.start.tz, np.ones(len(self._days), bool), "shift_forward")
            self._edges = np.asarray((edges - self.window.start) / _HOUR)
            self._starts = np.asarray((self.frame["start"] - self.window.start) / _HOUR, dtype=np.float64)

    def experience(self, equipment: str, watches: Sequence[Watch], channels: int = 1) -> Experience:
        """Rows of sites that are not among `watches` are left out. With no column for equipment, all rows are its."""
        rows = self._rows.get(equipment, np.zeros(0, np.intp)) if "equipment" in self.frame else self._everything()
        by_site = "site" in self.frame
        place = np.zeros(len(rows), np.intp)
        if by_site:
            places = np.full(len(self.sites) + 1, -1)
            places[[self._site_codes.get(watch.site, -1) for watch in watches]] = np.arange(len(watches))
            place = places[self.frame["site"].cat.codes.to_numpy()[rows]]
            rows, place = rows[place >= 0], place[place >= 0]
        sites = [watch.site for watch in watches] if by_site else []

        def by_place(values: Array | None = None) -> Array:
            return np.bincount(place, values, minlength=len(sites) or 1).astype(float)

        if self.window is None:
            return Experience(
                sites, by_place(self._numbers("failures", rows)), by_place(self._numbers("hours", rows)) * channels
            )

        spans = np.array([self._span(watch.window) for watch in watches])
        hours = np.array([1.0 if watch.units is None else watch.units for watch in watches]) * np.diff(spans)[:, 0]
        if not by_site:
            hours, spans = hours.sum(keepdims=True), np.array([[spans[:, 0].min(), spans[:, 1].max()]])
        starts, repairs = self._starts[rows], self._numbers("repair_hours", rows)
        first, last = spans[place, 0], spans[place, 1]
        if watches[0].units is not None:
            hours = hours - by_place(np.clip(np.nan_to_num(repairs), 0, np.maximum(last - starts, 0)))
        moments = starts + 12.0 * self.frame["date_only"].to_numpy(bool)[rows]
        outcomes = self.frame["outcome"].iloc[rows] if "outcome" in self.frame else None
        accidents = np.zeros(len(rows), bool) if outcomes is None else (outcomes == "accident").to_numpy()
        return Experience(
            sites,
            by_place(),
            hours * channels,
            repairs=repairs[repairs > 0],
            accident_repairs=repairs[(repairs > 0) & accidents],
            unfinished=int(np.isnan(repairs).sum()) if "repair_hours" in self.frame else 0,
            instant=int((repairs == 0).sum()),
            outcomes={} if outcomes is None else {str(k): int(n) for k, n in outcomes.value_counts(sort=False).items()},
            positions=np.minimum(np.maximum(moments - first, _EARLIEST) / np.maximum(last - first, _EARLIEST), 1.0),
            periods=self._periods(starts, spans, by_place()),
        )

    def _everything(self) -> NDArray[np.intp]:
        return np.arange(len(self.frame))

    def _numbers(self, column: str, rows: NDArray[np.intp]) -> Array:
        return self.frame[column].to_numpy(float)[rows] if column in self.frame else np.full(len(rows), np.nan)

    def _span(self, window: Window | None) -> tuple[float, float]:
        """The hours from the start of the table's window at which another begins and ends."""
        assert self.window is not None
        if window is None or window is self.window:
            return 0.0, float(self._edges[-1])
        return (window.start - self.window.start) / _HOUR, (max(window.end, window.start) - self.window.start) / _HOUR

    def _periods(self, starts: Array, spans: Array, failures: Array) -> Periods:
        period = np.clip(np.searchsorted(self._edges, starts, side="right") - 1, 0, len(self._edges) - 2)
        spans, failures = spans[failures > 0], failures[failures > 0]
        watched = np.diff(np.clip(self._edges, spans[:, :1], spans[:, 1:]))
        return {
            "edges": [day.isoformat() for day in self._days.date],
            "failures": np.bincount(period, minlength=len(self._edges) - 1).tolist(),
            "expected": (failures / np.maximum(watched.sum(axis=1), _EARLIEST) @ watched).tolist(),
        }


def _names(frame: pd.DataFrame, column: str) -> list[str]:
    return [str(name) for name in frame[column].cat.categories] if column in frame else []


def _period_days(window: Window) -> pd.DatetimeIndex:
    """The days that cut a window into days, weeks, months, quarters or years: about 60 periods at most."""
    first, last = (moment.tz_localize(None).normalize() for moment in (window.start, window.end))
    days = (last - first).days
    step = "D" if days <= 45 else "7D" if days <= 270 else "MS" if days <= 1900 else "QS" if days <= 5500 else "YS"
    return pd.DatetimeIndex(sorted({first, *pd.date_range(first, last, freq=step), last}))
