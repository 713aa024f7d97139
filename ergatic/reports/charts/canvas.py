"""The look that all charts share, and their way to a file."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final, Literal

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ergatic.errors import InputError
from ergatic.formatting import number
from ergatic.reports.svg import panels

COLOURS: Final = panels.COLOURS

_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # ships with matplotlib, and has Cyrillic and Greek
    "font.size": 9,
    "text.parse_math": False,  # a name with two dollar signs stays text; so use `log_scale` for log axes
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "xtick.minor.pad": 5,  # in line with the labels of the longer major ticks
    "ytick.minor.pad": 5,
    "legend.frameon": False,
    "svg.hashsalt": "ergatic",
}
_DRAWING: Final = threading.RLock()
"""matplotlib's style is global, and pictures may be drawn in several threads."""


@contextmanager
def canvas(width: float = 7.0, height: float = 4.0) -> Iterator[Figure]:
    """A figure of this size in inches. Draw and save it inside the block, where the style holds."""
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        yield Figure(figsize=(width, height), layout="constrained")


def log_scale(axes: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with labels such as 1e-6."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))

    def between_decades(value: float, _: int | None) -> str:
        low, high = sorted(axis.get_view_interval())
        return number(value) if high < 50 * low and f"{value:e}"[0] in "25" else ""

    axis.set_minor_formatter(FuncFormatter(between_decades))


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{path}: cannot tell what kind of picture to write; end the name in .png or .svg")
    try:
        figure.savefig(path, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}; name a file in a folder that you can write to") from error
