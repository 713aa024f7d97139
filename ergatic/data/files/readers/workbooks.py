"""Workbooks: xlsx, xlsb, xls and ods."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain, repeat

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from ergatic.data.files import raw
from ergatic.data.files.raw import RawFile
from ergatic.data.files.readers.grids import Grid, Merge
from ergatic.data.files.readers.outlines import Outline, outline

_FAULTS = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ValueError,
    OverflowError,
    RuntimeError,
    OSError,
    EOFError,
    LookupError,
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(file: RawFile) -> Iterator[tuple[str, Grid]]:
    """Each sheet's name for messages, and its rows from the very first."""
    try:
        outlines = chain(outline(file), repeat(Outline()))
        with CalamineWorkbook.from_filelike(io.BytesIO(file.content)) as book:
            for i, (about, shape) in enumerate(zip(book.sheets_metadata, outlines, strict=False)):
                sheet = book.get_sheet_by_index(i)
                rows: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
                for (row, column), shown in shape.errors.items():
                    rows += ([] for _ in range(len(rows), row + 1))
                    rows[row] += [""] * (column + 1 - len(rows[row]))
                    rows[row][column] = shown
                merges = [Merge(column, first, last) for (first, column), (last, _) in sheet.merged_cell_ranges or ()]
                name = f"{file.name} [{about.name}]" if len(book.sheet_names) > 1 else file.name
                yield name, Grid(about.name, rows, merges or shape.merges, about.visible != SheetVisibleEnum.Visible)
    except _FAULTS as error:
        raise raw.damaged(file.name, "a workbook", error) from None
