"""Reading a table's columns of names and numbers, and rejecting the rows where one cannot be used."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ergatic.data.cells.arrays import (
    NO_VALUE,
    Cells,
    Integers,
    Mask,
    among,
    as_cells,
    as_mask,
    distinct,
    joined,
    matching,
)
from ergatic.data.cells.names import Names, id_keys, lookalikes, parse_names, rounded_ids
from ergatic.data.cells.numbers import Numbers, parse_numbers
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.kinds import OUTCOMES, Column
from ergatic.data.layouts.words import sense
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import did_you_mean, listed
from ergatic.formatting import counted
from ergatic.models.spec import Array

_EXACT_DIGITS = 15
"""A spreadsheet keeps no more of a number."""
_MOST_HINTS = 50
_MOST_SITES = 500
_MOST_COMPARISONS = 25_000
_NAMES = ("site", "equipment", "role", "operator", "respondent", "unit", "type", "region", "level", "outcome")
"""The columns in which a dash or "none" is a blank. In any other it could be an answer."""
_PEOPLE = ("operator", "respondent")


def proper_names(column: str, known: Known | None) -> Sequence[str] | None:
    """The only names that a column may hold; None if it may hold any."""
    if column == "outcome":
        return OUTCOMES
    return {"site": known.sites, "equipment": known.equipment, "role": known.roles}.get(column) if known else None


def read_names(rows: Rows, column: Column, cells: Cells, proper: Sequence[str] | None) -> Names:
    names = parse_names(cells, proper, typed_blanks=column.name in _NAMES)
    warn_of_joined(rows, column.name, names)
    if column.name == "outcome":
        names.blank |= among(cells, NO_VALUE | {"unknown"})
    if proper is None and column.name not in _PEOPLE:
        warn_of_lookalikes(rows, column.name, names.labels)
    if proper is None and column.name == "site" and rows.kind == "failures" and len(names.labels) > 1:
        _warn_of_unknown_site(rows, names.labels)
    if not column.blank:
        reject_blank(rows, column.name, names.blank)
    if proper is not None:
        reject_unknown(rows, column.name, cells, (names.codes < 0) & ~names.blank, proper)
    return names


def _warn_of_unknown_site(rows: Rows, labels: Sequence[str]) -> None:
    for label in labels[:_MOST_SITES]:
        if sense(label).has("unknown") and sense(label).only("unknown") and rows.has("start").any():
            message = f'"{label}" was taken for a site, with hours of its own, which lowers the rate'
            rows.notice(f"{message}. If it is none, give those failures their site, or one under `values`.", True)


def warn_of_joined(rows: Rows, column: str, names: Names) -> None:
    if names.joined:
        groups = listed((" / ".join(group) for group in names.joined), 3)
        remedy = "To part them, give each spelling a name of its own under `values`"
        rows.notice(f"these spellings in {column} were taken for one name each: {groups}. {remedy}.")


def warn_of_lookalikes(rows: Rows, column: str, labels: Sequence[str]) -> None:
    if alike := lookalikes(labels):
        pairs = listed((" / ".join(group) for group in alike), 3)
        rows.notice(f"these names in {column} look alike, but were kept apart: {pairs}. `values` can join them.")


def read_ids(rows: Rows, column: str, cells: Cells, labelled: bool = False) -> Names:
    """Ids of tickets or assets. A blank, a word such as NULL, and a number that was rounded are no id."""
    if not labelled and (pc.binary_length(cells).to_numpy() <= _EXACT_DIGITS).all():
        with suppress(pa.ArrowInvalid):  # Most logs number their tickets, and numbers are far quicker to compare.
            numbers = cells.cast(pa.int64()).to_numpy()
            codes = np.arange(len(numbers)) if (np.diff(numbers) > 0).all() else pd.factorize(numbers)[0]
            return Names(codes, [], np.zeros(len(numbers), bool))
    keys = id_keys(cells)
    blank = as_mask(pc.equal(keys, ""))
    if blank.any():
        warn_of_rounded_ids(rows, column, cells)
    return as_ids(cells, keys, blank, labelled)


def read_tickets(rows: Rows, cells: Cells) -> Integers:
    """The ids of failures, or -1. A database writes 0 or -1 where there is none, and a person a word such as TBA."""
    codes = read_ids(rows, "id", cells).codes
    shared = np.flatnonzero((np.bincount(codes + 1) > 1)[codes + 1] & (codes >= 0))
    texts = cells.take(shared)
    none = matching(texts, r"^\s*(0+|-1)([.,]0+)?\s*$")
    if (words := ~matching(texts, "[1-9]")).any():
        numbered = matching(pc.unique(cells), "[1-9]")
        none |= words & (2 * numbered.sum() >= len(numbered))
    return np.where(rows.marked(shared[none]) | as_mask(pc.equal(cells, "0")), -1, codes)


def as_ids(cells: Cells, keys: Cells, blank: Mask, labelled: bool) -> Names:
    """Rows with equal keys have one id. If it is `labelled`, then as it is first spelt."""
    codes = np.full(len(blank), -1)
    codes[~blank], different = distinct(keys.filter(~blank) if blank.any() else keys)
    first = np.zeros(len(different) if labelled else 0, np.int64)
    if labelled:
        first[codes[~blank][::-1]] = np.flatnonzero(~blank)[::-1]
    return Names(codes, pc.utf8_trim_whitespace(cells.take(first)).to_pylist(), blank)


def warn_of_rounded_ids(rows: Rows, column: str, cells: Cells) -> None:
    if (rounded := rounded_ids(cells)).any():
        rows.notice(
            f"a spreadsheet has rounded the {column} of {counted(int(rounded.sum()), 'row')}, as in "
            f"{cells[int(rounded.argmax())].as_py().strip()} ({rows.places(rounded)}), so it was taken as blank. "
            "Export that column as text."
        )


def read_messages(rows: Rows, sent: Cells, received: Cells) -> dict[str, Names]:
    """Both columns, with one spelling for each message."""
    both = parse_names(joined([sent, received]), typed_blanks=False)
    halves = {"sent": slice(rows.count), "received": slice(rows.count, None)}
    for column, half in halves.items():
        reject_blank(rows, column, both.blank[half])
    return {column: Names(both.codes[half], both.labels, both.blank[half]) for column, half in halves.items()}


def reject_blank(rows: Rows, column: str, blank: Mask) -> None:
    if blank.any():
        rows.reject(blank & ~rows.has(column), column, f"its file has no column for {column}, though another has")
        rows.reject(blank, column, f"{column} is blank")


def reject_unknown(rows: Rows, column: str, cells: Cells, unknown: Mask, proper: Sequence[str]) -> None:
    if not unknown.any():
        return
    codes, texts = distinct(cells.filter(unknown))
    most = min(_MOST_HINTS, _MOST_COMPARISONS // (len(proper) + 1) + 1)
    hints = [did_you_mean(text.strip()[:80], proper) for text in texts[:most].to_pylist()]
    ends = [hint if "?" in hint else f"{hint}, or translate it under values" for hint in hints]
    reasons = np.zeros(rows.count, np.int64)
    reasons[unknown] = np.minimum(codes, len(hints))
    rows.reject(unknown, column, as_cells(f"unknown {column}{end}" for end in [*ends, ""]).take(reasons))


def reject_strangers(
    rows: Rows, names: dict[str, Names], owner: str, part: str, has: Mapping[str, Sequence[str]]
) -> None:
    """Reject the rows that give a site equipment or a role that it does not have."""
    if owner in names and part in names and has:
        allowed = np.ones((len(names[owner].labels) + 1, len(names[part].labels) + 1), bool)
        for i, label in enumerate(names[owner].labels):
            if label in has:
                allowed[i, :-1] = [name in has[label] for name in names[part].labels]
        wrong = ~allowed[names[owner].codes, names[part].codes]
        reasons = as_cells(f"in the study, {owner} {label} has no such {part}" for label in names[owner].labels)
        if wrong.any():
            rows.reject(wrong, part, reasons.take(np.maximum(names[owner].codes, 0)))


def read_numbers(rows: Rows, columns: Mapping[Column, Cells], decimal: str | None) -> dict[str, tuple[Array, Mask]]:
    """Each column's values (NaN where blank or unreadable), and which cells are blank."""
    found = {column.name: (np.full(rows.count, np.nan), np.ones(rows.count, bool)) for column in columns}
    for sheet, span in zip(rows.sheets, rows.spans, strict=True):
        parsed = {column: parse_numbers(cells[span], column.unit) for column, cells in columns.items()}
        elsewhere = {mark for numbers in parsed.values() for mark in numbers.marks}
        for column, numbers in parsed.items():
            for mark, doubtful in numbers.doubtful.items():
                is_decimal, guessed = _is_decimal(mark, sheet, column, numbers, elsewhere, decimal)
                row = span.start + int(doubtful.argmax())
                value = columns[column][row].as_py().strip()
                option = 'decimal: "." or "," (or --decimal)'
                if is_decimal is None:
                    readings = f"{value.replace(',', '.')} or {value.replace(mark, '')}"
                    raise rows.problem(row, f"{column.name} {value} could be {readings}; give the mark with {option}")
                if not is_decimal:
                    numbers.take_as_thousands(mark)
                if guessed:
                    read = (
                        f"{column.name} {value} at {rows.place(row)} was read as {numbers.values[row - span.start]:g}"
                    )
                    rows.notice(
                        f"{read}, and others like it alike. If that is wrong, give {option}.",
                        not is_decimal or mark == ".",
                    )
            found[column.name][0][span], found[column.name][1][span] = numbers.values, numbers.blank
    return found


def check_numbers(rows: Rows, column: Column, values: Array, blank: Mask, needed: Mask) -> None:
    """Reject those of the `needed` rows whose value the column cannot have."""
    if not column.blank:
        reject_blank(rows, column.name, needed & blank)
    rows.reject(needed & np.isnan(values) & ~blank, column.name, "not a number that can be read")
    if not column.signed:
        rows.reject(needed & (values < 0), column.name, f"{column.name} cannot be negative")
    if column.whole:
        rows.reject(needed & (values % 1 > 0), column.name, f"{column.name} must be a whole number")
        rows.reject(needed & (values > 1e15), column.name, f"{column.name} is too large to be true")


def _is_decimal(
    mark: str, sheet: Sheet, column: Column, numbers: Numbers, elsewhere: set[str], stated: str | None
) -> tuple[bool | None, bool]:
    """Whether the mark in a value such as 1,234 is decimal (None if nothing tells), and whether that is a guess."""
    if sheet.typed.intersection(sheet.match.places.get(column.name, ())):
        if mark == ".":
            return True, False
        # Numbers that the file held as such say nothing of how a person types them.
        return (stated == mark if stated else True if mark in numbers.marks else None), False
    if stated:
        return stated == mark, False
    if column.unit == "money" and mark not in numbers.marks:  # No price has three decimals.
        return False, True
    if len(numbers.marks) == 1:
        return mark in numbers.marks, mark not in numbers.marks
    if len(shown := numbers.marks or elsewhere) == 1:
        return mark in shown, mark not in shown
    if column.whole and (numbers.values[numbers.doubtful[mark]] % 1 > 0).any():
        return False, True
    if len(numbers.doubtful) > 1 or shown:
        return None, False
    if mark == ".":
        # Tabs are what a spreadsheet in any country writes, so they say nothing of the mark.
        return (None if sheet.separator == ";" else True), sheet.separator in ("\t", "|")
    return {";": True, ",": False}.get(sheet.separator), True
