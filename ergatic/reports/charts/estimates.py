"""Pictures of the estimates. Each `draw_` function takes an Axes and the JSON of `estimation.results`."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ergatic.estimation.results import (
    EquipmentFailures,
    Failures,
    Messages,
    ObservedRate,
    Regression,
    States,
    Training,
    Workload,
)
from ergatic.formatting import counted, number, percent, printable
from ergatic.reports.charts.canvas import COLOURS, canvas, log_scale, save

MOST_ROWS: Final = 20
_PANELS: Final = 3


class _Row(NamedTuple):
    label: str
    value: float
    interval: Sequence[float | None] | None


def plot(kind: str, estimates: Any, level: float, path: Path) -> None:
    """Write the picture of what `ergatic estimate KIND` found."""
    layouts: dict[str, Callable[[Figure, Any, float], None]] = {
        "failures": _failures,
        "errors": lambda figure, found, level: draw_coefficients(_sized(figure, found["coefficients"]), found, level),
        "training": _training,
        "states": lambda figure, found, level: draw_transitions(_sized(figure, found["transitions"]), found, level),
        "messages": lambda figure, found, level: draw_messages(_sized(figure, found["readings"]), found),
        "workload": lambda figure, found, level: draw_workload(_sized(figure, found["functions"]), found, level),
    }
    with canvas() as figure:
        layouts[kind](figure, estimates, level)
        save(figure, path)


def draw_failures_over_time(axes: Axes, name: str, failures: EquipmentFailures) -> None:
    """Failures in each period, against a steady rate. Counts with no dates have no such picture."""
    periods, trend = failures["periods"], failures["trend"]
    if periods is None:
        _empty(axes, "The table has no dates")
        return
    edges = np.array([_day_number(day) for day in periods["edges"]])
    widths = np.diff(edges)
    axes.bar(edges[:-1], periods["failures"], widths, align="edge", edgecolor="white", linewidth=0.5, label="observed")
    axes.stairs(periods["expected"], edges, baseline=None, color=COLOURS[1], linewidth=1.5, label="at a steady rate")
    locator = AutoDateLocator(minticks=min(int(widths.sum()), 3), maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    days = np.median(widths)
    period = (
        "day" if days < 2 else "week" if days < 10 else "month" if days < 40 else "quarter" if days < 100 else "year"
    )
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.25 * max(*periods["failures"], 1)), ylabel=f"failures a {period}")
    rising = ", rising" if trend and trend["rising"] else ""
    _title(axes, f"{_short(name)}: {counted(int(failures['failures']), 'failure')}{rising}")
    axes.legend(loc="upper left", ncols=2, borderpad=0)


def draw_rates(axes: Axes, rates: Mapping[str, ObservedRate], level: float, title: str = "Failure rates") -> None:
    """The highest estimates, of equipment or of sites, with the exact intervals of the observed rates."""
    rows = [_Row(name, rate["estimate"], rate["interval"]) for name, rate in rates.items() if rate["estimate"]]
    _forest(axes, sorted(rows, key=lambda row: -row.value), title, f"failures an hour, {_with(level)}", log=True)


def draw_coefficients(axes: Axes, regression: Regression, level: float) -> None:
    """Coefficients differ in their units, so each is drawn times the range of its column."""
    rows = []
    for name, one in regression["coefficients"].items():
        low, high = one["range"]
        if regression["link"] == "log" and low == high and len(regression["coefficients"]) > 1:
            continue  # the intercept is ln(rate), not a change in it
        span = high - low or 1.0
        label = _short(name) + ("" if (low, high) == (0, 1) or low == high else f", {number(low)} to {number(high)}")
        limits = one["interval"] and [None if limit is None else limit * span for limit in one["interval"]]
        rows.append(_Row(label + (" (given)" if one["fixed"] else ""), one["estimate"] * span, limits))
    what = "errors an hour that it adds" if regression["link"] == "identity" else "change in ln(errors an hour)"
    _forest(axes, rows, "What each factor does over its observed range", f"{what}, {_with(level)}")
    axes.axvline(0, color=COLOURS[-1], linewidth=0.8)


def draw_learning_curve(axes: Axes, training: Training, cycles: int = 10) -> None:
    """The share of operators at each level from their latest assessments on, and how beginners would get on."""
    powers = np.array([np.linalg.matrix_power(training["matrix"], n) for n in range(cycles + 1)])
    lines = axes.plot(np.array(training["start"]) @ powers, marker="o", markersize=3, clip_on=False)[::-1]
    lines += axes.plot(powers[:, 0, -1], "--", color="black", linewidth=1)
    names = [f"level {_short(name, 14)}" for name in training["levels"][::-1]]
    axes.legend(lines, [*names, "beginners at\nthe top level"], loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel="further training cycles", ylabel="share of operators", xlim=(0, cycles), ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _title(axes, "Learning curve")


def draw_matrix(axes: Axes, training: Training) -> None:
    matrix, levels = np.array(training["matrix"]), [_short(name, 14) for name in training["levels"]]
    axes.imshow(matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (i, j), chance in np.ndenumerate(matrix if len(levels) <= 8 else []):
        low, high = training["intervals"][i][j]
        text = percent(chance) + (f"\n{percent(low)} to {percent(high)}" if len(levels) <= 4 and low < high else "")
        axes.text(j, i, text, ha="center", va="center", fontsize=8, color="white" if chance > 0.6 else "black")
    axes.set_xticks(range(len(levels)), levels)
    axes.set_yticks(range(len(levels)), levels)
    axes.set(xlabel="to level", ylabel="from level")
    axes.grid(False)
    _title(axes, "Chance of each move in one cycle")


def draw_transitions(axes: Axes, states: States, level: float) -> None:
    rows = [
        _Row(f"{_short(move['source'], 20)} → {_short(move['target'], 20)}", move["estimate"], move["interval"])
        for move in states["transitions"]
        if move["estimate"]
    ]
    rows.sort(key=lambda row: -row.value)
    _forest(axes, rows, "Transition rates", f"moves an hour in the first state, {_with(level)}", log=True)


def draw_messages(axes: Axes, messages: Messages) -> None:
    readings = messages["readings"][:MOST_ROWS]
    bars = axes.barh(range(len(readings)), [reading["bits"] for reading in readings], 0.6)
    axes.bar_label(bars, [number(reading["bits"]) for reading in readings], padding=3)
    _label_rows(axes, [reading["received"] for reading in readings])
    axes.set(xlabel="its part of the uncertainty, bits", ylabel="received as")
    axes.set_xlim(0, 1.15 * readings[0]["bits"] or 1)
    _title(
        axes, f"Messages leave {number(messages['uncertainty_bits'])} of {number(messages['sent_bits'])} bits in doubt"
    )


def draw_workload(axes: Axes, workload: Workload, level: float) -> None:
    functions = workload["functions"]
    rows = [_Row(name, one["share"], one["interval"]) for name, one in functions.items()]
    title = f"What costs most effort ({counted(workload['votes'], 'vote')})"
    _forest(axes, rows, title, f"share of the votes, {_with(level)}")
    times = [one["share_of_shift"] for one in functions.values()][:MOST_ROWS]
    if any(time is not None for time in times):
        values = [math.nan if time is None else time for time in times]
        axes.plot(values, np.arange(len(times)) + 0.25, "D", color=COLOURS[1], markersize=4, label="share of the shift")
        axes.legend(loc="lower right")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _failures(figure: Figure, failures: Failures, level: float) -> None:
    equipment = failures["equipment"]
    timed = [name for name, one in equipment.items() if one["periods"]][:_PANELS]
    only, *others = equipment.values()
    rates: Mapping[str, ObservedRate] = only["sites"] if only["sites"] and not others else equipment
    heights = [2.0] * len(timed) + ([_height(rates)] if len(rates) > 1 or not timed else [])
    figure.set_size_inches(7.5, sum(heights) + 0.3)
    panels = [part.subplots() for part in figure.subfigures(len(heights), 1, False, height_ratios=heights)[:, 0]]
    for axes, name in zip(panels, timed, strict=False):
        draw_failures_over_time(axes, name, equipment[name])
    if len(panels) > len(timed):
        draw_rates(panels[-1], rates, level, f"Failure rates{'' if rates is equipment else ' by site'}")


def _training(figure: Figure, training: Training, level: float) -> None:
    figure.set_size_inches(10, 3.8)
    curve, matrix = figure.subplots(1, 2)
    draw_learning_curve(curve, training)
    draw_matrix(matrix, training)


def _sized(figure: Figure, rows: Sequence[Any] | Mapping[str, Any]) -> Axes:
    figure.set_size_inches(7.5, _height(rows))
    return figure.subplots()


def _height(rows: Sequence[Any] | Mapping[str, Any]) -> float:
    return 1.2 + 0.28 * min(max(len(rows), 3), MOST_ROWS)


def _forest(axes: Axes, rows: Sequence[_Row], title: str, unit: str, log: bool = False) -> None:
    """A dot and a line for each row. A limit that the axis cannot show runs to its edge, and ends in an arrow."""
    if not rows:
        _empty(axes, "Nothing was observed")
        return
    _title(axes, title + (f" (the first {MOST_ROWS} of {len(rows):,})" if len(rows) > MOST_ROWS else ""))
    rows = rows[:MOST_ROWS]

    def shown(limit: float | None) -> bool:
        return limit is not None and (limit > 0 or not log)

    points = [x for row in rows for x in (row.value, *(row.interval or ())) if x is not None and shown(x)]
    low, high = min(points), max(points)
    if log:
        log_scale(axes, "x")
        edges = low / 1.5, high * 1.5
    else:
        margin = 0.04 * (max(high, 0) - min(low, 0)) or 1.0
        edges = min(low, 0) - margin, max(high, 0) + margin
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value / margin, 9) * margin)))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    for y, row in enumerate(rows):
        ends = []
        for limit, edge, arrow in zip(row.interval or (), edges, "<>", strict=False):
            ends.append(limit if limit is not None and shown(limit) else edge)
            if not shown(limit):
                axes.plot(edge, y, arrow, color=COLOURS[0], markersize=4, clip_on=False)
        axes.plot(ends, [y] * len(ends), color=COLOURS[0])
        axes.plot(row.value, y, "o", color=COLOURS[0] if row.interval else COLOURS[-1], markersize=5)
    axes.set(xlim=edges, xlabel=unit)
    _label_rows(axes, [row.label for row in rows])


def _label_rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), [_short(label, 48) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10)


def _empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    axes.set_axis_off()


def _short(name: str, most: int = 32) -> str:
    name = " ".join(printable(name).split())
    return name if len(name) <= most else name[: most - 1] + "…"


def _with(level: float) -> str:
    return f"with {level * 100:g}% intervals"


def _day_number(day: str) -> float:
    return float(date2num(date.fromisoformat(day)))  # type: ignore[no-untyped-call]
