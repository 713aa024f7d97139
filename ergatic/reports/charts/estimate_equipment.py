"""Pictures of failures, repairs and lifetimes."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ergatic.estimation.results import (
    Backtest,
    EquipmentFailures,
    Lifetimes,
    ObservedRate,
)
from ergatic.formatting import counted, number, percent
from ergatic.reports.charts.canvas import COLOURS, log_scale
from ergatic.reports.charts.estimate_parts import (
    MOST_ROWS,
    Row,
    empty,
    forest,
    headed,
    short,
    with_intervals,
)

_WEIBULL_TICKS: Final = (*(x * 10.0**-power for power in range(7, 0, -1) for x in (1, 2, 5)), 0.9, 0.99, 0.999)


def draw_failures_over_time(axes: Axes, name: str, failures: EquipmentFailures) -> None:
    """Failures in each period, against a steady rate. Counts with no dates have no such picture."""
    periods, trend = failures["periods"], failures["trend"]
    if periods is None:
        empty(axes, "The table has no dates")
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
    headed(axes, f"{short(name)}: {counted(int(failures['failures']), 'failure')}{rising}")
    axes.legend(loc="upper left", ncols=2, borderpad=0)


def draw_rates(axes: Axes, rates: Mapping[str, ObservedRate], level: float, title: str = "Failure rates") -> None:
    """The highest estimates, of equipment or of sites, with the exact intervals of the observed rates."""
    rows = [Row(name, rate["estimate"], rate["interval"]) for name, rate in rates.items() if rate["estimate"]]
    forest(
        axes, sorted(rows, key=lambda row: -row.value), title, f"failures an hour, {with_intervals(level)}", log=True
    )


def draw_backtests(axes: Axes, tests: Mapping[str, Backtest], level: float) -> None:
    """Counts differ greatly between kinds, so each is drawn over what was expected of it."""
    rows = [
        Row(
            f"{short(name)} ({test['observed']:,})",
            test["observed"] / test["expected"],
            [x / test["expected"] for x in test["interval"]],
        )
        for name, test in tests.items()
    ]
    title = f"Failures from {next(iter(tests.values()))['day']} on, against what the rows before predict"
    forest(axes, rows, title, f"observed over expected, with the {level * 100:g}% interval of the prediction")
    missed = [(rows[y].value, y) for y, test in enumerate(list(tests.values())[:MOST_ROWS]) if not test["held"]]
    for point in missed:
        axes.plot(*point, "D", color=COLOURS[1], markersize=6)
    axes.axvline(1, color=COLOURS[-1], linewidth=0.8)


def draw_repair_tail(axes: Axes, failures: EquipmentFailures) -> None:
    """The share of repairs that last longer than each time. On this scale one exponential is a straight line."""
    survival, mix, mean = failures["repair_survival"], failures["repair_mix"], failures["repair_hours"]
    if not (survival and mix and mean) or len(survival["hours"]) < 2:
        empty(axes, "Too few repairs to draw")
        return
    hours = np.linspace(0, 1.05 * survival["hours"][-1], 200)
    axes.plot(survival["hours"], survival["observed"], "o", markersize=3.5, label="observed")
    axes.plot(hours, np.exp(-hours / mean), "--", label="one exponential")
    if len(mix) > 1:
        fitted = sum(kind["share"] * np.exp(-hours / (mean * kind["times"])) for kind in mix)
        axes.plot(hours, fitted, label=f"a mix of {len(mix)}")
    log_scale(axes, "y")
    axes.set(xlim=(0, hours[-1]), ylim=(survival["observed"][-1] / 2, 1.2), xlabel="hours", ylabel="share not yet done")
    headed(axes, f"{counted(failures['repairs'], 'repair')}, of {number(mean)} hours on average")
    axes.legend(loc="lower left")


def draw_weibull(axes: Axes, name: str, lifetimes: Lifetimes) -> None:
    """The cumulative hazard against age, both on log scales, where a Weibull law is a line whose slope is its shape."""
    curve, shape, scale = lifetimes["kaplan_meier"], lifetimes["shape"], lifetimes["scale"]
    if shape is None or scale is None:
        empty(axes, f"{short(name)}: {counted(lifetimes['failures'], 'failure')}, which cannot tell the shape")
        return
    ages, surviving = np.array(curve["ages"]), np.array([1.0, *curve["surviving"]])
    halfway = (surviving[:-1] + surviving[1:]) / 2 if len(ages) == lifetimes["failures"] else surviving[1:]
    shown, unwatched = halfway > 0, (curve["from_age"] / scale) ** shape
    axes.plot(ages[shown], unwatched - np.log(halfway[shown]), "o", markersize=3.5, label="Kaplan–Meier")
    ends = np.array([ages[0] / 1.2, ages[-1] * 1.2])
    axes.plot(ends, (ends / scale) ** shape, label=f"shape {number(shape)}, scale {number(scale)}")
    log_scale(axes, "x")
    axes.set(yscale="log", xlabel="age", ylabel="share failed")
    low, high = axes.get_ylim()
    ticks = [share for share in _WEIBULL_TICKS if low <= -math.log1p(-share) <= high]
    ticks = ticks if len(ticks) <= 9 else [share for share in ticks if f"{share:e}"[0] in "19"]
    axes.set_yticks([-math.log1p(-share) for share in ticks], [percent(share) for share in ticks])
    axes.set_yticks([], minor=True)
    headed(axes, f"{short(name)}: {counted(lifetimes['failures'], 'failure')} in {counted(lifetimes['units'], 'unit')}")
    axes.legend(loc="upper left")


def draw_kaplan_meier(axes: Axes, lifetimes: Lifetimes) -> None:
    curve, shape, scale = lifetimes["kaplan_meier"], lifetimes["shape"], lifetimes["scale"]
    if not curve["ages"]:
        empty(axes, "No unit failed")
        return
    first, last = curve["from_age"], curve["ages"][-1]
    axes.step([first, *curve["ages"]], [1, *curve["surviving"]], where="post", label="Kaplan–Meier")
    if shape is not None and scale is not None:
        ages = np.linspace(first, last, 200)
        axes.plot(ages, np.exp((first / scale) ** shape - (ages / scale) ** shape), label="Weibull")
    axes.set(xlabel="age", ylabel="share still going")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{number(100 * share, 6)}%"))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
    headed(axes, f"Of the units that reached the age of {number(first)}" if first else "Of all the units")
    axes.legend(loc="lower left")


def _day_number(day: str) -> float:
    return float(date2num(date.fromisoformat(day)))  # type: ignore[no-untyped-call]
