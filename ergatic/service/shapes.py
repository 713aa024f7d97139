"""What the API takes and gives, for its OpenAPI document. Most of it is the JSON of the commands."""

from typing import Literal

from typing_extensions import TypedDict

from ergatic.data.understanding import Days
from ergatic.estimation.calibration.results import MEASURES, Estimates, ForecastScore
from ergatic.flows.schedule.news import State
from ergatic.optimisation.results import FrontierPoint, Plan
from ergatic.reports.labels import parameter_label
from ergatic.runs.archive import Attempt, Outcome, RowTotals, StoredInput, StoredRun
from ergatic.runs.changes import Changes, Side


class Health(TypedDict):
    """Enough for a monitor, and nothing of the study."""

    status: Literal["ok", "damaged"]
    """`damaged` where a file of the latest run is missing or altered."""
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


def frontier_of(run: str, plan: Plan) -> Frontier:
    return Frontier(run=run, currency=plan["currency"], budget=plan["budget"], frontier=plan.get("frontier", []))


class RunHistory(TypedDict):
    runs: list[Side]
    """Oldest first."""
    last_attempt: Attempt | None
    warnings: list[str]
    """The runs that cannot be read."""


class RunNotice(TypedDict):
    topic: Literal["data", "model", "assumption", "plan"]
    message: str
    serious: bool


def notices_of(run: StoredRun) -> list[RunNotice]:
    return [RunNotice(topic=n.topic, message=n.message, serious=n.serious) for n in run.notices]


class RunEvidence(TypedDict):
    """What a run's plan rests on."""

    run: str
    estimates: Estimates
    labels: dict[str, str]
    """The parameters' keys and the measures of `agreement`, in words."""
    windows: dict[str, Days]
    notices: list[RunNotice]
    forecast: ForecastScore | None
    """That of the run before, against what was logged since."""


def evidence_of(run: StoredRun) -> RunEvidence:
    keys = {parameter["parameter"] for parameter in run.estimates["parameters"]} | {"failure_rate", "repair_hours"}
    return {
        "run": run.id,
        "estimates": run.estimates,
        "labels": {key: parameter_label(key) for key in keys}
        | {f"measure {key}": text for key, text in MEASURES.items()},
        "windows": run.manifest["windows"],
        "notices": notices_of(run),
        "forecast": (run.changes or {}).get("forecast"),
    }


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
    """Why it is paused or down."""


class Stale(TypedDict):
    cause: Literal["study_changed", "held", "failed", "fell_back"]
    message: str


class Status(TypedDict):
    run: Side | None
    """The current run."""
    warnings: list[str]
    """Why its plan may be out of date."""
    problems: list[str]
    """What needs mending: faults in the study, a damaged run, a periodic report that failed."""
    stale: list[Stale]
    """The `warnings`, each with its cause."""
    damaged: str | None
    """The id of the latest run, if a file of it is missing or altered. `run` is None if no plan can be had from it."""
    editable: bool
    """The service was started with --edit."""
    has_study: bool
    last_attempt: Attempt | None
    recalibration: Recalibration
    scheduler: SchedulerStatus
    schedule: Upcoming | None
    report_schedule: Upcoming | None
    latest_report: str | None
    """The id of the latest periodic report."""
