"""How long each repair took. A failure is never lost for the sake of its end."""

import math
from datetime import date, tzinfo
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.cells.times import DAY, HOUR, NO_TIME, SECOND, to_utc
from ergatic.data.checks.windows import Coverage, last_possible, pair_codes
from ergatic.data.layouts.words import sense
from ergatic.data.parsed import Parsed, digests, groups
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import listed
from ergatic.formatting import counted, number
from ergatic.models.spec import HOURS_PER_YEAR, Array

_MINUTE: Final = 60 * SECOND
_QUARTER: Final = 90 * 24 * 60
"""Minutes that are added to a log's length, so that a short one is never thought busy."""
_ONE_IN: Final = 20
_NINES: Final = [10.0**digits - 1 for digits in range(4, 10)]


class Ends(NamedTuple):
    """The rows that have no repair time although something is written for it, by what is wrong."""

    unreadable: Mask
    """A word, or a placeholder such as 31.12.9999 or 1900-01-01."""
    future: Mask
    backward: Mask


class Touching(NamedTuple):
    """The rows that begin in the minute in which another ends."""

    joined: Integers
    heads: Integers
    """The first row of the repair that each of those was joined to."""
    kept: Integers


def _durations(rows: Rows, parsed: Parsed, most: Array) -> list[Array]:
    """Each column of durations, in hours. A 9999 that tops its column is a placeholder."""
    found = []
    for column, per_hour in (("duration_hours", 1), ("duration_minutes", 60)):
        if (values := parsed.numbers.pop(column, None)) is not None:
            if (top := np.nanmax(values, initial=0)) in _NINES:
                values = np.where((values == top) & (values <= most * per_hour), -np.inf, values)
            found.append(values / per_hour)
    for sheet, span in zip(rows.sheets, rows.spans, strict=True) if len(found) == 2 else ():
        hours, rest = (values[span] for values in found)
        both = (hours >= 0) & (rest >= 0)
        whole, part = hours[both], rest[both]
        # Whole hours beside less than 60 minutes are the two parts of one length, unless they are its rounding.
        rounded = (np.abs(whole - part) <= 0.5).all() or (whole == np.ceil(part)).all()
        if both.any() and (whole % 1 == 0).all() and (part < 1).all() and not (rounded and whole.any()):
            hours[both] += part
            rows.notice(f"in {sheet.name}, the hours and the minutes of each duration were added up.")
    return found


def settle_repairs(rows: Rows, parsed: Parsed, today: date) -> Ends | None:
    """One column, `repair_hours`: from an end, else from a duration, else from dates that have no time of day."""
    start = parsed.times["start"]
    # The longest that a finished repair can have taken. A log that is all in the future is judged elsewhere.
    most = ((last_possible(today) + 1) * DAY - np.maximum(start.utc, -(2**62))) / HOUR
    most[most < 0] = HOURS_PER_YEAR
    lengths = _durations(rows, parsed, most)
    if end := parsed.times.pop("end", None):
        hours = np.where((end.utc != NO_TIME) & (start.utc != NO_TIME), (end.utc - start.utc) / HOUR, -np.inf)
        # An end that is only the day on which the failure began tells no length.
        hours[end.blank | (end.date_only & ~start.date_only & (hours < 0) & (hours > -24))] = np.nan
        rough = start.rough | end.rough
        lengths = [np.where(rough, np.nan, hours), *lengths, hours] if lengths and rough.any() else [hours, *lengths]
    if not lengths:
        return None

    repair = np.full(len(most), np.nan)
    ends = Ends(*(np.zeros(len(most), bool) for _ in Ends._fields))
    for hours in lengths:
        open_rows = np.isnan(repair)
        repair = np.where(open_rows & (hours >= 0) & (hours <= most), hours, repair)
        ends.unreadable[:] |= hours < -HOURS_PER_YEAR
        ends.future[:] |= hours > most
        ends.backward[:] |= hours < 0
    parsed.numbers["repair_hours"] = repair
    unknown = np.isnan(repair)
    unreadable = unknown & ends.unreadable
    future = unknown & ends.future & ~unreadable
    return Ends(unreadable, future, unknown & ends.backward & ~unreadable & ~future)


def warn_of_ends(rows: Rows, parsed: Parsed, ends: Ends, today: date) -> None:
    used = rows.used
    unreadable, future, backward = (mask & used for mask in ends)
    if not (unknown := unreadable | future | backward).any():
        return
    repairs = parsed.numbers["repair_hours"][used]
    longest = float(np.nanmax(repairs, initial=0))
    since = (last_possible(today) * DAY - parsed.times["start"].utc[unreadable | future]) / HOUR
    could_be_longest = bool((since > longest).any())
    causes = {"a word, a placeholder or unreadable": unreadable, "in the future": future, "before the start": backward}
    why = listed(f"{cause}: {mask.sum():,}" for cause, mask in causes.items() if mask.any())
    risk = f" They could be longer than the longest known, {number(longest)} hours." if could_be_longest else ""
    rows.notice(
        f"{counted(int(unknown.sum()), 'failure counts', 'failures count')} with no repair time, since the end or "
        f"duration cannot be used ({why}; {rows.places(unknown)}).{risk if longest else ''} Mend those that are known.",
        serious=could_be_longest or bool(unknown.sum() * _ONE_IN > len(repairs)),
    )


def under_way(rows: Rows, parsed: Parsed, coverage: Coverage, zone: tzinfo) -> Mask:
    """The failures from before their window whose repair runs into it."""
    found = np.zeros(rows.count, bool)
    if "repair_hours" in parsed.numbers and len(at := np.flatnonzero(coverage.before)):
        opens = to_utc(np.broadcast_to(coverage.opens, rows.count)[at] * DAY, zone)
        found[at] = parsed.numbers["repair_hours"][at] > (opens - parsed.times["start"].utc[at]) / HOUR
    return found


def join_touching(rows: Rows, parsed: Parsed, known: Known | None, units: float | None) -> Touching | None:
    """Make one repair of rows that touch to the minute and agree in all but their times and their shift.

    They stay apart where they could be different units: no asset is named, and the site has several.
    """
    if "repair_hours" not in parsed.numbers:
        return None
    start, hours = parsed.times["start"], parsed.numbers["repair_hours"]
    timed = rows.used & ~start.date_only & (hours >= 1 / 60)
    place = [rows.file, *parsed.key("site", "equipment", "asset_id")]
    begins = start.utc // _MINUTE
    ends = (start.utc + np.where(timed, np.rint(hours * HOUR), 0).astype(np.int64)) // _MINUTE
    earlier, later = _meeting(place, begins, ends, timed)
    if not len(later):
        return None

    both = np.concatenate([earlier, later])
    said = [*parsed.key("outcome"), *([] if parsed.ids is None else [parsed.ids])]
    others = rows.other_cells(both, lambda header: not _is_shift(header))
    agree = np.equal(*np.split(groups(said, both), 2)) & np.equal(*np.split(others, 2))
    if agree.any():
        several = _has_several(rows, parsed, known, units)[later] | _overlap(place, begins, ends, timed)[later]
        agree &= ~several | ((parsed.codes("asset_id", rows.count)[later] >= 0) & (parsed.assets is None))
        agree &= ~pd.Series(earlier).duplicated(keep=False).to_numpy()
    head = np.arange(rows.count)
    head[later[agree]] = earlier[agree]
    joined = later[agree]
    while (head[head[joined]] != head[joined]).any():
        head[joined] = head[head[joined]]
    np.add.at(hours, head[joined], hours[joined])
    rows.duplicate[joined] = True
    return Touching(joined, head[joined], later[~agree])


def _is_shift(header: str) -> bool:
    """Two of the words for it mean a shift only when they stand alone."""
    return sense(header).has("shift") or header.strip().casefold() in ("poste", "dienst")


def warn_of_touching(rows: Rows, touching: Touching, inside: Mask) -> None:
    used = rows.used
    if len(joined := np.sort(touching.joined[used[touching.heads] & inside[touching.joined]])):
        rows.notice(
            f"{counted(len(joined), 'row carries', 'rows carry')} on a repair from the minute in which another ends, "
            f"alike in all but the times and the shift ({rows.places(joined)}). Each such repair was "
            f"merged into one failure: {used.sum() + len(joined):,} before, {used.sum():,} after. If they are "
            "different units, map the column that names the unit as asset_id.",
            serious=bool(len(joined) * _ONE_IN > used.sum()),
        )
    if len(kept := np.sort(touching.kept[used[touching.kept]])):
        rows.notice(
            f"{counted(len(kept), 'row touches', 'rows touch')} another to the minute ({rows.places(kept)}), but could "
            f"be another unit or failure. All were kept: {used.sum():,} failures, where merging would leave "
            f"{used.sum() - len(kept):,}. Join any that are one repair."
        )


def _meeting(place: list[Integers], begins: Integers, ends: Integers, among: Mask) -> tuple[Integers, Integers]:
    """Pairs of rows of one place, of which the first ends in the minute in which the second begins.

    A busy log has some by chance: n² in m minutes for a place with n rows. If it has no more, none is returned.
    """
    at = np.flatnonzero(among)
    where = digests(place, among)
    opening, closing = where + begins[at], where + ends[at]
    first, second = np.sort(opening), np.sort(closing)
    common = second[first[np.minimum(np.searchsorted(first, second), len(first) - 1)] == second]
    if not len(common):
        return common, common
    by_chance = float((np.bincount(pd.factorize(where)[0]) ** 2).sum()) / (np.ptp(begins[at]) + _QUARTER)
    if by_chance >= 1 and len(common) <= by_chance + 4 * math.sqrt(by_chance):
        return common[:0], common[:0]
    closers, openers = (pd.Series(at, minutes) for minutes in (closing, opening))
    closers, openers = closers[closers.index.isin(common)], openers[openers.index.isin(common)]
    earlier, later = closers[~closers.index.duplicated()].loc[openers.index].to_numpy(), openers.to_numpy()
    same = np.logical_and.reduce([part[earlier] == part[later] for part in place])
    return earlier[same], later[same]


def _has_several(rows: Rows, parsed: Parsed, known: Known | None, units: float | None) -> Mask:
    """Whether the study, the register or the user says that a row could be of more than one unit."""
    if known is None:
        return np.full(rows.count, (units or 1) > 1)
    sites, kinds = ({name: i for i, name in enumerate(group)} for group in (known.sites, known.equipment))
    counts = np.zeros((len(sites) + 1, len(kinds) + 1))
    for (site, equipment), count in known.counts.items():
        counts[sites[site], kinds[equipment]] = count
    counts[-1] = counts.sum(axis=0)
    counts[:, -1] = counts.sum(axis=1)
    found = counts[pair_codes(parsed, known, rows.count)]
    if parsed.assets is not None and known.register:
        found = np.where(parsed.assets >= 0, known.register.frame["count"].to_numpy()[parsed.assets], found)
    return np.asarray(found != 1)


def _overlap(place: list[Integers], begins: Integers, ends: Integers, among: Mask) -> Mask:
    """The rows of places at which two repairs ever ran at once, which shows that there are several units."""
    at = np.flatnonzero(among)
    key = groups(place, at)
    order = np.lexsort((begins[at], key))
    at, key = at[order], key[order]
    crowded = np.zeros(len(at), bool)
    crowded[key[1:][(key[1:] == key[:-1]) & (begins[at[1:]] < ends[at[:-1]])]] = True
    found = np.zeros(len(among), bool)
    found[at] = crowded[key]
    return found
