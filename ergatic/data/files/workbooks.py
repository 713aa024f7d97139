"""Workbooks (xlsx, xls, ods) and Parquet files. Their typed cells become text that has one reading only."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any, Final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineError, CalamineWorkbook

from ergatic.data.cells.arrays import Cells, as_cells, as_mask, filled_rows
from ergatic.data.files import fetching
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import TOP_ROWS, Layout, Match
from ergatic.errors import InputError, Notice, Problem, listed

MOST_UNPACKED_BYTES: Final = 10**9
MOST_CELLS: Final = 50_000_000
"""In the rectangle from A1 to a sheet's last used cell, all of which is held in memory."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and not content[4:5].isalnum()


def read_workbook(file: fetching.RawFile, layout: Layout, notices: list[Notice]) -> list[Sheet]:
    """Every sheet that has the columns."""
    sheets: list[Sheet] = []
    others: list[tuple[Match, str, int]] = []
    for name, rows in _grids(file):
        if not (top := _top(rows)):
            continue
        index, match = layout.find(list(top.values()))
        line = list(top)[index] + 1
        if match.missing:
            others.append((match, name, line))
            continue
        numbers = [i for i in range(line, len(rows)) if any(_is_filled(cell) for cell in rows[i])]
        sheet = Sheet(name, match, {}, np.array(numbers, np.int64) + 1)
        for position in match.positions:
            values = [rows[i][position] for i in numbers]
            types = set(map(type, values))
            if {date, datetime} <= types:  # A time that falls on midnight comes back as a bare date.
                values = [f"{value} 00:00" if type(value) is date else value for value in values]
            if float in types:
                sheet.typed.add(position)
            sheet.cells[position] = as_cells(map(_text, values))
        sheets.append(sheet)
    if others and not sheets:
        raise layout.lacking(*max(others, key=lambda other: other[0].merit))
    if others:
        names = listed(f"{name} (no {match.missing[0]})" for match, name, _ in others)
        near = any(len(match.places) > 1 for match, _, _ in others)
        notices.append(Notice("data", f"Sheets without the {layout.kind} columns were passed over: {names}.", near))
    return sheets


def read_parquet(file: fetching.RawFile, layout: Layout) -> list[Sheet]:
    """A row's line is its number, counted from 1."""
    import pyarrow.parquet

    try:
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        match = layout.match(source.schema_arrow.names)
        if match.missing:
            raise layout.lacking(match, file.name, None)
        about = source.metadata
        if about.num_rows > fetching.MOST_ROWS:
            raise fetching.too_many_rows(file.name)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > fetching.MOST_BYTES:
            raise _too_large(file.name, fetching.MOST_BYTES)
        table = source.read()
        table.validate(full=True)
        rows = filled_rows((_column_text(column.combine_chunks()) for column in table.columns), table.num_rows)
        cells = {i: _column_text(table.column(i).combine_chunks()).take(rows) for i in match.positions}
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(file.name, "Parquet file", error) from None
    typed = {i for i in match.positions if not pa.types.is_string(table.schema.types[i])}
    return [Sheet(file.name, match, cells, rows + 1, typed=typed)]


def top_rows(file: fetching.RawFile) -> list[list[str]]:
    """The first rows of a file whose columns are not known yet; of a workbook, those of its longest sheet."""
    if is_workbook(file.content):
        return list(_top(max((rows for _, rows in _grids(file)), key=len, default=[])).values())
    import pyarrow.parquet

    try:
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        batches = islice(source.iter_batches(TOP_ROWS), 1)
        columns = [_column_text(column).to_pylist() for batch in batches for column in batch.columns]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(file.name, "Parquet file", error) from None
    return [source.schema_arrow.names, *map(list, zip(*columns, strict=True))]


def _grids(file: fetching.RawFile) -> Iterator[tuple[str, list[list[Any]]]]:
    """Each sheet's name for messages, and its rows from the very first."""
    try:
        if file.content.startswith(b"PK"):
            _check_size(file)
        with CalamineWorkbook.from_filelike(io.BytesIO(file.content)) as book:
            names = book.sheet_names
            for i, name in enumerate(names):
                label = f"{file.name} [{name}]" if len(names) > 1 else file.name
                yield label, book.get_sheet_by_index(i).to_python(skip_empty_area=False)
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        OverflowError,
        RuntimeError,
        OSError,
        EOFError,
    ) as error:
        raise _damaged(file.name, "workbook", error) from None


def _check_size(file: fetching.RawFile) -> None:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise _too_large(file.name, MOST_UNPACKED_BYTES)
        if any(area > MOST_CELLS for name in archive.namelist() for area in _areas(archive, name)):
            message = f"a sheet spans more than {MOST_CELLS:,} cells, the limit; delete stray cells far from the table"
            raise InputError(Problem(f"{message}, or save it as CSV", file=file.name))


def _areas(archive: zipfile.ZipFile, name: str) -> Iterator[int]:
    """How many cells the sheets in one part of the archive span."""
    if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
        with archive.open(name) as part:
            stated = re.findall(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
        if not stated or _area(stated) > MOST_CELLS:
            # The stated size counts cells that are only formatted, so look at those that hold something.
            used = re.finditer(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>', archive.read(name))
            yield _area(found.groups() for found in used)
    elif name == "content.xml":
        rows = columns = width = 0
        for tag in re.finditer(rb"<table:(?:covered-)?table(-row|-cell|)([ />][^<]*)", archive.read(name)):
            repeated = re.search(rb'-repeated="(\d+)"', tag[2])
            count = int(repeated[1]) if repeated else 1
            if not tag[1]:
                rows = width = 0
            elif tag[1] == b"-row":
                rows, columns = rows + count, 0
            else:
                columns += count
                if b"value-type" in tag[2]:
                    width = max(width, columns)
                    yield rows * width


def _area(references: Any) -> int:
    """The cells from A1 to the furthest row and column among (letters, digits) pairs."""
    rows, columns = 0, set()
    for letters, digits in references:
        rows = max(rows, int(digits))
        columns.add(letters)
    return rows * max((sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in columns), default=0)


def _top(rows: list[list[Any]]) -> dict[int, list[str]]:
    filled = ((i, row) for i, row in enumerate(rows) if any(map(_is_filled, row)))
    return {i: [_text(cell) for cell in row] for i, row in islice(filled, TOP_ROWS)}


def _is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, timedelta):
        seconds = abs(cell).total_seconds()
        return f"{'-' * (cell < timedelta())}{seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:06.3f}"
    return "" if cell is None else str(cell)


def _column_text(column: Any) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        if column.type.tz:
            plain = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
            column = pc.binary_join_element_wise(plain, "Z", "")
        elif not as_mask(pc.not_equal(pc.floor_temporal(column, unit="day"), column)).any():
            column = column.cast(pa.date32())
    elif pa.types.is_duration(column.type) or pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        values = column.to_pylist()
        return as_cells(v.decode(errors="replace") if isinstance(v, bytes) else _text(v) for v in values)
    elif pa.types.is_floating(column.type):
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e18))
        digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
        column = pc.if_else(pc.is_nan(column), None, pc.coalesce(digits, column.cast(pa.string())))
    return column.cast(pa.large_string()).fill_null("")


def _too_large(name: str, limit: int) -> InputError:
    message = f"unpacks to more than {limit / 1e9:g} GB, the limit; keep only the columns needed, or save it as CSV"
    return InputError(Problem(message, file=name))


def _damaged(name: str, what: str, error: Exception) -> InputError:
    message = f"cannot be read as a {what} ({str(error)[:100]}); if it is damaged, zipped or has a password, "
    return InputError(Problem(message + "save the table again as a plain file", file=name))
