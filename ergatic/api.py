"""The Python API. Each function imports what it needs when it is called, so that `import ergatic` is quick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ergatic.errors import InputError, dotted

if TYPE_CHECKING:
    from ergatic.config.calibrated import CalibratedStudy
    from ergatic.config.study import Study
    from ergatic.flows.pipeline import RunResult
    from ergatic.optimisation.results import Plan


def load_study(source: Path | str | dict[str, Any] = ".") -> Study:
    """Check a study: a workspace, a file, or the dict that a file would hold."""
    from ergatic.config import loading
    from ergatic.config.documents import Document

    return loading.parse_study(Document(source)) if isinstance(source, dict) else loading.load_study(source)


def calibrate(source: Study | Path | str = ".") -> CalibratedStudy:
    """Read a study's data and estimate its parameters, writing nothing. Data that would hold a run is an error."""
    from ergatic.config.loading import STUDY_FILE
    from ergatic.data.workspace import fetch_all, read_all
    from ergatic.estimation.calibration.calibrate import calibrate as calibrate_study

    study = load_study(source) if isinstance(source, Path | str) else source
    file = Path(study.document.file or "study.yaml").absolute()
    tables = read_all(study, fetch_all(study, file.parents[file.parent.name == STUDY_FILE.parent.name]))
    if holds := [hold for table in tables.values() for hold in table.holds]:
        raise InputError(*holds)
    result = calibrate_study(study, tables)
    notices = [*(notice for table in tables.values() for notice in table.notices), *result.notices]
    return replace(result.calibrated, warnings=tuple(notice.message for notice in notices))


def plan(
    source: CalibratedStudy | Study | Path | str = ".",
    *,
    budget: float | None = None,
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
) -> Plan:
    """The best plan, as the JSON of `ergatic plan`. No possible plan is an answer, with `status` `infeasible`."""
    asked = {key: value for key, value in locals().items() if key != "source"}
    from ergatic.config.validation import validate
    from ergatic.optimisation.planner import Planner
    from ergatic.optimisation.question import Question

    question, problems = validate(Question, asked | {"reconsider": explain})
    if question is None:
        raise InputError(*(f"{dotted(problem.path)} {problem.message}" for problem in problems))
    return Planner(plannable(source)).plan(question)


def run(
    workspace: Path | str = ".", *, direct: bool = False, if_changed: bool = False, dask: str | None = None
) -> RunResult:
    """Read, estimate, plan and publish, as the JSON of `ergatic run`. With `direct`, Prefect is not used."""
    from ergatic.flows.pipeline import run_workspace

    return run_workspace(Path(workspace), direct=direct, if_changed=if_changed, dask=dask)


def calc(model: dict[str, Any] | list[dict[str, Any]]) -> Any:
    """Evaluate a model, given as the dict that its file would hold, or a list of them."""
    from ergatic.config.calculations import calculate

    return calculate(model)


def plannable(source: CalibratedStudy | Study | Path | str) -> CalibratedStudy:
    """A run, a workspace's latest run, or else a study as it stands."""
    from ergatic.config.calibrated import CalibratedStudy, settle
    from ergatic.runs import archive

    if isinstance(source, CalibratedStudy):
        return source
    if isinstance(source, Path | str):
        path = Path(source)
        folder = path.parent if path.name == archive.STUDY else path
        if (folder / archive.MANIFEST).is_file():
            return archive.open_run(folder).calibrated()
        if latest := archive.latest_run(path):
            return replace(latest.calibrated(), warnings=tuple(why.message for why in archive.why_stale(path, latest)))
        source = load_study(path)
    unread = ("the study names data, which this plan has not read; do `ergatic run` on its workspace to use it",)
    return replace(settle(source), warnings=unread if source.data else ())
