"""Transition rates from a log of state changes: moves from one state to another, over the hours in the first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.equipment.exposure import Indices, Mask
from ergatic.estimation.equipment.periods import HOUR
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.rates import FEW_EVENTS, observed_rates
from ergatic.estimation.results import States, Transition
from ergatic.formatting import counted
from ergatic.models.spec import Array

MOST_STATES = 1000


@dataclass(frozen=True)
class Stays:
    """From each row of a log to its unit's next, in order of unit and time: for inspections, the pairs of visits."""

    rows: Indices
    start: Array
    end: Array
    state: Indices
    following: Indices
    """The state of the unit's next row, or −1 after its last."""
    names: list[str]
    """Of the states, as they first come."""

    @classmethod
    def of(cls, log: pd.DataFrame, origin: pd.Timestamp, end: pd.Timestamp) -> "Stays":
        """In hours from `origin`. A unit's last stay lasts until `end`.

        Units at different sites or of different equipment are different units, whatever their names.
        """
        unit = log.groupby([c for c in ("site", "equipment", "unit") if c in log], observed=True).ngroup().to_numpy()
        hours: Array = np.asarray((log["time"] - origin) / HOUR)
        rows = np.lexsort((hours, unit)).astype(np.intp)
        state, found = pd.factorize(log["state"].iloc[rows])
        goes_on, start = np.diff(unit[rows], append=-1) == 0, hours[rows]
        until = np.where(goes_on, np.roll(start, -1), (end - origin) / HOUR)
        return cls(rows, start, until, state, np.where(goes_on, np.roll(state, -1), -1), [str(name) for name in found])

    @property
    def units(self) -> int:
        return int((self.following < 0).sum())

    @property
    def moved(self) -> Mask:
        found: Mask = (self.following >= 0) & (self.following != self.state)
        return found

    def moves_seen(self) -> list[tuple[str, str]]:
        pairs = np.unique(np.column_stack([self.state, self.following])[self.moved], axis=0)
        return [(self.names[i], self.names[j]) for i, j in pairs]


def estimate_states(
    log: pd.DataFrame, end: pd.Timestamp, level: float = LEVEL, label: str = ""
) -> tuple[States, list[Notice]]:
    """Each row is a change at that very time, and a unit's last state lasts until `end`."""
    stays = Stays.of(log, end, end)
    names, moved, lengths = stays.names, stays.moved, stays.end - stays.start
    if len(names) > MOST_STATES:
        raise InputError(
            f"{label}the log has {len(names):,} states, and up to {MOST_STATES:,} can be estimated; "
            "check which column holds the state"
        )
    hours = np.bincount(stays.state, lengths).astype(float)
    cells, moves = np.unique((stays.state * len(names) + stays.following)[moved], return_counts=True)
    sources, targets = np.divmod(cells, len(names))

    transitions: list[Transition] = []
    rates: dict[str, dict[str, float | None]] = {}
    for i, j, one in zip(sources, targets, observed_rates(moves.astype(float), hours[sources], level), strict=True):
        rates.setdefault(names[i], {})[names[j]] = one["rate"]
        transitions.append(
            {
                "source": names[i],
                "target": names[j],
                "moves": int(one["failures"]),
                "hours": one["hours"],
                "rate": one["rate"],
                "interval": one["interval"],
                "estimate": one["estimate"],
            }
        )
    detail: States = {
        "units": stays.units,
        "hours": dict(zip(names, hours.tolist(), strict=True)),
        "rates": rates,
        "transitions": transitions,
        "inspections": False,
    }
    instant = int((moved & (lengths == 0)).sum())
    return detail, [Notice("data", label + message) for message in _troubles(detail, instant)]


def _troubles(detail: States, instant: int) -> Iterator[str]:
    if never := [state for state in detail["hours"] if state not in detail["rates"]]:
        yield f"no unit was seen to leave {listed(never)}, so there is no observed rate out of it"
    few = [f"{t['source']} → {t['target']} ({t['moves']})" for t in detail["transitions"] if t["moves"] < FEW_EVENTS]
    if few:
        yield f"too few moves for a firm rate: {listed(few)}; go by the intervals"
    if instant:
        yield f"{counted(instant, 'move')} came at the same time as the unit's one before, and kept the log's order"
