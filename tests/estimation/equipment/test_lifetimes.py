import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.lifetimes import made_up
from ergatic.estimation.equipment.lifetimes import fit_lifetimes, kaplan_meier, lifetime_troubles

# The ball bearings of Lieblein and Zelen (1956), in millions of revolutions.
BEARINGS = [17.88, 28.92, 33.0, 41.52, 42.12, 45.6, 48.4, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64, 68.88]
BEARINGS += [84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4]


def fit(ages, failed, entry=None):
    found = fit_lifetimes(np.array(ages, float), np.array(failed, bool), entry and np.array(entry, float))
    json.dumps(found, allow_nan=False)
    return found, " ".join(notice.message for notice in lifetime_troubles({"pump": found}))


def stated(age, failed, entry, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.where(failed, law.logpdf(age), law.logsf(age)).sum() - law.logsf(entry).sum()


def test_the_ball_bearings_against_scipy():
    found, said = fit(BEARINGS, [True] * 23)
    assert ((found["shape"], 0, found["scale"]), said) == (pytest.approx(stats.weibull_min.fit(BEARINGS, floc=0)), "")
    assert stats.weibull_min.cdf(found["b10"], found["shape"], scale=found["scale"]) == pytest.approx(0.1)


@pytest.mark.parametrize(("units", "unit_of_age"), [(60, 1), (60, 1e9), (6000, 1e-6)])
def test_censoring_and_late_entry_against_a_general_optimiser(units, unit_of_age):
    age, failed, entry = made_up(units)
    data = age * unit_of_age, failed, entry * unit_of_age
    found = fit_lifetimes(*data)

    def fall(shape, scale):
        return found["log_likelihood"] - stated(*data, shape, scale * unit_of_age)

    best = optimize.minimize(lambda x: fall(*x), [2, 30], method="Nelder-Mead", tol=1e-8)
    assert [found["shape"], found["scale"] / unit_of_age, 1] == pytest.approx([*best.x, 1 + best.fun], rel=1e-6)
    shape, scale = found["shape_interval"][0], found["scale_interval"][1] / unit_of_age
    falls = [
        optimize.minimize_scalar(lambda x: fall(shape, x), bounds=(20, 80)).fun,
        optimize.minimize_scalar(lambda x: fall(x, scale), bounds=(1, 5)).fun,
    ]
    assert falls == pytest.approx([stats.chi2.ppf(0.9, 1) / 2 * (1 + 1.5 / failed.sum())] * 2, rel=2e-3)


def test_kaplan_meier_counts_a_unit_only_once_it_is_watched():
    curve = kaplan_meier(np.array([2.0, 2, 5, 6, 7]), np.array([1, 0, 1, 1, 0], bool), np.array([1.0, 1, 1, 2, 5]))
    assert curve == {"from_age": 1, "ages": [2, 5, 6], "surviving": pytest.approx([2 / 3, 1 / 3, 1 / 6])}


def test_no_failures_give_only_a_least_mean_life():
    found, said = fit([100, 200], [0, 0], [0, 50])
    assert (found["shape"], found["steady_life_interval"]) == (None, [pytest.approx(250 / math.log(20)), None])
    assert "no failures, neither the shape nor the scale" in said
    assert "pump (at least 83.5)" in said


@pytest.mark.parametrize(
    ("ages", "failed", "entry", "why"),
    [
        ([50, 200, 300], [1, 0, 0], None, "only one failure"),
        ([100, 100, 40], [1, 1, 0], None, "at the greatest ages"),
        ([10.1, 10.2, 500, 900], [1, 1, 0, 0], [10] * 4, "right after watching began"),
    ],
)
def test_a_shape_that_cannot_be_known_is_not_given(ages, failed, entry, why):
    found, said = fit(ages, failed, entry)
    assert (found["shape"], found["scale"], found["log_likelihood"]) == (None, None, None)
    assert why in said
