"""The tables of a programme: its years, its caps, and why it may be impossible."""

import math
from collections import defaultdict

from ergatic.reports.labels import LIMITS, cap_unit
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable, per
from ergatic.reports.wording.outcome import cash

_MOST_YEAR_COLUMNS = 6


def years(r: ReportedPlan) -> ReportTable:
    carried = r.plan.get("carry_over")
    rows = [
        (
            *(y["year"], y["budget"], y["available"] if carried else None, y["capital"]),
            *(cash(y["costs"]), y["costs"]["accidents"]),
            *(y["total_cost"], y["total_cost_if_nothing_done"], y["weight"]),
            *(y["hazard_rate"], y["hazard_rate_if_nothing_done"], len(y["above_limit"]), y["budget_value"]),
        )
        for y in r.years
    ]
    yearly = per(r.currency)
    columns = (
        ReportColumn("Year", "year"),
        *(
            ReportColumn(title, "money", r.currency, "Capital", optional=True)
            for title in ("Budget", "Available", "Spent")
        ),
        *(ReportColumn(title, "money", yearly, "Cost", optional=True) for title in ("Cash", "Risk")),
        *(ReportColumn(title, "money", yearly, "Cost", on_page=False) for title in ("Together", "With nothing done")),
        ReportColumn("Weight in the total cost", "share", on_page=False),
        *(ReportColumn(title, "number", "per hour", "Hazard") for title in (r.plan_title, "Nothing done")),
        ReportColumn("Sites outside a limit", "count"),
        ReportColumn("One more unit of budget saves", "number", yearly),
    )
    note = "What is unspent is available in later years." if carried else "What is unspent in a year is lost."
    total = ("Total", r.plan["budget"], None, r.priced["capital"], *[None] * 9)
    return ReportTable("Years", columns, rows, note, 30, total)


def waiting_sites(r: ReportedPlan) -> ReportTable:
    """Those that are outside a limit in any year, longest first."""
    late = {name for year in r.years for name in year["above_limit"]}
    sites = [(name, r.priced["sites"][name]) for name in r.sites if name in late]
    sites.sort(key=lambda item: -(item[1].get("within_limits_from") or 10_000))
    missed: dict[str, list[str]] = defaultdict(list)
    for limit in r.limits:
        missed[limit.site] += [f"errors of {limit.role}" if limit.role else "hazard"] * (not limit.met_today)
    rows = []
    for name, x in sites:
        due = x.get("by"), x.get("within_limits_from") or "never"
        rows.append((name, ", ".join(missed[name]) or None, *due, x["hazard_limit"], *x["hazard_by_year"]))
    on_page = {y["year"] for y in r.years[:: -math.ceil(len(r.years) / _MOST_YEAR_COLUMNS) or 1]}
    columns = (
        ReportColumn("Site"),
        ReportColumn("Missed today"),
        *(ReportColumn(title, "year", group="Limits met") for title in ("Due", "From")),
        ReportColumn("Hazard limit", "number", "per hour"),
        *(ReportColumn(str(y["year"]), "number", "per hour", "Hazard", on_page=y["year"] in on_page) for y in r.years),
    )
    note = (
        "A site's limits, its roles' among them, must hold from the start of the year in which they are due. Until "
        "then it is no worse off than with nothing done."
    )
    return ReportTable("Sites outside a limit", columns, rows, note)


def caps(r: ReportedPlan) -> ReportTable:
    rows = [
        (
            *(cap["name"], cap_unit(cap["of"], r.currency), cap["year"], cap["used"], cap["most"]),
            *(cap["used"] / cap["most"] if cap["most"] else None, cap["value"]),
        )
        for cap in r.priced.get("caps", ())
    ]
    columns = (
        *map(ReportColumn, ("Cap", "On")),
        ReportColumn("Year", "year", optional=True),
        *(ReportColumn(title, "number") for title in ("Used", "Most")),
        ReportColumn("Share used", "bar"),
        ReportColumn("One more unit saves", "number", per(r.currency)),
    )
    note = "The saving is in cash and risk together, and holds only near the cap as it is."
    return ReportTable("Caps", columns, rows, note, most=40)


def shared(r: ReportedPlan) -> ReportTable:
    years_paid, rows = {x["name"]: x.get("year") for x in r.priced.get("shared", ())}, []
    installed = (option for placement in r.study.placements() if placement.installed for option in placement.in_place())
    in_place = {name for option in installed for name in option["needs"]}
    for name, cost in r.study.shared.items():
        users = sum(name in r.option(purchase)["needs"] for purchase in r.priced["purchases"])
        fate = "in place already" if name in in_place else "bought" if name in years_paid else "not bought"
        rows.append((name, fate, years_paid.get(name), 0.0 if name in in_place else cost.capital, cost.yearly, users))
    columns = (
        ReportColumn("Shared cost"),
        ReportColumn("In the plan"),
        ReportColumn("Year", "year", optional=True),
        ReportColumn("Capital", "money", r.currency),
        ReportColumn("Running", "money", per(r.currency)),
        ReportColumn("Purchases that need it", "count"),
    )
    return ReportTable(
        "Shared costs", columns, rows, "Each is paid once for the whole network, and counts in the budget."
    )


def reasons(r: ReportedPlan) -> ReportTable:
    units = {"hazard_rate": "per hour", "error_free": "share of shifts", "budget": r.currency, "confidence": "chance"}
    rows = [
        (
            *(LIMITS[x["limit"]], x.get("name"), x.get("year"), x["site"], x["role"]),
            *((None, None) if x["limit"] == "pin" else (x["required"], x["best"])),
            *(units.get(x["limit"]), x["message"]),
        )
        for x in r.plan.get("reasons", ())
    ]
    columns = (
        ReportColumn("Limit on"),
        ReportColumn("Name", optional=True),
        ReportColumn("Year", "year", optional=True),
        *map(ReportColumn, ("Site", "Role")),
        *(ReportColumn(title, "number") for title in ("Required", "At best")),
        *map(ReportColumn, ("Unit", "In words")),
    )
    return ReportTable("Why no plan is possible", columns, rows)
