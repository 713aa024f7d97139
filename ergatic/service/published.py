"""The workspace as the service reads it: the current run, past runs, and their files."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from time import monotonic

from ergatic.config.loading import STUDY_FILE
from ergatic.errors import InputError
from ergatic.flows.schedule.times import stamp
from ergatic.reports.periodic import list_periodic_reports
from ergatic.runs import archive
from ergatic.runs.archive import Attempt, StoredRun
from ergatic.runs.changes import side
from ergatic.service.answers import Answer, Refusal, encoded
from ergatic.service.shapes import Frontier, History, PeriodicReport

_TRUSTED_SECONDS = 1.0
"""Some file systems keep times too coarsely to show every change."""


class Current:
    """The current run, with its answers encoded once."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run

    @cached_property
    def plan(self) -> Answer:
        return Answer.of(self.run.plan)

    @cached_property
    def estimates(self) -> bytes:
        return encoded({"run": self.run.id, **self.run.estimates})

    @property
    def frontier(self) -> Frontier:
        plan = self.run.plan
        return Frontier(run=self.run.id, currency=plan["currency"], budget=plan["budget"], frontier=plan["frontier"])


@dataclass(frozen=True)
class Glance:
    current: Current | None
    fault: InputError | None
    """Why the current run cannot be read."""
    attempt: Attempt | None
    warnings: list[str]
    """Why the current run is not the whole story."""

    def require_run(self) -> Current:
        if self.fault:
            raise Refusal(409, *self.fault.problems)
        if not self.current:
            raise Refusal(404, "there is no run yet; make one with POST /api/runs or `ergatic run`")
        return self.current


class Shelf:
    """Any thread may use it."""

    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self._lock = threading.Lock()
        self._glance = Glance(None, None, None, [])
        self._stamps: object = None
        self._time = 0.0

    def glance(self) -> Glance:
        with self._lock:
            stamps = [stamp(self.workspace / path) for path in (archive.RUNS, archive.LAST_ATTEMPT, STUDY_FILE)]
            if stamps != self._stamps or monotonic() - self._time > _TRUSTED_SECONDS:
                self._glance, self._stamps, self._time = self._look(), stamps, monotonic()
            return self._glance

    def _look(self) -> Glance:
        attempt = archive.last_attempt(self.workspace)
        try:
            with _readable():
                run = archive.latest_run(self.workspace)
                warnings = list(archive.staleness(self.workspace, run)) if run else []
        except InputError as error:
            return Glance(None, error, attempt, [])
        current = self._glance.current
        if not (current and run and current.run.manifest == run.manifest):
            current = Current(run) if run else None
        return Glance(current, None, attempt, warnings)

    def history(self) -> History:
        found, warnings = [], []
        for folder in archive.run_folders(self.workspace):
            try:
                found.append(side(archive.open_run(folder)))
            except InputError as error:
                warnings.append(str(error))
        return {"runs": found, "last_attempt": archive.last_attempt(self.workspace), "warnings": warnings}

    def run(self, name: str) -> StoredRun:
        """A name from a URL is looked up among the runs, and never joined to a path."""
        if "/" in name or "\\" in name:
            raise Refusal(404, "a run is named by its id, or as latest or previous")
        try:
            folder = archive.find_folder(self.workspace, name)
        except InputError as error:
            raise Refusal(404, *error.problems) from None
        return archive.open_run(folder)

    def periodic_reports(self) -> dict[str, Path]:
        """By id, oldest first."""
        return {path.stem: path for path in list_periodic_reports(self.workspace)}


def described(report: Path) -> PeriodicReport:
    try:
        created = datetime.strptime(report.stem, archive.ID_FORM).replace(tzinfo=UTC)
    except ValueError:  # Digits that are no time.
        created = datetime.fromtimestamp(report.stat().st_mtime, UTC)
    return {"id": report.stem, "created": created.isoformat(timespec="seconds")}


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror})") from None
