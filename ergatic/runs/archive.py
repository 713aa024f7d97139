"""The folders of past runs, for reading. `plan` and the service load this, so it must not import pandas.

A folder under runs/ whose name is an id is whole and never changes; `writing` sees to that.
"""

import hashlib
import json
import os
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Final, Literal, NotRequired, cast

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from ergatic import json_text
from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.distributions import Uncertain
from ergatic.config.documents import Document, parse_document
from ergatic.config.loading import parse_study
from ergatic.data.understanding import Days, Understood
from ergatic.errors import InputError, Notice, Problem, listed
from ergatic.estimation.calibration.results import Estimates
from ergatic.optimisation.results import Plan

FORMAT: Final = 1
RUNS: Final = "runs"
ID_FORM: Final = "%Y%m%d-%H%M%S"
"""An id is a time in UTC, so ids sort by age."""

MANIFEST: Final = "manifest.json"
STUDY: Final = "study.yaml"
WRITTEN: Final = "inputs/study.yaml"
DISTRIBUTIONS: Final = "distributions.json"
ESTIMATES: Final = "estimates.json"
PLAN: Final = "plan.json"
NOTICES: Final = "notices.json"
CHANGES: Final = "changes.json"
REJECTED: Final = "rejected.csv"
REPORT: Final = "report.html"
WORKBOOK: Final = "report.xlsx"

# These are from the workspace. Nothing but runs is visible in runs/, so its last entry is the latest run.
LAST_ATTEMPT: Final = "runs/.last-attempt.json"
REPORTS: Final = "reports"
HELD_REJECTED: Final = "reports/held-rejected.csv"

_ID = re.compile(r"[0-9]{8}-[0-9]{6}")

Outcome = Literal["published", "unchanged", "held", "failed"]


class RowTotals(TypedDict):
    """What became of every row of a table. The last four add up to the first."""

    read: int
    used: int
    duplicate: int
    ignored: int
    rejected: int


class TableReading(TypedDict):
    """What was understood of a table."""

    files: list[str]
    columns: dict[str, str]
    """The header that each column was read from."""
    understood: list[Understood]
    window: Days | None
    dated: Days | None
    """The first and last day of the rows that were used."""


class StoredInput(TypedDict):
    table: str | None
    """None for the study file."""
    name: str
    """The path as the user knows it."""
    path: str
    """Where its copy is, from the run's folder."""
    sha256: str
    bytes: int


class Summary(TypedDict):
    """The plan in a few figures. Where `status` is `infeasible`, those of the plan itself are None."""

    name: str
    currency: str
    status: Literal["optimal", "feasible", "infeasible"]
    budget: float | None
    total_cost: float | None
    capital: float | None
    saving: float | None
    hazard_rate: float | None
    today_total_cost: float
    today_hazard_rate: float
    sites: int
    purchases: int
    warnings: int


class Manifest(TypedDict):
    """Stored manifests are checked against this, so a key that is added to it or its parts must be NotRequired."""

    format: int
    id: str
    created: str
    versions: dict[str, str]
    """Of Ergatic, Python and the libraries that the figures depend on."""
    seed: int
    today: str
    """The day that `to: today` stood for."""
    fingerprint: str
    """The same for two runs whose study, data and moving windows are the same."""
    inputs: list[StoredInput]
    rows: dict[str, RowTotals]
    windows: dict[str, Days]
    """Of each table that has one."""
    tables: NotRequired[dict[str, TableReading]]
    summary: Summary
    files: dict[str, str]
    """The SHA-256 of every other file in the folder. Empty until the reports are written."""
    checksum: str
    """The SHA-256 of the rest of this manifest."""


class Attempt(TypedDict):
    """The outcome of the most recent try at a run."""

    status: Outcome
    time: str
    run: str | None
    """The id of the run that was current after it."""
    messages: list[str]
    """Why it was held, or why it failed."""
    rows: dict[str, RowTotals]
    rejected_file: str | None
    """Where a held run's rejected rows are, from the workspace."""


@dataclass(frozen=True)
class StoredRun:
    """One run. Its files are read when first asked for; one that is missing or altered raises InputError."""

    folder: Path
    manifest: Manifest = field(repr=False, compare=False)

    @property
    def id(self) -> str:
        return self.manifest["id"]

    @property
    def created(self) -> datetime:
        return datetime.fromisoformat(self.manifest["created"])

    @property
    def summary(self) -> Summary:
        return self.manifest["summary"]

    @property
    def rows(self) -> dict[str, RowTotals]:
        return self.manifest["rows"]

    @cached_property
    def notices(self) -> list[Notice]:
        """Every warning and assumption: of the data, the estimates, the study and the plan."""
        return [Notice(n["topic"], n["message"], n["serious"]) for n in json_text.read(self.read(NOTICES))]

    @cached_property
    def estimates(self) -> Estimates:
        return cast(Estimates, json_text.read(self.read(ESTIMATES)))

    @cached_property
    def plan(self) -> Plan:
        return cast(Plan, json_text.read(self.read(PLAN)))

    @cached_property
    def changes(self) -> Any:
        """A `runs.changes.Changes` against the run before, or None for the first run."""
        return json_text.read(self.read(CHANGES))

    def calibrated(self) -> CalibratedStudy:
        """The study as it was planned, with the laws that the run drew from."""
        return self._calibrated

    @cached_property
    def _calibrated(self) -> CalibratedStudy:
        uncertain = tuple(Uncertain.model_validate(law) for law in json_text.read(self.read(DISTRIBUTIONS)))
        study = parse_study(self._document(STUDY))
        return CalibratedStudy(study, uncertain, written=self.written())

    def written(self) -> Document:
        """The study as the user wrote it."""
        return self._document(WRITTEN)

    def _document(self, name: str) -> Document:
        return replace(parse_document(self.read(name), str(self.folder / name)), stored=True)

    def knowing(self, calibrated: CalibratedStudy) -> "StoredRun":
        """For the process that made the run, which need not read a large study back."""
        vars(self)["_calibrated"] = replace(calibrated, warnings=())
        return self

    def moved(self, folder: Path, manifest: Manifest) -> "StoredRun":
        """The same run once it is published, with what has been read of it."""
        run = StoredRun(folder, manifest)
        vars(run).update(vars(self) | vars(run))
        return run

    def check_files(self) -> None:
        """Raises InputError if any is missing or altered."""
        for name in self.manifest["files"]:
            self.read(name)

    def read(self, name: str) -> bytes:
        """A file's content, if it is what was published. A run that is still being written has no hashes yet."""
        hashes = self.manifest["files"]
        if not (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
            raise _damaged(self.folder / MANIFEST, "names a file outside its run")
        content = _read(self.folder / name)
        if hashes and digest(content) != hashes.get(name):
            raise _damaged(self.folder / name, "was altered after the run was published")
        return content


def run_folders(workspace: Path | str) -> list[Path]:
    """The folder of each published run, oldest first, whether or not it can still be read."""
    runs = Path(workspace, RUNS)
    return sorted(p for p in runs.iterdir() if _ID.fullmatch(p.name) and p.is_dir()) if runs.is_dir() else []


def list_runs(workspace: Path | str) -> list[StoredRun]:
    """The published runs, oldest first. One whose manifest cannot be read is left out."""
    found = []
    for folder in run_folders(workspace):
        try:
            found.append(open_run(folder))
        except InputError:
            continue
    return found


def latest_run(workspace: Path | str) -> StoredRun | None:
    """The current run. If it cannot be read that is an InputError: an older one must not pass for it."""
    folders = run_folders(workspace)
    return open_run(folders[-1]) if folders else None


def find_run(workspace: Path | str, name: Path | str) -> StoredRun:
    """The run with this id, the `latest`, the `previous`, or the one in a folder."""
    return open_run(find_folder(workspace, name))


def find_folder(workspace: Path | str, name: Path | str) -> Path:
    """Only a Path, or text with a separator in it, is taken as a folder. Any other name stays within runs/."""
    if isinstance(name, Path) or "/" in name or os.sep in name:
        if not os.path.isdir(name):  # noqa: PTH112 - unlike Path.is_dir, it raises for no name
            raise InputError(Problem("is not the folder of a run; `ergatic history` lists the runs", file=str(name)))
        return Path(name)
    folders = run_folders(workspace)
    if not folders:
        raise InputError(Problem("has no runs yet; make one with `ergatic run`", file=str(workspace)))
    known = {folder.name: folder for folder in folders} | dict(zip(("latest", "previous"), folders[::-1], strict=False))
    if name == "previous" and name not in known:
        raise InputError(f"there is only one run, {folders[0].name}, so none is previous")
    if name not in known:
        newest = listed((folder.name for folder in reversed(folders)), 3)
        raise InputError(f"there is no run {name[:60]}; use latest, previous or an id: {newest}")
    return known[name]


def is_run(folder: Path) -> bool:
    """Whether a folder holds a run, or would be taken for one."""
    named = folder.parent.name == RUNS and bool(_ID.fullmatch(folder.name))
    return named or ((folder / MANIFEST).is_file() and (folder / PLAN).is_file())


def open_run(folder: Path) -> StoredRun:
    path = folder / MANIFEST
    manifest = _read_json(path)
    number = manifest.get("format") if isinstance(manifest, dict) else None
    if isinstance(number, int) and number > FORMAT:
        message = f"is in format {number}, and this version of Ergatic reads up to format {FORMAT}; upgrade Ergatic"
        raise InputError(Problem(message, file=str(path)))
    if number != FORMAT or not _fits(Manifest, manifest) or not _ID.fullmatch(manifest["id"]):
        raise _damaged(path)
    return StoredRun(folder, manifest)


def last_attempt(workspace: Path | str) -> Attempt | None:
    """How the most recent try ended, or None if that is not known."""
    try:
        attempt: Attempt = _read_json(Path(workspace, LAST_ATTEMPT))
    except InputError:
        return None
    return attempt if _fits(Attempt, attempt) else None


def digest(content: bytes) -> str:
    """The hash by which a manifest names a file's content."""
    return hashlib.sha256(content).hexdigest()


def _fits(shape: type, document: object) -> bool:
    try:
        _adapter(shape).validate_python(document, strict=True)
    except ValidationError:
        return False
    return True


@cache
def _adapter(shape: type) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise _damaged(path, f"cannot be read ({error.strerror})") from None


def _read_json(path: Path) -> Any:
    try:
        return json.loads(_read(path))
    except ValueError:
        raise _damaged(path) from None


def _damaged(path: Path, fault: str = "is damaged") -> InputError:
    return InputError(Problem(f"{fault}; restore the run from a backup, or make a new one", file=str(path)))
