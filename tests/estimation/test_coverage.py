"""A short run of the simulation in benchmarks/. The bound allows for so few trials."""

import pytest

from benchmarks import coverage


@pytest.mark.parametrize("case", coverage.CASES, ids=", ".join)
def test_intervals_cover_the_truth(case):
    trials, least = (150, 0.75) if case[0] == "next year's failures" else (12, 0.75)
    assert coverage.coverage(case, trials).mean() >= least
