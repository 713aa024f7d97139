"""The tables of the options: those that the plan buys, those that it leaves, and how firm each decision is."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Final

from ergatic.errors import listed
from ergatic.formatting import counted, number
from ergatic.optimisation.results import OptionAt, Purchase, Verdict
from ergatic.reports.labels import LIMITS
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable, per

MOST_OPTIONS: Final = 5000
PLACE: Final = (ReportColumn("Site"), ReportColumn("For"), ReportColumn("Choice"), ReportColumn("Option"))
SHARED: Final = "(shared)"
"""In the place of a site, for a cost that is paid once for the whole network."""


def place(option: OptionAt) -> tuple[str, str, str, str]:
    return option["site"], option["name"], option["choice"], option["option"]


def broken(verdict: Verdict) -> str | None:
    return " and ".join(LIMITS[limit] for limit in verdict["breaks"]) or None


def savings(r: ReportedPlan) -> tuple[ReportColumn, ...]:
    """Cash and risk apart. Their sum is for the workbook."""
    cash, risk = (ReportColumn(title, "money", per(r.currency)) for title in ("Cash saved", "Risk averted"))
    return cash, risk, ReportColumn("Net saving", "money", per(r.currency), on_page=False)


def purchases(r: ReportedPlan) -> ReportTable:
    verdicts = {place(v): v for v in r.plan.get("options", ()) if v["taken"]}
    firm = {place(option): option["share"] for option in r.replanning["options"]} if r.replanning else {}
    rows: list[tuple[object, ...]] = [
        (
            x.get("year"),
            SHARED,
            None,
            None,
            x["name"],
            x["name"],
            None,
            None,
            None,
            x["capital"],
            x["yearly"],
            *[None] * 6,
        )
        for x in r.priced.get("shared", ())
    ]
    for item in r.by_site(r.priced["purchases"]):
        effects: tuple[object, ...] = (None,) * 5
        if v := verdicts.get(place(item)):
            risk = r.outcome.risk_change(v)
            effects = v["cost_change"] - risk, risk, v["cost_change"], v["hazard_change"], broken(v)
        replaced = _replaced(r, item)
        joined = f"{item['choice']}: {item['option']}" + (f" (replaces {replaced})" if replaced else "")
        what = item.get("year"), *place(item), joined, r.study.sites[item["site"]].region, replaced
        rows.append((*what, item["count"], item["capital"], item["yearly"], *effects, firm.get(place(item))))
    rows.sort(key=lambda row: str(row[0]))
    columns = (
        ReportColumn("Year", "year", optional=True),
        *PLACE[:2],
        *(ReportColumn(title, on_page=False) for title in ("Choice", "Option")),
        ReportColumn("Option", in_workbook=False),
        *(ReportColumn(title, on_page=False, optional=True) for title in ("Region", "In place of")),
        ReportColumn("Units", "count"),
        ReportColumn("Capital", "money", r.currency),
        ReportColumn("Running", "money", per(r.currency)),
        *savings(r),
        ReportColumn("Hazard averted", "number", "per hour", on_page=False),
        ReportColumn("Needed for limit on"),
        ReportColumn("Firmness", "share"),
    )
    note = (
        "Cash saved and accident risk averted are what would be lost by dropping that one option, with the rest as "
        "planned. Options at a site act on one another, so these do not add up to the plan's totals."
    )
    if firm:
        note += " Firmness is the share of the plans made for random draws of the estimates that take the option too."
    total = (None, "Total", *[None] * 7, r.priced["capital"], _running(r), *[None] * 6)
    name = "Purchases" if r.possible else "Purchases of the closest plan"
    return ReportTable(name, columns, rows, note if verdicts else "", most=60, total=total)


def orders(r: ReportedPlan) -> ReportTable:
    """The purchases, with each option's sites together."""
    rows = _orders(r, by_year=False)
    total = ("Total", None, None, None, r.priced["capital"], _running(r))
    return ReportTable("Purchases by option", _order_columns(r), rows, total=total)


def orders_by_year(r: ReportedPlan) -> ReportTable:
    rows = sorted(_orders(r, by_year=True), key=lambda row: row[2] or "") if r.years else []
    option, where, _, *sums = _order_columns(r)
    columns = ReportColumn("Year", "word"), option, where, ReportColumn("Units", "count"), *sums[1:]
    total = ("Total", None, None, None, r.priced["capital"], _running(r))
    by_year = [(when, what, sites, *rest) for what, sites, when, *rest in rows]
    return ReportTable("Purchases by year", columns, by_year, "Each is in place from the start of its year.", 45, total)


def left_out(r: ReportedPlan) -> ReportTable:
    options = r.plan.get("left_out", ())
    rows = [
        (*place(o), o["capital"], o["net_cost"], o["accident_cost_averted"], o["hazard_averted"], o["ratio"])
        for o in options
    ]
    columns = (
        *PLACE,
        ReportColumn("Capital", "money", r.currency),
        ReportColumn("Net cost", "money", per(r.currency)),
        ReportColumn("Accident cost averted", "money", per(r.currency)),
        ReportColumn("Hazard averted", "number", "per hour"),
        ReportColumn("Cost to benefit", "number"),
    )
    note = (
        "Net cost is cash: what an option adds to every cost but that of accidents. Listed are those for which it is "
        f"under {number(r.study.economics.disproportion)} times the accident cost averted, best value first; under 1, "
        "an option pays for itself. Each is judged alone, in place of any other option of its choice."
    )
    return ReportTable("Safety options left out", columns, rows, note, most=30)


def options(r: ReportedPlan) -> ReportTable:
    """Only for the workbook, where a large network's would be several times all the rest."""
    verdicts, rows = r.by_site(r.plan.get("options", ())), []
    for v in verdicts[:MOST_OPTIONS]:
        risk = r.outcome.risk_change(v)
        changes = v["cost_change"] - risk, risk, v["cost_change"], v["hazard_change"]
        rows.append((*place(v), v["taken"], v["capital"], *changes, broken(v)))
    columns = (
        *PLACE,
        ReportColumn("Taken", "flag"),
        ReportColumn("Capital", "money", r.currency),
        *(ReportColumn(f"Change of {what}", "money", per(r.currency)) for what in ("cash", "accident risk", "cost")),
        ReportColumn("Change of hazard", "number", "per hour"),
        ReportColumn("Would break the limit on"),
    )
    note = "For each option on offer: what dropping it would change if it is taken, and what forcing it would if not."
    if len(verdicts) > MOST_OPTIONS:
        note += f" These are the first {MOST_OPTIONS:,} of {len(verdicts):,}; the plan's JSON has them all."
    return ReportTable("Options on offer", columns, rows, note)


def firmness(r: ReportedPlan) -> ReportTable:
    rows = [
        (*place(o), o["taken"], o["share"], o["share"] if o["taken"] else 1 - o["share"])
        for o in (r.replanning["options"] if r.replanning else ())
    ]
    columns = (
        *PLACE,
        ReportColumn("In the plan", "flag"),
        ReportColumn("Taken in replans", "share"),
        ReportColumn("Firmness", "bar"),
    )
    note = (
        "Firmness is the share of the replans that decide as the plan does, least firm first. A low one often marks "
        "near equals that compete for the last of the budget, where little is lost either way."
    )
    return ReportTable("Firmness", columns, rows, note, most=15)


Order = tuple[str, str, str | None, float | None, float, float]
"""The option, where, when, and its units, capital and running cost."""


def _orders(r: ReportedPlan, by_year: bool) -> list[Order]:
    """Dearest first."""
    groups = defaultdict(list)
    for item in r.by_site(r.priced["purchases"]):
        groups[place(item)[1:], by_year and item.get("year")].append(item)
    rows = [_order(r, items) for items in groups.values()]
    for x in r.priced.get("shared", ()):
        rows.append((x["name"], SHARED, _when([x.get("year")]), None, x["capital"], x["yearly"]))
    return sorted(rows, key=lambda row: (-row[4], -row[5]))


def _order(r: ReportedPlan, items: list[Purchase]) -> Order:
    _, name, choice, option = place(items[0])
    return (
        f"{name} {choice}: {option}" + f" ({_replaced(r, items[0])})" * ("renew" in r.option(items[0])),
        listed(item["site"] for item in items) if len(items) < 3 else counted(len(items), "site"),
        _when(item.get("year") for item in items),
        sum(item["count"] for item in items),
        sum(item["capital"] for item in items),
        sum(item["yearly"] for item in items),
    )


def _order_columns(r: ReportedPlan) -> tuple[ReportColumn, ...]:
    return (
        ReportColumn("Option"),
        ReportColumn("Where"),
        ReportColumn("When", "word", optional=True),
        ReportColumn("Units", "count", on_page=False),
        ReportColumn("Capital", "money", r.currency),
        ReportColumn("Running", "money", per(r.currency)),
    )


def _when(years: Iterable[int | None]) -> str | None:
    known = sorted({year for year in years if year})
    return f"{known[0]}–{known[-1]}" if len(known) > 1 else str(known[0]) if known else None


def _running(r: ReportedPlan) -> float:
    return sum(x["yearly"] for x in r.priced["purchases"]) + sum(x["yearly"] for x in r.priced.get("shared", ()))


def _replaced(r: ReportedPlan, item: Purchase) -> str | None:
    if renewal := r.option(item).get("renew"):
        return f"units aged {number(renewal['older_than_years'])}+"
    return item.get("replaces")
