"""The tables of the plan: what it buys, what it costs, and what it does to the hazard."""

from collections import defaultdict
from typing import Final

from ergatic.errors import listed
from ergatic.formatting import counted, number
from ergatic.optimisation.results import OptionAt, Purchase, Verdict
from ergatic.reports.labels import CAUSES, LIMITS, by_cause
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import Column, ReportTable, per

MOST_OPTIONS: Final = 5000
PLACE: Final = (Column("Site"), Column("For"), Column("Choice"), Column("Option"))


def place(option: OptionAt) -> tuple[str, str, str, str]:
    return option["site"], option["name"], option["choice"], option["option"]


def purchases(r: ReportedPlan) -> ReportTable:
    verdicts = {place(v): v for v in r.plan.get("options", ()) if v["taken"]}
    firmness = {place(option): option["share"] for option in r.replanning["options"]} if r.replanning else {}
    bought = r.by_site(r.priced["purchases"])
    rows = []
    for item in bought:
        v = verdicts.get(place(item))
        effects = (v["cost_change"], v["hazard_change"], _broken(v)) if v else (None, None, None)
        rows.append((*place(item), item["count"], item["capital"], item["yearly"], *effects, firmness.get(place(item))))
    columns = (
        *PLACE,
        Column("Units", "count"),
        Column("Capital", "money", r.currency),
        Column("Running", "money", per(r.currency)),
        Column("Net saving", "money", per(r.currency)),
        Column("Hazard averted", "number", "per hour"),
        Column("Needed for limit on"),
        Column("Firmness", "share"),
    )
    note = (
        "Net saving and hazard averted are what would be lost by dropping that one option, with the rest as planned. "
        "Options at a site act on one another, so these do not add up to the plan's totals."
    )
    if firmness:
        note += " Firmness is the share of the plans made for random draws of the estimates that take the option too."
    total = ("Total", *[None] * 4, r.priced["capital"], sum(item["yearly"] for item in bought), *[None] * 4)
    name = "Purchases" if r.possible else "Purchases of the closest plan"
    return ReportTable(name, columns, rows, note if verdicts else "", most=60, total=total)


def orders(r: ReportedPlan) -> ReportTable:
    """The purchases, with each option's sites together."""
    groups: dict[tuple[str, ...], list[Purchase]] = defaultdict(list)
    for item in r.by_site(r.priced["purchases"]):
        groups[place(item)[1:]].append(item)
    rows = [
        (
            f"{name} {choice}: {option}",
            listed(item["site"] for item in items) if len(items) < 3 else counted(len(items), "site"),
            sum(item["count"] for item in items),
            sum(item["capital"] for item in items),
            sum(item["yearly"] for item in items),
        )
        for (name, choice, option), items in groups.items()
    ]
    rows.sort(key=lambda row: (-row[3], -row[4]))
    columns = (
        Column("Option"),
        Column("Where"),
        Column("Units", "count", on_page=False),
        Column("Capital", "money", r.currency),
        Column("Running", "money", per(r.currency)),
    )
    total = ("Total", None, None, r.priced["capital"], sum(row[4] for row in rows))
    return ReportTable("Purchases by option", columns, rows, most=12, total=total)


def reasons(r: ReportedPlan) -> ReportTable:
    units = {"hazard_rate": "per hour", "error_free": "share of shifts", "budget": r.currency, "confidence": "chance"}
    rows = [
        (LIMITS[r["limit"]], r["site"], r["role"], r["required"], r["best"], units[r["limit"]], r["message"])
        for r in r.plan.get("reasons", ())
    ]
    columns = (
        *map(Column, ("Limit on", "Site", "Role")),
        Column("Required", "number"),
        Column("At best", "number"),
        *map(Column, ("Unit", "In words")),
    )
    return ReportTable("Why no plan is possible", columns, rows)


def costs(r: ReportedPlan) -> ReportTable:
    pairs = zip(CAUSES.values(), by_cause(r.today["costs"]), by_cause(r.priced["costs"]), strict=True)
    columns = (Column("Cause"), *(Column(t, "money", per(r.currency)) for t in ("Today", r.plan_title, "Saving")))
    total = ("Total", r.today["total_cost"], r.priced["total_cost"], r.priced["saving"])
    note = (
        "The cost of accidents is an expectation: the dangerous events that each site can expect in a year, times its "
        "cost of one. Each figure is rounded on its own, so a total may differ in the last digit."
    )
    return ReportTable("Costs", columns, [(cause, old, new, old - new) for cause, old, new in pairs], note, total=total)


def site_costs(r: ReportedPlan) -> ReportTable:
    rows = []
    for name in r.sites:
        old, new = r.today["sites"][name]["total_cost"], r.priced["sites"][name]
        rows.append((name, new["capital"], old, new["total_cost"], old - new["total_cost"], *by_cause(new["costs"])))
    yearly = per(r.currency)
    columns = (
        Column("Site"),
        Column("Capital", "money", r.currency),
        *(
            Column(title, "money", yearly)
            for title in ("Cost today", f"Cost with the {r.plan_title.lower()}", "Saving")
        ),
        *(Column(cause, "money", yearly, r.plan_title, on_page=False) for cause in CAUSES.values()),
    )
    total = ("Total", r.priced["capital"], r.today["total_cost"], r.priced["total_cost"], r.priced["saving"])
    return ReportTable("Costs by site", columns, rows, most=15, total=total)


def frontier(r: ReportedPlan) -> ReportTable:
    columns = (
        Column("Budget", "money", r.currency),
        Column("Spent", "money", r.currency),
        Column("Total cost", "money", per(r.currency)),
        Column("Lower bound", "money", per(r.currency)),
        Column("One more unit of budget saves", "number", per(r.currency)),
    )
    points = r.plan.get("frontier", ())
    rows = [(p["budget"], p["capital"], p["total_cost"], p["lower_bound"], p["budget_value"]) for p in points]
    return ReportTable(
        "Budget frontier", columns, rows, "The least total cost that each budget allows within the limits."
    )


def hazards(r: ReportedPlan) -> ReportTable:
    rows, most = [], 30
    for name in r.sites:
        old, new = r.today["sites"][name], r.priced["sites"][name]
        rows.append(
            (
                name,
                *(old["hazard_rate"], new["hazard_rate"], r.drawn(new.get("hazard_interval"))),
                *(new["technical_hazard"], new["human_hazard"], new["sil_band"], new["hazard_limit"]),
                *(old["within_limit"], new["within_limit"]),
                *(r.drawn(new.get("chance_within_limit")), r.drawn(new.get("chance_error"))),
                *(old["sil_band"], old["technical_hazard"], old["human_hazard"], new["limit_is_today"]),
                name in r.changed_sites if r.changed_sites and len(r.sites) > most else None,
            )
        )
    planned = f"Hazard with the {r.plan_title.lower()}"
    columns = (
        Column("Site"),
        Column("Hazard today", "number", "per hour"),
        Column("Total", "number", "per hour", planned),
        Column("90% interval", "number", "per hour", planned, interval=True),
        *(Column(title, "number", "per hour", planned) for title in ("Technical", "Human")),
        Column("SIL band", "count"),
        Column("Limit", "number", "per hour"),
        Column("Today", "met", group="Within the limit"),
        Column(r.plan_title, "met", group="Within the limit"),
        Column("Chance", "share", group="Within the limit", low=r.wanted_chance),
        Column("Monte Carlo error of the chance", "share", on_page=False),
        Column("SIL band today", "count", on_page=False),
        Column("Technical hazard today", "number", "per hour", on_page=False),
        Column("Human hazard today", "number", "per hour", on_page=False),
        Column("Limit is today's hazard", "flag", on_page=False),
        Column("Changed", "flag"),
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


def equipment(r: ReportedPlan) -> ReportTable:
    rows = []
    for site, figures in r.priced["sites"].items():
        today = r.today["sites"][site].get("equipment", {})
        for name, new in figures.get("equipment", {}).items():
            old = today[name]
            losses = old["loss"], new["loss"], new["importance"], old["importance"]
            rows.append((site, name, new["count"], *losses, old["hazard_rate"], new["hazard_rate"]))
    rows.sort(key=lambda row: (-row[4], -row[8]))
    columns = (
        Column("Site"),
        Column("Equipment"),
        Column("Units", "count"),
        *(Column(title, "money", per(r.currency), "Loss") for title in ("Today", r.plan_title)),
        Column("Importance at its site", "bar"),
        Column("Importance today", "share", on_page=False),
        *(Column(title, "number", "per hour", "Hazard rate") for title in ("Today", r.plan_title)),
    )
    note = (
        "Loss is downtime, auxiliary mode, accidents and maintenance, for all the units. Importance is its share of "
        "the loss of the site's equipment once the options are in place: where to look next."
    )
    return ReportTable("Equipment", columns, rows, note, most=20)


def monitors(r: ReportedPlan) -> ReportTable:
    """Each monitor against no option of its choice. A verdict compares it with the option taken, if there is one."""
    options = r.plan.get("options", ())
    taken = {place(v)[:3]: v for v in options if v["taken"]}
    rows = []
    for v in r.by_site(v for v in options if v["monitor"]):
        rival = taken.get(place(v)[:3])
        saving, averted = (rival["cost_change"], rival["hazard_change"]) if rival else (0.0, 0.0)
        if v["taken"]:
            outcome = "bought" if saving > 0 or not v["breaks"] else f"bought for the limit on {_broken(v)}"
        else:
            saving, averted = saving - v["cost_change"], averted - v["hazard_change"]
            held_back = f"would break the {_limit_names(v)}" if saving > 0 and v["breaks"] else "not bought"
            outcome = f"{rival['option']} instead" if rival else held_back
        rows.append((*place(v), v["capital"], saving, averted, saving > 0, outcome))
    for m in sorted(r.plan.get("fitted_monitors", ()), key=lambda m: r.sites[m["site"]]):
        figures = 0.0, m["saving"], m["hazard_averted"], m["saving"] > 0
        rows.append((m["site"], m["name"], "", f"monitor {m['number']}", *figures, "fitted already"))
    columns = (
        *PLACE[:2],
        Column("Choice", on_page=False),
        Column("Monitor"),
        Column("Capital", "money", r.currency),
        Column("Net saving", "money", per(r.currency)),
        Column("Hazard averted", "number", "per hour"),
        Column("Pays", "flag"),
        Column("In the plan"),
    )
    note = (
        "Each monitor is compared with going without, all else as planned. Its capital and running costs are "
        "counted, and so are the stoppages that it adds and the work that they give the staff."
    )
    return ReportTable("Monitors", columns, rows, note, most=20)


def left_out(r: ReportedPlan) -> ReportTable:
    options = r.plan.get("left_out", ())
    rows = [
        (*place(o), o["capital"], o["net_cost"], o["accident_cost_averted"], o["hazard_averted"], o["ratio"])
        for o in options
    ]
    columns = (
        *PLACE,
        Column("Capital", "money", r.currency),
        Column("Net cost", "money", per(r.currency)),
        Column("Accident cost averted", "money", per(r.currency)),
        Column("Hazard averted", "number", "per hour"),
        Column("Cost to benefit", "number"),
    )
    note = (
        "Net cost is what an option adds to every cost but that of accidents. Listed are those whose net cost is under "
        f"{number(r.study.economics.disproportion)} times the accident cost averted, best value first; under 1, an "
        "option pays for itself. Each is judged alone, in place of any other option of its choice."
    )
    return ReportTable("Safety options left out", columns, rows, note, most=30)


def options(r: ReportedPlan) -> ReportTable:
    """Only for the workbook, where a large network's would take longer to write than all the rest."""
    verdicts = r.by_site(r.plan.get("options", ()))
    rows = [
        (*place(v), v["taken"], v["capital"], v["cost_change"], v["hazard_change"], _broken(v))
        for v in verdicts[:MOST_OPTIONS]
    ]
    columns = (
        *PLACE,
        Column("Taken", "flag"),
        Column("Capital", "money", r.currency),
        Column("Change of cost", "money", per(r.currency)),
        Column("Change of hazard", "number", "per hour"),
        Column("Would break the limit on"),
    )
    note = "For each option on offer: what dropping it would change if it is taken, and what forcing it would if not."
    if len(verdicts) > MOST_OPTIONS:
        note += f" These are the first {MOST_OPTIONS:,} of {len(verdicts):,}; the run's plan.json has them all."
    return ReportTable("Options on offer", columns, rows, note)


def firmness(r: ReportedPlan) -> ReportTable:
    rows = [
        (*place(o), o["taken"], o["share"], o["share"] if o["taken"] else 1 - o["share"])
        for o in (r.replanning["options"] if r.replanning else ())
    ]
    columns = (*PLACE, Column("In the plan", "flag"), Column("Taken in replans", "share"), Column("Firmness", "bar"))
    note = (
        "Firmness is the share of the replans that decide as the plan does, least firm first. A low one often marks "
        "near equals that compete for the last of the budget, where little is lost either way."
    )
    return ReportTable("Firmness", columns, rows, note, most=15)


def sensitivity(r: ReportedPlan) -> ReportTable:
    rows = [(x["parameter"], x["values"], x["total_cost"], x["hazard_rate"]) for x in r.swings]
    columns = (
        Column("Parameter"),
        Column("Value", "probability", "in its own unit", interval=True),
        Column("Total cost", "money", per(r.currency), interval=True),
        Column("Hazard rate", "number", "per hour", interval=True),
    )
    note = "The plan with one parameter at its 5th and then its 95th percentile. Those estimated with it follow it."
    return ReportTable("What to measure next", columns, rows, note)


def _broken(verdict: Verdict) -> str | None:
    return " and ".join(LIMITS[limit] for limit in verdict["breaks"]) or None


def _limit_names(verdict: Verdict) -> str:
    return " and ".join("budget" if limit == "budget" else f"limit on {LIMITS[limit]}" for limit in verdict["breaks"])
