"""An output against the parameters that were varied: a curve, a surface, or a family of surfaces."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ergatic.config.calc.calculations import titles
from ergatic.config.calc.sweeps import LOG_SPAN, Axis, Sweep
from ergatic.errors import InputError
from ergatic.formatting import number
from ergatic.models.figures import labelled
from ergatic.models.spec import Array
from ergatic.reports.charts.canvas import canvas, log_scale, save
from ergatic.reports.charts.models import MOST_PANELS, legend, line_style, plain_numbers


class _Series(NamedTuple):
    """One curve or one surface."""

    label: str
    axes: tuple[Axis, ...]
    values: Array


def plot_sweeps(sweeps: Sequence[Sweep], output: str | None, scale: str | None, path: Path) -> None:
    """Write one picture. Several models, or an output that is a group, make several curves or surfaces in it."""
    output = output or sweeps[0].main_output
    series = _series(sweeps, output)
    if len(series) > MOST_PANELS:
        remedy = "give the last --vary fewer values, or name a single --output"
        raise InputError(
            f"--plot would draw {len(series):,} curves or surfaces, over the limit of {MOST_PANELS}; {remedy}"
        )
    figures = np.concatenate([one.values.ravel() for one in series])
    figures = figures[~np.isnan(figures)]
    if not len(figures):
        raise InputError(f"--plot: {output} has no value anywhere in this range; name another --output")
    if scale == "log" and (figures.min() < 0 or figures.max() == 0):
        raise InputError(f"--scale log: {output} is not above 0 here; use --scale linear")
    log = _needs_log(figures) if scale is None else scale == "log"
    title = sweeps[0].calculation.title if len(sweeps) == 1 else ""
    if len(series[0].axes) == 1:
        with canvas(7.0, 4.2) as figure:
            _draw_curves(figure.add_subplot(), series, output, log)
            figure.axes[0].set_title(title, loc="left", fontweight="bold")
            save(figure, path)
        return
    columns = 2 if len(series) == 4 else min(len(series), 3)
    rows, size = math.ceil(len(series) / columns), 6.5 if len(series) == 1 else 4.6
    # Surfaces share their height, unless that would flatten some of them to nothing.
    peaks = [np.nanmax(np.abs(one.values), initial=0) for one in series]
    shared = figures if log or max(peaks) <= 20 * min(peaks) else None
    with canvas(size * columns, 0.85 * size * rows + 0.3) as figure:
        for i, one in enumerate(series, 1):
            _draw_surface(figure.add_subplot(rows, columns, i, projection="3d"), one, output, log, shared)
        figure.suptitle(title, fontweight="bold")
        save(figure, path)


def _series(sweeps: Sequence[Sweep], output: str) -> list[_Series]:
    series = []
    for sweep, title in zip(sweeps, titles([sweep.calculation for sweep in sweeps]), strict=True):
        grids = sweep.grids(output)
        orders = [np.argsort(axis.values) for axis in sweep.axes[:2]]
        axes = tuple(Axis(axis.path, axis.values[order]) for axis, order in zip(sweep.axes, orders, strict=False))
        for member, grid in grids.items():
            words = [title] * (len(sweeps) > 1) + [member] * (len(grids) > 1 or member.startswith("at "))
            ordered = grid[np.ix_(*orders)].astype(float)
            if len(sweep.axes) < 3:
                series.append(_Series(", ".join(words), axes, ordered))
                continue
            for i, value in enumerate(sweep.axes[2].values):
                label = ", ".join([*words, f"{sweep.axes[2].name} = {number(value, 4)}"])
                series.append(_Series(label, axes, ordered[..., i]))
    return series


def _needs_log(values: Array) -> bool:
    """Whether values span decades. A logarithmic axis would hide a zero, or a figure below it."""
    return bool(values.min() > 0 and values.max() / LOG_SPAN >= values.min() * (1 - 1e-9))


def _axis_needs_log(values: Array) -> bool:
    """Even steps, such as those from 1 to 200, stay on an even axis."""
    return _needs_log(values) and bool(np.median(values) < 0.3 * values.max())


def _draw_curves(axes: Axes, series: list[_Series], output: str, log: bool) -> None:
    for i, (label, (axis,), values) in enumerate(series):
        marker = "o" if len(values) <= 25 or np.isfinite(values).sum() == 1 else ""
        axes.plot(axis.values, values, marker=marker, markersize=3.5, label=label, gid="listed", **line_style(i))
    axis = series[0].axes[0]
    axes.set(xlabel=labelled(axis.name), ylabel=labelled(output))
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    if _axis_needs_log(axis.values):
        log_scale(axes, "x")
    elif axis.values.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if log:
        log_scale(axes, "y")
    elif output == "worthwhile":
        axes.set_yticks([0, 1], ["no", "yes"])
    elif output in ("sil_band", "cycles_needed"):
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if series[0].label:
        legend(axes)


def _draw_surface(axes: Any, series: _Series, output: str, log: bool, shared: Array | None) -> None:
    """Three-dimensional axes have no logarithmic scale, so logarithms are drawn and their ticks renamed."""
    floor = []
    for axis, side in zip(series.axes, (axes.xaxis, axes.yaxis), strict=True):
        by_logarithm = _axis_needs_log(axis.values)
        floor.append(np.log10(axis.values) if by_logarithm else axis.values)
        _mark(side, labelled(axis.name), by_logarithm, whole=axis.values.dtype.kind == "i")
    heights, span = (_height(values, log) for values in (series.values, series.values if shared is None else shared))
    span = span[~np.isnan(span)]
    low, high = (span.min(), span.max()) if len(span) else (0.0, 1.0)
    if not log and 0 < low < high / 10:
        low = 0.0
    if high - low <= 1e-12 * abs(high):
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    if not np.isnan(heights).all():
        x, y = np.meshgrid(*floor, indexing="ij")
        axes.plot_surface(x, y, heights, cmap="viridis", vmin=low, vmax=high, edgecolor="#00000030", linewidth=0.2)
    _mark(axes.zaxis, labelled(output), log, whole=False)
    axes.set_zlim(low, high)
    for side in (axes.xaxis, axes.yaxis, axes.zaxis):  # these axes make no room for their ticks
        widest = max(map(len, side.get_major_formatter().format_ticks(side.get_majorticklocs())))
        side.labelpad = 2 + 2.2 * widest
    axes.tick_params(axis="z", pad=axes.zaxis.labelpad / 2)
    axes.view_init(elev=22, azim=_facing(heights))
    axes.set_box_aspect((1, 1, 0.75), zoom=0.84)
    axes.set_title(series.label, y=0.97)


def _height(values: Array, log: bool) -> Array:
    return np.log10(np.where(values > 0, values, np.nan)) if log else values


def _facing(heights: Array) -> float:
    """The angle of view that puts the highest corner at the back, where it hides nothing."""
    corners = np.nan_to_num([heights[-1, -1], heights[0, -1], heights[0, 0], heights[-1, 0]], nan=-np.inf)
    return -128.0 + 90 * int(np.argmax(corners))


def _mark(side: Any, label: str, log: bool, whole: bool) -> None:
    side.set_label_text(label)
    side.set_major_locator(MaxNLocator(5, integer=whole or log, steps=[1, 2, 5, 10]))
    if log:
        side.set_major_formatter(FuncFormatter(lambda power, _: number(10.0 ** min(power, 300))))
    else:
        plain_numbers(side)
