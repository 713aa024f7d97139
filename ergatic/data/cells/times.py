"""Columns of dates and times.

Plain ISO times go through pyarrow. Any other cell is cut at its first colon: a million different times have only
thousands of different days before it, and of minutes and zones after it, and each of those is parsed once.
"""

import contextlib
import re
from dataclasses import dataclass, fields
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Final, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ergatic.config.sources import FIRST_YEAR, LAST_YEAR
from ergatic.data.cells.arrays import NO_VALUE, Cells, Integers, Mask, as_mask, distinct, matching
from ergatic.data.cells.dates import NEVER, Form, parse_day

SECOND: Final = 10**6
HOUR: Final = 3600 * SECOND
DAY: Final = 24 * HOUR
NO_ZONE: Final = 10**6
NO_TIME: Final = int(np.iinfo(np.int64).min)
"""NaT, among times held as microseconds since 1970."""

_HOUR_AT_END = r"(?s)^(?:(?P<day>.*)[\s\x{a0}\x{202f}T_,@-])?(?P<hour>[0-9]{1,2})$"
_AFTER_COLON = r"^(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?(?P<rest>(?:\D.*)?)$"
_AFTER_CLOCK = re.compile(
    r"(?:([ap])\.? ?m\.?|uhr|uur|hrs|hs|h|год\.?)? ?"
    r"(?:(?:utc|gmt)? ?([-+])([0-9]{1,2}):?([0-5][0-9])?|([a-z]+))? ?(?:\[.*\]|\(.*\))?"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"mez": 1, "mesz": 2}
_ZONES |= {"msk": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# Rarer spellings, rewritten as a day followed by hours:minutes.
_REWRITES = (
    (r"^(.*\d) ?(?:h|год\.?|godz\.?) ?(\d\d) ?(?:min|хв)\.?$", r"\1:\2"),
    (r"^PT(\d\d?)H(\d\d)M(\d\d)S$", r"\1:\2:\3"),
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3\4"),
    (r"^(\d{1,4}[./-]\d\d?[./-]\d{2,4}[ T_])(\d\d?)-?(\d\d)-?(\d\d)(Z?)$", r"\1\2:\3:\4\5"),
    (r"^(\d{1,4}[./-]\d\d?[./-]\d{1,4}[ T_])(\d\d?)[-,]?(\d\d)(Z| ?hrs| ?h)?$", r"\1\2:\3\4"),
    (r"^(\d\d?)-(\d\d)$", r"\1:\2"),
    (r"^(.{6,}[ T-])(\d\d?)\.(\d\d)\.(\d\d)(\D.*)?$", r"\1\2:\3:\4\5"),
    (r"^(.{6,}[ T]|)(\d\d?) ?[.hHu] ?(\d\d)( [^:]*)?$", r"\1\2:\3\4"),
    (r"^(.{6,} |)(\d\d?) ?(?:[hH]|Uhr|uur)$", r"\1\2:00"),
    (r"^(.{6,} |)(\d\d?) ?([AaPp]\.?[Mm]\.?)$", r"\1\2:00 \3"),
    (r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? (.{6,})$", r"\2 \1"),
    (r"^(\D+ \d\d?) (\d\d?:[\d:]+(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),
    (r"^(\d\d?[A-Za-z]{3}\d{2,4}):(\d\d:.*)$", r"\1 \2"),
)
# From 1990 to 2033, in seconds or their thousandths, millionths or billionths.
_UNIX = (
    r"^(?:/Date\()?(?P<seconds>1\d{9}|[6-9]\d{8})"
    r"(?:(?P<part>(?:\d{3}){0,3})(?:[.,]0+)?|[.,](?P<point>\d+))(?:\)/)?$"
)
_ZERO_DAYS = r"(?:3[01].12|12.3[01]).1899|0?[01].0?1.(?:1900|1970)|(?:1970|1904|1753|0001).01.01"
_ISO_BATCH = 50_000
_EARLIEST, _LATEST = (np.datetime64(str(year), "us").astype(np.int64) for year in (FIRST_YEAR, LAST_YEAR + 1))
_parse_day = lru_cache(maxsize=50_000)(parse_day)


@dataclass
class Times:
    """What each cell of a column says, before the order of day and month and the zone are applied."""

    form: Integers
    day_first: Integers
    month_first: Integers
    clock: Integers
    """Microseconds since midnight, or -1 where the cell has no time of day."""
    offset: Integers
    """Seconds east of Greenwich, or NO_ZONE."""

    @property
    def blank(self) -> Mask:
        return np.asarray((self.form == Form.NO_DAY) & (self.clock < 0))

    @property
    def only_clock(self) -> Mask:
        return np.asarray((self.form == Form.NO_DAY) & (self.clock >= 0))

    def put(self, rows: Mask | slice, other: Self) -> None:
        for part in fields(self):
            getattr(self, part.name)[rows] = getattr(other, part.name)

    def only(self, rows: Mask | Integers) -> Self:
        return type(self)(*(getattr(self, part.name)[rows] for part in fields(self)))


def parse_times(cells: Cells, clock_column: bool = False) -> Times:
    """With `clock_column`, 0830 is a time of day, and so is a spreadsheet's 0.354."""
    cells = pc.utf8_trim_whitespace(cells)
    if clock_column:
        codes, texts = distinct(cells)
        return parse_times(_with_colons(texts)).only(codes)
    times, done = _parse_iso(cells)
    if not done.any():
        times = _parse(cells)
    elif not done.all():
        times.put(~done, _parse(cells.filter(~done)))
    if (odd := times.form == Form.UNREADABLE).any():
        codes, texts = distinct(cells.filter(odd))
        texts = pc.replace_substring_regex(texts, r"[\s\x{a0}\x{202f}]+", " ")
        for pattern, replacement in _REWRITES:
            texts = pc.replace_substring_regex(texts, pattern, replacement)
        again = _parse(texts)
        if 2 * odd.sum() >= (~times.blank).sum():  # Among dates, one long number is a slip.
            _read_unix(texts, again)
        times.put(odd, again.only(codes))
    return times


def are_typed_clocks(cells: Cells) -> bool:
    """Whether most of a column is times of day such as 0930 or 30.12.1899 09:30, and not days."""
    some = pc.utf8_trim_whitespace(cells[:: max(len(cells) // 500, 1)])
    if are_on_day_zero(some):
        return True
    clocks = matching(some, r"^([01]?\d|2[0-4])[, ]?[0-5]\d(\.0)?$|^([01]\d|2[0-4])([0-5]\d){2}$")
    return bool(clocks.any() and 2 * (clocks | matching(some, r"^(\d\d?|\d{5})$")).sum() > matching(some, r"\d").sum())


def are_on_day_zero(cells: Cells) -> bool:
    """Whether all are on the first day of some calendar, and not all at its midnight, as a placeholder would be."""
    figures = cells.filter(matching(cells, r"\d"))
    return bool(matching(figures, rf"^(?:{_ZERO_DAYS})[ T]\d").all() and not matching(figures, r"[ T]0?0:00").all())


def with_clock(days: Times, clocks: Times) -> Times:
    """Join a column of days and one of times of day. A cell of the second that has its own day stands alone."""
    timed = clocks.only_clock & ~days.blank
    days.clock[timed], days.offset[timed] = clocks.clock[timed], clocks.offset[timed]
    # Under a blank day, 00:00 is how a program writes a blank time.
    alone = ~timed & ~clocks.blank & ~(clocks.only_clock & (clocks.clock == 0))
    days.put(alone, clocks.only(alone))
    return days


def to_utc(wall: Integers, zone: tzinfo, fold: int = 0) -> Integers:
    """Times on a zone's clocks as UTC. `fold` picks the second of an hour that the clocks went through twice."""
    codes, days = pd.factorize(wall // DAY)
    early, late = np.array([_offsets_of(zone, day, fold) for day in days.tolist()], np.int64).reshape(-1, 2).T
    offsets = early[codes]
    if (early != late).any():
        changing = np.flatnonzero((early != late)[codes])
        offsets[changing] = [_offset(zone, moment, fold) for moment in wall[changing].tolist()]
    return wall - offsets


def as_series(utc: Integers, zone: tzinfo) -> "pd.Series[pd.Timestamp]":
    return pd.Series(pd.DatetimeIndex(utc.view("datetime64[us]")).tz_localize("UTC").tz_convert(zone))


@lru_cache(maxsize=50_000)
def _offsets_of(zone: tzinfo, day: int, fold: int) -> tuple[int, int]:
    """At the first and the last instant of a day."""
    return _offset(zone, day * DAY, fold), _offset(zone, (day + 1) * DAY - 1, fold)


def _offset(zone: tzinfo, wall: int, fold: int) -> int:
    moment = (datetime(1970, 1, 1) + timedelta(microseconds=wall)).replace(fold=fold)
    return (zone.utcoffset(moment) or timedelta()) // timedelta(microseconds=1)


def _with_colons(clocks: Cells) -> Cells:
    """830 and 083000 as 8:30. A spreadsheet drops the leading zeros, so the longest shows what 15 means."""
    # A database keeps a time of day on the first day of its calendar, and a data frame makes 830.0 of 830.
    clocks = pc.replace_substring_regex(clocks, rf"^(?:{_ZERO_DAYS})[ T](\d\d?:)", r"\1")
    clocks = pc.replace_substring_regex(clocks, r"^(\d{3,6})\.0$", r"\1")
    digits = matching(clocks, r"^\d{1,6}$")
    if (longest := pc.max(pc.binary_length(clocks.filter(digits))).as_py() or 0) > 2:
        seconds = longest > 4 and matching(clocks, r"^(\d{6}|[0189]\d{4}|\d([0-5]\d)00)$").any()
        short = digits & (pc.binary_length(clocks).to_numpy() <= (6 if seconds else 4))
        clocks = pc.if_else(short, pc.utf8_lpad(clocks, 6 if seconds else 4, "0"), clocks)
        clocks = pc.replace_substring_regex(clocks, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    clocks = pc.replace_substring_regex(clocks, r"^(\d\d?)[.-]([0-5]\d)[.-]([0-5]\d)$", r"\1:\2:\3")
    clocks = pc.replace_substring_regex(clocks, r"^(\d\d|[1-9])[ ,;]?(\d\d)( ?hrs| ?h)?$", r"\1:\2")
    # 08:00-09:30 is a span, and not a time in a zone west of Greenwich.
    return pc.replace_substring_regex(clocks, r"^(\d\d?:\d\d) ?- ?(\d\d?:\d\d)$", r"\1 to \2")


def _read_unix(texts: Cells, times: Times) -> None:
    parts = pc.extract_regex(texts, _UNIX)
    if (found := as_mask(parts.is_valid()) & (times.form == Form.UNREADABLE)).any():
        seconds, part, point = parts.filter(found).flatten()
        fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(pc.if_else(pc.equal(part, ""), point, part), 0, 6), 6, "0")
        days, clock = np.divmod(
            seconds.cast(pa.int64()).to_numpy() * SECOND + fraction.cast(pa.int64()).to_numpy(), DAY
        )
        times.form[found], times.clock[found], times.offset[found] = Form.UNIX, clock, 0
        times.day_first[found] = times.month_first[found] = days


def _no_times(count: int) -> Times:
    days = np.zeros(count, np.int32)
    return Times(np.zeros(count, np.int8), days, days.copy(), np.zeros(count, np.int64), days + NO_ZONE)


def _parse_iso(cells: Cells) -> tuple[Times, Mask]:
    """The cells of the form 2024-02-13 20:30 or 2024-02-13T20:30:00, and which they are."""
    times, lengths = _no_times(len(cells)), pc.binary_length(cells).to_numpy()
    fitting = (lengths == 16) | (lengths == 19)
    moments = np.full(len(cells), NO_TIME)
    for first in range(0, len(cells), _ISO_BATCH):  # One cell of another form spoils only its own batch.
        rows = slice(first, first + _ISO_BATCH)
        batch = cells[rows] if fitting[rows].all() else cells[rows].filter(fitting[rows])
        with contextlib.suppress(pa.ArrowInvalid):
            batch[:1].cast(pa.timestamp("us"))
            moments[rows][fitting[rows]] = batch.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
    if (done := (moments >= _EARLIEST) & (moments < _LATEST)).any():
        days, times.clock = np.divmod(moments, DAY)
        times.form[:], times.day_first[:], times.month_first[:] = Form.CERTAIN, days, days
    return times, done


def _parse(cells: Cells) -> Times:
    pieces = pc.split_pattern(cells, ":", max_splits=1)
    starts = pieces.offsets.to_numpy()
    timed = np.diff(starts) == 2
    flat = pieces.flatten()
    times = _no_times(len(cells))
    for rows, parse in ((timed, _days_and_hours), (~timed, _days_alone)):
        codes, heads = distinct(flat.take(starts[:-1][rows]))
        parsed = parse(heads)
        for i, part in enumerate((times.form, times.day_first, times.month_first, times.clock)):
            part[rows] = parsed[:, i][codes]
    codes, tails = distinct(flat.take(starts[:-1][timed] + 1))
    past_hour, half, offset = (part[codes] for part in _after_colon(tails))
    hour = times.clock[timed]
    clock = np.where(half >= 0, hour % 12 + half, hour) * HOUR + past_hour
    times.clock[timed], times.offset[timed] = clock, offset
    wrong = (past_hour < 0) | (clock > DAY) | (hour > 24) | ((half == 0) & (hour > 12))
    times.form[np.flatnonzero(timed)[wrong]] = Form.UNREADABLE
    return times


def _days_and_hours(heads: Cells) -> Integers:
    """For each text, its form, its day in both orders, and the hour that it ends with."""
    parts = pc.extract_regex(heads, _HOUR_AT_END)
    day, hour = parts.flatten()
    codes, texts = distinct(day.fill_null("?"))
    days = np.array([_parse_day(text)[:3] for text in texts.to_pylist()], np.int64).reshape(-1, 3)
    return np.column_stack([days[codes], hour.fill_null("0").cast(pa.int64()).to_numpy()])


def _days_alone(texts: Cells) -> Integers:
    """The same, with the time of day that a spreadsheet's number holds, or -1."""
    return np.array([_day_alone(text) for text in texts.to_pylist()], np.int64).reshape(-1, 4)


def _day_alone(text: str) -> tuple[int, int, int, int]:
    if text.casefold() in NO_VALUE:
        return Form.NO_DAY, NEVER, NEVER, -1
    if re.fullmatch(r"0([.,][0-9]{3,}|[.,][0-9])?", text):
        return Form.NO_DAY, NEVER, NEVER, round(float(text.replace(",", ".")) * 86400) * SECOND
    day = parse_day(text)
    form = Form.UNREADABLE if day.form == Form.NO_DAY else day.form
    return form, day.day_first, day.month_first, round(day.fraction * 86400) * SECOND if day.fraction else -1


def _after_colon(tails: Cells) -> tuple[Integers, Integers, Integers]:
    """Microseconds past the hour (negative if unreadable), 0 for a.m. or 12 for p.m. (else -1), and the offset."""
    parts = pc.extract_regex(tails, _AFTER_COLON)
    minute, second, rest = (part.fill_null("") for part in parts.flatten())
    seconds = np.zeros(len(tails))
    for digits, length in ((minute, 60), (pc.replace_substring(second, ",", "."), 1)):
        seconds += pc.utf8_lpad(digits, 1, "0").cast(pa.float64()).to_numpy() * length
    codes, words = distinct(rest)
    fine, half, offset = np.array([_after_clock(w) for w in words.to_pylist()], np.int64).reshape(-1, 3)[codes].T
    readable = as_mask(parts.is_valid()) & (fine == 1)
    return np.where(readable, np.round(seconds * SECOND), -1).astype(np.int64), half, offset


def _after_clock(text: str) -> tuple[bool, int, int]:
    found = _AFTER_CLOCK.fullmatch(" ".join(text.casefold().split()))
    if not found or (found[5] and found[5] not in _ZONES) or int(found[3] or 0) > 14:
        return False, -1, NO_ZONE
    half, sign, hours, minutes, name = found.groups()
    offset = _ZONES[name] * 3600 if name else NO_ZONE
    if sign:
        offset = (int(hours) * 3600 + int(minutes or 0) * 60) * (-1 if sign == "-" else 1)
    return True, {"a": 0, "p": 12, None: -1}[half], offset
