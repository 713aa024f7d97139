"""Repair times and their mix, from the finished repairs of the bare unit."""

from collections.abc import Sequence
from typing import Final, cast

import numpy as np

from ergatic.config.distributions import Likely
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.equipment.rates import Basis
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, prior_of
from ergatic.estimation.equipment.repairs import fit_repair_mix, likely_mixes
from ergatic.estimation.numerics import tails
from ergatic.estimation.results import EquipmentFailures, FittedRepair
from ergatic.models.spec import ESTIMATE, Array

_MEAN: Final[KeyPath] = ("repair_hours",)
_MIX: Final[KeyPath] = ("repair_mix",)


def fill_repairs(sheet: Worksheet, basis: Basis, detail: EquipmentFailures, stays: Array) -> None:
    """`stays` are the repairs in a log of states, which serve where the failure log has none."""
    log, kind, raw = basis.log, basis.log.history.kind, basis.log.raw
    lacking = f"the failures table has no finished repair of {kind.name}; add their ends or durations"
    repairs = basis.bare.repairs
    fill_times(sheet, kind, "repair_hours", repairs if len(repairs) else stays, lacking)
    if len(repairs):
        lengths, paths = np.nan_to_num(basis.bare.bare_lengths), origins(log.placements, _MEAN)
        paths = [path for path in paths if path in sheet.records]
        sheet.follow_works(
            kind, "repairs", "repair_hours", paths, lambda on: float(lengths @ log.of_each_failure(on) / lengths.sum())
        )
    asking = sheet.requests(kind, _MIX).get(ESTIMATE, [])
    if not len(repairs):
        sheet.refuse(asking, _MIX, lacking)
    elif asking:
        _fill_mix(sheet, asking, detail["repair_mix"] or fit_repair_mix(repairs), repairs)
    after_accidents = raw.bare_lengths / log.of_each_failure(log.history.factors("accident_repair_hours"))
    lacking = f"the failures table has no finished repair after an accident of {kind.name}; add one"
    fill_times(sheet, kind, "accident_repair_hours", after_accidents[raw.accidents & (after_accidents > 0)], lacking)


def fill_times(sheet: Worksheet, kind: Kind, key: str, times: Array, lacking: str) -> None:
    for request, placements in sheet.requests(kind, (key,)).items():
        if not len(times):
            sheet.refuse(placements, (key,), lacking)
            continue
        posterior = posteriors.mean_time(times, prior_of(request), sheet.level)
        sheet.answer(origins(placements, (key,)), posterior, evidence(len(times), "repairs", times.sum()))


def _fill_mix(sheet: Worksheet, asking: Sequence[Placement], mix: Sequence[FittedRepair], repairs: Array) -> None:
    """The mix is drawn, and with it a mean that the same repairs gave: a slow kind lengthens both."""
    kind, paths, likely = asking[0].kind, origins(asking, _MIX), likely_mixes(repairs, mix)
    # A few repairs can miss a slow kind altogether. It keeps a place, with no share, for the draws to fill.
    kinds = [dict(one) for one in mix] + [{"share": 0.0, "times": 1.0}] * (likely.shares.shape[1] - len(mix))
    sheet.values |= dict.fromkeys(paths, kinds)
    data, columns, places = evidence(len(repairs), "repairs", repairs.sum()), [], []

    def interval(draws: Array, estimate: float) -> list[float]:
        low, high = np.quantile(draws, tails(sheet.level)).tolist()
        return [min(low, estimate), max(high, estimate)]

    for i, one in enumerate(kinds):
        for key, draws in (("share", likely.shares[:, i]), ("times", likely.times[:, i])):
            columns.append(draws)
            places.append([(*path, i, key) for path in paths])
            for path in places[-1] if i < len(mix) else ():
                value = cast(float, one[key])
                sheet.record(path, Finding(value, interval(draws, value) if len(mix) > 1 else None, "mixture", data))
    if means := origins(sheet.requests(kind, _MEAN).get(ESTIMATE, ()), _MEAN):
        sheet.uncertain = [source for source in sheet.uncertain if means[0] not in source.paths]
        columns.append(likely.means)
        places.append(means)
        for path in means:
            sheet.records[path]["interval"] = interval(likely.means, sheet.records[path]["estimate"])
    sheet.keep(f"repairs of {kind.name}", Likely(rows=np.column_stack(columns).tolist()), places)
