"""The charts of the roles. Each function gives an `<svg>`, or None where there is nothing to draw."""

from typing import Final

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from ergatic.formatting import number
from ergatic.reports.charts.canvas import COLOURS, canvas, log_scale
from ergatic.reports.charts.drawing import INK, PLAN, WIDTH, few_numbers, inline, key, label_rows, short, title
from ergatic.reports.charts.models import draw_skill_levels, draw_training_curve
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.people import FACTORS, Post, trained
from ergatic.reports.tables.stoppages import Course, Stoppage

MOST_POSTS: Final = 15
MOST_CURVES: Final = 6

_FACTOR_COLOURS: Final = dict(zip(FACTORS, (COLOURS[0], COLOURS[3], COLOURS[2], COLOURS[4]), strict=True))
_MODES: Final = {"Trains wait": "#dde2e6", "Auxiliary mode": "#fbe9c4"}


def error_rates(staff: list[Post]) -> Markup | None:
    shown = sorted(staff[:MOST_POSTS], key=lambda post: post.role)
    if not any(rate for post in shown for x in (post.today, post.planned) for rate in x["error_rates"].values()):
        return None
    with canvas(WIDTH, 1.1 + 0.26 * max(len(shown), 2)) as figure:
        axes = figure.subplots()
        for outputs, shift, alpha in (([x.today for x in shown], -0.19, 0.4), ([x.planned for x in shown], 0.19, 1.0)):
            left = np.zeros(len(shown))
            for factor, colour in _FACTOR_COLOURS.items():
                rates = np.array([x["error_rates"][factor] or 0.0 for x in outputs])
                rows = np.flatnonzero(rates)
                axes.barh(rows + shift, rates[rows], 0.35, left[rows], color=colour, alpha=alpha)
                left += rates
        label_rows(axes, [f"{short(post.role, 22)} at {short(post.site, 22)}" for post in shown])
        axes.use_sticky_edges = False
        axes.set_xlim(left=0)
        axes.set_xlabel("errors per hour")
        few_numbers(axes.xaxis, 6)
        key(figure, {FACTORS[factor]: Patch(color=colour) for factor, colour in _FACTOR_COLOURS.items()})
        return inline(figure, "What each factor adds to each role's errors")


def training(staff: list[Post]) -> Markup | None:
    if not (shown := trained(staff)[:MOST_CURVES]):
        return None
    rows = (len(shown) + 1) // 2
    with canvas(WIDTH, 3.0 * rows) as figure:
        levels = len(shown) == 1 and "matrix" in shown[0].parameters["training"]
        for i, post in enumerate(shown, 1):
            axes = figure.add_subplot(rows, 2 if levels or len(shown) > 1 else 1, i)
            draw_training_curve(axes, post.parameters)
            axes.set_ylabel("training factor")
            title(axes, f"{short(post.role, 22)} at {short(post.site, 22)}")
        if levels:
            axes = figure.add_subplot(1, 2, 2)
            draw_skill_levels(axes, shown[0].parameters)
            title(axes, "Levels of skill")
        return inline(figure, "Training curves")


def danger(r: ReportedPlan, case: Stoppage) -> Markup | None:
    courses = {"Today": case.today, r.plan_title: case.planned}
    fault = case.shift_hours / 4
    until = max(case.shift_hours, *(1.15 * (fault + c.wait_hours + c.auxiliary_hours) for c in courses.values()))
    peaks = [float(x) for c in courses.values() for x in (c.regular(fault), c.auxiliary(c.auxiliary_hours)) if x > 0]
    if not peaks:
        return None
    with canvas(WIDTH, 2.9) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        log_scale(panels[0], "y")
        panels[0].yaxis.set_minor_locator(NullLocator())
        panels[0].set(ylim=(min(peaks) / 20, max(peaks) * 8), ylabel="chance of a dangerous state")
        for axes, (label, course) in zip(panels, courses.items(), strict=True):
            _draw_course(axes, course, fault, until)
            title(axes, label)
        key(figure, {mode: Patch(color=colour) for mode, colour in _MODES.items()})
        return inline(figure, "Danger through a shift with a protective failure in it")


def _draw_course(axes: Axes, course: Course, fault: float, until: float) -> None:
    """Each mode's clock starts with it, and nothing moves while trains wait."""
    takeover = fault + course.wait_hours
    mended = takeover + course.auxiliary_hours
    axes.axvspan(fault, takeover, color=_MODES["Trains wait"], linewidth=0, zorder=0)
    axes.axvspan(takeover, mended, color=_MODES["Auxiliary mode"], linewidth=0, zorder=0)
    for start, end, law in (
        (0, fault, course.regular),
        (takeover, mended, course.auxiliary),
        (mended, until, course.regular),
    ):
        hours = (end - start) * np.linspace(0.01, 1, 40) ** 3
        chances = law(hours)
        axes.plot(start + hours, np.where(chances > 0, chances, np.nan), color=PLAN, linewidth=1.8)
    if peak := float(course.auxiliary(course.auxiliary_hours)):
        axes.annotate(number(peak), (mended, peak), (4, 0), textcoords="offset points", va="center", color=INK)
    axes.set(xlim=(0, until), xlabel="hours into the shift")
    few_numbers(axes.xaxis, 6)
