"""The tables that hold the study against the logs: expected against observed, and how forecasts have fared."""

from collections.abc import Sequence
from typing import Final

from ergatic.estimation.calibration.results import Comparison, what_was_compared
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable
from ergatic.runs.changes import Changes

_VERDICTS: Final = {"agrees": "agrees", "more": "too many", "fewer": "too few", "rising": "rising"}


def totals(r: ReportedPlan) -> ReportTable:
    compared = r.estimates["agreement"]["totals"] if "agreement" in r.estimates else []
    note = (
        "Chance is that of a figure at least as far out, were the study right. A verdict allows for the number of "
        "comparisons. Where a parameter was estimated from these same rows, agreement over all sites is no surprise."
    )
    return _comparisons(r, "Expected and observed", compared, note, most=30)


def sites(r: ReportedPlan) -> ReportTable:
    compared = r.estimates["agreement"]["sites"] if "agreement" in r.estimates else []
    note = "Those that disagree, then the least likely of the rest. Too few is against what the other sites predict."
    return _comparisons(r, "Expected and observed by site", compared, note, most=10)


def forecast(r: ReportedPlan) -> ReportTable:
    found, rows = r.estimates.get("forecast"), []
    for name, x in found["equipment"].items() if found else ():
        test = x["backtest"]
        tested = (
            (test["day"], test["expected"], test["interval"], test["observed"], test["held"]) if test else [None] * 5
        )
        rows.append((name, x["expected"], x["interval"], x["accidents"], x["swing"] > 0, *tested))
    coming, trial = "Failures in the coming year", "The same method, tried on this log"
    columns = (
        ReportColumn("Equipment"),
        ReportColumn("Expected", "number", group=coming),
        ReportColumn(r.interval_title, "number", group=coming, interval=True),
        ReportColumn("Accidents", "number", group=coming),
        ReportColumn("Rates swing", "flag"),
        ReportColumn("From", "word", group=trial),
        ReportColumn("Expected", "number", group=trial),
        ReportColumn(r.interval_title, "number", group=trial, interval=True),
        ReportColumn("Logged", "count", group=trial),
        ReportColumn("Held", "held", group=trial),
    )
    note = (
        "The forecast is for things as they stand. Where counts swing by more than chance, its interval and the "
        "plan's draws are widened to match. The trial predicts the later part of the log from its earlier part alone."
    )
    return ReportTable("Forecast", columns, rows, note)


def last_forecast(changes: Changes | None) -> ReportTable:
    score = changes.get("forecast") if changes else None
    rows = [
        (name, x["expected"], x["interval"], x["observed"], x["held"], x["expected_accidents"], x["accidents"])
        for name, x in (score["equipment"].items() if score else ())
    ]
    columns = (
        ReportColumn("Equipment"),
        ReportColumn("Forecast", "number", group="Failures"),
        ReportColumn("Interval", "number", group="Failures", interval=True),
        ReportColumn("Logged", "count", group="Failures"),
        ReportColumn("Held", "held", group="Failures"),
        ReportColumn("Forecast", "number", group="Accidents"),
        ReportColumn("Logged", "count", group="Accidents"),
    )
    note = f"From {score['first_day']} to {score['last_day']}, days that the earlier run had not seen." if score else ""
    return ReportTable("The last forecast", columns, rows, note)


def _comparisons(r: ReportedPlan, name: str, compared: Sequence[Comparison], note: str, most: int) -> ReportTable:
    rows = [
        (
            *(x["name"], x["site"], what_was_compared(x)),
            *(x["expected"], x["observed"], x["chance"], x["verdict"] == "agrees", _VERDICTS[x["verdict"]]),
            None if x["verdict"] == "agrees" else ", ".join(r.label(x["name"], key) for key in x["parameters"]),
        )
        for x in sorted(compared, key=lambda x: x["verdict"] == "agrees")
    ]
    columns = (
        ReportColumn("Of"),
        ReportColumn("Site", optional=True),
        ReportColumn("What"),
        *(ReportColumn(title, "number") for title in ("Expected", "Observed", "Chance")),
        ReportColumn("Agrees", "held"),
        ReportColumn("Verdict", on_page=False),
        ReportColumn("Look at", optional=True),
    )
    return ReportTable(name, columns, rows, note, most)
