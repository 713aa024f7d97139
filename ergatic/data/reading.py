"""The one reader that `run`, `check`, `estimate` and `init` share.

`fetch` gets a table's bytes and `read_table` parses them, so that a run can store exactly what it read. In order:
find each file's header, filter, parse the columns, drop the overlap, apply the window, and judge the rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ergatic.config.sources import NETWORK_TABLES, Source
from ergatic.data.checks import holds, omissions, overlaps, register, repairs, states
from ergatic.data.checks.windows import Coverage, apply_window, as_days, as_window
from ergatic.data.files.fetching import PassingFault, RawFile, fetch
from ergatic.data.files.formats import read_sheets
from ergatic.data.filters import filtered_out
from ergatic.data.layouts.headers import Layout
from ergatic.data.parsed import Parsed
from ergatic.data.parsing import parse
from ergatic.data.rows import Rows
from ergatic.data.table import Known, Table
from ergatic.data.timestamps import Moments, keep_order
from ergatic.errors import Notice

__all__ = ["Known", "PassingFault", "RawFile", "fetch", "read_table"]


def read_table(
    kind: str,
    files: Sequence[RawFile],
    source: Source,
    *,
    known: Known | None = None,
    measures: Sequence[str] = (),
    categories: Sequence[str] = (),
    units: float | None = None,
    today: date | None = None,
) -> Table:
    """Parse and check one table. `measures` and `categories` are further columns of numbers and of names to keep.

    With no study, `units` says how many of each kind of equipment a site has. A file that cannot be understood raises
    InputError. Rows that cannot be used, and what follows from there being too many of them, are in the result.
    """
    filters = [*source.only, *source.skip]
    layout = Layout(
        kind,
        source.columns,
        measures,
        categories,
        in_study=known is not None,
        names=_names(kind, known),
        values=source.values,
        filters=filters,
    )
    zone = ZoneInfo(source.timezone)
    today = today or datetime.now(zone).date()
    notices: list[Notice] = []
    rows = Rows(kind, read_sheets(files, layout, source.encoding, notices), notices)
    omissions.warn_of_full_sheets(rows)
    filtered = filtered_out(rows, source)
    rows.ignored |= filtered
    parsed = parse(rows, layout, source, known, zone, today)

    coverage = None
    if kind in NETWORK_TABLES:
        register.drop_repeats(rows, parsed)
    elif parsed.when:
        coverage = _place_in_time(rows, parsed, parsed.when, source, known, units, zone, today)
        omissions.warn_of_accidents(rows, parsed, filtered & coverage.inside)
    if kind == "messages" or not (coverage or kind in NETWORK_TABLES):
        omissions.warn_of_same_files(rows, files)
    if coverage is None and kind not in NETWORK_TABLES:
        omissions.warn_of_same_sheets(rows)
    if coverage is None and rows.count and (source.from_ or source.to or source.years):
        rows.notice("the table is no log of dated events, so from, to and years do not apply to it.")
    return _in_time(_judged(rows, parsed, coverage, source, known, zone), rows, parsed, coverage, zone)


def _names(kind: str, known: Known | None) -> dict[str, Sequence[str]]:
    """The names by which a column of a log can be found, whatever its header."""
    if known is None or kind in NETWORK_TABLES:
        return {}
    names = {"site": known.sites, "equipment": known.equipment, "role": known.roles}
    if kind == "failures" and known.register and known.register.ids:
        names["asset_id"] = [*known.register.ids, *known.register.ignored]
    return names


def _place_in_time(
    rows: Rows,
    parsed: Parsed,
    when: Moments,
    source: Source,
    known: Known | None,
    units: float | None,
    zone: tzinfo,
    today: date,
) -> Coverage:
    """Drop the overlap before applying the window, since a later export may move an event out of it."""
    ends = touching = None
    if rows.kind == "states":
        keep_order(when, parsed.key(*states.UNIT), zone)
    if rows.kind == "failures":
        ends = repairs.settle_repairs(rows, parsed, today)
        touching = repairs.join_touching(rows, parsed, known, units)
    if rows.kind == "messages":  # Many messages of a day are alike, so its date tells none from another.
        return apply_window(rows, when.utc, parsed, source, known, zone, today)
    successors = overlaps.drop_duplicates(rows, parsed, when.utc)
    coverage = apply_window(rows, when.utc, parsed, source, known, zone, today)
    overlaps.warn_of_losses(rows, parsed, when.utc, successors, coverage.inside)
    overlaps.warn_of_twins(rows, parsed, when.utc)
    if ends:
        repairs.warn_of_ends(rows, parsed, ends, today)
    if touching:
        repairs.warn_of_touching(rows, touching, coverage.inside)
    if rows.kind == "states" and not source.inspections:
        states.warn_of_inspections(rows, parsed, coverage)
        states.carry_in(rows, parsed, coverage, zone)
    return coverage


def _judged(
    rows: Rows, parsed: Parsed, coverage: Coverage | None, source: Source, known: Known | None, zone: tzinfo
) -> Table:
    rejections = rows.rejections()
    found = list(holds.row_holds(rows, rejections, parsed.names))
    if coverage and (rows.kind == "failures" or (rows.kind == "states" and not source.inspections)):
        found += holds.silence_holds(rows, coverage, parsed, known)
    held, fatal = [], []
    for hold in found:
        if hold.rule in source.accept:
            rows.notice(f"{hold.fault}. This was accepted, and may make the results look safer than they are.", True)
            continue
        way = f"add accept: [{hold.rule}] to data.{rows.kind}" if known else f"give --accept {hold.rule}"
        held.append(f"{rows.kind}: {hold.fault}. {hold.remedy}; or, to go on knowingly, {way}.")
        fatal += held[-1:] if hold.rule in holds.FATAL else []
    if len(rejections) and not any(hold.rule == "rejected" for hold in found):
        omissions.warn_of_rejected(rows, rejections)
    unused = ["level" if source.cuts else "score"] if rows.kind == "assessments" else []
    return Table(
        rows.kind,
        parsed.frame(rows, rows.used, zone),
        rows.counts(),
        rejections,
        notices=rows.notices,
        holds=held,
        fatal=fatal,
        understood=rows.understood(unused, [*source.only, *source.skip]),
        inspections=source.inspections and rows.kind == "states",
        ignored_assets=register.ignored_assets(rows, parsed) if rows.kind == "assets" else (),
    )


def _in_time(table: Table, rows: Rows, parsed: Parsed, coverage: Coverage | None, zone: tzinfo) -> Table:
    """The table with its windows, the days of its rows, and what reaches into the window from before."""
    if coverage is None:
        return table
    frame, carried = table.frame, pd.DataFrame()
    days = coverage.day[rows.used & coverage.inside]
    if rows.kind == "failures" and (under_way := repairs.under_way(rows, parsed, coverage, zone)).any():
        carried = parsed.frame(rows, under_way, zone)
    if rows.kind == "states" and (earlier := coverage.before[rows.used]).any():
        # A carried state comes first, so that a change in the window's first instant follows it.
        frame = frame.iloc[np.argsort(~earlier, kind="stable")].reset_index(drop=True)
    windows = {span: as_window(span, zone) for span in set(coverage.own.values())}
    return replace(
        table,
        frame=frame,
        window=as_window(coverage.span, zone) if coverage.span else None,
        windows={pair: windows[span] for pair, span in coverage.own.items()},
        dated=as_days((int(days.min()), int(days.max()))) if len(days) else None,
        carried=carried,
    )
