import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from ergatic.estimation.equipment.effects import drift, rate_effects, repair_effects
from ergatic.models.spec import LognormalPrior

FALL = stats.chi2.ppf(0.9, 1) / 2


def effects(rows):
    """Rows of site, failures, hours, and then 0 or 1 for each option."""
    rows = np.array(rows, dtype=float)
    return rate_effects(rows[:, 0].astype(int), rows[:, 1], rows[:, 2], rows[:, 3:] > 0)


def network(seed, factor, sites=40, scatter=0.6):
    """Two years at each site; the worst quarter of the first year have the option in the second."""
    rng = np.random.default_rng(seed)
    rates = rng.gamma(scatter**-2, 6 * scatter**2, sites)
    before = rng.poisson(rates)
    fitted = before.argsort().argsort() >= 0.75 * sites
    after = rng.poisson(rates * np.where(fitted, factor, 1))
    return [row for i in range(sites) for row in ([i, before[i], 1, 0], [i, after[i], 1, fitted[i]])]


def stated_profile(rows, s):
    """The likelihood as the manual writes it, with a general optimiser for the pool."""
    site, events, hours, under = np.array(rows, dtype=float).T
    n, e = (np.bincount(site.astype(int), x) for x in (events, hours * s**under))

    def fall(logs):
        a, b = np.exp(logs)
        return -(a * np.log(b) + special.gammaln(a + n) - special.gammaln(a) - (a + n) * np.log(b + e)).sum()

    return events @ under * math.log(s) - optimize.minimize(fall, [1, -1], method="Nelder-Mead", tol=1e-9).fun


def test_the_factor_and_its_interval_are_those_of_the_joint_likelihood():
    rows = network(1, 0.6)
    fit = effects(rows)
    best = optimize.minimize_scalar(lambda s: -stated_profile(rows, s), bounds=(0.2, 2), options={"xatol": 1e-7})
    assert (fit.baseline, fit.measured[0]) == ("pooled", pytest.approx(best.x, rel=1e-5))
    assert [-best.fun - stated_profile(rows, s) for s in fit.intervals[0]] == pytest.approx([FALL] * 2, rel=1e-5)


def test_picking_the_worst_sites_does_not_flatter_an_idle_option():
    networks = [np.array(network(seed, 1.0, scatter=0.3)) for seed in range(40)]
    plain = [rows[1::2, 1] @ rows[1::2, 3] / (rows[::2, 1] @ rows[1::2, 3]) for rows in networks]
    assert np.mean(plain) < 0.8
    assert np.mean([effects(rows).measured[0] for rows in networks]) == pytest.approx(1, abs=0.07)


def test_two_sites_have_free_rates_and_like_sites_share_one():
    fit = effects([[0, 20, 10, 0], [0, 5, 5, 1], [1, 900, 3, 0]])
    assert (fit.baseline, fit.measured) == ("free", [pytest.approx(0.5)])
    fit = effects([[0, 20, 10, 0], [0, 5, 5, 1], [1, 21, 10, 0], [2, 19, 10, 0]])
    assert (fit.baseline, fit.measured) == ("common", [pytest.approx(0.5)])


def test_options_are_fitted_jointly():
    fit = effects([[0, 400, 1, 0, 0], [0, 200, 1, 1, 0], [0, 50, 1, 1, 1]])
    assert fit.measured == pytest.approx([0.5, 0.25], rel=1e-6)


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 3, 1, 1], [1, 9, 1, 1], [2, 4, 1, 1]],
        [[0, 3, 1, 0], [1, 9, 1, 0], [2, 0, 0, 1]],
        [[0, 3, 1, 0], [1, 9, 1, 1]],
        [[0, 0, 1, 0], [0, 0, 1, 1]],
        [[0, 9, 1, 0, 0], [0, 3, 1, 1, 1]],
        [[0, 0, 0, 1]],
    ],
    ids=["always", "never", "two sites, one each way", "no failures", "always together", "no hours"],
)
def test_what_cannot_be_measured_keeps_its_prior(rows):
    fit, prior = effects(rows), LognormalPrior(0.7, 2)
    assert (fit.measured[0], fit.intervals[0], fit.more_needed(0, 0.5)) == (None, None, None)
    posterior = fit.posterior([prior] * len(fit.measured))
    assert (posterior.estimates[0], posterior.data_shares[0]) == (0.7, 0)
    assert posterior.likely[:, 0].mean() == pytest.approx(0.7, rel=0.01)


def test_no_failures_on_one_side():
    fit = effects([[0, 10, 1, 0], [0, 0, 1, 1]])
    assert (fit.measured, fit.intervals) == ([0], [[0, pytest.approx(math.expm1(FALL / 10), rel=1e-4)]])
    fit = effects([[0, 0, 1, 0], [0, 10, 1, 1]])
    assert (fit.measured, fit.intervals) == ([None], [[pytest.approx(1 / math.expm1(FALL / 10), rel=1e-4), None]])


@pytest.mark.parametrize(("without", "under"), [(12, 3), (12, 0), (20_000, 9_000)])
def test_the_posterior_mean_is_the_integral(without, under):
    prior = LognormalPrior(0.8, 3)
    law = stats.lognorm(prior.sigma, scale=0.8 * math.exp(-(prior.sigma**2) / 2))
    s = np.geomspace(1e-4, 100, 40_001)
    density = law.pdf(s) * stats.binom.pmf(under, without + under, s / (1 + s))
    posterior = effects([[0, without, 1, 0], [0, under, 1, 1]]).posterior([prior])
    mean = integrate.trapezoid(s * density, s) / integrate.trapezoid(density, s)
    assert posterior.estimates == [pytest.approx(mean, rel=1e-4)]
    assert posterior.likely.mean() == pytest.approx(mean, rel=0.01)


def test_options_that_share_their_evidence_are_drawn_together():
    fit = effects([[0, 400, 1, 0, 0], [0, 4, 0.02, 1, 0], [0, 100, 1, 1, 1]])
    prior = LognormalPrior(0.5, 3)
    assert np.corrcoef(np.log(fit.posterior([prior, prior]).likely.T))[0, 1] < -0.8
    assert set(fit.posterior([prior, 0.4]).likely[:, 1]) == {0.4}


def test_how_much_longer_until_one_can_tell():
    """The variance of ln s is 1/100 + 1/m, for m failures under the option."""
    fit = effects([[0, 100, 10, 0], [0, 7, 1, 1]])
    needed = 1 / ((math.log(0.7) / stats.norm.ppf(0.95)) ** 2 - 1 / 100)
    assert fit.more_needed(0, 0.7) == pytest.approx(needed / 7 - 1, rel=1e-3)
    assert (fit.more_needed(0, 0.2), fit.more_needed(0, 0.9)) == (0, None)


def test_the_effect_on_repairs_is_the_ratio_of_the_means_and_scatter_widens_it():
    under = np.repeat([[False], [True]], 20, axis=0)
    even, ragged = (np.concatenate([np.tile(x, 2), 0.6 * np.tile(x, 2)]) for x in ([2.0] * 10, [1.0] * 9 + [11.0]))
    tight, wide = repair_effects(even, under), repair_effects(ragged, under)
    assert tight.measured + wide.measured == pytest.approx([0.6, 0.6])
    assert wide.intervals[0][0] < tight.intervals[0][0] < 0.6 < tight.intervals[0][1] < wide.intervals[0][1]
    assert tight.intervals[0][1] == pytest.approx(0.6 * math.exp(1.645 * math.sqrt(0.1)), rel=0.01)
    assert repair_effects(np.zeros(0), under[:0]).measured == [None]


def test_drift_has_the_exact_interval():
    ratio, interval = drift(30, 2, 10, 1)
    limits = stats.binomtest(10, 40).proportion_ci(0.9)
    assert [ratio, *interval] == pytest.approx([2 / 3, *(2 * p / (1 - p) for p in limits)])
    assert (drift(0, 1, 4, 1)[0], drift(3, 1, 0, 0)) == (None, None)
