"""Rows added to a table that a person keeps, in that file's own encoding, separator, columns and way with dates."""

import codecs
import csv
import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Final

from ergatic.config.sources import Source
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.formats import read_sheets
from ergatic.data.files.readers.decoding import to_utf8
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.kinds import FORMS
from ergatic.errors import InputError

Row = Mapping[str, object]

_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES: Final = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp866", "koi8_u")
_DAY_AND_MONTH: Final = re.compile(r"\s*(\d\d?)([./-])(\d\d?)\2\d{4}\b")


def new_file(kind: str, source: Source) -> bytes:
    """The header that the source expects. The mark at its start has a spreadsheet open it as Unicode."""
    header = [source.columns.get(column.name, column.name).split("+") for column in FORMS[kind][0]]
    names = dict.fromkeys([*(part for parts in header for part in parts), *source.only, *source.skip])
    return codecs.BOM_UTF8 + _lines([list(names)], ",", "\r\n").encode()


def appended(kind: str, file: RawFile, source: Source, rows: Sequence[Row]) -> bytes | None:
    """The file with the rows at its end and no byte of it changed; None unless it is plain text that can hold them."""
    try:
        text = to_utf8(file.name, file.content, source.encoding, []).decode()
    except InputError:
        return None
    sheets = read_sheets(
        [file], Layout(kind, source.columns, in_study=True, values=source.values), source.encoding, []
    )[0]
    if len(sheets) != 1 or not sheets[0].separator or not (encoding := _encoding(file.content, text, source)):
        return None
    ending = "\r\n" if "\r\n" in text else "\r" if "\r" in text and "\n" not in text else "\n"
    form = _date_form(sheets[0], source)
    added = _lines([_cells(sheets[0], source, row, form) for row in rows], sheets[0].separator, ending)
    try:
        return file.content + (("" if text.endswith(("\n", "\r")) else ending) + added).encode(encoding)
    except UnicodeError:
        return None


def _encoding(content: bytes, text: str, source: Source) -> str | None:
    """The one that makes this text of these bytes."""
    marked = [name for mark, name in _MARKS if content.startswith(mark)]
    for name in [*marked, "utf-8", *filter(None, [source.encoding]), *_CODE_PAGES]:
        with suppress(UnicodeError):
            if content.decode(name).lstrip("\ufeff") == text:
                return name
    return None


def _date_form(sheet: Sheet, source: Source) -> str:
    """As the file's last date is written, where the order of its day and month is certain."""
    written = [_DAY_AND_MONTH.match(cell) for cell in sheet.cells[sheet.match.places["date"][0]].to_pylist()]
    if not written or written[-1] is None:
        return "%Y-%m-%d"
    mark = written[-1][2]
    day_first = source.day_first
    if day_first is None:
        day_first = not any(int(day[3]) > 12 for day in written if day)
        if day_first and mark != "." and not any(int(day[1]) > 12 for day in written if day):
            return "%Y-%m-%d"
    return mark.join(["%d", "%m", "%Y"] if day_first or mark == "." else ["%m", "%d", "%Y"])


def _cells(sheet: Sheet, source: Source, row: Row, date_form: str) -> list[str]:
    cells = [""] * len(sheet.match.header)
    for header, values in source.only.items():
        if (position := sheet.match.position(header)) is not None:
            cells[position] = values[0]
    for column, value in row.items():
        if place := sheet.match.places.get(column):
            cells[place[0]] = value.strftime(date_form) if isinstance(value, date) else str(value)
    return cells


def _lines(rows: Sequence[Sequence[str]], separator: str, ending: str) -> str:
    out = io.StringIO()
    for row in rows:
        # A space before a name that begins like a formula keeps it text, and is not part of the name.
        cells = [f" {cell}" if cell.startswith(("=", "+", "-", "@")) else cell for cell in row]
        risky = any(re.search(r"^ |[;,\t]", cell) for cell in cells)
        csv.writer(
            out, delimiter=separator, lineterminator=ending, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
        ).writerow(cells)
    return out.getvalue()
