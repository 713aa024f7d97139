"""Assets that fail far more than their like."""

from typing import Final

import numpy as np
from scipy import special

from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Array

FAR_MORE: Final = 2.0
_LEAST_FAILURES: Final = 3


def frequent_failers(
    group: Indices, events: Array, hours: Array, level: float = 0.95
) -> list[tuple[int, float, float]]:
    """The position of each such asset, the failures that its like predict for it, and the chance of as many as it had.

    Were a group's assets alike, each of its failures would fall to one of them in proportion to its `hours`. So an
    asset's count is binomial, whatever the group's rate. One is named if it has at least twice the rate of the others,
    and that chance is below (1 − `level`) over the number of assets. The least likely come first.
    """
    total, whole = (np.bincount(group, x)[group] for x in (events, hours))
    compared = np.flatnonzero((hours > 0) & (whole - hours > 1e-9 * whole))
    n, total, share = events[compared], total[compared], hours[compared] / whole[compared]
    expected = (total - n + 0.5) * share / (1 - share)
    suspect = np.flatnonzero((n >= _LEAST_FAILURES) & (n >= FAR_MORE * expected))
    chance = special.betainc(n[suspect], total[suspect] - n[suspect] + 1, share[suspect])
    order = np.lexsort((-n[suspect], chance))
    named = order[chance[order] * len(compared) < 1 - level]
    return [(int(compared[suspect[i]]), float(expected[suspect[i]]), float(chance[i])) for i in named]
