"""What every file format is brought to: the text of its columns, and the line that each row is on."""

from dataclasses import dataclass, field

import numpy as np

from ergatic.data.cells.arrays import Cells, Integers
from ergatic.data.layouts.headers import Match


@dataclass(eq=False)
class Sheet:
    """The rows below one header, without the blank ones."""

    name: str
    match: Match
    cells: dict[int, Cells]
    """For every position in the header."""
    lines: Integers
    separator: str = ""
    """Between the cells of a text file. It hints at the decimal mark."""
    typed: set[int] = field(default_factory=set)
    """Positions that the file held as numbers, so that a point in them is a decimal point."""
    overfull: list[int] = field(default_factory=list)
    """Rows with more cells than the header has, whose values may have slipped into the wrong columns."""
    ignored: list[int] = field(default_factory=list)
    """Rows that are not data, such as a footer."""
    short: list[int] = field(default_factory=list)
    """Rows that end before the header does."""
    merged: dict[int, list[int]] = field(default_factory=dict)
    """By position, the rows whose cell was filled from a merged cell above."""
    header_lines: tuple[int, ...] = ()
    title: str = ""
    """Its name within a workbook."""
    hidden: bool = False

    @property
    def header_line(self) -> int | None:
        return self.header_lines[0] if self.header_lines else None

    def row(self, row: int) -> list[str]:
        return [self.cells[i][row].as_py().strip() for i in range(len(self.cells))]

    def data(self, position: int) -> Cells:
        """A column without the rows that are not data."""
        cells = self.cells[position]
        return cells.take(np.delete(np.arange(len(cells)), self.ignored)) if self.ignored else cells

    def drop(self, rows: list[int]) -> None:
        if not rows:
            return
        kept = np.delete(np.arange(len(self.lines)), rows)

        def renumbered(old: list[int]) -> list[int]:
            return list(np.flatnonzero(np.isin(kept, old)).tolist())

        self.overfull, self.ignored, self.short = map(renumbered, (self.overfull, self.ignored, self.short))
        self.merged = {i: renumbered(old) for i, old in self.merged.items()}
        self.cells = {i: cells.take(kept) for i, cells in self.cells.items()}
        self.lines = self.lines[kept]
