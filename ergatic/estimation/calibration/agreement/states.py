"""The moves between states that the study expects, against the log of states."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ergatic.config.study import Placement
from ergatic.errors import dotted
from ergatic.estimation.calibration.agreement.counts import against_study
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.equipment.states import StateLog, groups_of, moves_by_rate
from ergatic.estimation.calibration.worksheet import model_of
from ergatic.models.spec import Array, Move

_MOST_MOVES: Final = 200
"""Of a larger graph, only so many of the moves that the log shows most often are compared."""


def compare_moves(log: StateLog) -> Iterator[Compared]:
    """Too many of any move, or too few of one that brings a unit back, which leaves it longer in a worse state."""
    yield from (figures for placements, _ in log.fits for figures in _between_visits(log, placements))
    for group in () if log.inspections else groups_of(log.placements)[: None if log.located else 1]:
        yield from _changes(log, group)


def _bare_rate(log: StateLog, placement: Placement, move: Move) -> float:
    if log.is_repair(move):
        return 1 / float(log.sheet.value(placement, ("repair_hours",)))
    return float(log.sheet.value(placement, move.rate))


def _leads_back(placement: Placement, source: str, target: str) -> bool:
    states = placement.parameters.get("states", {})
    better = ["dangerous", "stopped", "up"].index
    first = model_of(placement.kind).logged_states(placement.parameters)[0]
    return target == first or better(states.get(target, "up")) > better(states.get(source, "up"))


def _figures(
    log: StateLog, group: Sequence[Placement], ends: tuple[str, str], seen: Array, expected: Array, look: list[str]
) -> Iterator[Compared]:
    sites = [placement.site for placement in group]
    found = [*against_study(log.kind.name, "moves", sites, seen, expected, look)]
    if _leads_back(group[0], *ends):
        found += against_study(log.kind.name, "moves", sites, seen, expected, look, alarm="fewer")
    return (replace(figures, move=" → ".join(ends)) for figures in found)


def _changes(log: StateLog, group: Sequence[Placement]) -> Iterator[Compared]:
    by_ends: dict[tuple[str, str], list[Move]] = {}
    for move in model_of(log.kind).moves(group[0].parameters):
        by_ends.setdefault((move.source, move.target), []).append(move)
    if len(by_ends) > _MOST_MOVES:
        logged = sorted(log.sheet.estimates["states"][log.kind.name]["transitions"], key=lambda t: -t["moves"])
        commonest = ((t["source"], t["target"]) for t in logged[:_MOST_MOVES])
        by_ends = {ends: by_ends[ends] for ends in commonest if ends in by_ends}
    members = set(group)
    inside = np.array([placement in members for placement in log.placements])

    def rates(move: Move) -> Array:
        changes = log.history.changes(log.option_name(move))
        bare = np.array([_bare_rate(log, p if p in members else group[0], move) for p in log.placements])
        bare = bare[log.site_phases.place]
        return move.times * log.of_phases(1 / changes.of(1 / bare) if log.is_repair(move) else changes.of(bare))

    for ends, moves in by_ends.items():
        of_phases = log.moves_from(*ends), sum(rates(move) for move in moves) * log.hours_in(ends[0])
        seen, expected = (
            np.bincount(log.phases.place, x)[inside if log.located else ...].astype(float) for x in of_phases
        )
        if seen.any() or expected.any():
            look = [log.option_name(move) or dotted(move.rate) for move in moves]
            yield from _figures(log, group, ends, seen, expected, look)


def _between_visits(log: StateLog, group: Sequence[Placement]) -> Iterator[Compared]:
    """A state at one visit against another at the next, over all sites."""
    by_rate, fit = moves_by_rate(group[0]), next(fit for placements, fit in log.fits if placements is group)
    rates = {inner: float(np.mean([_bare_rate(log, p, moves[0]) for p in group])) for inner, moves in by_rate.items()}
    for (source, target), (expected, seen) in fit.expected_pairs(rates).items():
        if source != target and expected > 0:
            near = [m for moves in by_rate.values() for m in moves if m.source == source or m.target == target]
            look = list(dict.fromkeys(log.option_name(move) or dotted(move.rate) for move in near))
            yield from _figures(log, group, (source, target), np.array([seen]), np.array([expected]), look)
