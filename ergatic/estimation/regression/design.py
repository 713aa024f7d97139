"""The columns of an error regression, and what can be wrong with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize

from ergatic.errors import InputError, listed
from ergatic.estimation.regression.poisson import Counts, Link
from ergatic.models.spec import Array, LognormalPrior

INTERCEPT: Final = "intercept"
MOST_COLUMNS: Final = 200


@dataclass(frozen=True)
class Design:
    errors: Array
    hours: Array
    columns: Mapping[str, Array]
    operators: NDArray[np.intp] | None = None
    """A number from 0 for each shift's operator."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Coefficients that are given."""
    priors: Mapping[str, LognormalPrior] = field(default_factory=dict)
    known: Array | float = 0.0
    """Any further part of each shift's rate that is given."""
    bases: Mapping[str, str] = field(default_factory=dict)

    @property
    def free(self) -> list[str]:
        return [name for name in self.columns if name not in self.fixed]

    def matrix(self, names: Sequence[str]) -> Array:
        return np.column_stack([np.empty((len(self.hours), 0)), *(self.columns[name] for name in names)])

    def counts(self, link: Link) -> Counts:
        known = self.known + self.matrix(list(self.fixed)) @ np.array(list(self.fixed.values()))
        return Counts(self.errors, self.hours, self.matrix(self.free), known, link)


def design_of(
    shifts: pd.DataFrame, factors: Sequence[str], categories: Sequence[str], link: Link, order: Sequence[str] = ()
) -> Design:
    """An intercept, each factor, and each value of each category but its base. `order` says which value is first."""
    errors, hours = shifts["errors"].to_numpy(float), shifts["hours"].to_numpy(float)
    columns = {INTERCEPT: np.ones(len(shifts))} | {name: shifts[name].to_numpy(float) for name in factors}
    bases = {}
    for category in categories:
        codes, found = pd.factorize(shifts[category].astype(str).fillna(""))
        if len(columns) + len(found) > MOST_COLUMNS:
            raise InputError(
                f"{category} has {len(found):,} values, and a regression takes up to {MOST_COLUMNS} columns; "
                "group the values, or give a measured quantity with --factor"
            )
        if len(found) == 1:
            raise InputError(f"{category} is constant ({found[0]} in every row), so it has no effect; leave it out")
        values = sorted(range(len(found)), key=lambda i: _place(found[i], order))
        crude = np.bincount(codes, errors) / np.bincount(codes, hours)
        base = values[0] if link == "log" else min(values, key=crude.__getitem__)
        bases[category] = str(found[base])
        columns |= {f"{category}={found[i]}": (codes == i).astype(float) for i in values if i != base}
    return Design(errors, hours, columns, operators_of(shifts), bases=bases)


def operators_of(shifts: pd.DataFrame) -> NDArray[np.intp] | None:
    """Numbers in place of the operators' names; None unless there are two or more."""
    if "operator" not in shifts:
        return None
    codes, names = pd.factorize(shifts["operator"], use_na_sentinel=False)
    return codes if len(names) > 1 else None


def dependent_columns(design: Design, names: Sequence[str]) -> dict[str, list[str]]:
    """Each column that earlier ones add up to, with those earlier ones (none for a column of zeros)."""
    matrix = design.matrix(names)
    reduced = np.asarray(np.linalg.qr(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300), mode="r"))
    kept: list[int] = []
    found = {}
    for j, name in enumerate(names):
        weights = np.linalg.lstsq(reduced[:, kept], reduced[:, j])[0]
        if np.linalg.norm(reduced[:, j] - reduced[:, kept] @ weights) > 1e-6:
            kept.append(j)
        else:
            found[name] = [names[k] for k, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-5]
    return found


def column_faults(design: Design, link: Link) -> Iterator[tuple[str, str]]:
    """Each column that cannot be fitted, and why. A column with a prior can do without the data."""
    names = [name for name in design.free if name not in design.priors]
    if len(design.hours) < len(names):
        yield names[-1], f"{listed(names)} cannot all be told from {len(design.hours):,} rows"
        return
    for name, others in dependent_columns(design, names).items():
        column = design.columns[name]
        if np.ptp(column) == 0:
            yield name, f"{name} is constant ({column[0]:g} in every row), so its effect cannot be told"
        else:
            yield name, f"{name} is collinear with {listed(others)}, so their effects cannot be told apart"
    for name in names if link == "identity" else ():
        if (least := design.columns[name].min()) < 0:
            yield name, f"{name} goes below 0 (to {least:g}), but the identity link needs a stress, 0 when comfortable"


def nearly_collinear(design: Design, names: Sequence[str], inflation: float = 100.0) -> list[str]:
    """The columns whose variance the others inflate more than `inflation` times."""
    varying = [name for name in names if np.ptp(design.columns[name]) > 0]
    if len(varying) < 2:
        return []
    correlation = np.corrcoef(design.matrix(varying), rowvar=False) + 1e-12 * np.eye(len(varying))
    return [name for name, times in zip(varying, np.diag(np.linalg.inv(correlation)), strict=True) if times > inflation]


def separated_columns(counts: Counts) -> list[int]:
    """The columns that together mark off rows with no errors, whose rate a fit would take to 0."""
    columns = counts.columns / np.abs(counts.columns).max(axis=0)
    seen = counts.events > 0
    if not seen.any() or seen.all():
        return []
    _, sizes, axes = np.linalg.svd(np.linalg.qr(columns[seen], mode="r"))
    unseen = axes[int((sizes > 1e-9 * sizes[0]).sum()) :].T
    if not unseen.size:
        return []
    moves = np.unique((columns[~seen] @ unseen).round(9), axis=0)
    limits = np.concatenate([np.zeros(len(moves)), np.ones(len(moves))])
    found = optimize.linprog(moves.sum(axis=0), np.vstack([moves, -moves]), limits, bounds=(None, None))
    if not found.success or found.fun > -1e-6:
        return []
    return [int(j) for j in np.flatnonzero(np.abs(unseen @ found.x) > 1e-6)]


def _place(value: str, order: Sequence[str]) -> tuple[int, float, str]:
    """Values that `order` names come first, then numbers by value, then words."""
    folded = [name.strip().casefold() for name in order]
    if value.casefold() in folded:
        return 0, folded.index(value.casefold()), ""
    try:
        return (1, float(value), "") if np.isfinite(float(value)) else (2, 0, value.casefold())
    except ValueError:
        return 2, 0, value.casefold()
