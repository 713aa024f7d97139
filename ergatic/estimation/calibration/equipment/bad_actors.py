"""The assets that fail far more than the others of their kind, allowing for their hours, age and options."""

from typing import Final

import numpy as np
import pandas as pd

from ergatic.estimation.calibration.equipment.rates import Basis
from ergatic.estimation.calibration.results import BadActor
from ergatic.estimation.equipment.outliers import frequent_failers

MOST_LISTED: Final = 50


def bad_actors(basis: Basis) -> list[BadActor]:
    log = basis.log
    if "asset_id" not in log.table.frame or log.raw.calendar is None or not log.located:
        return []
    bare = log.bare(basis.used, basis.shape)
    assert bare.service.asset is not None
    of_units = np.bincount(bare.service.asset, bare.service.amounts(bare.wear_shape), len(log.units.place))
    ids = log.table.frame["asset_id"].iloc[bare.rows]
    names, unit = pd.factorize(ids)[0], log.unit_of_each_failure
    named = np.flatnonzero((names >= 0) & (bare.counts > 0))
    if (unit >= 0).any():
        named = named[unit[named] >= 0]
        asset, hours = unit[named], of_units.astype(float)
    else:  # with no register, an asset has an equal share of its site's hours, and so has each that never failed
        pairs, asset = np.unique(bare.places[named] * (names.max(initial=0) + 1) + names[named], return_inverse=True)
        place = pairs // (names.max(initial=0) + 1)
        seen = np.bincount(place, minlength=bare.size)
        each = bare.hours / np.maximum(seen, [p.count for p in log.placements])
        hours = np.append(each[place], max(bare.hours.sum() - each[place].sum(), 0.0))
    events = np.bincount(asset, minlength=len(hours)).astype(float)
    row = np.zeros(len(hours), np.intp)
    row[asset] = named
    return [
        {
            "asset_id": str(ids.iloc[row[i]]),
            "site": log.placements[bare.places[row[i]]].site,
            "name": log.name,
            "failures": int(events[i]),
            "expected": expected,
            "chance": chance,
        }
        for i, expected, chance in frequent_failers(np.zeros(len(hours), np.intp), events, hours)[:MOST_LISTED]
    ]
