import numpy as np
import pytest
from scipy import optimize, stats

from ergatic.config.distributions import PooledGamma
from ergatic.estimation.pooling import fit_pool, likely_pools, pooled_intervals
from ergatic.estimation.rates import pool_of, site_estimates

# Gaver and O'Muircheartaigh's ten pumps: failures, and thousands of hours.
PUMPS = (
    np.array([5.0, 1, 5, 14, 3, 19, 1, 1, 4, 22]),
    np.array([94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5]),
)


def likelihood(shape, pool_hours, events, hours):
    return stats.nbinom.logpmf(events, shape, pool_hours / (pool_hours + hours)).sum()


def law_of(events, hours):
    shapes, pool_hours = likely_pools(events, hours)
    return PooledGamma(shapes=list(shapes), pool_hours=list(pool_hours), events=list(events), hours=list(hours))


def test_the_ten_pumps():
    pool = fit_pool(*PUMPS)
    assert (pool["shape"], pool["hours"]) == pytest.approx((0.823, 1.262), rel=2e-3)
    assert site_estimates(*PUMPS, pool).estimates[6] == pytest.approx((pool["shape"] + 1) / (pool["hours"] + 1.05))


@pytest.mark.parametrize("seed", range(25))
def test_no_other_gamma_is_more_likely(seed):
    rng = np.random.default_rng(seed)
    hours = rng.lognormal(10, 1.5, rng.integers(3, 30))
    events = rng.poisson(hours * rng.gamma(shape := rng.choice([0.2, 3, 100]), 2e-4 / shape, len(hours))).astype(float)
    pool = fit_pool(events, hours)
    poisson = stats.poisson.logpmf(events, hours * events.sum() / hours.sum()).sum()
    found = likelihood(pool["shape"], pool["hours"], events, hours) if pool else poisson
    for start in (0.1, 10):
        other = optimize.minimize(
            lambda x: -likelihood(*np.exp(x), events, hours), np.log([start, start / 2e-4]), bounds=[(-9, 12), (-9, 30)]
        )
        assert found >= max(-other.fun, poisson) - 1e-7


def test_the_unit_of_time_changes_nothing():
    pool, scaled = fit_pool(*PUMPS), fit_pool(PUMPS[0], PUMPS[1] * 1e9)
    assert (scaled["shape"], scaled["hours"]) == pytest.approx((pool["shape"], pool["hours"] * 1e9), rel=1e-11)


@pytest.mark.parametrize("events", [[0, 0, 0], [5, 5, 5], [4, 5, 6], [0, 1, 0], [10**6, 10**6 + 9, 10**6 - 9]])
def test_sites_that_differ_by_chance_share_one_rate(events):
    events, hours = np.array(events, float), np.full(3, 1e4)
    found = site_estimates(events, hours, pool_of(events, hours))
    assert found.method == "common"
    assert found.estimates == pytest.approx((events.sum() + 0.5) / 3e4)
    low, high = pooled_intervals(law_of(events, hours)).T
    assert (low < found.estimates).all()
    assert (found.estimates < high).all()


def test_two_sites_are_not_pooled():
    events, hours = np.array([0.0, 50, 0]), np.array([1e4, 1e4, 0])
    assert site_estimates(events, hours, pool_of(events, hours)).estimates[:2] == pytest.approx([5e-5, 5.05e-3])


def test_the_intervals_are_those_of_the_draws():
    law = law_of(*PUMPS)
    sample, limits = law.sample(np.random.default_rng(0), 40_000), pooled_intervals(law)
    assert (sample < limits[:, 0]).mean(axis=0) == pytest.approx(0.05, abs=0.005)
    assert (sample > limits[:, 1]).mean(axis=0) == pytest.approx(0.05, abs=0.005)


def test_the_pool_has_its_own_uncertainty():
    """Given the most likely gamma, these three sites would have one rate exactly."""
    sample = law_of(np.array([4.0, 5, 6]), np.full(3, 1e4)).sample(np.random.default_rng(0), 20_000)
    assert 0.1 < np.corrcoef(sample.T)[0, 2] < 0.8
    assert sample.mean() == pytest.approx(15.5 / 3e4, rel=0.05)


def test_thousands_of_sites_give_back_their_gamma():
    rng = np.random.default_rng(3)
    hours = rng.uniform(1e4, 1e5, 3000)
    events = rng.poisson(hours * rng.gamma(2, 1 / 2e4, 3000)).astype(float)
    pool, (shapes, _) = fit_pool(events, hours), likely_pools(events, hours)
    assert (pool["shape"], pool["hours"]) == pytest.approx((2, 2e4), rel=0.1)
    assert shapes.min() < pool["shape"] < shapes.max() < 1.3 * shapes.min()
