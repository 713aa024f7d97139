"""Training as a Markov chain over skill levels, one step a cycle.

    levels = start × matrix^cycles        rate = Σ level · level_rate        factor = Σ level · exp(−level_rate·T)

In the short form the factor is 1 − Π(1−Pj) over the cycles taken, and the rate is −ln(factor)/T.

`level_error_free` and `per_cycle` are chances for a shift of the role's own length, the *rated* hours. They become
rates at that length, so an option that lengthens the shift does not thin the errors out.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ergatic.errors import KeyPath, Problem
from ergatic.models.spec import SUM_TOLERANCE, Array, OrEstimate, Range, Rate, Share, Spec, Tree, Value

MOST_LEVELS: Final = 50
MOST_CYCLES: Final = 1000

_ROUNDING: Final = 2e-15


_Fraction: TypeAlias = Annotated[float, Range("share", high=1.0, uncertain=False)]
_Chance: TypeAlias = Annotated[Any, Range("share", high=1.0, above_low=True)]


class Training(Spec):
    """How skill grows with training: `start`, `matrix` and a figure for each level, or else `per_cycle` alone."""

    start: OrEstimate[list[_Fraction]] | None = None
    """The share of operators at each skill level today, lowest first."""
    matrix: OrEstimate[list[list[_Fraction]]] | None = None
    """A row for each level: the chances of being at each level one cycle later."""
    level_rates: OrEstimate[list[Rate]] | None = None
    """The errors per hour that each level adds."""
    level_error_free: list[_Chance] | None = None
    """In place of `level_rates`: each level's chance of an error-free shift."""
    per_cycle: list[Share] | None = None
    """The short form: the chance that each cycle in turn makes the work error-free."""

    def problems(self) -> Iterator[Problem]:
        given = {name: value for name, value in self.__dict__.items() if value is not None}
        if self.per_cycle is not None:
            if others := [name for name in given if name != "per_cycle"]:
                yield Problem(f"give either per_cycle or {', '.join(others)}, not both", ("per_cycle",))
            if not 0 < len(self.per_cycle) <= MOST_CYCLES:
                yield Problem(f"needs from 1 to {MOST_CYCLES:,} chances, one for each cycle", ("per_cycle",))
            elif self.per_cycle[0] == 0:
                yield Problem("must be above 0, or no shift would ever be free of errors", ("per_cycle", 0))
            return
        for name in ("start", "matrix"):
            if name not in given:
                yield Problem(f"needs {name}: give start, matrix and level_rates, or else per_cycle alone")
        if ("level_rates" in given) == ("level_error_free" in given):
            yield Problem("needs either level_rates or level_error_free, and not both")
        yield from _level_problems({name: value for name, value in given.items() if isinstance(value, list)})


def _level_problems(lists: dict[str, list[Any]]) -> Iterator[Problem]:
    if not lists:
        return
    first, count = next((name, len(value)) for name, value in lists.items())
    if not 0 < count <= MOST_LEVELS:
        yield Problem(f"has {count:,} levels; give from 1 to {MOST_LEVELS}", (first,))
        return
    rows: dict[KeyPath, list[Any]] = {(name,): value for name, value in lists.items()}
    rows |= {("matrix", i): row for i, row in enumerate(lists.get("matrix", []))}
    for path, row in rows.items():
        if len(row) != count:
            yield Problem(f"has {len(row)} entries but {first} has {count}; give one for each level", path)
        elif (path == ("start",) or len(path) == 2) and abs(math.fsum(row) - 1) > SUM_TOLERANCE:
            yield Problem(f"adds up to {math.fsum(row):.9g}; the shares of the levels must add up to 1", path)


class Skill(NamedTuple):
    """What training adds to an operator's errors."""

    rate: Array
    factor: Array
    levels: Array | None
    """The share at each level, along the last axis; None in the short form."""


def skill(training: Tree | None, cycles: Value, shift_hours: Value, rated_hours: Value) -> Skill:
    if not training:
        return Skill(np.zeros(()), np.ones(()), None)
    if "per_cycle" in training:
        rate, factor = _short_form(training["per_cycle"], cycles, rated_hours)
        return Skill(rate, factor ** (shift_hours / rated_hours), None)
    rates = _level_rates(training, rated_hours)
    levels = _levels(training, np.asarray(cycles).astype(np.int64))
    factor = _mean(levels, np.exp(-rates * np.expand_dims(shift_hours, -1)))
    return Skill(_mean(levels, rates), np.minimum(factor, 1.0), levels)


def cycles_needed(training: Tree | None, target: Value, shift_hours: Value, rated_hours: Value) -> Array:
    """The fewest cycles whose training factor reaches the target; NaN if `MOST_CYCLES` do not."""
    needed: Array = np.array(np.nan)
    for cycles, factor in enumerate(_factors(training, shift_hours, rated_hours)):
        needed = np.where(np.isnan(needed) & (factor >= target * (1 - _ROUNDING)), cycles, needed)
        if not np.isnan(needed).any():
            break
    return needed


def _factors(training: Tree | None, shift_hours: Value, rated_hours: Value) -> Iterator[Value]:
    """The training factor after 0, 1, 2 and more cycles, for as long as it can change."""
    if not training:
        yield 1.0
    elif "per_cycle" in training:
        factors = [training["per_cycle"][0], *(factor for factor, _ in _cycle_by_cycle(training["per_cycle"]))]
        yield from (factor ** (shift_hours / rated_hours) for factor in factors)
    else:
        levels, matrix = _shares(training["start"]), _matrix(training)
        error_free = np.exp(-_level_rates(training, rated_hours) * np.expand_dims(shift_hours, -1))
        for _ in range(MOST_CYCLES + 1):
            yield _mean(levels, error_free)
            levels = _step(levels, matrix)


def _cycle_by_cycle(chances: Sequence[Value]) -> Iterator[tuple[Value, Value]]:
    """1 − Π(1−Pj) and Π(1−Pj) after each cycle, neither taken from the other."""
    learnt: Value = 0.0
    missed: Value = 1.0
    for chance in chances:
        learnt, missed = learnt + missed * chance, missed * (1 - chance)
        yield learnt, missed


def _short_form(chances: Sequence[Value], cycles: Value, rated_hours: Value) -> tuple[Array, Array]:
    """The error rate, and the chance of a rated shift with no error."""
    taken = [np.where(np.maximum(cycles, 1) > j, chance, 0.0) for j, chance in enumerate(chances)]
    *_, (factor, missed) = _cycle_by_cycle(taken)
    with np.errstate(divide="ignore"):
        errors = np.where(missed < 0.5, -np.log1p(-missed), -np.log(factor))
    return errors / rated_hours, np.minimum(factor, 1.0)


def _levels(training: Tree, cycles: NDArray[np.int64]) -> Array:
    """start × matrix^cycles, by squaring, where each member of a batch may have its own number of cycles."""
    levels, matrix = _shares(training["start"]), _matrix(training)
    levels = np.broadcast_to(levels, np.broadcast_shapes(levels.shape, (*cycles.shape, 1)))
    for bit in range(int(cycles.max(initial=0)).bit_length()):
        matrix = matrix @ matrix if bit else matrix
        levels = np.where(np.expand_dims(cycles >> bit & 1, -1), _step(levels, matrix), levels)
    return levels


def _level_rates(training: Tree, rated_hours: Value) -> Array:
    if "level_rates" in training:
        return _stacked(training["level_rates"])
    return _stacked([np.abs(np.log(chance)) / rated_hours for chance in training["level_error_free"]])


def _matrix(training: Tree) -> Array:
    return np.stack(np.broadcast_arrays(*map(_shares, training["matrix"])), axis=-2)


def _shares(row: Sequence[Value]) -> Array:
    """A row that adds up to 1 exactly, so that what rounding left out does not count as free of errors."""
    shares = _stacked(row)
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _stacked(row: Sequence[Value]) -> Array:
    return np.stack(np.broadcast_arrays(*row), axis=-1, dtype=float)


def _step(levels: Array, matrix: Array) -> Array:
    return np.asarray(levels @ matrix if matrix.ndim == 2 else np.einsum("...i,...ij->...j", levels, matrix))


def _mean(levels: Array, values: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", levels, values))
