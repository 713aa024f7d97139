"""Steady states by the elimination of Grassmann, Taksar and Heyman, which never subtracts.

States are taken out from the last to the second, and the moves through each are added to those that remain. Then each
state's weight follows from the weights of the states before it. Rates are given as rates[source, target, member].
"""

from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ergatic.models.markov.graph import Indices, Mask, reached
from ergatic.models.spec import Array

_SAFE_RANGE: Final = 1e120
"""Weights within this factor of the first state's lost nothing to overflow or underflow."""
_SMALL_CHAIN: Final = 32
_POWER_OF_ZERO: Final = np.int32(-(1 << 28))


def balance(rates: Array, linked: Mask, first: int = 0) -> Array:
    """The steady state of chains whose states all reach each other, as shares among the states from `first` on."""
    # With states in order of their distance to the start, each has a move to an earlier one: no pivot can vanish.
    order = reached(linked.T)
    wanted = np.argsort(order)[first:]
    with np.errstate(over="ignore", invalid="ignore"):
        weights = _weights(rates[np.ix_(order, order)])
    if weights.min() > 1 / _SAFE_RANGE and weights.max() < _SAFE_RANGE:
        weights = weights[wanted]
    else:
        weights = _far_apart_weights(rates[np.ix_(order, order)], wanted)
    weights /= weights.sum(axis=0)
    return weights


def _weights(rates: Array) -> Array:
    """Each state's long-run probability over the first's. The rates are used up.

    With the states after k gone, rates[:k, k] are the rates into k, and rates[k, :k] the chances of where it goes next.
    A row and a column are brought up to date only when their turn comes, which reads the matrix where the textbook
    order would write it.
    """
    size = len(rates)
    leaving = np.ones(rates.shape[1:])
    for k in range(size - 1, 0, -1):
        if k < size - 1:
            via = _later(rates[k], k)
            rates[k, :k] += np.einsum("vb,vjb->jb", rates[k, via], rates[via, :k])
            via = _later(rates[:, k], k)
            rates[:k, k] += np.einsum("ivb,vb->ib", rates[:k, via], rates[via, k])
        rates[k, :k].sum(axis=0, out=leaving[k])
        rates[k, :k] /= leaving[k]
    weights = np.ones(leaving.shape)
    for k in range(1, size):
        weights[k] = np.einsum("ib,ib->b", weights[:k], rates[:k, k]) / leaving[k]
    return weights


def _later(line: Array, k: int) -> slice:
    """The states after k, less those at the end that this row or column of a large chain has no move with."""
    if len(line) <= _SMALL_CHAIN:
        return slice(k + 1, None)
    used = np.flatnonzero(line[k + 1 :].any(axis=1))
    return slice(k + 1, k + 2 + used.max(initial=0))


class _Wide(NamedTuple):
    """Numbers as digits · 2^powers, which neither overflow nor underflow."""

    digits: Array
    powers: NDArray[np.int32]

    @classmethod
    def of(cls, values: Array, powers: Any = 0) -> "_Wide":
        digits, more = np.frexp(values)
        return cls(digits, np.where(digits > 0, more + powers, _POWER_OF_ZERO))

    def total(self) -> "_Wide":
        top = self.powers.max(axis=0)
        return _Wide.of(np.ldexp(self.digits, self.powers - top).sum(axis=0), top)


def _far_apart_weights(rates: Array, wanted: Indices) -> Array:
    """The same elimination, for long chains whose probabilities span more than a float can. The largest is about 1."""
    digits, powers = _Wide.of(rates)
    for k in range(len(rates) - 1, 0, -1):
        leaving = _Wide(digits[k, :k], powers[k, :k]).total()
        digits[:k, k], powers[:k, k] = _Wide.of(digits[:k, k] / leaving.digits, powers[:k, k] - leaving.powers)
        sources, targets = np.flatnonzero(digits[:k, k, 0])[:, None], np.flatnonzero(digits[k, :k, 0])
        through = digits[sources, k] * digits[k, targets], powers[sources, k] + powers[k, targets]
        direct = digits[sources, targets], powers[sources, targets]
        both = _Wide(np.stack([through[0], direct[0]]), np.stack([through[1], direct[1]]))
        digits[sources, targets], powers[sources, targets] = both.total()
    weights = _Wide.of(np.ones(rates.shape[1:]))
    for k in range(1, len(rates)):
        inflow = _Wide(weights.digits[:k] * digits[:k, k], weights.powers[:k] + powers[:k, k])
        weights.digits[k], weights.powers[k] = inflow.total()
    return np.asarray(np.ldexp(weights.digits[wanted], weights.powers[wanted] - weights.powers[wanted].max(axis=0)))
