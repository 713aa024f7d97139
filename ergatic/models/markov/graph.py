"""The moves of a continuous-time Markov chain, or of a whole batch of chains over the same states."""

import math
from collections.abc import Callable, Iterator
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ergatic.models.spec import Array, Value

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

_BLOCK_CELLS: Final = 1 << 17
"""Numbers in one block of chains: few enough to stay in the processor's cache."""
_LEAST_BLOCK: Final = 64
_MOST_BLOCK_CELLS: Final = 1 << 21


class Graph:
    """States 0 to `size` − 1, of which 0 is the start, and the rates between them. A rate may be an array."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.fixed: Array = np.zeros((size, size))
        """The rates that the whole batch shares."""
        self.varying: dict[tuple[int, int], Array] = {}

    def add(self, source: int, target: int, rate: Value) -> None:
        """Add a move. Two between the same states add up, and one that goes nowhere is no move."""
        if source == target:
            return
        if np.ndim(rate) == 0:
            self.fixed[source, target] += rate
        else:
            before = self.varying.get((source, target))
            self.varying[source, target] = np.asarray(rate, dtype=float) if before is None else before + rate

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        return np.broadcast_shapes(*{rate.shape for rate in self.varying.values()})

    def linked(self) -> Mask:
        """Which moves any member of the batch has."""
        linked = self.fixed > 0
        for move, rate in self.varying.items():
            linked[move] |= rate.any()
        return linked

    def leaving(self, source: int, into: Mask) -> Array:
        """The rate from one state into any of these."""
        varying = (rate for (start, target), rate in self.varying.items() if start == source and into[target])
        return np.asarray(sum(varying, self.fixed[source, into].sum()))

    def rates(self, sources: Indices, targets: Indices) -> Array:
        """The rates from some states to others, as [*batch, source, target]."""
        rates = np.broadcast_to(self.fixed[np.ix_(sources, targets)], (*self.shape, len(sources), len(targets))).copy()
        for (source, target), rate in self.varying.items():
            rates[..., np.outer(sources == source, targets == target)] += rate[..., None]
        return rates

    def flow(self, probabilities: Array, into: Mask) -> Array:
        """How often the states of `into` are entered from the others, given a row of probabilities for each state."""
        entering = np.where(into, 0.0, self.fixed[:, into].sum(axis=1))
        total = np.zeros(probabilities.shape[1:])
        for source in np.flatnonzero(entering):
            total += probabilities[source] * entering[source]
        for (start, target), rate in self.varying.items():
            if into[target] and not into[start]:
                total += probabilities[start] * rate
        return total

    def solve(self, rows: int, method: Callable[[Array, Mask], Array]) -> Array:
        """Apply a method to the whole batch, a block at a time, for an array of shape (rows, *batch).

        The method gets rates[source, target, member], which it may overwrite, and which moves exist. That is the same
        for all members of a block: chains that a zero rate gives another graph are solved apart.
        """
        shape = self.shape
        count = math.prod(shape)
        varying = {move: np.broadcast_to(rate, shape).reshape(-1) for move, rate in self.varying.items()}
        result = np.empty((rows, count))
        for members, length in self._blocks(varying, count):
            rates = np.empty((self.size, self.size, length))
            rates[...] = self.fixed[:, :, None]
            for move, rate in varying.items():
                rates[move] += rate[members]
            result[:, members] = method(rates, rates[:, :, 0] > 0)
        return result.reshape(rows, *shape)

    def _blocks(self, varying: dict[tuple[int, int], Array], count: int) -> Iterator[tuple[slice | Indices, int]]:
        step = max(_BLOCK_CELLS // self.size**2, _LEAST_BLOCK)
        if step * self.size**2 > _MOST_BLOCK_CELLS:
            step = 1
        mixed = [rate > 0 for rate in varying.values() if count and rate.min() == 0 and rate.max() > 0]
        if not mixed:
            for first in range(0, count, step):
                yield slice(first, first + step), min(step, count - first)
            return
        patterns = np.packbits(mixed, axis=0)
        order = np.lexsort(patterns)
        changes = np.flatnonzero(np.diff(patterns[:, order], axis=1).any(axis=0)) + 1
        for alike in np.split(order, changes):
            for first in range(0, len(alike), step):
                yield alike[first : first + step], min(step, len(alike) - first)


def reached(linked: Mask, start: int = 0) -> Indices:
    """The states that can be reached from `start`, itself first and the nearer before the farther."""
    layers = [np.array([start])]
    unseen = np.arange(len(linked)) != start
    while len(layer := np.flatnonzero(linked[layers[-1]].any(axis=0) & unseen)):
        unseen[layer] = False
        layers.append(layer)
    return np.concatenate(layers)


def closed_classes(linked: Mask) -> list[Indices]:
    """The sets of states that the chain can get into from the start, and then wanders in for ever."""
    reach = linked | np.eye(len(linked), dtype=bool)
    for via in range(len(reach)):
        reach[reach[:, via]] |= reach[via]
    closed = reach[0] & ~(reach & ~reach.T).any(axis=1)
    return [np.flatnonzero(reach[first]) for first in np.unique(reach[closed].argmax(axis=1))]
