"""A table that is defined once, and shown both on a page and in the workbook. Its cells hold the values themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final, Literal

from ergatic.formatting import MISSING, money, number, percent, probability

CellKind = Literal[
    "text", "word", "code", "year", "count", "number", "money", "share", "bar", "probability", "flag", "met"
]
"""A `word` is text too short to wrap, and a `bar` a share that is drawn as well. `flag` and `met` hold booleans."""

_GUTTER: Final = 3
_WRAPPED_WIDTH: Final = 18
_WORDING: Final[dict[CellKind, Callable[[Any], str]]] = {
    "count": lambda count: f"{count:,.0f}",
    "number": number,
    "money": money,
    "share": percent,
    "bar": percent,
    "probability": probability,
    "flag": lambda flag: "yes" if flag else "no",
    "met": lambda met: "met" if met else "missed",
}


@dataclass(frozen=True)
class Column:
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

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "word", "code", "flag", "met")

    def worded(self, value: Any) -> str:
        if value is None:
            return MISSING if self.numeric else ""
        word = _WORDING.get(self.kind, str)
        return " to ".join(MISSING if end is None else word(end) for end in value) if self.interval else word(value)


@dataclass(frozen=True)
class ReportTable:
    name: str
    """Of its sheet in the workbook: at most 31 characters, and never a user's text."""
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    """Those that matter most come first, since a page shows only the first `most`."""
    note: str = ""
    """How to read it."""
    most: int = 25
    total: Sequence[Any] | None = None
    """A last row for the page. A sheet has none, so that its columns can be summed and filtered."""

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def shown(self) -> Sequence[Sequence[Any]]:
        """It is not worth sending a reader to the workbook for a row or two."""
        return self.rows if len(self.rows) <= self.most * 1.2 else self.rows[: self.most]

    @property
    def page_columns(self) -> dict[int, Column]:
        """By their place in a row. One that is empty in every row shown is left out."""
        rows = self.shown
        return {i: c for i, c in enumerate(self.columns) if c.on_page and any(row[i] is not None for row in rows)}

    def wrapped(self, room: int) -> set[int]:
        """The columns of text, longest first, that must wrap for a row to fit in `room` characters.

        Left to itself, a browser breaks short names at their hyphens while headers have room to spare.
        """
        widths = {
            i: max(len(column.worded(row[i])) for row in self.shown) + (11 if column.kind == "bar" else 0)
            for i, column in self.page_columns.items()
        }
        widths = {i: max(width, *map(len, self.columns[i].title.split())) + _GUTTER for i, width in widths.items()}
        found = set()
        for i in sorted((i for i in widths if self.columns[i].kind == "text"), key=lambda i: -widths[i]):
            if sum(widths.values()) > room:
                found.add(i)
                widths[i] = min(widths[i], _WRAPPED_WIDTH)
        return found


def per(currency: str, period: str = "a year") -> str:
    """The unit of a running cost: "EUR a year"."""
    return f"{currency} {period}".strip()
