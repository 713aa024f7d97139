from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ergatic.errors import InputError
from ergatic.estimation.equipment.failures import estimate_failures
from ergatic.estimation.equipment.swing import fit_swing, forecast_interval, swing_factors

YEAR = {"from_": "2024-01-01", "to": "2024-12-31"}


def months(counts):
    edges = pd.date_range("2001-01-01", periods=len(counts) + 1, freq="MS")
    days = np.diff(edges).astype("timedelta64[D]").astype(float)
    expected = sum(counts) * days / days.sum()
    return {"edges": list(edges.strftime("%Y-%m-%d")), "failures": list(counts), "expected": expected.tolist()}


def log(counts):
    """CSV text with so many failures in each month of 2024."""
    return "start\n" + "".join(
        f"2024-{m:02}-{1 + i % 28:02} {i // 28:02}:00\n" for m, count in enumerate(counts, 1) for i in range(count)
    )


@pytest.mark.parametrize(
    "counts", [[30] * 12, [30] * 6, [9] + [0] * 11, [5, 80]], ids=["even", "short", "few", "brief"]
)
def test_no_swing_where_the_counts_show_none(counts):
    assert fit_swing(months(counts)) is None


def test_half_a_year_of_ordinary_counts_cannot_show_a_steady_rate():
    assert fit_swing(months([31, 24, 35, 27, 33, 30])) is not None
    assert fit_swing(months([31, 24, 35, 27, 33, 30] * 2)) is None


def test_the_spread_is_about_that_of_the_mean_of_independent_months():
    rng = np.random.default_rng(1)
    logs = [months(rng.poisson(1000 * rng.gamma(25, 1 / 25, 48))) for _ in range(20)]
    exact = 0.2 * np.sqrt(1 / 12 + 1 / 48)
    assert exact < np.median([fit_swing(one)["spread"] for one in logs]) < 1.5 * exact
    assert fit_swing(logs[0], 730)["spread"] > 1.8 * fit_swing(logs[0])["spread"]


def test_a_drift_swings_more_than_the_same_counts_shuffled():
    drift, shuffled = ([100 + 10 * i for i in order] for order in (range(12), [5, 0, 11, 3, 8, 1, 10, 4, 6, 9, 2, 7]))
    assert fit_swing(months(drift))["spread"] > 2 * fit_swing(months(shuffled))["spread"]


def test_seasons_cancel_once_there_are_years_enough():
    seasons = [60, 60, 30, 20, 10, 10, 10, 10, 20, 30, 60, 60]
    assert fit_swing(months(seasons * 3))["dispersion"] > 10
    assert fit_swing(months(seasons * 6)) is None


def test_the_factors_have_a_mean_of_1():
    factors = swing_factors({"sigmas": [0.3] * 4})
    assert (factors.mean(), np.log(factors).std()) == (pytest.approx(1), pytest.approx(0.3, rel=0.01))


@pytest.mark.parametrize(("expected", "events"), [(0.5, 0), (12, 3), (2e5, 1e6)])
def test_with_no_swing_the_count_is_negative_binomial(expected, events):
    law = stats.nbinom(events + 0.5, (events + 0.5) / (events + 0.5 + expected))
    assert forecast_interval(expected, events, None) == law.ppf([0.05, 0.95]).tolist()


def test_with_a_swing_against_draws():
    rng = np.random.default_rng(1)
    sigma = rng.choice([0.1, 0.5], 200_000)
    counts = rng.poisson(500 * rng.gamma(100.5, 1 / 100.5, len(sigma)) * rng.lognormal(-(sigma**2) / 2, sigma))
    found = forecast_interval(500, 100, {"sigmas": [0.1, 0.5]})
    assert found == pytest.approx(np.quantile(counts, [0.05, 0.95]), rel=0.015)


def test_a_backtest_uses_only_the_rows_before_its_day(table):
    def tested(later):
        rows = table("failures", log([20, 35, 12, 40, 18, 25, *later]), **YEAR)
        return estimate_failures(rows, backtest_day=date(2024, 7, 1))[0]["equipment"]["all"]

    calm, stormy = tested([25] * 6), tested([90] * 6)
    assert (calm["failures"], calm["hours"]) == (150, 182 * 24)
    assert calm["backtest"]["expected"] == pytest.approx(150.5 * 184 / 182)
    assert calm["backtest"]["interval"][1] > calm["backtest"]["poisson_interval"][1]
    assert (calm["backtest"]["observed"], calm["backtest"]["held"]) == (150, True)
    assert stormy == calm | {"backtest": calm["backtest"] | {"observed": 540, "held": False}}


def test_with_no_day_the_later_half_is_tested_and_all_rows_are_used(table):
    found = estimate_failures(table("failures", log([3] * 12), **YEAR))[0]["equipment"]["all"]
    assert (found["failures"], found["backtest"]["day"], found["backtest"]["observed"]) == (36, "2024-07-01", 18)


@pytest.mark.parametrize("day", [date(2024, 1, 1), date(2025, 1, 1)])
def test_the_day_must_leave_time_on_both_sides(table, day):
    with pytest.raises(InputError, match="2024-01-01 to 2024-12-31"):
        estimate_failures(table("failures", log([3] * 12), **YEAR), backtest_day=day)
    with pytest.raises(InputError, match="needs the date"):
        estimate_failures(table("failures", "failures,hours\n1,2\n"), backtest_day=day)
