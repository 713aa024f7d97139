"""The shape of wear from the ages at failure, and the rate by age that shows it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Final

import numpy as np

from ergatic.config.distributions import Likely
from ergatic.errors import KeyPath, Notice
from ergatic.estimation.calibration.equipment.log import KindLog
from ergatic.estimation.calibration.equipment.rates import Basis
from ergatic.estimation.calibration.results import AgeBand
from ergatic.estimation.calibration.works import Fitted
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, is_open, origins, prior_of
from ergatic.estimation.equipment.exposure import YEAR, Mask
from ergatic.estimation.equipment.wear import WearFit, fit_wear
from ergatic.estimation.posteriors import exact_interval
from ergatic.estimation.results import Method
from ergatic.formatting import counted, number
from ergatic.models.spec import LognormalPrior

SHAPE: Final[KeyPath] = ("wear_shape",)
_MOST_BANDS: Final = 10


def shaped_by_data(log: KindLog) -> Mask:
    """The sites whose failures bear on an open shape: not those that have a shape of their own, or no wear."""
    asking = np.array([is_open(placement.parameters.get("wear_shape")) for placement in log.placements])
    return asking if log.located and asking.any() else np.ones(log.raw.size, bool)


def _telling(log: KindLog) -> Mask:
    """Those sites' failures."""
    return np.asarray((log.raw.counts > 0) & shaped_by_data(log)[log.raw.places])


def why_no_shape(log: KindLog) -> str | None:
    """Why the log cannot give the shape, with the remedy."""
    if not log.wears:
        return "a table of counts has no ages at failure; use a log with a row for each failure"
    if not (rows := _telling(log)).any():
        return f"the failures table has no failures of {log.name}; add some"
    if unknown := int(np.isnan(log.ages_at_failure[rows]).sum()):
        return (
            f"the age of the unit is not known for {counted(unknown, 'failure')} of {log.name}; give each an asset_id "
            "that the register dates"
        )
    return None


def fit_shape(
    log: KindLog, factors: Mapping[Fitted, float], prior: LognormalPrior | None, level: float
) -> WearFit | None:
    bare = log.bare({"failure_rate": factors})
    own = replace(
        bare, counts=bare.counts * _telling(log), service=bare.service[shaped_by_data(log)[bare.service.place]]
    )
    return fit_wear(own, log.ages_at_failure, level, prior)


def write_shape(sheet: Worksheet, log: KindLog, factors: Mapping[Fitted, float]) -> dict[KeyPath, WearFit]:
    """Answer each request for the shape from the failures of all the sites that leave it open.

    Returns the fit at the first path of each.
    """
    fits = {}
    for request, placements in sheet.requests(log.history.kind, SHAPE).items():
        why = why_no_shape(log)
        if why or (fit := fit_shape(log, factors, prior_of(request), sheet.level)) is None:
            sheet.refuse(placements, SHAPE, why or f"no failure of {log.name} shows its bare rate; add some")
            continue
        paths, data = origins(placements, SHAPE), evidence(_telling(log).sum(), "failures")
        for path in paths:
            method: Method = "posterior" if prior_of(request) else "likelihood"
            sheet.write(path, Finding(fit.shape, fit.interval, method, data, fit.data_share))
        sheet.keep(f"wear_shape of {log.name}", Likely(rows=fit.likely[:, None].tolist()), [paths])
        fits[paths[0]] = fit
        if not fit.bounded:
            message = (
                f"the ages of {log.name} differ too little, or its failures are too few, to tell its wear_shape "
                f"({number(fit.interval[0], 2)} to {number(fit.interval[1], 2)}); give a prior"
            )
            sheet.notices.append(Notice("data", message, True))
    return fits


def rate_by_age(basis: Basis, level: float) -> list[AgeBand]:
    """Each band's failures, beside those that its hours would bring at each site's own rate under the shape."""
    log = basis.log
    if why_no_shape(log):
        return []
    bare = basis.aged
    spells, ages = bare.service, log.ages_at_failure[bare.counts > 0]
    assert spells.born is not None
    oldest = float((spells.end - spells.born).max()) / YEAR
    width = next((x for x in (0.25, 0.5, 1, 2, 5, 10, 20, 50) if oldest <= x * _MOST_BANDS), 100)
    whole = spells.totals(bare.size, basis.shape)
    rates = np.divide(bare.failures, whole, out=np.zeros(bare.size), where=whole > 0)
    bands: list[AgeBand] = []
    for start in np.arange(0, oldest, width).tolist():
        inside = spells.within(spells.born + start * YEAR, spells.born + (start + width) * YEAR)
        if (years := float(inside.amounts().sum()) / YEAR) > 0:
            failures = int(((ages >= start) & (ages < start + width)).sum())
            bands.append(
                {
                    "from_years": float(start),
                    "to_years": float(start + width),
                    "failures": failures,
                    "unit_years": years,
                    "observed": failures / years,
                    "interval": exact_interval(np.array([float(failures)]), np.array([years]), level)[0].tolist(),
                    "modelled": float(rates @ inside.totals(bare.size, basis.shape)) / years,
                }
            )
    return bands
