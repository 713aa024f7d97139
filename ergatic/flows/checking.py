"""A run's steps up to the plan, with nothing written."""

from collections.abc import Callable
from pathlib import Path
from typing import Final, cast

from ergatic.config.loading import STUDY_FILE
from ergatic.data.workspace import REJECTED_COLUMNS
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.flows import steps
from ergatic.flows.results import CheckResult, Rejection
from ergatic.optimisation.planner import Planner
from ergatic.runs.workspace import workspace_folder

_MOST_REJECTED: Final = 20


def check(path: Path, progress: Callable[[str], None] = lambda step: None) -> CheckResult:
    """What a run would understand of a workspace, or of a study file whose paths start beside it.

    Raises InputError where a run would.
    """
    apart = path.is_file() and path.resolve().parts[-2:] != STUDY_FILE.parts
    workspace = path.parent if apart else workspace_folder(path)
    progress("Reading the study")
    document, content = steps.load(path if apart else workspace / STUDY_FILE)
    progress("Reading the data")
    inputs = steps.fetch(document, content, workspace)
    study, tables = steps.read(inputs)
    holds, calibration, notices = steps.holds_of(tables), None, steps.notices_of(tables)
    if not holds:
        progress("Estimating")
        calibration = calibrate(study, tables, today=inputs.today)
        progress("Evaluating the options")
        planner = Planner(calibration.calibrated)
        if study.limits.confidence and calibration.calibrated.uncertain:
            planner.confident_setting(study.limits.confidence, study.uncertainty.draws, study.uncertainty.seed)
        notices = steps.notices_of(tables, calibration, later=planner.notices)
    rejected = [
        cast(Rejection, row)
        for table in tables.values()
        for row in table.rejected[list(REJECTED_COLUMNS)].head(_MOST_REJECTED).to_dict("records")
    ]
    return {
        "status": "held" if holds else "ok",
        "name": study.name,
        "sites": list(study.sites),
        "equipment": list(study.equipment),
        "roles": list(study.roles),
        "options": sum(len(options) for placement in study.placements() for options in placement.choices.values()),
        "tables": steps.read_as(inputs, tables),
        "rows": steps.row_totals(calibration.rows if calibration else {k: table.rows for k, table in tables.items()}),
        "rejected": rejected,
        "estimates": calibration.estimates["parameters"] if calibration else [],
        "agreement": calibration.estimates.get("agreement") if calibration else None,
        "effects": calibration.estimates.get("effects", {}) if calibration else {},
        "bad_actors": calibration.estimates.get("bad_actors", []) if calibration else [],
        "holds": holds,
        "warnings": steps.warnings_in(notices),
        "assumptions": steps.assumptions_in(notices),
    }
