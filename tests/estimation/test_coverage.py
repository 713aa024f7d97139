"""A short run of the simulation in benchmarks/. The bounds allow for so few trials."""

import pytest

from benchmarks import coverage

DEAR = "Weibull", "rate from inspections", "repair time"
# Plentiful data is slow to fit, and the estimators' own tests hold it against closed forms and general optimisers.
PLENTIFUL = "about 250 failed", "about 400 ", "about 55 ", "500 such", "none slow", "8 years"
CASES = [case for case in coverage.CASES if not any(words in case[1] for words in PLENTIFUL)]


@pytest.mark.parametrize("case", CASES, ids=", ".join)
def test_intervals_cover_the_truth(case):
    if case[0] == "next year's failures":
        trials, least = 150, 0.72 if "lasts months" in case[1] else 0.84
    elif case[0] == "wear shape":
        trials, least = 40, 0.8
    else:
        trials, least = (15, 0.8) if case[0].startswith(DEAR) else (40, 0.86)
    assert coverage.coverage(case, trials).mean() >= least
