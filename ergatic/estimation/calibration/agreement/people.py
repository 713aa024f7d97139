"""The errors that the study expects in a role's shifts, against those that were logged."""

from collections.abc import Iterator
from typing import Final

import numpy as np
import pandas as pd

from ergatic.errors import Notice, dotted, listed
from ergatic.estimation.calibration.agreement.counts import against_others, against_study
from ergatic.estimation.calibration.agreement.trends import by_period, rising
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.people.terms import Terms
from ergatic.estimation.calibration.works import as_day
from ergatic.estimation.equipment.exposure import Indices
from ergatic.formatting import number
from ergatic.models.spec import Array

_SILENT: Final = 0.001
"""The chance below which a run of shifts with no error is taken for a gap in the log."""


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
    fitted = {pick: shifts.of_phases(shifts.history.under(pick).astype(float)) > 0 for pick in shifts.history.picks}
    under = {pick: (float(errors[rows].sum()), float(expected[rows].sum())) for pick, rows in fitted.items()}
    yield from against_study(name, "errors", sites, seen, mean, parameters, scatter=scatter, under=under)
    if size > 1 and name in terms.sheet.estimates["errors"]:  # errors that a site does not log would lower every rate
        yield from against_others(name, "errors", sites, seen, mean, np.ones(size, bool))
    if not (dated := np.isfinite(shifts.days)).any():
        return
    place, days, errors, at_level = place[dated], shifts.days[dated], errors[dated], at_level[dated]
    remedy = "look for a cause that the study lacks, or give data.shifts a recent `from`"
    periods = by_period(place, size, days, errors, at_level)
    yield from rising(name, "late_errors", sites, *periods, ["base_rate"], remedy, scatter)
    if name in terms.sheet.estimates["errors"]:
        gaps = [_silence(days, errors, at_level, _SILENT)]
        if size > 1 and not gaps[0]:
            groups = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place, minlength=size))[:-1])
            found = {
                site: _silence(days[rows], errors[rows], at_level[rows], _SILENT / size)
                for site, rows in zip(sites, groups, strict=True)
                if len(rows)
            }
            gaps = [f"at {site} {gap}" for site, gap in found.items() if gap]
        if any(gaps):
            message = (
                f"the shifts of {name} have no errors {listed(map(str, gaps))}: they may have gone unlogged, which "
                "lowers the rates; check the shifts, or leave those days out"
            )
            terms.sheet.notices.append(Notice("data", message, True))


def _silence(days: Array, errors: Array, expected: Array, allowed: float) -> str | None:
    """In words, the run of days with no error that should have had most, if it is too long to be chance.

    With n days that have errors and a share g of the expected ones in the run, that chance is under (n + 1)(1 − g)ⁿ.
    """
    distinct, day = np.unique(days, return_inverse=True)
    quiet, mean = np.bincount(day, errors) == 0, np.bincount(day, expected)
    run = np.cumsum(~quiet)
    missed, busy = np.bincount(run, mean * quiet), int(run[-1])
    if not missed.any() or (busy + 1) * (1 - missed.max() / mean.sum()) ** busy >= allowed:
        return None
    first, last = distinct[quiet & (run == missed.argmax())][[0, -1]]
    return f"from {as_day(first)} to {as_day(last)} ({number(missed.max())} were to be expected)"


def _scatter(errors: Array, expected: Array, group: Indices, fitted: int) -> float:
    """The variance of the groups' counts over their mean, and at least 1."""
    seen, mean = np.bincount(group, errors), np.bincount(group, expected)
    if len(seen) <= fitted or not mean.any():
        return 1.0
    return max(float(((seen - mean) ** 2).sum() / mean.sum()) * len(seen) / (len(seen) - fitted), 1.0)
