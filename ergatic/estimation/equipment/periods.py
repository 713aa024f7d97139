"""A log's window, cut into the periods of a chart or into months. Hours are counted from its start."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Final

import numpy as np
import pandas as pd

from ergatic.data.table import Window
from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Array

HOUR: Final = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Cuts:
    days: list[str]
    """The first day of each period, then the day after the last."""
    hours: Array

    def holding(self, hours: Array) -> Indices:
        """The period of each moment. One outside the window goes to the nearest."""
        return np.searchsorted(self.hours[1:-1], hours, side="right")


@dataclass(frozen=True)
class Calendar:
    window: Window
    _shorter: dict[float, "Calendar"] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def periods(self) -> Cuts:
        """Days, weeks, months, quarters or years: about 60 at most."""
        days = round(self.window.hours / 24)
        if 270 < days <= 1900:
            return self.months
        return self._cut("D" if days <= 45 else "7D" if days <= 270 else "QS" if days <= 5500 else "YS")

    @cached_property
    def months(self) -> Cuts:
        return self._cut("MS")

    def hours_of(self, times: "pd.Series[pd.Timestamp]") -> Array:
        return np.asarray((times - self.window.start) / HOUR, dtype=np.float64)

    def midnight(self, day: date) -> float:
        """The hour at which a day begins."""
        return float(self.midnights(pd.DatetimeIndex([day]))[0])

    def midnights(self, days: pd.DatetimeIndex) -> Array:
        local = days.tz_localize(self.window.start.tz, np.ones(len(days), bool), "shift_forward")
        return np.asarray((local - self.window.start) / HOUR)

    def day_at(self, hour: float) -> date:
        return (self.window.start + (hour + 1e-6) * HOUR).date()

    def span(self, window: Window | None) -> tuple[float, float]:
        """The hours at which another window begins and ends; None stands for this one."""
        if window is None or window is self.window:
            return 0.0, self._hours
        return (window.start - self.window.start) / HOUR, (max(window.end, window.start) - self.window.start) / HOUR

    def until(self, hour: float) -> "Calendar":
        if hour not in self._shorter:
            end = self.window.start + pd.Timedelta(seconds=round(hour * 3600))
            self._shorter[hour] = Calendar(Window(self.window.start, end))
        return self._shorter[hour]

    @cached_property
    def _hours(self) -> float:
        return self.window.hours

    def _cut(self, step: str) -> Cuts:
        first, last = (moment.tz_localize(None).normalize() for moment in (self.window.start, self.window.end))
        days = pd.DatetimeIndex(sorted({first, *pd.date_range(first, last, freq=step), last}))
        return Cuts([day.isoformat() for day in days.date], self.midnights(days))
