"""Which sheets of a file hold the table: not those without its columns, nor hidden ones, nor summaries of the rest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout
from ergatic.data.layouts.words import sense
from ergatic.errors import Notice, listed
from ergatic.models.spec import Array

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

    def pass_over(what: str, out: list[Sheet], remedy: str) -> None:
        if out and any(len(sheet.lines) for sheet in kept if sheet not in out):
            kept[:] = [sheet for sheet in kept if sheet not in out]
            serious = not all(_adds_nothing(sheet, kept) for sheet in out)
            message = f"{what} were passed over: {listed(sheet.name for sheet in out)}."
            notices.append(
                Notice("data", f"{message} If their rows should count, {remedy}." if serious else message, serious)
            )

    if len(kept) > 1:
        pass_over("Hidden sheets", [sheet for sheet in kept if sheet.hidden], "unhide them")
        pass_over("Summary sheets", _summaries(kept), "put them in a file of their own")
        main = max([sheet for sheet in kept if not _is_guessed(sheet)] or kept, key=lambda sheet: len(sheet.lines))
        unlike = [sheet for sheet in kept if _is_guessed(sheet) and _needed(sheet) != _needed(main)]
        pass_over("Sheets whose columns could only be guessed", unlike, f"give them the headers of {main.name}")
    return kept


def _summaries(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Counts beside the failures that they count, sheets named as summaries, and a year beside its months."""
    logs = [sheet for sheet in sheets if "start" in sheet.match.places]
    filled = [sheet for sheet in sheets if len(sheet.lines)]
    sums = {sheet: _sums([sheet]) for sheet in filled}
    total, sizes = sum(sums.values()), sorted(len(sheet.lines) for sheet in filled)

    def is_summary(sheet: Sheet) -> bool:
        if logs and _is_counts(sheet):
            return not all(map(_is_guessed, logs)) or _adds_nothing(sheet, logs)
        if len(filled) < 2:
            return False
        if _is_named(sheet) and len(sheet.lines) <= sizes[-2]:  # The longest may be the log, under such a name.
            return True
        if len(filled) == 2 and not _is_named(sheet):
            return False
        if 2 * len(sheet.lines) == sum(sizes) and _rows([sheet]) == _rows([s for s in filled if s is not sheet]):
            return True
        return _same(sums[sheet], total - sums[sheet])

    return list(filter(is_summary, filled))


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


def _sums(sheets: Sequence[Sheet]) -> Array:
    def total(sheet: Sheet, name: str) -> float:
        place = sheet.match.places.get(name)
        return float(np.nansum(parse_numbers(sheet.data(place[0])).values)) if place else 0.0

    return np.array([sum(total(sheet, name) for sheet in sheets) for name in _SUMMED])


def _same(own: Array, theirs: Array) -> bool:
    """A summary may have a row of totals of its own, which doubles its sums."""
    return bool(own.any()) and any(np.allclose(own, times * theirs, rtol=1e-6) for times in (1, 2))


def _adds_nothing(sheet: Sheet, others: Sequence[Sheet]) -> bool:
    if _is_counts(sheet) and not any(map(_is_counts, others)):
        return _same(_sums([sheet])[:1], np.array([sum(len(other.lines) - len(other.ignored) for other in others)]))
    return _same(_sums([sheet]), _sums(others)) or _rows([sheet]) <= _rows(others)
