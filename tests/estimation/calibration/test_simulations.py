"""Short runs of the simulations in benchmarks/. The bounds allow for so few trials."""

import numpy as np

from benchmarks import effects, false_alarms, honesty


def test_the_interval_of_a_hazard_covers_the_truth():
    sparse, _ = honesty.CASES
    sides = np.array([honesty.misses(sparse, seed) for seed in range(8)])
    assert 0.75 <= (sides == 0).mean() < 1


def test_a_study_that_is_right_seldom_disagrees():
    cases = [(6, how, seed) for how in ("given", "estimated") for seed in range(4)] + [(200, "given", 0)]
    assert sum(bool(false_alarms.alarms(*case)[1]) for case in cases) <= 1


def test_an_option_that_does_nothing_is_not_flattered():
    before_and_after, measured, *_ = effects.summary(1, 8)
    assert before_and_after < 0.9 < measured < 1.15
