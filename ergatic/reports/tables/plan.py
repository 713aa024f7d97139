"""The tables of what a plan costs, and what it does to the hazard."""

from collections import defaultdict

from ergatic.errors import listed
from ergatic.reports.labels import CAUSES, by_cause
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.purchases import savings
from ergatic.reports.tables.table import ReportColumn, ReportTable, per
from ergatic.reports.wording.outcome import cash


def costs(r: ReportedPlan) -> ReportTable:
    before, after = r.baseline["costs"], r.priced["costs"]
    pairs = list(zip(CAUSES.values(), by_cause(before), by_cause(after), strict=True))
    titles = r.baseline_title, r.plan_title, "Saving"
    columns = (ReportColumn("Cause"), *(ReportColumn(title, "money", per(r.currency)) for title in titles))
    note = (
        "Accident risk is an expectation: the dangerous events that each site can expect in a year, times its cost "
        "of one. All else is cash. Each figure is rounded on its own, so a total may differ in the last digit."
    )
    return ReportTable(
        "Costs",
        columns,
        [(cause, old, new, old - new) for cause, old, new in pairs],
        note,
        total=("Cash and risk", r.baseline["total_cost"], r.priced["total_cost"], r.priced["saving"]),
        subtotal=(len(pairs) - 1, ("All cash", cash(before), cash(after), r.summary["cash_saving"])),
    )


def site_costs(r: ReportedPlan) -> ReportTable:
    rows = [
        (name, r.study.sites[name].region, *_sums(r, [name]), *by_cause(r.priced["sites"][name]["costs"]))
        for name in r.sites
    ]
    columns = (
        ReportColumn("Site"),
        ReportColumn("Region", optional=True),
        *_sum_columns(r),
        *(ReportColumn(cause, "money", per(r.currency), r.plan_title, on_page=False) for cause in CAUSES.values()),
    )
    total = ("Total", None, *_sums(r, list(r.sites)))
    return ReportTable("Costs by site", columns, rows, _sums_note(r), most=15, total=total)


def regions(r: ReportedPlan) -> ReportTable:
    members = defaultdict(list)
    for name in r.sites:
        members[r.study.sites[name].region].append(name)
    missed = {limit.site for limit in r.limits if limit.outcome == "missed"}
    missed_today = {limit.site for limit in r.limits if not limit.met_today}
    rows = [
        (
            *(region or "(none)", len(names), *_sums(r, names)),
            *(sum(side["sites"][name]["hazard_rate"] for name in names) for side in (r.today, r.priced)),
            *(len(outside.intersection(names)) for outside in (missed_today, missed)),
        )
        for region, names in (members.items() if any(members) else ())
    ]
    columns = (
        ReportColumn("Region"),
        ReportColumn("Sites", "count"),
        *_sum_columns(r),
        *(ReportColumn(title, "number", "per hour", "Hazard") for title in ("Today", r.plan_title)),
        *(ReportColumn(title, "count", group="Sites outside a limit") for title in ("Today", r.plan_title)),
    )
    return ReportTable("Regions", columns, sorted(rows, key=lambda row: str(row[0])), _sums_note(r))


def frontier(r: ReportedPlan) -> ReportTable:
    columns = (
        ReportColumn("Budget", "money", r.currency),
        ReportColumn("Spent", "money", r.currency),
        ReportColumn("Total cost", "money", per(r.currency)),
        ReportColumn("Lower bound", "money", per(r.currency)),
        ReportColumn("One more unit of budget saves", "number", per(r.currency)),
    )
    points = r.plan.get("frontier", ())
    rows = [(p["budget"], p["capital"], p["total_cost"], p["lower_bound"], p["budget_value"]) for p in points]
    return ReportTable(
        "Budget frontier", columns, rows, "The least cash and risk together that each budget allows within the limits."
    )


def hazards(r: ReportedPlan) -> ReportTable:
    rows, most = [], 30
    outcomes = {limit.site: limit.outcome for limit in r.limits if limit.role is None}
    for name in r.sites:
        old, new = r.today["sites"][name], r.priced["sites"][name]
        rows.append(
            (
                *(name, r.study.sites[name].region),
                *(old["hazard_rate"], new["hazard_rate"], r.drawn(new.get("hazard_interval"))),
                *(new["technical_hazard"], new["human_hazard"], new["sil_band"], new["hazard_limit"]),
                *(old["within_limit"], outcomes[name]),
                *(r.drawn(new.get("chance_within_limit")), r.drawn(new.get("chance_error"))),
                *(old["sil_band"], old["technical_hazard"], old["human_hazard"], new["limit_is_today"]),
                name in r.changed_sites if r.changed_sites and len(r.sites) > most else None,
            )
        )
    planned = f"Hazard with the {r.plan_title.lower()}"
    columns = (
        ReportColumn("Site"),
        ReportColumn("Region", on_page=False, optional=True),
        ReportColumn("Hazard today", "number", "per hour"),
        ReportColumn("Total", "number", "per hour", planned),
        ReportColumn("90% interval", "number", "per hour", planned, interval=True),
        *(ReportColumn(title, "number", "per hour", planned) for title in ("Technical", "Human")),
        ReportColumn("SIL band", "count"),
        ReportColumn("Limit", "number", "per hour"),
        ReportColumn("Today", "met", group="Within the limit"),
        ReportColumn(r.plan_title, "outcome", group="Within the limit"),
        ReportColumn("Chance", "share", group="Within the limit", low=r.wanted_chance),
        ReportColumn("Monte Carlo error of the chance", "share", on_page=False),
        ReportColumn("SIL band today", "count", on_page=False),
        ReportColumn("Technical hazard today", "number", "per hour", on_page=False),
        ReportColumn("Human hazard today", "number", "per hour", on_page=False),
        ReportColumn("Limit is today's hazard", "flag", on_page=False),
        ReportColumn("Changed", "flag"),
    )
    note = (
        "A SIL band only names the decade in which the planned rate lies: 4 below 1e-8 an hour, 3 below 1e-7, 2 below "
        "1e-6, 1 below 1e-5, and 0 from there up. It is no claim that a safety integrity level is achieved, which "
        "takes evidence about process as well."
    )
    if r.uncertain:
        note += f" {r.chance_note}"
    if unlimited := [name for name in r.sites if r.priced["sites"][name]["limit_is_today"]]:
        note += f" The study gives no limit for {listed(unlimited)}, so today's hazard stands as the limit."
    return ReportTable("Hazard", columns, rows, note, most)


def sensitivity(r: ReportedPlan) -> ReportTable:
    rows = [(r.swing_label(x["parameter"]), x["values"], x["total_cost"], x["hazard_rate"]) for x in r.swings]
    columns = (
        ReportColumn("Parameter"),
        ReportColumn("Value", "probability", "in its own unit", interval=True),
        ReportColumn("Total cost", "money", per(r.currency), interval=True),
        ReportColumn("Hazard rate", "number", "per hour", interval=True),
    )
    note = "The plan with one parameter at its 5th and then its 95th percentile. Those estimated with it follow it."
    return ReportTable("What to measure next", columns, rows, note)


def _sums(r: ReportedPlan, names: list[str]) -> tuple[float, ...]:
    """The figures of `_sum_columns`, over these sites."""
    old, new = ([side["sites"][name] for name in names] for side in (r.today, r.priced))
    before, after = (sum(site["total_cost"] for site in sites) for sites in (old, new))
    risks = [sum(site["costs"]["accidents"] for site in sites) for sites in (old, new)]
    cashes = [sum(cash(site["costs"]) for site in sites) for sites in (old, new)]
    return (
        sum(site["capital"] for site in new),
        before,
        after,
        cashes[0] - cashes[1],
        risks[0] - risks[1],
        before - after,
    )


def _sum_columns(r: ReportedPlan) -> tuple[ReportColumn, ...]:
    totals = "Cost today", f"Cost with the {r.plan_title.lower()}"
    return (
        ReportColumn("Capital", "money", r.currency),
        *(ReportColumn(title, "money", per(r.currency)) for title in totals),
        *savings(r)[:2],
        ReportColumn("Saving", "money", per(r.currency), on_page=False),
    )


def _sums_note(r: ReportedPlan) -> str:
    note = "Cost is cash and accident risk together."
    if r.years:
        note += f" The plan's figures are those of {r.years[-1]['year']}, against today's."
    return note + " Shared costs belong to no site, and are left out." * bool(r.priced.get("shared"))
