"""A role's skill levels and the moves between them, from the assessments."""

from collections.abc import Sequence

import numpy as np

from ergatic.config.calibrated import describe
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, Problem, listed
from ergatic.estimation.calibration.people.measurements import Measurements
from ergatic.estimation.calibration.results import Evidence
from ergatic.estimation.calibration.works import day_numbers
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, written
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.results import Interval, Method
from ergatic.models.spec import ESTIMATE


def fill_training(sheet: Worksheet, kind: Kind) -> None:
    rows = sheet.rows_of(kind, "assessments", ["training"], shared=True)
    starting, moving = (sheet.requests(kind, ("training", key)).get(ESTIMATE, []) for key in ("start", "matrix"))
    if isinstance(rows, str):
        sheet.refuse(starting, ("training", "start"), rows)
        sheet.refuse(moving, ("training", "matrix"), rows)
        return
    source = sheet.study.data.get("assessments")
    found = estimate_training(rows, not source or source.forgetting, sheet.level, f"training of {kind.name}: ")
    detail = sheet.estimates["training"][kind.name] = found.detail
    size = len(detail["levels"])
    for key in ("start", "matrix", "level_rates", "level_error_free"):
        given = ((p, written(p.parameters, ("training", key))) for p in (*starting, *moving))
        odd = [placement for placement, value in given if isinstance(value, list) and len(value) != size]
        message = (
            f"the assessments have {size} levels ({listed(detail['levels'])}); give one entry for each, or other cuts"
        )
        sheet.problems += [Problem(message, path) for path in origins(odd, ("training", key))]

    def write(
        paths: list[KeyPath], shares: Sequence[float], limits: Sequence[Interval], method: Method, data: Evidence
    ) -> None:
        for path in paths:
            for j, share in enumerate(shares):
                sheet.record((*path, j), Finding(share, limits[j], method, data, float(data["count"] > 0)))

    if paths := origins(starting, ("training", "start")):
        sheet.values |= dict.fromkeys(paths, detail["start"])
        write(paths, detail["start"], detail["start_intervals"], "counts", evidence(detail["operators"], "operators"))
        sheet.keep(describe(paths[0]), found.start, [[(*path, j) for path in paths] for j in range(size)])
        sheet.caution_if_stale(kind, "assessments", rows)
        _count_courses_once(sheet, starting, float(day_numbers(rows["date"]).max()) if "date" in rows else np.inf)
    if paths := origins(moving, ("training", "matrix")):
        sheet.notices += found.notices
        sheet.values |= dict.fromkeys(paths, detail["matrix"])
        for i, law in enumerate(found.rows):
            row = [(*path, i) for path in paths]
            moves = evidence(sum(detail["counts"][i]), "moves")
            write(row, detail["matrix"][i], detail["intervals"][i], detail["method"], moves)
            if np.count_nonzero(law.weights) > 1:
                label = f"moves from level {detail['levels'][i]} in {describe(paths[0])}"
                sheet.keep(label, law, [[(*path, j) for path in row] for j in range(size)])


def _count_courses_once(sheet: Worksheet, placements: Sequence[Placement], assessed: float) -> None:
    """An estimated `start` is the levels on the day last `assessed`, so it shows the courses taken by then."""
    kind, name = placements[0].kind, "training_cycles"
    if again := [p.site for p in placements if sheet.value(p, (name,))]:
        message = (
            f"training of {kind.name}: start is the levels when last assessed, and {name} moves them on again at "
            f"{listed(again)}, which may count a course twice; give only the cycles taken since"
        )
        sheet.notices.append(Notice("assumption", message, True))
    found, shown = Measurements(sheet, kind, (name,)), []
    for placement in placements if found.changed else ():
        then, now = found.phase(placement, assessed), found.phase(placement, np.inf)
        bare = sheet.value(placement, (name,))
        if (taken := found.in_phase(bare, then) - bare) <= 0:
            continue
        shown.append(placement.site)
        for fitted in found.changing(now):
            sheet.withhold(placement, fitted.choice)
        if course := found.changes.setters[now] or next(iter(found.changing(now)), None):
            sheet.measure(placement, course.choice, name, round(max(found.in_phase(bare, now) - taken, 0.0)))
    if shown and len(shown) < len(placements):
        message = (
            f"training of {kind.name}: all sites share one start, which includes the operators who took a course at "
            f"{listed(shown)}; that flatters the others, so give their own start if you know it"
        )
        sheet.notices.append(Notice("assumption", message, True))
