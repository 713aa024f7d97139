"""Which sheets of a file hold the table: not those without its columns, nor hidden ones, nor summaries of the rest."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.words import sense
from ergatic.errors import Notice, listed

_SUMMED = ("failures", "errors", "hours", "count")


def select(sheets: Sequence[Sheet], layout: Layout, notices: list[Notice]) -> list[Sheet]:
    """The sheets to read. Each of the others is named in a notice."""
    kept = [sheet for sheet in sheets if not sheet.match.missing]
    lacking = [sheet for sheet in sheets if sheet.match.missing]
    if lacking and not kept:
        nearest = max(lacking, key=lambda s: (not s.hidden, bool(s.match.refusal), len(s.match.places), len(s.lines)))
        raise layout.lacking(nearest.match, nearest.name, nearest.header_line)
    if lacking:
        names = listed(f"{sheet.name} (no {sheet.match.missing[0]})" for sheet in lacking)
        near = any(len(s.match.places) > 1 and not (s.hidden or s.match.refusal or _is_named(s)) for s in lacking)
        notices.append(Notice("data", f"Sheets without the {layout.kind} columns were passed over: {names}.", near))

    def pass_over(what: str, unwanted: Callable[[Sheet], bool], remedy: str, harmless: bool = False) -> None:
        out = [sheet for sheet in kept if unwanted(sheet)]
        if out and any(len(sheet.lines) for sheet in kept if sheet not in out):
            kept[:] = [sheet for sheet in kept if sheet not in out]
            serious = not harmless and not all(_adds_nothing(sheet, kept) for sheet in out)
            message = f"{what} were passed over: {listed(sheet.name for sheet in out)}."
            notices.append(Notice("data", f"{message} {remedy}" if serious else message, serious))

    if len(kept) > 1:
        pass_over("Hidden sheets", lambda sheet: sheet.hidden, "If their rows should count, unhide them.")
        # Counts with a few rows beside a list of failures are made from it.
        pass_over("Sheets that count the failures listed on others", _is_counts, "", harmless=True)
        pass_over("Summary sheets", _is_named, "If their rows should count, rename them.")
        pass_over("Sheets that only repeat or add up the others", lambda sheet: _sums_up(sheet, kept), "")
        known = [sheet for sheet in kept if not _is_guessed(sheet)]
        main = max(known or kept, key=lambda sheet: len(sheet.lines))
        pass_over(
            "Sheets whose columns could only be guessed",
            lambda sheet: _is_guessed(sheet) and _needed(sheet) != _needed(main),
            f"If their rows should count, give them the headers of {main.name}.",
        )
    return kept


def _is_counts(sheet: Sheet) -> bool:
    return "failures" in sheet.match.places


def _is_named(sheet: Sheet) -> bool:
    return sense(sheet.title).has("summary")


def _is_guessed(sheet: Sheet) -> bool:
    return any(column.required and column.name in sheet.match.guessed for column in sheet.match.form)


def _needed(sheet: Sheet) -> list[str]:
    """The headers of the columns that the table cannot do without."""
    places = (sheet.match.places.get(column.name, ())[:1] for column in sheet.match.form if column.required)
    return [sheet.match.header[i].strip().casefold() for place in places for i in place]


def _rows(sheets: Sequence[Sheet]) -> Counter[tuple[str, ...]]:
    """The rows, by the columns that the table cannot do without."""
    found: Counter[tuple[str, ...]] = Counter()
    for sheet in sheets:
        places = (sheet.match.places.get(column.name, ()) for column in sheet.match.form if column.required)
        found.update(zip(*(sheet.data(i).to_pylist() for place in places for i in place), strict=True))
    return found


def _sums(sheets: Sequence[Sheet]) -> list[float]:
    def total(sheet: Sheet, name: str) -> float:
        place = sheet.match.places.get(name)
        return float(np.nansum(parse_numbers(sheet.data(place[0])).values)) if place else 0.0

    return [sum(total(sheet, name) for sheet in sheets) for name in _SUMMED]


def _same_sums(sheet: Sheet, others: Sequence[Sheet]) -> bool:
    """A summary may have a row of totals of its own, which doubles its sums."""
    own, theirs = np.array(_sums([sheet])), np.array(_sums(others))
    return bool(own.any()) and any(np.allclose(own, times * theirs, rtol=1e-6) for times in (1, 2))


def _adds_nothing(sheet: Sheet, others: Sequence[Sheet]) -> bool:
    return _same_sums(sheet, others) or _rows([sheet]) <= _rows(others)


def _sums_up(sheet: Sheet, sheets: Sequence[Sheet]) -> bool:
    """Whether a sheet is two or more others put together, such as a year beside its months."""
    others = [other for other in sheets if other is not sheet and len(other.lines)]
    if len(others) < 2:
        return False
    if len(sheet.lines) == sum(len(other.lines) for other in others) and _rows([sheet]) == _rows(others):
        return True
    return _same_sums(sheet, others)
