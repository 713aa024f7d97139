"""The one chain solver: long-run probabilities, mean times, and probabilities at a given time.

No step subtracts one probability from another, so each result keeps its relative precision however small it is.
Results have a row for each state, where there is one, and then the shape of the batch.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.markov.elimination import balance
from ergatic.models.markov.graph import Graph, Indices, Mask, closed_classes, reached
from ergatic.models.spec import Array, Value

MOST_STATES: Final = 2000

_SMALL_CHAIN: Final = 32
_JUMPS_A_STEP: Final = 1 / 16
"""At this mean, a step's series can stop at the eighth power: the rest is like a change of 1e-14 in the time."""
_TINY: Final = 1e-300
_STEPS_A_DOUBLING: Final = 32


class LongRun(NamedTuple):
    probabilities: Array
    returns: Mask
    """Whether the start is reached again from every state that the chain can get to."""


def long_run(graph: Graph) -> LongRun:
    """The share of time in each state, from the start. Absorbing and unreachable states are allowed."""
    result = graph.solve(graph.size + 1, _long_run)
    return LongRun(result[:-1], result[-1] > 0)


def hours_until(graph: Graph, ends: Mask) -> Array:
    """The mean time from the start to the first of these states; NaN where that may never come."""

    def method(rates: Array, linked: Mask) -> Array:
        if ends[0]:
            return np.zeros(1)
        inner = np.sort(reached(linked & ~ends))
        cycle, moves = _restarting(rates, inner, [np.flatnonzero(ends)])
        if len(reached(moves.T, len(inner))) <= len(inner):
            return np.full(1, np.nan)
        shares = balance(cycle, moves)
        with np.errstate(divide="ignore", over="ignore"):
            hours: Array = shares[:-1].sum(axis=0) / shares[-1]
        return hours

    result: Array = graph.solve(1, method)[0]
    return result


def at_time(graph: Graph, hours: Value) -> Array:
    """The probability of each state after so many hours, by uniformisation with squaring."""
    scaled = Graph(graph.size)
    if np.ndim(hours) == 0:
        scaled.fixed = graph.fixed * hours
    else:
        for source, target in np.argwhere(graph.fixed):
            scaled.add(source, target, graph.fixed[source, target] * hours)
        scaled.varying.setdefault((0, 0), np.zeros(np.shape(hours)))  # a chain with no moves keeps the batch's shape
    for (source, target), rate in graph.varying.items():
        scaled.add(source, target, rate * hours)
    return scaled.solve(graph.size, _after_unit_time)


def through_time(graph: Graph, hours: float, doublings: int) -> tuple[Array, Array]:
    """For a single chain, times up to `hours` and the probability of each state at each.

    The steps are even at first, and then double in length `doublings` times, so that every time scale shows.
    """
    length = hours / (2 * _STEPS_A_DOUBLING << doublings)
    step, _ = _transition_matrix(graph.fixed[None] * length, 0)
    times, rows = [0.0], [np.eye(1, graph.size)[0]]
    for doubling in range(doublings + 1):
        step = _rescaled(step @ step) if doubling else step
        for count in range(_STEPS_A_DOUBLING if doubling else 0, 2 * _STEPS_A_DOUBLING):
            times.append((count + 1) * length * 2**doubling)
            rows.append(rows[-1] @ step[0])
    return np.array(times), np.array(rows).T


def transition_matrices(rates: Array) -> Array:
    """For rates[member, source, target], which are used up: the chance of each target after one unit of time."""
    return _transition_matrix(rates, 0)[0]


def _long_run(rates: Array, linked: Mask) -> Array:
    size = len(linked)
    result = np.zeros((size + 1, rates.shape[2]))
    seen, returning = reached(linked), reached(linked.T)
    if len(returning) == size == len(seen):
        result[:size], result[size] = balance(rates, linked), 1.0
        return result
    returns = set(seen.tolist()) <= set(returning.tolist())
    classes = [np.sort(seen)] if returns else closed_classes(linked)
    chances = np.ones((1, 1))
    if len(classes) > 1:
        passing = np.setdiff1d(seen, np.concatenate(classes))
        chances = balance(*_restarting(rates, passing, classes), first=len(passing))
    for states, chance in zip(classes, chances, strict=True):
        within = np.ix_(states, states)
        result[states] = chance * balance(rates[within], linked[within])
    result[size] = returns
    return result


def _restarting(rates: Array, inner: Indices, ends: list[Indices]) -> tuple[Array, Mask]:
    """The chain over `inner`, and after them a state for each set of `ends` that leads back to the start in an hour.

    Its long-run shares are in proportion to the mean time in each inner state, and to the chance of each end.
    """
    count = len(inner)
    cycle = np.zeros((count + len(ends), count + len(ends), rates.shape[2]))
    cycle[:count, :count] = rates[np.ix_(inner, inner)]
    for i, states in enumerate(ends, count):
        cycle[:count, i] = rates[np.ix_(inner, states)].sum(axis=1)
    cycle[count:, 0] = 1.0
    return cycle, cycle[:, :, 0] > 0


def _after_unit_time(rates: Array, linked: Mask) -> Array:
    # For a large chain, a few dozen products with the start's row cost less than one more squaring.
    matrix, repeats = _transition_matrix(np.moveaxis(rates, 2, 0).copy(), max(len(linked).bit_length() - 4, 0))
    row = matrix[:, :1]
    for _ in range(repeats - 1):
        row = row @ matrix
    return _rescaled(row)[:, 0].T


def _transition_matrix(rates: Array, spared: int) -> tuple[Array, int]:
    """For rates[member, source, target]: a matrix, and the power of it that is the transition matrix of unit time.

    Up to `spared` squarings are left to the caller.
    """
    size = rates.shape[1]
    leaving = rates.sum(axis=2)
    fastest = leaving.max(axis=1, keepdims=True)
    # Steps are short even against the longest path, whose end may be all that a tiny probability is made of.
    squarings = math.ceil(math.log2((fastest.max() + size) / _JUMPS_A_STEP))
    diagonal = np.arange(size)
    rates[:, diagonal, diagonal] = fastest - leaving
    one = np.ldexp(rates, -squarings)
    two = one @ one
    three = two @ one
    matrix = np.zeros_like(one)
    for power in (6, 3, 0):  # the exponential's series, three terms at a time
        matrix += one / math.factorial(power + 1) + two / math.factorial(power + 2)
        matrix[:, diagonal, diagonal] += 1 / math.factorial(power)
        matrix = matrix @ three if power else _rescaled(matrix)
    for _ in range(squarings - spared):
        if size > _SMALL_CHAIN and (np.abs(matrix - matrix[:, :1]) <= 1e-13 * matrix).all():
            return matrix, 1  # the start is forgotten, and every later row is a mean of these
        matrix = _rescaled(matrix @ matrix)
    return matrix, 1 << spared


def _rescaled(matrix: Array) -> Array:
    matrix /= matrix.sum(axis=2, keepdims=True)
    matrix[matrix < _TINY] = 0.0  # denormal numbers slow a product many times over
    return matrix
