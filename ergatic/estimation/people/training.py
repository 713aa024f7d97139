"""The matrix of moves between skill levels in one training cycle, from operators' successive assessments."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ergatic.config.distributions import Dirichlet
from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.results import Training
from ergatic.formatting import counted
from ergatic.models.spec import Array

MOST_LEVELS = 20
LONGEST_GAP = 1000
_FEW_MOVES = 10


@dataclass(frozen=True)
class Learning:
    detail: Training
    start: Dirichlet
    rows: list[Dirichlet]
    notices: list[Notice]


def estimate_training(
    assessments: pd.DataFrame, forgetting: bool = True, level: float = LEVEL, label: str = ""
) -> Learning:
    """Without `forgetting`, a fall counts as staying put: leaving it out would make training look better."""
    levels = [str(name) for name in assessments["level"].cat.categories]
    size = len(levels)
    if size > MOST_LEVELS:
        raise InputError(
            f"{label}the assessments have {size:,} levels, and up to {MOST_LEVELS} can be estimated; "
            "if they are scores, name that column `score` and give the cuts between levels"
        )
    ordered = assessments.sort_values(["operator", "cycle", *(["date"] if "date" in assessments else [])])
    kept = ordered.drop_duplicates(["operator", "cycle"], keep="last")
    who, at = pd.factorize(kept["operator"])[0], kept["level"].cat.codes.to_numpy(np.intp)
    same = who[1:] == who[:-1]
    before, after, gaps = at[:-1][same], at[1:][same], np.diff(kept["cycle"].to_numpy(float))[same]
    if len(gaps) and gaps.max() > LONGEST_GAP:
        raise InputError(
            f"{label}two successive assessments are {gaps.max():,.0f} cycles apart, and up to {LONGEST_GAP:,} can "
            "be bridged; number the cycles 0, 1, 2 and so on"
        )
    falls = int((after < before).sum())
    cells = before * size + (after if forgetting else np.maximum(after, before))
    pairs = {int(gap): _square(cells[gaps == gap], size) for gap in np.unique(gaps)}

    seen = np.bincount(before, minlength=size) > 0
    allowed = np.where(seen[:, None], np.tri(size, dtype=bool).T | forgetting, np.eye(size, dtype=bool))
    matrix, counts = most_likely_matrix(pairs, allowed)
    worth = counts.sum(axis=1) if set(pairs) <= {1} else _effective_sizes(pairs, counts, allowed)
    weights = matrix * np.where(seen, worth, 0.0)[:, None]
    intervals = [
        _intervals(weights[i], allowed[i], level)
        if seen[i]
        else [[0.0, float(forgetting or j >= i)] for j in range(size)]
        for i in range(size)
    ]
    latest = np.bincount(at[np.append(~same, True)], minlength=size).astype(float)
    detail: Training = {
        "levels": levels,
        "operators": int(latest.sum()),
        "method": "counts" if set(pairs) <= {1} else "em",
        "counts": counts.tolist(),
        "matrix": matrix.tolist(),
        "intervals": intervals,
        "start": (latest / latest.sum()).tolist(),
        "start_intervals": _intervals(latest, np.ones(size, dtype=bool), level),
        "pairs": len(gaps),
        "gaps": int((gaps > 1).sum()),
        "falls": falls,
    }
    rows = [Dirichlet(weights=row.tolist()) for row in weights + allowed / allowed.sum(axis=1, keepdims=True)]
    troubles = _troubles(detail, np.bincount(before, minlength=size), len(ordered) - len(kept), forgetting)
    notices = [Notice("data", label + message, serious) for message, serious in troubles]
    return Learning(detail, Dirichlet(weights=(latest + 1 / size).tolist()), rows, notices)


def most_likely_matrix(pairs: dict[int, Array], allowed: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The matrix, and the expected moves in single cycles. `pairs` counts the moves seen over each number of cycles.

    With no missed cycles, the first step of EM is already counts over row totals.
    """
    eye = np.eye(len(allowed))

    def normalised(counts: Array) -> Array:
        totals = counts.sum(axis=1, keepdims=True)
        return np.where(totals > 0, counts / np.where(totals > 0, totals, 1.0), eye)

    counts = pairs.get(1, 0 * eye)
    if set(pairs) <= {1}:
        return normalised(counts), counts
    matrix = normalised(allowed * (sum(seen / gap for gap, seen in pairs.items()) + 0.5 + eye))
    for _ in range(20_000):
        counts = matrix * sum(_pull(matrix, gap, seen) for gap, seen in pairs.items())
        matrix, previous = normalised(counts), matrix
        if np.abs(matrix - previous).max() < 1e-14:
            break
    counts[matrix < 1e-11] = 0.0  # EM only ever approaches 0
    return normalised(counts), counts


def _square(cells: NDArray[np.intp], size: int) -> Array:
    return np.bincount(cells, minlength=size * size).reshape(size, size).astype(float)


def _pull(matrix: Array, gap: int, seen: Array) -> Array:
    """The derivative of Σ seen · ln(matrix^gap) by each entry."""
    ratio = np.divide(seen, np.linalg.matrix_power(matrix, gap), out=np.zeros_like(seen), where=seen > 0)
    return _power_derivative(matrix.T, gap, ratio)


def _power_derivative(matrix: Array, power: int, direction: Array) -> Array:
    """Σ matrix^t · direction · matrix^(power−1−t): a corner of the power of a block matrix."""
    size = len(matrix)
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size] = block[size:, size:] = matrix
    block[:size, size:] = direction
    corner: Array = np.linalg.matrix_power(block, power)[:size, size:]
    return corner


def _effective_sizes(pairs: dict[int, Array], counts: Array, allowed: NDArray[np.bool_]) -> Array:
    """For each row, how many single-cycle moves would give as much information on its least certain entry."""
    size = len(allowed)
    smooth = counts + 0.5 * allowed
    smooth /= smooth.sum(axis=1, keepdims=True)
    rows, columns = np.nonzero(allowed & ~np.eye(size, dtype=bool))
    if not len(rows):
        return np.ones(size)
    directions = np.zeros((len(rows), size, size))
    directions[np.arange(len(rows)), rows, columns], directions[np.arange(len(rows)), rows, rows] = 1.0, -1.0
    information = 1e-9 * np.eye(len(rows))
    for gap, seen in pairs.items():
        slopes = np.array([_power_derivative(smooth, gap, direction).ravel() for direction in directions])
        chance = np.linalg.matrix_power(smooth, gap)
        weights = np.divide(seen.sum(axis=1, keepdims=True), chance, out=np.zeros_like(chance), where=chance > 1e-300)
        information += slopes * weights.ravel() @ slopes.T
    flat = directions.reshape(len(rows), -1)
    variance = (flat * np.linalg.solve(information, flat)).sum(axis=0).reshape(size, size)
    worth = np.divide(smooth * (1 - smooth), variance, out=np.full_like(smooth, np.inf), where=variance > 0)
    sizes: Array = np.minimum(worth.min(axis=1), counts.sum(axis=1))
    return sizes


def _intervals(counts: Array, allowed: NDArray[np.bool_], level: float) -> list[list[float]]:
    """Goodman's intervals, which hold for a whole row at once."""
    from statsmodels.stats.proportion import multinomial_proportions_confint

    limits = np.repeat(allowed[:, None], 2, axis=1).astype(float)
    if allowed.sum() > 1:
        found = multinomial_proportions_confint(counts[allowed], alpha=1 - level, method="goodman")
        shares = counts[allowed] / counts.sum()
        limits[allowed] = np.clip(np.column_stack([found[:, 0] * (shares > 0), np.maximum(found[:, 1], shares)]), 0, 1)
    return [[float(low), float(high)] for low, high in limits]


def _troubles(detail: Training, moves: NDArray[np.intp], repeated: int, forgetting: bool) -> Iterator[tuple[str, bool]]:
    levels = detail["levels"]
    if unseen := [name for name, count in zip(levels, moves, strict=True) if not count]:
        yield f"a move from level {listed(unseen)} was never seen, so whoever is there is taken to stay put", True
    if few := [f"{name} ({n})" for name, n in zip(levels, moves, strict=True) if 0 < n < _FEW_MOVES]:
        yield f"too few moves for a firm row from level {listed(few)}; go by the intervals", False
    if detail["gaps"]:
        bridged = f"{detail['gaps']:,} of {counted(detail['pairs'], 'pair')} of assessments"
        yield f"cycles are missing between {bridged}; the matrix is the most likely one over those gaps", False
    if detail["falls"]:
        fate = "kept in the matrix" if forgetting else "counted as staying put, since forgetting is false"
        yield f"{counted(detail['falls'], 'fall')} to a lower level: {fate}", False
    if repeated:
        yield f"{counted(repeated, 'assessment')} gave way to a later one of the same operator and cycle", False
