"""The charts of the estimates. Each function gives an `<svg>`, or None where there is nothing to draw."""

import math
from typing import Final

import numpy as np
from markupsafe import Markup

from ergatic.config.calibrated import describe
from ergatic.reports.charts.canvas import canvas
from ergatic.reports.charts.drawing import PLAN, WIDTH, few_numbers, inline, key, short
from ergatic.reports.charts.estimates import MOST_ROWS, draw_coefficients, draw_failures_over_time
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.evidence import Key, key_of, parameter_name, tracks

MOST_PANELS: Final = 3
MOST_TRACKS: Final = 6


def failures(r: ReportedPlan) -> Markup | None:
    """Rising trends first, then the equipment that fails most."""
    timed = [(name, x) for name, x in r.estimates["failures"]["equipment"].items() if x["periods"] and x["failures"]]
    timed.sort(key=lambda item: (not (item[1]["trend"] and item[1]["trend"]["rising"]), -item[1]["failures"]))
    if not (shown := timed[:MOST_PANELS]):
        return None
    with canvas(WIDTH, 2.2) as figure:
        for axes, (name, found) in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            draw_failures_over_time(axes, short(name, 48 // len(shown)), found)
            axes.legend().remove()
            axes.tick_params(axis="x", labelsize=8)
        handles, labels = axes.get_legend_handles_labels()
        key(figure, dict(zip(labels, handles, strict=True)))
        return inline(figure, "Failures over time")


def coefficients(r: ReportedPlan) -> Markup | None:
    if not (fits := list(r.estimates["errors"].items())[:MOST_PANELS]):
        return None
    sizes = [min(len(fit["coefficients"]), MOST_ROWS) + 0.5 for _, fit in fits]
    with canvas(WIDTH, 0.8 * len(fits) + 0.2 * sum(sizes)) as figure:
        panels = figure.subplots(len(fits), squeeze=False, height_ratios=sizes)[:, 0]
        for axes, (role, fit) in zip(panels, fits, strict=True):
            draw_coefficients(axes, fit, r.estimates["level"])
            axes.set_title(short(role, 50), loc="left", fontsize=10)
        return inline(figure, "What each cause adds to the error rate")


def history(r: ReportedPlan) -> Markup | None:
    """The estimates that moved since the last run, then those that matter most to the plan."""
    if len(r.history) < 2:
        return None
    found = {
        name: track for name, track in tracks(r).items() if any(track[:-1]) and track[-1] and track[-1]["interval"]
    }
    moved = [key_of(move) for move in (r.changes["estimates"] if r.changes else ()) if key_of(move) in found]
    weight = {swing["parameter"]: place for place, swing in enumerate(r.swings)}
    weighty = sorted(found, key=lambda name: weight.get(_described(name), len(weight)))
    if not (shown := list(dict.fromkeys(moved[: MOST_TRACKS // 2] + weighty[:MOST_TRACKS]))[:MOST_TRACKS]):
        return None
    rows, ends = math.ceil(len(shown) / 3), [0, len(r.history) - 1]
    with canvas(WIDTH, 1.75 * rows) as figure:
        for i, (site, name, parameter) in enumerate(shown, 1):
            axes, track = figure.add_subplot(rows, 3, i), found[site, name, parameter]
            limits = np.array([p["interval"] if p and p["interval"] else [math.nan] * 2 for p in track])
            axes.vlines(range(len(track)), limits[:, 0], limits[:, 1], color=PLAN, alpha=0.3, linewidth=5)
            axes.plot([p["estimate"] if p else math.nan for p in track], color=PLAN, marker="o", markersize=3.5)
            axes.set_xticks(ends, [f"{r.history[end].created:%Y-%m-%d}" for end in ends], fontsize=8)
            axes.set_xlim(-0.2 * ends[1], 1.2 * ends[1])
            axes.set_ylabel(track[-1]["unit"] if track[-1] else "")
            axes.grid(False, axis="x")
            few_numbers(axes.yaxis, 3)
            where = " at ".join(short(word, 24 // (1 + bool(site))) for word in (name, site) if word)
            axes.set_title(f"{where}\n{short(parameter_name(r.estimates, name, parameter))}", loc="left", fontsize=9)
        return inline(figure, "Estimates over the latest runs")


def _described(place: Key) -> str:
    """As a plan's sensitivities name it."""
    site, name, parameter = place
    path = ("equipment", name, parameter) if name else (parameter,)
    return describe(("sites", site, *path) if site else path)
