"""CSV and its dialects.

Whole rows on one line go through pyarrow. The others go through the `csv` module, and so does all of a file with a
stray quote: it is slower, but lets that quote spoil one row only.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ergatic.data.cells.arrays import Cells, as_cells, filled_rows, joined
from ergatic.data.files import fetching
from ergatic.data.files.decoding import to_utf8
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import TOP_ROWS, Layout
from ergatic.errors import InputError, Notice, Problem, listed

_SEPARATORS = ",;\t|"
_BATCH = 100_000

Record = tuple[int, int, list[str]]
"""The number of lines before a row, the number up to its end, and its cells."""


def read_delimited(file: fetching.RawFile, layout: Layout, encoding: str | None, notices: list[Notice]) -> list[Sheet]:
    content = _utf8(file, encoding, notices)
    found = [(separator, records, *layout.find([r[2] for r in records])) for separator, records in _tops(content)]
    if not found:
        return []
    separator, records, index, match = max(found, key=lambda option: option[3].merit)
    before, skip, _ = records[index]
    if match.missing:
        raise layout.lacking(match, file.name, before + 1)
    if content.count(b"\n") - skip > fetching.MOST_ROWS:
        raise fetching.too_many_rows(file.name)
    start = sum(map(len, islice(io.BytesIO(content), skip)))
    sheet = Sheet(file.name, match, {}, np.zeros(0, np.int64), separator)
    if not _read_fast(sheet, content, start, skip, notices):
        lines = content[start:].decode().split("\n")
        _gather(sheet, ((skip + a + 1, lines[a:b], row) for a, b, row in _records(lines, separator)), notices)
    return [sheet]


def top_rows(file: fetching.RawFile, encoding: str | None) -> list[list[str]]:
    """The first rows of a file whose columns are not known yet, split at the separator that they share most."""
    tops = [[record[2] for record in records] for _, records in _tops(_utf8(file, encoding, []))]
    return max(tops, key=lambda rows: np.percentile([len(row) for row in rows], 40), default=[])


def _utf8(file: fetching.RawFile, encoding: str | None, notices: list[Notice]) -> bytes:
    content = to_utf8(file.name, file.content, encoding, notices).rstrip(b"\x1a\0")
    if re.match(rb"\s*(<(\?xml|!doctype|html|table)|%PDF|\[\s*\{|\{\s*\")", content[:200], re.IGNORECASE):
        message = "is a web page, XML, JSON or PDF, not a table; save it as CSV, xlsx, ods or Parquet"
        raise InputError(Problem(message, file=file.name))
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        # Where line feeds end the lines, a lone return is not a line: an editor would not count it.
        lone = b"\n" if content.count(b"\r") > 2 * content.count(b"\n") + 1 or b"\n" not in content else b" "
        content = re.sub(rb"\r+\n", b"\n", content).replace(b"\r", lone)
    return content


def _tops(content: bytes) -> Iterator[tuple[str, list[Record]]]:
    """The first rows that are not blank, as each possible separator splits them."""
    lines = [line.decode().removesuffix("\n") for line in islice(io.BytesIO(content), 10 * TOP_ROWS)]
    declared = re.fullmatch(r'"?sep=([^"\r])"?[,;\t]*\r?', lines[0], re.IGNORECASE) if lines else None
    separators = declared[1] if declared else _SEPARATORS
    for separator in [s for s in separators if any(s in line for line in lines[:TOP_ROWS])] + [*separators[-1:]]:
        rows = (r for r in _records(lines, separator, 1 if declared else 0) if "".join(r[2]).strip())
        if records := list(islice(rows, TOP_ROWS)):
            yield separator, records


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


def _read_fast(sheet: Sheet, content: bytes, start: int, skip: int, notices: list[Notice]) -> bool:
    """Fill the sheet through pyarrow, unless there is doubt about where its rows begin. Says whether it did."""
    if not sheet.separator.isascii() or content.find(f'{sheet.separator} "'.encode(), start, start + 100_000) >= 0:
        return False
    ragged: dict[int, int] = {}

    def note(row: Any) -> str:
        ragged[row.number - 1] = row.text.count("\n")
        return "skip" if len(ragged) < 1000 + row.number // 4 else "error"

    names = [str(i) for i in range(len(sheet.match.header))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=sheet.separator, ignore_empty_lines=False, newlines_in_values=True, invalid_row_handler=note
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return False
    heights = np.ones(table.num_rows + len(ragged), np.int64)
    if max(ragged, default=0) >= len(heights):
        return False
    whole = np.delete(np.arange(len(heights)), list(ragged))
    heights[list(ragged)] += np.array(list(ragged.values()), np.int64)
    lines = content.count(b"\n", start) + (not content.endswith(b"\n"))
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
        sheet.cells[i] = joined([cells, *table.column(i).chunks])
        if len(sheet.lines) or len(rows) < table.num_rows:
            sheet.cells[i] = sheet.cells[i].take(picks)
    sheet.overfull = np.flatnonzero(np.isin(order, sheet.overfull)).tolist()
    sheet.lines = numbers[order]
    return True


def _gather(sheet: Sheet, records: Iterable[tuple[int, list[str], list[str]]], notices: list[Notice]) -> None:
    """Fill the sheet from rows of any length, each with the number of its first line and the lines that it spans."""
    width = len(sheet.match.header)
    needed = max(sheet.match.positions) + 1
    parts: dict[int, list[Cells]] = {i: [] for i in sheet.match.positions}
    batch: dict[int, list[str]] = {i: [] for i in parts}
    numbers: list[int] = []
    short, swallowing = [], []
    for line, block, row in records:
        if not (row and (row[0].strip() or "".join(row).strip())):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            sheet.overfull.append(len(numbers))
        elif len(row) < needed:
            short.append(line)
            row += [""] * (needed - len(row))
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
    if short:
        message = f"{sheet.name} has rows with fewer cells than its header (line {listed(short)})"
        notices.append(Notice("data", f"{message}. Their last cells were taken as blank."))
    if swallowing:
        message = f"{sheet.name}: quotes make one row of lines {listed(swallowing)}, though each looks like a whole row"
        notices.append(Notice("data", f"{message}. If they are, remove the stray quotes.", serious=True))
