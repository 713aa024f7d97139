"""The look that all charts share, and their way to a file or into a page."""

import hashlib
import io
import re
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

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS: Final = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")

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
_NOT_NEEDED: Final = re.compile(r''' xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"''')
_ID_OR_USE: Final = re.compile(r""" id="|href="#|url\(#""")
_DRAWING: Final = threading.RLock()
"""matplotlib's style is global, and runs and reports may be drawn in several threads."""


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


def svg(figure: Figure) -> str:
    """The figure as an `<svg>` element for an HTML page, in which several may stand: its ids are its own.

    Labels stay text, in the page's font, so they can be searched and any script is drawn.
    """
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    text = buffer.getvalue()
    prefix = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]

    def inline(tag: re.Match[str]) -> str:
        return _ID_OR_USE.sub(rf"\g<0>c{prefix}", _NOT_NEEDED.sub("", " ".join(tag[0].split())))

    # Users' text has its angle brackets escaped, so it is never taken for a tag.
    return re.sub(r"<[^>]+>", inline, text[text.index("<svg") :])
