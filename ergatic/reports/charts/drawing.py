"""What the charts of a report share: their width and colours, their labels, and their way into the page."""

from collections.abc import Mapping, Sequence
from typing import Any, Final

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ergatic.formatting import number, printable
from ergatic.reports.charts.canvas import COLOURS, svg

WIDTH: Final = 8.6
"""In inches. Scaled to the width of A4, text of 9 points comes out at 7.5."""
PLAN, LIMIT = COLOURS[:2]
TODAY: Final = "#9aa5ae"
INK: Final = "#333333"


def inline(figure: Figure, description: str) -> Markup:
    label = Markup('<svg role="img" aria-label="{}"').format(description)
    return label + Markup(svg(figure).removeprefix("<svg"))


def short(name: str, most: int = 28) -> str:
    """A user's name on one line. A long one loses its middle, since names often differ only at the end."""
    name = " ".join(printable(name).split()).encode(errors="replace").decode()
    return name if len(name) <= most else f"{name[: most - 1 - most // 3]}…{name[-(most // 3) :]}"


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10)


def label_rows(axes: Axes, labels: Sequence[str], first: bool = True) -> None:
    """Rows from the top down. Only the `first` of several panels side by side names them."""
    axes.set_yticks(range(len(labels) if first else 0), labels if first else [])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def few_numbers(axis: Axis, most: int = 5) -> None:
    """Ticks that each show their whole value."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 10)))


def key(figure: Figure, entries: Mapping[str, Any]) -> None:
    """One legend under all the panels."""
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries), handlelength=1.4)
