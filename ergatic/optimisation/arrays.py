"""Ragged arrays and dominance, for all sites at once. An `owner` array says whose each row is, and is sorted."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ergatic.models.spec import Array

Index: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

_FEW_PAIRS = 200_000


def spread(counts: Index) -> tuple[Index, Index]:
    """For `counts[i]` rows of each i: whose each row is, and its place among that owner's."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def runs(*keys: NDArray[Any]) -> tuple[Index, Index]:
    """Where each run of equal keys starts, and the run that each row is in."""
    fresh = np.zeros(len(keys[0]), bool)
    fresh[:1] = True
    for key in keys:
        fresh[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(fresh), np.cumsum(fresh) - 1


def first_least(owner: Index, values: Array) -> Index:
    """For each owner that has rows, the first of them with the least value."""
    starts, run = runs(owner)
    least = np.flatnonzero(values == np.minimum.reduceat(values, starts)[run])
    return least[runs(owner[least])[0]]


def least_few(owner: Index, values: Array, most: int | Index) -> Mask:
    """Whether each row is among its owner's `most` least."""
    order = np.lexsort((values, owner))
    starts, run = runs(owner)
    rank = np.empty(len(order), np.intp)
    rank[order] = np.arange(len(order)) - starts[run]
    return np.asarray(rank < most)


def least_along_last(values: Array) -> Array:
    """`values.min(axis=-1)`, several times as fast where that axis is short."""
    if not 0 < values.shape[-1] <= 16:
        return np.asarray(values.min(axis=-1, initial=np.inf))
    least = values[..., 0].copy()
    for k in range(1, values.shape[-1]):
        np.minimum(least, values[..., k], out=least)
    return least


def product(left: Array, right: Array) -> Array:
    """`left @ right`, in pieces too small for BLAS to start threads, which would only spin."""
    found, step = np.empty((len(left), right.shape[1])), max(250_000 // right.size, 1)
    for start in range(0, len(left), step):
        np.matmul(left[start : start + step], right, out=found[start : start + step])
    return found


def stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One under another. Those with a shorter second axis are padded with zeros."""
    if len(arrays) == 1:
        return arrays[0]
    if len({array.shape[1:] for array in arrays}) == 1:
        return np.concatenate(arrays)
    width = max(array.shape[1] for array in arrays)
    return np.concatenate([np.pad(array, [(0, 0), (0, width - array.shape[1]), (0, 0)]) for array in arrays])


def sums_after(values: Array, axis: int) -> Array:
    """Along an axis: the sum of all that come later."""
    values = np.moveaxis(values, axis, 0)
    later = np.zeros_like(values)
    later[:-1] = np.cumsum(values[:0:-1], axis=0)[::-1]
    return np.moveaxis(later, 0, axis)


def distinct(values: Array) -> tuple[Array, Index]:
    """Each row's distinct values, padded with zeros, and where each of its values stands among them."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    rank = np.cumsum(np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 0, axis=1, dtype=np.intp)
    found, which = np.zeros((len(values), rank.max() + 1)), np.empty_like(rank)
    np.put_along_axis(found, rank, ordered, axis=1)
    np.put_along_axis(which, order, rank, axis=1)
    return found, which


def batches(sizes: NDArray[Any], most: float) -> Iterator[slice]:
    """Consecutive items whose sizes add up to about `most`; always at least one."""
    starts, _ = runs((np.cumsum(sizes, dtype=float) - sizes) // most)
    for start, stop in zip(starts, [*starts[1:], len(sizes)], strict=False):
        yield slice(int(start), int(stop))


def front(x: Array, y: Array, *groups: NDArray[Any]) -> Index:
    """The rows that no other of their group matches or beats in both x and y, in order of group and x."""
    order = np.lexsort((y, x, *reversed(groups)))
    rank = np.empty(len(order), np.int64)
    rank[np.argsort(y[order], kind="stable")] = np.arange(len(order))
    rank -= runs(*(group[order] for group in groups))[1] * len(order)
    return np.compress(rank == np.minimum.accumulate(rank), order)


def undominated(owner: Index, capital: Array, cost: Array, risks: Array) -> Index:
    """Drop rows that another of the same owner matches or beats in capital, cost and every column of `risks`.

    Among many rows, each is compared only with a few likely rivals, so a dominated one may stay. None is lost wrongly.
    """
    risk = risks.sum(axis=1)
    keep = np.lexsort((risk, cost, capital, owner))
    for lean in (1.0, 0.0, 0.5, 0.8, 0.2, None, None):
        if len(keep) ** 2 * (3 + risks.shape[1]) <= _FEW_PAIRS:
            figures = np.vstack([cost[keep], risks[keep].T]).copy()
            beats = np.triu(owner[keep, None] == owner[keep], 1) & (figures[:, :, None] <= figures[:, None]).all(axis=0)
            return np.asarray(keep[~beats.any(axis=0)])
        starts, run = runs(owner[keep])
        place = np.arange(len(keep))
        if lean is None:
            rival = np.maximum(place - 1, starts[run])
        else:
            score = lean * _unit_scale(risk[keep], starts, run) + (1 - lean) * _unit_scale(cost[keep], starts, run)
            score -= 2 * run
            record = score < np.minimum.accumulate(np.concatenate([[np.inf], score[:-1]]))
            rival = np.maximum.accumulate(np.where(record, place, 0))
        other = keep[rival]
        beaten = np.flatnonzero((rival != place) & (cost[other] <= cost[keep]) & (risk[other] <= risk[keep]))
        keep = np.delete(keep, beaten[(risks[other[beaten]] <= risks[keep[beaten]]).all(axis=1)])
    return keep


def _unit_scale(values: Array, starts: Index, run: Index) -> Array:
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return np.asarray((values - low[run]) / np.where(high > low, high - low, 1.0)[run])
