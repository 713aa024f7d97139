"""The Python API. Each function imports what it needs when it is called, so that `import ergatic` is quick."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ergatic.errors import InputError, dotted

if TYPE_CHECKING:
    from ergatic.config.calibrated import CalibratedStudy
    from ergatic.config.documents import Document
    from ergatic.config.study import Study
    from ergatic.flows.results import RunResult
    from ergatic.optimisation.results import Plan
    from ergatic.runs.archive import StoredRun


def load_study(source: Path | str | dict[str, Any] = ".") -> Study:
    """Check a study: a workspace, a file, or the dict that a file would hold. Tables that give its sites are read."""
    from ergatic.config.assembly import needs_tables
    from ergatic.config.loading import parse_study

    document = _document(source)
    if not needs_tables(document):
        return parse_study(document)
    from ergatic.data.workspace import whole_study

    return whole_study(document, _root(document), date.today())


def calibrate(source: Study | Path | str = ".") -> CalibratedStudy:
    """Read a study's data and estimate its parameters, writing nothing. Data that would hold a run is an error."""
    from ergatic.data.workspace import fetch_tables, read_study
    from ergatic.estimation.calibration.calibrate import calibrate as calibrate_study

    document, today = _document(source) if isinstance(source, Path | str) else source.document, date.today()
    study, tables = read_study(document, fetch_tables(document, _root(document)), today)
    if holds := [hold for table in tables.values() for hold in table.holds]:
        raise InputError(*holds)
    result = calibrate_study(study, tables, today=today)
    notices = [*(notice for table in tables.values() for notice in table.notices), *result.notices]
    return replace(result.calibrated, warnings=tuple(notice.message for notice in notices))


def plan(
    source: CalibratedStudy | Study | Path | str = ".",
    *,
    budget: float | Mapping[int, float] | None = None,
    require: Sequence[str] = (),
    forbid: Sequence[str] = (),
    confidence: float | None = None,
    explain: bool = False,
    frontier: bool = False,
    draws: int | None = None,
    replans: int = 0,
    seed: int | None = None,
    gap: float = 1e-6,
    time_limit: float = 600.0,
    set: Mapping[str, float] | None = None,
    dask: str | None = None,
) -> Plan:
    """The best plan, as the JSON of `ergatic plan`. No possible plan is an answer, with `status` `infeasible`."""
    asked = {key: value for key, value in locals().items() if key not in ("source", "set", "dask")}
    from ergatic.config.changes.what_if import what_if
    from ergatic.config.validation import validate
    from ergatic.flows.spreading import spread_on
    from ergatic.optimisation.planner import Planner
    from ergatic.optimisation.question import Question

    question, problems = validate(Question, asked | {"reconsider": explain})
    if question is None:
        raise InputError(*(f"{dotted(problem.path)} {problem.message}" for problem in problems))
    calibrated, _ = starting_point(source)
    with spread_on(dask) as spread:
        found = Planner(what_if(calibrated, set) if set else calibrated).plan(question, spread=spread)
    found["warnings"] += question.overruled(set or ())
    return found


def run(
    workspace: Path | str = ".", *, direct: bool = False, if_changed: bool = False, dask: str | None = None
) -> RunResult:
    """Read, estimate, plan and publish, as the JSON of `ergatic run`. With `direct`, Prefect is not used."""
    from ergatic.flows.pipeline import run_workspace

    return run_workspace(Path(workspace), direct=direct, if_changed=if_changed, dask=dask)


def calc(model: dict[str, Any] | list[dict[str, Any]]) -> Any:
    """Evaluate a model, given as the dict that its file would hold, or a list of them."""
    from ergatic.config.calc.calculations import calculate

    return calculate(model)


def starting_point(source: CalibratedStudy | Study | Path | str) -> tuple[CalibratedStudy, StoredRun | None]:
    """What to plan from: a run, a workspace's latest run, or else a study as it stands."""
    from ergatic.config.calibrated import CalibratedStudy, settle
    from ergatic.runs import archive
    from ergatic.runs.staleness import why_stale

    if isinstance(source, CalibratedStudy):
        return source, None
    if isinstance(source, Path | str):
        path = Path(source)
        folder = path.parent if path.name == archive.STUDY else path
        if (folder / archive.MANIFEST).is_file():
            return (stored := archive.open_run(folder)).calibrated(), stored
        if latest := archive.latest_run(path):
            stale = tuple(why.message for why in why_stale(path, latest))
            return replace(latest.calibrated(), warnings=stale), latest
        source = load_study(path)
    unread = ("the study names data, which this plan has not read; do `ergatic run` on its workspace to use it",)
    return replace(settle(source), warnings=unread if source.data else ()), None


def _document(source: Path | str | dict[str, Any]) -> Document:
    from ergatic.config.documents import Document, read_document
    from ergatic.config.loading import study_file

    return Document(source) if isinstance(source, dict) else read_document(study_file(source))


def _root(document: Document) -> Path:
    """Where its tables' paths start: in its workspace, or else beside it."""
    from ergatic.config.loading import STUDY_FILE

    file = Path(document.file or "study.yaml").absolute()
    return file.parents[file.parent.name == STUDY_FILE.parent.name]
