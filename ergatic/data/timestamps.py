"""From the time columns of a table's files to moments in UTC: the order of day and month, and the zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.cells.dates import NEVER, Form
from ergatic.data.cells.times import (
    DAY,
    HOUR,
    NO_TIME,
    NO_ZONE,
    SECOND,
    Times,
    are_typed_clocks,
    as_series,
    parse_times,
    to_utc,
    with_clock,
)
from ergatic.data.rows import Rows
from ergatic.errors import InputError
from ergatic.formatting import counted

_FLAGS = "--day-first or --month-first (in a study, day_first: true or false)"


@dataclass
class Moments:
    utc: Integers
    """Microseconds since 1970, or NO_TIME."""
    date_only: Mask
    blank: Mask
    """Nothing is written. A cell that is not blank and has no time could not be read, or is an impossible date."""
    zoned: Mask
    """The cell says its own offset from UTC."""
    rough: Mask
    """It tells only the day: it has no time of day, or its whole column is at midnight, as databases write days."""


def read_moments(
    rows: Rows,
    columns: Sequence[str],
    named: Sequence[str],
    day_first: bool | None,
    zone: tzinfo,
    lenient: Sequence[str] = (),
) -> dict[str, Moments]:
    """Read the columns, and reject the rows where one is unreadable, unless it is `lenient`.

    The headers of those `named` are the user's.
    """
    parsed = {column: _parse(rows, column, column in named) for column in columns}
    days = _days(rows, parsed, day_first)
    moments: dict[str, Moments] = {}
    for column, times in parsed.items():
        day, blank = days[column], times.blank
        if column == "end":  # An end with no day of its own is the next time that the clock shows it.
            bare = times.only_clock & (days["start"] != NEVER)
            day[bare] = (days["start"] + (times.clock < parsed["start"].clock))[bare]
            lengthless = bare & (parsed["start"].clock < 0)  # With no time for the start, it tells no length.
            day[lengthless], times.clock[lengthless] = NEVER, -1
            blank |= lengthless
        good = day != NEVER
        if column not in lenient:
            rows.reject(times.only_clock & ~good, column, "a time of day with no date; join two headers as DATE+TIME")
            rows.reject((times.form == Form.UNREADABLE), column, "not a date or time that can be read")
            rows.reject(~good & ~blank, column, "an impossible date")
        utc = np.where(good, day.astype(np.int64) * DAY + np.maximum(times.clock, 0), NO_TIME)
        zoned, local = good & (times.offset != NO_ZONE), good & (times.offset == NO_ZONE)
        wall = utc[local]
        utc[zoned] -= times.offset[zoned].astype(np.int64) * SECOND
        utc[local] = to_utc(wall, zone)
        if column == "end":  # In the hour that comes twice, an end before its start is in the second.
            early = (utc < moments["start"].utc)[local]
            utc[np.flatnonzero(local)[early]] = np.maximum(to_utc(wall[early], zone, fold=1), utc[local][early])
            # In the hour that the clocks skip, a start after its end was read from a clock already put forward.
            late = good & (utc < moments["start"].utc) & (parsed["start"].offset == NO_ZONE)
            begun = days["start"][late].astype(np.int64) * DAY + np.maximum(parsed["start"].clock[late], 0)
            moments["start"].utc[late] = np.minimum(to_utc(begun, zone, fold=1), moments["start"].utc[late])
        rough = times.clock < 0
        for span in rows.spans:
            rough[span] |= not (good[span] & (times.clock[span] > 0)).any()
        moments[column] = Moments(utc, times.clock < 0, blank, zoned, rough)
        if (serial := times.form == Form.SERIAL).any():
            row = int(serial.argmax())
            shown = (
                f"{rows.text(column)[row].as_py().strip()} at {rows.place(row)} is {np.datetime64(int(day[row]), 'D')}"
            )
            rows.notice(f"numbers in {column} were read as spreadsheet dates: {shown}.")
        if (unix := times.form == Form.UNIX).any():
            row = int(unix.argmax())
            moment = np.datetime64(int(utc[row]) // SECOND, "s")
            shown = f"{rows.text(column)[row].as_py().strip()} at {rows.place(row)} is {moment} UTC"
            rows.notice(f"numbers in {column} were read as Unix times: {shown}.")
    return moments


def keep_order(moments: Moments, units: Sequence[Integers], zone: tzinfo) -> None:
    """Where a unit's times step back within the hour that the clocks repeat, the later rows are in its second pass.

    `units` are codes that are all equal in the rows of one unit. A log that has the newest first is read backwards.
    """
    dated = np.flatnonzero(moments.utc != NO_TIME)
    local = dated[~moments.zoned[dated] & ~moments.date_only[dated]]
    wall = as_series(moments.utc[local], zone).dt.tz_localize(None).to_numpy().view(np.int64)
    second = to_utc(wall, zone, fold=1)
    twice = second > moments.utc[local]
    if twice.sum() < 2:
        return
    order = dated[np.lexsort([part[dated] for part in units])] if units else dated
    same = np.logical_and.reduce([np.ones(len(order) - 1, bool), *(np.diff(part[order]) == 0 for part in units)])
    steps = np.diff(moments.utc[order])[same]
    telling = steps[np.abs(steps) > HOUR]
    way = -1 if (telling < 0).sum() > (telling > 0).sum() else 1
    latest: dict[tuple[int, ...], int] = {}
    for row, later in zip(local[twice][::way].tolist(), second[twice][::way].tolist(), strict=True):
        key = tuple(int(part[row]) for part in units)
        if moments.utc[row] < latest.get(key, NO_TIME) <= later:
            moments.utc[row] = later
        latest[key] = int(moments.utc[row])


def _parse(rows: Rows, column: str, named: bool) -> Times:
    cells = rows.cells(column)
    times = parse_times(cells)
    if column == "end":
        for span in rows.spans:
            if are_typed_clocks(cells[span]):
                times.put(span, parse_times(cells[span], clock_column=True))
            elif (times.form[span] > Form.NO_DAY).any():  # Among ends that have days, a bare zero stands for none.
                times.form[span][(times.only_clock & (times.clock == 0))[span]] = Form.UNREADABLE
    if all(len(sheet.match.places.get(column, ())) < 2 for sheet in rows.sheets):
        return times
    texts = rows.cells(column, 1)
    clocks = parse_times(texts, clock_column=True)
    dropped = np.zeros(rows.count, bool)
    for sheet, span in zip(rows.sheets, rows.spans, strict=True):
        # A header such as "Time" that was joined unasked may hold something else, and a guess rejects no row.
        unread = clocks.form[span] == Form.UNREADABLE
        if not named and 2 * unread.sum() > (~clocks.blank[span]).sum():
            dropped[span] = ~clocks.blank[span]
        elif column in sheet.match.guessed and column != "end":
            dropped[span] = unread
    clocks.form[dropped], clocks.clock[dropped] = Form.NO_DAY, -1
    if (dropped := dropped & ~rows.ignored).any():
        row = int(dropped.argmax())
        match = rows.sheets[rows.sheet[row]].match
        rows.notice(
            f"{counted(int(dropped.sum()), 'time')} of day under {match.header[match.places[column][1]].strip()} could "
            f'not be read, such as "{texts[row].as_py().strip()[:30]}" at {rows.place(row)}. Only the day was used.'
        )
    return with_clock(times, clocks)


def _days(rows: Rows, parsed: dict[str, Times], stated: bool | None) -> dict[str, Integers]:
    """Each row's day, with the order decided once for each column of each file."""
    days = {column: times.day_first.copy() for column, times in parsed.items()}
    shown: dict[tuple[int, str], bool] = {}
    undecided = []
    for column, times in parsed.items():
        days[column][times.form == Form.UNREADABLE] = NEVER
        stray = (times.form == Form.SHORT) & (column == "end" and stated is None)
        if 0 < 2 * stray.sum() < (times.form > Form.NO_DAY).sum():  # A few such ends must not stop the log being read.
            days[column][stray], times.form[stray] = NEVER, Form.UNREADABLE
        if stated is None and (short := _possible(times, Form.SHORT) & ~rows.ignored & ~rows.faulty).any():
            row = int(short.argmax())
            message = "does not show which part is the year, month and day; write years in full, or if the year is last"
            raise rows.problem(row, f"{column} {rows.text(column)[row].as_py()} {message} give {_FLAGS}")
        open_rows = np.flatnonzero(times.form >= Form.DOTTED)
        for part in np.split(open_rows, np.flatnonzero(np.diff(rows.file[open_rows])) + 1) if len(open_rows) else ():
            try:
                order = _order(rows, column, times, part, stated)
            except InputError:  # Ends that go against both the starts and most ends are only unreadable.
                order = shown.get((int(rows.file[part[0]]), "start")) if column == "end" else None
                against = (times.day_first if order else times.month_first)[part] == NEVER
                if order is None or 2 * against.sum() >= len(part):
                    raise
            if order is None:
                undecided.append((column, part))
                continue
            shown[int(rows.file[part[0]]), column] = order
            _apply(days[column], times, part, order)
    for column, part in undecided:
        times, file = parsed[column], rows.file[part[0]]
        if not len(doubtful := part[times.day_first[part] != times.month_first[part]]):
            continue
        row = int(doubtful[0])
        beside = {order for (other, _), order in shown.items() if other == file}
        orders = beside or set(shown.values())
        value = rows.text(column)[row].as_py().strip()
        if len(orders) != 1:
            raise rows.problem(row, f"{column} {value} could have the day or the month first; give {_FLAGS}")
        order = orders.pop()
        _apply(days[column], times, part, order)
        if not beside:
            first = "day" if order else "month"
            rows.notice(f"{value} at {rows.place(row)} was read with the {first} first, as in the other files.")
    return days


def _possible(times: Times, form: Form) -> Mask:
    """The rows of that form that are a day in some order. 00-00-00 is none."""
    found = np.asarray(times.form == form)
    return found & ((times.day_first != NEVER) | (times.month_first != NEVER)) if found.any() else found


def _order(rows: Rows, column: str, times: Times, part: Integers, stated: bool | None) -> bool | None:
    """Whether the day is first in these rows; None if they do not show it."""
    as_day, as_month = times.day_first[part] != NEVER, times.month_first[part] != NEVER
    for_day, for_month = part[as_day & ~as_month], part[as_month & ~as_day]
    dotted = bool((times.form[part] == Form.DOTTED).all())
    if stated is not None:
        return stated or (dotted and len(for_day) > len(for_month))
    # A few dates against the rest are typing slips, and are rejected. More, and nothing in the column can be trusted.
    if len(for_day) > 4 * len(for_month) or (dotted and 20 * len(for_month) <= max(len(part), 20) and len(part) > 4):
        return True
    if len(for_month) > 4 * len(for_day) and not dotted:
        return False
    if len(for_month):
        text, row = rows.text(column), int(for_month[0])
        other = f"{text[for_day[0]].as_py()} at {rows.place(for_day[0])} has" if len(for_day) else "dotted dates have"
        message = f"{column} {text[row].as_py()} has the month first, but {other} the day first"
        raise rows.problem(row, f"{message}; mend the dates, or give {_FLAGS}")
    return True if dotted else None


def _apply(days: Integers, times: Times, part: Integers, day_first: bool) -> None:
    if not day_first:
        dotted = times.form[part] == Form.DOTTED
        turned = part if dotted.all() else part[~dotted]
        days[turned] = times.month_first[turned]
