"""Every variant of every placement, in every year.

None is pruned. A limit may count what a cheaper and safer variant uses more of, and a variant that another beats may be
the only step toward a later one. What a renewal does depends on its year, so it is a variant of its own for each year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, batches, runs
from ergatic.optimisation.network.evaluation import evaluate
from ergatic.optimisation.network.layout import Group, Network
from ergatic.optimisation.network.limits import Limits
from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.network.variants import (
    Variants,
    allowed_picks,
    as_variants,
    fit_for_plans,
    joined,
    refuse_heavy_chains,
    refuse_too_many,
)
from ergatic.optimisation.programme.lattice import ANY_YEAR
from ergatic.optimisation.results import Reason

NOTHING: Final = -2
"""As a variant: padding that costs and risks nothing."""
IMPOSSIBLE: Final = -1
"""As a variant: padding that must not be picked."""

_BATCH = 400_000


class _Layout(NamedTuple):
    """A row for each variant. All but the first have a column for each choice."""

    placement: Index
    picks: Index
    born: Index
    drops: Index


@dataclass(frozen=True, eq=False)
class Catalogue:
    years: Sequence[Variants]
    """The same variants, with their figures in each year."""
    born: Index
    """By variant and choice, as a `Lattice` takes them."""
    drops: Index
    pinned_out: Mask
    """By year and variant: it cannot be in place then."""
    unfit: Mask
    """Likewise: it would break a role's limit."""
    needs: Mask
    """By variant and shared cost."""
    starts: Index
    """Placement p has the variants from `starts[p]` up to `starts[p + 1]`."""
    reasons: list[Reason]

    @property
    def placement(self) -> Index:
        return self.years[0].placement

    @property
    def picks(self) -> Index:
        return self.years[0].picks


def with_padding(values: np.ndarray, impossible: float = 0) -> np.ndarray:
    """Figures by variant, with a row more for `NOTHING` and one for `IMPOSSIBLE`."""
    padded = np.concatenate([values, np.zeros((2, *values.shape[1:]), values.dtype)])
    padded[IMPOSSIBLE] = impossible
    return padded


def catalogue_of(network: Network, pins: Pins, limits: Sequence[Limits], danger_today: Sequence[Array]) -> Catalogue:
    length = len(limits)
    layouts = [_layout(network, group, pins, length) for group in network.groups]
    layout = _Layout._make(np.concatenate(columns) for columns in zip(*layouts, strict=True))
    order = np.argsort(layout.placement, kind="stable")
    placement, picks, born, drops = (column[order] for column in layout)
    starts = np.append(runs(placement)[0], len(placement))
    pinned_out = _pinned_out(pins, starts, picks, born, length)
    years: list[list[Variants]] = [[] for _ in limits]
    unfit = np.zeros_like(pinned_out)
    reasons: dict[tuple[str | None, str | None], Reason] = {}
    for chunk in batches(np.diff(starts) * network.draws, _BATCH):
        rows = np.arange(starts[chunk.start], starts[chunk.stop])
        for y in range(length):
            if y == 0 or network.wears:
                parts = evaluate(replace(network, year=y), placement[rows], picks[rows], np.maximum(born[rows], 0))
                variants = as_variants(network, placement[rows], picks[rows], parts)
            years[y].append(variants)
            at = np.flatnonzero(~pinned_out[y, rows])
            fit, unmet = fit_for_plans(network, placement[rows[at]], parts.take(at), limits[y], danger_today[y])
            unfit[y, rows[at]] = ~fit
            reasons |= {(reason["site"], reason["role"]): reason for reason in unmet}
    return Catalogue(
        years=[joined(tables) for tables in years] if network.wears else [joined(years[0])] * length,
        born=born,
        drops=drops,
        pinned_out=pinned_out,
        unfit=unfit,
        needs=network.needs(placement, picks),
        starts=starts,
        reasons=list(reasons.values()),
    )


def _layout(network: Network, group: Group, pins: Pins, length: int) -> _Layout:
    """The product of each member's choices, in which the last choice changes fastest."""
    by_year = [allowed_picks(network, group, pins, y) for y in range(length if group.offers.fleet else 1)]
    states = []
    for c, size in enumerate(group.offers.sizes):
        renews = np.isfinite(group.offers.older_than[c])
        own = [(pick, y) for pick in range(size) for y in (range(len(by_year)) if renews[pick] else [ANY_YEAR])]
        allowed = np.column_stack([by_year[y][c][:, pick] for pick, y in own])
        allowed[:, 0] = True
        states.append((np.array(own), allowed))
    refuse_heavy_chains(network, group, by_year[-1])
    counts = np.array([allowed.sum(axis=1) for _, allowed in states], float).reshape(-1, len(group.members))
    refuse_too_many(network, group, counts.prod(axis=0).max())
    row = np.arange(len(group.members))
    picks, born, drops = np.zeros((3, len(row), network.most_choices), np.int32)
    born += ANY_YEAR
    for c, (pairs, allowed) in enumerate(states):
        parent, state = np.nonzero(allowed[row])
        row, picks, born, drops = row[parent], picks[parent], born[parent], drops[parent]
        picks[:, c], born[:, c] = pairs[state].T
        drops[:, c] = (allowed.cumsum(axis=1) - 1)[row, state] * counts[c + 1 :].prod(axis=0)[row]
    return _Layout(group.members[row], picks, born, drops)


def _pinned_out(pins: Pins, starts: Index, picks: Index, born: Index, length: int) -> Mask:
    year = np.arange(length)[:, None]
    out = np.asarray(year < born.max(axis=1, initial=0))
    for (p, choice), barred in pins.barred.items():
        if 0 in barred:
            out[-1, starts[p] : starts[p + 1]] |= picks[starts[p] : starts[p + 1], choice] == 0
    for (p, choice, pick), (first, last) in pins.years.items():
        taken = picks[starts[p] : starts[p + 1], choice] == pick
        out[:, starts[p] : starts[p + 1]] |= np.where(taken, year < first, year >= last)
    return out
