"""How long a chain stays stopped, where it has several stopped states.

A stopped state with no move to or from another has an exponential stay of its own. States that lead to one another
have a phase-type stay. With T their rates, N = (−T)⁻¹ and f the flows into them, at a limit a:

    h = f·exp(Ta)       stoppages that outlast a, by the state that they are then in
    h·N·1               time stopped after a, of f·N·1 in all

Those are exact. The crew's chance of failing needs exponential stays, so what remains after a, S(t) = h·exp(Tt)·1, is
covered from above by a sum of exponentials, one for each state. That errs on the safe side for any crew.
"""

from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph, Indices, Mask
from ergatic.models.repairs import Overrun, Stay, Stoppage
from ergatic.models.spec import Array, Value

_STEPS_A_DOUBLING: Final = 8
_LONGEST: Final = 64.0
"""The cover is checked up to this many times its longest mean. Less than 1e-27 of it lies beyond."""
_TINY: Final = 1e-250
_MARGIN: Final = 1.01
"""On the cover, for what lies between the times at which it is checked."""


def stays_in(graph: Graph, probabilities: Array, stopped: Mask) -> tuple[Stay, ...]:
    """The laws of the stays in the stopped states; none where one exponential of the mean is exact."""
    states = np.flatnonzero(stopped)
    if len(states) < 2:
        return ()
    moves = graph.linked()[np.ix_(states, states)]
    joined = moves.any(axis=0) | moves.any(axis=1)
    stays: list[Stay] = []
    for state in states[~joined]:
        leaving = graph.leaving(state, np.ones(graph.size, bool))
        stays.append(
            Stoppage(probabilities[state] * leaving, np.asarray((leaving > 0) / np.where(leaving, leaving, 1)))
        )
    if joined.any():
        stays.append(_Phases.of(graph, probabilities, states[joined]))
    return tuple(stays)


@dataclass(frozen=True)
class _Phases:
    """Stopped states that lead to one another. Arrays have the shape of the batch, and then axes of states."""

    flows: Array
    moves: Array
    exits: Array

    @classmethod
    def of(cls, graph: Graph, probabilities: Array, states: Indices) -> "_Phases":
        outside = ~np.isin(np.arange(graph.size), states)
        rates = graph.rates(np.arange(graph.size), states)
        flows = np.einsum("i...,...ij->...j", probabilities[outside], rates[..., outside, :])
        exits = np.stack([np.broadcast_to(graph.leaving(state, outside), graph.shape) for state in states], axis=-1)
        # A state that is never reached may have no way out. Value will do for it, and keeps N finite.
        exits = np.where((exits > 0) | (np.moveaxis(probabilities[states], 0, -1) > 0), exits, 1.0)
        return cls(flows, rates[..., states, :], exits)

    def scaled(self, share: float, times: float) -> "_Phases":
        return replace(self, flows=self.flows * share, moves=self.moves / times, exits=self.exits / times)

    def overrun(self, limit: Value) -> Overrun:
        never = np.isinf(limit)
        late = _moved(self.flows, self._after(np.where(never, 0.0, limit))) * np.expand_dims(~never, -1)
        visits = self._mean_times()
        whole, beyond = (_moved(start, visits).sum(axis=-1) for start in (self.flows, late))
        return Overrun(np.maximum(whole - beyond, 0.0), beyond, late.sum(axis=-1), self._cover(late, visits))

    def _after(self, hours: Value) -> Array:
        """exp(T·hours)."""
        size = self.exits.shape[-1]
        shape = np.broadcast_shapes(np.shape(hours), self.exits.shape[:-1])
        rates = np.zeros((*shape, size + 1, size + 1))
        rates[..., :size, :size], rates[..., :size, size] = self.moves, self.exits
        rates *= np.expand_dims(hours, (-1, -2))
        return solver.transition_matrices(rates.reshape(-1, size + 1, size + 1)).reshape(rates.shape)[..., :size, :size]

    def _mean_times(self) -> Array:
        """N, the mean time in each state from each, by an elimination that never subtracts.

        Row k says exits_k·x_k + Σ moves_kj·(x_k − x_j) = times_k. Each state in turn is put into the other rows. One
        with no way out belongs to a chain that never comes back, which is refused for that, so its times may be 0.
        """
        size = self.exits.shape[-1]
        moves, exits = self.moves.copy(), self.exits.copy()
        times = np.broadcast_to(np.eye(size), moves.shape).copy()
        for k in range(size):
            moves[..., k, k] = 0.0
            leaving = exits[..., k] + moves[..., k, :].sum(axis=-1)
            leaving = np.where(leaving > 0, leaving, np.inf)[..., None]
            into = moves[..., :, k].copy()
            moves[..., :, k] = 0.0
            for table in (moves, times, exits[..., None]):
                table[..., k, :] /= leaving
                table += into[..., None] * table[..., k, None, :]
        return times

    def _cover(self, late: Array, visits: Array) -> list[Stoppage]:
        """Exponentials whose sum is nowhere below S(t): of some guesses, each scaled until it just is, the least."""
        rates, hours = self._guesses(late, visits)
        longest = _LONGEST * hours[0].max(axis=-1)
        length = hours.min(axis=(0, -1)) / (4 * _STEPS_A_DOUBLING)
        step, time, left = self._after(length), np.zeros_like(length), late
        scale, steps = np.zeros(rates.shape[:-1]), 2 * _STEPS_A_DOUBLING
        while np.any(time < longest):
            for _ in range(steps):
                cover = (rates * np.exp(-time[..., None] / hours)).sum(axis=-1)
                scale = np.maximum(scale, (time < longest) * left.sum(axis=-1) / np.maximum(cover, _TINY))
                time, left = time + length, _moved(left, step)
            step, length, steps = step @ step, 2 * length, _STEPS_A_DOUBLING
        rates = _MARGIN * scale[..., None] * rates
        best = (rates * hours).sum(axis=-1, keepdims=True).argmin(axis=0)
        rates, hours = np.choose(best, rates), np.choose(best, hours)
        return [Stoppage(rates[..., k], hours[..., k]) for k in range(late.shape[-1])]

    def _guesses(self, late: Array, visits: Array) -> tuple[Array, Array]:
        """The rates and the means of some sums of exponentials, one for each state, that are shaped much like S.

        A rate is that of the stoppages now in the state, or of all that will pass through it. A mean is that of the
        whole stay from the state, or of the time in it and in all quicker ones that share a path with it.
        """
        own = np.einsum("...kk->...k", visits)
        own, whole = (np.where(own > 0, hours, 1.0) for hours in (own, visits.sum(axis=-1)))
        shares_path = (visits > 0) | (np.swapaxes(visits, -1, -2) > 0) | np.eye(own.shape[-1], dtype=bool)
        with_quicker = ((shares_path & (own[..., None, :] <= own[..., :, None])) * own[..., None, :]).sum(axis=-1)
        passing = _moved(late, visits) / own
        rates = np.broadcast_arrays(late, passing, late, passing)
        return np.stack(rates), np.stack(
            [np.broadcast_to(x, rates[0].shape) for x in (whole, whole, with_quicker, with_quicker)]
        )


def _moved(row: Array, matrix: Array) -> Array:
    return np.asarray(np.einsum("...i,...ij->...j", row, matrix))
