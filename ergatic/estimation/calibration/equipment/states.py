"""The rates of equipment that has named states, from a log of their changes or from inspections."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Final

import numpy as np
import pandas as pd
from scipy import special

from ergatic.config.distributions import Gamma, Likely, UpdatedLognormal
from ergatic.config.study import Kind, Placement
from ergatic.data.table import Window
from ergatic.errors import KeyPath, Notice, dotted, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.works import over_all_sites
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, model_of, origins, prior_of, written
from ergatic.estimation.equipment.exposure import Indices, Phases, Spells
from ergatic.estimation.equipment.periods import Calendar
from ergatic.estimation.transitions.inspections import InspectionFit, estimate_inspections
from ergatic.estimation.transitions.states import Stays, estimate_states
from ergatic.models.spec import ESTIMATE, Array, Move

_REPAIR: Final[KeyPath] = ("repair_hours",)
_LIKELY_ROWS: Final = 256


class StateLog:
    """One kind's rows, cut at its works. Sites that have the same graph share its rates."""

    def __init__(self, sheet: Worksheet, kind: Kind, rows: pd.DataFrame, window: Window) -> None:
        self.sheet, self.kind, self.rows, self.window = sheet, kind, rows, window
        self.placements, self.history = sheet.placed[kind], sheet.history(kind)
        self.inspections = sheet.tables["states"].inspections
        self.stays = Stays.of(rows, window.start, window.end)
        self.site_phases = self.history.timed(Calendar(window))
        sites = pd.Index([placement.site for placement in self.placements])
        self.place = np.zeros(len(rows), np.intp)
        if "site" in rows:
            self.place = sites.get_indexer(pd.Index(rows["site"]))[self.stays.rows]
        self.located = ("site" in rows or len(sites) == 1) and bool((self.place >= 0).all())
        self.phases = self.site_phases
        """Each site's, or where the log names none, those of all sites as one."""
        if not self.located:
            starts = np.unique(self.site_phases.start)
            self.place, self.phases = 0 * self.place, Phases(np.zeros(len(starts), np.intp), starts)
        self.size = len(sites) if self.located else 1
        self.fits: list[InspectionFit[KeyPath]] = []

    def of_phases(self, of_sites_phases: Array) -> Array:
        if self.located:
            return of_sites_phases
        return over_all_sites(self.site_phases, of_sites_phases, [p.count for p in self.placements], self.phases.start)

    def is_repair(self, move: Move) -> bool:
        """Whether the study gives a move as a time, `repair_hours`."""
        return move.source == model_of(self.kind).repair_state

    def option_name(self, move: Move) -> str:
        """What options call the parameter behind a move; empty for a rate with no name."""
        inner = _REPAIR if self.is_repair(move) else move.rate
        return str(inner[-1]) if self.kind.model.option_path(self.kind.parameters, str(inner[-1])) == inner else ""

    def factors(self, move: Move) -> Array:
        """The options' factor on a move's rate in each phase, NaN where they hide it."""
        factors = self.history.factors(self.option_name(move))
        return self.of_phases(1 / factors if self.is_repair(move) else factors)

    def stays_in(self, state: str) -> tuple[Spells, Indices]:
        """Cut at the works, with the phase of each piece."""
        pieces, phase = self._pieces
        assert pieces.asset is not None
        there = self.stays.state[pieces.asset] == self._code(state)
        return pieces[there], phase[there]

    def hours_in(self, state: str) -> Array:
        """In each phase."""
        pieces, phase = self.stays_in(state)
        return np.bincount(phase, pieces.amounts(), len(self.phases.place)).astype(float)

    def moments_of(self, source: str, target: str) -> tuple[Indices, Array]:
        """The place and the hour of each such move."""
        made = (self.stays.state == self._code(source)) & (self.stays.following == self._code(target))
        return self.place[made], self.stays.end[made]

    def moves_from(self, source: str, target: str) -> Array:
        """In each phase."""
        phase = self.phases.at(*self.moments_of(source, target))
        return np.bincount(phase, minlength=len(self.phases.place)).astype(float)

    def bare_evidence(self, moves: Sequence[Move]) -> tuple[float, float]:
        """The count of the moves that share a rate, and their hours weighed by `times` and by the options."""
        factors = self.factors(moves[0])
        count = sum(self.moves_from(*ends) for ends in {(move.source, move.target) for move in moves})
        hours = sum(move.times * self.hours_in(move.source) for move in moves)
        return float(np.sum(count * ~np.isnan(factors))), float(np.nansum(hours * factors))

    def follow_works(self, moves: Sequence[Move], paths: Sequence[KeyPath]) -> None:
        hours = np.nan_to_num(self.factors(moves[0])) * sum(move.times * self.hours_in(move.source) for move in moves)

        def share(under: Array) -> float:
            return float(hours @ self.of_phases(under) / hours.sum()) if hours.any() else 0.0

        self.sheet.follow_works(self.kind, "rates", self.option_name(moves[0]), paths, share)

    def repairs(self) -> Array:
        """The stays in the state of repair, each of the mean length."""
        moves = [move for move in model_of(self.kind).moves(self.kind.parameters) if self.is_repair(move)]
        count = hours = 0.0
        if moves and not self.inspections:
            count, hours = self.bare_evidence(moves)
        elif moves and self.fits:
            count, hours = self.fits[0].evidence.get(moves[0].rate, (0.0, 0.0))
        return np.full(int(count), hours / count) if count >= 1 and hours else np.zeros(0)

    def _code(self, state: str) -> int:
        return self.stays.names.index(state) if state in self.stays.names else -2

    @cached_property
    def _pieces(self) -> tuple[Spells, Indices]:
        stays, size = self.stays, len(self.place)
        return Spells(self.place, stays.start, stays.end, np.ones(size), asset=np.arange(size)).by_phase(self.phases)


def fill_states(sheet: Worksheet) -> list[StateLog]:
    logs = []
    for kind in sheet.kinds("equipment"):
        model = model_of(kind)
        if not model.logged_states(kind.parameters):
            continue
        rows = sheet.rows_of(kind, "states", model.state_keys)
        if isinstance(rows, str) or (window := sheet.tables["states"].window) is None:
            for group in groups_of(sheet.placed[kind]):
                for inner in moves_by_rate(group[0]):
                    sheet.refuse(sheet.requests(kind, inner, group).get(ESTIMATE, ()), inner, str(rows))
            continue
        logs.append(log := StateLog(sheet, kind, rows, window))
        if not log.inspections:
            sheet.estimates["states"][kind.name], notices = estimate_states(rows, window.end, sheet.level, _label(kind))
            sheet.notices += notices
        fill = _fill_from_visits if log.inspections else _fill_from_changes
        messages = [message for group in groups_of(log.placements) for message in fill(log, group)]
        sheet.notices += [
            Notice("model", _label(kind) + message, True) for message in list(dict.fromkeys(messages))[:4]
        ]
    return logs


def groups_of(placements: Sequence[Placement]) -> list[list[Placement]]:
    """Those that have the kind's graph, then each that has its own."""
    usual = [placement for placement in placements if "transitions" not in placement.overrides]
    return [usual] * bool(usual) + [[placement] for placement in placements if "transitions" in placement.overrides]


def moves_by_rate(placement: Placement) -> dict[KeyPath, list[Move]]:
    found: dict[KeyPath, list[Move]] = {}
    for move in model_of(placement.kind).moves(placement.parameters):
        found.setdefault(move.rate, []).append(move)
    return found


def _label(kind: Kind) -> str:
    return f"states of {kind.name}: "


def _fill_from_changes(log: StateLog, placements: list[Placement]) -> Iterator[str]:
    """Fill in placements that have the same graph, and yield what is amiss. A rate of several moves pools them."""
    sheet, by_rate = log.sheet, moves_by_rate(placements[0])
    by_ends: dict[tuple[str, str], set[KeyPath]] = {}
    for move in (move for moves in by_rate.values() for move in moves):
        by_ends.setdefault((move.source, move.target), set()).add(move.rate)
    unseen = []
    for inner, moves in by_rate.items():
        for request, asking in sheet.requests(log.kind, inner, placements).items():
            ends, (count, hours) = dict.fromkeys((m.source, m.target) for m in moves), log.bare_evidence(moves)
            if twice := [f"{a} to {b}" for a, b in ends if len(by_ends[a, b]) > 1]:
                sheet.refuse(asking, inner, f"another rate also leads from {twice[0]}; make the two one transition")
            elif not hours:
                sheet.refuse(asking, inner, f"no unit was ever in {listed(dict(ends.keys()))}; add such rows to states")
            elif paths := [path for path in origins(asking, inner) if path not in sheet.values]:
                posterior = posteriors.rate(count, hours, prior := prior_of(request), sheet.level)
                sheet.answer(paths, posterior, evidence(count, "moves", hours))
                log.follow_works(moves, paths)
                if not count and (not prior or posterior.estimate < 0.75 * prior.prior):
                    unseen.append(dotted(inner))
    if unseen:
        yield f"no moves for {listed(unseen)}, which lowers the rate; check the log"
    seen = sheet.estimates["states"][log.kind.name]["transitions"]
    if strange := [t for t in seen if (t["source"], t["target"]) not in by_ends]:
        names = listed(f"{t['source']} → {t['target']} ({t['moves']})" for t in strange)
        yield f"the model lacks these moves of the log, and leaves them out: {names}"


def _fill_from_visits(log: StateLog, placements: list[Placement]) -> Iterator[str]:
    """The open rates are fitted together, with the others held at the study's figures, and are drawn together."""
    sheet, by_rate = log.sheet, moves_by_rate(placements[0])
    requests = {inner: sheet.requests(log.kind, inner, placements) for inner in by_rate}
    known, factors = {}, {}
    for inner, moves in by_rate.items():
        repair = log.is_repair(moves[0])
        given = {p: written(p.parameters, _REPAIR if repair else inner) for p in placements}
        of_phases = log.factors(moves[0])
        if not requests[inner] and all(isinstance(x, int | float) for x in given.values()):
            figures = np.array([given.get(p, given[placements[0]]) for p in log.placements], float)
            rates = 1 / figures if repair else figures
            known[inner] = float(rates[log.placements.index(placements[0])] or rates.max())
            if known[inner]:  # each site's pairs are fitted at its own figure
                of_phases = of_phases * log.of_phases(rates[log.site_phases.place] / known[inner])
        if (of_phases != 1).any():
            first, last = (of_phases[log.phases.at(log.place, hours)] for hours in (log.stays.start, log.stays.end))
            factors[inner] = np.empty(len(first))
            # A pair across the works is left out.
            factors[inner][log.stays.rows] = np.where(first == last, first, np.nan)
    graph = {inner: [(move.source, move.target, move.times) for move in moves] for inner, moves in by_rate.items()}
    fit = estimate_inspections(log.rows, graph, known, sheet.level, _label(log.kind), factors)
    log.fits.append(fit)
    sheet.estimates["states"].setdefault(log.kind.name, fit.detail)
    sheet.notices += fit.notices
    chances, columns, places, unseen = fit.chances(_LIKELY_ROWS), [], [], []
    for inner, request, asking in ((inner, *one) for inner, some in requests.items() for one in some.items()):
        if inner not in fit.evidence:
            sheet.refuse(asking, inner, "the inspections cannot tell it from other rates; add visits closer together")
        elif paths := [path for path in origins(asking, inner) if path not in sheet.values]:
            count, hours = fit.evidence[inner]
            posterior = posteriors.rate(count, hours, prior_of(request), sheet.level)
            for path in paths:
                sheet.write(path, Finding.of(posterior, evidence(count, "moves", hours)))
            log.follow_works(by_rate[inner], paths)
            law = posterior.law
            assert isinstance(law, Gamma | UpdatedLognormal)
            columns.append(
                special.gammaincinv(count + 0.5, chances[inner]) / hours
                if isinstance(law, Gamma)
                else law.quantiles(chances[inner])
            )
            places.append(paths)
            unseen += [dotted(inner)] * (not count and request == ESTIMATE)
    if places:
        sheet.keep(f"rates of {log.kind.name}", Likely(rows=np.column_stack(columns).tolist()), places)
    if unseen:
        yield f"the inspections show no moves for {listed(unseen)}, which lowers the rate; check the log"
