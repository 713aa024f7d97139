"""The moves between states that the study expects, against the log of states."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from ergatic.config.study import Placement
from ergatic.errors import dotted
from ergatic.estimation.calibration.agreement.counts import against_study
from ergatic.estimation.calibration.agreement.trends import PERIODS, by_period, rising
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.equipment.states import StateLog, groups_of
from ergatic.estimation.calibration.worksheet import model_of
from ergatic.estimation.transitions.visits import Visits
from ergatic.models.spec import Array, Move

_MOST_MOVES: Final = 200
"""Of a larger graph, only so many of the moves that the log shows most often are compared."""


class _Moves(NamedTuple):
    """Those between two states, as seen and as expected."""

    in_phases: tuple[Array, Array]
    in_periods: tuple[Array, Array]
    """With a row for each site, or one for all."""


def compare_moves(log: StateLog) -> Iterator[Compared]:
    """Too many of any move, or too few of one that brings a unit back, which leaves it longer in a worse state.

    Any other move is also tested for a rising trend.
    """
    for group in groups_of(log.placements)[: None if log.located else 1]:
        yield from (_between_visits if log.inspections else _changes)(log, group)


def _bare_rate(log: StateLog, placement: Placement, move: Move) -> float:
    if log.is_repair(move):
        return 1 / float(log.sheet.value(placement, ("repair_hours",)))
    return float(log.sheet.value(placement, move.rate))


def _leads_back(placement: Placement, source: str, target: str) -> bool:
    states = placement.parameters.get("states", {})
    better = ["dangerous", "stopped", "up"].index
    first = model_of(placement.kind).logged_states(placement.parameters)[0]
    return target == first or better(states.get(target, "up")) > better(states.get(source, "up"))


def _rates(log: StateLog, group: Sequence[Placement], move: Move) -> Array:
    """Of a move in each phase, with each site's own figure and the options of the time."""
    members, changes = set(group), log.history.changes(log.option_name(move))
    bare = np.array([_bare_rate(log, p if p in members else group[0], move) for p in log.placements])
    bare = bare[log.site_phases.place]
    return move.times * log.of_phases(1 / changes.of(1 / bare) if log.is_repair(move) else changes.of(bare))


def _figures(
    log: StateLog, group: Sequence[Placement], ends: tuple[str, str], moves: _Moves, near: list[Move]
) -> Iterator[Compared]:
    """The rates of the `near` moves are those to look at."""
    members, sites = set(group), [placement.site for placement in group]
    inside = np.array([placement in members for placement in log.placements] if log.located else [True])
    seen, expected = (x * inside[log.phases.place] for x in moves.in_phases)
    if not (seen.any() or expected.any()):
        return
    fitted = {pick: log.of_phases(log.history.under(pick).astype(float)) > 0 for pick in log.history.picks}
    under = {pick: (float(seen[phases].sum()), float(expected[phases].sum())) for pick, phases in fitted.items()}
    seen, expected = (np.bincount(log.phases.place, x)[inside].astype(float) for x in (seen, expected))
    look = list(dict.fromkeys(log.option_name(move) or dotted(move.rate) for move in near))
    found = [*against_study(log.kind.name, "moves", sites, seen, expected, look, under=under)]
    if _leads_back(group[0], *ends):
        found += against_study(log.kind.name, "moves", sites, seen, expected, look, alarm="fewer", under=under)
    else:
        seen, expected = (x[inside] for x in moves.in_periods)
        remedy = "look for the cause, or give data.states a recent `from`"
        trends = rising(log.kind.name, "late_moves", sites, seen, expected, look, remedy, stopped=True)
        found += [replace(figures, shown=False) for figures in trends]
    yield from (replace(figures, move=" → ".join(ends)) for figures in found)


def _changes(log: StateLog, group: Sequence[Placement]) -> Iterator[Compared]:
    by_ends: dict[tuple[str, str], list[Move]] = {}
    for move in model_of(log.kind).moves(group[0].parameters):
        by_ends.setdefault((move.source, move.target), []).append(move)
    if len(by_ends) > _MOST_MOVES:
        logged = sorted(log.sheet.estimates["states"][log.kind.name]["transitions"], key=lambda t: -t["moves"])
        commonest = ((t["source"], t["target"]) for t in logged[:_MOST_MOVES])
        by_ends = {ends: by_ends[ends] for ends in commonest if ends in by_ends}
    edges = np.linspace(0, log.window.hours, PERIODS + 1)
    for ends, moves in by_ends.items():
        rates = np.sum([_rates(log, group, move) for move in moves], axis=0)
        (stays, phase), (place, hour) = log.stays_in(ends[0]), log.moments_of(*ends)
        expected = np.diff(replace(stays, units=rates[phase]).before_edges(log.size, edges))
        period = np.searchsorted(edges, hour).clip(1, PERIODS) - 1
        seen = np.bincount(place * PERIODS + period, minlength=expected.size).reshape(expected.shape).astype(float)
        found = _Moves((log.moves_from(*ends), rates * log.hours_in(ends[0])), (seen, expected))
        yield from _figures(log, group, ends, found, moves)


def _between_visits(log: StateLog, group: Sequence[Placement]) -> Iterator[Compared]:
    """A state at one visit against another at the next. A pair across works that change a rate is left out."""
    moves, stays = model_of(log.kind).moves(group[0].parameters), log.stays
    states = list(dict.fromkeys([*(state for move in moves for state in (move.source, move.target)), *stays.names]))
    rates, regime = np.unique([_rates(log, group, move) for move in moves], axis=1, return_inverse=True)
    generators = np.zeros((rates.shape[1], len(states), len(states)))
    for move, rate in zip(moves, rates, strict=True):
        generators[:, states.index(move.source), states.index(move.target)] += rate
        generators[:, states.index(move.source), states.index(move.source)] -= rate
    phase, later = (log.phases.at(log.place, hours) for hours in (stays.start, stays.end))
    regimes = np.empty(len(phase), np.intp)
    regimes[stays.rows] = np.where(regime[phase] == regime[later], regime[phase], -1)
    visits = Visits.of(log.rows, states, regimes)
    if not len(visits.gaps):
        return
    chances, gap, size = visits.chances(generators), visits.gap_of_row[stays.rows], len(regime)
    state = np.array([states.index(name) for name in stays.names])
    for i, source in enumerate(states):
        pairs = np.flatnonzero((gap >= 0) & (state[stays.state] == i))
        middles = (stays.start[pairs] + stays.end[pairs]) / 2
        for j, target in enumerate(states):
            if i != j and (expected := chances[gap[pairs], i, j]).any():
                seen = (state[stays.following[pairs]] == j).astype(float)
                first, second = (np.bincount(phase[pairs], x, size).astype(float) for x in (seen, expected))
                found = _Moves((first, second), by_period(log.place[pairs], log.size, middles, seen, expected))
                near = [move for move in moves if move.source == source or move.target == target]
                yield from _figures(log, group, (source, target), found, near)
