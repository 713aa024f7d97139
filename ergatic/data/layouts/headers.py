"""Which header holds which column, by the names that the user gave and those that are known."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from ergatic.data.cells.arrays import Cells, as_cells
from ergatic.data.cells.names import id_keys
from ergatic.data.layouts.kinds import FORMS, Column
from ergatic.errors import InputError, Problem, did_you_mean, listed


@lru_cache(maxsize=5000)
def header_key(header: str) -> str:
    """What is left of a header without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", header[:1000]).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


class Suggestion(NamedTuple):
    """A header that may hold a column, but was not taken for it."""

    header: str
    why: str
    """What stood against taking it, if anything did beyond doubt of its meaning."""
    serious: bool


@dataclass(frozen=True)
class Match:
    """One row read as a header."""

    header: Sequence[str]
    form: tuple[Column, ...]
    places: dict[str, tuple[int, ...]]
    """For each column that was found, its position, or those of its day and its time of day."""
    missing: list[str]
    guessed: frozenset[str] = frozenset()
    """The columns that were found by their words and values, and not by a given or a known header."""
    suggested: dict[str, Suggestion] = field(default_factory=dict)
    refusal: str = ""
    """Why this is not a table of its kind at all."""

    def position(self, header: str) -> int | None:
        """Where a header that the user names stands, whatever its case, spaces and punctuation."""
        place = _named(header, self.header, _keys(self.header))
        return place[0] if len(place) == 1 else None


class Layout:
    """What a table must and may have, with the user's own headers and extra columns.

    `names` has the only names that a column may hold, such as a study's sites, and `values` the codes that the user
    translates. `filters` are the headers that rows are picked by, and so have their use.
    A `draft` takes guesses that the reader only suggests.
    """

    def __init__(
        self,
        kind: str,
        headers: Mapping[str, str],
        measures: Sequence[str] = (),
        categories: Sequence[str] = (),
        in_study: bool = False,
        *,
        names: Mapping[str, Sequence[str]] | None = None,
        values: Mapping[str, Mapping[str, str]] | None = None,
        filters: Sequence[str] = (),
        draft: bool = False,
    ) -> None:
        self.kind, self.in_study, self.draft, self.names = kind, in_study, draft, names or {}
        self.filters = {header_key(header) for header in filters}
        extra = [Column(name, "number", not in_study, in_study, signed=True, unit="measure") for name in measures]
        extra += [Column(name, "name", not in_study, in_study) for name in categories]
        self.forms = [_with_extra(form, extra) for form in FORMS[kind]]
        mapped = {self.column_named(name, "columns"): header for name, header in headers.items()}
        self.headers = {name: header for name, header in mapped.items() if header.strip()}
        self.absent = mapped.keys() - self.headers.keys()
        """The columns that were mapped to "": the table has none, and none is looked for."""
        self.values = {self.column_named(name, "values"): codes for name, codes in (values or {}).items()}
        self.asked = [form for form in self.forms if set(self.headers) <= {c.name for c in form}] or self.forms

    @property
    def has_register(self) -> bool:
        return len(self.names.get("asset_id", ())) > 0

    @cached_property
    def asset_keys(self) -> Cells:
        return id_keys(as_cells(self.names.get("asset_id", ())))

    @cached_property
    def keys(self) -> frozenset[str]:
        """Of every header that is known or given."""
        known = (f"{c.name} {c.synonyms} {c.likely} {c.days} {c.clocks}".split() for form in self.forms for c in form)
        given = ([header, *header.split("+")] for header in [*self.headers.values(), *(c.name for c in self.forms[0])])
        return frozenset(header_key(name) for names in (*known, *given) for name in names)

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
        matches = [self.match_form(header, form) for form in self.asked]
        return next(
            (m for m in matches if not m.missing), min(reversed(matches), key=lambda m: len(m.missing) - len(m.places))
        )

    def missing(self, form: Sequence[Column], places: Mapping[str, tuple[int, ...]]) -> list[str]:
        """A name that `values` gives to every row needs no column."""
        needed = [c.name for c in form if c.required and not (c.holds == "name" and "*" in self.values.get(c.name, ()))]
        missing = [c.name for c in form if c.name not in places and (c.name in needed or c.name in self.headers)]
        if self.kind == "assessments" and not {"score", "level"} & {*places, *missing}:
            missing.append("score or level")
        return missing

    def remedy(self, column: str, header: str = "HEADER") -> str:
        """How the user maps a column, as they would type it."""
        if self.in_study:
            return f"columns: {{{column}: {header if re.fullmatch(r'[^:,#{}]+', header) else repr(header)}}}"
        return f"--column {column}={header}" if re.fullmatch(r"\w+", header) else f'--column "{column}={header}"'

    def lacking(self, match: Match, file: str, line: int | None) -> InputError:
        if match.refusal:
            return InputError(Problem(match.refusal, file=file, line=line))
        found = listed((cell.strip()[:40] for cell in match.header if cell.strip()), 40)
        problems = []
        for name in match.missing:
            what = f"no header {self.headers[name]} (for {name})" if name in self.headers else f"no column for {name}"
            message = f"{what}; the headers found are: {found}. Say which holds it with "
            message += self.remedy(name.split(" or ")[0])
            if (hint := match.suggested.get(name)) and hint.why:
                message += f". {hint.header[:60]} was not taken: {hint.why}"
            if name == "failed" and re.search("(?i)cens|zens|suspen|surviv", found):
                message += ". If 1 there means that it did not fail, add --value failed:0=yes --value failed:1=no"
            problems.append(Problem(message, file=file, line=line))
        return InputError(*problems)

    def match_form(self, header: Sequence[str], form: tuple[Column, ...]) -> Match:
        keys = _keys(header)
        places = {c.name: _named(self.headers[c.name], header, keys) for c in form if c.name in self.headers}
        given = {i for place in places.values() for i in place}
        own = {header_key(column.name) for column in form if column.name not in self.headers}
        free = {key: i for key, i in keys.items() if i not in given}
        places |= dict.fromkeys(self.absent, ())
        for column in form:
            if column.name not in places:
                mine = header_key(column.name)
                open_keys = {key: i for key, i in free.items() if key == mine or key not in own}
                places[column.name] = self._known(column, open_keys)
                if not places[column.name] and column.required and mine in keys:
                    places[column.name] = (keys[mine],)
        # A length of repair that the user pointed to wins over one that was only recognised.
        if self.headers.keys() & {"duration_hours", "duration_minutes"}:
            for name in {"duration_hours", "duration_minutes"} - self.headers.keys():
                places[name] = ()
        found = {name: place for name, place in places.items() if place}
        return Match(header, form, found, self.missing(form, found))

    def _known(self, column: Column, keys: dict[str, int]) -> tuple[int, ...]:
        day, clock = _first(column.days.split(), keys), _first(column.clocks.split(), keys)
        if day and clock:
            return day + clock
        likely = column.likely if self.in_study or column.required else ""
        return _first([column.name, *column.synonyms.split(), *likely.split()], keys)


def _keys(header: Sequence[str]) -> dict[str, int]:
    return {key: i for i in reversed(range(len(header))) if header[i] and (key := header_key(header[i]))}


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
