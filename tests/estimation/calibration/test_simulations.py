"""Short runs of the simulations in benchmarks/. The bounds allow for so few trials."""

import numpy as np
import pytest

from benchmarks import effects, false_alarms, honesty


def test_the_interval_of_a_hazard_covers_the_truth():
    sparse, _ = honesty.CASES
    sides = np.array([honesty.misses(sparse, seed) for seed in range(5)])
    assert 0.75 <= (sides == 0).mean() < 1


def test_a_study_that_is_right_seldom_disagrees():
    cases = [(6, how, seed) for how in ("given", "estimated") for seed in range(4)] + [(200, "given", 0)]
    assert sum(bool(false_alarms.alarms(*case)[1]) for case in cases) <= 1


def test_an_option_that_does_nothing_is_not_flattered():
    plain, measured, *_ = np.exp(np.log([effects.trial(1, seed) for seed in range(10)]).mean(axis=0))
    assert plain < 0.9 < measured < 1.15


def test_a_run_measures_what_the_simulation_does():
    (counts, fitted), names = effects.failures(0.6, 0), np.array([f"s{i}" for i in range(effects.SITES)])
    half, site = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), effects.SITES)
    hours = effects.HALF * half + np.random.default_rng(0).uniform(0, effects.HALF - 1, len(site))
    works = {"site": names[fitted], "name": "points", "choice": "fix", "option": "x", "date": "2023-01-01"}
    points = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.999, "repair_hours": 2}
    points["choices"] = {"fix": {"x": {"scale": {"failure_rate": 0.6}}}}
    study = {"equipment": {"points": points}, "sites": {name: {"equipment": ["points"]} for name in names.tolist()}}
    tables = {"failures": {"site": names[site], "start": false_alarms.moments(hours)}, "works": works}
    found = false_alarms.calibrated(study, tables, 2192).estimates["effects"]["points"]["fix"]["x"]["failure_rate"]
    figures = found["before_and_after"], found["measured"], *found["interval"]
    assert figures == pytest.approx(effects.trial(0.6, 0), rel=1e-4)
