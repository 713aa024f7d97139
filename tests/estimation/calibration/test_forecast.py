import numpy as np
import pytest

from ergatic.estimation.calibration.forecast import score_forecast

POINTS = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.999, "repair_hours": 2}
STUDY = {"equipment": {"points": POINTS}, "sites": {site: {"equipment": {"points": 100}} for site in "ab"}}
FIRST = {"from": "2021-01-01", "to": "2021-12-31"}


def monthly(counts):
    rows = (
        f"{'ab'[i % 2]},2021-{m:02}-{1 + i % 28:02} {i // 28:02}:00" for m, n in enumerate(counts, 1) for i in range(n)
    )
    return "site,start\n" + "\n".join(rows), FIRST


@pytest.mark.parametrize("rate", ["estimate", 8e-4])
def test_the_draws_of_all_sites_carry_one_swing_and_the_estimates_stay(calibrated, changed, rate):
    study = changed(STUDY, {"equipment.points.failure_rate": rate})
    steady, swinging = (calibrated(study, failures=monthly(counts)) for counts in ([120] * 12, [40, 200] * 6))
    assert steady.at("a", "points") == swinging.at("a", "points")
    assert steady.estimates["forecast"]["equipment"]["points"]["swing"] == 0
    assert all(law.distribution.kind == "gamma" for law in steady.calibration.calibrated.uncertain)
    prediction, (law,) = (
        swinging.estimates["forecast"]["equipment"]["points"],
        swinging.calibration.calibrated.uncertain,
    )
    draws = law.distribution.sample(np.random.default_rng(0), 20_000)
    assert draws[:, 0].mean() == pytest.approx(steady.at("a", "points")["failure_rate"], rel=0.01)
    assert np.log(draws[:, 0]).std() == pytest.approx(prediction["swing"], rel=0.1)
    assert np.corrcoef(draws[:, 0], draws[:, -1])[0, 1] > 0.9
    assert prediction["backtest"]["held"]
    assert swinging.disagreements == ""


def test_a_chain_swings_in_the_rates_that_make_it_fail(calibrated, changed):
    moves = [("both", "one", "fail"), ("one", "both", "mend"), ("one", "none", 0.5), ("none", "one", "mend")]
    chain = {"model": "chain", "states": {"both": "up", "one": "up", "none": "stopped"}}
    chain["transitions"] = [{"from": a, "to": b, "rate": rate} for a, b, rate in moves]
    chain |= {"parameters": {"fail": 1e-3, "mend": 0.5}, "choices": {"c": {"o": {"set": {"fail": 5e-4}}}}}
    found = calibrated(changed(STUDY, {"equipment.points": chain}), failures=monthly([40, 200] * 6))
    assert {path[-2:] for path in found.law("rate").paths} == {("parameters", "fail"), (2, "rate"), ("set", "fail")}
    factors = found.draws("parameters", "fail") / 1e-3
    assert found.draws("rate") == pytest.approx(0.5 * factors)
    assert np.log(factors).std() == pytest.approx(found.estimates["forecast"]["equipment"]["points"]["swing"], rel=0.1)


def test_the_last_forecast_against_what_was_logged_since(calibrated, changed, spaced):
    rows = "site,start,outcome\n" + spaced(50, "a,{},stoppage", 2021) + spaced(50, "b,{},stoppage", 2021)
    first = calibrated(STUDY, failures=(rows, FIRST))
    forecast = first.estimates["forecast"]
    assert score_forecast(forecast, first.study, first.tables) == (None, [])

    def scored(more):
        grown = changed(STUDY, {"sites.c.equipment.points": 100})
        later = calibrated(
            grown, failures=(rows + more + spaced(70, "c,{},stoppage", 2022), FIRST | {"to": "2022-12-31"})
        )
        return score_forecast(forecast, later.study, later.tables)

    score, notices = scored(spaced(104, "a,{},stoppage", 2022))
    outcome = score["equipment"]["points"]
    assert (score["first_day"], score["last_day"], notices) == ("2022-01-01", "2022-12-31", [])
    assert (outcome["observed"], outcome["expected"], outcome["held"]) == (104, pytest.approx(101, rel=1e-3), True)
    score, (notice,) = scored(spaced(200, "a,{},stoppage", 2022) + spaced(3, "b,{},accident", 2022))
    assert "held for 0 of 1 kind" in score["finding"]
    assert "203 failures of points against 101, 3 accidents of points against 0.101" in notice.message
