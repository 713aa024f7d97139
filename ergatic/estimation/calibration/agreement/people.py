"""The errors that the study expects in a role's shifts, against those that were logged."""

from collections.abc import Iterator
from typing import Final

import numpy as np
import pandas as pd

from ergatic.errors import dotted
from ergatic.estimation.calibration.agreement import chances
from ergatic.estimation.calibration.agreement.counts import against_others, against_study
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.people.terms import Terms
from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Array

_PERIODS: Final = 24


def compare_errors(terms: Terms) -> Iterator[Compared]:
    shifts = terms.shifts
    name, sites = shifts.kind.name, [placement.site for placement in shifts.placements]
    errors, expected = shifts.rows["errors"].to_numpy(float), shifts.rows["hours"].to_numpy(float) * terms.rates()
    place, size = (shifts.place, len(sites)) if (shifts.place >= 0).all() else (np.zeros(len(errors), np.intp), 1)
    seen, mean = (np.bincount(place, x, size).astype(float) for x in (errors, expected))
    at_level = expected * np.divide(seen, mean, out=np.zeros(size), where=mean > 0)[place]
    scatter = _scatter(errors, at_level, np.arange(len(errors)), int(np.count_nonzero(seen)))
    if "operator" in shifts.rows:
        operator = pd.factorize(shifts.rows["operator"], use_na_sentinel=False)[0]
        scatter = max(scatter, _scatter(errors, at_level, operator, int(np.count_nonzero(seen))))
    coefficients = [term.coefficient for term in terms.all if any(terms.bare(term))]
    parameters = [dotted(inner) for inner in coefficients] or ["base_rate"]
    yield from against_study(name, "errors", sites, seen, mean, parameters, scatter=scatter)
    if size > 1 and name in terms.sheet.estimates["errors"]:  # errors that a site does not log would lower every rate
        yield from against_others(name, "errors", sites, seen, mean, np.ones(size, bool))
    if (dated := np.isfinite(shifts.days)).any():
        yield from _trend(name, shifts.days[dated], errors[dated], at_level[dated])


def _trend(name: str, days: Array, errors: Array, expected: Array) -> Iterator[Compared]:
    """Laplace's test over periods of equal expected errors, so a change that the conditions explain is no trend."""
    day = np.unique(days, return_inverse=True)[1]
    of_days = np.bincount(day, expected)
    if not of_days.any():
        return
    period = (_PERIODS * (of_days.cumsum() - of_days / 2) / of_days.sum()).astype(int)[day]
    seen, mean = (np.bincount(period, x).astype(float) for x in (errors, expected))
    if np.count_nonzero(mean) < 4 or not seen.any():
        return
    mean *= seen.sum() / mean.sum()
    middles = (mean.cumsum() - mean / 2) / mean.sum()
    late = middles > 0.5
    chance = chances.as_late(
        np.array([seen @ middles]), seen.sum(keepdims=True), *chances.dispersion_about_trend(seen, mean)
    )
    counts = (x[late].sum(keepdims=True) for x in (seen, mean))
    remedy = "look for a cause that the study lacks, or give data.shifts a recent `from`"
    yield Compared(
        name, "late_errors", "rising", None, next(counts), next(counts), chance, ["base_rate"], remedy=remedy
    )


def _scatter(errors: Array, expected: Array, group: Indices, fitted: int) -> float:
    """The variance of the groups' counts over their mean, and at least 1."""
    seen, mean = np.bincount(group, errors), np.bincount(group, expected)
    if len(seen) <= fitted or not mean.any():
        return 1.0
    return max(float(((seen - mean) ** 2).sum() / mean.sum()) * len(seen) / (len(seen) - fitted), 1.0)
