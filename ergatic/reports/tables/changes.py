"""What changed between two runs, in tables. A run's report and the periodic one both show them."""

from typing import Final

from ergatic.reports.labels import parameter_label
from ergatic.reports.tables.agreement import last_forecast
from ergatic.reports.tables.table import ReportColumn, ReportTable
from ergatic.reports.wording.changes import decision_in_words, limit_label
from ergatic.runs.changes import Changes

_UNITS: Final = {"hazard_rate": "per hour", "error_free": "share of shifts", "confidence": "chance"}


def all_changes(changes: Changes | None) -> dict[str, ReportTable]:
    makers = changed_limits, carried_out, changed_decisions, last_forecast, moved_estimates
    return {make.__name__: make(changes) for make in makers}


def carried_out(changes: Changes | None) -> ReportTable:
    rows = [
        (d["site"], d["name"], d["choice"], d["before"]) for d in (changes.get("carried_out", ()) if changes else ())
    ]
    note = "The earlier plan bought these, and they are now in place. They are no change of mind."
    return ReportTable("Purchases carried out", [*map(ReportColumn, ("Site", "For", "Choice", "Option"))], rows, note)


def changed_decisions(changes: Changes | None) -> ReportTable:
    rows = list(map(decision_in_words, changes["decisions"] if changes else ()))
    return ReportTable("Changed decisions", [*map(ReportColumn, ("Site", "For", "Choice", "Before", "Now"))], rows)


def changed_limits(changes: Changes | None) -> ReportTable:
    rows = []
    for met, limits in enumerate((changes["limits_missed"], changes["limits_met"]) if changes else ()):
        for x in limits:
            unit = changes and changes["after"]["currency"] if x["limit"] == "budget" else _UNITS.get(x["limit"])
            under = "with the plan" if x["under"] == "plan" else "as things stand"
            rows.append((limit_label(x), under, x["required"], x["before"], x["after"], unit, bool(met)))
    columns = (
        *map(ReportColumn, ("Limit on", "Judged")),
        *(ReportColumn(title, "probability") for title in ("Limit", "Before", "Now")),
        ReportColumn("Unit", "word"),
        ReportColumn("Standing", "met"),
    )
    return ReportTable("Changed limits", columns, rows)


def moved_estimates(changes: Changes | None) -> ReportTable:
    rows = [
        (
            *(m["name"], parameter_label(m["parameter"]), m["site"] or "all"),
            *(m["before"], m["before_interval"], m["after"], m["after_interval"], m["unit"]),
        )
        for m in (changes["estimates"] if changes else ())
    ]
    columns = (
        *map(ReportColumn, ("Of", "Parameter", "Site")),
        *(
            ReportColumn(title, "probability", group=group, interval=title == "Interval")
            for group in ("Before", "Now")
            for title in ("Estimate", "Interval")
        ),
        ReportColumn("Unit", "word"),
    )
    note = "Largest relative move first. For a number with no interval, any move counts."
    return ReportTable("Moved estimates", columns, rows, note, most=15)
