"""The failures to expect in the year after the log, and how an earlier run's forecast fared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Final

import numpy as np

from ergatic.config.study import Study
from ergatic.data.table import Table
from ergatic.errors import KeyPath, Notice, listed
from ergatic.estimation.calibration.agreement import chances
from ergatic.estimation.calibration.agreement.equipment import Check
from ergatic.estimation.calibration.draws import Linkage
from ergatic.estimation.calibration.equipment.log import KindLog
from ergatic.estimation.calibration.equipment.rates import RATE
from ergatic.estimation.calibration.equipment.states import groups_of
from ergatic.estimation.calibration.results import Forecast, ForecastOutcome, ForecastScore, Prediction
from ergatic.estimation.calibration.works import WorksHistory
from ergatic.estimation.calibration.worksheet import Worksheet, model_of, origins
from ergatic.estimation.equipment.exposure import YEAR
from ergatic.estimation.equipment.failure_log import FailureLog
from ergatic.estimation.equipment.swing import fit_swing, forecast_interval, swing_factors
from ergatic.estimation.numerics import LEVEL
from ergatic.formatting import counted, number, percent

_CLEARLY: Final = 0.05
"""A forecast that was too low is a serious warning if the chance of that, over all its figures, is below this."""
_MOST_SWUNG: Final = 200
"""A chain of more transitions gets no swing, which would have it solved afresh in every draw."""


def forecast(sheet: Worksheet, checks: Sequence[Check]) -> Forecast | None:
    """With today's units and options. A kind whose counts swing gets that factor on its rates in the draws."""
    details, predictions = sheet.estimates["failures"]["equipment"], {}
    dated = [check for check in checks if check.basis.log.raw.calendar]
    for check in dated:
        log, detail = check.basis.log, details[check.basis.log.name]
        hours = YEAR * np.array([placement.count for placement in log.placements])
        failures, accidents = (
            hours * rates[log.history.latest] for rates in (check.unit.failures, check.unit.accidents)
        )
        prediction: Prediction = {
            "expected": float(failures.sum()),
            "interval": forecast_interval(float(failures.sum()), detail["failures"], check.swing, sheet.level),
            "swing": check.swing["spread"] if check.swing else 0.0,
            "failures": detail["failures"],
            "accidents": float(accidents.sum()),
            "sites": dict(zip(check.sites, failures.tolist(), strict=True)),
            "backtest": detail["backtest"],
        }
        predictions[log.name] = prediction
        if check.swing:
            kind = log.history.kind
            key = (*kind.path, *(("rates",) if model_of(kind).logged_states(kind.parameters) else RATE))
            sheet.links[key] = _swung(sheet.links.get(key) or Linkage(f"rates of {kind.name}"), check)
    window = dated[0].basis.log.table.window if dated else None
    return {"first_day": window.end.date().isoformat(), "equipment": predictions} if window else None


def _swung(link: Linkage, check: Check) -> Linkage:
    """Every rate that makes the kind fail swings: each site's, and any that an option sets."""
    kind = check.study.equipment[check.basis.log.name]
    if len(kind.parameters.get("transitions", ())) > _MOST_SWUNG:
        return link
    model, rates = model_of(kind), list[KeyPath]()
    for group in groups_of([check.study.sites[site].equipment[kind.name] for site in check.sites]):
        for inner in (failing := model.failing_rates(group[0].parameters)):
            rates += origins(group, inner)
        rates += [
            (*kind.path, "choices", choice, name, "set", key)
            for choice, options in kind.choices.items()
            for name, option in options.items()
            for key in option["set"]
            if model.option_path(group[0].parameters, key) in failing
        ]
    return replace(link, swing=swing_factors(check.swing).tolist(), swung=list(dict.fromkeys(rates)))


def score_forecast(
    earlier: Forecast, study: Study, tables: Mapping[str, Table], level: float = LEVEL
) -> tuple[ForecastScore | None, list[Notice]]:
    """Over the days and sites that the forecast and today's log share. None if there are none."""
    table = tables.get("failures")
    if table is None or table.window is None:
        return None, []
    first, end = max(date.fromisoformat(earlier["first_day"]), table.window.start.date()), table.window.end.date()
    failures, outcomes, missed = FailureLog(table), dict[str, ForecastOutcome](), []
    for name, prediction in earlier["equipment"].items() if first < end else ():
        placements = [site.equipment[name] for site in study.sites.values() if name in site.equipment]
        if not placements or ("equipment" not in table.frame and len(earlier["equipment"]) > 1):
            continue
        log = KindLog.of(placements, WorksHistory.of(placements, tables.get("works")), failures, tables)
        raw, calendar = log.raw, log.raw.calendar
        assert calendar is not None
        since, sites = calendar.midnight(first), [placement.site for placement in placements]
        spans = np.array([calendar.span(table.window_of(site, name)) for site in sites])
        years = np.maximum(spans[:, 1] - np.maximum(spans[:, 0], since), 0.0) / YEAR
        expected = float(years @ [prediction["sites"].get(site, 0.0) for site in sites])
        if not expected:
            continue
        foreseen = np.array([site in prediction["sites"] for site in sites])
        rows = (raw.starts >= since) & (foreseen[raw.places] if raw.sites else True)
        swing = fit_swing(log.bare({}).until(since).months, years.max() * YEAR) if since > 0 else None
        low, high = forecast_interval(expected, prediction["failures"], swing, level)
        outcome = outcomes[name] = {
            "expected": expected,
            "interval": [low, high],
            "observed": int(rows.sum()),
            "held": bool(low <= rows.sum() <= high),
            "expected_accidents": prediction["accidents"] * expected / prediction["expected"],
            "accidents": int((rows & raw.accidents).sum()) if raw.outcome_names else None,
        }
        chance = _CLEARLY / 2 / len(earlier["equipment"])
        if outcome["observed"] > forecast_interval(expected, prediction["failures"], swing, 1 - 2 * chance)[1]:
            missed.append(f"{counted(outcome['observed'], 'failure')} of {name} against {number(expected)}")
        if (n := outcome["accidents"]) and chances.at_least(
            np.array(n), np.array(outcome["expected_accidents"])
        ) < chance:
            missed.append(f"{counted(n, 'accident')} of {name} against {number(outcome['expected_accidents'])}")
    if not outcomes:
        return None, []
    days = f"{first} to {end - timedelta(days=1)}"
    score: ForecastScore = {
        "first_day": first.isoformat(),
        "last_day": (end - timedelta(days=1)).isoformat(),
        "equipment": outcomes,
        "finding": _finding(days, outcomes, level),
    }
    message = f"the last run's forecast was too low: from {days} the log has {listed(missed)}; see what has changed"
    return score, [Notice("model", message, True)] if missed else []


def _finding(days: str, outcomes: Mapping[str, ForecastOutcome], level: float) -> str:
    held = sum(outcome["held"] for outcome in outcomes.values())
    figures = [
        f"{name} had {counted(x['observed'], 'failure')} against {' to '.join(map(number, x['interval']))}"
        for name, x in sorted(outcomes.items(), key=lambda item: item[1]["held"])
    ]
    kinds = f"{held} of {counted(len(outcomes), 'kind')} of equipment"
    return f"From {days}, the last run's {percent(level)} forecast held for {kinds}: {listed(figures, 4)}."
