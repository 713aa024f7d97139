"""The parameters of equipment, from the table of failures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, Problem, listed
from ergatic.estimation.calibration.draws import Linkage
from ergatic.estimation.calibration.equipment.bad_actors import bad_actors
from ergatic.estimation.calibration.equipment.effects import EffectTrial
from ergatic.estimation.calibration.equipment.log import KindLog, commonest
from ergatic.estimation.calibration.equipment.rates import RATE, Basis, SiteRates
from ergatic.estimation.calibration.equipment.repairs import fill_repairs, fill_times
from ergatic.estimation.calibration.equipment.shares import fill_share
from ergatic.estimation.calibration.equipment.wear import (
    SHAPE,
    fit_shape,
    rate_by_age,
    shaped_by_data,
    why_no_shape,
    write_shape,
)
from ergatic.estimation.calibration.worksheet import Worksheet, model_of, prior_of
from ergatic.estimation.equipment.failure_log import FailureLog
from ergatic.estimation.equipment.failures import overrun_sites, summarise
from ergatic.estimation.equipment.troubles import failure_troubles
from ergatic.estimation.equipment.wear import WearFit
from ergatic.estimation.numerics import normal_limit
from ergatic.formatting import counted
from ergatic.models.spec import Array, Prior

_MOST_DOWNTIMES: Final = 8


def fill_equipment(sheet: Worksheet, stays: Mapping[Kind, Array]) -> list[Basis]:
    """`stays` are the repairs that a log of states shows. Returns what each kind in the failure log was weighed by."""
    table = sheet.tables.get("failures")
    failures, bases = FailureLog(table) if table else None, []
    for kind in sheet.kinds("equipment"):
        keys = model_of(kind).from_failure_log()
        for key in keys:
            sheet.requests(kind, (key,))
        repairs = stays.get(kind, np.zeros(0))
        if (why := sheet.owns(kind, "failures", keys)) or failures is None:
            fill_times(sheet, kind, "repair_hours", repairs, str(why))
            for key in keys:
                sheet.refuse(sheet.placed[kind] if key != "repair_hours" else (), (key,), str(why))
            continue
        log = KindLog.of(sheet.placed[kind], sheet.history(kind), failures, sheet.tables)
        if overrun := overrun_sites(log.raw):
            message = "its repairs take more time than so few units have in the window; mend the count, or the log"
            paths = [p.path for p in log.placements if p.site in overrun] or [kind.path]
            sheet.problems += [Problem(message, path) for path in paths]
            continue
        bases.append(_fill_kind(sheet, log, repairs))
    if table is not None and table.window and "site" in table.frame and "assets" in sheet.tables:
        _caution_gone(sheet, table.frame, bases)
    sheet.notices += failure_troubles(sheet.estimates["failures"]["equipment"], in_study=True)
    sheet.estimates["bad_actors"].sort(key=lambda asset: asset["chance"])
    return bases


def _fill_kind(sheet: Worksheet, log: KindLog, stays: Array) -> Basis:
    kind, raw = log.history.kind, log.raw
    basis, trial, shapes = _weigh(sheet, log)
    detail = summarise(basis.bare, sheet.level, _downtimes(sheet, log.placements))
    rates = SiteRates(sheet, basis, detail)
    rates.fill()
    _link_rates(sheet, rates, trial, shapes)
    fill_share(sheet, log)
    fill_repairs(sheet, basis, detail, stays)

    if len(raw.rows) or sheet.requests(kind, RATE):  # otherwise the log is not one of this kind
        sheet.estimates["failures"]["equipment"][kind.name] = detail
    if log.wears:
        interval = next((fit.interval for fit in shapes.values() if fit.shape == basis.shape), None)
        by_age = rate_by_age(basis, sheet.level)
        sheet.estimates["wear"][kind.name] = {"shape": basis.shape, "interval": interval, "by_age": by_age}
    sheet.estimates["bad_actors"] += bad_actors(basis)
    if raw.calendar is None:
        _caution_counts(sheet, log)
    elif earlier := int((raw.counts == 0).sum()):
        message = f"{counted(earlier, 'failure')} of {kind.name} came before any of the site's units was new"
        sheet.notices.append(Notice("data", f"{message}, and count in no rate; check the ages", True))
    return basis


def _weigh(sheet: Worksheet, log: KindLog) -> tuple[Basis, EffectTrial, dict[KeyPath, WearFit]]:
    """Settle the effects of the works and the shape of wear, by which the hours are weighed."""

    def shapes() -> Array:
        return np.array([sheet.value(placement, SHAPE) or 1.0 for placement in log.placements])

    trial = EffectTrial(log, "failure_rate", shapes(), sheet.level)
    requests, asking = list(sheet.requests(log.history.kind, SHAPE)), shaped_by_data(log)
    if requests and trial.assumed and not why_no_shape(log):
        prior = prior_of(requests[0])
        if asking.all():
            trial = trial.with_open_shape(prior)
        elif fit := fit_shape(log, trial.assumed, prior, sheet.level):
            trial = replace(trial, shapes=np.where(asking, fit.shape, shapes()))
    fits = write_shape(sheet, log, trial.used)
    trials = trial, EffectTrial(log, "repair_hours", shapes(), sheet.level)
    for one in trials:
        one.write(sheet)
    return Basis(log, {one.parameter: one.used for one in trials}, commonest(shapes()), shapes()), trial, fits


def _link_rates(sheet: Worksheet, rates: SiteRates, trial: EffectTrial, shapes: Mapping[KeyPath, WearFit]) -> None:
    """Draw the rates with each effect and shape that they rest on, and widen their intervals by as much."""
    basis, link = rates.basis, Linkage(f"failure_rate of {rates.log.name} at each site")
    spreads = {}
    for pick, used in trial.used.items() if rates.written else ():
        if spread := trial.spread(pick):
            path, step = basis.log.history.path(pick, "failure_rate"), math.exp(spread)
            low, high = basis.with_effect(pick, used / step), basis.with_effect(pick, used * step)
            link.powers[path], spreads[path] = rates.powers(low, high, step**2), spread
    for path, fit in shapes.items() if rates.written else ():
        if spread := float(np.log(fit.likely).std()):
            step = math.exp(spread)
            low, high = basis.with_shape(fit.shape, fit.shape / step), basis.with_shape(fit.shape, fit.shape * step)
            link.powers[path], spreads[path] = rates.powers(low, high, step**2), spread
    for path in rates.written if link.powers else ():
        more = normal_limit(sheet.level) * math.hypot(*(link.powers[by][path] * spreads[by] for by in spreads))
        record = sheet.records[path]
        estimate, (low_end, high_end) = record["estimate"], record["interval"] or (0.0, 0.0)
        record["interval"] = [
            estimate * math.exp(side * math.hypot(math.log(end / estimate), more)) if end else 0.0
            for side, end in ((-1, low_end), (1, high_end))
        ]
    sheet.links[*basis.log.history.kind.path, *RATE] = link


def _caution_gone(sheet: Worksheet, failures: pd.DataFrame, bases: Sequence[Basis]) -> None:
    """Equipment that a site no longer has is not in the study. If the worst was taken out, the rest looks better."""
    gone = np.ones(len(failures), bool)
    for basis in bases:
        gone[basis.log.raw.rows] = False
    if gone.any() and bases and not sheet.problems:
        accidents = int((failures["outcome"][gone] == "accident").sum()) if "outcome" in failures else 0
        among = f", {counted(accidents, 'accident')} among them," if accidents else ""
        message = (
            f"{counted(int(gone.sum()), 'failure')}{among} came at {listed(failures['site'][gone].unique())} on "
            "equipment that is no longer there, and bear on no estimate"
        )
        sheet.notices.append(Notice("data", message, bool(accidents)))


def _caution_counts(sheet: Worksheet, log: KindLog) -> None:
    """A table of counts has no dates, so it cannot be cut at the works or weighed by age."""
    if np.isfinite(log.history.days.start).any():
        message = (
            f"the counts of {log.name} have no dates, so all are taken to show the options that are in place today"
        )
        sheet.notices.append(Notice("assumption", message))
    if any((sheet.value(placement, SHAPE) or 1.0) > 1 for placement in log.placements) and sheet.requests(
        log.history.kind, RATE
    ):
        message = (
            f"the counts of {log.name} have no dates, so their mean rate is taken for next year's, which wear will "
            "exceed; use a log with a row for each failure"
        )
        sheet.notices.append(Notice("model", message, True))


def _downtimes(sheet: Worksheet, placements: Sequence[Placement]) -> list[float]:
    """The allowed downtimes of these sites, or a spread of them."""
    given: set[float | Prior | str] = {
        sheet.study.sites[p.site].parameters["allowed_downtime_hours"] for p in placements
    }
    hours = sorted({x.prior if isinstance(x, Prior) else x for x in given if not isinstance(x, str)} - {np.inf, 0.0})
    picked = np.linspace(0, len(hours) - 1, min(len(hours), _MOST_DOWNTIMES)).round().astype(int)
    return [hours[i] for i in picked]
