"""Short runs of the two simulations in benchmarks/. The bounds allow for so few trials."""

import numpy as np
import pytest

from benchmarks import coverage, honesty


@pytest.mark.parametrize("case", coverage.CASES, ids=", ".join)
def test_intervals_cover_the_truth(case):
    assert coverage.coverage(case, trials=40).mean() >= 0.86


def test_the_interval_of_a_hazard_covers_the_truth():
    sparse, _ = honesty.CASES
    sides = np.array([honesty.misses(sparse, seed) for seed in range(16)])
    assert 0.8 <= (sides == 0).mean() < 1
