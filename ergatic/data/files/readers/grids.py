"""From rows of cells, as a workbook or a web page has them, to a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from ergatic.data.cells.arrays import as_cells, filled_rows
from ergatic.data.files import raw
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.top import TOP_ROWS, find_header


class Merge(NamedTuple):
    """A cell that reaches down over other rows. All three count from 0."""

    column: int
    first: int
    last: int


@dataclass
class Grid:
    title: str
    rows: list[list[object]]
    merges: list[Merge] = field(default_factory=list)
    hidden: bool = False
    lines: Sequence[int] = ()
    """The line that each row is on, unless that is its number."""


def as_sheet(name: str, grid: Grid, layout: Layout) -> Sheet | None:
    """None if it is blank."""
    rows = grid.rows
    lines = np.array(grid.lines, np.int64) if grid.lines else np.arange(1, len(rows) + 1)
    if max(map(len, rows), default=0) > raw.MOST_COLUMNS:
        raise raw.too_many_columns(name, None)
    filled = (i for i, row in enumerate(rows) if any(not isinstance(cell, str) or cell.strip() for cell in row))
    if not (top := list(islice(filled, TOP_ROWS))):
        return None
    header = find_header(layout, [[as_text(cell)[:1000] for cell in rows[i]] for i in top])
    start, width = top[header.last] + 1, len(header.match.header)
    body = [row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in rows[start:]]
    columns = [[row[i] for row in body] for i in range(width)]
    own = filled_rows((as_cells(_texts(values)) for values in columns), len(body))
    sheet = Sheet(name, header.match, {}, lines[start:][own], title=grid.title, hidden=grid.hidden)
    sheet.header_lines = tuple(int(lines[i]) for i in top[header.first : header.last + 1])
    for column, first, last in grid.merges:
        if column < width and start <= first < len(rows):
            below = range(*np.searchsorted(own, [first - start + 1, last - start + 1]))
            sheet.merged.setdefault(column, []).extend(below)
            for row in below:
                columns[column][own[row]] = columns[column][first - start]
    for i, values in enumerate(columns):
        cells = as_cells(_texts(values))
        sheet.cells[i] = cells if len(own) == len(cells) else cells.take(own)
        if float in set(map(type, values)):
            sheet.typed.add(i)
    return sheet


def as_text(cell: object) -> str:
    """A typed cell as text that has one reading only."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, timedelta):
        seconds = abs(cell).total_seconds()
        return f"{'-' * (cell < timedelta())}{seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:06.3f}"
    return "" if cell is None else str(cell)


def _texts(values: Sequence[object]) -> list[str]:
    if {date, datetime} <= set(map(type, values)):  # A time that falls on midnight comes back as a bare date.
        values = [f"{value} 00:00" if type(value) is date else value for value in values]
    return [value if type(value) is str else as_text(value) for value in values]
