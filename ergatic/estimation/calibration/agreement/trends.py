"""Whether counts rise, or repairs lengthen, over time by more than the study expects them to, at a site or over all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np
import pandas as pd

from ergatic.estimation.calibration.agreement import chances
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.results import ComparedMeasure
from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Array

PERIODS: Final = 24
_LEAST_PERIODS: Final = 4
_STEEP: Final = 2.0
"""Counts that scatter more than this about a line may do so because they rise too steeply for it."""
_MUCH_LONGER: Final = 1.15
"""Repairs are getting longer only if those of the later half are so many times the mean of all."""


def by_period(place: Indices, size: int, times: Array, seen: Array, expected: Array) -> tuple[Array, Array]:
    """Both as a row for each place, with a column for each of some periods that have equal shares of `expected`."""
    moment = np.unique(times, return_inverse=True)[1]
    each = np.bincount(moment, expected)
    period = (PERIODS * (each.cumsum() - each / 2) / max(each.sum(), 1e-300)).astype(int).clip(0, PERIODS - 1)[moment]
    first, second = (np.bincount(place * PERIODS + period, x, size * PERIODS).astype(float) for x in (seen, expected))
    return first.reshape(size, PERIODS), second.reshape(size, PERIODS)


def rising(
    name: str,
    measure: ComparedMeasure,
    sites: Sequence[str],
    seen: Array,
    expected: Array,
    parameters: Sequence[str],
    remedy: str,
    scatter: float = 1.0,
    stopped: bool = False,
) -> Iterator[Compared]:
    """Laplace's test, from counts with a column for each period, and a row for each site or one for all.

    Time runs by what is `expected`, so a change that the study explains is no trend. `scatter` is any count's variance
    over its mean. `stopped` says that an event may end the exposure, as a move ends a stay. The last one then lies at
    the very end whatever the trend, and is not counted.
    """
    totals = seen.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True)
    if np.count_nonzero(totals[1]) < _LEAST_PERIODS:
        return
    count = totals[0].sum()
    dispersion, freedom = chances.dispersion_about_trend(totals[0][0], totals[1][0] * count / totals[1].sum())
    if dispersion > _STEEP:
        dispersion = min(dispersion, max(chances.dispersion_about_curve(totals[0][0], totals[1][0]), _STEEP))

    def figures(where: Sequence[str] | None, seen: Array, expected: Array, least: float) -> Compared:
        seen, shares = seen * (expected > 0), expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
        middles, counts = shares.cumsum(axis=1) - shares / 2, seen.sum(axis=1)
        own = np.maximum(1 + (dispersion - 1) * counts / max(count, 1), least)
        chance = chances.as_late((seen * middles).sum(axis=1) - stopped, counts - stopped, own, freedom)
        late, even = ((x * (middles > 0.5)).sum(axis=1) for x in (seen, shares))
        return Compared(name, measure, "rising", where, late, even * counts, chance, parameters, remedy=remedy)

    yield replace(figures(None, *totals, 1.0), only_site=sites[0] if len(sites) == 1 else None)
    if len(seen) > 1:
        busy = np.flatnonzero(seen.sum(axis=1) > 2)
        yield replace(figures([sites[i] for i in busy.tolist()], seen[busy], expected[busy], scatter), shown=False)


def lengthening(
    name: str, sites: Sequence[str], size: int, place: Indices, lengths: Array, means: Array
) -> Iterator[Compared]:
    """From repairs in order of time, each with the mean that the study expects of it. A site is set against itself."""
    count, ratios = np.bincount(place, minlength=size), lengths / means
    level = (np.bincount(place, ratios, size) / np.maximum(count, 1))[place]
    order = (pd.Series(place).groupby(place).cumcount().to_numpy() + 0.5) / count[place] - 0.5
    ratios, late = ratios / level, order > 0
    parts = np.ones(len(place)), ratios, ratios**2, ratios * order, late, lengths * late, means * level * late
    by_site = np.array([np.bincount(place, x, size) for x in parts], float)

    def figures(where: Sequence[str] | None, sums: Array) -> Compared:
        seen, expected = sums[5:] / np.maximum(sums[4], 1)
        chance = np.where(seen > _MUCH_LONGER * expected, chances.as_lengthening(*sums[:4]), 1.0)
        found = Compared(name, "late_repairs", "rising", where, seen, expected, chance, ["repair_hours"], shown=False)
        return replace(found, remedy="look for the cause, or use a shorter, recent window")

    yield replace(figures(None, by_site.sum(axis=1, keepdims=True)), only_site=sites[0] if len(sites) == 1 else None)
    if size > 1:
        busy = np.flatnonzero(count > 2)
        yield figures([sites[i] for i in busy.tolist()], by_site[:, busy])
