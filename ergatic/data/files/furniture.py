"""Rows that are not data by their shape: repeated headers, dashed rules, column numbers and footers."""

import re

import numpy as np
import pyarrow.compute as pc

from ergatic.data.cells.arrays import Cells, Integers, as_cells, as_mask, matching
from ergatic.data.cells.dates import Form
from ergatic.data.cells.times import parse_times
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import header_key
from ergatic.data.layouts.words import sense, spellings, words_of
from ergatic.errors import InputError, Notice, Problem, listed

_RULE = r"[\s:|+=_*~`─━═┼┬┴├┤┌┐└┘-]*"
_STROKES = r"[=_*~`─━═-]{3}"
_LAST_ROWS = 12
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def clear(sheet: Sheet) -> None:
    """Drop the rules and the repeats of the header, and mark the rest as ignored."""
    if not len(sheet.lines):
        return
    for i, cells in sheet.cells.items():  # Exports write ="007" so that a spreadsheet keeps the text as it is.
        if pc.any(pc.starts_with(cells[:200], '="')).as_py():
            sheet.cells[i] = pc.replace_substring_regex(cells, r'^="([^"]*)"$', r"\1")
    sparse = np.flatnonzero(_filled(sheet) <= min(3, len(sheet.cells) - 1))
    dropped = {*_rules(sheet), *_repeated_headers(sheet)}
    sheet.ignored = sorted({*_column_numbers(sheet, dropped), *_footers(sheet, sparse, dropped)} - dropped)
    sheet.overfull = sorted({*sheet.overfull} - {*sheet.ignored})
    sheet.drop(sorted(dropped))


def settle(sheet: Sheet, notices: list[Notice]) -> None:
    """What can be done only once the columns are known, and the word of what was done."""
    places = sheet.match.places
    read = {i for place in places.values() for i in place}
    if sheet.merged:
        # A row that has nothing of its own, in any column that is read, only goes on with the remarks of the one above.
        own = np.zeros(len(sheet.lines), bool)
        for i in read:
            own |= matching(sheet.cells[i], r"\S") & ~np.isin(np.arange(len(own)), sheet.merged.get(i, []))
        sheet.ignored += sorted({row for i in read for row in sheet.merged.get(i, []) if not own[row]})
        for i in {places[name][0] for name in ("failures", "errors", "count") if name in places} & {*sheet.merged}:
            again = np.isin(np.arange(len(own)), sheet.merged[i])  # One count over several rows is not each row's.
            # Where a blank count would be one unit more, the row must not pass.
            one = any(column.name == "count" and column.blank for column in sheet.match.form)
            sheet.cells[i] = pc.if_else(again, as_cells(["merged with the row above" * one])[0], sheet.cells[i])
        if "failures" in places and (i := places.get("hours", (-1,))[0]) in sheet.merged:
            # Nor are one unit's hours, beside a row for each kind of its faults.
            again = np.isin(np.arange(len(own)), sheet.merged[i])
            for names in (sheet.cells[places[name][0]] for name in ("site", "equipment") if name in places):
                again[1:] &= as_mask(pc.equal(names[1:], names[:-1]))
            sheet.cells[i] = pc.if_else(again, as_cells(["0"])[0], sheet.cells[i])
    if len(sheet.header_lines) > 1:
        notices.append(Notice("data", f"{sheet.name}: lines {listed(sheet.header_lines)} were read as one header."))
    if sheet.ignored:
        message = f"{sheet.name} has rows that are not data, such as column numbers or a footer, which were ignored"
        notices.append(Notice("data", f"{message} (line {listed(sheet.lines[sheet.ignored].tolist())})."))
    short = np.setdiff1d(sheet.short, sheet.ignored).astype(np.int64)
    if read and len(short := short[matching(sheet.cells[max(read)].take(short), "^$")]):
        message = f"{sheet.name} has rows with fewer cells than its header (line {listed(sheet.lines[short].tolist())})"
        notices.append(Notice("data", f"{message}. Their last cells were taken as blank."))


def evidence(sheet: Sheet) -> list[Cells]:
    """The columns to guess from. A row that may be a total is left out, since its blanks say nothing of the others."""
    total = rf"(?i)(^|\PL)({'|'.join(spellings('total') + spellings('subtotal'))})(\PL|$)"
    gaps = np.flatnonzero(_filled(sheet) < len(sheet.cells))
    labelled = [gaps[matching(sheet.cells[i].take(gaps), total)] for i in range(min(3, len(sheet.cells)))]
    if not len(out := np.concatenate([np.array(sheet.ignored, np.int64), *labelled])):
        return list(sheet.cells.values())
    kept = np.delete(np.arange(len(sheet.lines)), out)
    return [cells.take(kept) for cells in sheet.cells.values()]


def _filled(sheet: Sheet) -> Integers:
    """How many cells of each row have any text."""
    return np.asarray(sum((pc.binary_length(cells).to_numpy() > 0).astype(np.int16) for cells in sheet.cells.values()))


def _rules(sheet: Sheet) -> list[int]:
    first = next((i for i, cell in enumerate(sheet.match.header) if cell.strip()), 0)
    found = np.logical_or.reduce([matching(sheet.cells[i], f"^{_RULE}{_STROKES}|^ *:?--:? *$") for i in {0, first}])
    rows = ((row, "".join(sheet.row(row))) for row in np.flatnonzero(found).tolist())
    return [row for row, text in rows if re.fullmatch(_RULE, text) and re.search(_STROKES, text)]


def _repeated_headers(sheet: Sheet) -> list[int]:
    """Exports that were pasted together repeat their header. If its order changes, the rows below would be misread."""
    header = sheet.match.header
    wanted = sorted({i for place in sheet.match.places.values() for i in place})
    if sheet.match.missing:
        wanted = [i for i, cell in enumerate(header) if cell.strip()][:4]
    words = [
        cell for cell in (header if len(wanted) > 1 else [header[i] for i in wanted]) if any(map(str.isalpha, cell))
    ]
    titles = as_cells([*words, *(cell.strip() for cell in words)])
    # Such a row has a title in all of these columns but one, and so in one of the first two.
    rows = np.flatnonzero(np.logical_or.reduce([as_mask(pc.is_in(sheet.cells[i], titles)) for i in wanted[:2]]))
    titled = sum(as_mask(pc.is_in(sheet.cells[i].take(rows), titles)).astype(np.int8) for i in wanted)
    repeats = []
    for row in rows[titled >= max(len(wanted) - 1, min(len(wanted), 2))].tolist() if wanted else ():
        if all(header_key(sheet.cells[i][row].as_py()) == header_key(header[i]) for i in wanted):
            repeats.append(row)
        elif not sheet.match.missing:
            message = "a second header, with other columns or in another order; put each export in a file of its own"
            raise InputError(Problem(message, file=sheet.name, line=int(sheet.lines[row])))
    return repeats


def _column_numbers(sheet: Sheet, dropped: set[int]) -> list[int]:
    """Printed forms number their columns under the header, and again on each page."""
    first = next(row for row in range(len(sheet.lines) + 1) if row not in dropped)
    if first == len(sheet.lines):
        return []
    cells = {i: cell.strip("()[].- ") for i, cell in enumerate(sheet.row(first)) if cell}
    if not any(cells.values()):  # A row of units, in which nothing has one.
        return [first]
    numbers = {i: cell for i, cell in cells.items() if cell not in ("А", "Б", "В")}
    counted = list(numbers.values()) == [str(i + 1) for i in range(len(numbers))]
    if len(cells) < 2 or not numbers or not (counted or _are_labels(sheet, first, numbers)):
        return []
    # 1, 2, 3 may be a row of data, unless it has a number where all the others have a name, a date or a far
    # greater number.
    others = [sheet.cells[i][first + 1 : first + 21] for i in numbers]
    odd = any(len(part) and 2 * matching(part, r"^\s*[\d.,]{0,7}\s*$").sum() < len(part) for part in others)
    odd |= len(others) > 2 and any(
        len(part) > 1 and matching(part, r"^\s*[1-9][\d., ]{3}").all() for part in others[1:]
    )
    if counted and not odd and len(numbers) < 5 and len(numbers) == len(cells):
        return []
    same = np.logical_and.reduce([as_mask(pc.equal(sheet.cells[i], sheet.cells[i][first])) for i in cells])
    return list(np.flatnonzero(same).tolist())


def _are_labels(sheet: Sheet, row: int, cells: dict[int, str]) -> bool:
    """Columns may also be numbered with gaps, as "col. 1", or by letter. Some column must hold other things below."""
    texts = list(cells.values())
    if len(texts) < max(3, len(sheet.cells) - 1):
        return False
    below = [part for i in cells if len(part := sheet.cells[i][row + 1 : row + 21])]
    if texts in (list("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(texts)]), _ROMAN[: len(texts)]):
        return any(matching(part, r"^\s*\d").all() for part in below)
    found = [re.fullmatch(r"([^\W\d]+[. ]*|)(\d\d?)(?:[.,]0)?", text) for text in texts]
    if not all(found) or len({one[1] for one in found if one}) > 1:
        return False
    numbers = [int(one[2]) for one in found if one]
    rising = numbers[0] <= 2 and set(np.diff(numbers).tolist()) <= {1, 2} and np.ptp(numbers) < 1.3 * len(texts) - 0.9
    return rising and any(matching(part, r"^\s*\PN*\pL\PN*$|\d[./-]\d+[./-]\d").all() for part in below)


def _footers(sheet: Sheet, sparse: Integers, dropped: set[int]) -> list[int]:
    """Lines such as "(4 rows)", "Page 2 of 3" or "Printed: 1 May", and a note or a signature below the table."""
    count, header = len(sheet.lines), sheet.match.header
    titled = [i for i, cell in enumerate(header) if cell.strip()]
    # Only a row with next to nothing in it can be one. The last rows are looked at in any case.
    lone = np.zeros(len(sparse), np.int16)
    for cells in sheet.cells.values():
        lone += matching(cells.take(sparse), r"\S")
    wordy = np.logical_or.reduce([matching(sheet.cells[i].take(sparse), r"\pL.*[\s:]|\s\pL") for i in {0, *titled[:1]}])
    found, below = [], True
    last = range(count - 1, max(count - 1 - _LAST_ROWS, -1), -1)
    for row in dict.fromkeys([*last, *sparse[wordy & (lone == 1)][:10_000].tolist()]):
        if row in dropped:
            continue
        cells = {i: cell for i, cell in enumerate(sheet.row(row)) if cell}
        below = below and row in last
        if cells and (
            cells.keys().isdisjoint(titled)
            or _is_footer(sheet, cells, below)
            or (below and _counts_rows(sheet, cells, row - sum(i < row for i in dropped)))
        ):
            found.append(row)
        else:
            below = False
    return found


def _counts_rows(sheet: Sheet, cells: dict[int, str], above: int) -> bool:
    """Such as "Number of faults: 4" below four rows, in a table whose rows have dates."""
    dated = any(column.required and column.holds == "time" for column in sheet.match.form)
    found = re.fullmatch(r"(\D+?)[\s:=-]+(\d+)", " ".join(cells.values()))
    return bool(
        dated and found and len(cells) < 3 and int(found[2][:12]) == above and sense(found[1]).any_of("total count")
    )


def _is_footer(sheet: Sheet, cells: dict[int, str], below: bool) -> bool:
    """Its words could be a name, as in Page Street, so they are never enough where the row could be data."""
    position, text = next(iter(cells.items()))
    said, words = sense(text), words_of(text)
    if not words or len(cells) > (3 if below else 1) or said.has("total"):
        return False
    if said.has("rows") and len(words) < 6 and re.fullmatch(r"\W*\d+ \D.*|.*: *\d+", " ".join(cells.values())):
        return len(cells) == 1 or text.endswith(":")
    if len(cells) > 1:
        found = said.has("footer") and (text.endswith(":") or (len(words) > 1 and said.only("footer date time")))
    elif below and any(column.required and column.holds != "name" for column in sheet.match.form):
        undated = parse_times(as_cells([text])).form[0] == Form.UNREADABLE
        found = undated and (said.has("footer") or (len(words) >= 3 and len(sheet.cells) > 1))
    else:
        return said.has("footer") and bool(re.search(r":|\d\D+\d", text))
    # A name that other rows have too is the start of a row that was cut short.
    return bool(found and as_mask(pc.equal(sheet.cells[position], text)).sum() <= 1)
