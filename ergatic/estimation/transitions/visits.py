"""Successive visits to units, and their likelihood: exp(QΔt)[from, to] for each pair, under a generator Q."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np
import pandas as pd
from scipy import linalg

from ergatic.estimation.equipment.exposure import Indices, Mask
from ergatic.estimation.transitions.states import Stays
from ergatic.models.spec import Array

_MOST_GAPS: Final = 2000
"""With more distinct gaps, those within 0.2% of each other are taken at their mean."""


@dataclass(frozen=True)
class Visits:
    """Pairs of visits fall into regimes, each with its own Q: one for each set of options that was in force."""

    states: list[str]
    units: int
    regimes: Indices
    gaps: Array
    """The hours between two visits. No gap stands twice in one regime."""
    counts: Array
    """The pairs of visits, by gap, by the state found at the first, and by that at the second."""
    clashes: int
    """Pairs at one moment that differ, and are left out."""
    gap_of_row: Indices
    """For each row of the log, the position in `gaps` of the pair that it starts, or −1."""

    @classmethod
    def of(cls, log: pd.DataFrame, states: list[str], regimes: Indices) -> "Visits":
        """`states` holds all that the log names. Each row has the regime of the pair it starts, or −1 to drop that."""
        stays, size = Stays.of(log, log["time"].min(), log["time"].min()), len(states)
        state = np.array([states.index(name) for name in stays.names], np.intp)
        lengths, regimes = stays.end - stays.start, regimes[stays.rows]
        paired = (stays.following >= 0) & (lengths > 0) & (regimes >= 0)
        keys = lengths[paired].round(6)
        keys = keys if len(np.unique(keys)) <= _MOST_GAPS else (np.log(lengths[paired]) * 500).round()
        distinct, gap = np.unique(regimes[paired] + 1j * keys, return_inverse=True)
        gaps = (np.bincount(gap, lengths[paired]) / np.bincount(gap)).astype(float)
        cells = (gap * size + state[stays.state[paired]]) * size + state[stays.following[paired]]
        counts = np.bincount(cells, minlength=len(gaps) * size**2).reshape(-1, size, size).astype(float)
        clashes = int((stays.moved & (lengths == 0)).sum())
        gap_of_row = np.full(len(log), -1)
        gap_of_row[stays.rows[paired]] = gap
        return cls(states, stays.units, distinct.real.astype(np.intp), gaps, counts, clashes, gap_of_row)

    def chances(self, generators: Array) -> Array:
        """exp(QΔt) for each gap, from a Q for each regime."""
        return _exponentials(generators[self.regimes], self.gaps)

    def likelihood(self, generators: Array) -> tuple[float, Array]:
        """The log-likelihood, and its slope by each entry of each Q.

        Given the visits, the slope's diagonal is the expected hours in each state, and the rest, times Q, the
        expected moves.
        """
        height, slopes = 0.0, np.zeros(generators.shape)
        for regime, pairs in self._by_regime.items():
            part, slopes[regime] = pairs.likelihood(generators[regime])
            height += part
        return height, slopes

    @cached_property
    def _by_regime(self) -> dict[int, "_Pairs"]:
        regimes = np.unique(self.regimes[self.counts.any(axis=(1, 2))]).tolist()
        return {r: _Pairs(self.gaps[self.regimes == r], self.counts[self.regimes == r]) for r in regimes}


def _exponentials(generators: Array, gaps: Array) -> Array:
    found: Array = np.maximum(linalg.expm(generators * gaps[:, None, None]), 0.0)
    return found


@dataclass(frozen=True)
class _Pairs:
    gaps: Array
    counts: Array

    def likelihood(self, generator: Array) -> tuple[float, Array]:
        seen: Mask = self.counts > 0
        values, vectors = np.linalg.eig(generator)
        if (condition := np.linalg.cond(vectors)) < 1e4:
            inverse, decays = np.linalg.inv(vectors), np.exp(self.gaps[:, None] * values)
            chances = ((vectors * decays[:, None, :]) @ inverse).real
            if chances[seen].min() > 1e-8 * condition:
                pull = np.divide(self.counts, chances, out=np.zeros(chances.shape), where=seen)
                slope = (
                    inverse.T @ (vectors.T @ pull @ inverse.T * self._divided(values, decays)).sum(axis=0) @ vectors.T
                )
                return float(self.counts[seen] @ np.log(chances[seen])), slope.real
        # Rates that are equal, or chances that are tiny, are beyond the eigenvectors.
        chances, size = np.maximum(_exponentials(generator, self.gaps), 1e-200), len(generator)
        pull = self.counts / chances
        largest = pull.max(axis=(1, 2), keepdims=True, initial=1.0)
        blocks = np.zeros((len(self.gaps), 2 * size, 2 * size))
        blocks[:, :size, :size] = blocks[:, size:, size:] = generator.T * self.gaps[:, None, None]
        blocks[:, :size, size:] = pull / largest
        slope = (linalg.expm(blocks)[:, :size, size:] * largest * self.gaps[:, None, None]).sum(axis=0)
        return float(self.counts[seen] @ np.log(chances[seen])), slope

    def _divided(self, values: Array, decays: Array) -> Array:
        """(e^at − e^bt)/(a − b) for each gap t and pair of eigenvalues, which tends to t·e^at as they meet."""
        gaps, apart = self.gaps[:, None, None], values[:, None] - values
        first, second = decays[:, :, None], decays[:, None, :]
        close = np.abs(apart) * gaps < 1e-5
        found: Array = np.where(close, gaps * (first + second) / 2, (first - second) / np.where(close, 1.0, apart))
        return found
