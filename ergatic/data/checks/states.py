"""A log of states: what each unit was in when the window opened, and whether the rows are really changes."""

from datetime import tzinfo
from typing import Final

import numpy as np

from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.checks.windows import Coverage, as_window
from ergatic.data.parsed import Parsed, groups
from ergatic.data.rows import Rows
from ergatic.formatting import counted

UNIT: Final = ("site", "equipment", "unit")
"""The columns that together name a unit."""

_ONE_IN: Final = 20
_FEWEST_UNITS: Final = 3
_MOST_UNITS: Final = 0.8


def carry_in(rows: Rows, parsed: Parsed, coverage: Coverage, zone: tzinfo) -> None:
    """Use each unit's last row from before the window, as if it were dated at the window's start."""
    if coverage.span is None or not coverage.before.any():
        return
    at, unit = _by_unit(parsed, coverage.before | rows.used)
    last = np.append(unit[1:] != unit[:-1], True)
    carried = coverage.before[at] & (last | np.append(~coverage.before[at[1:]], True))
    rows.ignored[at[carried]] = False
    parsed.times["time"].utc[at[carried]] = as_window(coverage.span, zone).start.as_unit("us").asm8.view(np.int64)
    if len(unseen := np.sort(at[carried & last])):
        rows.notice(
            f"{counted(len(unseen), 'unit has', 'units have')} no row within the window ({rows.places(unseen)}), and "
            "stayed all that time in the state from before it. Leave out any that were no longer in service.",
            serious=bool(2 * len(unseen) > last.sum()),
        )


def warn_of_inspections(rows: Rows, parsed: Parsed, coverage: Coverage) -> None:
    """Visits show themselves by states that are repeated, or by all units being seen on the same few days."""
    at, unit = _by_unit(parsed, rows.used)
    time, state = parsed.times["time"].utc[at], parsed.names["state"].codes[at]
    following = (unit[1:] == unit[:-1]) & (time[1:] > time[:-1])
    if not following.any():
        return
    repeats = at[1:][following & (state[1:] == state[:-1])]
    days, seen = np.unique(coverage.day[at[1:][following]], return_counts=True)
    units = len(np.unique(unit[1:][following]))
    once_a_day = (np.diff(coverage.day[at])[following] > 0).all()
    if len(repeats) > 1 and len(repeats) * _ONE_IN > following.sum():
        sign = f"{len(repeats):,} rows repeat their unit's state ({rows.places(np.sort(repeats))})"
    elif units >= _FEWEST_UNITS and once_a_day and seen.mean() >= _MOST_UNITS * units:
        sign = f"its units change on the same {counted(len(days), 'day')}"
    else:
        return
    rows.notice(
        f"the log looks like inspections: {sign}. Taken for exact changes, visits make the rates too low. If a row "
        "says what a visit found, give --inspections (in a study, inspections: true).",
        serious=True,
    )


def _by_unit(parsed: Parsed, among: Mask) -> tuple[Integers, Integers]:
    """Rows in the order of their units and then their times, and the unit of each."""
    at = np.flatnonzero(among)
    unit = groups(parsed.key(*UNIT), at)
    order = np.lexsort((parsed.times["time"].utc[at], unit))
    return at[order], unit[order]
