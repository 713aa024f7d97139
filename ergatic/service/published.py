"""The workspace as the service reads it: the current run, past runs, and their files."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import Final

from ergatic.config.loading import STUDY_FILE
from ergatic.errors import InputError, Problem
from ergatic.flows.schedule.times import stamp
from ergatic.reports.periodic import list_periodic_reports
from ergatic.runs import archive
from ergatic.runs.archive import Attempt, StoredRun
from ergatic.runs.changes import side
from ergatic.runs.staleness import Staleness, study_files, why_stale
from ergatic.service.shapes import PeriodicReport, RunHistory
from ergatic.service.web.refusals import Refusal, encoded
from ergatic.service.what_ifs.answers import EncodedPlan

_TRUSTED_SECONDS: Final = 1.0
"""Some file systems keep times too coarsely to show every change."""
_FOR_PLANS: Final = {archive.PLAN, archive.STUDY, archive.DISTRIBUTIONS, archive.ESTIMATES, archive.NOTICES}
_MOST_OPEN: Final = 3


class OpenRun:
    """A run whose files were checked as it was opened, with its answers encoded once."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self.stamps = _stamps(run)
        self.damage: dict[str, Problem] = {}
        for name in self.stamps:
            try:
                run.read(name)
            except InputError as error:
                self.damage[name] = error.problems[0]

    def is_still(self, run: StoredRun) -> bool:
        return self.run.manifest == run.manifest and self.stamps == _stamps(run)

    @property
    def can_plan(self) -> bool:
        """A damaged report spoils no plan."""
        return not _FOR_PLANS & self.damage.keys()

    @cached_property
    def plan(self) -> EncodedPlan:
        return EncodedPlan.of(self.run.plan)

    @cached_property
    def estimates(self) -> bytes:
        return encoded({"run": self.run.id, **self.run.estimates})


@dataclass(frozen=True)
class Snapshot:
    """How the workspace stands at one moment."""

    current: OpenRun | None = None
    """None with no run, or where no plan can be had from the latest: an older one must not pass for it."""
    damage: list[Problem] = field(default_factory=list)
    """What is wrong with the latest run's files."""
    attempt: Attempt | None = None
    stale: list[Staleness] = field(default_factory=list)
    damaged: str | None = None
    """The id of the run that has the `damage`."""

    @property
    def warnings(self) -> list[str]:
        return [why.message for why in self.stale]

    def require_run(self) -> OpenRun:
        if self.current:
            return self.current
        if self.damage:
            raise Refusal(409, *self.damage)
        raise Refusal(404, "there is no run yet; make one with POST /api/runs or `ergatic run`")


class Published:
    """Any thread may use it."""

    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self._lock = threading.RLock()
        self._snapshot = Snapshot()
        self._open: dict[Path, OpenRun] = {}
        self._stamps: object = None
        self._time = 0.0
        self._stale: tuple[object, list[Staleness]] = None, []

    def snapshot(self) -> Snapshot:
        with self._lock:
            stamps = [stamp(self.workspace / path) for path in (archive.RUNS, archive.LAST_ATTEMPT, STUDY_FILE)]
            if stamps != self._stamps or monotonic() - self._time > _TRUSTED_SECONDS:
                self._snapshot, self._stamps, self._time = self._look(), stamps, monotonic()
            return self._snapshot

    def for_plans(self, name: str | None) -> tuple[OpenRun, list[str]]:
        """The run of this name, or else the current one, and why it is not the whole story."""
        snapshot = self.snapshot()
        if name is None or (snapshot.current and name in ("latest", snapshot.current.run.id)):
            return snapshot.require_run(), snapshot.warnings
        found = self._opened(self.run(name))
        if not found.can_plan:
            raise Refusal(409, *found.damage.values())
        return found, [f"this plan is made from run {found.run.id}, which is not the latest"]

    def history(self) -> RunHistory:
        found, warnings = [], []
        for folder in archive.run_folders(self.workspace):
            try:
                found.append(side(archive.open_run(folder)))
            except InputError as error:
                warnings.append(str(error))
        return {"runs": found, "last_attempt": archive.last_attempt(self.workspace), "warnings": warnings}

    def run(self, name: str) -> StoredRun:
        """A name from a request is looked up among the runs, and never joined to a path."""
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

    def _look(self) -> Snapshot:
        attempt = archive.last_attempt(self.workspace)
        try:
            with _readable():
                run = archive.latest_run(self.workspace)
                stale = self._staleness(run, attempt) if run else []
        except InputError as error:
            names = [path.name for path in (self.workspace / archive.RUNS).glob("[0-9]*")]
            return Snapshot(None, list(error.problems), attempt, [], max(names, default=archive.RUNS))
        if run is None:
            return Snapshot(attempt=attempt)
        latest = self._opened(run)
        damage = list(latest.damage.values())
        return Snapshot(latest if latest.can_plan else None, damage, attempt, stale, run.id if damage else None)

    def _staleness(self, run: StoredRun, attempt: Attempt | None) -> list[Staleness]:
        """A register may be large, so it is hashed again only when it looks changed, or after some seconds."""
        files = study_files(self.workspace, run)
        signs = run.id, attempt, [stamp(file) for file in files], monotonic() // (10 * _TRUSTED_SECONDS)
        if signs != self._stale[0]:
            self._stale = signs, list(why_stale(self.workspace, run))
        return self._stale[1]

    def _opened(self, run: StoredRun) -> OpenRun:
        with self._lock:
            known = self._open.pop(run.folder, None)
            self._open[run.folder] = known if known and known.is_still(run) else OpenRun(run)
            if len(self._open) > _MOST_OPEN:
                del self._open[next(iter(self._open))]
            return self._open[run.folder]


def described(report: Path) -> PeriodicReport:
    try:
        created = datetime.strptime(report.stem, archive.ID_FORM).replace(tzinfo=UTC)
    except ValueError:  # Digits that are no time.
        created = datetime.fromtimestamp(report.stat().st_mtime, UTC)
    return {"id": report.stem, "created": created.isoformat(timespec="seconds")}


def _stamps(run: StoredRun) -> dict[str, object]:
    """Of the run's own files. The copies of its inputs are checked when they are read, and by `ergatic verify`."""
    return {name: stamp(run.folder / name) for name in run.manifest["files"] if Path(name).name == name}


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror})") from None
