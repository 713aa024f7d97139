"""The charts of the plan. Each function gives an `<svg>`, or None where there is nothing to draw."""

import math
from itertools import islice, pairwise
from typing import Any, Final

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from ergatic.formatting import money, number
from ergatic.models.markov.safety import SIL_EDGES
from ergatic.optimisation.results import SiteFigures
from ergatic.reports.charts.canvas import COLOURS, canvas, log_scale
from ergatic.reports.charts.drawing import (
    INK,
    LIMIT,
    PLAN,
    TODAY,
    WIDTH,
    few_numbers,
    inline,
    key,
    label_rows,
    short,
    title,
)
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.plan import CAUSES, by_cause
from ergatic.reports.tables.table import per

MOST_SITES: Final = 20
MOST_PARAMETERS: Final = 12

_LEAST_RATE: Final = 1e-280
_WIDEST_SPAN: Final = 1e12


def costs(r: ReportedPlan) -> Markup | None:
    if not r.today["total_cost"] and not r.priced["total_cost"]:
        return None
    with canvas(WIDTH, 2.9) as figure:
        axes, bars = figure.subplots(), {}
        for label, figures, shift, colour in (("Today", r.today, -0.19, TODAY), (r.plan_title, r.priced, 0.19, PLAN)):
            values = by_cause(figures["costs"])
            bars[label] = axes.barh(np.arange(len(values)) + shift, values, 0.36, color=colour)
            axes.bar_label(bars[label], list(map(money, values)), padding=3, fontsize=8, color=INK)
        label_rows(axes, list(CAUSES.values()))
        axes.margins(x=0.12)
        axes.set_xlabel(f"cost, {per(short(r.currency))}")
        few_numbers(axes.xaxis)
        axes.legend(bars.values(), bars.keys(), loc="lower right")
        return inline(figure, "Cost today and under the plan, by cause")


def frontier(r: ReportedPlan) -> Markup | None:
    points = r.plan.get("frontier", [])
    if len(points) < 2:
        return None
    with canvas(WIDTH, 2.9) as figure:
        axes = figure.subplots()
        budgets, totals = [p["budget"] for p in points], [p["total_cost"] for p in points]
        axes.plot(budgets, totals, marker="o", markersize=3, color=PLAN, label="Least total cost within the limits")
        axes.plot(r.priced["capital"], r.priced["total_cost"], "o", markersize=8, color=LIMIT, label=r.plan_title)
        if r.plan["budget"] is not None and r.plan["budget"] <= 2 * budgets[-1]:
            axes.axvline(r.plan["budget"], color=INK, linestyle="--", linewidth=1, label="Budget")
        currency = short(r.currency)
        axes.set(xlabel=f"budget, {currency}".rstrip(", "), ylabel=f"total cost, {per(currency)}")
        few_numbers(axes.xaxis, 7)
        few_numbers(axes.yaxis)
        axes.legend(loc="upper right", frameon=True, edgecolor="none")
        return inline(figure, "Least total cost against the budget")


def hazards(r: ReportedPlan) -> Markup | None:
    names = list(islice(r.sites, MOST_SITES))
    old, new = ([figures["sites"][name] for name in names] for figures in (r.today, r.priced))
    if not any(site["hazard_rate"] for site in old + new):
        return None
    with canvas(WIDTH, 1.5 + 0.3 * max(len(names), 2)) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        marks = _against_limits(left, old, new, r)
        label_rows(left, [short(name) for name in names])
        rows = np.arange(len(names))
        for sites, shift, alpha in ((old, -0.18, 0.4), (new, 0.18, 1.0)):
            technical = [site["technical_hazard"] for site in sites]
            right.barh(rows + shift, technical, 0.33, color=COLOURS[2], alpha=alpha)
            right.barh(rows + shift, [x["human_hazard"] for x in sites], 0.33, technical, color=COLOURS[3], alpha=alpha)
        label_rows(right, names, first=False)
        right.set_xlim(0, 1.04 * max(site["hazard_rate"] for site in old + new))
        right.set_xlabel("hazard rate, per hour")
        few_numbers(right.xaxis, 3)
        title(right, "By source (pale is today)")
        key(figure, marks | {"Technical": Patch(color=COLOURS[2]), "Human": Patch(color=COLOURS[3])})
        return inline(figure, "Each site's hazard against its limit and the SIL bands, and by source")


def tornado(r: ReportedPlan) -> Markup | None:
    if not (swings := r.swings):
        return None
    # Those that move the hazard most stay, even if they hardly move the cost.
    risky = sorted(swings, key=lambda x: -abs(x["hazard_rate"][1] - x["hazard_rate"][0]))[: MOST_PARAMETERS // 3]
    others = [x for x in swings if x not in risky][: MOST_PARAMETERS - len(risky)]
    shown = [x for x in swings if x in risky or x in others]
    panels = (
        ([x["total_cost"] for x in shown], r.priced["total_cost"], f"total cost, {per(short(r.currency))}"),
        ([x["hazard_rate"] for x in shown], r.priced["hazard_rate"], "hazard rate, per hour"),
    )
    with canvas(WIDTH, 1.1 + 0.23 * max(len(shown), 2)) as figure:
        for i, (axes, (ends, centre, label)) in enumerate(zip(figure.subplots(1, 2), panels, strict=True)):
            axes.use_sticky_edges = False
            for values, colour in zip(np.transpose(ends), (COLOURS[5], PLAN), strict=True):
                axes.barh(range(len(shown)), values - centre, 0.6, centre, color=colour)
            axes.axvline(centre, color=INK, linewidth=0.8)
            label_rows(axes, [short(x["parameter"], 46) for x in shown], first=i == 0)
            axes.set_xlabel(label)
            few_numbers(axes.xaxis, 3)
        key(figure, {"Parameter at its 5th percentile": Patch(color=COLOURS[5]), "at its 95th": Patch(color=PLAN)})
        return inline(figure, "How far each parameter moves the plan's cost and hazard")


def _against_limits(axes: Axes, old: list[SiteFigures], new: list[SiteFigures], r: ReportedPlan) -> dict[str, Any]:
    """Returns the marks for the legend. A planned rate too small for the axis is written out."""
    today, planned = (np.array([site["hazard_rate"] for site in sites]) for sites in (old, new))
    limits, rows = np.array([site["hazard_limit"] for site in new]), np.arange(len(new))
    ends = np.array([r.drawn(site.get("hazard_interval")) or [0, 0] for site in new])
    rates = np.concatenate([today, planned, limits, ends.ravel()])
    high = max(rates.max(), _LEAST_RATE) * 2
    low = max(rates[rates > 0].min() / 2, high / _WIDEST_SPAN)
    log_scale(axes, "x")
    axes.set(xlim=(low, high), xlabel="hazard rate, per hour")
    axes.xaxis.set_major_locator(LogLocator(numticks=7))
    if high > 50 * low:
        axes.xaxis.set_minor_locator(NullLocator())
    for band, (start, end) in zip((4, 3, 2, 1, 0), pairwise((0, *SIL_EDGES, math.inf)), strict=True):
        start, end = max(start, low), min(end, high)
        if start < end:
            axes.axvspan(start, end, color="#eef2f5" if band % 2 else "white", linewidth=0, zorder=0)
            room = math.log(end / start) / math.log(high / low)
            label = f"SIL {band} band" if band else "no band"
            label = label if room > 0.2 else label.removesuffix(" band") if band and room > 0.09 else ""
            axes.text(start * math.sqrt(end / start), 1.02, label, ha="center", transform=axes.get_xaxis_transform())
    for row in np.flatnonzero(planned < low).tolist():
        axes.text(0.01, row, number(planned[row]), va="center", color=PLAN, transform=axes.get_yaxis_transform())
    today, planned, limits = (np.where(values > 0, values, np.nan) for values in (today, planned, limits))
    marks: dict[str, Any] = {"Today": axes.plot(today, rows, "o", color=TODAY)[0]}
    marks[r.plan_title] = axes.plot(planned, rows, "o", color=PLAN, zorder=4)[0]
    if (drawn := ends[:, 1] > low).any():
        marks["90% interval"] = axes.hlines(rows[drawn], np.maximum(ends[drawn, 0], low), ends[drawn, 1], color=PLAN)
    marks["Limit"] = axes.plot(limits, rows, "|", color=LIMIT, markersize=14, markeredgewidth=2, zorder=5)[0]
    return marks
