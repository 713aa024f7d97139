"""A checked table: what reading hands to estimation. Nothing here does I/O."""

from dataclasses import dataclass, field

import pandas as pd

from ergatic.errors import Notice


@dataclass(frozen=True)
class RowCounts:
    """What became of every row. The last four add up to the first."""

    read: int = 0
    used: int = 0
    duplicate: int = 0
    ignored: int = 0
    rejected: int = 0


@dataclass(frozen=True)
class Window:
    """The time that a log covers: from the first midnight of its first day to the midnight after its last."""

    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def hours(self) -> float:
        return (self.end - self.start) / pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Table:
    """The usable rows of one kind of table, and an account of the others."""

    kind: str
    frame: pd.DataFrame
    """The used rows, under the table's own column names, with `file` and `line` for each.

    An optional column that no file has is absent. Names are categoricals in the study's spelling, or else their
    commonest; times are aware of their zone; numbers are floats. A failure log has `start`, `date_only` (the row gave
    no time of day) and, where any file gives ends or durations, `repair_hours` (NaN for a repair with no end).
    """
    rows: RowCounts
    rejected: pd.DataFrame
    """One row for each rejected one: `table`, `file`, `line`, `column`, `value`, `reason`."""
    window: Window | None = None
    notices: list[Notice] = field(default_factory=list)
    holds: list[str] = field(default_factory=list)
    """Why a run must not be published from this table, each with its remedy."""
