"""Rows that add up other rows. One that says only "Total" is no data; a worded one must have the sums to show it."""

import re
from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np
import pyarrow.compute as pc

from ergatic.data.cells.arrays import Cells, Integers, Mask, as_mask, distinct, matching
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.words import spellings
from ergatic.data.rows import Rows
from ergatic.formatting import counted
from ergatic.models.spec import Array

_TOTAL, _SUBTOTAL, _GRAND = ("|".join(spellings(meaning)) for meaning in ("total", "subtotal", "grand"))
_BARE: Final = rf"(?i)^\s*(?:(?:{_GRAND})[ -]?)?(?:{_TOTAL})(?: (?:{_GRAND}))?\s*(?::.*)?$"
_WORDED: Final = rf"(?i)(?:^|[\s(_-])(?:{_TOTAL}|{_SUBTOTAL})(?:$|[\s:.)_-])|^\s*(?:\*+\s*$|[Σ∑](?:$|\s))"
_ONLY_TOTAL: Final = rf"(?i)(?:^|\s)(?:{_TOTAL})(?:$|[\s:])"
_AVERAGE: Final = rf"(?i)^\s*(?:{'|'.join(spellings('average'))})[\s:.]*$"
_LABELS: Final = ("start", "date", "site", "equipment", "role", "operator", "sent")
_ROUNDING: Final = 5e-4
_MOST_LEVELS: Final = 200
_FOOT: Final = 5

SUMMED: Final = ("failures", "hours", "errors", "count", "duration_hours", "duration_minutes")
"""The columns that can be added up."""


def ignore_totals(rows: Rows, undated: Mask, summed: Sequence[Array]) -> None:
    """Of the rows with no date, ignore the totals. `summed` are the table's columns that can be added up."""
    totals, doubtful, wrong = (np.zeros(rows.count, bool) for _ in range(3))
    for sheet, span in zip(rows.sheets, rows.spans, strict=True):
        at = np.flatnonzero(undated[span] & ~rows.not_data[span])
        bare, worded, named_above = (np.zeros(len(sheet.lines), bool) for _ in range(3))
        for cells in _labels(sheet) if len(at) else ():
            codes, texts = distinct(cells.take(at))
            bare[at] |= as_mask(pc.match_substring_regex(texts, _BARE))[codes]
            found = at[as_mask(pc.match_substring_regex(texts, _WORDED))[codes]]
            worded[found] = True
            named_above[found] |= _repeats_the_name_above(cells, found)
        worded[at[-1:]] |= len(at) > 0 and _ends_unlabelled(sheet, int(at[-1]))
        figures = np.array([column[span] for column in summed]).reshape(len(summed), len(bare)).T
        average = _averages(sheet, at) if rows.kind in ("failures", "shifts") else at[:0]
        figures[average], bare[average] = np.nan, True
        for cells in _other_labels(sheet) if len(at) and len(summed) else ():
            # In any other column "Total" may be a value like the rest, so all its rows must have the sums.
            codes, texts = distinct(cells.take(at))
            if len(found := at[matching(texts, _ONLY_TOTAL)[codes]]):
                labelled = bare | worded
                labelled[found] = True
                few = len(at) > 2 * len(found)
                worded[found] |= few and _adds_up(figures, labelled, rows.not_data[span])[found].all()
        if (bare | worded).any():
            adds_up = _adds_up(figures, bare | worded, rows.not_data[span])
            no_figures = np.isnan(figures).all(axis=1)
            totals[span] = bare | (worded & (adds_up | (no_figures & named_above)))
            wrong[span] = bare & ~adds_up & ~no_figures
            doubtful[span] = named_above & ~totals[span]
    rows.not_data |= totals
    rows.ignored |= totals
    if totals.any():
        rows.notice(f"{counted(int(totals.sum()), 'row')} of totals ignored ({rows.places(totals)}).")
    if wrong.any():
        message = f"the total at {rows.places(wrong)} is not the sum of the rows beside it"
        rows.notice(f"{message}. Check that none is missing from the export.", serious=True)
    if (doubtful := doubtful & rows.used).any():
        rows.notice(
            f"{counted(int(doubtful.sum()), 'row is', 'rows are')} worded like a total, but not the sum of the rows "
            f"beside ({rows.places(doubtful)}), and so taken as data. Delete any that is a total.",
            serious=True,
        )


def _labels(sheet: Sheet) -> Iterator[Cells]:
    """A total is labelled in its first cell, or in place of a name or a time."""
    return (sheet.cells[i] for i in {0, *(sheet.match.places.get(column, (0,))[0] for column in _LABELS)})


def _other_labels(sheet: Sheet) -> Iterator[Cells]:
    """The columns before the figures, such as a month's, in which a subtotal may be labelled too."""
    first = min((place[0] for name, place in sheet.match.places.items() if name in SUMMED), default=0)
    return (sheet.cells[i] for i in range(1, first))


def _averages(sheet: Sheet, undated: Integers) -> Integers:
    """A row at the foot that says only "Average", as no row above it does."""
    last = undated[undated >= len(sheet.lines) - _FOOT]
    for cells in _labels(sheet) if len(last) else ():
        if len(found := last[matching(cells.take(last), _AVERAGE)]) and matching(cells, _AVERAGE).sum() == 1:
            return found
    return last[:0]


def _ends_unlabelled(sheet: Sheet, row: int) -> bool:
    """Whether this is the last of several rows, with no name or time where the others have them."""
    places = [sheet.match.places[column][0] for column in _LABELS if column in sheet.match.places]
    last = row >= 2 and row + len(sheet.ignored) + 1 >= len(sheet.lines)
    return last and bool(places) and not any(sheet.cells[i][row].as_py().strip() for i in places)


def _repeats_the_name_above(cells: Cells, at: Integers) -> Mask:
    """As "north Total" does below the rows of north."""
    pairs = zip(cells.take(at).to_pylist(), cells.take(np.maximum(at - 1, 0)).to_pylist(), strict=True)
    found = []
    for label, above in pairs:
        name = above.strip().casefold()
        found.append(bool(name) and name in label.casefold() and not re.search(_WORDED, above))
    return np.array(found, bool)


def _adds_up(figures: Array, labelled: Mask, left_out: Mask) -> Mask:
    """The labelled rows whose figures are the sums of the data between them and another such row, or an end."""
    data = np.where((labelled | left_out)[:, None], 0.0, np.nan_to_num(figures))
    running = np.vstack([np.zeros((1, figures.shape[1])), np.cumsum(data, axis=0)])
    at = np.flatnonzero(labelled)
    edges = np.concatenate([[0], at, [len(labelled)]])
    found = np.zeros(len(labelled), bool)
    for i, row in enumerate(at.tolist(), 1):
        given = ~np.isnan(figures[row])
        others = np.concatenate([edges[:1], edges[max(i - _MOST_LEVELS, 0) : i], edges[i + 1 : i + 2], edges[-1:]])
        sums = np.abs(running[others] - running[row])[:, given]
        found[row] = given.any() and np.isclose(sums, figures[row, given], rtol=_ROUNDING).all(axis=1).any()
    return found
