"""Columns of values as an .xlsx file.

XlsxWriter makes the workbook, its styles and each sheet down to the header. The rows below are written here, since it
takes ten times as long over each cell, and a large network has half a million.
"""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from datetime import datetime
from html import escape
from typing import Any, Final, NamedTuple

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

SHEET_ROWS: Final = 1_048_575
"""What a sheet holds below its header."""

TEXT: Final = "@"
PROSE: Final = "wrapped text"

_LONGEST_TEXT: Final = 32_767
_NOT_XML: Final = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
"""Such a character is written by its code, as _x001B_. So is the underscore of text that looks like a code."""

Cell = tuple[float | str, str]
"""A finite number with its number format, or text with `TEXT` or `PROSE`. Text is never a formula or a link."""


class SheetColumn(NamedTuple):
    header: str
    width: float
    numeric: bool
    values: Sequence[object]
    """None leaves a cell empty."""
    cell: Callable[[Any], Cell]


def xlsx(sheets: dict[str, list[SheetColumn]], title: str, created: datetime, banner: str = "") -> bytes:
    """`banner` is printed at the top of every page."""
    cells = [[_distinct_cells(column) for column in columns] for columns in sheets.values()]
    styles = sorted({style for sheet in cells for column in sheet for _, style in column.values()})
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(_frame(sheets, styles, title, created, banner)) as frame,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as book,
    ):
        parts = {entry.filename: frame.read(entry) for entry in frame.infolist()}
        for place, (columns, distinct) in enumerate(zip(sheets.values(), cells, strict=True), 1):
            name = f"xl/worksheets/sheet{place}.xml"
            parts[name] = _filled(parts[name].decode(), columns, distinct, styles).encode(errors="replace")
        for entry in frame.infolist():
            book.writestr(entry, parts[entry.filename], compresslevel=2)
    return packed.getvalue()


def _distinct_cells(column: SheetColumn) -> dict[object, Cell]:
    return {value: column.cell(value) for value in set(column.values) if value is not None}


def _frame(
    sheets: dict[str, list[SheetColumn]], styles: list[str], title: str, created: datetime, banner: str
) -> io.BytesIO:
    """The workbook with no rows. Under each header stands an empty cell in each style, from which to learn its id."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": _storable(title)[:255], "created": created.replace(tzinfo=None)})
        header = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1, "bg_color": "#EEF2F5"}
        headers = [book.add_format(header | {"align": side}) for side in ("left", "right")]
        formats = [
            book.add_format(
                {"valign": "top", "text_wrap": style == PROSE, "num_format": "" if style == PROSE else style}
            )
            for style in styles
        ]
        for name, columns in sheets.items():
            sheet = book.add_worksheet(name)
            for x, column in enumerate(columns):
                sheet.set_column(x, x, column.width)
                # XlsxWriter would take <r>...</r> for its own markup.
                text = _storable(column.header)
                sheet.write_string(0, x, text + " " * text.endswith("</r>"), headers[column.numeric])
            for x, style in enumerate(formats):
                sheet.write_blank(1, x, None, style)
            sheet.set_row(0, 48)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(columns[0].values), len(columns) - 1)
            sheet.set_landscape()
            sheet.set_paper(9)  # A4
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            sheet.set_header(banner and f"&C{banner}")
    return buffer


def _filled(frame: str, columns: list[SheetColumn], cells: list[dict[object, Cell]], styles: list[str]) -> str:
    start, end = frame.index("</row>") + len("</row>"), frame.index("</sheetData>")
    ids = dict(zip(styles, re.findall(r'<c r="\w+" s="(\d+)"', frame[start:end]), strict=True))
    numbers = list(map(str, range(2, len(columns[0].values) + 2)))
    written = [[f'<row r="{row}">' for row in numbers]]
    for x, (column, distinct) in enumerate(zip(columns, cells, strict=True)):
        letter = xl_col_to_name(x)
        rest = {value: f'" s="{ids[style]}"{_content(content)}</c>' for value, (content, style) in distinct.items()}
        pairs = zip(numbers, column.values, strict=True)
        written.append(["" if value is None else f'<c r="{letter}{row}{rest[value]}' for row, value in pairs])
    body = "".join("".join(row) + "</row>" for row in zip(*written, strict=True))
    extent = f'<dimension ref="A1:{xl_col_to_name(len(columns) - 1)}{len(numbers) + 1}"/>'
    return re.sub("<dimension [^>]*>", extent, frame[:start], count=1) + body + frame[end:]


def _content(content: float | str) -> str:
    if not isinstance(content, str):
        return f"><v>{content:.17g}</v>"
    text = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(content[:_LONGEST_TEXT], quote=False))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


def _storable(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text.encode(errors="replace").decode())
