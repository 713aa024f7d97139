"""Each file goes to the reader of its format, which is told by its content, since a name often misleads."""

from collections.abc import Sequence
from typing import Final

from ergatic.data.files import delimited, fetching, workbooks
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout, likeliest_header
from ergatic.errors import InputError, Notice, Problem, listed

SUFFIXES: Final = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
    ".json",
    ".jsonl",
    ".ndjson",
    ".html",
    ".htm",
    ".xml",
    ".gz",
    ".bz2",
    ".xz",
    ".zip",
)
"""How the names of the files that are read usually end."""


def read_sheets(
    files: Sequence[RawFile], layout: Layout, encoding: str | None, notices: list[Notice]
) -> list[list[Sheet]]:
    """Each file's sheets."""
    found: list[list[Sheet]] = []
    problems: list[Problem] = []
    for file in files:
        try:
            if workbooks.is_workbook(file.content):
                found.append(workbooks.read_workbook(file, layout, notices))
            elif workbooks.is_parquet(file.content):
                found.append(workbooks.read_parquet(file, layout))
            else:
                found.append(delimited.read_delimited(file, layout, encoding, notices))
        except InputError as error:
            problems += error.problems
        if sum(len(sheet.lines) for sheets in found for sheet in sheets) > fetching.MOST_ROWS:
            raise fetching.too_many_rows(f"the {layout.kind} table")
    if problems:
        raise InputError(*problems)
    empty = [file.name for file, sheets in zip(files, found, strict=True) if not any(len(s.lines) for s in sheets)]
    if 0 < len(empty) < len(files):
        notices.append(Notice("data", f"{layout.kind}: no rows in {listed(empty)}. Check the export.", serious=True))
    return found


def preview(file: RawFile, layout: Layout, encoding: str | None) -> dict[str, list[str]]:
    """Every header of a file, wanted or not, with the first values below it."""
    typed = workbooks.is_workbook(file.content) or workbooks.is_parquet(file.content)
    if not (rows := workbooks.top_rows(file) if typed else delimited.top_rows(file, encoding)):
        return {}
    index, match = layout.find(rows)
    index = likeliest_header(rows) if match.missing else index
    below = rows[index + 1 :]
    return {h.strip(): [row[i] for row in below if i < len(row)] for i, h in enumerate(rows[index]) if h.strip()}
