"""Tables kept as documents: JSON and JSON Lines, web pages, and Excel's XML. Programs often name the last two .xls."""

import email
import json
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Literal
from xml.etree import ElementTree

import numpy as np

from ergatic.data.cells.arrays import as_cells, filled_rows
from ergatic.data.files import raw
from ergatic.data.files.readers.grids import Grid, Merge, as_text
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.words import sense
from ergatic.errors import InputError, Problem

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_VALUES = 20_000_000
_WRAPPERS = ("attributes", "properties", "fields", "data", "record", "row", "node", "_source", "ticket")


def kind_of(content: bytes) -> Literal["json", "markup", "mime", ""]:
    head = content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb'\[\s*[\[{]\s*["\[}]|\[\s*\]\s*$|\{\s*"', head):
        return "json"
    if re.match(
        rb"<(\?xml|!doctype|!--|html|head|body|meta|style|div|table|h\d|p>|(\w+:)?workbook)", head, re.IGNORECASE
    ):
        return "markup"
    return "mime" if head.startswith(b"MIME-Version:") else ""


def check_size(name: str, content: bytes) -> None:
    if len(content) > raw.MOST_DOCUMENT_BYTES or content.count(b",") + content.count(b"<") // 2 > _MOST_VALUES:
        limit = f"{raw.MOST_DOCUMENT_BYTES / 1e6:g} MB or {_MOST_VALUES:,} values, the limit for JSON, HTML and XML"
        raise InputError(Problem(f"holds more than {limit}; save it as CSV or Parquet", file=name))
    raw.check_lines(name, content, b',"<')


def declared_encoding(content: bytes) -> str | None:
    found = re.search(rb"""(?:charset|encoding)=["']?([\w-]+)""", content[:2000], re.IGNORECASE)
    try:
        return found[1].decode() if found and content.decode(found[1].decode()) else None
    except (LookupError, ValueError):
        return None


def pages_of(content: bytes) -> bytes:
    """The pages of a web archive, which is how Excel and SAP save a workbook as one web page."""
    parts = (part for part in email.message_from_bytes(content).walk() if part.get_content_type() == "text/html")
    return b"".join(page for part in parts if isinstance(page := part.get_payload(decode=True), bytes))


def read_json(name: str, text: str, layout: Layout) -> Sheet | Grid:
    """A record's line is its number, counted from 1."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [_json_line(name, i, line) for i, line in enumerate(text.split("\n"), 1)]
        records = _records(document, layout)
        if any(isinstance(page, list) and page and isinstance(page[0], dict) for page in records):
            records = [record for page in records for record in (page if isinstance(page, list) else [page])]
        if any(isinstance(record, list) for record in records):
            return Grid("", [[_scalar(cell) for cell in row] if isinstance(row, list) else [] for row in records])
        flat = [dict(_flattened(record, "")) for record in records]
    except json.JSONDecodeError as error:
        raise InputError(
            Problem(f"is not whole JSON ({error.msg}); export it again", file=name, line=error.lineno)
        ) from None
    except (RecursionError, ValueError) as error:
        raise raw.damaged(name, "JSON", error) from None
    keys = list(dict.fromkeys(key for record in flat for key in record))
    if len(keys) > raw.MOST_COLUMNS or len(keys) * len(flat) > raw.MOST_CELLS:
        raise raw.too_many_columns(name, None)
    columns = [[record.get(key) for record in flat] for key in keys]
    cells = [as_cells(map(as_text, values)) for values in columns]
    rows = filled_rows(cells, len(flat))
    # A nested key goes by its last name, unless another has the same, or it is the id of something else.
    ends = [key if _is_others_id(key) else key.rpartition(".")[2] for key in keys]
    header = [end if ends.count(end) == 1 else key for key, end in zip(keys, ends, strict=True)]
    typed = {i for i, values in enumerate(columns) if float in set(map(type, values))}
    return Sheet(
        name, layout.match(header), {i: c.take(rows) for i, c in enumerate(cells)}, np.asarray(rows + 1), typed=typed
    )


def _is_others_id(key: str) -> bool:
    """As asset.id is. Taken for the failure's own, it would make one failure of all that an asset had."""
    *owners, last = key.split(".")
    if not owners or last.casefold() != "id":
        return False
    return not (owners[-1].casefold() in _WRAPPERS or sense(owners[-1]).has("failure"))


def _json_line(name: str, number: int, line: str) -> object:
    try:
        return json.loads(line) if line.strip() else {}
    except json.JSONDecodeError as error:
        raise InputError(Problem(f"is not whole JSON ({error.msg}); export it again", file=name, line=number)) from None


def _records(document: object, layout: Layout) -> list[object]:
    """The list of records, wherever a service has wrapped it, or the columns of a data frame turned into rows."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    values = list(document.values())
    names, rows = document.get("columns"), document.get("data", document.get("rows"))
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if values and all(isinstance(v, dict) and v and all(map(str.isdigit, v)) for v in values):
        return [{key: column.get(row) for key, column in document.items()} for row in values[0]]
    if values and all(isinstance(v, list) and v and not isinstance(v[0], dict | list) for v in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    inner = {
        key: _records(v, layout)
        for key, v in document.items()
        if isinstance(v, dict) or (isinstance(v, list) and not _scalar(v[:1] and v[0]))
    }
    lone = [key for key, found in inner.items() if found == [document[key]]]
    if len(lone) < len(inner):  # Beside a list, a lone mapping is about the export, such as its start and end.
        inner = {key: found for key, found in inner.items() if key not in lone}
    elif not inner or (len(inner) < len(document) and not layout.match(list(document)).missing):
        return [document]
    # Records may be kept under their ids, or in a list for each site or year. The key is then one more column.
    fields = {
        key: frozenset(name for one in found[:20] for name, _ in _flattened(one, "")) for key, found in inner.items()
    }
    whole = {
        names: not layout.match([name.rpartition(".")[2] for name in names]).missing for names in {*fields.values()}
    }
    main = max(inner, key=lambda key: (whole[fields[key]], len(inner[key])))
    alike = [
        key
        for key, names in fields.items()
        if 2 * len(names & fields[main]) >= max(len(names), len(fields[main]), 1)
        and whole[names] == whole[fields[main]]
    ]
    if len(alike) < 2:
        return inner[main]
    return [{"key": key} | record for key in alike for record in inner[key] if isinstance(record, dict)]


def _flattened(record: object, prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield str(_scalar(f"{prefix}{key}")), _scalar(value)


def _scalar(value: object) -> object:
    if isinstance(value, str) and not value.isascii():
        return value.encode(errors="replace").decode()  # JSON can spell half of a character.
    return "" if value is None or isinstance(value, dict) else value


def read_markup(name: str, text: str) -> list[Grid]:
    if _SPREADSHEET[1:-1] in text[:5000] and re.search(r"<(\w+:)?Workbook", text[:5000]):
        try:
            if "<!ENTITY" in text:
                raise ValueError("it declares entities")
            book = ElementTree.fromstring(re.sub(r"^\s*<\?xml .*?\?>", "", text))
            return [_worksheet(name, sheet) for sheet in book.iter(f"{_SPREADSHEET}Worksheet")]
        except (ElementTree.ParseError, ValueError) as error:
            raise raw.damaged(name, "a workbook", error) from None
    page = _Page(name)
    page.feed(text)
    if not (grids := [table.grid for table in page.tables if table.grid.rows]):
        message = "is a web page or XML with no table in it; save the table as CSV, xlsx, ods or Parquet"
        raise InputError(Problem(message, file=name))
    return grids


def _worksheet(name: str, sheet: ElementTree.Element) -> Grid:
    def number(element: ElementTree.Element, key: str, otherwise: int) -> int:
        return max(int(element.get(f"{_SPREADSHEET}{key}", element.get(key, otherwise))), otherwise)

    hidden = "Hidden" in (sheet.findtext(".//{*}Visible") or "")
    grid = Grid(sheet.get(f"{_SPREADSHEET}Name", ""), [], hidden=hidden)
    widest = 1
    for row in sheet.iter(f"{_SPREADSHEET}Row"):
        at = number(row, "Index", len(grid.rows) + 1) - 1
        cells: list[object] = []
        for cell in row.iter(f"{_SPREADSHEET}Cell"):
            column, across = number(cell, "Index", len(cells) + 1) - 1, number(cell, "MergeAcross", 0)
            if (widest := max(widest, column + across + 1)) > raw.MOST_COLUMNS:
                raise raw.too_many_columns(name, at + 1)
            data = cell.find(f"{_SPREADSHEET}Data")
            text = "" if data is None else "".join(data.itertext())
            is_number = data is not None and text and "Number" in data.attrib.values()
            cells += [*[""] * (column - len(cells)), float(text) if is_number else text, *[""] * across]
            if down := number(cell, "MergeDown", 0):
                grid.merges.append(Merge(column, at, at + down))
        if (at + 1) * widest > raw.MOST_CELLS or at > raw.MOST_ROWS:
            raise raw.too_many_cells(name)
        grid.rows += [*[[]] * (at - len(grid.rows)), cells]
    return grid


class _PageTable:
    """One table of a web page, as far as it has been read."""

    def __init__(self, title: str) -> None:
        self.lines: list[int] = []
        self.grid = Grid(title, [], lines=self.lines)
        self.covered: dict[int, int] = {}
        """For each column, the last row that a cell from above reaches."""
        self.text: list[str] | None = None
        self.column = self.size = 0

    def end_cell(self) -> None:
        if self.text is not None:
            self.grid.rows[-1][self.column] = " ".join("".join(self.text).split())
        self.text = None

    def start_cell(self, across: int, down: int) -> None:
        cells, row = self.grid.rows[-1], len(self.grid.rows) - 1
        self.size -= len(cells)
        while self.covered.get(len(cells), -1) >= row:
            cells.append("")
        self.column, self.text = len(cells), []
        cells += [""] * across
        self.size += len(cells)
        if down > 1:
            self.covered |= dict.fromkeys(range(self.column, len(cells)), row + down - 1)
            self.grid.merges.append(Merge(self.column, row, row + down - 1))


class _Page(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.tables: list[_PageTable] = []
        self.open: list[_PageTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_PageTable(f"table {len(self.tables) + 1}"))
            self.open.append(self.tables[-1])
        elif self.open and tag in ("tr", "td", "th"):
            table = self.open[-1]
            table.end_cell()
            if tag == "tr" or not table.lines:
                table.grid.rows.append([])
                table.lines.append(self.getpos()[0])
            if tag != "tr":
                spans = {key: int(value) for key, value in attrs if value and re.fullmatch("[1-9][0-9]{0,3}", value)}
                table.start_cell(spans.get("colspan", 1), spans.get("rowspan", 1))
                if table.size > raw.MOST_CELLS:
                    raise raw.too_many_cells(self.name)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("table", "tr", "td", "th"):
            (self.open.pop() if tag == "table" else self.open[-1]).end_cell()

    def handle_data(self, data: str) -> None:
        if len(data) > raw.MOST_LINE_BYTES:
            raise raw.too_long(self.name, self.getpos()[0])
        if self.open and (text := self.open[-1].text) is not None and not self.cdata_elem:
            text.append(data)
