"""Expected against observed. The logs cover 2024, which has 8,784 hours."""

import numpy as np
import pytest
from scipy import stats

from ergatic.estimation.calibration.agreement import chances

YEAR = {"from": "2024-01-01", "to": "2024-12-31"}
POINTS = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.9999, "repair_hours": 2}
MONITOR = {"coverage": 0.999, "failure_rate": 1e-6, "stoppage_share": 0.5, "repair_hours": 24}


def study(sites="a", **points):
    return {"equipment": {"points": POINTS | points}, "sites": {name: {"equipment": {"points": 10}} for name in sites}}


@pytest.fixture
def by_site(spaced):
    return lambda **counts: ("site,start\n" + "".join(spaced(n, f"{site},{{}}") for site, n in counts.items()), YEAR)


@pytest.fixture
def accidents(spaced):
    return "start,outcome\n" + spaced(4, "{},accident") + spaced(7, "{},stoppage"), YEAR


def test_a_log_that_agrees_raises_nothing_and_is_still_shown(calibrated, spaced):
    found = calibrated(study(), failures=("start,outcome\n" + spaced(12, "{},stoppage"), YEAR))
    assert found.said == ""
    assert found.comparison("failures")["observed"] == 12
    assert found.comparison("failures")["expected"] == pytest.approx(12.5, rel=1e-3)
    assert found.estimates["agreement"]["accidents"]["observed"] == 0


@pytest.mark.parametrize(
    "points",
    [
        POINTS,
        POINTS | {"stoppage_share": "estimate", "monitors": [MONITOR]},
        {"model": "duplex", "failure_rate": "estimate", "test_hours": 1, "repair_hours": 2, "common_cause": 0.002},
    ],
    ids=["share", "monitor", "duplex"],
)
def test_expected_accidents_are_those_of_todays_hazard(calibrated, changed, accidents, points):
    staffed = {
        "equipment.points": points,
        "roles.clerk": {"shift_hours": 8, "base_rate": 0.01, "dangerous_share": 0.1},
        "sites.a.roles": ["clerk"],
        "sites.a.allowed_downtime_hours": 1,
    }
    found = calibrated(changed(study(), staffed), failures=accidents)
    row = found.comparison("accidents")
    assert row["expected"] == pytest.approx(8784 * found.plan()["today"]["hazard_rate"], rel=1e-9)
    assert (row["observed"], row["verdict"]) == (4, "more")
    assert row["chance"] == pytest.approx(stats.poisson.sf(3, row["expected"]))
    assert found.estimates["agreement"]["accidents"] == {
        "observed": 4,
        "expected": row["expected"],
        "years": 8784 / 8760,
    }
    assert found.calibration.notices[0].serious
    assert found.said.startswith("more accidents of points than the study expects (4 against")


def test_failures_that_were_caught_count_against_the_share(calibrated, accidents):
    found = calibrated(study(monitors=[MONITOR]), failures=(accidents[0].replace("accident", "caught"), YEAR))
    assert found.comparison("accidents")["verdict"] == "agrees"
    assert found.comparison("dangerous_failures")["expected"] == pytest.approx(11.5e-4, rel=1e-3)
    assert "look at stoppage_share" in found.disagreements


def test_a_prior_that_the_log_refutes(calibrated, by_site):
    assert (
        "more failures"
        in calibrated(study(failure_rate={"prior": 1e-6, "error_factor": 1.5}), failures=by_site(a=20)).said
    )
    assert calibrated(study(failure_rate={"prior": 1e-5, "error_factor": 30}), failures=by_site(a=20)).said == ""


def test_one_sites_low_rate_does_not_hide_behind_anothers(calibrated, changed, by_site):
    own = changed(study("ab", failure_rate=1e-3), {"sites.a.equipment.points": {"count": 10, "failure_rate": 1e-6}})
    found = calibrated(own, failures=by_site(a=12, b=12))
    assert found.comparison("failures")["verdict"] == "agrees"
    assert found.disagreements.startswith("more failures of points than the study expects (12 against 0.0878 at a)")
    assert len(found.estimates["agreement"]["disagreements"]) == 1


def test_a_difference_too_small_to_matter_is_let_pass(calibrated):
    counts = "failures,hours\n{},1e9\n".format
    assert calibrated(study(failure_rate=1e-4), failures=counts(103_000)).disagreements == ""
    assert calibrated(study(failure_rate=1e-4), failures=counts(107_000)).disagreements


def test_a_site_that_is_missing_from_the_export(calibrated, by_site):
    found = calibrated(study("abcd"), failures=by_site(a=14, b=14, c=14))
    assert "far fewer failures of points than the other sites predict (0 against 14 at d)" in found.disagreements
    assert calibrated(study("abcd"), failures=by_site(a=3, b=2, c=4)).disagreements == ""


def test_missing_sites_do_not_hide_one_another(calibrated):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(2, 4, 200))
    names = [f"s{i}" for i in range(200)]

    def found(missing):
        rows = "".join(f"s{i},{n * (i >= missing)},1000\n" for i, n in enumerate(counts))
        return calibrated(study(names), failures="site,failures,hours\n" + rows)

    assert found(0).disagreements == ""
    assert found(30).comparison("empty_sites")["verdict"] == "more"


def test_a_missing_site_shows_in_all_its_equipment_together(calibrated, spaced):
    kinds = [f"k{i}" for i in range(6)]
    network = {"equipment": dict.fromkeys(kinds, POINTS), "sites": {site: {"equipment": kinds} for site in "abcde"}}
    rows = "".join(spaced(4, f"{site},{kind},{{}}") for site in "abcd" for kind in kinds)
    found = calibrated(network, failures=("site,equipment,start\n" + rows, YEAR | {"accept": "silence"}))
    assert found.disagreements.startswith(
        "far fewer failures of all equipment than the other sites predict (0 against 24"
    )


def test_one_sites_rise_is_not_cancelled_by_anothers_fall(calibrated):
    days = np.datetime64("2024-01-01") + (365 * np.linspace(0.02, 0.98, 24) ** 0.3).astype(int)
    rows = "".join(f"a,{day}\nb,{np.datetime64('2024-01-01') + (np.datetime64('2024-12-31') - day)}\n" for day in days)
    found = calibrated(study("ab"), failures=("site,start\n" + rows, YEAR))
    assert found.comparison("late_failures")["verdict"] == "agrees"
    assert found.comparison("late_failures", "a")["verdict"] == "rising"
    assert "wear_shape: estimate" in found.disagreements


def test_a_steep_rise_is_not_taken_for_a_swing(calibrated):
    hours = (8783 * np.linspace(0, 1, 600) ** 0.5).astype("timedelta64[h]") + np.datetime64("2024-01-01T00:00")
    found = calibrated(study(), failures=("start\n" + "\n".join(map(str, hours)), YEAR))
    assert found.comparison("late_failures")["verdict"] == "rising"


def test_a_sites_slow_repairs_are_not_averaged_away(calibrated, spaced):
    rows = "site,start,duration_hours\n" + spaced(24, "a,{},1") + spaced(6, "b,{},6")
    row = calibrated(study("ab", repair_hours="estimate"), failures=(rows, YEAR)).comparison("repair_hours", "b")
    assert (row["observed"], row["expected"], row["verdict"]) == (6, 2, "more")
    assert row["chance"] == pytest.approx(stats.gamma.sf(18, 6))


def test_one_slow_repair_is_expected_of_a_mix(calibrated, spaced):
    log = "site,start,duration_hours\n" + spaced(24, "a,{},1") + spaced(1, "b,{},25") + spaced(8, "c,{},1"), YEAR
    mix = [{"share": 0.95, "times": 1}, {"share": 0.05, "times": 20}]
    assert "mean repair" in calibrated(study("abc"), failures=log).disagreements
    assert "mean repair" not in calibrated(study("abc", repair_mix=mix), failures=log).disagreements


def test_errors_against_a_given_rate(calibrated):
    clerk = {"shift_hours": 8, "base_rate": 1e-4, "work_hours": 4, "fatigue_slope": 1e-4}
    role = {"roles": {"clerk": clerk}, "sites": {"a": {"roles": ["clerk"]}}}
    found = calibrated(role, shifts="hours,errors,work_hours\n2000,40,2\n2000,38,\n2000,45,8\n")
    assert found.comparison("errors")["expected"] == pytest.approx(0.2 * (2 + 3 + 5))
    assert "more errors of clerk than the study expects (123 against 2 at a)" in found.disagreements
    assert found.comparison("errors")["parameters"] == ["base_rate", "fatigue_slope"]


def test_a_site_that_logs_no_errors(calibrated):
    role = {"roles": {"clerk": {"shift_hours": 8, "base_rate": "estimate"}}}
    role["sites"] = {site: {"roles": ["clerk"]} for site in "abcd"}
    found = calibrated(role, shifts="site,hours,errors\na,2000,40\nb,2000,38\nc,2000,45\nd,2000,0\n")
    assert "far fewer errors of clerk than the other sites predict (0 against 41 at d)" in found.disagreements


def test_moves_that_come_too_often_and_repairs_that_come_too_seldom(calibrated, spaced):
    moves = [{"from": "ok", "to": "bad", "rate": 1e-5}, {"from": "bad", "to": "ok", "rate": 1}]
    chain = {"model": "chain", "states": {"ok": "up", "bad": "dangerous"}, "transitions": moves}
    times = spaced(20).splitlines()
    rows = "unit,time,state\n" + "".join(f"U,{time},{('ok', 'bad')[i % 2]}\n" for i, time in enumerate(times))
    found = calibrated({"equipment": {"points": chain}, "sites": study()["sites"]}, states=(rows, YEAR))
    row = found.comparison("moves", move="ok → bad")
    assert (row["observed"], row["expected"]) == (10, pytest.approx(1e-5 * 8784 / 2))
    assert "more moves ok → bad" in found.disagreements
    assert "fewer moves bad → ok" in found.disagreements


def test_a_table_that_cannot_be_compared_says_so(calibrated, changed, by_site):
    two = {"equipment.relay": POINTS | {"failure_rate": 1e-6}, "sites.a.equipment.relay": 1}
    found = calibrated(changed(study(failure_rate=1e-6), two), failures=by_site(a=20))
    assert "there is no equipment column, so the study is not checked against these rows" in found.said


def test_the_tails_are_those_of_the_distributions():
    counts, means = np.array([0.0, 1, 7, 30]), np.array([2.0, 1e-9, 2, 10])
    assert chances.at_least(counts, means) == pytest.approx(stats.poisson.sf(counts - 1, means), rel=1e-9)
    assert chances.at_least(counts, means, 3.0) == pytest.approx(
        stats.nbinom.sf(counts - 1, means / 2, 1 / 3), rel=1e-6
    )
    assert chances.at_most(counts, means) == pytest.approx(stats.poisson.cdf(counts, means), rel=1e-9)


def test_many_sites_predict_by_their_true_scatter():
    events = np.random.default_rng(0).negative_binomial(4, 4 / 24, 2000).astype(float)
    events[0] = 2
    chance = chances.OtherSites(events, np.ones(2000)).as_few(np.array([0]))
    assert chance == pytest.approx(stats.nbinom.cdf(2, 4, 4 / 24), rel=0.35)


def test_errors_that_rise_from_month_to_month(calibrated):
    role = {"roles": {"clerk": {"shift_hours": 8, "base_rate": "estimate"}}, "sites": {"a": {"roles": ["clerk"]}}}

    def found(errors):
        rows = "".join(f"2024-{month:02}-01,1000,{n}\n" for month, n in enumerate(errors, 1))
        return calibrated(role, shifts="date,hours,errors\n" + rows).disagreements

    assert "a rising trend in errors of clerk, as counted in the later half of the shifts (171 against 117" in found(
        range(3, 39, 3)
    )
    assert found(range(36, 0, -3)) == found([3, 36] * 6) == ""


def test_slow_repairs_after_accidents_name_their_own_parameter(calibrated, spaced):
    rows = "start,duration_hours,outcome\n" + spaced(6, "{},200,accident") + spaced(25, "{},2,stoppage")
    found = calibrated(study(accident_repair_hours=2), failures=(rows, YEAR))
    assert found.comparison("repair_hours")["parameters"] == ["repair_hours", "accident_repair_hours"]
