import numpy as np
import pytest
from scipy import integrate, stats

from ergatic.config.distributions import (
    Beta,
    Coefficients,
    Dirichlet,
    Gamma,
    InverseGamma,
    Lognormal,
    PooledGamma,
    Repeated,
    Uncertain,
    UpdatedLognormal,
    law_of,
)
from ergatic.models.spec import BetaPrior, LognormalPrior

LAWS = [
    (Lognormal(mean=1e-9, sigma=1.0), 1),
    (Beta(a=2, b=3), 1),
    (Gamma(shape=0.5, hours=1e9), 1),
    (InverseGamma(shape=3, hours=6), 1),
    (UpdatedLognormal(mean=1e-4, sigma=1.0, events=3, hours=1e4), 1),
    (PooledGamma(shapes=[1, 2], pool_hours=[10, 30], events=[0, 4, 1], hours=[5, 6, 7]), 3),
    (Coefficients(means=[1, 0], covariance=[[1, -0.5], [-0.5, 1]], sigmas=[0, 0]), 2),
    (Dirichlet(weights=[0, 1.5, 2]), 3),
    (Repeated(law=Dirichlet(weights=[1, 2]), columns=[0, 0, 1]), 3),
]


def draws(law, count=20_000):
    return law.sample(np.random.default_rng(1), count)


@pytest.mark.parametrize(("law", "columns"), LAWS, ids=[law.kind for law, _ in LAWS])
def test_a_stored_law_gives_the_same_draws(law, columns):
    kept = Uncertain(label="x", paths=[("roles", "a", "rates", i) for i in range(columns)], distribution=law)
    again = Uncertain.model_validate_json(kept.model_dump_json())
    assert again == kept
    assert Uncertain.model_validate(kept.tree()) == kept
    assert draws(law, 7).shape == (7, columns)
    assert np.array_equal(draws(again.distribution, 7), draws(law, 7))
    assert (draws(law) >= 0).all()


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (law_of(LognormalPrior(1e-4, 3)), stats.lognorm(np.log(3) / 1.645, scale=1e-4 * np.exp(-0.2230))),
        (law_of(BetaPrior(0.9, 20)), stats.beta(18, 2)),
        (Gamma(shape=2.5, hours=1e9), stats.gamma(2.5, scale=1e-9)),
        (InverseGamma(shape=4, hours=10), stats.invgamma(4, scale=10)),
        (UpdatedLognormal(mean=2.0, sigma=1.0, events=0, hours=0), stats.lognorm(1.0, scale=2 * np.exp(-0.5))),
        (UpdatedLognormal(mean=2, sigma=1, events=0, hours=0, time=True), stats.lognorm(1.0, scale=2 * np.exp(-0.5))),
        (PooledGamma(shapes=[2], pool_hours=[10], events=[3], hours=[5]), stats.gamma(5, scale=1 / 15)),
        (Coefficients(means=[0.5], covariance=[[1]], sigmas=[0]), stats.truncnorm(-0.5, np.inf, loc=0.5)),
        (Coefficients(means=[2], covariance=[[9]], sigmas=[1]), stats.lognorm(1.0, scale=2 * np.exp(-0.5))),
    ],
)
def test_draws_follow_the_law(law, reference):
    assert stats.kstest(draws(law)[:, 0], reference.cdf).pvalue > 0.001


def test_quantiles_of_an_updated_lognormal_against_quadrature():
    law = UpdatedLognormal(mean=1e-4, sigma=1.4, events=2, hours=3e4)

    def mass(upto):
        prior = stats.lognorm(1.4, scale=1e-4 * np.exp(-0.98))
        return integrate.quad(lambda rate: prior.pdf(rate) * stats.poisson.pmf(2, rate * 3e4), 0, upto)[0]

    limits = law.quantiles(np.array([0.05, 0.95]))
    assert [mass(limit) / mass(2e-3) for limit in limits] == pytest.approx([0.05, 0.95], abs=5e-5)


def test_sites_move_together_with_their_pool():
    law = PooledGamma(shapes=[1e6, 1e6], pool_hours=[1e9, 2e9], events=[0, 0], hours=[1, 1])
    assert np.corrcoef(draws(law).T)[0, 1] > 0.99


def test_a_tiny_shape_never_gives_a_rate_of_zero():
    assert draws(PooledGamma(shapes=[1e-3], pool_hours=[1.0], events=[0], hours=[1e6])).min() > 0


def test_coefficients_keep_their_correlation():
    sample = draws(Coefficients(means=[1e-3, 2e-9], covariance=[[1e-8, -8e-15], [-8e-15, 1e-20]], sigmas=[0, 0]))
    assert np.corrcoef(sample.T)[0, 1] == pytest.approx(-0.8, abs=0.01)


def test_many_coefficients_at_zero_are_still_drawn_exactly():
    """Only one draw in 4,096 is not negative anywhere, so nearly all come from slice sampling."""
    sample = draws(Coefficients(means=[0] * 12, covariance=np.eye(12).tolist(), sigmas=[0] * 12), 2000)
    assert stats.kstest(sample.ravel(), stats.halfnorm.cdf).pvalue > 0.001


def test_opposed_coefficients_at_zero_against_rejection():
    covariance = [[1, -0.99], [-0.99, 1]]
    plain = np.random.default_rng(2).multivariate_normal([0, 0], covariance, 300_000)
    sample = draws(Coefficients(means=[0, 0], covariance=covariance, sigmas=[0, 0]), 5000)
    assert stats.ks_2samp(sample[:, 0], plain[(plain > 0).all(axis=1), 0]).pvalue > 0.001


def test_shares_add_up_and_keep_their_zeros():
    sample = draws(Dirichlet(weights=[0, 1, 3]))
    assert sample.sum(axis=1) == pytest.approx(1)
    assert not sample[:, 0].any()
    assert sample[:, 2].mean() == pytest.approx(0.75, abs=0.01)
