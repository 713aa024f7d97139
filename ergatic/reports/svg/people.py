"""The charts of the roles."""

import math
from typing import Final

import numpy as np
from markupsafe import Markup

from ergatic.formatting import number
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg.axes import PanelAxis
from ergatic.reports.svg.panels import COLOURS, LIMIT, PLAN, KeyEntry, Panel, chart, rows, short
from ergatic.reports.tables.people import FACTORS, Post, trained
from ergatic.reports.tables.stoppages import Course, Takeover
from ergatic.reports.training import skill_after, training_curve

MOST_POSTS: Final = 15
MOST_CURVES: Final = 6

_FACTOR_COLOURS: Final = dict(zip(FACTORS, (COLOURS[i] for i in (0, 3, 2, 4, 6)), strict=True))
_MODES: Final = KeyEntry("Trains wait", "#dde2e6"), KeyEntry("Auxiliary mode", "#fbe9c4")
_MOST_LEVELS_NAMED: Final = 5


def error_rates(staff: list[Post]) -> Markup | None:
    shown = sorted(staff[:MOST_POSTS], key=lambda post: post.role)
    causes = {cause for post in shown for x in (post.today, post.planned) for cause, rate in x.rates.items() if rate}
    if not causes:
        return None
    labels = [f"{short(post.role, 22)} at {short(post.site, 22)}" for post in shown]
    panel = Panel(PanelAxis("errors per hour", low=0, most_ticks=6), rows(labels))
    for row, post in enumerate(shown):
        for errors, shift in ((post.today, -0.19), (post.planned, 0.19)):
            left = 0.0
            for cause, colour in _FACTOR_COLOURS.items():
                right = left + errors.rates.get(cause, 0.0)
                panel.box((left, right), (row + shift - 0.175, row + shift + 0.175), colour, pale=shift < 0)
                left = right
    key = [KeyEntry(FACTORS[cause], colour) for cause, colour in _FACTOR_COLOURS.items() if cause in causes]
    return chart("What each factor adds to each role's errors", [panel], 22 * max(len(shown), 2), key)


def training(r: ReportedPlan, staff: list[Post]) -> Markup | None:
    if not (shown := trained(staff)[:MOST_CURVES]):
        return None
    panels, key = [], [KeyEntry("Cycles taken", LIMIT, "ring")]
    for post in shown:
        p, (cycles, factors) = post.parameters, training_curve(post.parameters)
        title = f"{short(post.role, 22)} at {short(post.site, 22)}"
        panels.append(panel := Panel(PanelAxis("cycles of training", "whole"), PanelAxis("training factor"), title))
        panel.line(cycles, factors, PLAN)
        if len(cycles) <= 40:
            panel.dots(cycles, factors, PLAN, 2.5)
        taken = min(max(int(p.get("training_cycles", 0)), cycles[0]), cycles[-1])
        panel.dots([taken], [factors[taken - cycles[0]]], LIMIT, 6, ring=True)
        if "training_target" in p:
            panel.line([-math.inf, math.inf], [p["training_target"]] * 2, LIMIT, 1, dashed=True)
            key[1:] = [KeyEntry("Target", LIMIT, "dashes")]
    if len(shown) == 1 and "matrix" in shown[0].parameters["training"]:
        levels, entries = _skill_levels(r, shown[0])
        panels, key = [*panels, levels], key + entries
    return chart("Training curves", panels, 150, key, shares=[1] * min(len(panels), 2))


def danger(r: ReportedPlan, case: Takeover) -> Markup | None:
    courses = {"Today": case.today, r.plan_title: case.planned}
    fault = case.shift_hours / 4
    until = max(case.shift_hours, *(1.15 * (fault + c.wait_hours + c.auxiliary_hours) for c in courses.values()))
    peaks = [float(x) for c in courses.values() for x in (c.regular(fault), c.auxiliary(c.auxiliary_hours)) if x > 0]
    if not peaks:
        return None
    panels: list[Panel] = []
    for title, course in courses.items():
        chance = PanelAxis("" if panels else "chance of a dangerous state", "log", min(peaks) / 20, max(peaks) * 8)
        panels.append(Panel(PanelAxis("hours into the shift", low=0, high=until, most_ticks=6), chance, title))
        _draw_course(panels[-1], course, fault, until)
    return chart("Danger through a shift with a protective failure in it", panels, 150, _MODES)


def _skill_levels(r: ReportedPlan, post: Post) -> tuple[Panel, list[KeyEntry]]:
    p, cycles = post.parameters, training_curve(post.parameters)[0]
    shares = np.asarray(skill_after(p, cycles).levels).T
    edges = np.vstack([np.zeros(len(cycles)), shares.cumsum(axis=0)]).tolist()
    named = r.estimates["training"][post.role]["levels"] if post.role in r.estimates["training"] else ()
    across = PanelAxis("cycles of training", "whole", 0, cycles[-1])
    panel, key = Panel(across, PanelAxis("share of staff", "share", 0, 1), "Levels of skill"), []
    for level, depth in enumerate(np.linspace(0, 1, len(shares)).tolist()):
        colour = f"rgb({217 - 217 * depth:.0f} {235 - 140 * depth:.0f} {247 - 94 * depth:.0f})"
        panel.area(cycles, edges[level], edges[level + 1], colour)
        if len(shares) <= _MOST_LEVELS_NAMED or level in (0, len(shares) - 1):
            key.append(KeyEntry(f"Level {short(named[level], 10) if level < len(named) else level + 1}", colour))
    return panel, key


def _draw_course(panel: Panel, course: Course, fault: float, until: float) -> None:
    """Each mode's clock starts with it, and nothing moves while trains wait."""
    takeover = fault + course.wait_hours
    mended = takeover + course.auxiliary_hours
    panel.band(fault, takeover, _MODES[0].colour)
    panel.band(takeover, mended, _MODES[1].colour)
    stretches = (0, fault, course.regular), (takeover, mended, course.auxiliary), (mended, until, course.regular)
    for start, end, law in stretches:
        hours = (end - start) * np.linspace(0.01, 1, 40) ** 3
        chances = law(hours)
        panel.line(start + hours, np.where(chances > 0, chances, np.nan), PLAN)
    if peak := float(course.auxiliary(course.auxiliary_hours)):
        panel.text(mended, peak, number(peak))
