"""The days that a log covers, as a whole and for each site's equipment. Days are counted from 1970."""

from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.sources import LATEST, TODAY, Source
from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.cells.times import DAY, NO_TIME, as_series, to_utc
from ergatic.data.parsed import Parsed
from ergatic.data.rows import Rows
from ergatic.data.table import Known, Window
from ergatic.data.understanding import Days
from ergatic.errors import InputError, listed
from ergatic.formatting import counted

Span = tuple[int, int]
"""A first and a last day."""

FAR: Final = 10**6
"""A day beyond any date, either way."""

_EPOCH: Final = date(1970, 1, 1)
_WATCHED: Final = ("failures", "states")
"""The tables whose rates are events over the window's hours."""
_LATEST_COUNTS: Final = ("conditions", "assessments")
"""The tables of which the latest row stands for today."""
_MOST_SLIPS: Final = 20
"""More rows than this in the future are no slips of typing: the clock is wrong, or the whole export."""


@dataclass
class Coverage:
    day: Integers
    """Each row's day in the source's zone."""
    opens: Integers | int
    """The first day of the window, or of each row's own."""
    inside: Mask
    before: Mask
    """The sound rows that are ignored only because they come before their window."""
    span: Span | None = None
    own: dict[tuple[str, str], Span] = field(default_factory=dict)


def as_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def as_number(day: date) -> int:
    return (day - _EPOCH).days


def as_days(span: Span) -> Days:
    return {"from": as_date(span[0]).isoformat(), "to": as_date(span[1]).isoformat()}


def as_window(span: Span, zone: tzinfo) -> Window:
    edges = as_series(to_utc(np.array([span[0], max(span[1] + 1, span[0])]) * DAY, zone), zone)
    return Window(edges[0], edges[1])


def local_days(time: Integers, zone: tzinfo) -> Integers:
    """The day of each moment on the zone's clocks. Where there is no moment, it is before any day."""
    wall = time if str(zone) == "UTC" else as_series(time, zone).dt.tz_localize(None).to_numpy().view(np.int64)
    return wall // DAY


def last_possible(today: date) -> int:
    """The last day that is not in the future. Somewhere it is tomorrow already."""
    return as_number(today) + 1


def apply_window(
    rows: Rows, time: Integers, parsed: Parsed, source: Source, known: Known | None, zone: tzinfo, today: date
) -> Coverage:
    """Ignore the rows outside the window, and say what the window is."""
    day = local_days(time, zone)
    last = as_number(today) if source.to == TODAY else as_number(source.to) if isinstance(source.to, date) else None
    dated, visits = time != NO_TIME, source.inspections and rows.kind == "states"
    future = _ignore_future(rows, day, last, today, visits)
    # Rows that `values`, only or skip leave out still show that the log was being kept.
    kept = dated & ~future & ~rows.duplicate & ~rows.not_data & (rows.ignored | ~rows.faulty)
    first = _first_day(source, last if last is not None or not kept.any() else int(day[kept].max()))
    if first is not None and last is not None and first > last:
        raise InputError(f"the {rows.kind} window starts on {as_date(first)}, after it ends; mend from or to")
    low, high = -FAR if first is None else first, FAR if last is None else last
    seen = day[kept & (day >= low) & (day <= high)]

    own = _own_windows(known) if known and rows.kind == "failures" else {}
    opens, closes = _bounds(rows, parsed, known, own, (low, high)) if known and own else (low, high)
    early, late = dated & (day < opens), dated & (day > closes)
    _warn_of_late_rows(rows, parsed, day, late & ~rows.ignored & ~rows.duplicate, high)
    coverage = Coverage(day, opens, dated & ~(early | late | future), early & rows.used)
    rows.ignored |= early | late
    if rows.kind not in _WATCHED or (not len(seen) and (first is None or last is None)):
        return coverage

    span = coverage.span = int(seen.min()) if first is None else first, int(seen.max()) if last is None else last
    if not visits:
        _say_what_was_inferred(rows, source, span, first)
    if last is not None and last > last_possible(today):
        message = f"the window ends on {as_date(last)}, in the future, and days to come count as free of failures"
        rows.notice(f"{message}. Use to: {LATEST}.", serious=True)
    # A window of its own is cut to the one stated for the log, but may reach past one that was only inferred.
    coverage.own = {
        pair: (span[0] if since == -FAR else max(since, low), span[1] if until == FAR else min(until, high))
        for pair, (since, until) in own.items()
    }
    if empty := [f"{equipment} at {site}" for (site, equipment), (a, b) in coverage.own.items() if a > b]:
        rows.notice(f"the from and to of {listed(empty)} leave no day within the log's window.", serious=True)
    return coverage


def _first_day(source: Source, last: int | None) -> int | None:
    if source.years and last is not None:
        return as_number(
            (pd.Timestamp(as_date(last + 1)) - pd.DateOffset(months=max(round(source.years * 12), 1))).date()
        )
    return as_number(source.from_) if source.from_ else None


def _ignore_future(rows: Rows, day: Integers, last: int | None, today: date, visits: bool) -> Mask:
    """A mistyped year must neither stretch the window nor pass for the latest survey. Returns the rows left out.

    Of `visits` only the gaps between them count, so they stay.
    """
    future = day > last_possible(today)
    if not future.any():
        return future
    counting = future & ~rows.ignored & ~rows.duplicate
    if rows.kind not in _LATEST_COUNTS and last is None and counting.sum() > (0 if visits else _MOST_SLIPS):
        rows.notice(
            f"{counted(int(counting.sum()), 'row is', 'rows are')} dated in the future, up to "
            f"{as_date(day[counting].max())} ({rows.places(counting)}), and kept. Check the dates, the order of day "
            "and month, and this computer's clock.",
            serious=True,
        )
        return np.zeros(rows.count, bool)
    if rows.kind not in _LATEST_COUNTS and last is not None:
        future &= day > last  # Within a window that the user stated, the hours count, so the events must.
    if (counting := counting & future).any():
        rows.notice(
            f"{counted(int(counting.sum()), 'row is', 'rows are')} dated in the future, from "
            f"{as_date(day[counting].min())} on ({rows.places(counting)}), and left out. Mend the dates.",
            serious=True,
        )
    rows.ignored |= future
    return future


def _warn_of_late_rows(rows: Rows, parsed: Parsed, day: Integers, late: Mask, last: int) -> None:
    if not late.any():
        return
    accidents = parsed.accidents(rows.count)
    for found, end, remedy in (
        (day > last, f"the window's end on {as_date(min(last, day.max()))}", f"Move `to`, or make it {LATEST}"),
        (day <= last, "the last day of their site's own window", "Move the `to` of that equipment, or take it away"),
    ):
        if (found := found & late).any():
            among = f", {counted(int(n), 'accident')} among them" if (n := (found & accidents).sum()) else ""
            rows.notice(
                f"{counted(int(found.sum()), 'row is', 'rows are')} dated after {end} and left out{among} "
                f"({rows.places(found)}). The newest is of {as_date(day[found].max())}. {remedy}, so that the window "
                "follows the exports.",
                serious=True,
            )


def _say_what_was_inferred(rows: Rows, source: Source, span: Span, first: int | None) -> None:
    ends = {"from": (first is None, "first"), "to": (source.to is None, "last")}
    if lacking := {key: word for key, (lacks, word) in ends.items() if lacks}:
        rows.notice(
            f"the window was taken from the log's {' and '.join(lacking.values())} day, and is {as_date(span[0])} to "
            f"{as_date(span[1])}. Give {' and '.join(lacking)}, so that data missing at an end can be noticed."
        )


def _own_windows(known: Known) -> dict[tuple[str, str], Span]:
    return {
        pair: (as_number(since) if since else -FAR, as_number(until) if until else FAR)
        for pair, (since, until) in known.windows.items()
    }


def pair_codes(parsed: Parsed, known: Known, count: int) -> tuple[Integers, Integers]:
    """Each row's site and equipment among the study's, or -1. A table that names none can only mean the only one."""

    def codes(column: str, all_names: int) -> Integers:
        return parsed.names[column].codes if column in parsed.names else np.full(count, 0 if all_names == 1 else -1)

    return codes("site", len(known.sites)), codes("equipment", len(known.equipment))


def spans_by_row(
    parsed: Parsed, known: Known, count: int, spans: dict[tuple[str, str], Span]
) -> tuple[Integers, Integers]:
    """The first and last day of each row's site and equipment; unbounded where `spans` has none."""
    sites, kinds = ({name: i for i, name in enumerate(group)} for group in (known.sites, known.equipment))
    shape = len(sites) + 1, len(kinds) + 1
    low, high = np.full(shape, -FAR), np.full(shape, FAR)
    for (site, equipment), span in spans.items():
        low[sites[site], kinds[equipment]], high[sites[site], kinds[equipment]] = span
    pair = pair_codes(parsed, known, count)
    return low[pair], high[pair]


def _bounds(
    rows: Rows, parsed: Parsed, known: Known, own: dict[tuple[str, str], Span], whole: Span
) -> tuple[Integers | int, Integers | int]:
    low, high = spans_by_row(parsed, known, rows.count, own)
    return np.maximum(low, whole[0]), np.minimum(high, whole[1])
