"""The order of a run's steps, and its four ends: published, unchanged, held and failed."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Final, Literal, TypeVar

from ergatic.config.loading import STUDY_FILE
from ergatic.data.files.fetching import PassingFault
from ergatic.data.workspace import rejected_csv
from ergatic.errors import InputError
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.flows import steps
from ergatic.flows.results import RunResult
from ergatic.flows.spreading import spread_on
from ergatic.optimisation.planner import run_question
from ergatic.optimisation.uncertainty.replanning import Spread
from ergatic.runs import archive, writing
from ergatic.runs.archive import Attempt, RowTotals, StoredRun
from ergatic.version import __version__

T = TypeVar("T")

RETRY_SECONDS: Final = (1.0, 3.0, 10.0)
"""The waits after a passing fault in reading."""


class Direct:
    """Does each step here and now. The Prefect flow overrides this to make each a task."""

    def __init__(self, progress: Callable[[str], None] | None = None) -> None:
        self.progress = progress or (lambda step: None)

    def step(self, name: str, work: Callable[[], T], retry_seconds: Sequence[float] = ()) -> T:
        for seconds in retry_seconds:
            try:
                return work()
            except PassingFault:
                time.sleep(seconds)
        return work()

    def spreading(self, early: bool) -> AbstractContextManager[Spread]:
        """With `early`, the workers start now, and are ready by the time that there is a plan to make again."""
        return spread_on(None, early)


def make_run(workspace: Path, doer: Direct, if_changed: bool = False) -> RunResult:
    """Raises InputError or OSError for a run that fails. However it ends, the workspace's last attempt says so."""
    with writing.locked(workspace, lambda: doer.progress("Waiting for another run to finish")):
        try:
            return _make(workspace, doer, if_changed)
        except BaseException as error:
            writing.record_attempt(workspace, _attempt(workspace, "failed", messages_of(error)))
            raise


def messages_of(error: BaseException) -> list[str]:
    """Why a run failed, for people."""
    if isinstance(error, InputError):
        return [str(problem) for problem in error.problems]
    if isinstance(error, OSError):
        return [f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"]
    return [f"{type(error).__name__}: {error}" if isinstance(error, Exception) else "the run was stopped"]


def _make(workspace: Path, doer: Direct, if_changed: bool) -> RunResult:
    def step(name: str, wording: str, work: Callable[[], T]) -> T:
        doer.progress(wording)
        return doer.step(name, work)

    def fetch() -> steps.Inputs:
        doer.progress(next(tries, "Reading the data again after a passing fault"))
        return steps.fetch(document, content, workspace)

    document, content = step("load-study", "Reading the study", lambda: steps.load(workspace / STUDY_FILE))
    tries = iter(["Reading the data"])
    inputs = doer.step("fetch-data", fetch, RETRY_SECONDS)
    if if_changed and (same := _unchanged(workspace, inputs)):
        writing.record_attempt(workspace, _attempt(workspace, "unchanged", rows=same["rows"]))
        return same
    study, tables = step("check-tables", "Checking the tables", lambda: steps.read(inputs))
    if steps.holds_of(tables):
        return _held(workspace, inputs, tables)
    with doer.spreading(early=bool(tables and run_question(study).replans)) as spread:
        calibration = step("estimate", "Estimating", lambda: calibrate(study, tables, today=inputs.today))
        plan = step("plan", "Evaluating the options", lambda: steps.choose(calibration, spread, doer.progress))

    earlier = archive.list_runs(workspace)
    looking_back = steps.look_back(study, tables, inputs.today, earlier[-1] if earlier else None)
    found = steps.Findings(tables, calibration, plan, *looking_back)
    run_id = writing.next_id(workspace, datetime.now(UTC))
    with writing.staging(workspace, run_id) as folder:
        staged = step("store", "Storing the results", lambda: steps.store(folder, run_id, inputs, found, earlier))
        step("report", "Writing the report", lambda: steps.report(staged, earlier, folder))
        run = step("publish", "Publishing the run", lambda: writing.publish(staged))
    writing.record_attempt(workspace, _attempt(workspace, "published", rows=run.rows))
    return _result("published", run)


def _unchanged(workspace: Path, inputs: steps.Inputs) -> RunResult | None:
    with suppress(InputError):  # A damaged run is no reason not to make a sound one.
        run = archive.latest_run(workspace)
        if run and run.manifest["fingerprint"] == inputs.fingerprint() and not _is_outdated(run, inputs.today):
            run.check_files()
            return _result("unchanged", run)
    return None


def _is_outdated(run: StoredRun, today: date) -> bool:
    """Whether another version made it, or a window has become over a year old since, so that it lacks that warning."""
    if run.manifest["versions"].get("ergatic") != __version__:
        return True
    made = date.fromisoformat(run.manifest["today"])
    ends = (date.fromisoformat(window["to"]) for window in run.manifest["windows"].values())
    return any(made - end < timedelta(days=366) <= today - end for end in ends)


def _result(status: Literal["published", "unchanged"], run: StoredRun) -> RunResult:
    rejected = any(counts["rejected"] for counts in run.rows.values())
    folder = run.folder.resolve()
    return {
        "status": status,
        "id": run.id,
        "folder": str(folder),
        "report": str(folder / archive.REPORT),
        "current": run.id,
        "rows": run.rows,
        "parameters": {
            name: {placement.kind.name: dict(placement.parameters) for placement in site.placements}
            for name, site in run.calibrated().study.sites.items()
        },
        "plan": run.plan,
        "changes": run.changes,
        "tables": run.manifest.get("tables", {}),
        "agreement": run.estimates.get("agreement"),
        "effects": run.estimates.get("effects", {}),
        "bad_actors": run.estimates.get("bad_actors", []),
        "holds": [],
        "rejected_file": str(folder / archive.REJECTED) if rejected else None,
        "warnings": steps.warnings_in(run.notices),
        "assumptions": steps.assumptions_in(run.notices),
    }


def _held(workspace: Path, inputs: steps.Inputs, tables: steps.Tables) -> RunResult:
    rows = steps.row_totals({kind: table.rows for kind, table in tables.items()})
    attempt = _attempt(workspace, "held", steps.holds_of(tables), rows)
    rejected = any(counts["rejected"] for counts in rows.values())
    writing.record_attempt(workspace, attempt, rejected_csv(tables) if rejected else None)
    return {
        "status": "held",
        "id": None,
        "folder": None,
        "report": None,
        "current": attempt["run"],
        "rows": rows,
        "parameters": {},
        "plan": None,
        "changes": None,
        "tables": steps.read_as(inputs, tables),
        "agreement": None,
        "effects": {},
        "bad_actors": [],
        "holds": attempt["messages"],
        "rejected_file": attempt["rejected_file"] and str(workspace.resolve() / attempt["rejected_file"]),
        "warnings": steps.warnings_in(steps.notices_of(tables)),
        "assumptions": [],
    }


def _attempt(
    workspace: Path, status: archive.Outcome, messages: Sequence[str] = (), rows: dict[str, RowTotals] | None = None
) -> Attempt:
    folders = archive.run_folders(workspace)
    return {
        "status": status,
        "time": steps.now(),
        "run": folders[-1].name if folders else None,
        "messages": list(messages),
        "rows": rows or {},
        "rejected_file": None,
    }
