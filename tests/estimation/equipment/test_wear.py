import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from ergatic.estimation.equipment.exposure import YEAR, Spells
from ergatic.estimation.equipment.failure_log import FailureLog, Watch
from ergatic.estimation.equipment.wear import fit_wear
from ergatic.models.spec import LognormalPrior


@pytest.fixture
def fitted(table):
    """Units are watched for the year 2023, from the ages `young`. Each failure has its unit and its age."""

    def fit(place, young, unit, ages, prior=None):
        starts = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.round((ages - young[unit]) * YEAR * 3600), "s")
        text = pd.DataFrame({"id": np.arange(len(unit)), "site": place[unit], "start": starts}).to_csv(index=False)
        log = FailureLog(table("failures", text, from_="2023-01-01", to="2023-12-31"))
        service = Spells(place, 0 * young, 0 * young + np.inf, 0 * young + 1, -young * YEAR)
        found = log.experience("all", [Watch(str(site), None) for site in range(place.max() + 1)], service=service)
        return fit_wear(found, ages[found.rows], prior=prior)

    return fit


def fleet(sites, seed=1, shape=2.5):
    rng = np.random.default_rng(seed)
    place, young = np.repeat(np.arange(sites), 8), rng.uniform(0, 30, 8 * sites)
    weights = (young + 1) ** shape - young**shape
    unit = np.repeat(
        np.arange(len(place)), rng.poisson(3 * weights / weights.mean() * rng.gamma(3, 1 / 3, sites)[place])
    )
    return place, young, unit, (young[unit] ** shape + rng.random(len(unit)) * weights[unit]) ** (1 / shape)


@pytest.mark.parametrize("sites", [1, 2, 10])
def test_the_shape_maximises_the_stated_likelihood(fitted, sites):
    place, young, unit, ages = fleet(sites)
    n = np.bincount(place[unit], minlength=sites)

    def fall(logs):
        shape, a, b = np.exp(logs)
        w = np.bincount(place, (young + 1) ** shape - young**shape)
        pool = a * np.log(b) + special.gammaln(a + n) - special.gammaln(a) - (a + n) * np.log(b + w)
        return -np.log(shape * ages ** (shape - 1)).sum() - (pool if sites > 2 else -n * np.log(w)).sum()

    best = optimize.minimize(fall, [1, 1, 5], method="Nelder-Mead", tol=1e-9, options={"maxiter": 3000})
    fit = fitted(place, young, unit, ages)
    assert (fit.shape, fit.bounded, fit.data_share) == (pytest.approx(np.exp(best.x[0]), rel=1e-5), True, 1)
    assert np.quantile(fit.likely, [0.05, 0.95], method="hazen") == pytest.approx(fit.interval, rel=0.1)


def test_one_failure_sets_no_upper_limit_but_a_prior_does(fitted):
    one = np.zeros(2, int), np.array([5.0, 20.0]), np.array([1]), np.array([20.5])
    assert (fitted(*one).bounded, fitted(*one).interval[1]) == (False, 10)
    fit = fitted(*one, prior=LognormalPrior(2, 1.5))
    assert (fit.bounded, fit.shape) == (True, pytest.approx(2.1, abs=0.1))
    assert fit.data_share < 0.1


def test_no_failures_tell_nothing(fitted):
    assert fitted(np.zeros(1, int), np.ones(1), np.zeros(0, int), np.zeros(0)) is None
