"""What to measure next: how far each uncertain parameter moves the plan's cost and hazard."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ergatic.config.references import ParameterRef
from ergatic.errors import KeyPath
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.network.horizon import Horizon, Selection
from ergatic.optimisation.results import Interval, Sensitivity
from ergatic.optimisation.uncertainty.draws import TAILS, Sampler, Stream

MOST_LISTED = 15
"""By each of the two swings."""

_DRAWS = 2000


@dataclass(frozen=True)
class _Swing:
    label: str
    values: Interval | None
    rows: Index
    ends: Array
    """A row for each number that moves, and its low and high value."""


def sensitivity(sampler: Sampler, horizon: Horizon, selection: Selection, seed: int) -> list[Sensitivity]:
    swings = list(_swings(sampler, seed))
    if not swings:
        return []
    wiring = sampler.wiring
    sites = [int(wiring.site_of[swing.rows[0]]) for swing in swings]
    # A shared parameter needs a trial of its own. Those of different sites do not meet, so they can share one.
    used: Counter[int] = Counter({site: sites.count(-1) for site in set(sites) - {-1}})
    trials = defaultdict(list)
    for i, site in enumerate(sites):
        trials[used[site]].append(i)
        used[site] += 1
    planned = horizon.assess(sampler.network, selection)
    base = np.stack([planned.site_costs, planned.last.totals.hazard_rate])
    moved = np.empty((len(swings), 2, 2))
    for part in sampler.parts(len(trials)):
        here = [(i, slice(2 * t, 2 * t + 2)) for t in range(part.stop - part.start) for i in trials[part.start + t]]
        values = np.repeat(wiring.estimates[:, None], 2 * (part.stop - part.start), axis=1)
        for i, columns in here:
            values[swings[i].rows, columns] = swings[i].ends
        outcome = horizon.assess(wiring.drawn(values), selection)
        change = np.stack([outcome.site_costs, outcome.last.totals.hazard_rate]) - base
        for i, columns in here:
            moved[i] = change[:, sites[i], columns] if sites[i] >= 0 else change[:, :, columns].sum(axis=1)
    width = np.abs(moved[:, :, 1] - moved[:, :, 0])
    top = np.unique(np.argsort(-width, axis=0, kind="stable")[:MOST_LISTED])
    ends = moved + np.array([planned.total_cost, base[1].sum(axis=0)])
    return [
        {
            "parameter": swings[i].label,
            "values": swings[i].values,
            "total_cost": ends[i, 0].tolist(),
            "hazard_rate": ends[i, 1].tolist(),
        }
        for i in top[np.argsort(-width[top, 0], kind="stable")]
        if width[i].any()
    ]


def _swings(sampler: Sampler, seed: int) -> Iterator[_Swing]:
    rng = np.random.default_rng([seed, Stream.SENSITIVITY])
    first = 0
    for source in sampler.uncertain:
        sample = source.distribution.sample(rng, _DRAWS)
        together = defaultdict(list)
        for column, path in enumerate(map(tuple, source.paths)):
            together[path[:-1] if _is_share_of_a_whole(path) else path].append(column)
        quantiles = np.quantile(sample, TAILS, axis=0).T
        sites = sampler.wiring.site_of[first : first + len(source.paths)]
        for path, columns in together.items():
            if _is_share_of_a_whole(tuple(source.paths[columns[0]])):
                # Shares that add to 1 move as one: to their means in the tenths of draws with least and most skill.
                ranked = sample[np.argsort(sample[:, columns] @ np.arange(len(columns)))][:, columns]
                ends = np.column_stack([ranked[: _DRAWS // 10].mean(axis=0), ranked[-_DRAWS // 10 :].mean(axis=0)])
                yield _Swing(ParameterRef.of(path).label, None, first + np.array(columns), ends)
                continue
            # Coefficients fitted together offset one another, so the others follow along their regression on this one.
            (own,) = columns
            moved = np.flatnonzero(sites == sites[own])
            centred = sample[:, moved] - sample[:, moved].mean(axis=0)
            deviation = sample[:, own] - sample[:, own].mean()
            slopes = deviation @ centred / (deviation @ deviation or 1.0)
            estimates = sampler.wiring.estimates[first + moved]
            ends = estimates[:, None] + np.outer(slopes, quantiles[own] - estimates[moved == own])
            yield _Swing(ParameterRef.of(path).label, quantiles[own].tolist(), first + moved, np.maximum(ends, 0.0))
        first += len(source.paths)


def _is_share_of_a_whole(path: KeyPath) -> bool:
    match ParameterRef.of(path).inner:
        case ("training", "start", _) | ("training", "matrix", _, _):
            return True
    return False
