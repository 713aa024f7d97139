"""Where a table comes from and how to read it: one entry of a study's `data`."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Final, Literal, TypeAlias
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ergatic.errors import Problem, did_you_mean
from ergatic.models.spec import Range, Spec

LOGS: Final = ("failures", "shifts", "conditions", "assessments", "states", "messages", "workload")
"""The tables that parameters are estimated from."""
NETWORK_TABLES: Final = ("sites", "assets", "works")
"""The tables that say what is where. They become part of the study."""
TABLES: Final = (*NETWORK_TABLES, *LOGS)
TODAY: Final = "today"
LATEST: Final = "latest"
FIRST_YEAR: Final = 1901
LAST_YEAR: Final = 2199

HoldRule: TypeAlias = Literal["empty", "rejected", "rejected_group", "silence"]


def parse_day(value: object) -> date:
    """A day as a study or a flag gives it. Raises ValueError."""
    text = (value.date() if isinstance(value, datetime) else value).isoformat() if isinstance(value, date) else value
    text = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})$", r"\3-\2-\1", str(text).strip())
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text)
    try:
        day = date(*map(int, parts.groups())) if parts else None
    except ValueError:
        day = None
    if day is None or not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"must be a day written year-month-day, such as 2024-12-31, not {str(value)[:60]}")
    return day


def _last_day(value: object) -> date | str:
    word = str(value).strip().casefold()
    return word if word in (TODAY, LATEST) else parse_day(value)


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


def _as_texts(value: object) -> list[str]:
    """The values of a filter as cells would hold them. Null stands for a blank cell."""
    values = value if isinstance(value, list) else [value]
    if not values or any(isinstance(one, list | dict) for one in values):
        raise ValueError("must be a value or a list of values, such as [Planned, Cancelled]")
    return ["" if one is None else str(one) for one in values]


Day: TypeAlias = Annotated[date, BeforeValidator(parse_day)]
LastDay: TypeAlias = Annotated[date | Literal["today", "latest"], BeforeValidator(_last_day)]
Filter: TypeAlias = dict[str, Annotated[list[str], BeforeValidator(_as_texts)]]


class Source(Spec):
    """One table's files or query, and the options for reading them. A path, a glob or a list stands for `files`."""

    files: Annotated[list[str], BeforeValidator(_as_list)] = Field(default_factory=list)
    """Paths or globs, from the workspace. Where exports overlap, the later file wins."""
    database_env: str | None = None
    """The environment variable that holds an SQLAlchemy URL."""
    query: str | None = None
    """The SQL that returns the table."""
    timeout_seconds: Annotated[float, Range("seconds", high=86_400, above_low=True, uncertain=False)] = 600.0
    """How long the query may take, waiting for locks included."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The header that holds each column, where it has another name. `Date+Time` joins two."""
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """For a column, what the log's own codes mean. "*" stands for all the rest; `ignore` leaves a row out."""
    only: Filter = Field(default_factory=dict)
    """Keep only the rows that have one of these values under each of these headers."""
    skip: Filter = Field(default_factory=dict)
    """Leave out the rows that have one of these values under any of these headers."""
    from_: Day | None = Field(None, alias="from")
    """The first day that the log covers."""
    to: LastDay | None = None
    """The last day that the log covers, `today`, or `latest` for the day of its last row."""
    years: Annotated[float, Range("years", high=100, above_low=True, uncertain=False)] | None = None
    """In place of `from`: the window is this many years, up to `to`."""
    timezone: str = "UTC"
    """The zone of times that name none, and of the window's days."""
    day_first: bool | None = None
    """Whether 03/04/2024 is in April, where the column does not show it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not show it."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, where the guess is wrong."""
    cuts: Annotated[list[float], BeforeValidator(_as_list)] | None = None
    """The scores at which each higher skill level begins, lowest first."""
    levels: Annotated[list[str], BeforeValidator(_as_list)] | None = None
    """The names of the skill levels, lowest first."""
    forgetting: bool = True
    """Whether an operator may fall to a lower level."""
    inspections: bool = False
    """Whether a row of states says what a visit found, and not when the unit got there."""
    accept: Annotated[list[HoldRule], BeforeValidator(_as_list)] = Field(default_factory=list)
    """Reasons to hold a run that you know of and accept. Each then becomes a serious warning."""

    @model_validator(mode="before")
    @classmethod
    def _bare_files(cls, value: object) -> object:
        return {"files": value} if isinstance(value, str | list) else value

    @field_validator("values", mode="before")
    @classmethod
    def _codes_as_text(cls, value: object) -> object:
        if not isinstance(value, dict):
            return value
        if not all(isinstance(codes, dict) for codes in value.values()):
            raise ValueError('must name the column first, such as {equipment: {PT: points, "*": ignore}}')
        return {name: {"" if k is None else str(k): v for k, v in codes.items()} for name, codes in value.items()}

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name.strip().upper() == "UTC":
            return "UTC"
        zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
        if (folded := name.strip().casefold()) in zones:
            return zones[folded]
        hint = did_you_mean(name, [zone for key, zone in zones.items() if key.endswith(folded)] or zones.values())
        raise ValueError(f"unknown time zone {name}" + (hint if "?" in hint else "; use a name such as Europe/Paris"))

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {name}; use a name such as utf-8, cp1251 or cp1252") from None
        return name

    @field_validator("database_env")
    @classmethod
    def _variable_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w*", name):
            # The value is not repeated: it may be the URL itself, with its password.
            raise ValueError("must be the name of an environment variable, such as LOG_DATABASE; put the URL in it")
        return name

    def problems(self) -> Iterator[Problem]:
        if self.files and (self.database_env or self.query):
            yield Problem("give either files, or database_env and query, not both")
        elif not self.files and not (self.database_env and self.query and self.query.strip()):
            yield Problem("give files, or both database_env and query")
        if any(not name.strip() or "\0" in name for name in self.files):
            yield Problem("a path is empty or holds a character that no path can", ("files",))
        if self.from_ and self.years:
            yield Problem("give either from or years, not both", ("years",))
        if self.from_ and isinstance(self.to, date) and self.to < self.from_:
            yield Problem(f"the window ends on {self.to}, before it starts on {self.from_}; swap from and to", ("to",))
        if self.cuts is not None and (not self.cuts or any(a >= b for a, b in pairwise(self.cuts))):
            yield Problem("must be one or more scores, each higher than the one before", ("cuts",))
        if self.levels is not None:
            names = {name.strip().casefold() for name in self.levels}
            if len(names - {""}) != len(self.levels) or not names:
                yield Problem("must name each level once, lowest first", ("levels",))
            elif self.cuts and len(names) != len(self.cuts) + 1:
                yield Problem(f"the cuts make {len(self.cuts) + 1} levels, but {len(names)} are named", ("levels",))
