"""Rows that are left out, or were never exported, in numbers too small to hold a run. Each can flatter a site."""

from collections.abc import Sequence
from itertools import combinations
from typing import Final

import pandas as pd

from ergatic.data.cells.arrays import Mask
from ergatic.data.files.fetching import RawFile
from ergatic.data.parsed import Parsed
from ergatic.data.rows import Rows
from ergatic.formatting import counted

_LAST_LINES: Final = (2**16, 2**20)
"""Of a sheet in the old and the new formats of Excel."""
_MOST_SHEETS: Final = 200


def warn_of_rejected(rows: Rows, rejections: pd.DataFrame) -> None:
    message = f"{counted(len(rejections), 'row')} rejected and left out ({rows.places(rows.rejected)})."
    if strangers := int((rejections["column"] == "asset_id").sum()):
        message += f" The register has no unit in service for {strangers:,} of them, so it may be out of date."
    rows.notice(message, serious=strangers > 0)


def warn_of_accidents(rows: Rows, parsed: Parsed, filtered: Mask) -> None:
    """A single accident can change a hazard many times over."""
    accidents = parsed.accidents(rows.count)
    for lost, wording in (
        (filtered & ~rows.faulty & ~rows.duplicate, "only or skip leaves out {} ({}). Check that this is meant."),
        (rows.rejected, "the rejected rows hold {} ({}). Mend those first."),
    ):
        if (lost := lost & accidents).any():
            rows.notice(wording.format(counted(int(lost.sum()), "accident"), rows.places(lost)), serious=True)


def warn_of_full_sheets(rows: Rows) -> None:
    for sheet in rows.sheets:
        if len(sheet.lines) and sheet.lines[-1] in _LAST_LINES:
            last = f"{sheet.name} ends on line {sheet.lines[-1]:,}, the last that a spreadsheet holds"
            rows.notice(f"{last}, so it may have been cut short. Export it in parts, or as CSV.", serious=True)


def warn_of_same_sheets(rows: Rows) -> None:
    """Rows with no date are never duplicates, so a copy of a sheet would count again."""
    filled = [
        (sheet, rows.file[span.start]) for sheet, span in zip(rows.sheets, rows.spans, strict=True) if len(sheet.lines)
    ]
    for (one, file), (other, same) in combinations(filled[:_MOST_SHEETS], 2):
        if file == same and one.cells == other.cells:
            return rows.notice(f"{one.name} and {other.name} are the same, and count twice. Remove any copy.", True)
    return None


def warn_of_same_files(rows: Rows, files: Sequence[RawFile]) -> None:
    if rows.count and len({file.content for file in files}) < len(files):
        rows.notice("two of its files are the same, and rows with no date count each time. Remove one.", True)
