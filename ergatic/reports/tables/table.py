"""A table that is defined once, and shown both on a page and in the workbook. Its cells hold the values themselves."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final, Literal, NamedTuple

from ergatic.formatting import MISSING, money, number, percent, probability
from ergatic.reports.lettering import text_width, unbreakable

CellKind = Literal[
    "text",
    "word",
    "code",
    "outcome",
    "flag",
    "met",
    "held",
    "alarm",
    "year",
    "count",
    "number",
    "money",
    "share",
    "bar",
    "probability",
]
"""A `word` is text too short to wrap, and an `outcome` a limit's. `flag`, `met`, `held` and `alarm` hold booleans: a
page marks a false `met` or `held`, and a true `alarm`. A `bar` is a share that is drawn as well.
"""

_WORDING: Final[dict[CellKind, Callable[[Any], str]]] = {
    "count": lambda count: number(count, 6),
    "number": number,
    "money": money,
    "share": percent,
    "bar": percent,
    "probability": probability,
    "flag": lambda flag: "yes" if flag else "no",
    "alarm": lambda alarm: "yes" if alarm else "no",
    "held": lambda held: "yes" if held else "no",
    "met": lambda met: "met" if met else "missed",
}
_MARKS: Final = {
    ("met", False): "missed",
    ("held", False): "missed",
    ("alarm", True): "missed",
    ("outcome", "missed"): "missed",
    ("outcome", "in doubt"): "low",
}

# Widths are in ems of a table's text.
A4_WIDTH: Final = 61.0
_GUTTER: Final = 1.0
_BAR: Final = 4.3
_WRAPPED: Final = 9.0
_LONGEST_WORD: Final = 14.0
_SMALLEST_TYPE: Final = 0.7


class TableFit(NamedTuple):
    wrapped: set[int]
    """The columns of text that may run over several lines."""
    split: set[int]
    """Those of them in which even a word may, since nothing else would fit."""
    scale: float
    """Of the type."""


@dataclass(frozen=True)
class ReportColumn:
    title: str
    kind: CellKind = "text"
    unit: str = ""
    group: str = ""
    """A heading that it shares with its neighbours, who then have the same unit."""
    interval: bool = False
    """Its cells are pairs, which take two columns in the workbook."""
    low: float | None = None
    """The page marks a value below this."""
    on_page: bool = True
    """False for detail that only the workbook has room for."""
    in_workbook: bool = True
    """False for one that saves a page room by joining others."""
    optional: bool = False
    """Where it is empty, the workbook leaves it out too."""

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "word", "code", "outcome", "flag", "met", "held", "alarm")

    def mark(self, value: Any) -> str:
        """How a page sets off a cell that needs a second look."""
        if self.low is not None and value is not None:
            return "low" if value < self.low else ""
        return "" if self.interval else _MARKS.get((self.kind, value), "")

    def worded(self, value: Any) -> str:
        if value is None:
            return MISSING if self.numeric else ""
        if isinstance(value, str):
            return value
        word = _WORDING.get(self.kind, str)
        return " to ".join(MISSING if end is None else word(end) for end in value) if self.interval else word(value)


@dataclass(frozen=True)
class ReportTable:
    name: str
    """Of its sheet in the workbook: at most 31 characters, and never a user's text."""
    columns: Sequence[ReportColumn]
    rows: Sequence[Sequence[Any]]
    """Those that matter most come first, since a page shows only the first `most`."""
    note: str = ""
    """How to read it."""
    most: int = 25
    total: Sequence[object] | None = None
    """A last row for the page. A sheet has none, so that its columns can be summed and filtered."""
    subtotal: tuple[int, Sequence[object]] | None = None
    """Another, with the number of rows above it."""

    def __bool__(self) -> bool:
        return bool(self.rows)

    def first(self, most: int) -> "ReportTable":
        """For a place with room for only so many rows."""
        return replace(self, most=most)

    @property
    def shown(self) -> Sequence[Sequence[Any]]:
        """It is not worth sending a reader to the workbook for a row or two."""
        return self.rows if len(self.rows) <= self.most * 1.2 else self.rows[: self.most]

    @property
    def page_columns(self) -> dict[int, ReportColumn]:
        """By their place in a row. One that is empty in every row shown is left out."""
        rows = self.shown
        return {i: c for i, c in enumerate(self.columns) if c.on_page and any(row[i] is not None for row in rows)}

    def layout(self, room: float = A4_WIDTH) -> TableFit:
        """How to fit a row in `room`. First text wraps, longest first; then the type shrinks; last of all words break.

        Left to itself, a browser breaks short names at their hyphens while headers have room to spare.
        """
        widths, narrowest = {}, {}
        for i, column in self.page_columns.items():
            cells = {column.worded(row[i]) for row in (*self.shown, *filter(None, [self.total])) if i < len(row)}
            unit = 0.0 if column.group else 0.9 * text_width(column.unit)
            header = max(1.08 * _widest_word([column.title]), unit)
            widths[i] = max(max(map(text_width, cells)) + _BAR * (column.kind == "bar"), header) + _GUTTER
            if column.kind == "code":
                widths[i] = _WRAPPED
            elif column.kind == "text":
                narrowest[i] = max(_widest_word(cells), header) + _GUTTER
        wrapped = set()
        for least in (_WRAPPED, 0.0):
            for i in sorted(narrowest, key=lambda i: -widths[i]):
                if sum(widths.values()) > room and max(narrowest[i], least) < widths[i]:
                    wrapped.add(i)
                    widths[i] = max(narrowest[i], least)
        split = set()
        for i in sorted(narrowest, key=lambda i: -widths[i]):
            if sum(widths.values()) * (1.0 if widths[i] > _LONGEST_WORD else _SMALLEST_TYPE) > room:
                split.add(i)
                widths[i] = min(widths[i], _WRAPPED / 1.5)
        return TableFit(wrapped | split, split, min(room / sum(widths.values()), 1.0))


def _widest_word(texts: Iterable[str]) -> float:
    return max((text_width(word) for text in texts for word in unbreakable(text)), default=0.0)


def per(currency: str, period: str = "a year") -> str:
    """The unit of a running cost: "EUR a year"."""
    return f"{currency} {period}".strip()
