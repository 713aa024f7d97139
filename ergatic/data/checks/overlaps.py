"""Exports overlap. An event that is in several of them counts once, and two events never count as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ergatic.data.cells.times import DAY, NO_TIME
from ergatic.data.files.sheets import NO_VALUE, Cells, Integers, Mask, as_cells, as_mask, distinct
from ergatic.data.rows import Rows
from ergatic.formatting import counted


def drop_repeated_ids(rows: Rows, ids: Cells, site: Sequence[Integers], time: Integers) -> Mask:
    """Of the sound rows with one id at one site, keep the last. Returns which rows have an id."""
    codes, texts = distinct(pc.utf8_lower(pc.utf8_trim_whitespace(ids)))
    has_id = ~as_mask(pc.is_in(texts, as_cells(NO_VALUE)))[codes]
    if len(texts) == rows.count:
        return has_id
    key = _groups([codes, *site])
    sound = np.flatnonzero(has_id & ~rows.overfull & (~rows.faulty | rows.ignored))
    last = np.full(rows.count, -1)
    np.maximum.at(last, key[sound], sound)
    winner = last[key]
    # A faulty row is a duplicate only of a later file's: that is a correction. Otherwise it stays rejected.
    corrected = ~rows.faulty | (rows.file < rows.file[winner])
    repeated = has_id & (winner > np.arange(rows.count)) & corrected
    rows.duplicate |= repeated
    timed = repeated & (time != NO_TIME) & (time[winner] != NO_TIME)
    if (moved := timed & (np.abs(time - time[winner]) > DAY)).any():
        rows.notice(
            f"{counted(int(moved.sum()), 'row')} gave way to a later one with the same id that starts more than a day "
            f"apart ({rows.places(moved)}). If ids are used again for new failures, these are lost: rename the id "
            "column, so that times and names are compared.",
            serious=True,
        )
    return has_id


def drop_overlap(rows: Rows, time: Integers, names: Sequence[Integers], has_id: Mask) -> None:
    """Of the rows with no id and the same time and names, keep as many as any one file has."""
    if rows.count == 0 or rows.file[0] == rows.file[-1] or has_id.all():
        return
    at = np.flatnonzero((time != NO_TIME) & rows.used)
    key, file = _groups([part[at] for part in (time, *names)]), rows.file[at]
    pair = _groups([key, file])
    # The file with the most such rows wins, and the later one of two with as many.
    merit = np.bincount(pair)[pair] * (int(rows.file[-1]) + 1) + file
    best = np.zeros(len(at), np.int64)
    np.maximum.at(best, key, merit)
    winning, named = merit == best[key], has_id[at]
    kept = winning | named
    if named.any():  # A row with an id in another file stands for one of the winning file's rows that have none.
        elsewhere = np.bincount(key[named & ~winning], minlength=len(at))
        spare = np.flatnonzero(winning & ~named)
        rank = pd.Series(key[spare]).groupby(key[spare]).cumcount().to_numpy()
        kept[spare[rank < elsewhere[key[spare]]]] = False
    rows.duplicate[at[~kept]] = True


def warn_of_twins(rows: Rows, parts: Sequence[Any], among: Mask) -> None:
    at = np.flatnonzero(among & rows.used)
    twins = np.zeros(rows.count, bool)
    twins[at] = pd.Series(_groups([part[at] for part in parts])).duplicated().to_numpy()
    if twins.any():
        rows.notice(
            f"{counted(int(twins.sum()), 'row is a twin', 'rows are twins')} of another in the same file, with the "
            f"same time and names ({rows.places(twins)}). They were kept, since dropping real events would flatter "
            "the rate; delete any that are duplicates."
        )


def _groups(parts: Sequence[Any]) -> Integers:
    """A number below the count of rows, equal for rows that are equal in every part."""
    key, size = np.zeros(len(parts[0]), np.int64), 1
    for part in parts:
        codes, values = pd.factorize(part, use_na_sentinel=False)
        if size * len(values) >= 2**62:
            key, seen = pd.factorize(key)
            size = len(seen)
        key, size = key * len(values) + codes, size * len(values)
    return np.asarray(pd.factorize(key)[0], np.int64)
