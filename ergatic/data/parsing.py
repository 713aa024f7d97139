"""From the text of a table's cells to its columns. Each row that has a value that cannot be used is rejected."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, tzinfo

import numpy as np

from ergatic.config.sources import Source
from ergatic.data import columns
from ergatic.data.cells.arrays import Cells, as_cells
from ergatic.data.cells.names import translate
from ergatic.data.cells.times import NO_TIME
from ergatic.data.checks import register, rules, works
from ergatic.data.checks.totals import SUMMED, ignore_totals
from ergatic.data.layouts.headers import Layout, header_key
from ergatic.data.layouts.kinds import Column
from ergatic.data.parsed import Parsed
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.data.timestamps import read_moments
from ergatic.errors import InputError, Problem, listed

Meanings = Mapping[str, Mapping[str, str]]

_LENIENT = ("end", "installed", "removed")
"""Times that have rules of their own for a cell that cannot be read."""


def parse(rows: Rows, layout: Layout, source: Source, known: Known | None, zone: tzinfo, today: date) -> Parsed:
    meanings = layout.values
    form = _form(rows, layout, source, meanings)
    parsed = Parsed()
    cells = _translated(rows, parsed, form, meanings, known)
    if rows.kind in ("sites", "assets"):
        rules.reject_failed_formulas(rows, (column.name for column in form if column.name not in meanings))
    _read_times(rows, parsed, form, layout, source, zone)
    _read_names(rows, parsed, form, cells, known, zone)
    _read_numbers(rows, parsed, form, cells, source)

    if "share_of_shift" in parsed.numbers:
        rules.settle_shares(rows, parsed.numbers["share_of_shift"], cells["share_of_shift"])
    if rows.kind == "assessments":
        if "score" in parsed.numbers and source.cuts:
            rules.settle_scores(rows, parsed.numbers["score"], cells["score"], source.cuts)
        level = cells.get("level", as_cells([]))
        parsed.names["level"] = rules.read_levels(rows, source, parsed.numbers.get("score"), level)
    elif rows.kind == "lifetimes":
        rules.settle_lifetimes(rows, parsed.numbers)
    elif rows.kind == "assets":
        register.settle_service(rows, parsed, zone)
    elif rows.kind == "works":
        works.settle_works(rows, parsed, cells, known, zone, today)
    return parsed


def _form(rows: Rows, layout: Layout, source: Source, meanings: Meanings) -> list[Column]:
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
    if timed := [c.name for c in form if c.holds == "time" and c.name in meanings and c.name in found]:
        raise InputError(f"values cannot translate {timed[0]}, which holds times; use from and to to leave rows out")
    for sheet in rows.sheets[:1]:
        keys = [header_key(cell) for cell in sheet.match.header]
        read = {keys[i] for place in sheet.match.places.values() for i in place}
        if twice := sorted(key for key in read if keys.count(key) > 1):
            rows.notice(f"{sheet.name} has the header {listed(twice)} more than once. Only one was read.", True)
    strict = (layout.in_study and rows.kind != "messages") or source.from_ or source.to or source.years
    kept = [column for column in form if column.required or column.name in found]
    return [replace(column, blank=False) if strict and column.name == "date" else column for column in kept]


def _translated(
    rows: Rows, parsed: Parsed, form: list[Column], meanings: Meanings, known: Known | None
) -> dict[str, Cells]:
    """The text of each column that holds no times, with the log's own codes translated."""
    cells = {column.name: rows.text(column.name) for column in form if column.holds != "time"}
    for column in form:
        if column.name in cells and (codes := meanings.get(column.name)):
            proper = columns.proper_names(column.name, known) or ()
            meant = translate(cells[column.name], codes, proper, blanks=not column.blank)
            cells[column.name], parsed.apart[column.name] = meant.cells, meant.apart
            rows.ignored |= meant.ignored & ~rows.overfull
    return cells


def _read_times(rows: Rows, parsed: Parsed, form: list[Column], layout: Layout, source: Source, zone: tzinfo) -> None:
    timed = [column for column in form if column.holds == "time"]
    names = [column.name for column in timed]
    lenient = [c.name for c in timed if c.name in _LENIENT or (rows.kind == "messages" and c.blank)]
    parsed.times = read_moments(rows, names, list(layout.headers), source.day_first, zone, lenient)
    for column in timed:
        if not column.blank:
            columns.reject_blank(rows, column.name, parsed.times[column.name].blank)


def _read_names(
    rows: Rows, parsed: Parsed, form: list[Column], cells: dict[str, Cells], known: Known | None, zone: tzinfo
) -> None:
    if rows.kind == "messages":
        parsed.names = columns.read_messages(rows, cells["sent"], cells["received"])
    if rows.kind == "failures" and "id" in cells:
        parsed.ids = columns.read_tickets(rows, cells["id"])
    if rows.kind in ("sites", "assets"):
        parsed.names["site"] = register.read_sites(rows, cells["site"], known.sites if known else ())
    if "asset_id" in cells and rows.kind == "assets":
        parsed.names["asset_id"] = register.read_asset_ids(rows, cells["asset_id"])
    elif "asset_id" in cells and known and known.register and known.register.ids:
        register.locate_failures(rows, parsed, cells, known, zone)
    elif "asset_id" in cells:
        parsed.names["asset_id"] = columns.read_ids(rows, "asset_id", cells["asset_id"], labelled=True)
    later = {"assessments": ("level",), "works": ("name", "choice", "option") if known else ()}.get(rows.kind, ())
    for column in form:
        if column.holds == "name" and column.name not in parsed.names and column.name not in later:
            proper = columns.proper_names(column.name, known)
            parsed.names[column.name] = columns.read_names(rows, column, cells[column.name], proper)
    if known:
        columns.reject_strangers(rows, parsed.names, "site", "equipment", known.site_equipment)
        columns.reject_strangers(rows, parsed.names, "site", "role", known.site_roles)
        if rows.kind == "states" and known.states:
            parsed.names["state"] = rules.known_states(rows, cells["state"], parsed.names, known)
        if known.register and "start" in parsed.times:
            register.reject_unserved(rows, parsed, known, zone)


def _read_numbers(rows: Rows, parsed: Parsed, form: list[Column], cells: dict[str, Cells], source: Source) -> None:
    numeric = [column for column in form if column.holds == "number"]
    numbers = columns.read_numbers(rows, {column: cells[column.name] for column in numeric}, source.decimal)
    undated = parsed.when.utc == NO_TIME if parsed.when else np.ones(rows.count, bool)
    ignore_totals(rows, undated, [values for name, (values, _) in numbers.items() if name in SUMMED])
    if "hours" in numbers and rows.kind in ("failures", "shifts"):
        rules.settle_exposure(rows, "errors" if rows.kind == "shifts" else "failures", numbers)
    for column in numeric:
        values, blank = numbers[column.name]
        needed = np.ones(rows.count, bool)
        if column.name.startswith("duration_") and rows.kind == "failures":
            # A failure is never lost for the sake of its end. What is written but is no length is marked as negative.
            parsed.numbers[column.name] = np.where(np.isnan(values) & ~blank, -np.inf, values)
            continue
        if rows.kind == "messages" and column.name == "count":
            needed = rows.has("count")
            values[~needed] = 1
            rows.ignored |= (values == 0) & ~rows.overfull
        if rows.kind == "sites" and column.name == "allowed_downtime_hours":
            values[rules.says_never(cells[column.name])] = np.inf
        columns.check_numbers(rows, column, values, blank, needed)
        parsed.numbers[column.name] = values if column.signed else np.where(values < 0, np.nan, values)
