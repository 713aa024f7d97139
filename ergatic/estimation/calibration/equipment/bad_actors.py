"""The assets that fail far more than the others of their kind, allowing for their hours, age and options."""

from typing import Final

import numpy as np
import pandas as pd

from ergatic.estimation.calibration.equipment.rates import Basis
from ergatic.estimation.calibration.results import BadActor
from ergatic.estimation.equipment.exposure import Indices
from ergatic.estimation.equipment.outliers import frequent_failers
from ergatic.models.spec import Array

MOST_LISTED: Final = 50
_ENOUGH_PEERS: Final = 3


def bad_actors(basis: Basis) -> list[BadActor]:
    """An asset's like are those at its own site, or where that has too few, those at all sites."""
    log = basis.log
    if "asset_id" not in log.table.frame or log.raw.calendar is None or not log.located:
        return []
    bare, ids = basis.aged, log.table.frame["asset_id"].iloc[log.raw.rows]
    asset, place, hours = _assets(basis, pd.factorize(ids)[0])
    named = np.flatnonzero((asset >= 0) & (bare.counts > 0))
    events = np.bincount(asset[named], minlength=len(hours)).astype(float)
    few = np.array([placement.count <= _ENOUGH_PEERS for placement in log.placements])[place]
    found = [one for one in frequent_failers(place, events, hours) if not few[one[0]]]
    found += [one for one in frequent_failers(0 * place, events, hours) if few[one[0]]] if few.any() else []
    row = np.zeros(len(hours), np.intp)
    row[asset[named]] = named
    return [
        {
            "asset_id": str(ids.iloc[row[i]]),
            "site": log.placements[place[i]].site,
            "name": log.name,
            "failures": int(events[i]),
            "expected": expected,
            "chance": chance,
        }
        for i, expected, chance in sorted(found, key=lambda one: one[2])[:MOST_LISTED]
    ]


def _assets(basis: Basis, names: Indices) -> tuple[Indices, Indices, Array]:
    """Each failure's asset, or −1, and each asset's site and exposure."""
    log, bare = basis.log, basis.aged
    if (log.unit_of_each_failure >= 0).any():
        assert bare.service.asset is not None
        hours = np.bincount(bare.service.asset, bare.service.amounts(bare.wear_shape), len(log.units.place))
        return log.unit_of_each_failure, log.units.place, hours.astype(float)
    # With no register, an asset has an equal share of its site's hours. Those that never failed stand as one.
    asset, size = np.full(len(names), -1), max(names.max(initial=0) + 1, 1)
    pairs, asset[names >= 0] = np.unique((bare.places * size + names)[names >= 0], return_inverse=True)
    seen = np.bincount(place := pairs // size, minlength=bare.size)
    units = np.maximum(seen, [placement.count for placement in log.placements])
    each = bare.hours / units
    return asset, np.append(place, np.arange(bare.size)), np.append(each[place], each * (units - seen))
