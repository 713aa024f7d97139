"""An axis: what it should show, and the range and ticks that follow from the values on it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Final, Literal, NamedTuple

from ergatic.formatting import number

Ticks = list[tuple[float, str]]

_MARGIN: Final = 0.05
_WIDEST_LOG_SPAN: Final = 1e12
_LEAST: Final = 1e-280


class Scale(NamedTuple):
    low: float
    high: float
    ticks: Ticks
    log: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1. One beyond it, even infinitely, is put at its end."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class PanelAxis:
    label: str = ""
    kind: Literal["linear", "whole", "share", "log", "days"] = "linear"
    """`days` are counted as by `date.toordinal`."""
    low: float | None = None
    high: float | None = None
    """An end that is not given follows the values."""
    most_ticks: int = 5
    names: Sequence[str] = ()
    """In place of numbers: a name for each of the places 0, 1, 2... Upright, they run from the top down."""

    def fitted(self, values: Iterable[float]) -> Scale:
        if self.names:
            return Scale(-0.6, len(self.names) - 0.4, list(enumerate(self.names)))
        log = self.kind == "log"
        shown = [x for x in (*values, self.low, self.high) if x is not None and math.isfinite(x) and (x > 0 or not log)]
        least, most = min(shown, default=1.0), max(shown, default=1.0)
        if log:
            high = self.high or max(most, _LEAST) * 2
            low = self.low or max(least / 2, high / _WIDEST_LOG_SPAN)
            return Scale(low, high, _decades(low, high, self.most_ticks), log=True)
        span = most - least
        margin = 0 if self.kind == "days" else _MARGIN * span
        if span <= max(1e-9 * abs(most), _LEAST):
            margin = 1 if self.kind in ("days", "whole") or abs(most) < _LEAST else _MARGIN * abs(most)
        low = least - margin if self.low is None else self.low
        high = most + margin if self.high is None or self.high <= low else self.high
        return Scale(low, high, self._ticks(low, high))

    def _ticks(self, low: float, high: float) -> Ticks:
        if self.kind == "days":
            return _dates(math.ceil(low), math.floor(high), self.most_ticks)
        values = _round_numbers(low, high, self.most_ticks, whole=self.kind == "whole")
        return [(x, f"{number(100 * x, 10)}%" if self.kind == "share" else number(x, 13)) for x in values]


def _round_numbers(low: float, high: float, most: int, whole: bool) -> list[float]:
    rough = max((high - low) / (most + 1), 1.0 if whole else 0.0)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= rough * (1 - 1e-9))
    return [i * step for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _decades(low: float, high: float, most: int) -> Ticks:
    """Powers of ten, thinned out over a wide range, and with 2 and 5 between them over a narrow one."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [size * 10.0**power for power in powers for size in ((1, 2, 5) if high < 50 * low else (1,))]
    values = [value for value in values if low <= value <= high]
    return [(value, number(value)) for value in values[:: math.ceil(len(values) / (most + 1)) or 1]]


def _dates(first: int, last: int, most: int) -> Ticks:
    """The first days of evenly spaced months or years; over a few weeks, evenly spaced days."""
    start, end = date.fromordinal(first), date.fromordinal(last)
    months = range(12 * start.year + start.month - (start.day == 1), 12 * end.year + end.month)
    if len(months) < 2:
        days = range(first, last + 1, math.ceil((last - first + 1) / most))
        return [(day, f"{date.fromordinal(day):%d %b}") for day in days]
    step = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 120_000) if len(months) <= n * most + 1)
    firsts = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    return [(day.toordinal(), f"{day:%b %Y}" if step < 12 else str(day.year)) for day in firsts]
