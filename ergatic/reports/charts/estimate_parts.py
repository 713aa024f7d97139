"""What the pictures of estimates share: rows of dots with their intervals, titles and labels."""

from collections.abc import Sequence
from typing import Final, NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ergatic.formatting import number, printable
from ergatic.reports.charts.canvas import COLOURS, log_scale

MOST_ROWS: Final = 20


class Row(NamedTuple):
    label: str
    value: float
    interval: Sequence[float | None] | None


def forest(axes: Axes, rows: Sequence[Row], title: str, unit: str, log: bool = False) -> None:
    """A dot and a line for each row. A limit that the axis cannot show runs to its edge, and ends in an arrow."""
    if not rows:
        empty(axes, "Nothing was observed")
        return
    headed(axes, title + (f" (the first {MOST_ROWS} of {len(rows):,})" if len(rows) > MOST_ROWS else ""))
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
    label_rows(axes, [row.label for row in rows])


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), [short(label, 48) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")


def headed(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10)


def empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    axes.set_axis_off()


def short(name: str, most: int = 32) -> str:
    name = " ".join(printable(name).split())
    return name if len(name) <= most else name[: most - 1] + "…"


def with_intervals(level: float) -> str:
    return f"with {level * 100:g}% intervals"
