"""The register of assets: when each unit is in service, and which unit a failure is of.

A unit is in service from the start of its `installed` day to the end of its `removed` day, and a blank is no bound.
An asset that moves has a row for each place, and may begin at one on the day that it is removed from another.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Final

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ergatic.data import columns
from ergatic.data.cells.arrays import Cells, Integers, Mask, as_cells, as_mask, distinct
from ergatic.data.cells.dates import NO_BOUND, YEAR_OR_MONTH
from ergatic.data.cells.names import Names, id_keys, parse_names, tidy
from ergatic.data.cells.times import DAY, NO_TIME
from ergatic.data.checks.windows import FAR, Span, local_days, spans_by_row
from ergatic.data.parsed import Parsed, groups, maybe_alike
from ergatic.data.rows import Rows
from ergatic.data.table import Known, Register
from ergatic.errors import InputError, Problem
from ergatic.formatting import counted

_MOST_PROBLEMS: Final = 50


def read_sites(rows: Rows, cells: Cells, spelt: Sequence[str]) -> Names:
    """Sites in the spelling that is `spelt` already, or else in the table's own. Any name makes a site."""
    codes, texts = distinct(cells)
    spellings = [tidy(text) for text in texts.to_pylist()]
    found = parse_names(texts, spelt)
    columns.reject_blank(rows, "site", found.blank[codes])
    # Where the table keeps two names apart, such as 7 and 007, only the same spelling is the study's site.
    plain = [spelling.casefold() for spelling in spellings]
    rivals = pd.Series(plain).groupby(found.codes).transform("nunique").to_numpy() > 1
    labels = {name.casefold(): name for name in spelt}
    places = []
    for spelling, key, code, blank, rival in zip(spellings, plain, found.codes, found.blank, rivals, strict=True):
        name = spelt[code] if code >= 0 and not rival else None if blank else labels.setdefault(key, spelling)
        places.append(name)
    order = pd.Index(list(dict.fromkeys([*spelt, *labels.values()])), dtype="str")
    columns.warn_of_lookalikes(rows, "site", list(order))
    return Names(order.get_indexer(pd.Index(places, dtype="str"))[codes], list(order), found.blank[codes])


def read_asset_ids(rows: Rows, cells: Cells) -> Names:
    """The register's own ids differ in anything but letter case and outer spaces, so 7 and 007 are two assets."""
    columns.warn_of_rounded_ids(rows, "asset_id", cells)
    return columns.as_ids(cells, _plain(cells), as_mask(pc.equal(id_keys(cells), "")), labelled=True)


def settle_service(rows: Rows, parsed: Parsed, zone: tzinfo) -> None:
    """Each row's first and last day. A year or a month alone is taken so that the unit is old and long watched."""
    for column in ("installed", "removed"):
        days = np.full(rows.count, NO_TIME)
        if moments := parsed.times.pop(column, None):
            dated = moments.utc != NO_TIME
            days[dated] = local_days(moments.utc[dated], zone) * DAY
            odd = np.flatnonzero(~dated & ~moments.blank)
            texts = rows.text(column).take(odd)
            unknown, year = (as_mask(pc.match_substring_regex(texts, form)) for form in (NO_BOUND, YEAR_OR_MONTH))
            periods = [_period(text) for text in texts.filter(year).to_pylist()]
            ends = [period if column == "installed" else (period + 1).astype("datetime64[D]") - 1 for period in periods]
            days[odd[year]] = np.array(ends, "datetime64[us]").view(np.int64)
            rows.reject(rows.marked(odd[~unknown & ~year]), column, "not a day or a year that can be read")
            if months := sum(period.dtype == "datetime64[M]" for period in periods):
                day = "first" if column == "installed" else "last"
                rows.notice(f"{column} is only a month in {counted(months, 'row')}, and was taken as its {day} day.")
            if years := len(periods) - months:
                day = "1 January" if column == "installed" else "31 December"
                rows.notice(f"{column} is only a year in {counted(years, 'row')}, and was taken as {day}.")
        parsed.days[column] = days
    first, last = parsed.days["installed"], parsed.days["removed"]
    rows.reject((last != NO_TIME) & (last < first), "removed", "removed before it was installed")
    parsed.numbers.setdefault("count", np.full(rows.count, np.nan))


def _period(text: str) -> np.datetime64:
    """The year or the month in 1998, 1998.0, 05/1998 or 1998-05."""
    year, *others = sorted(map(int, re.findall("[0-9]+", text)), reverse=True)
    return np.datetime64(f"{year}-{others[0]:02}" if any(others) else str(year))


def drop_repeats(rows: Rows, parsed: Parsed) -> None:
    """Where exports of the register or the works overlap, the later file wins."""
    if rows.kind == "sites" or not rows.count:
        return
    named = parsed.codes("asset_id", rows.count) >= 0
    if rows.kind == "works":
        keys = [(rows.used, [*parsed.key(*parsed.names), parsed.days["date"]])]
    else:
        since = parsed.days["installed"]
        keys = [(named, [*parsed.key("asset_id", "site"), since]), (~named, [*parsed.key("site", "equipment"), since])]
    for among, parts in keys if rows.kind == "works" or rows.file[0] != rows.file[-1] else ():
        at = maybe_alike(parts, among & ~rows.faulty & ~rows.not_data)
        key, order = groups(parts, at), at if rows.kind == "works" else rows.file[at]
        latest = np.zeros(len(at), np.int64)
        np.maximum.at(latest, key, order)
        rows.duplicate[at[order < latest[key]]] = True
    if rows.kind == "assets":
        if (replaced := rows.duplicate & ~named).any():
            rows.notice(
                f"{counted(int(replaced.sum()), 'row')} with no asset_id gave way to a later file's for the same site "
                f"and equipment ({rows.places(replaced)}). If they are further units, put them in one file.",
                serious=True,
            )
        _refuse_twice_at_once(rows, parsed, np.flatnonzero(named & rows.used))


def ignored_assets(rows: Rows, parsed: Parsed) -> Sequence[str]:
    ids = parsed.names.get("asset_id")
    return [] if ids is None else [ids.labels[i] for i in np.unique(ids.codes[rows.ignored]).tolist() if i >= 0]


def service_days(frame: pd.DataFrame) -> tuple[Integers, Integers]:
    """The first and last day of each row of a register."""
    first, last = (frame[name].to_numpy("datetime64[us]").view(np.int64) for name in ("installed", "removed"))
    return np.where(first == NO_TIME, -FAR, first // DAY), np.where(last == NO_TIME, FAR, last // DAY)


def service_spans(frame: pd.DataFrame) -> dict[tuple[str, str], Span]:
    """From the first to the last day on which each site had a unit of each equipment."""
    first, last = service_days(frame)
    days = frame[["site", "equipment"]].assign(first=first, last=last)
    bounds = days.groupby(["site", "equipment"], observed=True).agg({"first": "min", "last": "max"})
    return dict(zip(bounds.index, zip(bounds["first"].tolist(), bounds["last"].tolist(), strict=True), strict=True))


def locate_failures(rows: Rows, parsed: Parsed, cells: Mapping[str, Cells], known: Known, zone: tzinfo) -> None:
    """Find each failure's row of the register, which then gives its site and equipment."""
    assert known.register is not None
    frame = known.register.frame
    columns.warn_of_rounded_ids(rows, "asset_id", cells["asset_id"])
    asset, blank, left_out = _look_up(cells["asset_id"], known.register)
    proper = {"site": known.sites, "equipment": known.equipment}
    said = {column: parse_names(cells[column], names) for column, names in proper.items() if column in cells}
    held = {c: pd.Index(names).get_indexer(frame[c].cat.categories)[frame[c].cat.codes] for c, names in proper.items()}
    day = local_days(parsed.times["start"].utc, zone)
    place = _in_service(frame, asset, day, held["site"], said["site"].codes if "site" in said else None)

    rows.ignored |= left_out & (place < 0) & ~rows.overfull
    rows.reject((asset >= 0) & (place < 0), "asset_id", "by the register, this asset was not in service on that day")
    names = {}
    for column, all_names in proper.items():
        given = said[column].codes if column in said else np.full(rows.count, 0 if len(all_names) == 1 else -1)
        names[column] = np.where(place >= 0, held[column][place], given)
    # Units that the register only counts have no id to look for.
    listed_only = np.zeros((len(known.sites) + 1, len(known.equipment) + 1), bool)
    listed_only[held["site"], held["equipment"]] = True
    counted_rows = frame["asset_id"].isna().to_numpy()
    listed_only[held["site"][counted_rows], held["equipment"][counted_rows]] = False
    lost = (names["site"] < 0) | (names["equipment"] < 0) | listed_only[names["site"], names["equipment"]]
    rows.reject((asset < 0) & ~blank & lost, "asset_id", "unknown asset: the register has no such asset_id")
    for column, codes in names.items():
        if column in said:
            columns.reject_blank(rows, column, (codes < 0) & said[column].blank)
            columns.reject_unknown(rows, column, cells[column], codes < 0, proper[column])
            _warn_of_disagreement(rows, column, (said[column].codes >= 0) & (said[column].codes != codes))
        rows.reject(codes < 0, "asset_id", f"asset_id is blank, and the log names no {column}")
        parsed.names[column] = Names(codes, list(proper[column]), codes < 0)

    labels = list(known.register.ids)
    if len(strangers := np.flatnonzero((asset < 0) & ~blank & ~lost)):
        own = columns.read_ids(rows, "asset_id", cells["asset_id"].take(strangers), labelled=True)
        asset[strangers] = own.codes + len(labels)
        labels += own.labels
    parsed.names["asset_id"], parsed.assets = Names(asset, labels, blank), place


def reject_unserved(rows: Rows, parsed: Parsed, known: Known, zone: tzinfo) -> None:
    """Reject the failures of equipment of which, by the register, the site had no unit on that day."""
    assert known.register is not None
    day = local_days(parsed.times["start"].utc, zone)
    first, last = spans_by_row(parsed, known, rows.count, known.register.spans)
    rows.reject((day < first) | (day > last), "start", "by the register, the site had no such unit in service that day")


def _plain(cells: Cells) -> Cells:
    return pc.utf8_lower(pc.utf8_trim_whitespace(cells))


def _look_up(cells: Cells, register: Register) -> tuple[Integers, Mask, Mask]:
    """Each row's position among the register's ids or -1, whether it has no id, and whether its asset was ignored."""
    codes, texts = distinct(cells)
    used = register.ids
    ids = as_cells([*used, *register.ignored])
    found = np.array(pc.index_in(_plain(texts), _plain(ids)).fill_null(-1).to_numpy(), np.int64)
    blank = np.zeros(len(texts), bool)
    if len(rest := np.flatnonzero(found < 0)):
        # Another spelling, such as 7.0 for 007, will do if it can mean only one asset.
        keys, wanted = id_keys(ids), id_keys(texts.take(rest))
        same, _ = distinct(keys)
        near = pc.index_in(wanted, keys).fill_null(-1).to_numpy()
        found[rest] = np.where((near >= 0) & (np.bincount(same)[same[near]] == 1), near, -1)
        blank[rest] = as_mask(pc.equal(wanted, ""))
    left_out = np.isin(found, pc.index_in(ids[len(used) :], ids).to_numpy())
    return np.where(found < len(used), found, -1)[codes], blank[codes], left_out[codes]


def _in_service(
    frame: pd.DataFrame, asset: Integers, day: Integers, sites: Integers, said: Integers | None
) -> Integers:
    """The register's row for each asset on each day, or -1. On the day of a move, the site that is `said` decides."""
    owner = frame["asset_id"].cat.codes.to_numpy().astype(np.int64)
    first, last = service_days(frame)
    order = np.lexsort((last, first, owner))
    starts = np.searchsorted(owner[order], np.arange(owner.max() + 2))
    at = starts[asset + 1] - 1
    if len(moved := np.flatnonzero((asset >= 0) & (at > starts[asset]))):
        spells = owner[order] * 4 * FAR + first[order]
        at[moved] = np.searchsorted(spells, asset[moved] * 4 * FAR + np.maximum(day[moved], -FAR), "right") - 1
        if said is not None:
            old = order[at[moved] - 1]
            at[moved] -= (owner[old] == asset[moved]) & (last[old] == day[moved]) & (sites[old] == said[moved])
    row = order[at]
    return np.where((asset >= 0) & (owner[row] == asset) & (first[row] <= day) & (day <= last[row]), row, -1)


def _warn_of_disagreement(rows: Rows, column: str, differs: Mask) -> None:
    if (differs := differs & rows.used).any():
        rows.notice(
            f"{counted(int(differs.sum()), 'row names', 'rows name')} another {column} than the register gives the "
            f"asset on that day ({rows.places(differs)}). The register was believed; mend whichever is wrong.",
            serious=True,
        )


def _refuse_twice_at_once(rows: Rows, parsed: Parsed, at: Integers) -> None:
    if not len(at):
        return
    ids, sites = parsed.names["asset_id"], parsed.names["site"]
    first, last = parsed.days["installed"], parsed.days["removed"]
    last = np.where(last == NO_TIME, FAR * DAY, last)
    at = at[np.lexsort((last[at], first[at], ids.codes[at]))]
    clash = (ids.codes[at[1:]] == ids.codes[at[:-1]]) & (first[at[1:]] < last[at[:-1]])
    pairs = sorted(zip(np.maximum(at[1:], at[:-1])[clash], np.minimum(at[1:], at[:-1])[clash], strict=True))
    problems: list[Problem] = []
    for row, other in pairs[:_MOST_PROBLEMS]:
        message = (
            f"asset {ids.labels[ids.codes[row]]} is in service twice at once: here at {sites.labels[sites.codes[row]]}"
            f", and at {sites.labels[sites.codes[other]]} in {rows.place(other)}. If it moved, give the earlier row "
            "its removed day; if they are two units, give each its own asset_id"
        )
        problems += rows.problem(row, message).problems
    if len(pairs) > _MOST_PROBLEMS:
        problems.append(Problem(f"{len(pairs) - _MOST_PROBLEMS:,} more assets are in service twice at once"))
    if problems:
        raise InputError(*problems)
