"""A role's conditions, uncertainty and training, from the surveys, the messages and the assessments."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergatic.config.calibrated import describe
from ergatic.config.distributions import Beta, Gamma
from ergatic.config.schema import Stress
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, Problem, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, written
from ergatic.estimation.messages import estimate_messages
from ergatic.estimation.posteriors import Posterior
from ergatic.estimation.results import Channel, Interval, Method
from ergatic.estimation.training import estimate_training
from ergatic.estimation.workload import estimate_workload
from ergatic.models.spec import ESTIMATE, LognormalPrior, Tree

_FEW_MESSAGES = 30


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
        inner = ("conditions", name)
        having = [p for p in placements if name in condition_names(sheet, p)]
        asking = sheet.requests(kind, inner, having).get(ESTIMATE, [])
        if isinstance(surveys, str):
            sheet.refuse(asking, inner, surveys)
            continue
        latest: dict[str, dict[object, float]] = {}
        lacking = []
        for placement in asking:
            stress = stress_of(placement.parameters, name)
            if stress.measure not in latest:
                latest[stress.measure] = _latest(surveys, stress.measure)
            if (measured := latest[stress.measure].get(placement.site)) is None:
                lacking.append(placement)
                continue
            value = float(stress.of(np.float64(measured)))
            sheet.write((*placement.path, *inner), Finding(value, None, "survey", evidence(1, "surveys")))
        if lacking:
            measure = stress_of(lacking[0].parameters, name).measure
            sheet.refuse(lacking, inner, f"no survey gives {measure} at {listed(p.site for p in lacking)}; add one")


def fill_named_groups(sheet: Worksheet, kind: Kind) -> None:
    """Where the role itself says `estimate` but each site has its own number, give it the highest of theirs."""
    for key in ("conditions", "per_condition"):
        for name in condition_names(sheet, kind):
            path = (*kind.path, key, name)
            if written(kind.parameters, (key, name)) == ESTIMATE and path not in sheet.values:
                sheet.values[path] = max(sheet.value(p, (key, name)) or 0.0 for p in sheet.placed[kind])


def fill_information(sheet: Worksheet, kind: Kind) -> None:
    """A site that has messages of its own is estimated from those, and any other from all of the role's."""
    keys = ("uncertainty_bits", "uncertainty_degree")
    rows = sheet.rows_of(kind, "messages", keys, shared=True)
    if isinstance(rows, str):
        for key in keys:
            sheet.refuse(sheet.requests(kind, (key,)).get(ESTIMATE, ()), (key,), rows)
        return
    found = estimate_messages(rows, sheet.level, f"messages of {kind.name}: ")
    sheet.estimates["messages"][kind.name] = found.detail
    sheet.notices += found.notices
    borrowing, sparse = [], []
    for key in keys:
        for request, placements in sheet.requests(kind, (key,)).items():
            if request != ESTIMATE and not isinstance(request, LognormalPrior):
                continue
            others = [placement for placement in placements if placement.site not in found.site_laws]
            answers = [
                ([(*p.path, key)], found.detail["sites"][p.site], found.site_laws[p.site])
                for p in placements
                if p.site in found.site_laws
            ]
            for paths, channel, law in [*answers, (origins(others, (key,)), found.detail, found.law)]:
                if paths:
                    posterior = _uncertainty(key, request, channel, law, sheet.level)
                    sheet.answer(paths, posterior, evidence(channel["messages"], "messages"))
            borrowing += [placement.site for placement in others if found.site_laws]
            sparse += [str(paths[0][1]) for paths, channel, _ in answers if channel["messages"] < _FEW_MESSAGES]
    if borrowing:
        message = f"messages of {kind.name}: none at {listed(borrowing)}, so those of all sites are used"
        sheet.notices.append(Notice("data", message))
    if sparse:
        message = f"messages of {kind.name}: too few at {listed(sparse)}; a short log understates the uncertainty"
        sheet.notices.append(Notice("data", message, True))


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
        paths: list[KeyPath], shares: Sequence[float], limits: Sequence[Interval], method: Method, n: float
    ) -> None:
        data = evidence(n, "operators" if paths[0][-1] == "start" else "moves")
        for path in paths:
            for j, share in enumerate(shares):
                sheet.record((*path, j), Finding(share, limits[j], method, data, float(n > 0)))

    if paths := origins(starting, ("training", "start")):
        sheet.values |= dict.fromkeys(paths, detail["start"])
        write(paths, detail["start"], detail["start_intervals"], "counts", detail["operators"])
        sheet.keep(describe(paths[0]), found.start, [[(*path, j) for path in paths] for j in range(size)])
    if paths := origins(moving, ("training", "matrix")):
        sheet.notices += found.notices
        sheet.values |= dict.fromkeys(paths, detail["matrix"])
        for i, law in enumerate(found.rows):
            row = [(*path, i) for path in paths]
            write(row, detail["matrix"][i], detail["intervals"][i], detail["method"], sum(detail["counts"][i]))
            if np.count_nonzero(law.weights) > 1:
                label = f"moves from level {detail['levels'][i]} in {describe(paths[0])}"
                sheet.keep(label, law, [[(*path, j) for path in row] for j in range(size)])


def fill_workload(sheet: Worksheet) -> None:
    """No parameter depends on it: it is for the report."""
    survey = sheet.tables["workload"].frame if "workload" in sheet.tables else pd.DataFrame()
    for role, rows in survey.groupby("role", observed=True) if "role" in survey else [("all", survey)]:
        if len(rows):
            sheet.estimates["workload"][str(role)], notices = estimate_workload(
                rows, sheet.level, f"workload of {role}: "
            )
            sheet.notices += notices


def _latest(surveys: pd.DataFrame, measure: str) -> dict[object, float]:
    """Each site's latest measurement. Of two at the same time, the later row counts."""
    if measure not in surveys:
        return {}
    last = surveys.dropna(subset=measure).sort_values("date", kind="stable").drop_duplicates("site", keep="last")
    return dict(zip(last["site"], last[measure], strict=True))


def _uncertainty(key: str, request: object, channel: Channel, law: Gamma, level: float) -> Posterior:
    if isinstance(request, LognormalPrior):
        return posteriors.rate(law.shape, law.hours, request, level)  # the gamma law has the shape of such a likelihood
    if key == "uncertainty_bits":
        return Posterior(channel["uncertainty_bits"], channel["interval"], law, "entropy", 1.0)
    # The beta law that has the mean and variance of 1 − 2^−bits.
    step = math.log(2) / law.hours
    mean = -math.expm1(-law.shape * math.log1p(step))
    variance = (1 - mean) ** 2 * math.expm1(law.shape * math.log1p(step**2 / (1 + 2 * step)))
    weight = mean * (1 - mean) / variance - 1
    interval = [-math.expm1(-bits * math.log(2)) for bits in channel["interval"]]
    return Posterior(
        channel["uncertainty_degree"], interval, Beta(a=mean * weight, b=(1 - mean) * weight), "entropy", 1.0
    )
