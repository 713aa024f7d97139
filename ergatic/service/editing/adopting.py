"""Making a what-if's changes the study's own, and recording the works that were carried out."""

from pathlib import Path
from typing import Final, cast

from ergatic.config.changes.what_if import changes
from ergatic.data.works.recording import Purchases, pins_of, record_works
from ergatic.data.workspace import whole_study
from ergatic.errors import InputError, KeyPath
from ergatic.optimisation.question import NO_BUDGET
from ergatic.runs.archive import digest, open_run
from ergatic.service.editing.shapes import Adopted, Adopting, Recording, WorksRecorded
from ergatic.service.editing.study_file import NAME, StudyFile, one_at_a_time
from ergatic.service.web.refusals import Refusal

_MOST_ADOPTED: Final = 300


def adopt(workspace: Path, folder: Path, asked: Adopting) -> Adopted:
    """`folder` holds the run that the what-if was made from. The file must still be the one that this run read."""
    run = open_run(folder)
    with one_at_a_time(workspace):
        study = StudyFile(workspace)
        if all(digest(study.content) != one["sha256"] for one in run.manifest["inputs"] if one["table"] is None):
            raise Refusal(
                409,
                f"{NAME} has changed since run {run.id}, which this what-if was made from, so it was left as it is; "
                "recalibrate, look at the what-if again, and adopt it then",
            )
        calibrated = run.calibrated()
        try:
            values: dict[KeyPath, object] = {one.path: one.after for one in changes(calibrated.study, asked.set)}
            if len(values) > _MOST_ADOPTED:
                raise InputError(
                    f"this would write {len(values):,} figures into the study, and the limit is {_MOST_ADOPTED}; "
                    "change one under site_defaults instead, or the table of sites"
                )
            if asked.budget is not None:
                values = {path: value for path, value in values.items() if path[:2] != ("limits", "budget")}
                values["limits", "budget"] = None if asked.budget == NO_BUDGET else asked.budget
            if asked.confidence:
                values["limits", "confidence"] = asked.confidence
            document = study.edited(values)
            whole_study(document, workspace)
        except InputError as error:
            raise Refusal(422, *error.problems) from None
        earlier = None if asked.dry_run else study.replace(document)
    warnings = ["a study holds no pins, so its plan may differ from this what-if's"] * bool(
        asked.require or asked.forbid
    )
    return {"study_change": study.difference(document), "earlier": earlier, "warnings": warnings}


def record(workspace: Path, folder: Path | None, asked: Recording) -> WorksRecorded:
    """`folder` holds the run whose whole plan is recorded."""
    with one_at_a_time(workspace):
        study = StudyFile(workspace)
        try:
            pins = pins_of(cast("Purchases", open_run(folder).plan), asked.year) if folder else asked.pins
            done = record_works(workspace, pins, asked.date)
        except InputError as error:
            raise Refusal(422, *error.problems) from None
        if done["study_changed"]:
            study.keep_copy()
    return {
        "file": done["file"],
        "added": len(done["added"]),
        "already": len(done["already"]),
        "renewals": done["renewals"],
        "warnings": done["warnings"],
    }
