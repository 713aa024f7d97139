"""Exports overlap. An event that is in several of them counts once, and two events never count as one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.cells.times import DAY, NO_TIME
from ergatic.data.parsed import Parsed, groups, maybe_alike
from ergatic.data.rows import Rows
from ergatic.formatting import counted
from ergatic.models.spec import Array

Successors = tuple[Integers, Integers]
"""Rows that are duplicates, and for each the row that stands in its place."""


def drop_duplicates(rows: Rows, parsed: Parsed, time: Integers) -> Successors:
    found = [(np.zeros(0, np.int64), np.zeros(0, np.int64))]
    has_id = _has_id(rows, parsed)
    if parsed.ids is not None:
        found.append(_drop_repeated_ids(rows, parsed, parsed.ids))
    if rows.count and rows.file[0] != rows.file[-1] and not has_id.all():
        event, accident = [time, *_what(rows, parsed)], parsed.accidents(rows.count)
        asset = parsed.codes("asset_id", rows.count)
        # Rows that name their asset are compared with one another first, and then stand for rows that name none.
        found.append(_drop_overlap(rows, [*event, asset], (time != NO_TIME) & (asset >= 0), has_id, accident))
        if (asset < 0).any():
            found.append(_drop_overlap(rows, event, time != NO_TIME, has_id | (asset >= 0), accident))
    return np.concatenate([old for old, _ in found]), np.concatenate([new for _, new in found])


def warn_of_losses(rows: Rows, parsed: Parsed, time: Integers, successors: Successors, inside: Mask) -> None:
    """A later row may correct an earlier one. Where that makes the record look better, it is said."""
    old, new = successors
    if not len(old):
        return
    sound = ~rows.faulty[old] & ~rows.ignored[old]
    moved = (time[old] != NO_TIME) & (time[new] != NO_TIME) & (np.abs(time[old] - time[new]) > DAY)
    equipment, accident = parsed.codes("equipment", rows.count), parsed.accidents(rows.count)
    # Of two rows that give way to one, the second is lost too.
    shared = pd.Series(new * (int(rows.file[-1]) + 1) + rows.file[old]).duplicated(keep=False).to_numpy()
    gone = rows.ignored[new] | (equipment[old] != equipment[new])
    if parsed.ids is not None:
        asset = parsed.codes("asset_id", rows.count)
        gone |= shared & (asset[old] != asset[new]) & (parsed.ids[old] >= 0)
    for lost, what in (
        (
            moved,
            "with the same id that starts more than a day apart ({}). If ids are used again for new failures, these "
            "are lost: rename the id column, so that times and names are compared.",
        ),
        (
            sound & inside[old] & gone & ~moved,
            "with the same id, which takes a failure away from its equipment ({}). If that is no correction, give "
            "each failure its own id.",
        ),
        (
            sound & inside[old] & accident[old] & ~(accident[new] & ~rows.ignored[new]),
            "that takes back an accident ({}). Check that it was none.",
        ),
    ):
        if lost.any():
            where = rows.places(np.sort(old[lost]))
            rows.notice(f"{counted(int(lost.sum()), 'row')} gave way to a later one {what.format(where)}", True)


def warn_of_twins(rows: Rows, parsed: Parsed, time: Integers) -> None:
    """Rows of one file that could be one event. They differ in no name, and in no column that was passed over."""
    parts: list[Integers | Array] = [time, *_what(rows, parsed), *parsed.key("asset_id")]
    if rows.kind == "shifts":
        # Many shifts share a day and a site. Only with an operator, and the same figures, is one like another.
        if "operator" not in parsed.names:
            return
        parts += parsed.numbers.values()
    at = maybe_alike(parts, rows.used & ~_has_id(rows, parsed) & (time != NO_TIME))
    if not len(at):
        return
    twins = at[pd.DataFrame({"read": groups(parts, at), "other": rows.other_cells(at)}).duplicated().to_numpy()]
    if len(twins):
        rows.notice(
            f"{counted(len(twins), 'row is a twin', 'rows are twins')} of another in the same file, with the "
            f"same time and names ({rows.places(twins)}). They were kept, since dropping real events would flatter "
            "the rate; delete any that are duplicates."
        )


def _has_id(rows: Rows, parsed: Parsed) -> Mask:
    return np.zeros(rows.count, bool) if parsed.ids is None else parsed.ids >= 0


def _what(rows: Rows, parsed: Parsed) -> list[Integers | Array]:
    """What tells one event from another at the same time. A later export may change how an event turned out."""
    names = parsed.key(*(name for name in parsed.names if name not in ("outcome", "level", "asset_id")))
    return [*names, *([parsed.numbers["cycle"]] if rows.kind == "assessments" else [])]


def _drop_repeated_ids(rows: Rows, parsed: Parsed, ids: Integers) -> Successors:
    """A ticket is an id at a site. In one file it has a row for each equipment and asset, of which the last stands.

    A later file's rows replace those of the ticket in the earlier ones, unless they name different assets.
    """
    at = np.flatnonzero((ids >= 0) & (np.bincount(ids + 1)[ids + 1] > 1) & ~rows.duplicate)
    if not len(at):
        return at, at
    sound = ~rows.overfull[at] & (~rows.faulty[at] | rows.ignored[at])
    ticket, asset = [ids, *parsed.key("site")], parsed.codes("asset_id", rows.count)

    def last(parts: Sequence[Integers], among: Mask) -> Integers:
        """For each row, the last of those `among` that agree with it in the parts, or -1."""
        key, found = groups(parts, at), np.full(len(at), -1)
        np.maximum.at(found, key[among], at[among])
        return found[key]

    same = last([*ticket, asset, *parsed.key("equipment")], sound)
    named = np.maximum(last([*ticket, asset], sound), last(ticket, sound & (asset[at] < 0)))
    latest = np.where(asset[at] < 0, last(ticket, sound), named)
    winner = np.where((latest >= 0) & (rows.file[latest] > rows.file[np.maximum(same, at)]), latest, same)
    # A faulty row is a duplicate only of a later file's: that is a correction. Otherwise it stays rejected.
    repeated = (winner > at) & (~rows.faulty[at] | (rows.file[at] < rows.file[winner]))
    rows.duplicate[at[repeated]] = True
    return at[repeated], winner[repeated]


def _drop_overlap(
    rows: Rows, event: Sequence[Integers | Array], among: Mask, named: Mask, accident: Mask
) -> Successors:
    """Of the rows that are not `named` and have the same time and names, keep as many as any one file has."""
    at = maybe_alike(event, among & rows.used)
    key, file, named = groups(event, at), rows.file[at], named[at]
    pair = groups([key, file], np.arange(len(at)))
    # The file with the most such rows wins, and the later one of two with as many.
    merit = np.bincount(pair)[pair] * (int(rows.file[-1]) + 1) + file
    best = np.zeros(len(at), np.int64)
    np.maximum.at(best, key, merit)
    winning = merit == best[key]
    kept = winning | named
    if named.any():  # A named row in another file stands for one of the winning file's rows that are not.
        elsewhere = np.bincount(key[named & ~winning], minlength=len(at))
        spare = np.flatnonzero(winning & ~named)
        rank = pd.Series(key[spare]).groupby(key[spare]).cumcount().to_numpy()
        kept[spare[rank < elsewhere[key[spare]]]] = False
    rows.duplicate[at[~kept]] = True
    standing = np.zeros(len(at), np.int64)
    for candidates in (kept, kept & accident[at]):
        standing[key[candidates]] = at[candidates]
    return at[~kept], standing[key[~kept]]
