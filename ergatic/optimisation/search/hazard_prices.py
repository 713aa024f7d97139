"""Lower bounds from a price on hazard.

Under a hazard limit L, a site's units cannot be chosen one by one. But for any price μ ≥ 0,

    the least value within the limit  ≥  the least of (value + μ·hazard) − μ·L

and on the right they can. The right side is concave in μ, so cutting planes find the price that makes it greatest.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, front, least_along_last, sums_after

NOISE: Final = 1e-13
"""Rounding, as a share of the terms of a sum. Values closer than this are taken as equal."""

_CUTS = 20
_MOST_PARTIAL = 2_000_000


class HazardPrices(NamedTuple):
    """A figure for each row."""

    bound: Array
    price: Array
    feasible_value: Array
    """Of the best plan met on the way that is within the limit."""
    feasible_price: Array
    """The price at which that plan is the row's minimum."""


def best_prices(
    minima: Callable[[Index, Array], tuple[Array, Array]],
    limit: Array,
    still_wanted: Callable[[Index, HazardPrices], Mask],
) -> HazardPrices:
    """Raise the bound of each row until it is its best, or `still_wanted` leaves the row out.

    `minima(rows, price)` gives the value and hazard of each row's minimum; at an infinite price, of its safest plan.
    """
    rows = np.arange(len(limit))
    found = HazardPrices(np.full(len(rows), -np.inf), np.zeros(len(rows)), *np.full((2, len(rows)), np.inf))
    # The value and hazard of the best plans known over, and within, the limit: two lines above the bound.
    over, within = np.zeros((2, 2, len(rows)))
    price = np.zeros(len(rows))
    for cut in range(_CUTS if len(rows) else 0):
        value, hazard = minima(rows, price)
        fits = hazard <= (most := limit[rows])
        settled = fits if cut == 0 else ~fits
        if cut == 1:
            found.bound[rows[~fits]] = np.inf
        else:
            bound = value + price * (hazard - most) - NOISE * price * most
            raised = bound > found.bound[rows]
            found.bound[rows[raised]], found.price[rows[raised]] = bound[raised], price[raised]
        if cut > 1:
            line = within[0, rows] + price * (within[1, rows] - most)
            settled = bound >= line - 1e-9 * (np.abs(value) + price * most)
        over[:, rows[~fits]] = value[~fits], hazard[~fits]
        within[:, rows[fits]] = value[fits], hazard[fits]
        found.feasible_value[rows[fits]], found.feasible_price[rows[fits]] = value[fits], price[fits]
        if not len(rows := rows[still_wanted(rows, found) & ~settled]):
            break
        if cut == 0:
            price = np.full(len(rows), np.inf)
        else:
            price = np.maximum((within[0, rows] - over[0, rows]) / (over[1, rows] - within[1, rows]), 0.0)
    return found


def least_within(values: Array, hazards: Array, limit: Array, price: Array, top: Array) -> Array:
    """What a price only bounds: each row's least value within its limit, or `top` if that is less.

    `values` and `hazards` are by row, unit and variant. Where that would take long, the result is −∞.
    """
    rests = sums_after(least_along_last(values + price[:, None, None] * hazards), 1) - (price * limit)[:, None]
    rooms = limit[:, None] - sums_after(least_along_last(np.where(np.isinf(values), np.inf, hazards)), 1)
    rests, rooms = rests - (NOISE * price * limit)[:, None], rooms + NOISE * limit[:, None]
    row, (value, hazard) = np.arange(len(limit)), np.zeros((2, len(limit)))
    for unit in range(values.shape[1]):
        if len(row) * values.shape[2] > _MOST_PARTIAL:
            return np.full(len(limit), -np.inf)
        value, hazard = value[:, None] + values[row, unit], hazard[:, None] + hazards[row, unit]
        bound = value + price[row, None] * hazard + rests[row, unit, None]
        parent, k = np.nonzero((bound < top[row, None]) & (hazard <= rooms[row, unit, None]))
        row, value, hazard = row[parent], value[parent, k], hazard[parent, k]
        if len(row) > 8 * len(limit):
            keep = front(value, hazard, row)
            row, value, hazard = row[keep], value[keep], hazard[keep]
    least = top.copy()
    np.minimum.at(least, row, value)
    return least
