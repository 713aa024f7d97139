"""The charts of the estimates."""

import math
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Final

from markupsafe import Markup

from ergatic.estimation.results import Coefficient, Regression
from ergatic.formatting import counted, number
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg.axes import PanelAxis
from ergatic.reports.svg.panels import INK, LIMIT, PLAN, TODAY, KeyEntry, Panel, chart, rows, short
from ergatic.reports.tables.evidence import ParameterKey, key_of, tracks

MOST_PANELS: Final = 3
MOST_TRACKS: Final = 6
MOST_COEFFICIENTS: Final = 20

_PERIODS: Final = {2: "day", 10: "week", 40: "month", 100: "quarter", math.inf: "year"}


def day_numbers(days: list[str]) -> list[int]:
    return [date.fromisoformat(day).toordinal() for day in days]


def failures(r: ReportedPlan) -> Markup | None:
    """Rising trends first, then the equipment that fails most."""
    timed = [
        (bool(x["trend"] and x["trend"]["rising"]), int(x["failures"]), name, periods)
        for name, x in r.estimates["failures"]["equipment"].items()
        if (periods := x["periods"]) and x["failures"]
    ]
    shown, panels = sorted(timed, key=lambda item: (not item[0], -item[1]))[:MOST_PANELS], []
    for rising, count, name, periods in shown:
        edges = day_numbers(periods["edges"])
        days = median(end - start for start, end in pairwise(edges))
        period = next(word for longest, word in _PERIODS.items() if days < longest)
        title = f"{short(name, 72 // len(shown))}\n{counted(count, 'failure')}{', rising' * rising}"
        across = PanelAxis(kind="days", most_ticks=9 // len(shown))
        panels.append(panel := Panel(across, PanelAxis(f"failures a {period}", "whole", low=0), title))
        for (start, end), observed in zip(pairwise(edges), periods["failures"], strict=True):
            panel.box((start, end - 0.1 * (end - start)), (0, observed), PLAN)
        steps = [level for level in periods["expected"] for _ in range(2)]
        panel.line([day for ends in pairwise(edges) for day in ends], steps, LIMIT)
    key = KeyEntry("Observed", PLAN), KeyEntry("Expected", LIMIT, "line")
    return chart("Failures over time", panels, 115, key) if panels else None


def coefficients(r: ReportedPlan) -> Markup | None:
    charts = []
    for role, fit in list(r.estimates["errors"].items())[:MOST_PANELS]:
        if terms := _terms(fit):
            what = "errors an hour that it adds" if fit["link"] == "identity" else "change in ln(errors an hour)"
            panel = Panel(PanelAxis(f"{what}, with its {r.interval_title}"), rows(list(terms)), short(role, 50))
            panel.line([0, 0], [-math.inf, math.inf], INK, 1)
            for row, term in enumerate(terms.values()):
                # Coefficients differ in their units, so each is drawn times the range of its column.
                span = term["range"][1] - term["range"][0] or 1.0
                if term["interval"]:
                    ends = zip(term["interval"], (-math.inf, math.inf), strict=True)
                    panel.line([edge if end is None else end * span for end, edge in ends], [row] * 2, PLAN)
                panel.dots([term["estimate"] * span], [row], PLAN if term["interval"] else TODAY)
            charts.append(chart("What each cause adds to the error rate", [panel], 6 + 17 * len(terms)))
    return Markup().join(charts) or None


def history(r: ReportedPlan) -> Markup | None:
    """The estimates that moved since the last run, then those that matter most to the plan."""
    if len(r.history) < 2:
        return None
    found = {key: track for key, track in tracks(r).items() if any(track[:-1]) and track[-1] and track[-1]["interval"]}
    moved = [key_of(move) for move in (r.changes["estimates"] if r.changes else ()) if key_of(move) in found]
    weight = {swing["parameter"]: place for place, swing in enumerate(r.swings)}
    weighty = sorted(found, key=lambda key: weight.get(_described(key), len(weight)))
    days = [f"{run.created:%Y-%m-%d}" if run in (r.history[0], r.history[-1]) else "" for run in r.history]
    panels = []
    for site, name, parameter in list(dict.fromkeys(moved[: MOST_TRACKS // 2] + weighty[:MOST_TRACKS]))[:MOST_TRACKS]:
        track = found[site, name, parameter]
        where = " at ".join(short(word, 28 // (1 + bool(site))) for word in (name, site) if word)
        title = f"{where}\n{short(r.label(name, parameter), 32)}"
        up = PanelAxis(track[-1]["unit"] if track[-1] else "", most_ticks=4)
        panels.append(panel := Panel(PanelAxis(names=days), up, title))
        for place, p in enumerate(track):
            if p and p["interval"]:
                panel.line([place] * 2, p["interval"], "#b3d5e8", 6)
        estimates = [p["estimate"] if p else math.nan for p in track]
        panel.line(range(len(track)), estimates, PLAN)
        panel.dots(range(len(track)), estimates, PLAN, 3)
    return chart("Estimates over the latest runs", panels, 85, shares=(1, 1, 1)) if panels else None


def _terms(fit: Regression) -> dict[str, Coefficient]:
    """By their labels."""
    terms = {}
    for name, term in fit["coefficients"].items():
        low, high = term["range"]
        if fit["link"] == "log" and low == high and len(fit["coefficients"]) > 1:
            continue  # the intercept is ln(rate), not a change in it
        over = "" if (low, high) == (0, 1) or low == high else f", {number(low)} to {number(high)}"
        words = "base rate" if name == "intercept" else name.replace("_", " ").replace("=", " ")
        terms[short(words, 40) + over + " (given)" * term["fixed"]] = term
    return dict(list(terms.items())[:MOST_COEFFICIENTS])


def _described(key: ParameterKey) -> str:
    """As a plan's sensitivities name it."""
    site, name, parameter = key
    return parameter + f" of {name}" * bool(name) + f" at {site}" * bool(site)
