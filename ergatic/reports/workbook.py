"""report.xlsx: every table of the report, whole, as real numbers."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Final

from ergatic.formatting import number
from ergatic.reports import xlsx
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.contents import Contents
from ergatic.reports.tables.table import CellKind, ReportColumn, ReportTable

_SCIENTIFIC: Final = "0.00E+00"
_WIDEST: Final = 90


def workbook(r: ReportedPlan, contents: Contents) -> bytes:
    """The purchase list comes first, even if it is empty; a what-if has the sheet that says so before that."""
    tables = [table for name, table in contents.tables.items() if table or name == "purchases"]
    notes = ReportTable(
        "Notes", [ReportColumn("Sheet"), ReportColumn("How to read it")], [(t.name, t.note) for t in tables if t.note]
    )
    sheets = {}
    for table in [*tables, notes]:
        # A table too long for a sheet goes on in another.
        for part, start in enumerate(range(0, len(table.rows) or 1, xlsx.SHEET_ROWS), 1):
            flat = _flat(table.columns, table.rows[start : start + xlsx.SHEET_ROWS])
            sheets[table.name if part == 1 else f"{table.name[:27]} {part}"] = [_column(*one) for one in flat]
    mark = "What-if, not a published plan" if r.what_if else ""
    return xlsx.xlsx(sheets, f"{mark}: {r.plan['name']}" if mark else r.plan["name"], r.created, mark)


def _column(column: ReportColumn, title: str, values: list[Any]) -> xlsx.SheetColumn:
    longest = 14 if column.numeric else max((len(str(v)) for v in values[:2000] if v is not None), default=0)
    width = max(longest, len(title) / 3 + 3, 9) + 3
    if column.numeric:
        cell = partial(_number, column.kind)
    else:
        cell = partial(_text, column, xlsx.PROSE if width > _WIDEST else xlsx.TEXT)
    return xlsx.SheetColumn(title, min(width, _WIDEST), column.numeric, values, cell)


def _text(column: ReportColumn, style: str, value: object) -> xlsx.Cell:
    return column.worded(value), style


def _number(kind: CellKind, value: float | str) -> xlsx.Cell:
    if isinstance(value, str):
        return value, xlsx.TEXT
    return (value, _digits(kind, value)) if math.isfinite(value) else (number(value), xlsx.TEXT)


def _flat(
    columns: Sequence[ReportColumn], rows: Sequence[Sequence[Any]]
) -> Iterator[tuple[ReportColumn, str, list[Any]]]:
    """Each column of the sheet with its header and values."""
    for i, column in enumerate(columns):
        title = f"{column.group}: {column.title}" if column.group else column.title
        unit = f" ({column.unit})" if column.unit else ""
        unwanted = column.optional and all(row[i] is None for row in rows)
        if unwanted or not column.in_workbook:
            continue
        if column.interval:
            for end, word in enumerate(("from", "to")):
                yield column, f"{title}, {word}{unit}", [row[i] and row[i][end] for row in rows]
        else:
            yield column, title + unit, [row[i] for row in rows]


def _digits(kind: CellKind, value: float) -> str:
    """A number format that shows only zero as zero, and only one as one."""
    size = abs(value)
    if 0 < size < 1e-3:
        return _SCIENTIFIC
    if 0.99 < value < 1 and kind in ("share", "bar", "probability"):
        places = min(2 - math.floor(math.log10(1 - value)), 15)
        return "0." + "0" * places if kind == "probability" else "0." + "0" * (places - 2) + "%"
    if kind in ("share", "bar"):
        return "0.0%"
    if size >= 100 or value == int(value):
        return "0" if kind == "year" else "#,##0"
    return "0." + "0" * (2 - math.floor(math.log10(size)))
