"""Pictures of the estimates. Each `draw_` function takes an Axes and the JSON of `estimation.results`."""

import math
from collections.abc import Callable, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ergatic.estimation.results import (
    EquipmentFailures,
    Interval,
    Lifetimes,
    Messages,
    ObservedRate,
    Regression,
    States,
    Training,
    Workload,
)
from ergatic.estimation.standalone import Document
from ergatic.formatting import counted, number, percent
from ergatic.reports.charts.canvas import COLOURS, canvas, save
from ergatic.reports.charts.estimate_equipment import (
    draw_backtests,
    draw_failures_over_time,
    draw_kaplan_meier,
    draw_rates,
    draw_repair_tail,
    draw_weibull,
)
from ergatic.reports.charts.estimate_parts import (
    MOST_ROWS,
    Row,
    forest,
    headed,
    label_rows,
    short,
    with_intervals,
)

_PANELS: Final = 3


def plot(kind: str, estimates: Document, level: float, path: Path) -> None:
    """Write the picture of what `ergatic estimate KIND` found."""
    layouts: dict[str, Callable[[Figure, Any, float], None]] = {
        "failures": _failures,
        "errors": lambda figure, found, level: draw_coefficients(_sized(figure, found["coefficients"]), found, level),
        "training": _training,
        "states": _states,
        "lifetimes": _lifetimes,
        "messages": lambda figure, found, level: draw_messages(_sized(figure, found["readings"]), found),
        "workload": lambda figure, found, level: draw_workload(_sized(figure, found["functions"]), found, level),
    }
    with canvas() as figure:
        layouts[kind](figure, estimates, level)
        save(figure, path)


def draw_coefficients(axes: Axes, regression: Regression, level: float) -> None:
    """Coefficients differ in their units, so each is drawn times the range of its column."""
    rows = []
    for name, one in regression["coefficients"].items():
        low, high = one["range"]
        if regression["link"] == "log" and low == high and len(regression["coefficients"]) > 1:
            continue  # the intercept is ln(rate), not a change in it
        span = high - low or 1.0
        label = short(name) + ("" if (low, high) == (0, 1) or low == high else f", {number(low)} to {number(high)}")
        limits = one["interval"] and [None if limit is None else limit * span for limit in one["interval"]]
        rows.append(Row(label + (" (given)" if one["fixed"] else ""), one["estimate"] * span, limits))
    what = "errors an hour that it adds" if regression["link"] == "identity" else "change in ln(errors an hour)"
    forest(axes, rows, "What each factor does over its observed range", f"{what}, {with_intervals(level)}")
    axes.axvline(0, color=COLOURS[-1], linewidth=0.8)


def draw_learning_curve(axes: Axes, training: Training, cycles: int = 10) -> None:
    """The share of operators at each level from their latest assessments on, and how beginners would get on."""
    powers = np.array([np.linalg.matrix_power(training["matrix"], n) for n in range(cycles + 1)])
    lines = axes.plot(np.array(training["start"]) @ powers, marker="o", markersize=3, clip_on=False)[::-1]
    lines += axes.plot(powers[:, 0, -1], "--", color="black", linewidth=1)
    names = [f"level {short(name, 14)}" for name in training["levels"][::-1]]
    axes.legend(lines, [*names, "beginners at\nthe top level"], loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel="further training cycles", ylabel="share of operators", xlim=(0, cycles), ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    headed(axes, "Learning curve")


def draw_matrix(
    axes: Axes, names: Sequence[str], matrix: Sequence[Sequence[float]], intervals: Sequence[Sequence[Interval]] = ()
) -> None:
    """The chance of going from each row to each column, in figures too where there is room."""
    axes.imshow(matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (i, j), chance in np.ndenumerate(matrix if len(names) <= 8 else []):
        low, high = intervals[i][j] if intervals and len(names) <= 4 else (0, 0)
        text = percent(chance) + (f"\n{percent(low)} to {percent(high)}" if low < high else "")
        axes.text(j, i, text, ha="center", va="center", fontsize=8, color="white" if chance > 0.6 else "black")
    labels = [short(name, 14) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=45 * (len(names) > 5))
    axes.set_yticks(range(len(names)), labels)
    axes.set(xlabel="to", ylabel="from")
    axes.grid(False)


def draw_transitions(axes: Axes, states: States, level: float) -> None:
    rows = [
        Row(f"{short(move['source'], 20)} → {short(move['target'], 20)}", move["estimate"], move["interval"])
        for move in states["transitions"]
        if move["estimate"]
    ]
    rows.sort(key=lambda row: -row.value)
    forest(axes, rows, "Transition rates", f"moves an hour in the first state, {with_intervals(level)}", log=True)


def draw_messages(axes: Axes, messages: Messages) -> None:
    readings = messages["readings"][:MOST_ROWS]
    bars = axes.barh(range(len(readings)), [reading["bits"] for reading in readings], 0.6)
    axes.bar_label(bars, [number(reading["bits"]) for reading in readings], padding=3)
    label_rows(axes, [reading["received"] for reading in readings])
    axes.set(xlabel="its part of the uncertainty, bits", ylabel="received as")
    axes.set_xlim(0, 1.15 * readings[0]["bits"] or 1)
    headed(
        axes, f"Messages leave {number(messages['uncertainty_bits'])} of {number(messages['sent_bits'])} bits in doubt"
    )


def draw_workload(axes: Axes, workload: Workload, level: float) -> None:
    functions = workload["functions"]
    rows = [Row(name, one["share"], one["interval"]) for name, one in functions.items()]
    title = f"What costs most effort ({counted(workload['votes'], 'vote')})"
    forest(axes, rows, title, f"share of the votes, {with_intervals(level)}")
    times = [one["share_of_shift"] for one in functions.values()][:MOST_ROWS]
    if any(time is not None for time in times):
        values = [math.nan if time is None else time for time in times]
        axes.plot(values, np.arange(len(times)) + 0.25, "D", color=COLOURS[1], markersize=4, label="share of the shift")
        axes.legend(loc="lower right")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _failures(figure: Figure, failures: Document, level: float) -> None:
    """A row for each of the commonest kinds, with its failures over time and its repairs, and then the rates."""
    equipment: Mapping[str, EquipmentFailures] = failures["equipment"]
    timed = [name for name, one in equipment.items() if one["periods"]][:_PANELS]
    only, *others = equipment.values()
    rates: Mapping[str, ObservedRate] = only["sites"] if only["sites"] and not others else equipment
    tested = {name: test for name, one in equipment.items() if "before" in failures and (test := one["backtest"])}
    lists = [rates] * (len(rates) > 1 or not timed) + [tested] * bool(tested)
    repaired = any(equipment[name]["repairs"] > 1 for name in timed)
    heights = [2.3] * len(timed) + [_height(rows) for rows in lists]
    figure.set_size_inches(10 if repaired else 7.5, sum(heights) + 0.3)
    parts = list(figure.subfigures(len(heights), 1, False, height_ratios=heights)[:, 0])
    for name in timed:
        over_time, *tail = parts.pop(0).subplots(1, 1 + repaired, squeeze=False, width_ratios=[3, 2][: 1 + repaired])[0]
        draw_failures_over_time(over_time, name, equipment[name])
        for axes in tail:
            draw_repair_tail(axes, equipment[name])
    if len(parts) > bool(tested):
        draw_rates(parts[0].subplots(), rates, level, f"Failure rates{'' if rates is equipment else ' by site'}")
    if tested:
        draw_backtests(parts[-1].subplots(), tested, level)


def _lifetimes(figure: Figure, found: Mapping[str, Mapping[str, Lifetimes]], level: float) -> None:
    shown = list(found["equipment"].items())[:_PANELS]
    figure.set_size_inches(10, 3.6 * len(shown))
    for (paper, curve), (name, one) in zip(figure.subplots(len(shown), 2, squeeze=False), shown, strict=True):
        draw_weibull(paper, name, one)
        draw_kaplan_meier(curve, one)


def _states(figure: Figure, states: States, level: float) -> None:
    if not (year := states.get("one_year")):
        draw_transitions(_sized(figure, states["transitions"]), states, level)
        return
    figure.set_size_inches(11, max(_height(states["transitions"]), 3.4))
    rates, matrix = figure.subplots(1, 2)
    draw_transitions(rates, states, level)
    draw_matrix(matrix, year["states"], year["matrix"])
    headed(matrix, "Where a unit is one year later")


def _training(figure: Figure, training: Training, level: float) -> None:
    figure.set_size_inches(10, 3.8)
    curve, matrix = figure.subplots(1, 2)
    draw_learning_curve(curve, training)
    draw_matrix(matrix, training["levels"], training["matrix"], training["intervals"])
    headed(matrix, "Chance of each move between levels in one cycle")


def _sized(figure: Figure, rows: Sized) -> Axes:
    figure.set_size_inches(7.5, _height(rows))
    return figure.subplots()


def _height(rows: Sized) -> float:
    return 1.2 + 0.28 * min(max(len(rows), 3), MOST_ROWS)
