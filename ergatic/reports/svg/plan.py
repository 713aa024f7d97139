"""The charts of the plan: its costs, its hazards, and what they hang on."""

import math
from itertools import islice, pairwise
from typing import Final

from markupsafe import Markup

from ergatic.formatting import money, number
from ergatic.models.markov.safety import SIL_EDGES
from ergatic.optimisation.results import SiteFigures
from ergatic.reports.labels import CAUSES, by_cause
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg.axes import PanelAxis
from ergatic.reports.svg.panels import COLOURS, INK, LIMIT, PLAN, TODAY, WASH, KeyEntry, Panel, chart, rows, short
from ergatic.reports.tables.table import per

MOST_SITES: Final = 20
MOST_PARAMETERS: Final = 12

_HAZARD: Final = "hazard rate, per hour"


def costs(r: ReportedPlan) -> Markup | None:
    old, new = by_cause(r.baseline["costs"]), by_cause(r.priced["costs"])
    if not (most := max(old + new)):
        return None
    panel = Panel(PanelAxis(f"cost, {per(short(r.currency))}", low=0, high=1.15 * most), rows(list(CAUSES.values())))
    for values, shift, colour in ((old, -0.2, TODAY), (new, 0.2, PLAN)):
        for row, value in enumerate(values):
            panel.box((0, value), (row + shift - 0.19, row + shift + 0.19), colour)
            panel.text(value, row + shift, money(value))
    key = KeyEntry(r.baseline_title, TODAY), KeyEntry(r.plan_title, PLAN)
    return chart("Cost without the plan and with it, by cause", [panel], 185, key)


def frontier(r: ReportedPlan) -> Markup | None:
    points, budget = r.plan.get("frontier", []), r.plan["budget"]
    if len(points) < 2:
        return None
    currency = short(r.currency)
    panel = Panel(
        PanelAxis(f"budget, {currency}".rstrip(", "), most_ticks=7), PanelAxis(f"cash and risk, {per(currency)}")
    )
    budgets, totals = [p["budget"] for p in points], [p["total_cost"] for p in points]
    key = [KeyEntry("Least total cost within the limits", PLAN, "line"), KeyEntry(r.plan_title, LIMIT, "dot")]
    if budget is not None and budget <= 2 * budgets[-1]:
        panel.line([budget] * 2, [-math.inf, math.inf], INK, 1, dashed=True)
        key.append(KeyEntry("Budget", INK, "dashes"))
    panel.line(budgets, totals, PLAN)
    panel.dots(budgets, totals, PLAN, 2.5)
    # A programme may leave one year's money unspent for want of another's, so it stands at its budget.
    spent = min(r.plan.get("least_budget") or budget or 0.0, budgets[-1]) if r.years else r.priced["capital"]
    panel.dots([spent], [r.priced["total_cost"]], LIMIT, 5.5)
    return chart("Least total cost against the budget", [panel], 175, key)


def programme(r: ReportedPlan) -> Markup | None:
    if len(r.years) < 2:
        return None
    step, places = math.ceil(len(r.years) / 8), range(len(r.years))
    across = PanelAxis(names=["" if i % step else str(year["year"]) for i, year in enumerate(r.years)])
    spending = Panel(across, PanelAxis(short(r.currency), low=0, most_ticks=4), "Capital")
    hazard = Panel(across, PanelAxis("per hour", low=0, most_ticks=4), "Hazard, all sites")
    for i, year in enumerate(r.years):
        spending.box((i - 0.3, i + 0.3), (0, year["capital"]), PLAN)
        spending.line([i - 0.42, i + 0.42], [year["available"]] * 2, LIMIT, 2)
    left = [year["hazard_rate_if_nothing_done"] for year in r.years]
    for rates, colour in ((left, TODAY), ([year["hazard_rate"] for year in r.years], PLAN)):
        hazard.line(places, rates, colour)
        hazard.dots(places, rates, colour, 3)
    budget = "Budget, with what is carried over" if r.plan.get("carry_over") else "Budget"
    key = KeyEntry(r.plan_title, PLAN), KeyEntry(budget, LIMIT, "line"), KeyEntry("Nothing done", TODAY, "line")
    return chart("Spending against the budget, and the hazard, year by year", [spending, hazard], 100, key)


def hazards(r: ReportedPlan) -> Markup | None:
    names = list(islice(r.sites, MOST_SITES))
    old, new = ([figures["sites"][name] for name in names] for figures in (r.today, r.priced))
    if not any(site["hazard_rate"] for site in old + new):
        return None
    labels = [short(name) for name in names]
    by_source = Panel(PanelAxis(_HAZARD, low=0, most_ticks=4), rows(labels, named=False), "By source (pale is today)")
    for sites, shift in ((old, -0.18), (new, 0.18)):
        for row, site in enumerate(sites):
            ys, technical = (row + shift - 0.165, row + shift + 0.165), site["technical_hazard"]
            by_source.box((0, technical), ys, COLOURS[2], pale=sites is old)
            by_source.box((technical, site["hazard_rate"]), ys, COLOURS[3], pale=sites is old)
    key = [KeyEntry("Today", TODAY, "dot"), KeyEntry(r.plan_title, PLAN, "dot")]
    key += [KeyEntry("90% interval", PLAN, "line")] * r.uncertain
    key += [KeyEntry("Limit", LIMIT, "tick"), KeyEntry("Technical", COLOURS[2]), KeyEntry("Human", COLOURS[3])]
    panels = _against_limits(r, labels, old, new), by_source
    description = "Each site's hazard against its limit and the SIL bands, and by source"
    return chart(description, panels, 12 + 22 * max(len(names), 2), key, shares=(3, 2))


def tornado(r: ReportedPlan) -> Markup | None:
    if not (swings := r.swings):
        return None
    # Those that move the hazard most stay, even if they hardly move the cost.
    risky = sorted(swings, key=lambda x: -abs(x["hazard_rate"][1] - x["hazard_rate"][0]))[: MOST_PARAMETERS // 3]
    others = [x for x in swings if x not in risky][: MOST_PARAMETERS - len(risky)]
    shown = [x for x in swings if x in risky or x in others]
    labels = [short(r.swing_label(x["parameter"]), 56) for x in shown]
    panels: list[Panel] = []
    for ends, centre, label in (
        ([x["total_cost"] for x in shown], r.priced["total_cost"], f"cash and risk, {per(short(r.currency))}"),
        ([x["hazard_rate"] for x in shown], r.priced["hazard_rate"], _HAZARD),
    ):
        panels.append(panel := Panel(PanelAxis(label, most_ticks=4), rows(labels, named=not panels)))
        for row, pair in enumerate(ends):
            for value, colour in zip(pair, (COLOURS[5], PLAN), strict=True):
                panel.box((centre, value), (row - 0.3, row + 0.3), colour)
        panel.line([centre] * 2, [-math.inf, math.inf], INK, 1)
    key = KeyEntry("Parameter at its 5th percentile", COLOURS[5]), KeyEntry("at its 95th", PLAN)
    return chart("How far each parameter moves the plan's cost and hazard", panels, 19 * max(len(shown), 2), key)


def _against_limits(r: ReportedPlan, labels: list[str], old: list[SiteFigures], new: list[SiteFigures]) -> Panel:
    """A planned rate too small for the axis is written out."""
    intervals = [r.drawn(site.get("hazard_interval")) or [] for site in new]
    rates = [x for site in old + new for x in (site["hazard_rate"], site["hazard_limit"])]
    scale = PanelAxis(kind="log").fitted(rates + [end for ends in intervals for end in ends])
    panel = Panel(PanelAxis(_HAZARD, "log", scale.low, scale.high, most_ticks=6), rows(labels))
    for band, (start, end) in zip((4, 3, 2, 1, 0), pairwise((0, *SIL_EDGES, math.inf)), strict=True):
        start, end = max(start, scale.low), min(end, scale.high)
        if start < end:
            panel.band(start, end, WASH if band % 2 else "none")
            room, label = scale.share(end) - scale.share(start), f"SIL {band} band" if band else "no band"
            label = label if room > 0.2 else label.removesuffix(" band") if band and room > 0.09 else ""
            panel.text(start * math.sqrt(end / start), -math.inf, label, (0, -10), "middle")
    for row, (today, planned, ends) in enumerate(zip(old, new, intervals, strict=True)):
        if ends and ends[1] > scale.low:
            panel.line(ends, [row] * 2, PLAN)
        for rate, colour in ((today["hazard_rate"], TODAY), (planned["hazard_rate"], PLAN)):
            if rate >= scale.low:
                panel.dots([rate], [row], colour, 4)
        if planned["hazard_rate"] < scale.low:
            panel.text(0, row, number(planned["hazard_rate"]))
        if planned["hazard_limit"] >= scale.low:
            panel.line([planned["hazard_limit"]] * 2, [row - 0.35, row + 0.35], LIMIT, 2.5)
    return panel
