"""The report and the workbook of a run or of a what-if, written to a folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ergatic import storage
from ergatic.config.calibrated import CalibratedStudy
from ergatic.errors import InputError, Problem
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import Plan
from ergatic.reports.html import report_page
from ergatic.reports.reported_plan import ReportedPlan, WhatIfOrigin
from ergatic.reports.tables.contents import Contents
from ergatic.reports.workbook import workbook
from ergatic.runs import archive
from ergatic.runs.archive import StoredRun


def write_run(run: StoredRun, earlier: Sequence[StoredRun], folder: Path) -> tuple[Path, Path]:
    """`earlier` runs give the estimates their history. Returns the paths of the report and the workbook."""
    return _write(ReportedPlan.of_run(run, earlier), folder)


def write_what_if(
    plan: Plan,
    calibrated: CalibratedStudy,
    folder: Path,
    question: Question | None = None,
    changed: Mapping[str, float] | None = None,
    run: StoredRun | None = None,
    title: str = "",
) -> tuple[Path, Path]:
    """Both files are marked as a what-if, and say what was asked.

    `calibrated` is the study that was planned, with the `changed` numbers in it. `run` is the one that it came from.
    """
    check_folder(folder)
    what_if = WhatIfOrigin(question or Question(), changed or {}, title)
    return _write(ReportedPlan(plan, calibrated, run, what_if=what_if), folder)


def check_folder(folder: Path) -> None:
    """Refuse a place where a further report cannot go."""
    for parent in (folder.resolve(), *folder.resolve().parents):
        if archive.is_run(parent):
            raise InputError(Problem("is in a run's folder, which never changes; name another", file=str(folder)))
        if parent.exists() and not parent.is_dir():
            raise InputError(Problem("is a file; name a folder for the report and the workbook", file=str(parent)))


def _write(r: ReportedPlan, folder: Path) -> tuple[Path, Path]:
    contents = Contents(r)
    page, book = report_page(r, contents), workbook(r, contents)
    folder.mkdir(parents=True, exist_ok=True)
    storage.replace(folder / archive.REPORT, page)
    storage.replace(folder / archive.WORKBOOK, book)
    return folder / archive.REPORT, folder / archive.WORKBOOK
