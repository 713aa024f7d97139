"""A role's conditions at each site, from the latest survey."""

from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.schema import Stress
from ergatic.config.study import Kind, Placement
from ergatic.errors import Notice, listed
from ergatic.estimation.calibration.people.measurements import Measurements
from ergatic.estimation.calibration.works import as_day, day_numbers
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, written
from ergatic.formatting import number
from ergatic.models.spec import ESTIMATE, Tree

_NOTABLY_MORE: Final = 1.25


def condition_names(sheet: Worksheet, role: Kind | Placement) -> list[str]:
    """Those that the study lists, or else those that have a stress or a coefficient, or else all that are surveyed."""
    parameters = role.parameters
    parts = ["conditions"] if isinstance(parameters["conditions"], dict) else ["stresses", "per_condition"]
    names = [name for part in parts if isinstance(parameters[part], dict) for name in parameters[part]]
    if not names and parameters["conditions"] == ESTIMATE:
        return sheet.surveyed.get(role if isinstance(role, Kind) else role.kind, [])
    return list(dict.fromkeys(names))


def stress_of(parameters: Tree, condition: str) -> Stress:
    """A condition with no entry in `stresses` is the measure of its own name."""
    return Stress.model_validate(parameters["stresses"].get(condition, {"from": condition, "above": 0.0}))


def fill_conditions(sheet: Worksheet, kind: Kind) -> None:
    placements = sheet.placed[kind]
    surveys = sheet.rows_of(kind, "conditions", ["conditions"])
    if not isinstance(surveys, str):
        measures = surveys.select_dtypes(float)
        sheet.surveyed[kind] = [name for name in measures.columns if measures[name].notna().any()]
    for key in ("conditions", "per_condition"):
        nameless = [p for p in sheet.requests(kind, (key,)).get(ESTIMATE, ()) if not condition_names(sheet, p)]
        sheet.refuse(nameless, (key,), "no condition is named or surveyed; add a conditions table, and stresses")
    for name in dict.fromkeys(name for placement in placements for name in condition_names(sheet, placement)):
        having = [p for p in placements if name in condition_names(sheet, p)]
        asking = sheet.requests(kind, ("conditions", name), having).get(ESTIMATE, [])
        if isinstance(surveys, str):
            sheet.refuse(asking, ("conditions", name), surveys)
        else:
            _fill_condition(sheet, name, having, surveys)


def _fill_condition(sheet: Worksheet, name: str, placements: Sequence[Placement], surveys: pd.DataFrame) -> None:
    """Write it where the study asks, and check it where the study gives it."""
    kind, inner = placements[0].kind, ("conditions", name)
    found = Measurements(sheet, kind, inner)
    by_measure: dict[str, dict[str, list[tuple[float, float]]]] = {}
    lacking, stale, understated = [], [], []
    for placement in placements:
        stress, given = stress_of(placement.parameters, name), written(placement.parameters, inner)
        if stress.measure not in by_measure:
            by_measure[stress.measure] = _by_site(surveys, stress.measure)
        if not (rows := by_measure[stress.measure].get(placement.site)):
            lacking.append(placement)
            continue
        day, value = rows[-1][0], float(stress.of(np.float64(rows[-1][1])))
        phase = found.phase(placement, day)
        if given != ESTIMATE:
            modelled = found.in_phase(sheet.value(placement, inner) or 0.0, phase)
            if value > _NOTABLY_MORE * modelled and sheet.value(placement, ("per_condition", name)) != 0:
                understated.append(f"{number(value)} against {number(modelled)} at {placement.site}")
            continue
        earlier = ((found.phase(placement, when), float(stress.of(np.float64(x)))) for when, x in reversed(rows))
        bare = found.bare(placement, phase, value, earlier)
        sheet.write((*placement.path, *inner), Finding(bare, None, "survey", evidence(1, "surveys")))
        if sheet.is_stale(day):
            stale.append(f"{placement.site} ({as_day(day)})")
    if asking := [p for p in lacking if written(p.parameters, inner) == ESTIMATE]:
        measure = stress_of(asking[0].parameters, name).measure
        sheet.refuse(asking, inner, f"no survey gives {measure} at {listed(p.site for p in asking)}; add one")
    if stale:
        message = f"the latest survey of {name} for {kind.name} is over five years old at {listed(stale)}; repeat it"
        sheet.notices.append(Notice("data", message))
    if understated:
        message = f"the latest survey shows more {name} for {kind.name} than the study gives ({listed(understated)})"
        sheet.notices.append(Notice("assumption", f"{message}; raise it, or write `estimate`", True))


def _by_site(surveys: pd.DataFrame, measure: str) -> dict[str, list[tuple[float, float]]]:
    """Each site's days and measurements, the latest last. Of two at the same time, the later row counts."""
    found: dict[str, list[tuple[float, float]]] = {}
    if measure in surveys:
        rows = surveys.dropna(subset=measure).sort_values("date", kind="stable")
        for site, day, value in zip(rows["site"], day_numbers(rows["date"]).tolist(), rows[measure], strict=True):
            found.setdefault(site, []).append((day, value))
    return found


def fill_named_groups(sheet: Worksheet, kind: Kind) -> None:
    """Where the role itself says `estimate` but each site has its own number, give it the highest of theirs."""
    for key in ("conditions", "per_condition"):
        for name in condition_names(sheet, kind):
            path = (*kind.path, key, name)
            if written(kind.parameters, (key, name)) == ESTIMATE and path not in sheet.values:
                sheet.values[path] = max(sheet.value(p, (key, name)) or 0.0 for p in sheet.placed[kind])
