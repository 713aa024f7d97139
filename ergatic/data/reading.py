"""The one reader that `run`, `check` and `estimate` share.

`fetch` gets a table's bytes and `read_table` parses them, so that a run can store exactly what it read. In order:
find each file's header, translate codes, parse the columns, drop the overlap, apply the window, and judge the rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ergatic.config.sources import Source
from ergatic.data import columns
from ergatic.data.cells.names import translate
from ergatic.data.cells.times import NO_TIME, as_series
from ergatic.data.cells.timestamps import read_moments
from ergatic.data.checks import holds, overlaps, rules
from ergatic.data.checks.windows import Coverage, apply_window, as_window
from ergatic.data.files.fetching import PassingFault, RawFile, fetch
from ergatic.data.files.formats import read_sheets
from ergatic.data.files.sheets import Integers, as_cells
from ergatic.data.layouts.headers import Layout, header_key
from ergatic.data.layouts.kinds import Column
from ergatic.data.rows import Rows
from ergatic.data.table import Known, Table
from ergatic.errors import InputError, Notice, Problem, listed
from ergatic.formatting import counted

__all__ = ["Known", "PassingFault", "RawFile", "fetch", "read_table"]

_TIME_COLUMNS = ("start", "time", "date")
_UNREAD = {
    "duration": "gives no unit, so it was not read; map it as duration_hours or duration_minutes",
    "failures": "was not read: with no hours beside it, each row counts as one failure",
    "count": "was not read: each row counts as one failure",
}


def read_table(
    kind: str,
    files: Sequence[RawFile],
    source: Source,
    *,
    known: Known | None = None,
    measures: Sequence[str] = (),
    categories: Sequence[str] = (),
    today: date | None = None,
) -> Table:
    """Parse and check one table. `measures` and `categories` are further columns of numbers and of names to keep.

    A file that cannot be understood raises InputError. Rows that cannot be used, and what follows from there being too
    many of them, are in the result.
    """
    layout = Layout(kind, source.columns, measures, categories, in_study=known is not None)
    zone = ZoneInfo(source.timezone)
    notices: list[Notice] = []
    rows = Rows(kind, read_sheets(files, layout, source.encoding, notices), notices)
    meanings = {layout.column_named(name, "values"): codes for name, codes in source.values.items()}
    form = _form(rows, layout, source, meanings)
    parsed = _parse(rows, form, layout, source, meanings, known, zone)

    coverage = None
    when = next((parsed.times[name] for name in _TIME_COLUMNS if name in parsed.times), None)
    if when:
        coverage = _place_in_time(rows, parsed, when.utc, source, known, zone, today or datetime.now(zone).date())
    elif rows.count:
        if source.from_ or source.to or source.years:
            rows.notice("the table has no dates, so from, to and years do not apply to it.")
        if len({file.content for file in files}) < len(files):
            rows.notice("two of its files are the same, and rows with no date count each time. Remove one.", True)
    return _judged(rows, parsed, coverage, source, known, zone)


def _form(rows: Rows, layout: Layout, source: Source, meanings: dict[str, dict[str, str]]) -> list[Column]:
    """The columns to read: those that any file has, and names that `values` gives to every row."""
    forms = {sheet.match.form: sheet.name for sheet in rows.sheets}
    if len(forms) > 1:
        raise InputError(f"of {listed(forms.values())}, one lists failures and one counts them; use one kind of file")
    form = next(iter(forms), layout.forms[-1])
    found = {name for sheet in rows.sheets for name in sheet.match.places}
    found |= {c.name for c in form if c.holds == "name" and not c.blank and "*" in meanings.get(c.name, ())}
    if rows.kind == "assessments" and rows.sheets:
        needed, other = ("score", "level") if source.cuts else ("level", "score")
        if needed not in found:
            remedy = "give the scores at which each higher level begins with --cuts (in a study, cuts), such as 60,80"
            remedy = "cuts apply to a score, so leave them out or map the column as score" if source.cuts else remedy
            raise InputError(Problem(f"has a {other} but no {needed}; {remedy}", file=rows.sheets[0].name))
        found.discard(other)
    if unread := sorted(meanings.keys() - found) if rows.sheets else []:
        rows.notice(f"values are given for {listed(unread)}, but no such column was read.", serious=True)
    for sheet in rows.sheets[:1]:
        keys = [header_key(cell) for cell in sheet.match.header]
        read = {keys[i] for place in sheet.match.places.values() for i in place}
        if twice := sorted(key for key in read if keys.count(key) > 1):
            rows.notice(f"{sheet.name} has the header {listed(twice)} more than once. Only one was read.", True)
        for key in sorted(_UNREAD.keys() & set(keys) - read) if "start" in found else ():
            if key != "duration" or not found & {"end", "duration_hours", "duration_minutes"}:
                rows.notice(f"the column {key} of {sheet.name} {_UNREAD[key]}.", serious=key != "duration")
    strict = layout.in_study or source.from_ or source.to or source.years
    kept = [column for column in form if column.required or column.name in found]
    return [replace(column, blank=False) if strict and column.name == "date" else column for column in kept]


def _parse(
    rows: Rows,
    form: list[Column],
    layout: Layout,
    source: Source,
    meanings: dict[str, dict[str, str]],
    known: Known | None,
    zone: tzinfo,
) -> rules.Parsed:
    proper = {column.name: columns.proper_names(column.name, known) for column in form}
    cells = {column.name: rows.text(column.name) for column in form if column.holds != "time"}
    parsed = rules.Parsed()
    for column in form:
        if column.name in cells and (codes := meanings.get(column.name)):
            meant = translate(cells[column.name], codes, proper[column.name] or (), blanks=not column.blank)
            cells[column.name], parsed.apart[column.name] = meant.cells, meant.apart
            rows.ignored |= meant.ignored & ~rows.overfull
    if timed := [column.name for column in form if column.holds == "time" and column.name in meanings]:
        raise InputError(f"values cannot translate {timed[0]}, which holds times; use from and to to leave rows out")
    times = [column.name for column in form if column.holds == "time"]
    parsed.times = read_moments(rows, times, list(layout.headers), source.day_first, zone)
    undated = np.ones(rows.count, bool)
    for column in form:
        if column.holds == "time" and column.name in _TIME_COLUMNS:
            undated &= parsed.times[column.name].utc == NO_TIME
            if not column.blank:
                columns.reject_blank(rows, column.name, parsed.times[column.name].blank)
    if (totals := rows.totals(undated)).any():
        rows.ignored |= totals
        rows.notice(f"{counted(int(totals.sum()), 'row')} of totals ignored ({rows.places(totals)}).")

    if rows.kind == "messages":
        parsed.names = columns.read_messages(rows, cells["sent"], cells["received"])
    for column in form:
        is_level = rows.kind == "assessments" and column.name == "level"
        if column.holds == "name" and column.name not in parsed.names and not is_level:
            parsed.names[column.name] = columns.read_names(rows, column, cells[column.name], proper[column.name])
    if known:
        columns.reject_strangers(rows, parsed.names, "site", "equipment", known.site_equipment)
        columns.reject_strangers(rows, parsed.names, "site", "role", known.site_roles)
        if rows.kind == "states" and known.states:
            parsed.names["state"] = rules.known_states(rows, cells["state"], parsed.names, known)

    numeric = [column for column in form if column.holds == "number"]
    numbers = columns.read_numbers(rows, {column: cells[column.name] for column in numeric}, source.decimal)
    if "hours" in numbers and rows.kind in ("failures", "shifts"):
        rules.settle_exposure(rows, "errors" if rows.kind == "shifts" else "failures", numbers)
    for column in numeric:
        values, blank = numbers[column.name]
        needed = np.ones(rows.count, bool)
        if column.name.startswith("duration_") and "end" in parsed.times:
            needed = parsed.times["end"].blank
        if rows.kind == "messages" and column.name == "count":
            needed = rows.has("count")
            values[~needed] = 1
            rows.ignored |= (values == 0) & ~rows.overfull
        columns.check_numbers(rows, column, values, blank, needed)
        parsed.numbers[column.name] = values if column.signed else np.where(values < 0, np.nan, values)

    if "start" in parsed.times:
        rules.settle_repairs(rows, parsed)
    if "share_of_shift" in parsed.numbers:
        rules.settle_shares(rows, parsed.numbers["share_of_shift"], cells["share_of_shift"])
    if rows.kind == "assessments":
        level = cells.get("level", as_cells([]))
        parsed.names["level"] = rules.read_levels(rows, source, parsed.numbers.get("score"), level)
    parsed.ids = cells.get("id") if rows.kind == "failures" else None
    return parsed


def _place_in_time(
    rows: Rows, parsed: rules.Parsed, time: Integers, source: Source, known: Known | None, zone: tzinfo, today: date
) -> Coverage:
    """Drop the overlap before applying the window, since a later export may move an event out of it."""
    names: list[Any] = [part for name in parsed.names if name not in ("outcome", "level") for part in parsed.key(name)]
    names += [parsed.numbers["cycle"]] if rows.kind == "assessments" else []
    has_id = np.zeros(rows.count, bool)
    if parsed.ids is not None:
        has_id = overlaps.drop_repeated_ids(rows, parsed.ids, parsed.key("site"), time)
    overlaps.drop_overlap(rows, time, names, has_id)
    coverage = apply_window(rows, time, parsed.names, source, known, zone, today)
    # Many shifts share a day and a site. Only with an operator, and the same figures, is one like another.
    if rows.kind != "shifts" or "operator" in parsed.names:
        figures = list(parsed.numbers.values()) if rows.kind == "shifts" else []
        overlaps.warn_of_twins(rows, [time, *names, *figures], ~has_id & (time != NO_TIME))
    return coverage


def _judged(
    rows: Rows, parsed: rules.Parsed, coverage: Coverage | None, source: Source, known: Known | None, zone: tzinfo
) -> Table:
    rejections = rows.rejections()
    found = list(holds.row_holds(rows, rejections, parsed.names))
    if coverage and rows.kind == "failures":
        found += holds.silence_holds(rows, coverage, parsed.names, known)
    held, fatal = [], []
    for hold in found:
        if hold.rule in source.accept:
            rows.notice(f"{hold.fault}. This was accepted, and may make the results look safer than they are.", True)
            continue
        way = f"add accept: [{hold.rule}] to data.{rows.kind}" if known else f"give --accept {hold.rule}"
        held.append(f"{rows.kind}: {hold.fault}. {hold.remedy}; or, to go on knowingly, {way}.")
        fatal += held[-1:] if hold.rule in holds.FATAL else []
    if len(rejections) and not any(hold.rule == "rejected" for hold in found):
        rows.notice(f"{counted(len(rejections), 'row')} rejected and left out ({rows.places(rows.rejected)}).")
    headers = {
        name: "+".join(sheet.match.header[i].strip() for i in place)
        for sheet in reversed(rows.sheets)
        for name, place in sheet.match.places.items()
    }
    window = as_window(coverage.span, zone) if coverage and coverage.span else None
    own = {pair: as_window(span, zone) for pair, span in coverage.own.items()} if coverage else {}
    frame = _frame(rows, parsed, zone)
    return Table(rows.kind, frame, rows.counts(), rejections, window, rows.notices, held, fatal, own, headers)


def _frame(rows: Rows, parsed: rules.Parsed, zone: tzinfo) -> pd.DataFrame:
    used = rows.used
    frame: dict[str, Any] = {name: as_series(moments.utc[used], zone) for name, moments in parsed.times.items()}
    if "start" in parsed.times:
        frame["date_only"] = parsed.times["start"].date_only[used]
    for name, names in parsed.names.items():
        frame[name] = names.categorical(used, ordered=name == "level" and rows.kind == "assessments")
    if "outcome" in frame and rows.kind == "failures":
        frame["outcome"] = frame["outcome"].set_categories(parsed.names["outcome"].labels)
    if rows.kind == "messages":
        said = {*frame["sent"].categories, *frame["received"].categories}
        labels = [label for label in parsed.names["sent"].labels if label in said]
        frame |= {name: frame[name].set_categories(labels) for name in ("sent", "received")}
    frame |= {name: values[used] for name, values in parsed.numbers.items()}
    frame.setdefault("file", rows.file_names(used))
    frame.setdefault("line", rows.lines[used])
    return pd.DataFrame(frame, copy=False)
