"""What the routes that change a workspace take and give. None of it can name a path, a query or a variable."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from ergatic.config.sources import Day
from ergatic.data.understanding import Days, Understood
from ergatic.errors import Problem
from ergatic.models.spec import Count, Number, Range, Spec
from ergatic.runs.archive import RowTotals
from ergatic.service.what_ifs.questions import MOST_PINS, Figure, Flag, Text, WhatIf
from ergatic.service.what_ifs.scenarios import Name

Log = Literal["failures", "shifts", "conditions", "assessments", "states", "messages", "workload"]
_Factor = Annotated[float, Range("factor", above_low=True, high=1, uncertain=False)]


class FileLogs(TypedDict):
    tables: list[Log]
    """The logs that the study reads from files, to which an export can be added."""


class Adding(Spec):
    table: Log = "failures"
    to: Day | None = None
    """Where the study's window ends on a fixed day: its new last day. By default, that of the latest row."""


class RejectedRow(TypedDict):
    line: int
    column: str
    value: str
    reason: str


class UploadReading(TypedDict):
    """What was made of an upload."""

    understood: list[Understood]
    rows: RowTotals
    """What it adds to its table's counts."""
    rejected: list[RejectedRow]
    """The first of them."""


class Trial(UploadReading):
    table: Log
    file: str
    """Where it is kept, or would be."""
    window_before: Days | None
    window: Days | None
    to: str | None
    """The day to which the study's fixed `to` moves. None where the window follows the data by itself."""
    warnings: list[str]
    """Those that the upload brings."""
    obstacles: list[str]
    """Why it cannot be kept: it would hold every run, or none of its rows would be used."""
    study_change: list[str]
    """The lines of the study that go, after `-`, and come, after `+`."""
    kept: bool


class Adopting(WhatIf):
    """A what-if whose budget, confidence and numbers are to become the study's. A study holds no pins."""

    dry_run: Flag = False
    """Only say what would change."""


class Adopted(TypedDict):
    study_change: list[str]
    earlier: str | None
    """Where the earlier text is kept. None if nothing was written."""
    warnings: list[str]


class Recording(Spec):
    """Works that were carried out: some options, or else all that a run's plan buys."""

    date: Day
    """From which they are in place."""
    pins: list[Text] = Field(default_factory=list, max_length=MOST_PINS)
    """Each as SITE.NAME.CHOICE=OPTION."""
    run: Text | None = None
    year: Count | None = None
    """Only this year of the run's programme."""

    def problems(self) -> Iterator[Problem]:
        if bool(self.pins) == bool(self.run) or (self.year and not self.run):
            yield Problem("give either pins, or a run and perhaps a year")


class WorksRecorded(TypedDict):
    file: str
    added: int
    already: int
    """Those that were recorded before."""
    renewals: list[str]
    """The pins of renewals, which belong in the register and were not recorded."""
    warnings: list[str]


class Uploaded(Spec):
    uploads: list[Text] = Field(min_length=1, max_length=12)
    """Their ids."""
    columns: dict[Text, Text] = Field(default_factory=dict, max_length=30)
    """The header of a column, where the guess is wrong."""


class Drafting(Spec):
    name: Name = "Study"
    log: Uploaded
    register_: Uploaded | None = Field(None, alias="register")
    timezone: Text = "UTC"
    """Of times that name none."""
    day_first: Flag | None = None
    """Whether 03/04/2024 is in April, where the log does not show it."""


class FirstOption(Spec):
    equipment: Text
    name: Name
    capital: Number = 0.0
    """For one unit."""
    yearly: Number = 0.0
    failure_rate: _Factor = 1.0
    """The factor on the rate of failures: 0.7 for 30% fewer."""
    repair_hours: _Factor = 1.0


class Starting(Drafting):
    currency: Annotated[str, Field(max_length=20)] = "EUR"
    figures: dict[Text, Figure] = Field(default_factory=dict, max_length=500)
    """A number for each of the draft's `open` figures, by its `key`."""
    budget: Number | None = None
    option: FirstOption | None = None


class ColumnChoice(TypedDict):
    column: str
    meaning: str
    header: str | None
    guessed: bool
    suggested: str | None
    """A header that might serve, and would change too much to be taken unasked."""
    missing: bool
    """The table must have it."""


class FileColumns(TypedDict):
    columns: list[ColumnChoice]
    samples: dict[str, list[str]]
    """Every header, with a few of its values."""
    reading: UploadReading | None
    """None while the draft has `obstacles`."""


class AskedFigure(TypedDict):
    key: str
    label: str
    help: str
    example: float
    money: bool


class Drafted(TypedDict):
    log: FileColumns | None
    register: FileColumns | None
    obstacles: list[str]
    """Why no study can be drafted yet."""
    warnings: list[str]
    window: Days | None
    sites: int
    equipment: list[str]
    open: list[AskedFigure]
    """What only the user can know."""


class Started(TypedDict):
    files: list[str]
