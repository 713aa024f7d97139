"""A table's file as bytes, and the limits on its size."""

from dataclasses import dataclass, field
from typing import Final

from ergatic.errors import InputError, Problem

MOST_BYTES: Final = 4 * 10**9
"""The size of all the files of one table together."""
MOST_UNPACKED_BYTES: Final = 10**9
"""What one workbook or packed file holds."""
MOST_DOCUMENT_BYTES: Final = 250 * 10**6
"""One file of JSON, HTML or XML, all of which is held in memory as objects."""
MOST_LINE_BYTES: Final = 10**7
"""One line of text, or one cell."""
MOST_ROWS: Final = 20_000_000
MOST_COLUMNS: Final = 16_384
MOST_CELLS: Final = 50_000_000
"""In the rectangle from A1 to a sheet's last used cell, all of which is held in memory."""


class PassingFault(InputError):
    """A fault that may be gone in a minute, such as a database that is down. It is worth another try."""


@dataclass(frozen=True)
class RawFile:
    name: str
    """The path as the user knows it."""
    content: bytes = field(repr=False)


def too_many_rows(name: str) -> InputError:
    message = f"has more than {MOST_ROWS:,} rows, the limit for a table; export a shorter time, or counts of failures"
    return InputError(Problem(message, file=name))


def too_many_columns(name: str, line: int | None) -> InputError:
    message = f"has a row of more than {MOST_COLUMNS:,} cells, the limit; export only the columns that are needed"
    return InputError(Problem(message, file=name, line=line))


def too_many_cells(name: str) -> InputError:
    message = f"a sheet spans more than {MOST_CELLS:,} cells, the limit; delete stray cells far from the table"
    return InputError(Problem(f"{message}, or save it as CSV", file=name))


def too_long(name: str, line: int | None) -> InputError:
    message = f"has a line or a cell of more than {MOST_LINE_BYTES / 1e6:g} MB, the limit; export the table again"
    return InputError(Problem(f"{message}, with a row on each line and no attachments", file=name, line=line))


def too_large(name: str, limit: int) -> InputError:
    message = f"unpacks to more than {limit / 1e9:g} GB, the limit; keep only the columns needed, or save it as CSV"
    return InputError(Problem(message, file=name))


def damaged(name: str, what: str, error: Exception) -> InputError:
    message = f"cannot be read as {what} ({str(error)[:100]}); if it is damaged or has a password, "
    return InputError(Problem(message + "save the table again as a plain file", file=name))


def check_lines(name: str, content: bytes, breaks: bytes = b"\n\r") -> None:
    """Refuse text that runs beyond the limit without one of the `breaks`, before any work is spent on it."""
    at = 0
    while (end := at + MOST_LINE_BYTES) < len(content):
        found = next((found for mark in breaks if (found := content.rfind(mark, at, end)) >= 0), None)
        if found is None:
            raise too_long(name, content.count(b"\n", 0, at) + 1 if b"\n" in breaks else None)
        at = found + 1
