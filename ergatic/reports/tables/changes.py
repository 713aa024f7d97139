"""What changed between two runs, in sentences and in tables. A run's report and the periodic one both show it."""

from ergatic.errors import listed
from ergatic.formatting import counted, money, number
from ergatic.reports.tables.table import Column, ReportTable
from ergatic.runs.changes import Changes, LimitChange

_LIMITS = {
    "hazard_rate": ("hazard", "per hour"),
    "error_free": ("errors", "share of shifts"),
    "budget": ("budget", ""),
    "confidence": ("confidence", "chance"),
}


def in_words(changes: Changes) -> list[str]:
    """The most important first."""
    old, new = changes["before"], changes["after"]
    lines = []
    if (old["status"] == "infeasible") != (new["status"] == "infeasible"):
        lines.append(
            "No plan meets the limits any more." if old["status"] != "infeasible" else "A plan is possible again."
        )
    for limits, verb in ((changes["limits_missed"], "Now missed"), (changes["limits_met"], "No longer missed")):
        for under, words in (("plan", "with the plan"), ("today", "as things stand")):
            if labels := [_label(limit) for limit in limits if limit["under"] == under]:
                lines.append(f"{verb} {words}: {listed(labels, 3)}.")
    if decisions := changes["decisions"]:
        sites = dict.fromkeys(decision["site"] for decision in decisions)
        lines.append(f"{counted(len(decisions), 'decision')} changed, at {listed(sites, 3)}.")
    else:
        lines.append("No decision changed.")
    if compared := changes["estimates_compared"]:
        moved = len(changes["estimates"])
        lines.append(
            f"{f'{moved:,}' if moved else 'None'} of {counted(compared, 'estimate')} moved by more than chance."
        )
    planned = old["total_cost"] is not None and new["total_cost"] is not None
    costs = [money(x["total_cost"] if planned else x["today_total_cost"], x["currency"]) for x in (old, new)]
    hazards = [number(x["hazard_rate"] if planned else x["today_hazard_rate"]) for x in (old, new)]
    whose = "The plan's" if planned else "Today's"
    return [*lines, f"{whose} cost {_went(*costs)} a year, and its hazard {_went(*hazards)} an hour."]


def changed_decisions(changes: Changes | None) -> ReportTable:
    rows = [
        (d["site"], d["name"], d["choice"], d["before"] or "(nothing)", d["after"] or "(nothing)")
        for d in (changes["decisions"] if changes else ())
    ]
    return ReportTable(
        "Changed decisions", [Column(title) for title in ("Site", "For", "Choice", "Before", "Now")], rows
    )


def changed_limits(changes: Changes | None) -> ReportTable:
    rows = []
    for met, limits in enumerate((changes["limits_missed"], changes["limits_met"]) if changes else ()):
        for x in limits:
            unit = _LIMITS[x["limit"]][1] or (changes and changes["after"]["currency"])
            under = "with the plan" if x["under"] == "plan" else "as things stand"
            rows.append((_label(x), under, x["required"], x["before"], x["after"], unit, bool(met)))
    columns = (
        *map(Column, ("Limit on", "Judged")),
        *(Column(title, "probability") for title in ("Limit", "Before", "Now")),
        Column("Unit", "word"),
        Column("Standing", "met"),
    )
    return ReportTable("Changed limits", columns, rows)


def moved_estimates(changes: Changes | None) -> ReportTable:
    rows = [
        (
            *(m["name"], m["parameter"], m["site"] or "all"),
            *(m["before"], m["before_interval"], m["after"], m["after_interval"], m["unit"]),
        )
        for m in (changes["estimates"] if changes else ())
    ]
    columns = (
        *map(Column, ("Of", "Parameter", "Site")),
        *(
            Column(title, "probability", group=group, interval=title == "Interval")
            for group in ("Before", "Now")
            for title in ("Estimate", "Interval")
        ),
        Column("Unit", "word"),
    )
    note = "Largest relative move first. For a number with no interval, any move counts."
    return ReportTable("Moved estimates", columns, rows, note, most=15)


def _label(limit: LimitChange) -> str:
    of, at = (f" {word} {name}" if name else "" for word, name in (("of", limit["role"]), ("at", limit["site"])))
    return f"{_LIMITS[limit['limit']][0]}{of}{at}"


def _went(old: str, new: str) -> str:
    return f"stays at {new}" if old == new else f"went from {old} to {new}"
