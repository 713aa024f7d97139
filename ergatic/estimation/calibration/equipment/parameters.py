"""The parameters of equipment, from the table of failures."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from ergatic.config.distributions import PooledGamma
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, Problem, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, prior_of, written
from ergatic.estimation.experience import Experience, FailureLog, Watch
from ergatic.estimation.failures import failure_troubles, overrun_sites, stoppages, summarise
from ergatic.estimation.pooling import likely_pools, pooled_intervals
from ergatic.estimation.rates import site_estimates
from ergatic.estimation.results import EquipmentFailures
from ergatic.formatting import number
from ergatic.models.spec import ESTIMATE, Array, Prior

KEYS: Final = ("failure_rate", "stoppage_share", "repair_hours", "accident_repair_hours")

_RATE: Final[KeyPath] = ("failure_rate",)
_MOST_DOWNTIMES = 8
_SURE = 0.99
"""The level at which the log is held to contradict a number that the study gives."""


def fill_equipment(sheet: Worksheet) -> None:
    table = sheet.tables.get("failures")
    log = FailureLog(table) if table else None
    details = sheet.estimates["failures"]["equipment"]
    understated: list[str] = []
    for kind in sheet.kinds("equipment"):
        placements, why = sheet.placed[kind], sheet.owns(kind, "failures", KEYS)
        asked = [key for key in KEYS if sheet.requests(kind, (key,))]
        if why or table is None or log is None:
            _fill_times(sheet, kind, "repair_hours", _stays_failed(sheet, kind), str(why))
            for key in KEYS[:2] + KEYS[3:]:
                sheet.refuse(placements, (key,), str(why))
            continue
        watches = [Watch(p.site, p.count, table.window_of(p.site, kind.name)) for p in placements]
        experience = log.experience(kind.name, watches, getattr(kind.model, "channels", 1))
        if overrun := overrun_sites(experience):
            message = "its repairs take more time than so few units have in the window; mend the count, or the log"
            paths = [p.path for p in placements if p.site in overrun] or [kind.path]
            sheet.problems += [Problem(message, path) for path in paths]
            continue
        detail = summarise(experience, sheet.level, _downtimes(sheet, placements))
        _fill_rates(sheet, kind, experience, detail)
        _fill_share(sheet, kind, experience)
        lacking = f"the failures table has no finished repair of {kind.name}; add their ends or durations"
        repairs = experience.repairs if len(experience.repairs) else _stays_failed(sheet, kind)
        _fill_times(sheet, kind, "repair_hours", repairs, lacking)
        lacking = f"the failures table has no finished repair after an accident of {kind.name}; add one"
        _fill_times(sheet, kind, "accident_repair_hours", experience.accident_repairs, lacking)
        if detail["failures"] or "failure_rate" in asked:
            details[kind.name] = detail
            understated += _understated(sheet, kind, experience)
    sheet.notices += failure_troubles(details)
    if understated:
        message = f"the study gives less than the log shows for {listed(understated)}; raise it, or write `estimate`"
        sheet.notices.append(Notice("assumption", message, True))


def _fill_rates(sheet: Worksheet, kind: Kind, experience: Experience, detail: EquipmentFailures) -> None:
    events, hours = experience.failures, experience.hours
    requests = sheet.requests(kind, _RATE)
    if not experience.sites:
        for request, placements in requests.items():
            if hours[0] <= 0:
                sheet.refuse(placements, _RATE, f"the failures table has no hours of {kind.name}; add some")
                continue
            posterior = posteriors.rate(events[0], hours[0], prior_of(request), sheet.level)
            sheet.answer(origins(placements, _RATE), posterior, evidence(events[0], "failures", hours[0]))
            detail["estimate"] = posterior.estimate
        return

    place = {site: i for i, site in enumerate(experience.sites)}
    found = site_estimates(events, hours, detail["pooled"])
    for request, placements in requests.items():
        unwatched = [p for p in placements if hours[place[p.site]] <= 0]
        if request == ESTIMATE and found.method != "jeffreys":
            _fill_pooled(sheet, placements, [place[p.site] for p in placements], experience, detail)
            if unwatched:
                message = (
                    f"no hours of {kind.name} at {listed(p.site for p in unwatched)}, so the other sites' rate is used"
                )
                sheet.notices.append(Notice("data", message, True))
            continue
        lacking = f"the failures table has no hours of {kind.name} at {listed(p.site for p in unwatched)}; add some"
        sheet.refuse(unwatched, _RATE, lacking)
        for placement in placements:
            n, e = float(events[place[placement.site]]), float(hours[place[placement.site]])
            if e > 0:
                posterior = posteriors.rate(n, e, prior_of(request), sheet.level)
                sheet.answer([(*placement.path, *_RATE)], posterior, evidence(n, "failures", e))
                detail["sites"][placement.site].update({"estimate": posterior.estimate, "method": posterior.method})
    if (*kind.path, *_RATE) in origins(requests.get(ESTIMATE, ()), _RATE):
        sheet.values[*kind.path, *_RATE] = detail["estimate"]  # for a site that is added to the calibrated study


def _fill_pooled(
    sheet: Worksheet, placements: list[Placement], places: list[int], experience: Experience, detail: EquipmentFailures
) -> None:
    events, hours = experience.failures, experience.hours
    found = site_estimates(events, hours, detail["pooled"])
    shapes, pool_hours = likely_pools(events, hours)
    law = PooledGamma(
        shapes=shapes.tolist(),
        pool_hours=pool_hours.tolist(),
        events=events[places].tolist(),
        hours=hours[places].tolist(),
    )
    paths = [(*placement.path, *_RATE) for placement in placements]
    for path, i, (low, high) in zip(paths, places, pooled_intervals(law, sheet.level).tolist(), strict=True):
        estimate, data = float(found.estimates[i]), evidence(events[i], "failures", hours[i])
        interval = [min(low, estimate), max(high, estimate)]
        sheet.write(path, Finding(estimate, interval, found.method, data, float(found.data_shares[i])))
    sheet.keep(f"failure_rate of {placements[0].kind.name} at each site", law, [[path] for path in paths])


def _fill_share(sheet: Worksheet, kind: Kind, experience: Experience) -> None:
    inner, (stopped, dangerous) = ("stoppage_share",), stoppages(experience)
    for request, placements in sheet.requests(kind, inner).items():
        if not stopped + dangerous and (request != ESTIMATE or "outcome" not in sheet.tables["failures"].frame):
            sheet.refuse(placements, inner, "the failures table has no outcome column; add one")
            continue
        posterior = posteriors.share(stopped, dangerous, prior_of(request), sheet.level)
        sheet.answer(origins(placements, inner), posterior, evidence(stopped + dangerous, "outcomes"))
        if request == ESTIMATE and not dangerous:
            message = (
                f"none of the {stopped:,} outcomes of {kind.name} was dangerous, so its stoppage_share of "
                f"{number(posterior.estimate, 4)} shows only how short the log is; give a prior from wider experience"
            )
            sheet.notices.append(Notice("data", message, True))


def _fill_times(sheet: Worksheet, kind: Kind, key: str, times: Array, lacking: str) -> None:
    for request, placements in sheet.requests(kind, (key,)).items():
        if not len(times):
            sheet.refuse(placements, (key,), lacking)
            continue
        posterior = posteriors.mean_time(times, prior_of(request), sheet.level)
        sheet.answer(origins(placements, (key,)), posterior, evidence(len(times), "repairs", times.sum()))


def _stays_failed(sheet: Worksheet, kind: Kind) -> Array:
    """The repairs in a log of an `ageing` machine's states, each of the mean length."""
    states = sheet.estimates["states"].get(kind.name) if kind.parameters["model"] == "ageing" else None
    moves = [move for move in states["transitions"] if move["source"] == "failed" and move["hours"]] if states else []
    count = sum(move["moves"] for move in moves)
    return np.full(count, moves[0]["hours"] / count) if count else np.zeros(0)


def _downtimes(sheet: Worksheet, placements: list[Placement]) -> list[float]:
    """The allowed downtimes of these sites, or a spread of them."""
    given = (sheet.study.sites[placement.site].parameters["allowed_downtime_hours"] for placement in placements)
    hours = sorted({x.prior if isinstance(x, Prior) else x for x in given} - {ESTIMATE, np.inf, 0.0})
    return (
        [hours[i] for i in np.unique(np.linspace(0, len(hours) - 1, _MOST_DOWNTIMES).round().astype(int))]
        if hours
        else []
    )


def _understated(sheet: Worksheet, kind: Kind, experience: Experience) -> Iterator[str]:
    """The plain numbers of the study that are below what the log allows, taken over all the sites that give one."""
    placements = sheet.placed[kind]
    rates = [written(placement.parameters, _RATE) for placement in placements]
    given = np.array([rate if isinstance(rate, float) else np.nan for rate in rates])
    given = given if experience.sites else given.max(keepdims=True)
    plain = ~np.isnan(given)
    seen, hours = experience.failures[plain].sum(keepdims=True), experience.hours[plain].sum(keepdims=True)
    if (
        seen[0]
        and posteriors.exact_interval(seen, hours, _SURE)[0, 0] * hours[0] > given[plain] @ experience.hours[plain]
    ):
        yield f"failure_rate of {kind.name} (observed: {number(seen[0] / hours[0])})"
    times = [written(placement.parameters, ("repair_hours",)) for placement in placements]
    if len(experience.repairs) and all(isinstance(time, float) for time in times):
        repair = posteriors.mean_time(experience.repairs, level=_SURE)
        if repair.interval[0] > max(times):
            yield f"repair_hours of {kind.name} (observed: {number(repair.estimate)})"
