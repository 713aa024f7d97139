"""What the API takes and gives, for its OpenAPI document. Most of it is the JSON of the commands."""

from typing import Annotated, Any, Final, Literal

from pydantic import Field
from typing_extensions import TypedDict

from ergatic.config.schema import CONFIDENCE, MOST_DRAWS
from ergatic.estimation.results import Estimates
from ergatic.flows.schedule.scheduler import State
from ergatic.models.spec import Count, Number, Range, Spec
from ergatic.optimisation.results import FrontierPoint, Plan
from ergatic.runs.archive import Attempt, Days, Outcome, RowTotals, StoredInput
from ergatic.runs.changes import Changes, Side

MOST_PINS: Final = 2000

_Pins = Annotated[list[Annotated[str, Field(max_length=1000)]], Field(default_factory=list, max_length=MOST_PINS)]


class WhatIf(Spec):
    """A question about the current run. What it leaves out is as the study says."""

    budget: Number | None = None
    """The most capital to spend."""
    require: _Pins
    """Options that the plan must take, each as SITE.NAME.CHOICE=OPTION, with * for any site."""
    forbid: _Pins
    """Options that it must not take."""
    confidence: Annotated[float, CONFIDENCE] | None = None
    """The chance with which each limit must be met."""
    explain: Annotated[bool, Field(strict=True)] = False
    """Say why each option is in or out."""
    frontier: Annotated[bool, Field(strict=True)] = False
    """Give the least total cost at every budget."""
    draws: Annotated[int, Range("", low=10, high=MOST_DRAWS, whole=True, uncertain=False)] | None = None
    """Measure the plan's uncertainty with this many draws."""
    seed: Count | None = None
    """Of the draws."""


class Cause(TypedDict):
    message: str
    path: list[str | int]
    """The keys that lead to the value at fault."""
    file: str | None
    line: int | None


class Failure(TypedDict):
    status: Literal["error"]
    errors: list[Cause]


class Health(TypedDict):
    """Enough for a monitor, and nothing of the study."""

    status: Literal["ok"]
    version: str
    scheduler: State
    last_attempt: Outcome | None


class RunPlan(Plan):
    """The JSON of `ergatic plan`, with the id of the run that it is made from."""

    run: str


class RunEstimates(Estimates):
    run: str


class Frontier(TypedDict):
    run: str
    currency: str
    budget: float | None
    frontier: list[FrontierPoint]
    """Empty where no budget would do."""


class History(TypedDict):
    runs: list[Side]
    """Oldest first."""
    last_attempt: Attempt | None
    warnings: list[str]
    """The runs that cannot be read."""


class RunNotice(TypedDict):
    topic: Literal["data", "model", "assumption", "plan"]
    message: str
    serious: bool


class Run(Side):
    versions: dict[str, str]
    seed: int
    inputs: list[StoredInput]
    rows: dict[str, RowTotals]
    windows: dict[str, Days]
    notices: list[RunNotice]
    changes: Changes | None
    """Against the run before it."""
    plan: Plan


class PeriodicReport(TypedDict):
    id: str
    created: str


class PeriodicReports(TypedDict):
    reports: list[PeriodicReport]
    """Oldest first."""


class Recalibration(TypedDict):
    running: bool
    step: str | None
    queued: bool
    """One more run follows this one."""


class Upcoming(TypedDict):
    cron: str
    timezone: str
    next: str | None


class SchedulerStatus(TypedDict):
    state: State
    message: str | None
    """Why it is down."""


class Status(TypedDict):
    run: Side | None
    """The current run."""
    warnings: list[str]
    """Why its plan may be out of date."""
    problems: list[str]
    """What needs mending: faults in the study, a damaged run, a periodic report that failed."""
    last_attempt: Attempt | None
    recalibration: Recalibration
    scheduler: SchedulerStatus
    schedule: Upcoming | None
    report_schedule: Upcoming | None
    latest_report: str | None
    """The id of the latest periodic report."""


def file_of(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": "The file", "content": {media_type: {"schema": {"type": "string"}}}}}
