"""Panels of marks, laid out as one `<svg>`. Labels stay text in the page's font, so any script is drawn."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from itertools import groupby
from typing import Final, Literal, NamedTuple

from markupsafe import Markup

from ergatic.formatting import printable
from ergatic.reports.lettering import text_width
from ergatic.reports.svg.axes import PanelAxis, Scale

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS: Final = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
PLAN, LIMIT = COLOURS[:2]
TODAY: Final = "#9aa5ae"
INK: Final = "#333333"
WASH: Final = "#eef2f5"

WIDTH: Final = 760
"""Scaled to the width of A4, the text of 11 units comes out at 7.4 points."""
_LINE: Final = 14
_DASHES: Final = ' stroke-dasharray="5 3"'

Anchor = Literal["start", "middle", "end"]
Place = Callable[[float, float], tuple[float, float]]
"""From values to a point in the picture."""


class KeyEntry(NamedTuple):
    label: str
    colour: str
    shape: Literal["box", "dot", "ring", "line", "dashes", "tick"] = "box"


class Panel:
    """One pair of axes. Marks are given as values; an infinite one stands for the edge, and a NaN is left out."""

    def __init__(self, x: PanelAxis, y: PanelAxis, title: str = "") -> None:
        self.x, self.y, self.title = x, y, title.splitlines()
        self._xs: list[float] = []
        self._ys: list[float] = []
        self._marks: list[Callable[[Place], str]] = []
        self._behind: list[Callable[[Place], str]] = []

    def scales(self) -> tuple[Scale, Scale]:
        return self.x.fitted(self._xs), self.y.fitted(self._ys)

    def line(
        self, xs: Iterable[float], ys: Iterable[float], colour: str, width: float = 1.8, dashed: bool = False
    ) -> None:
        style = f'fill="none" stroke="{colour}" stroke-width="{width}"{_DASHES * dashed}'
        for known, stretch in groupby(zip(xs, ys, strict=True), lambda point: not math.isnan(sum(point))):
            if known:
                self._shape("polyline", list(stretch), style)

    def area(self, xs: Sequence[float], below: Sequence[float], above: Sequence[float], colour: str) -> None:
        outline = [*zip(xs, above, strict=True), *zip(xs[::-1], below[::-1], strict=True)]
        self._shape("polygon", outline, f'fill="{colour}"')

    def box(self, xs: tuple[float, float], ys: tuple[float, float], colour: str, pale: bool = False) -> None:
        if xs[0] != xs[1] and ys[0] != ys[1]:
            self._shape("polygon", _corners(xs, ys), f'fill="{colour}"' + ' opacity=".4"' * pale)

    def band(self, start: float, end: float, colour: str) -> None:
        """Over the whole height, behind the grid."""
        corners = _corners((start, end), (-math.inf, math.inf))
        self._behind.append(lambda place: f'<polygon points="{_points(corners, place)}" fill="{colour}"/>')

    def dots(
        self, xs: Iterable[float], ys: Iterable[float], colour: str, radius: float = 3.5, ring: bool = False
    ) -> None:
        points = self._noted([point for point in zip(xs, ys, strict=True) if not math.isnan(sum(point))])
        self._marks.append(lambda place: "".join(_dot(*place(*point), radius, colour, ring) for point in points))

    def text(
        self, x: float, y: float, words: str, shift: tuple[float, float] = (4, 0), anchor: Anchor = "start"
    ) -> None:
        """`shift` is in units of the picture, to the right and down."""
        self._marks.append(lambda place: _text(place(x, y)[0] + shift[0], place(x, y)[1] + shift[1], words, anchor))

    def drawn(self, left: float, top: float, right: float, bottom: float) -> Iterator[str]:
        """The arguments bound the marks; the title, the ticks and the labels lie around them."""
        across, up = self.scales()

        def place(x: float, y: float) -> tuple[float, float]:
            down = up.share(y) if self.y.names else 1 - up.share(y)
            return left + across.share(x) * (right - left), top + down * (bottom - top)

        yield from (mark(place) for mark in self._behind)
        grid = []
        for value, words in across.ticks:
            x = place(value, up.low)[0]
            grid.append("" if self.x.names else f"M{x:.1f} {top:.1f}V{bottom:.1f}")
            yield _text(min(x, WIDTH - _width(words) / 2), bottom + 11, words, "middle")
        for value, words in up.ticks:
            y = place(across.low, value)[1]
            grid.append("" if self.y.names else f"M{left:.1f} {y:.1f}H{right:.1f}")
            yield _text(left - 6, y, words, "end")
        yield f'<path d="{"".join(grid)}" stroke="#e1e5e8"/>'
        yield from (mark(place) for mark in self._marks)
        yield f'<path d="M{left:.1f} {top:.1f}V{bottom:.1f}H{right:.1f}" fill="none" stroke="{INK}"/>'
        for above, words in enumerate(reversed(self.title)):
            yield _text(left, top - 12 - above * _LINE, words, "start", ' font-weight="600"')
        yield _text((left + right) / 2, bottom + 12 + _LINE, self.x.label, "middle")
        yield _text(-(top + bottom) / 2, left - self.margin() + 7, self.y.label, "middle", ' transform="rotate(-90)"')

    def margin(self) -> float:
        """The room that it needs to its left."""
        widest = max((_width(words) for _, words in self.scales()[1].ticks), default=0)
        return widest + 8 + (_LINE + 2) * bool(self.y.label)

    def _noted(self, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        self._xs += [x for x, _ in points]
        self._ys += [y for _, y in points]
        return points

    def _shape(self, tag: str, points: list[tuple[float, float]], style: str) -> None:
        self._noted(points)
        self._marks.append(lambda place: f'<{tag} points="{_points(points, place)}" {style}/>')


def chart(
    description: str,
    panels: Sequence[Panel],
    height: float,
    key: Sequence[KeyEntry] = (),
    shares: Sequence[float] = (),
) -> Markup:
    """Panels side by side, each `height` high within its axes, over one key.

    `shares` are the relative widths of the columns. Further panels go in further rows. By default there is one row.
    """
    shares = shares or [1] * len(panels)
    margins = [max(panel.margin() for panel in panels[i :: len(shares)]) for i in range(min(len(shares), len(panels)))]
    unit = (WIDTH - sum(margins) - _LINE * len(shares)) / sum(shares)
    parts: list[str] = []
    top = 0.0
    for first in range(0, len(panels), len(shares)):
        row, left = panels[first : first + len(shares)], 0.0
        top += 8 + _LINE * max(len(panel.title) for panel in row)
        for panel, margin, share in zip(row, margins, shares, strict=False):
            parts += panel.drawn(left + margin, top, left + margin + unit * share, top + height)
            left += margin + unit * share + _LINE
        top += height + 8 + _LINE * (1 + any(panel.x.label for panel in row))
    parts += _key(key, top + 8)
    box = f'viewBox="0 0 {WIDTH} {top + 18 * bool(key):.0f}" font-size="11" fill="{INK}"'
    return Markup(f'<svg role="img" aria-label="{escape(description)}" {box}>{"".join(parts)}</svg>')


def rows(names: Sequence[str], named: bool = True) -> PanelAxis:
    """An upright axis with a row for each name. Of several panels side by side, only the first names them."""
    return PanelAxis(names=names if named else [""] * len(names))


def short(name: str, most: int = 28) -> str:
    """A user's name on one line. A long one loses its middle, since names often differ only at the end."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 1 - most // 3]}…{name[-(most // 3) :]}"


def _key(entries: Sequence[KeyEntry], y: float) -> Iterator[str]:
    widths = [_width(entry.label) + 40 for entry in entries]
    x = max((WIDTH - sum(widths)) / 2, 0) + 10
    for (label, colour, shape), width in zip(entries, widths, strict=True):
        if shape in ("dot", "ring"):
            yield _dot(x + 8, y, 4, colour, shape == "ring")
        else:
            course = f"M{x + 8:.1f} {y - 6:.1f}v12" if shape == "tick" else f"M{x:.1f} {y:.1f}h16"
            weight = 9 if shape == "box" else 2
            yield f'<path d="{course}" stroke="{colour}" stroke-width="{weight}"{_DASHES * (shape == "dashes")}/>'
        yield _text(x + 21, y, label, "start")
        x += width


def _corners(xs: tuple[float, float], ys: tuple[float, float]) -> list[tuple[float, float]]:
    return [(xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])]


def _points(points: Iterable[tuple[float, float]], place: Place) -> str:
    return " ".join("{:.1f},{:.1f}".format(*place(*point)) for point in points)


def _dot(x: float, y: float, radius: float, colour: str, ring: bool) -> str:
    paint = f'fill="none" stroke="{colour}" stroke-width="1.5"' if ring else f'fill="{colour}"'
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" {paint}/>'


def _text(x: float, y: float, words: str, anchor: Anchor, style: str = "") -> str:
    """Centred on `y`."""
    if not words:
        return ""
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}"{style}>{escape(printable(words))}</text>'


def _width(words: str) -> float:
    return 11.5 * text_width(words)
