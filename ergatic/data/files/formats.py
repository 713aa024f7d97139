"""From a table's files to its sheets, with their columns found.

A file's format is told by its content, since a name often misleads.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ergatic.data.cells.arrays import as_cells, joined, matching
from ergatic.data.cells.names import name_key
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.files import furniture, raw
from ergatic.data.files.packed import SUFFIXES, unpack
from ergatic.data.files.raw import RawFile
from ergatic.data.files.readers import delimited, documents, parquet, workbooks
from ergatic.data.files.readers.decoding import to_utf8
from ergatic.data.files.readers.grids import Grid, as_sheet
from ergatic.data.files.selection import select
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.guessing import guess
from ergatic.data.layouts.headers import Layout, Suggestion, header_key
from ergatic.data.layouts.signs import fit
from ergatic.data.layouts.words import sense
from ergatic.errors import InputError, Notice, Problem, listed

__all__ = ["SUFFIXES", "open_sheets", "preview", "read_sheets"]


def read_sheets(
    files: Sequence[RawFile], layout: Layout, encoding: str | None, notices: list[Notice]
) -> list[list[Sheet]]:
    """The sheets of each file that hold the table. The files in an archive count as so many files."""
    found: list[list[Sheet]] = []
    problems: list[Problem] = []
    empty = []
    for file, parts in zip(files, open_sheets(files, layout, encoding, notices), strict=True):
        try:
            kept = select([sheet for part in parts for sheet in part], layout, notices)
        except InputError as error:
            problems += error.problems
            continue
        for sheet in kept:
            furniture.settle(sheet, notices)
            _apply_units(sheet)
            notices += [*_other_units(sheet, layout), *_unsure(sheet, layout)]
        found += [[sheet for sheet in part if sheet in kept] for part in parts]
        empty += [] if any(len(sheet.lines) for sheet in kept) else [file.name]
    if problems:
        raise InputError(*problems)
    if 0 < len(empty) < len(files):
        notices.append(Notice("data", f"{layout.kind}: no rows in {listed(empty)}. Check the export.", serious=True))
    sheets = [sheet for part in found for sheet in part]
    _withdraw_guesses(sheets)
    notices += _suggestions(sheets, layout)
    return found


def open_sheets(
    files: Sequence[RawFile], layout: Layout, encoding: str | None, notices: list[Notice]
) -> list[list[list[Sheet]]]:
    """Every sheet, whether or not it has the columns: by file, and by part of a file that is an archive."""
    opened: list[list[list[Sheet]]] = []
    problems: list[Problem] = []
    alike: dict[tuple[str, ...], list[Sheet]] = {}
    rows = 0
    for file in files:
        try:
            opened.append([_sheets(part, layout, encoding, notices) for part in unpack(file, notices)])
        except InputError as error:
            problems += error.problems
            continue
        except MemoryError:
            raise InputError(Problem("is too large for this machine's memory; export less", file=file.name)) from None
        for sheet in (sheet for part in opened[-1] for sheet in part):
            alike.setdefault(tuple(map(header_key, sheet.match.header)), []).append(sheet)
            if (rows := rows + len(sheet.lines)) > raw.MOST_ROWS:
                raise raw.too_many_rows(f"the {layout.kind} table")
    if problems:
        raise InputError(*problems)
    # Exports with the same header are read alike, so each guess is made once, from all of them.
    for sheets in alike.values():
        shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
        match = guess(layout, shown[0].match, list(zip(*map(furniture.evidence, shown), strict=True)))
        for sheet in sheets:
            sheet.match = match
    return opened


def preview(file: RawFile, layout: Layout, encoding: str | None) -> dict[str, list[str]]:
    """Every header of a file, wanted or not, with the first values below it."""
    sheets = [sheet for part in open_sheets([file], layout, encoding, [])[0] for sheet in part]
    if not sheets:
        return {}
    sheet = max(sheets, key=lambda sheet: (not sheet.match.missing, not sheet.hidden, len(sheet.lines)))
    return {h.strip(): sheet.data(i)[:200].to_pylist() for i, h in enumerate(sheet.match.header) if h.strip()}


def _sheets(file: RawFile, layout: Layout, encoding: str | None, notices: list[Notice]) -> list[Sheet]:
    sheets = []
    for sheet in _read(file, layout, encoding, notices):
        for cells in sheet.cells.values():
            if (
                cells.nbytes > raw.MOST_LINE_BYTES
                and (sizes := pc.binary_length(cells).to_numpy()).max() > raw.MOST_LINE_BYTES
            ):
                raise raw.too_long(sheet.name, int(sheet.lines[sizes.argmax()]))
        whole = _split(sheet, layout, notices)
        furniture.clear(whole)
        sheets.append(_from_square(whole, layout, notices) if layout.kind == "messages" else whole)
    return sheets


def _read(file: RawFile, layout: Layout, encoding: str | None, notices: list[Notice]) -> list[Sheet]:
    name, content = file.name, file.content
    if workbooks.is_workbook(content):
        return _as_sheets(workbooks.read_workbook(file), layout)
    if parquet.is_parquet(content):
        return parquet.read_parquet(file, layout)
    if content.startswith(b"%PDF"):
        raise InputError(Problem("is a PDF, not a table; save the table as CSV, xlsx, ods or Parquet", file=name))
    if not (kind := documents.kind_of(content)):
        raw.check_lines(name, content)
        return delimited.read_delimited(name, to_utf8(name, content, encoding, notices), layout, notices)
    documents.check_size(name, content)
    content = documents.pages_of(content) if kind == "mime" else content
    text = to_utf8(name, content, encoding or documents.declared_encoding(content), notices).decode()
    if kind == "json":
        found = documents.read_json(name, text, layout)
        return _as_sheets([(name, found)], layout) if isinstance(found, Grid) else [found] if found.cells else []
    grids = documents.read_markup(name, text)
    return _as_sheets(((f"{name} [{grid.title}]" if len(grids) > 1 else name, grid) for grid in grids), layout)


def _as_sheets(grids: Iterable[tuple[str, Grid]], layout: Layout) -> list[Sheet]:
    return [sheet for name, grid in grids if (sheet := as_sheet(name, grid, layout))]


def _split(sheet: Sheet, layout: Layout, notices: list[Notice]) -> Sheet:
    """A spreadsheet that was given the wrong separator keeps each whole line in its first column."""
    titles = [cell for cell in sheet.match.header if cell.strip()]
    if not sheet.match.missing or titles != [*sheet.match.header[:1]] or not sheet.header_line or not len(sheet.lines):
        return sheet
    if 2 * matching(sheet.cells[0][:200], r"[,;\t|]").sum() <= min(len(sheet.lines), 200):
        return sheet
    lines = [""] * int(sheet.lines[-1])
    lines[sheet.header_line - 1] = titles[0]
    for line, *cells in zip(sheet.lines.tolist(), *(cells.to_pylist() for cells in sheet.cells.values()), strict=True):
        lines[line - 1] = (sheet.separator or " ").join(filter(None, cells)).replace("\n", " ")
    (split,) = delimited.read_delimited(sheet.name, "\n".join(lines).encode(), layout, notices)
    split.title, split.hidden = sheet.title, sheet.hidden
    return split


def _from_square(sheet: Sheet, layout: Layout, notices: list[Notice]) -> Sheet:
    """Messages laid out as a square: a row for each one sent, a column for each one received, and counts between."""
    header = sheet.match.header
    if not sheet.match.missing or layout.headers or len(header) < 3:
        return sheet
    labels = sheet.data(0).to_pylist()
    rows = [i for i, label in enumerate(labels) if not _is_total(label)]
    columns = [i for i, h in enumerate(header) if i and h.strip() and not _is_total(h) and "%" not in h]
    shared = {name_key(labels[i]) for i in rows} & {name_key(header[i]) for i in columns}
    if 2 * len(shared) <= len(rows) or len(shared) < 2:
        return sheet
    figures = np.nan_to_num([parse_numbers(sheet.data(i).take(rows)).values for i in columns])
    if len(columns) > 2 and np.array_equal(figures[-1], figures[:-1].sum(axis=0)):  # Margins, whatever their label.
        columns, figures = columns[:-1], figures[:-1]
    if len(rows) > 2 and np.array_equal(figures[:, -1], figures[:, :-1].sum(axis=1)):
        rows = rows[:-1]
    counts = joined([sheet.data(i).take(rows) for i in columns])
    counts = pc.replace_substring_regex(counts, r"^\s*[-–—.]?\s*$", "0")
    corner = [word & {"sent", "received"} for word in sense(header[0]).words if word & {"sent", "received"}]
    names = ["received", "sent", "count"] if corner[:1] == [{"received"}] else ["sent", "received", "count"]
    order = np.arange(len(counts)).reshape(len(columns), len(rows)).T.ravel()
    cells = as_cells(labels[i] for i in rows for _ in columns), as_cells([header[i] for i in columns] * len(rows))
    lines = np.repeat(np.delete(sheet.lines, sheet.ignored)[rows], len(columns))
    message = f"{sheet.name} was read as a square of counts, with a row for each message {names[0]}."
    if left := [h.strip() for i, h in enumerate(header) if i and h.strip() and i not in columns]:
        message += f" Passed over as sums or shares: {listed(left)}."
    notices.append(Notice("data", message))
    square = Sheet(
        sheet.name, layout.match(names), dict(enumerate([*cells, counts.take(order)])), lines, sheet.separator
    )
    square.title, square.hidden = sheet.title, sheet.hidden
    return square


def _is_total(label: str) -> bool:
    return sense(label).has("total") and sense(label).only("total grand")


def _apply_units(sheet: Sheet) -> None:
    """A length of repair under a header such as "Downtime (days)" gets that unit in each cell."""
    for name in ("duration_hours", "duration_minutes"):
        for i in sheet.match.places.get(name, ()):
            units = sense(sheet.match.header[i]).meanings & {"seconds", "minutes", "hours", "days"}
            if units in ({"seconds"}, {"days"}):
                sheet.cells[i] = pc.replace_substring_regex(sheet.cells[i], r"^([^\pL:]*\d)\s*$", rf"\1 {min(units)}")
            elif re.search(r"(?i)\bhh?[.,]mm\b", sheet.match.header[i]):  # 1.30, which a spreadsheet holds as 1.3
                padded = pc.replace_substring_regex(sheet.cells[i], r"^\s*(\d+[.,]\d)\s*$", r"\10")
                sheet.cells[i] = pc.replace_substring_regex(padded, r"^\s*(\d+)[.,](\d\d)\s*$", r"\1:\2:00")


def _other_units(sheet: Sheet, layout: Layout) -> Iterator[Notice]:
    """A header that was mapped by hand may name another unit than its column has."""
    for column in sheet.match.form:
        if column.name in layout.headers and column.holds == "number" and column.unit != "measure":
            place = sheet.match.places[column.name][0]
            said = sense(header := sheet.match.header[place].strip())
            units = said.meanings & {"seconds", "minutes", "hours", "days"}
            timed = column.unit in ("hours", "minutes") and bool(units) and column.unit not in units
            if (timed or said.has("multiple")) and not matching(sheet.cells[place][:200], r"\d ?\pL|:").any():
                message = f"{header[:60]} of {sheet.name} seems to be in another unit than {column.name}"
                remedy = "Its figures were taken as they stand; convert them, or map it to another column"
                yield Notice("data", f"{layout.kind}: {message}. {remedy}.", serious=True)


def _unsure(sheet: Sheet, layout: Layout) -> Iterator[Notice]:
    """A rate stands on these columns, and a word more in the header may make them something else."""
    for name in sorted(sheet.match.guessed & {"hours", "failures", "errors"}):
        header = re.sub(r"\s+", " ", sheet.match.header[sheet.match.places[name][0]]).strip()
        if sense(header).has("per") or not (found := fit(layout.kind, name, header)) or found.doubtful:
            message = f"{header[:60]} of {sheet.name} was taken for all the {name} of its row, though it says more"
            yield Notice("data", f"{layout.kind}: {message}. If that is right, give {layout.remedy(name, header)}.")


def _withdraw_guesses(sheets: Sequence[Sheet]) -> None:
    """A column guessed in one export would reject all the rows of another that lacks it."""
    matches = [sheet.match for sheet in sheets if len(sheet.lines)]
    for sheet in sheets:
        for column in sheet.match.form:
            match, name = sheet.match, column.name
            if name not in match.guessed or column.required or (column.blank and name != "date"):
                continue
            having = [other for other in matches if name in other.places]
            if len(having) < len(matches) and all(name in other.guessed for other in having):
                hint = Suggestion(match.header[match.places[name][0]].strip(), "another export has none like it", False)
                places = {key: place for key, place in match.places.items() if key != name}
                sheet.match = replace(
                    match, places=places, guessed=match.guessed - {name}, suggested={**match.suggested, name: hint}
                )


def _suggestions(sheets: Sequence[Sheet], layout: Layout) -> list[Notice]:
    """One for each header that looks like a column we could use, and was not read."""
    notices: dict[tuple[str, str], Notice] = {}
    for sheet in sheets:
        for name, (header, why, serious) in sheet.match.suggested.items():
            shown = re.sub(r"\s+", " ", header)
            message = f"{layout.kind}: the column {shown[:60]} of {sheet.name} was not read{f': {why}' if why else ''}."
            if name in (column.name for column in sheet.match.form):
                message += f" If it holds the {name}, give {layout.remedy(name, shown)}."
            notices.setdefault((name, header), Notice("data", message, serious))
    return list(notices.values())
