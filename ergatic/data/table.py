"""A checked table: what reading hands to estimation. Nothing here does I/O.

The columns of each kind's frame. Those in brackets are absent where no file has them; `?` marks one that may hold
NaN or NaT. Every frame also has `file` (categorical) and `line` (int64), and a plain index in the order of the files.

    failures     start (time), date_only (bool), [site, equipment (names), outcome? (categorical of stoppage,
                 accident, caught), repair_hours? (float, 0 or more), asset_id? (name), asset (int64: the position of
                 the unit's row in the frame of assets, or -1)]. With a register, an asset gives its site and equipment.
      as counts  failures (float, whole), hours (float, 0 or more), [site, equipment (names)]; `window` is None
    shifts       hours (float, above 0), errors (float, whole), [date (time), site, role, operator (names),
                 level? (name, not ordered), work_hours?, uncertainty_bits? (floats), measures, categories]
    conditions   site, role (names), date (time), [measures]
    assessments  operator (name), cycle (float, whole), level (ordered categorical of text, lowest first, with
                 every level of `cuts` or `levels`; cuts with no names give "1", "2", ...), [score (float),
                 role (name), date (time)]. One operator may have a cycle twice.
    states       unit, state (names), time (time), [site, equipment (names)]; not sorted. A unit's state from before
                 the window is a row at the window's start, unless the rows are inspections.
    messages     sent, received (names with the same categories), [count (float, whole, above 0), site, role (names),
                 date? (time)]
    workload     function (name), [respondent? (name), role (name), share_of_shift? (float, 0 to 1)]
    lifetimes    age (float, above 0), failed (bool), [entry (float, from 0 to below age), equipment (name)]. A row
                 with a count stands that many times.
    sites        site (name), [type?, region? (names), downtime_cost?, accident_cost?, auxiliary_cost?, hazard_limit?,
                 allowed_downtime_hours? (floats; infinite for never)]
    assets       site, equipment (names), count (float, 0 or more), installed?, removed? (days), [asset_id? (name)].
                 A unit is in service on both days. Sites with no unit left are here, but not in the study.
    works        site, name, choice, option (names), date (day); every row up to today, earliest first

A day is a `datetime64[us]` at midnight, with no zone.
A time is `datetime64[us, ZONE]` in the source's zone. A name is a categorical of text, and its categories are those
of the used rows. A measure is a float and a category a name, under the name that was asked for. With no study (no
`Known`) each must be there and a blank one rejects its row, while an optional `date` may be NaT. With a study, a
measure may be absent or NaN, since roles differ in what is measured, and a `date` is never NaT.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import pandas as pd

from ergatic.data.understanding import Days, Understood
from ergatic.errors import Notice

__all__ = ["Days", "Known", "Register", "RowCounts", "Table", "Understood", "Window"]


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
class Register:
    """The assets, as a failure log is read against them."""

    frame: pd.DataFrame
    spans: dict[tuple[str, str], tuple[int, int]]
    """The first and last day, from 1970, on which each (site, equipment) had a unit in service."""
    ignored: Sequence[str] = ()
    """The ids of rows that were left out on purpose. So are their failures."""

    @cached_property
    def ids(self) -> list[str]:
        return list(self.frame["asset_id"].cat.categories.tolist()) if "asset_id" in self.frame else []


@dataclass(frozen=True)
class Known:
    """The names in a study, in its spelling. A row with any other is rejected."""

    sites: Sequence[str] = ()
    equipment: Sequence[str] = ()
    roles: Sequence[str] = ()
    site_equipment: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The equipment that each site has. A site that is not listed may have any."""
    site_roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    states: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The states of each equipment whose model has named ones."""
    windows: Mapping[tuple[str, str], tuple[date | None, date | None]] = field(default_factory=dict)
    """The `from` and `to` of each (site, equipment) that has its own."""
    counts: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """The units of each (site, equipment)."""
    choices: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    """The options of each choice of each equipment and role."""
    renewals: Collection[tuple[str, ...]] = ()
    """The name, choice and option of those that renew units."""
    register: Register | None = None


@dataclass(frozen=True)
class Table:
    """The usable rows of one kind of table, and an account of the others."""

    kind: str
    frame: pd.DataFrame
    """The used rows. Names are in the study's spelling, or else their commonest."""
    rows: RowCounts
    rejected: pd.DataFrame
    """One row for each rejected one: `table`, `file`, `line`, `column`, `value`, `reason`."""
    window: Window | None = None
    """Set for a failure log and for states, unless there is neither a row nor a `from` and `to` to take it from."""
    notices: list[Notice] = field(default_factory=list)
    holds: list[str] = field(default_factory=list)
    """Why a run must not be published from this table, each with its remedy."""
    fatal: list[str] = field(default_factory=list)
    """Those of `holds` that leave nothing to estimate from: the table is empty, or too much of it was rejected."""
    windows: dict[tuple[str, str], Window] = field(default_factory=dict)
    """The window of each (site, equipment) that has its own. It may have no length."""
    understood: list[Understood] = field(default_factory=list)
    dated: Days | None = None
    """The first and last day of the used rows."""
    carried: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What was in force before the used rows, under the frame's columns; often empty, and then it may have none.

    For failures, those from before their site's window whose repair ran into it. For works, the study's own
    `installed` options that a row replaced, with no date.
    """
    inspections: bool = False
    """Whether a row of states says what a visit found, and not when the unit got there."""
    ignored_assets: Sequence[str] = ()
    """Of a register, the ids in the rows that were ignored."""

    @property
    def headers(self) -> dict[str, str]:
        """The header that each column was read from, in the first file that has it."""
        return {name: header for file in reversed(self.understood) for name, header in file["columns"].items()}

    def window_of(self, site: str, equipment: str) -> Window | None:
        """The time over which one site's equipment was watched."""
        return self.windows.get((site, equipment), self.window)
