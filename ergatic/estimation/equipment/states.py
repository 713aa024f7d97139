"""Transition rates from a log of state changes: moves from one state to another, over the hours in the first."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.rates import FEW_EVENTS, observed_rates
from ergatic.estimation.results import States, Transition
from ergatic.formatting import counted

MOST_STATES = 1000


def estimate_states(
    log: pd.DataFrame, end: pd.Timestamp, level: float = LEVEL, subject: str = ""
) -> tuple[States, list[Notice]]:
    """A unit's last state lasts until `end`. Units of different equipment are different units, whatever their names."""
    unit = log.groupby([c for c in ("equipment", "unit") if c in log], observed=True).ngroup().to_numpy()
    left = -(log["time"] - end).dt.total_seconds().to_numpy(float) / 3600
    order = np.lexsort((-left, unit))
    state, found = pd.factorize(log["state"].iloc[order])
    names, unit, left = [str(name) for name in found], unit[order], left[order]
    if len(names) > MOST_STATES:
        raise InputError(
            f"{subject}the log has {len(names):,} states, and up to {MOST_STATES:,} can be estimated; "
            "check which column holds the state"
        )
    same = unit[1:] == unit[:-1]
    stay = left - np.append(np.where(same, left[1:], 0.0), 0.0)
    hours = np.bincount(state, stay).astype(float)
    moved = same & (state[1:] != state[:-1])
    cells, moves = np.unique(state[:-1][moved] * len(names) + state[1:][moved], return_counts=True)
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
        "units": int(unit.max()) + 1,
        "hours": dict(zip(names, hours.tolist(), strict=True)),
        "rates": rates,
        "transitions": transitions,
    }
    instant = int((moved & (stay[:-1] == 0)).sum())
    return detail, [Notice("data", subject + message) for message in _troubles(detail, instant)]


def _troubles(detail: States, instant: int) -> Iterator[str]:
    if never := [state for state in detail["hours"] if state not in detail["rates"]]:
        yield f"no unit was seen to leave {listed(never)}, so there is no observed rate out of it"
    few = [f"{t['source']} → {t['target']} ({t['moves']})" for t in detail["transitions"] if t["moves"] < FEW_EVENTS]
    if few:
        yield f"too few moves for a firm rate: {listed(few)}; go by the intervals"
    if instant:
        yield f"{counted(instant, 'move')} came at the same time as the unit's one before, and kept the log's order"
