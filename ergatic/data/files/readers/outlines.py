"""What calamine does not tell of a workbook: how far each sheet reaches, and which of its cells are errors.

The reach must be known before a sheet is read, since all of it is then held in memory.
"""

import html
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from ergatic.data.files import raw
from ergatic.data.files.raw import RawFile
from ergatic.data.files.readers.grids import Merge

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The records of the two binary formats, as [MS-XLS] and [MS-XLSB] number them.
_XLS_SHEET, _XLS_END, _XLS_FORMULA, _XLS_ERROR, _XLS_NUMBERS = 0x85, 0x0A, 0x06, 0x205, 0xBD
_XLS_CELLS = {_XLS_FORMULA, _XLS_ERROR, _XLS_NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_XLSB_ROW, _XLSB_CELLS, _XLSB_ERRORS, _XLSB_SHEET, _XLSB_MERGE = 0, range(2, 12), (3, 11), 156, 176


@dataclass
class Outline:
    rows: int = 0
    columns: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column, from 0."""
    merges: list[Merge] = field(default_factory=list)
    """Only for the formats in which calamine finds none."""

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)


def outline(file: RawFile) -> list[Outline]:
    """Each sheet's, in the workbook's order. A workbook beyond the limits is refused."""
    if file.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > raw.MOST_UNPACKED_BYTES:
                raise raw.too_large(file.name, raw.MOST_UNPACKED_BYTES)
            for item in archive.infolist():
                if item.filename.endswith(".xml") and item.file_size > raw.MOST_LINE_BYTES:
                    with archive.open(item) as part:
                        raw.check_lines(file.name, part.read(3 * raw.MOST_LINE_BYTES), b"<")
            if "content.xml" in archive.namelist():
                outlines = _ods(archive.read("content.xml"))
            else:
                outlines = [(_xlsb if binary else _xlsx)(part) for binary, part in _sheet_parts(archive)]
    elif len(file.content) > raw.MOST_UNPACKED_BYTES:
        raise raw.too_large(file.name, raw.MOST_UNPACKED_BYTES)
    else:
        outlines = list(_xls(file.content))
    if any(sheet.rows * sheet.columns > raw.MOST_CELLS for sheet in outlines):
        raise raw.too_many_cells(file.name)
    # Calamine opens all the sheets of these two formats at once.
    at_once = not file.content.startswith(b"PK") or b"opendocument" in file.content[:100]
    if at_once and sum(sheet.rows * sheet.columns for sheet in outlines) > raw.MOST_CELLS:
        raise raw.too_many_cells(file.name)
    return outlines


def _attribute(tag: bytes, name: bytes) -> str:
    found = re.search(rb"[\s:]%b\s*=\s*[\"']([^\"']*)" % name, tag)
    return html.unescape(found[1].decode(errors="replace")) if found else ""


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[bool, bytes]]:
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    binary = "xl/workbook.bin" in names
    suffix = "bin" if binary else "xml"
    book, links = (
        archive.read(names[f"xl/{part}"]) for part in (f"workbook.{suffix}", f"_rels/workbook.{suffix}.rels")
    )
    tags = re.findall(rb"<(?:\w+:)?Relationship\s[^>]*", links)
    targets = {_attribute(tag, b"Id"): _attribute(tag, b"Target") for tag in tags}
    if binary:
        records = (book[at:end] for kind, at, end in _xlsb_records(book) if kind == _XLSB_SHEET)
        ids = [record[12 : 12 + 2 * record[8]].decode("utf-16-le") for record in records]
    else:
        ids = [_attribute(tag, b"id") for tag in re.findall(rb"<(?:\w+:)?sheet\s[^>]*", book)]
    for link in ids:
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/").lower()
        name = names.get(path) or names.get(path.removeprefix("xl/"))
        yield binary, archive.read(name) if name else b""


def _xlsx(part: bytes) -> Outline:
    sheet = Outline()
    if stated := re.search(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"', part[:4096]):
        sheet.reach(*_place(*stated.groups()))
    last = re.match(rb'[^>]*?\br="(\d+)"', part[(at := part.rfind(b"row ")) : at + 200])
    wider = re.search(rb' r="[A-Z]{%d}' % (2 if sheet.columns <= 26 else 3), part)
    if not stated or wider or (last and int(last[1]) > sheet.rows) or sheet.rows * sheet.columns > raw.MOST_CELLS:
        # The stated size may be wrong, and counts cells that are only formatted. So look at those that hold something.
        sheet = Outline()
        for cell in re.finditer(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>', part):
            sheet.reach(*_place(*cell.groups()))
    for mark in re.finditer(rb' t="e"', part):
        error = part[part.rfind(b"<", 0, mark.start()) : mark.end() + 10_000]
        if place := re.match(rb'[^>]*?\br="([A-Z]+)(\d+)"', error):
            value = re.search(rb"v>(#[^<]{1,20})<", error)
            sheet.errors[_place(*place.groups())] = value[1].decode(errors="replace") if value else "#VALUE!"
    return sheet


def _place(letters: bytes, digits: bytes) -> tuple[int, int]:
    return int(digits) - 1, sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1])) - 1


def _ods(content: bytes) -> list[Outline]:
    sheets: list[Outline] = []
    row = column = height = 0
    for tag in re.finditer(rb"<table:(?:covered-)?table(-row|-cell|)([ />][^<]*)(?:<text:p>(#[^<]{1,20})<)?", content):
        count = int(_attribute(tag[2], rb"number-\w+-repeated") or 1) if b"-repeated" in tag[2] else 1
        if not tag[1]:
            sheets.append(Outline())
            row = height = 0
        elif tag[1] == b"-row":
            row, column, height = row + height, 0, count
        elif sheets:
            if b"value-type" in tag[2]:
                sheets[-1].reach(row + height - 1, column + count - 1)
            if b'value-type="error"' in tag[2]:
                places = ((row, i) for i in range(column, column + min(count, raw.MOST_COLUMNS)))
                sheets[-1].errors |= dict.fromkeys(places, (tag[3] or b"#VALUE!").decode(errors="replace"))
            if b"rows-spanned" in tag[2]:
                sheets[-1].merges.append(Merge(column, row, row + int(_attribute(tag[2], b"number-rows-spanned")) - 1))
            column += count
    return sheets


def _xlsb_records(part: bytes) -> Iterator[tuple[int, int, int]]:
    """The kind of each record, and where its data starts and ends."""
    at = 0
    while at < len(part):
        numbers = []
        for _ in range(2):
            value = shift = 0
            while part[at] & 0x80 and shift < 21:
                value, shift, at = value | (part[at] & 0x7F) << shift, shift + 7, at + 1
            numbers.append(value | part[at] << shift)
            at += 1
        yield numbers[0], at, (at := at + numbers[1])


def _xlsb(part: bytes) -> Outline:
    sheet, row = Outline(), 0
    for kind, at, _ in _xlsb_records(part):
        if kind == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", part, at)
        elif kind in _XLSB_CELLS:
            (column,) = struct.unpack_from("<I", part, at)
            sheet.reach(row, column)
            if kind in _XLSB_ERRORS:
                sheet.errors[row, column] = _ERRORS.get(part[at + 8], "#VALUE!")
        elif kind == _XLSB_MERGE:
            first, last, column = struct.unpack_from("<III", part, at)
            sheet.merges.append(Merge(column, first, last))
    return sheet


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """The same, up to the end of the workbook's own part or of a sheet."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _XLS_END:
            return
        yield kind, at + 4, (at := at + 4 + size)


def _xls(content: bytes) -> Iterator[Outline]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as container:
        name = next((name for name in ("Workbook", "Book") if container.exists(name)), None)
        stream = container.openstream(name).read() if name else b""
    for start in [at for kind, at, _ in _xls_records(stream, 0) if kind == _XLS_SHEET]:
        sheet = Outline()
        for kind, at, end in _xls_records(stream, struct.unpack_from("<I", stream, start)[0]):
            if kind in _XLS_CELLS:
                row, column = struct.unpack_from("<HH", stream, at)
                sheet.reach(row, struct.unpack_from("<H", stream, end - 2)[0] if kind == _XLS_NUMBERS else column)
                if kind == _XLS_ERROR and stream[at + 7]:
                    sheet.errors[row, column] = _ERRORS.get(stream[at + 6], "#VALUE!")
                elif kind == _XLS_FORMULA and stream[at + 6] == 2 and stream[at + 12 : at + 14] == b"\xff\xff":
                    sheet.errors[row, column] = _ERRORS.get(stream[at + 8], "#VALUE!")
        yield sheet
