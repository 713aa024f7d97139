"""The models' figures for every combination of options, worked out once, so that later questions look them up."""

import math
from dataclasses import replace
from typing import Final

import numpy as np

from ergatic.optimisation.arrays import Index, batches, stacked
from ergatic.optimisation.network.evaluation import Parts, evaluate
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.network.variants import allowed_picks, crossed, refuse_heavy_chains
from ergatic.optimisation.threads import in_threads

MOST_TABULATED: Final = 3_000_000
"""Combinations in all. Past this, or past the next for one placement, they are evaluated whenever they are needed."""
_MOST_OF_ONE = 256
_BATCH = 200_000


def tabulated(network: Network) -> Network:
    """Equipment that wears is left out, since its figures depend on the year."""
    strides = np.zeros((len(network.groups), network.most_choices), np.intp)
    sizes = np.zeros(len(network.groups), np.intp)
    lists = []
    for g, group in enumerate(network.groups):
        refuse_heavy_chains(network, group, allowed := allowed_picks(network, group, Pins()))
        own = group.offers.sizes
        fits = math.prod(own) <= _MOST_OF_ONE and sizes[network.group_of].sum() < MOST_TABULATED
        if fits and group.offers.fleet is None:
            sizes[g], strides[g, : len(own)] = math.prod(own), [math.prod(own[c + 1 :]) for c in range(len(own))]
            nothing = np.zeros((len(group.members), network.most_choices), np.int32)
            lists.append(crossed(network, group, group.members, nothing, list(range(len(own))), allowed))
    if not lists:
        return network
    placements, picks = (np.concatenate(column) for column in zip(*lists, strict=True))
    pieces = list(batches(np.ones(len(picks)), _BATCH))
    table = _joined(in_threads(lambda piece: evaluate(network, placements[piece], picks[piece]), pieces, True))
    counts = sizes[network.group_of]
    starts = np.cumsum(counts) - counts

    def cell(placements: Index, picks: Index) -> Index:
        return np.asarray(starts[placements] + np.einsum("nc,nc->n", picks, strides[network.group_of[placements]]))

    row_of = np.full(counts.sum() + 1, -1)
    row_of[cell(placements, picks)] = np.arange(len(picks))

    def known(year: int, placements: Index, picks: Index, bought_in: Index) -> Parts:
        rows = np.where(counts[placements] > 0, row_of[cell(placements, picks)], -1)
        if not len(rest := np.flatnonzero(rows < 0)):
            return table.take(rows)
        fresh = evaluate(replace(network, year=year), placements[rest], picks[rest], bought_in[rest])
        order = np.arange(len(rows))
        order[rest] = len(rows) + np.arange(len(rest))
        return _joined([table.take(rows), fresh]).take(order)

    return replace(network, known=known)


def _joined(parts: list[Parts]) -> Parts:
    return Parts._make(stacked(columns) for columns in zip(*parts, strict=True))
