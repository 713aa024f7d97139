"""What every file format is brought to: the text of the wanted columns, and the line that each row is on."""

from dataclasses import dataclass, field

from ergatic.data.cells.arrays import NO_VALUE, Cells, Integers, Mask, among, as_cells, as_mask, distinct, joined
from ergatic.data.layouts.headers import Match

__all__ = ["NO_VALUE", "Cells", "Integers", "Mask", "Sheet", "among", "as_cells", "as_mask", "distinct", "joined"]


@dataclass
class Sheet:
    """The rows below one header, without the blank ones."""

    name: str
    match: Match
    cells: dict[int, Cells]
    """By position in the header."""
    lines: Integers
    separator: str = ""
    """Between the cells of a text file. It hints at the decimal mark."""
    typed: set[int] = field(default_factory=set)
    """Positions that the file held as numbers, so that a point in them is a decimal point."""
    overfull: list[int] = field(default_factory=list)
    """Rows with more cells than the header has, whose values may have slipped into the wrong columns."""
    ignored: list[int] = field(default_factory=list)
    """Rows that are not data, such as totals."""
