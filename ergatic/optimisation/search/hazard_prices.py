"""Lower bounds from a price on hazard.

Under a hazard limit L, a site's units cannot be chosen one by one. But for any price μ ≥ 0,

    the least value within the limit  ≥  the least of (value + μ·hazard) − μ·L

and on the right they can. The right side is concave in μ, so cutting planes find the price that makes it greatest.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask

NOISE: Final = 1e-13
"""Rounding, as a share of the terms of a sum. Values closer than this are taken as equal."""

_CUTS = 20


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
