"""The tables of the equipment: where the loss lies, whether monitors pay, and how it wears, fails and is repaired."""

from collections import defaultdict
from typing import Final, NamedTuple

import numpy as np

from ergatic.config.outlook import expected_failures
from ergatic.estimation.results import YearMatrix
from ergatic.models.spec import Array
from ergatic.optimisation.results import Verdict
from ergatic.reports.labels import LIMITS
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.purchases import PLACE, broken, place, savings
from ergatic.reports.tables.table import ReportColumn, ReportTable, per

OUTLOOK_YEARS: Final = 10


class Outlook(NamedTuple):
    """The failures to expect of one kind of equipment, at all sites, in each of the coming years."""

    nothing_done: list[float]
    planned: list[float]


def equipment(r: ReportedPlan) -> ReportTable:
    rows = []
    for site, figures in r.priced["sites"].items():
        today = r.today["sites"][site].get("equipment", {})
        for name, new in figures.get("equipment", {}).items():
            old, risk = today[name], r.outcome.risk_of(site, new["hazard_rate"])
            losses = old["loss"], new["loss"], risk, new["importance"], old["importance"]
            rows.append((site, name, new["count"], *losses, old["hazard_rate"], new["hazard_rate"]))
    rows.sort(key=lambda row: (-row[4], -row[9]))
    columns = (
        ReportColumn("Site"),
        ReportColumn("Equipment"),
        ReportColumn("Units", "count"),
        *(ReportColumn(title, "money", per(r.currency), "Loss") for title in ("Today", r.plan_title, "Risk in that")),
        ReportColumn("Importance at its site", "bar"),
        ReportColumn("Importance today", "share", on_page=False),
        *(ReportColumn(title, "number", "per hour", "Hazard rate") for title in ("Today", r.plan_title)),
    )
    note = (
        "Loss is downtime, auxiliary mode, maintenance and accident risk, for all the units. Importance is its share "
        "of the loss of the site's equipment once the options are in place: where to look next."
    )
    return ReportTable("Equipment", columns, rows, note, most=20)


def monitors(r: ReportedPlan) -> ReportTable:
    """Each monitor against buying nothing of its choice. A verdict compares it with the option taken, if any."""
    options = r.plan.get("options", ())
    taken = {place(v)[:3]: v for v in options if v["taken"]}

    def change(v: Verdict | None) -> tuple[float, float, float]:
        return (v["cost_change"], r.outcome.risk_change(v), v["hazard_change"]) if v else (0.0, 0.0, 0.0)

    rows = []
    for v in r.by_site(v for v in options if v["monitor"]):
        rival = taken.get(place(v)[:3])
        saving, risk, averted = (a - b for a, b in zip(change(rival), change(None if v["taken"] else v), strict=True))
        if v["taken"]:
            outcome = "bought" if saving > 0 or not v["breaks"] else f"bought for the limit on {broken(v)}"
        else:
            held_back = f"would break the {_limit_names(v)}" if saving > 0 and v["breaks"] else "not bought"
            outcome = f"{rival['option']} instead" if rival else held_back
        rows.append((*place(v), v["capital"], saving - risk, risk, saving, averted, saving > 0, outcome))
    for m in sorted(r.plan.get("fitted_monitors", ()), key=lambda m: r.sites[m["site"]]):
        risk = r.outcome.risk_of(m["site"], m["hazard_averted"])
        figures = 0.0, m["saving"] - risk, risk, m["saving"], m["hazard_averted"], m["saving"] > 0
        rows.append((m["site"], m["name"], "", f"monitor {m['number']}", *figures, "fitted already"))
    columns = (
        *PLACE[:2],
        ReportColumn("Choice", on_page=False),
        ReportColumn("Monitor"),
        ReportColumn("Capital", "money", r.currency),
        *savings(r),
        ReportColumn("Hazard averted", "number", "per hour", on_page=False),
        ReportColumn("Pays", "flag"),
        ReportColumn("In the plan"),
    )
    note = (
        "Each monitor is compared with buying none, all else as planned. Its capital and running costs are counted, "
        "and so are the stoppages that it adds and the work that they give the staff."
    )
    return ReportTable("Monitors", columns, rows, note, most=20)


def bad_actors(r: ReportedPlan) -> ReportTable:
    rows = [
        (x["asset_id"], x["site"], x["name"], x["failures"], x["expected"], x["chance"])
        for x in r.estimates.get("bad_actors", ())
    ]
    columns = (
        *map(ReportColumn, ("Asset", "Site", "Equipment")),
        ReportColumn("Logged", "count", group="Failures"),
        ReportColumn("Expected", "number", group="Failures"),
        ReportColumn("Chance of so many", "number"),
    )
    note = (
        "Each is compared with others of its kind, allowing for age, options and the number of assets. "
        "The plan prices a site's units alike, so look at these first: mending one may cost less than any option."
    )
    return ReportTable("Assets that fail most", columns, rows, note, most=20)


def outlooks(r: ReportedPlan) -> dict[str, Outlook]:
    """Of the equipment that wears."""
    sums: dict[str, Array] = defaultdict(lambda: np.zeros((2, OUTLOOK_YEARS)))
    for placement in r.study.placements():
        if placement.ages is not None and "wear_shape" in placement.parameters:
            bought, bought_in = r.bought(placement)
            left = expected_failures(placement, {}, {}, OUTLOOK_YEARS)
            planned = expected_failures(placement, bought, bought_in, OUTLOOK_YEARS) if bought else left
            sums[placement.kind.name] += (left, planned)
    return {name: Outlook(*both.tolist()) for name, both in sums.items()}


def outlook_years(r: ReportedPlan) -> range:
    """A programme's own years, or else 1 for the coming one."""
    first = r.years[0]["year"] if r.years else 1
    return range(first, first + OUTLOOK_YEARS)


def outlook(r: ReportedPlan, found: dict[str, Outlook]) -> ReportTable:
    rows = [
        (name, title, *failures)
        for name, both in found.items()
        for title, failures in zip(("nothing done", r.plan_title.lower()), both, strict=True)
    ]
    columns = (
        ReportColumn("Equipment"),
        ReportColumn("With"),
        *(ReportColumn(str(y), "number", group="Failures in year") for y in outlook_years(r)),
    )
    note = (
        "Units age, and a repair leaves their age as it was. A renewed unit counts at its mean rate over the "
        "renewal's life, and nothing is bought beyond the plan."
    )
    return ReportTable("Failures to expect", columns, rows, note)


def rates_by_age(r: ReportedPlan) -> ReportTable:
    rows = [
        (
            name,
            [x["from_years"], x["to_years"]],
            x["failures"],
            x["unit_years"],
            x["observed"],
            x["interval"],
            x["modelled"],
        )
        for name, wear in r.estimates.get("wear", {}).items()
        for x in wear["by_age"]
    ]
    rate = "Failures of a unit"
    columns = (
        ReportColumn("Equipment"),
        ReportColumn("Age", "number", "years", interval=True),
        ReportColumn("Failures", "count"),
        ReportColumn("Watched", "number", "unit-years"),
        ReportColumn("Observed", "number", "a year", rate),
        ReportColumn(r.interval_title, "number", "a year", rate, interval=True),
        ReportColumn("Modelled", "number", "a year", rate),
    )
    return ReportTable("Rate by age", columns, rows, "Rates are those of a unit with no option installed.")


def repair_mixes(r: ReportedPlan) -> ReportTable:
    rows = [
        (name, kind["share"], kind["times"] * hours, kind["times"], name in r.mixed_repairs)
        for name, x in r.estimates["failures"]["equipment"].items()
        if (hours := x["repair_hours"]) and len(mix := x.get("repair_mix") or []) > 1
        for kind in mix
    ]
    columns = (
        ReportColumn("Equipment"),
        ReportColumn("Share of the repairs", "bar"),
        ReportColumn("Mean length", "number", "hours"),
        ReportColumn("Times the mean of all", "number"),
        ReportColumn("The study has a mix", "flag"),
    )
    note = "The kinds of repair that fit the log best. Slow repairs carry the human hazard, since the staff take over."
    return ReportTable("Kinds of repair", columns, rows, note)


def moves_in_a_year(r: ReportedPlan) -> ReportTable:
    """The transition matrix of each kind of equipment, a cell to a row."""
    rows = [
        (name, source, target, chance)
        for name, year in one_year_matrices(r).items()
        for source, chances in zip(year["states"], year["matrix"], strict=True)
        for target, chance in zip(year["states"], chances, strict=True)
    ]
    columns = *map(ReportColumn, ("Equipment", "State now", "State in a year")), ReportColumn("Chance", "probability")
    return ReportTable(
        "Moves in a year", columns, rows, "The chance that a unit in one state is in another a year later."
    )


def matrices(r: ReportedPlan) -> dict[str, ReportTable]:
    """The same for the page, as squares, where the states are few enough."""
    return {
        name: ReportTable(
            "Moves in a year",
            (
                ReportColumn("State now"),
                *(ReportColumn(x, "probability", group="State in a year") for x in year["states"]),
            ),
            [(source, *chances) for source, chances in zip(year["states"], year["matrix"], strict=True)],
        )
        for name, year in one_year_matrices(r).items()
        if len(year["states"]) <= 8
    }


def one_year_matrices(r: ReportedPlan) -> dict[str, YearMatrix]:
    return {name: year for name, states in r.estimates["states"].items() if (year := states.get("one_year"))}


def _limit_names(verdict: Verdict) -> str:
    return " and ".join(x if x in ("budget", "cap") else f"limit on {LIMITS[x]}" for x in verdict["breaks"])
