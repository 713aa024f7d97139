"""Finding the header row among title rows, and which header holds which column."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final

from ergatic.data.layouts.kinds import FORMS, Column
from ergatic.errors import InputError, Problem, did_you_mean, listed

TOP_ROWS: Final = 200
"""How far down the header is looked for."""


def header_key(header: str) -> str:
    """What is left of a header without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


@dataclass(frozen=True)
class Match:
    """One row read as a header."""

    header: Sequence[str]
    form: tuple[Column, ...]
    places: dict[str, tuple[int, ...]]
    """For each column that was found, its position, or those of its day and its time of day."""
    missing: list[str]

    @property
    def merit(self) -> tuple[bool, int, int]:
        words = sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in self.header)
        return not self.missing, len(self.places), words

    def position(self, header: str) -> int | None:
        """Where a header that the user names stands, whatever its case, spaces and punctuation."""
        keys = {header_key(cell): i for i, cell in reversed(list(enumerate(self.header))) if cell.strip()}
        place = _named(header, self.header, keys)
        return place[0] if len(place) == 1 else None

    @property
    def positions(self) -> list[int]:
        """The positions to read. The first is always among them, since that is where a row says "Total"."""
        return sorted({0, *(i for place in self.places.values() for i in place)})


class Layout:
    """What a table must and may have, with the user's own headers and extra columns."""

    def __init__(
        self,
        kind: str,
        headers: Mapping[str, str],
        measures: Sequence[str] = (),
        categories: Sequence[str] = (),
        in_study: bool = False,
    ) -> None:
        self.kind, self.in_study = kind, in_study
        extra = [Column(name, "number", not in_study, in_study, signed=True, unit="measure") for name in measures]
        extra += [Column(name, "name", not in_study, in_study) for name in categories]
        self.forms = [_with_extra(form, extra) for form in FORMS[kind]]
        self.headers = {self.column_named(name, "columns"): header for name, header in headers.items()}

    def column_named(self, name: str, option: str) -> str:
        """The column that a key of `columns` or `values` means."""
        names = [column.name for form in self.forms for column in form]
        for known in [name] if name in names else names:
            if header_key(known) == header_key(name):
                return known
        message = f"a {self.kind} table has no column {name}{did_you_mean(name, names)}"
        raise InputError(Problem(message, ("data", self.kind, option, name) if self.in_study else ()))

    def match(self, header: Sequence[str]) -> Match:
        """The first form that the header satisfies, or else the one that it comes nearest to."""
        keys: dict[str, int] = {}
        for i, cell in enumerate(header):
            if key := header_key(cell):
                keys.setdefault(key, i)
        asked = [form for form in self.forms if set(self.headers) <= {column.name for column in form}]
        matches = [self._match(header, keys, form) for form in asked or self.forms]
        return next(
            (m for m in matches if not m.missing), min(reversed(matches), key=lambda m: len(m.missing) - len(m.places))
        )

    def find(self, rows: Sequence[Sequence[str]]) -> tuple[int, Match]:
        """The header among the top rows: the first that will do, unless it is a title such as "Date: 1 May"."""
        matches = []
        for i, row in enumerate(rows):
            match = self.match(row)
            if not match.missing and len(match.places) > 1:
                return i, match
            matches.append(match)
        best = max(range(len(matches)), key=lambda i: matches[i].merit)
        if matches[best].missing and not matches[best].places:
            best = likeliest_header(rows)
        return best, matches[best]

    def lacking(self, match: Match, file: str, line: int | None) -> InputError:
        found = listed((cell.strip()[:40] for cell in match.header if cell.strip()), 40)
        problems = []
        for name in match.missing:
            first = name.split(" or ")[0]
            remedy = f"columns: {{{first}: HEADER}}" if self.in_study else f"--column {first}=HEADER"
            what = f"no header {self.headers[name]} (for {name})" if name in self.headers else f"no column for {name}"
            message = f"{what}; the headers found are: {found}. Say which holds it with {remedy}"
            problems.append(Problem(message, file=file, line=line))
        return InputError(*problems)

    def _match(self, header: Sequence[str], keys: dict[str, int], form: tuple[Column, ...]) -> Match:
        places = {c.name: _named(self.headers[c.name], header, keys) for c in form if c.name in self.headers}
        given = {i for place in places.values() for i in place}
        own = {header_key(column.name) for column in form if column.name not in self.headers}
        free = {key: i for key, i in keys.items() if i not in given}
        for column in form:
            if column.name not in places:
                mine = header_key(column.name)
                open_keys = {key: i for key, i in free.items() if key == mine or key not in own}
                places[column.name] = self._guessed(column, header, open_keys)
                if not places[column.name] and column.required and mine in keys:
                    places[column.name] = (keys[mine],)
        # A length of repair that the user pointed to wins over one that was only recognised.
        if self.headers.keys() & {"duration_hours", "duration_minutes"}:
            for name in {"duration_hours", "duration_minutes"} - self.headers.keys():
                places[name] = ()
        missing = [c.name for c in form if not places[c.name] and (c.required or c.name in self.headers)]
        if self.kind == "assessments" and not (places["score"] or places["level"] or {"score", "level"} & {*missing}):
            missing.append("score or level")
        return Match(header, form, {name: place for name, place in places.items() if place}, missing)

    def _guessed(self, column: Column, header: Sequence[str], keys: dict[str, int]) -> tuple[int, ...]:
        day, clock = _first(column.days.split(), keys), _first(column.clocks.split(), keys)
        if day and clock:
            return day + clock
        likely = column.likely if self.in_study or column.required else ""
        return _first([column.name, *column.synonyms.split(), *likely.split()], keys)


def likeliest_header(rows: Sequence[Sequence[str]]) -> int:
    """With no known name to go by: the first row that is about as full as the rows usually are."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    filled = sorted(width for width in widths if width)
    return next(i for i, width in enumerate(widths) if not filled or width >= filled[len(filled) // 2])


def _first(names: Sequence[str], keys: dict[str, int]) -> tuple[int, ...]:
    return next(((keys[key],) for name in names if (key := name.replace("_", "")) in keys), ()) or next(
        ((keys[key],) for name in names[:1] if (key := header_key(name)) in keys), ()
    )


def _named(wanted: str, header: Sequence[str], keys: dict[str, int]) -> tuple[int, ...]:
    cells = [cell.strip() for cell in header]
    if wanted.strip() and wanted.strip() in cells:
        return (cells.index(wanted.strip()),)
    parts = [header_key(part) for part in wanted.split("+")]
    if len(parts) == 2 and all(part in keys for part in parts):
        return tuple(keys[part] for part in parts)
    return (keys[header_key(wanted)],) if header_key(wanted) in keys else ()


def _with_extra(form: tuple[Column, ...], extra: Sequence[Column]) -> tuple[Column, ...]:
    columns = {column.name: column for column in form}
    for column in extra:
        own = columns.get(column.name)
        if own is None:
            columns[column.name] = column
        elif not own.required and column.required:
            columns[column.name] = replace(own, holds=column.holds, required=True, blank=False)
    return tuple(columns.values())
