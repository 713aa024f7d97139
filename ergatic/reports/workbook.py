"""report.xlsx: every table of the report, whole, as real numbers."""

import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Final

import xlsxwriter

from ergatic.formatting import number
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.contents import Contents
from ergatic.reports.tables.table import Column, Table
from ergatic.runs.archive import StoredRun, list_runs

SHEET_ROWS: Final = 1_048_575
"""What a sheet holds below its header. A longer table goes on in another."""

_SCIENTIFIC: Final = "0.00E+00"


def write_workbook(run: StoredRun, path: Path, earlier: Sequence[StoredRun] | None = None) -> None:
    if earlier is None:
        earlier = [other for other in list_runs(run.folder.absolute().parent.parent) if other.id < run.id]
    r = ReportedPlan.of_run(run, earlier)
    path.write_bytes(workbook(r, Contents(r)))


def workbook(r: ReportedPlan, contents: Contents) -> bytes:
    """The purchase list comes first, even if it is empty; a what-if has the sheet that says so before that."""
    first, *others = contents.tables.values()
    tables = [first, *(table for table in others if table)]
    notes = Table("Notes", [Column("Sheet"), Column("How to read it")], [(t.name, t.note) for t in tables if t.note])
    buffer = io.BytesIO()  # so that a full disk is a plain OSError
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": r.plan["name"], "created": r.created.replace(tzinfo=None)})
        styles = _Styles(book)
        for table in [*tables, notes]:
            for part, start in enumerate(range(0, len(table.rows) or 1, SHEET_ROWS), 1):
                sheet = book.add_worksheet(table.name if part == 1 else f"{table.name[:27]} {part}")
                _fill(sheet, styles, table.columns, table.rows[start : start + SHEET_ROWS])
    return buffer.getvalue()


class _Styles(dict[str, Any]):
    """The workbook's cell styles, by their number format."""

    def __init__(self, book: Any) -> None:
        self.book = book
        header = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1, "bg_color": "#EEF2F5"}
        self.headers = {side: book.add_format(header | {"align": side}) for side in ("left", "right")}
        self.prose = book.add_format({"text_wrap": True, "valign": "top"})

    def __missing__(self, digits: str) -> Any:
        self[digits] = self.book.add_format({"num_format": digits, "valign": "top"})
        return self[digits]


def _fill(sheet: Any, styles: _Styles, columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> None:
    flat = list(_flat(columns, rows))
    for x, (column, title, values) in enumerate(flat):
        longest = 14 if column.numeric else max((len(str(v)) for v in values[:2000] if v is not None), default=0)
        sheet.set_column(x, x, min(max(longest, len(title) / 3 + 3, 9) + 3, 90))
        sheet.write_string(0, x, title, styles.headers["right" if column.numeric else "left"])
        text_style = styles.prose if longest > 87 else styles["@"]
        numeric = column.numeric
        for y, value in enumerate(values, 1):
            if value is None:
                continue
            if numeric and math.isfinite(value):
                sheet.write_number(y, x, value, styles[_digits(column, value)])
            else:
                _write_text(sheet, y, x, number(value) if numeric else column.worded(value), text_style)
    sheet.set_row(0, 48)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(flat) - 1)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _flat(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> Iterator[tuple[Column, str, list[Any]]]:
    """Each column of the sheet with its header and values."""
    for i, column in enumerate(columns):
        title = f"{column.group}: {column.title}" if column.group else column.title
        unit = f" ({column.unit})" if column.unit else ""
        if column.interval:
            for end, word in enumerate(("from", "to")):
                yield column, f"{title}, {word}{unit}", [row[i] and row[i][end] for row in rows]
        else:
            yield column, title + unit, [row[i] for row in rows]


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never a formula or a link. XlsxWriter would take <r>...</r> for its own markup, so that goes in pieces."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, "<", "r", text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _digits(column: Column, value: float) -> str:
    """A number format that shows only zero as zero, and only one as one."""
    size = abs(value)
    if column.kind in ("share", "bar", "probability") and 0.99 < value < 1:
        places = min(2 - math.floor(math.log10(1 - value)), 15)
        return "0." + "0" * places if column.kind == "probability" else "0." + "0" * (places - 2) + "%"
    if 0 < size < 1e-3:
        return _SCIENTIFIC
    if column.kind in ("share", "bar"):
        return "0.0%"
    if size >= 100 or value == int(value):
        return "#,##0"
    return "0." + "0" * (2 - math.floor(math.log10(size)))
