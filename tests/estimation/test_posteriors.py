import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.rates import confint_poisson

from ergatic.estimation import posteriors
from ergatic.models.spec import BetaPrior, LognormalPrior


def posterior_mean(prior, log_likelihood, around):
    """By mpmath's quadrature over ln(number), near the given estimate."""
    centre = math.log(prior.prior) - prior.sigma**2 / 2
    points = [math.log(around) + step for step in (-60, -20, -5, -1, -0.1, 0, 0.1, 1, 5, 20, 40)]

    def height(x):
        return log_likelihood(mpmath.exp(x)) - (x - centre) ** 2 / (2 * prior.sigma**2)

    def moment(power):
        return mpmath.quad(
            lambda x: mpmath.exp(max(power * (x - points[5]) + height(x) - height(points[5]), -999)), points
        )

    return around * float(moment(1) / moment(0))


@pytest.mark.parametrize("events", [0, 1, 7, 2500])
def test_exact_interval_against_statsmodels(events):
    found = posteriors.exact_interval(np.array([float(events)]), np.array([1e4]), 0.95)[0]
    assert found == pytest.approx(confint_poisson(events, 1e4, method="exact-c"), rel=1e-12, abs=0)


def test_no_failures_is_never_a_rate_of_zero():
    found = posteriors.rate(0, 1e4)
    assert (found.estimate, found.data_share) == (5e-5, 0)
    assert found.interval == pytest.approx([0, stats.gamma(0.5, scale=1e-4).ppf(0.95)])


@pytest.mark.parametrize(
    ("mean", "factor", "events", "hours"),
    [
        (1e-9, 10, 0, 1e5),
        (1e-9, 1000, 1, 1e5),
        (1e-6, 30, 0, 1e9),
        (1e-7, 3, 400, 1e6),
        (1e-3, 1.01, 5, 10),
        (1e-9, 1000, 0, 1),
    ],
)
def test_a_prior_is_updated_to_nine_digits(mean, factor, events, hours):
    prior = LognormalPrior(mean, factor)
    found = posteriors.rate(events, hours, prior)
    wanted = posterior_mean(prior, lambda rate: events * mpmath.log(rate) - rate * hours, found.estimate)
    assert found.estimate == pytest.approx(wanted, rel=1e-9, abs=0)


def test_a_prior_on_a_time_is_updated_by_the_repairs():
    prior = LognormalPrior(10, 4)
    found = posteriors.mean_time(np.array([1.0, 2.0, 3.0]), prior)
    wanted = posterior_mean(prior, lambda time: -3 * mpmath.log(time) - 6 / time, 4)
    assert found.estimate == pytest.approx(wanted, rel=1e-9)


@given(st.integers(0, 10**7), st.floats(1, 1e9), st.floats(1.1, 1000), st.floats(1e-12, 1))
def test_the_unit_of_time_changes_nothing(events, hours, factor, mean):
    hourly = posteriors.rate(events, hours, LognormalPrior(mean, factor))
    daily = posteriors.rate(events, hours / 24, LognormalPrior(mean * 24, factor))
    assert daily.estimate == pytest.approx(hourly.estimate * 24, rel=1e-9, abs=0)
    assert 0 < hourly.interval[0] < hourly.interval[1]


def test_the_share_of_the_data_grows_with_it():
    shares = [posteriors.rate(hours * 1e-4, hours, LognormalPrior(1e-4, 3)).data_share for hours in (1, 2e4, 1e7)]
    assert shares == pytest.approx([0, 0.45, 1], abs=0.02)


def test_regular_repairs_get_the_exponential_interval_and_long_tailed_ones_a_wider():
    regular = posteriors.mean_time(np.full(20, 2.0))
    assert regular.interval == pytest.approx(80 / stats.chi2(40).ppf([0.95, 0.05]))
    tailed = posteriors.mean_time(np.array([1.0] * 19 + [21.0]))
    assert tailed.estimate == 2
    assert tailed.interval[1] > 1.5 * regular.interval[1]


def test_shares():
    assert posteriors.share(9, 1).estimate == pytest.approx(9.5 / 11)
    found = posteriors.share(99, 1, BetaPrior(0.999, 900))
    assert (found.estimate, found.data_share) == pytest.approx(((899.1 + 99) / 1000, 0.1))


def test_a_prior_alone_spans_its_error_factor():
    low, high = posteriors.prior_alone(LognormalPrior(1e-6, 3)).interval
    assert math.sqrt(high / low) == pytest.approx(3, rel=1e-3)
