"""CSV and its dialects.

Whole rows on one line go through pyarrow. The others go through the `csv` module, and so does all of a file with a
stray quote: it is slower, but lets that quote spoil one row only.
"""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ergatic.data.cells.arrays import Cells, as_cells, filled_rows, joined
from ergatic.data.files import raw
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.top import TOP_ROWS, find_header
from ergatic.errors import Notice, listed

_SEPARATORS = ",;\t|"
_BATCH = 100_000
_HEAD_BYTES = 500_000

Record = tuple[int, int, list[str]]
"""The number of lines before a row, the number up to its end, and its cells."""


def read_delimited(name: str, content: bytes, layout: Layout, notices: list[Notice]) -> list[Sheet]:
    """`content` is UTF-8."""
    content = _with_separators(_without_padding(_with_line_feeds(content.rstrip(b"\x1a\0"))))
    found = []
    for separator, records in _tops(name, content):
        found.append((separator, records, header := find_header(layout, [record[2] for record in records])))
        if not header.match.missing and len(header.match.places) > 1:
            break
    if not found:
        return []
    separator, records, header = max(found, key=lambda option: option[2].merit)
    skip = records[header.last][1]
    count = content.count(b"\n") + (not content.endswith(b"\n")) - skip
    if count > raw.MOST_ROWS:
        raise raw.too_many_rows(name)
    start = sum(map(len, islice(io.BytesIO(content), skip)))
    sheet = Sheet(name, header.match, {}, np.zeros(0, np.int64), separator)
    sheet.header_lines = tuple(record[0] + 1 for record in records[header.first : header.last + 1])
    if not _read_fast(sheet, content, start, skip, count, notices):
        _check_quotes(name, content, separator)
        lines = content[start:].decode().split("\n")
        _gather(sheet, ((skip + a + 1, lines[a:b], row) for a, b, row in _records(lines, separator)), notices)
    return [sheet]


def _with_line_feeds(content: bytes) -> bytes:
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        # Where line feeds end the lines, a lone return is not a line: an editor would not count it.
        lone = b"\n" if content.count(b"\r") > 2 * content.count(b"\n") + 1 or b"\n" not in content else b" "
        content = re.sub(rb"\r+\n", b"\n", content).replace(b"\r", lone)
    return content


def _with_separators(content: bytes) -> bytes:
    """A database's console lines its columns up with spaces, and shows their widths in a rule under the header."""
    if not (rule := re.search(rb"^-{2,}( +-{2,})+ *\r?$", content[:20_000], re.MULTILINE)):
        return content
    if re.search(rb"[,;\t|]", content[content.rfind(b"\n", 0, max(rule.start() - 1, 0)) + 1 : rule.start()]):
        return content
    edges = [0, *(dashes.start() for dashes in re.finditer(rb"(?<= )-", rule[0])), None]
    lines = content.decode().replace("\t", " ").split("\n")

    def cut(line: str) -> str:
        if any(line[edge - 1 : edge].strip() for edge in edges[1:-1] if edge):  # A footer runs across the columns.
            return line
        return "\t".join(line[a:b].strip() for a, b in pairwise(edges))

    return "\n".join(map(cut, lines)).encode()


def _without_padding(content: bytes) -> bytes:
    """A spreadsheet that took a file's lines for single cells may end each with separators of its own."""
    for own, other in ((b";", b","), (b",", b";")):
        lines = [line.rstrip(b"\r") for line in content[:5000].split(b"\n")[:-1]]
        if (
            lines
            and all(line.endswith(own) for line in lines)
            and own not in (first := lines[0].rstrip(own))
            and other in first
        ):
            return re.sub(rb"%b+\r?$" % own, b"", content, flags=re.MULTILINE)
    return content


def _check_quotes(name: str, content: bytes, separator: str) -> None:
    """A cell in quotes may run over many lines, so that no one line shows how long it is."""
    at = 0
    while (end := at + raw.MOST_LINE_BYTES) < len(content) and content.find(b'"', at) >= 0:
        if (quote := content.rfind(b'"', at + 1, end)) < 0:
            quote = content.find(b'"', end)
            closes = quote >= 0 and content[quote + 1 : quote + 2] in f"{separator}\r\n".encode()
            if closes and content[at : at + 1] == b'"' and content[max(at - 1, 0) : at] in f"{separator}\n".encode():
                raise raw.too_long(name, content.count(b"\n", 0, at) + 1)
        at = quote if quote >= 0 else len(content)


def _tops(name: str, content: bytes) -> Iterator[tuple[str, list[Record]]]:
    """The first rows that are not blank, as each possible separator splits them."""
    head = content[: content.find(b"\n", _HEAD_BYTES) + 1 or None]
    lines = [line.decode().removesuffix("\n") for line in islice(io.BytesIO(head), 10 * TOP_ROWS)]
    declared = re.fullmatch(r'"?sep=([^"\r])"?[,;\t]*\r?', lines[0], re.IGNORECASE) if lines else None
    separators = declared[1] if declared else _SEPARATORS
    shown = {separator: sum(separator in line for line in lines[:TOP_ROWS]) for separator in separators}
    # The last is tried in any case, since a table of one column has none.
    for separator in sorted((s for s in shown if shown[s] or s == separators[-1]), key=lambda s: -shown[s]):
        rows = (r for r in _records(lines, separator, 1 if declared else 0) if _is_filled(r[2]))
        if records := list(islice(rows, TOP_ROWS)):
            if wide := [before for before, _, row in records if len(row) > raw.MOST_COLUMNS]:
                raise raw.too_many_columns(name, wide[0] + 1)
            yield separator, records


def _is_filled(row: list[str]) -> bool:
    """A row of too many cells counts as filled, so that it is seen."""
    return bool(row and (row[0].strip() or len(row) > raw.MOST_COLUMNS or "".join(row).strip()))


def _records(lines: Sequence[str], separator: str, at: int = 0) -> Iterator[Record]:
    while at < len(lines):
        first = at
        rest = (lines[i] + "\n" for i in range(first, len(lines)))
        reader = csv.reader(rest, delimiter=separator, strict=True, skipinitialspace=separator != " ")
        try:
            for row in reader:
                end = first + reader.line_num
                yield at, end, row
                at = end
            return
        except csv.Error:
            yield at, at + 1, _alone(lines[at].rstrip("\r"), separator)
            at += 1


def _alone(line: str, separator: str) -> list[str]:
    """A line whose quotes are not as CSV wants them."""
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    return [cell.strip().strip('"') for cell in line.split(separator)]


def _read_fast(sheet: Sheet, content: bytes, start: int, skip: int, lines: int, notices: list[Notice]) -> bool:
    """Fill the sheet through pyarrow, unless there is doubt about where its rows begin. Says whether it did."""
    if not sheet.separator.isascii() or content.find(f'{sheet.separator} "'.encode(), start, start + 100_000) >= 0:
        return False
    ragged: dict[int, int] = {}

    def note(row: Any) -> str:
        ragged[row.number - 1] = row.text.count("\n")
        return "skip" if len(ragged) < 1000 + row.number // 4 else "error"

    names = [str(i) for i in range(len(sheet.match.header))]
    body = pa.py_buffer(content)[start:]
    convert = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False)
    parse = {"delimiter": sheet.separator, "ignore_empty_lines": False, "newlines_in_values": b'"' in content}
    # Only a single thread knows the number of a row that has too few cells or too many.
    for handler in (None, note):
        with contextlib.suppress(pa.ArrowInvalid):
            read = pyarrow.csv.ReadOptions(column_names=names, use_threads=not handler and len(body) > _HEAD_BYTES)
            options = pyarrow.csv.ParseOptions(**parse, invalid_row_handler=handler)
            table = pyarrow.csv.read_csv(pa.BufferReader(body), read, options, convert)
            break
    else:
        return False
    heights = np.ones(table.num_rows + len(ragged), np.int64)
    if max(ragged, default=0) >= len(heights):
        return False
    whole = np.delete(np.arange(len(heights)), list(ragged))
    heights[list(ragged)] += np.array(list(ragged.values()), np.int64)
    if heights.sum() != lines:
        heights[whole] += sum(pc.count_substring(column, "\n").to_numpy() for column in table.columns)
    if heights.sum() != lines:
        return False
    before = np.cumsum(heights) - heights

    records: list[tuple[int, list[str], list[str]]] = []
    if len(odd := np.union1d(np.flatnonzero(heights > 1), np.array(list(ragged), np.int64))):
        breaks = np.flatnonzero(np.frombuffer(content, np.uint8, offset=start) == ord("\n")) + start
        edges = np.concatenate([[start - 1], breaks, [len(content)]])
        for first, height in zip(before[odd].tolist(), heights[odd].tolist(), strict=True):
            block = content[edges[first] + 1 : edges[first + height]].decode().split("\n")
            _, end, row = next(_records(block, sheet.separator))
            if end < height:
                return False
            records.append((skip + first + 1, block, row))
    _gather(sheet, records, notices)

    rows = filled_rows(table.columns, table.num_rows)
    rows = rows[heights[whole[rows]] == 1]
    numbers = np.concatenate([sheet.lines, before[whole[rows]] + skip + 1])
    order = np.argsort(numbers, kind="stable")
    picks = np.concatenate([np.arange(len(sheet.lines)), rows + len(sheet.lines)])[order]
    for i, cells in sheet.cells.items():
        sheet.cells[i] = joined([cells, *table.column(0).chunks])
        table = table.remove_column(0)  # So that no column is held twice.
        if len(sheet.lines) or len(rows) < table.num_rows:
            sheet.cells[i] = sheet.cells[i].take(picks)
    sheet.overfull, sheet.short = (
        np.flatnonzero(np.isin(order, old)).tolist() for old in (sheet.overfull, sheet.short)
    )
    sheet.lines = numbers[order]
    return True


def _gather(sheet: Sheet, records: Iterable[tuple[int, list[str], list[str]]], notices: list[Notice]) -> None:
    """Fill the sheet from rows of any length, each with the number of its first line and the lines that it spans."""
    width = len(sheet.match.header)
    parts: dict[int, list[Cells]] = {i: [] for i in range(width)}
    batch: dict[int, list[str]] = {i: [] for i in parts}
    numbers: list[int] = []
    swallowing = []
    for line, block, row in records:
        if not _is_filled(row):
            continue
        if len(row) > raw.MOST_COLUMNS:
            raise raw.too_many_columns(sheet.name, line)
        if len(row) > width and "".join(row[width:]).strip():
            sheet.overfull.append(len(numbers))
        elif len(row) < width:
            sheet.short.append(len(numbers))
            row += [""] * (width - len(row))
        if len(block) > 1 and all(text.count(sheet.separator) >= width - 1 for text in block if text.strip()):
            swallowing.append(f"{line} to {line + len(block) - 1}")
        numbers.append(line)
        for i, texts in batch.items():
            texts.append(row[i])
        if len(numbers) % _BATCH == 0:
            for i, texts in batch.items():
                parts[i].append(as_cells(texts))
                texts.clear()
    sheet.cells = {i: joined([*parts[i], as_cells(batch[i])]) for i in parts}
    sheet.lines = np.array(numbers, np.int64)
    if swallowing:
        message = f"{sheet.name}: quotes make one row of lines {listed(swallowing)}, though each looks like a whole row"
        notices.append(Notice("data", f"{message}. If they are, remove the stray quotes.", serious=True))
