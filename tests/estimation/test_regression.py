import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from ergatic.errors import InputError
from ergatic.estimation import posteriors
from ergatic.estimation.regression.design import Design, design_of
from ergatic.estimation.regression.fit import estimate_errors, regress
from ergatic.estimation.regression.poisson import Counts
from ergatic.models.spec import LognormalPrior

# Doll and Hill's British doctors: coronary deaths in person-years.
DOCTORS = pd.DataFrame(
    {
        "errors": [2, 12, 28, 28, 31, 32, 104, 206, 186, 102],
        "hours": [18790, 10673, 5710, 2585, 1462, 52407, 43248, 28612, 12663, 5317],
        "smoke": [0] * 5 + [1] * 5,
        "age": [40, 50, 60, 70, 80] * 2,
    }
)


def shifts(count=2000, seed=0, rate=lambda noise, light: 0.01 + 0.002 * noise + 0.01 * light):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"hours": 8.0, "noise": rng.uniform(0, 20, count), "light": rng.integers(0, 3, count)})
    return frame.assign(errors=rng.poisson(8 * rate(frame["noise"], frame["light"])))


def said(fit):
    json.dumps(fit.detail, allow_nan=False)
    return "\n".join(notice.message for notice in fit.notices)


def column(fit, key):
    return np.array([one[key] for one in fit.detail["coefficients"].values()])


def test_the_doctors_against_breslow():
    additive, multiplicative = (
        estimate_errors(DOCTORS, ["smoke"], ["age"], link).detail for link in ("identity", "log")
    )
    assert (additive["deviance"], multiplicative["deviance"]) == pytest.approx((7.433, 12.132), abs=1e-3)
    assert additive["coefficients"]["smoke"]["estimate"] == pytest.approx(5.907e-4, rel=1e-3)
    assert additive["coefficients"]["smoke"]["interval"][0] > 0
    assert additive["rival"]["aic"] == pytest.approx(multiplicative["aic"])
    assert multiplicative["rival"]["aic"] == pytest.approx(additive["aic"])


@pytest.mark.parametrize("link", ["identity", "log"])
def test_statsmodels_fits_a_peak_inside_the_bounds_and_own_code_agrees(link, monkeypatch):
    frame = shifts()
    counts = design_of(frame, ["noise", "light"], [], link).counts(link)
    own = counts.within_bounds()
    monkeypatch.delattr(Counts, "within_bounds")
    assert counts.best() == pytest.approx(own, rel=1e-9)


def test_own_code_takes_over_where_statsmodels_leaves_the_bounds():
    frame = shifts(rate=lambda noise, light: 0.05 - 0.002 * noise)
    counts = design_of(frame, ["noise"], [], "identity").counts("identity")
    assert counts.by_statsmodels() is None
    assert counts.best() == pytest.approx([frame["errors"].sum() / frame["hours"].sum(), 0])


@pytest.mark.parametrize("link", ["identity", "log"])
def test_an_inner_maximum_against_statsmodels(link):
    frame = shifts()
    columns = sm.add_constant(frame[["noise", "light"]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        identity = sm.GLM(frame["errors"], columns * 8, sm.families.Poisson(sm.families.links.Identity()))
        model = (
            identity
            if link == "identity"
            else sm.GLM(frame["errors"], columns, sm.families.Poisson(), exposure=frame["hours"])
        )
        reference = model.fit(tol=1e-15, tol_criterion="params")
    fit = estimate_errors(frame, ["noise", "light"], link=link)
    assert column(fit, "estimate") == pytest.approx(reference.params, rel=1e-9)
    assert column(fit, "se") == pytest.approx(reference.bse, rel=1e-7)
    assert column(fit, "robust_se") == pytest.approx(reference.bse, rel=0.1)
    found = [fit.detail[key] for key in ("deviance", "log_likelihood", "aic", "dispersion")]
    assert found == pytest.approx([reference.deviance, reference.llf, reference.aic, reference.pearson_chi2 / 1997])


@pytest.mark.parametrize("seed", range(60))
def test_few_errors_meet_the_conditions_of_a_maximum(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    columns = np.column_stack([np.ones(60), rng.random((60, size)) * (rng.random((60, size)) < 0.5)])
    columns *= 10.0 ** rng.integers(-6, 7, size + 1)
    events = np.bincount(rng.integers(60, size=rng.choice([1, 2, 5, 10, 1000])), minlength=60).astype(float)
    counts = Counts(events, rng.uniform(1, 12, 60), columns, np.full(60, rng.choice([0, 0.003])), "identity")
    best = counts.best()
    gradient = (events[events > 0] / counts.rates(best)[events > 0]) @ columns[events > 0] / counts.exposure - 1
    assert (best >= 0).all()
    assert np.abs(gradient[best > 0]).max(initial=0) < 1e-9
    assert gradient.max() < 1e-9


def test_a_coefficient_at_zero_gets_an_upper_limit():
    fit = estimate_errors(shifts(rate=lambda noise, light: 0.06 - 0.002 * noise), ["noise"])
    found = fit.detail["coefficients"]["noise"]
    assert found["estimate"] == found["interval"][0] == 0 < found["interval"][1]
    assert "no errors due to noise" in said(fit)


def test_few_errors_get_the_interval_of_the_likelihood():
    frame = pd.DataFrame({"hours": 10.0, "errors": [1, 1] + [0] * 98})
    fit = estimate_errors(frame)
    upper = optimize.brentq(lambda mean: mean - 2 - 2 * math.log(mean / 2) - stats.chi2(1).ppf(0.9) / 2, 2, 20)
    assert fit.detail["coefficients"]["intercept"]["interval"] == pytest.approx([0, upper / 1000])
    assert "too few errors" in said(fit)


def test_no_errors_at_all():
    frame = shifts(50).assign(errors=0)
    fit = estimate_errors(frame, ["noise"])
    assert not column(fit, "estimate").any()
    assert (column(fit, "interval")[:, 1] > 0).all()
    assert "no errors in 400 hours" in said(fit)
    with pytest.raises(InputError, match="no errors"):
        estimate_errors(frame, link="log")


def test_operators_who_differ_widen_the_intervals_and_are_never_named():
    frame = shifts(rate=lambda noise, light: 0.05 * np.where(np.arange(2000) % 10 < 5, 0.3, 1.7))
    plain, clustered = (
        estimate_errors(frame),
        estimate_errors(frame.assign(operator=[f"Z{i % 10}" for i in range(2000)])),
    )
    assert np.ptp(column(clustered, "interval")) > 4 * np.ptp(column(plain, "interval"))
    assert column(clustered, "se") == column(plain, "se")
    assert clustered.detail["clusters"] == 10
    assert "overdispersion" in said(clustered)
    assert "Z" not in json.dumps(clustered.detail) + said(clustered)


def test_poisson_shifts_raise_no_warning():
    assert said(estimate_errors(shifts(), ["noise", "light"])) == ""


def test_effects_that_multiply_are_noticed():
    frame = shifts(rate=lambda noise, light: 0.005 * np.exp(0.15 * noise + light))
    assert "the log link fits clearly better" in said(estimate_errors(frame, ["noise", "light"]))


def test_the_base_of_a_category():
    frame = pd.DataFrame({"hours": 10.0, "errors": [50, 10, 30] * 2, "size": ["10", "20", "9"] * 2})
    assert estimate_errors(frame, [], ["size"], "log").detail["bases"] == {"size": "9"}
    assert estimate_errors(frame, [], ["size"], "log", order=["10"]).detail["bases"] == {"size": "10"}
    additive = estimate_errors(frame, [], ["size"])
    assert list(additive.detail["coefficients"]) == ["intercept", "size=9", "size=10"]
    assert column(additive, "estimate") == pytest.approx([1, 2, 4])


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda f: 3.0, "extra is constant"),
        (lambda f: 0.0, "extra is constant"),
        (lambda f: 32 + 1.8 * f["noise"], "extra is collinear with intercept, noise, so"),
        (lambda f: f["light"] + f["noise"], "extra is collinear with noise, light"),
        (lambda f: f["noise"] ** 2 - 5, "extra goes below 0"),
    ],
)
def test_columns_that_cannot_be_fitted_are_named(extra, words):
    with pytest.raises(InputError, match=words):
        estimate_errors(shifts().assign(extra=extra), ["noise", "light", "extra"])


def test_columns_that_are_nearly_collinear_are_named():
    fit = estimate_errors(shifts().assign(rounded=lambda f: (1.8 * f["noise"]).round()), ["noise", "light", "rounded"])
    assert "noise, rounded are nearly collinear" in said(fit)


@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("quiet", ["a", "c"])
def test_a_value_with_no_errors_separates(link, quiet):
    frame = shifts(300).assign(depot=list("abc") * 100)
    frame.loc[frame["depot"] == quiet, "errors"] = 0
    fit = estimate_errors(frame, [], ["depot"], link)
    assert f"separated by depot={quiet}:" in said(fit)
    assert fit.detail["log_likelihood"] == pytest.approx(
        stats.poisson.logpmf(frame["errors"], frame.groupby("depot")["errors"].transform("mean")).sum()
    )
    if (link, quiet) == ("log", "c"):
        low, high = fit.detail["coefficients"]["depot=c"]["interval"]
        assert low is None
        assert -4 < high < -2


def test_as_many_rows_as_coefficients():
    fit = estimate_errors(pd.DataFrame({"hours": [100.0, 100], "errors": [20, 50], "night": [0, 1]}), ["night"])
    assert column(fit, "estimate") == pytest.approx([0.2, 0.3])
    assert (fit.detail["dispersion"], fit.detail["coefficients"]["night"]["robust_se"]) == (None, None)


def test_a_given_coefficient_is_held():
    frame = shifts()
    columns = {"intercept": np.ones(2000), "noise": frame["noise"].to_numpy()}
    fit = regress(
        Design(frame["errors"].to_numpy(float), np.full(2000, 8.0), columns, fixed={"noise": 0.001}), "identity"
    )
    base = optimize.brentq(
        lambda b: (frame["errors"] / (b + 0.001 * frame["noise"])).sum() - 16000, 1e-6, 1, xtol=1e-16
    )
    assert column(fit, "estimate") == pytest.approx([base, 0.001], rel=1e-10)
    assert list(column(fit, "fixed")) == [False, True]
    assert len(fit.law.means) == 1


@pytest.mark.parametrize("errors", [0, 3, 900])
def test_a_prior_on_the_base_rate_is_updated_as_on_any_rate(errors):
    prior, events = LognormalPrior(1e-3, 5), np.array([errors], float)
    fit = regress(Design(events, np.array([1e4]), {"intercept": np.ones(1)}, priors={"intercept": prior}), "identity")
    wanted = posteriors.rate(errors, 1e4, prior)
    assert column(fit, "estimate") == pytest.approx([wanted.estimate], rel=1e-8)
    assert column(fit, "interval")[0] == pytest.approx(wanted.interval, rel=5e-3)
