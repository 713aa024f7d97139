"""Each model's natural picture. The `draw_` functions take a model's tree and draw on the axes that they are given."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ergatic.config.calc.calculations import Calculation, titles
from ergatic.errors import InputError
from ergatic.formatting import number
from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph
from ergatic.models.markov.safety import HasGraph
from ergatic.models.operator import Operator
from ergatic.models.safety_of_use import danger
from ergatic.models.spec import Array, Tree
from ergatic.reports.charts.canvas import COLOURS, canvas, log_scale, save
from ergatic.reports.training import skill_after, training_curve, training_span

MOST_PANELS: Final = 12

_GREY: Final = "#555555"
_WIDE_SPAN: Final = 300.0
_FACTORS: Final = {
    "conditions": "base rate and conditions",
    "work_rest": "fatigue",
    "information": "uncertain information",
    "training": "lack of training",
    "tasks": "tasks (SPAR-H)",
}


def plot_models(calculations: Sequence[Calculation], path: Path) -> None:
    """Write the picture of each model, side by side. Training curves share one pair of axes."""
    trees = [calculation.parameters for calculation in calculations]
    if len(trees) > MOST_PANELS:
        raise InputError(f"--plot draws up to {MOST_PANELS} models, not {len(trees):,}; put the rest in another file")
    if all("training" in p for p in trees) and (len(trees) > 1 or "matrix" in trees[0]["training"]):
        _plot_training(calculations, path)
        return
    columns = min(len(trees), 2)
    rows = math.ceil(len(trees) / columns)
    with canvas(7.0 if columns == 1 else 12.0, 4.2 * rows) as figure:
        for i, (calculation, title) in enumerate(zip(calculations, titles(calculations), strict=True), 1):
            axes = figure.add_subplot(rows, columns, i)
            _draw(axes, calculation)
            axes.set_title(title, loc="left", fontweight="bold")
        save(figure, path)


def plain_numbers(axis: Axis) -> None:
    """Ticks that each show their whole value, with no offset or power of ten in a corner."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 14)))


def line_style(index: int) -> dict[str, Any]:
    """Lines past the last colour are told apart by their dashes."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": ("-", "--", ":")[index // len(COLOURS) % 3]}


def legend(axes: Axes, **options: Any) -> None:
    """A legend under the axes. Labels are passed by hand, since matplotlib drops those that start with `_`."""
    artists = [a for a in [*axes.lines, *axes.collections, *axes.patches] if a.get_gid() == "listed"]
    for artist in artists:
        artist.set_gid(None)
    labels = [str(artist.get_label()) for artist in artists]
    columns = max(min(len(labels), 80 // (max(map(len, labels), default=0) + 6)), 1)
    axes.legend(artists, labels, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns, **options)


def draw_states(axes: Axes, graph: Graph, labels: Sequence[str], hours: float | None = None) -> None:
    """The probability of each state from the start until `hours`, or else until nothing changes any more."""
    leaving = graph.fixed.sum(axis=1)
    fastest, slowest = (leaving.max(), leaving[leaving > 0].min()) if leaving.any() else (1.0, 1.0)
    until = hours or 20 * graph.size / slowest
    times, course = solver.through_time(graph, until, min(max(math.ceil(math.log2(until * fastest)), 0), 100))
    curves = {label: course[np.array(labels) == label].sum(axis=0) for label in dict.fromkeys(labels)}
    if not hours:
        stack = np.array(list(curves.values()))
        changing = (np.abs(stack - stack[:, -1:]) > 0.01 * stack.max(axis=1, keepdims=True)).any(axis=0)
        until = min(2 * times[changing].max(initial=1 / fastest), until)
    shown = times <= until
    peaks = [curve[shown].max() for curve in curves.values() if curve[shown].any()]
    for i, (label, curve) in enumerate(curves.items()):
        axes.plot(times[shown], curve[shown], label=label, gid="listed", **line_style(i))
    axes.set(xlabel="hours from the start", ylabel="probability", xlim=(0, until))
    plain_numbers(axes.xaxis)
    if until * fastest > _WIDE_SPAN:
        axes.set_xlim(max(0.05 / fastest, times[1]), until)
        log_scale(axes, "x")
    if min(peaks) < 0.02:
        axes.set_ylim(min(peaks) / 100, 2)
        log_scale(axes, "y")
    else:
        axes.set_ylim(0, 1.02)
    legend(axes)


def draw_training_curve(axes: Axes, p: Tree, cycles: int | None = None, **line: Any) -> None:
    """The training factor of an operator or a role against the cycles taken. `line` goes to matplotlib's `plot`.

    A curve with no `label` also marks the cycles that `p` has taken, and its target.
    """
    taken, factors = training_curve(p, cycles)
    dots: dict[str, Any] = {"marker": "o" if len(taken) <= 40 else "", "markersize": 3.5}
    axes.plot(taken, factors, **dots | line)
    axes.set(xlabel="cycles of training", ylabel="training factor: no error from lack of skill")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plain_numbers(axes.yaxis)
    if "label" in line:
        return
    now = min(max(int(p.get("training_cycles", 0)), taken[0]), taken[-1])
    marks: dict[str, Any] = {"gid": "listed", "color": COLOURS[1]}
    axes.plot(now, factors[now - taken[0]], "o", markersize=9, fillstyle="none", label="cycles taken", **marks)
    if "training_target" in p:
        target = p["training_target"]
        axes.axhline(target, linestyle="--", linewidth=1, label=f"target {number(target, 9)}", **marks)
    legend(axes)


def draw_skill_levels(axes: Axes, p: Tree) -> None:
    """The share of operators at each level against the cycles taken, for training with a matrix."""
    taken = range(training_span(p) + 1)
    levels = np.asarray(skill_after(p, taken).levels).T
    shades = [(0.85 - 0.85 * x, 0.92 - 0.55 * x, 0.97 - 0.37 * x) for x in np.linspace(0, 1, len(levels))]
    labels = ["lowest level", *(f"level {i}" for i in range(2, len(levels))), "top level"][-len(levels) :]
    for i, band in enumerate(axes.stackplot(taken, levels, colors=shades, labels=labels)):
        band.set_gid("listed" if len(levels) <= 8 or i in (0, len(levels) - 1) else None)
    axes.set(xlabel="cycles of training", ylabel="share of operators", xlim=(0, taken[-1]), ylim=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes)


def draw_error_rates(axes: Axes, p: Tree) -> None:
    """What each factor adds to the errors of an operator or a role."""
    by_cause = {_FACTORS[cause]: float(rate) for cause, rate in Operator.outputs(p)["error_rates"].items()}
    rates = list(by_cause.values())
    axes.bar_label(axes.barh(list(by_cause), rates, height=0.6), list(map(number, rates)), padding=3)
    axes.set(xlabel="errors per hour", xlim=(0, 1.15 * max(rates) or 1.0))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    plain_numbers(axes.xaxis)


def draw_danger(axes: Axes, p: Tree) -> None:
    """The chance of a dangerous state through a shift, for the tree of a `safety-of-use` model.

    Any `at_hours` are marked, and the picture runs to the last of them or past the repair.
    """
    fault, repair = p["fault_at_hours"], p["repair_hours"]
    by_hand, back = fault + min(p["allowed_downtime_hours"], repair), fault + repair
    marked = np.array(p.get("at_hours", []), dtype=float)
    until = max(marked.max(initial=0), 1.15 * back) or 1.0
    edges = [(0.0, fault), (fault, by_hand), (by_hand, back), (back, until)]
    shares = np.linspace(0.02, 1, 50) ** 2 * (1 - 1e-9)
    stretches = [first + (last - first) * np.append(0, shares) for first, last in edges if last > first]
    curves = [danger(p, times) for times in stretches]
    for times, curve in zip(stretches, curves, strict=True):
        axes.plot(times, curve, color=COLOURS[0], linewidth=1.8)
    for (first, last), colour, label in ((edges[1], _GREY, "nothing moves"), (edges[2], COLOURS[3], "auxiliary mode")):
        if last > first:
            axes.axvspan(first, last, color=colour, alpha=0.18, linewidth=0, label=label, gid="listed")
    if len(marked):
        axes.plot(marked, danger(p, marked), "o", color=COLOURS[1], markersize=4, label="at_hours", gid="listed")
    axes.set(xlabel="hours into the shift", ylabel="probability of a dangerous state", xlim=(0, 1.01 * until))
    _scale_to_peaks(axes, [curve for curve in curves if curve.any()])
    legend(axes)


def _scale_to_peaks(axes: Axes, curves: list[Array]) -> None:
    peaks = [curve.max() for curve in curves] or [1.0]
    if max(peaks) > 30 * min(peaks):
        axes.set_ylim(min(peaks) / 100, max(peaks) * 4)
        log_scale(axes, "y")
    else:
        axes.set_ylim(0, max(peaks) * 1.05)
        plain_numbers(axes.yaxis)


def _draw(axes: Axes, calculation: Calculation) -> None:
    p, model = calculation.parameters, calculation.model
    if model.drawn_as == "danger":
        draw_danger(axes, p)
    elif model.drawn_as == "errors":
        (draw_training_curve if "training" in p else draw_error_rates)(axes, p)
    elif isinstance(model, HasGraph):
        draw_states(axes, model.graph(p), model.state_labels(p), p.get("mission_hours"))
    else:
        raise InputError(f"{calculation.title} has no picture of its own; name a parameter to --vary")


def _plot_training(calculations: Sequence[Calculation], path: Path) -> None:
    alone = len(calculations) == 1
    with canvas(10.0 if alone else 7.0, 4.2) as figure:
        axes = figure.add_subplot(1, 1 + alone, 1)
        if alone:
            draw_training_curve(axes, calculations[0].parameters)
            draw_skill_levels(figure.add_subplot(1, 2, 2), calculations[0].parameters)
        else:
            cycles = max(training_span(calculation.parameters) for calculation in calculations)
            for i, (calculation, title) in enumerate(zip(calculations, titles(calculations), strict=True)):
                draw_training_curve(axes, calculation.parameters, cycles, label=title, gid="listed", **line_style(i))
            legend(axes)
        axes.set_title(calculations[0].title if alone else "training curves", loc="left", fontweight="bold")
        save(figure, path)
