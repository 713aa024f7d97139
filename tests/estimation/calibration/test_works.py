"""An effect counts once. The logs cover 2021 and 2022, of 8,760 hours each, and works come between them."""

import numpy as np
import pytest

from ergatic.config.options import parameters_with

YEARS = {"from": "2021-01-01", "to": "2022-12-31"}
PRIOR = {"prior": 0.5, "error_factor": 2}
POINTS = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.999, "repair_hours": 2}


def study(sites="a", option=None, **points):
    choices = {"fix": {"x": option or {"scale": {"failure_rate": 0.5}}, "y": {"scale": {"failure_rate": 0.25}}}}
    equipment = {"points": POINTS | points | {"choices": choices}}
    return {"equipment": equipment, "sites": {name: {"equipment": {"points": 1}} for name in sites}}


def works(sites="a", name="points", day="2022-01-01"):
    return "site,name,choice,option,date\n" + "".join(f"{site},{name},fix,x,{day}\n" for site in sites)


def effect(found, parameter="failure_rate"):
    return found.estimates["effects"]["points"]["fix"]["x"][parameter]


@pytest.fixture
def log(spaced):
    """Each site's failures in the first year and in the second."""

    def rows(**sites):
        parts = (spaced(n, f"{site},{{}}", 2021 + i) for site, counts in sites.items() for i, n in enumerate(counts))
        return "site,start\n" + "".join(parts), YEARS

    return rows


def test_an_hour_under_a_factor_counts_as_that_part_of_one(calibrated, log):
    found = calibrated(study(), failures=log(a=(20, 10)), works=works())
    assert found.at("a", "points")["failure_rate"] == pytest.approx(30.5 / (1.5 * 8760), rel=1e-12)
    assert found.comparison("failures")["expected"] == pytest.approx(30.5, rel=0.01)
    assert found.estimates["forecast"]["equipment"]["points"]["expected"] == pytest.approx(30.5 / 3, rel=0.01)
    assert (effect(found)["measured"], effect(found)["used"]) == (pytest.approx(0.5, rel=1e-4), 0.5)
    assert "has a bias" in found.said


def test_a_later_row_replaces_what_the_study_calls_installed(calibrated, changed, log):
    network = changed(study(), {"sites.a.equipment.points": {"installed": {"fix": "y"}}})
    found = calibrated(network, failures=log(a=(10, 20)), works=works())
    assert found.at("a", "points")["failure_rate"] == pytest.approx(30.5 / (0.75 * 8760))
    always = calibrated(network, failures=log(a=(10, 20)))
    assert always.at("a", "points")["failure_rate"] == pytest.approx(30.5 / (0.5 * 8760))
    assert always.estimates["effects"]["points"]["fix"]["y"]["failure_rate"]["measured"] is None


def test_a_log_with_no_sites_weighs_each_sites_hours(calibrated, spaced):
    found = calibrated(study("ab"), failures=("start\n" + spaced(35, "{}", 2021, 2), YEARS), works=works())
    assert found.at("b", "points")["failure_rate"] == pytest.approx(35.5 / (3.5 * 8760))
    assert "does not name the sites" in effect(found)["finding"]


def test_counts_are_taken_to_show_todays_options(calibrated):
    found = calibrated(study(), failures="site,failures,hours\na,10,1000\n", works=works())
    assert parameters_with(found.placement("a", "points"))["failure_rate"] == pytest.approx(10.5 / 1000)
    assert "have no dates" in found.said


def test_time_under_a_set_tells_nothing_but_is_still_checked(calibrated, changed, log):
    network = study(option={"set": {"failure_rate": 1e-5}})
    found = calibrated(network, failures=log(a=(5, 40)), works=works())
    assert found.at("a", "points")["failure_rate"] == pytest.approx(5.5 / 8760)
    assert "more failures of points than the study expects (45 against 5.5" in found.disagreements
    always = calibrated(network, failures=log(a=(0, 1)), works=works(day="2020-01-01"))
    assert parameters_with(always.placement("a", "points"))["failure_rate"] == 1e-5
    assert not always.placement("a", "points").choices


def test_a_repair_under_a_factor_is_divided_by_it(calibrated, spaced):
    rows = "site,start,duration_hours\n" + spaced(30, "a,{},4", 2021) + spaced(30, "a,{},3", 2022)
    network = study(option={"scale": {"repair_hours": 0.25}}, repair_hours="estimate")
    found = calibrated(network, failures=(rows, YEARS), works=works())
    assert found.at("a", "points")["repair_hours"] == pytest.approx(8)
    assert effect(found, "repair_hours")["measured"] == pytest.approx(0.75, rel=1e-4)
    assert effect(found, "repair_hours")["chart"]["fitted"]["values"][-1] == 3
    assert [n.serious for n in found.calibration.notices if "less than assumed" in n.message] == [True]

    network = study(option={"scale": {"repair_hours": PRIOR}}, repair_hours="estimate")
    found = calibrated(network, failures=(rows, YEARS), works=works())
    assert 0.5 < effect(found, "repair_hours")["used"] < 0.75
    assert np.corrcoef(found.draws("points", "repair_hours"), found.draws("scale", "repair_hours"))[0, 1] < -0.5


def test_a_monitors_own_stoppages_do_not_make_the_share_look_safer(calibrated, spaced):
    monitor = {"coverage": 0.5, "failure_rate": 20 / 8760, "stoppage_share": 1, "repair_hours": 1}
    rows = "start,outcome\n" + spaced(50, "{},stoppage", 2021, 2) + spaced(9, "{},caught", 2021, 2)
    network = study(option={"monitor": monitor}, stoppage_share="estimate")
    found = calibrated(network, failures=(rows, YEARS), works=works())
    assert found.at("a", "points")["stoppage_share"] == pytest.approx(30.5 / 40)
    assert found.at("a", "points")["failure_rate"] == pytest.approx(59.5 / (2 * 8760))
    assert (
        "count twice" in calibrated(network, failures=(rows.replace("caught", "accident"), YEARS), works=works()).said
    )


def test_a_prior_on_an_effect_is_updated_and_drawn_with_the_bare_rates(calibrated, log):
    failures = log(a=(4, 60), b=(40, 36), c=(20, 22), d=(60, 58))
    network = study("abcd", {"scale": {"failure_rate": PRIOR}})
    found = calibrated(network, failures=failures, works=works("a", day="2021-01-20") + "b,points,fix,x,2022-01-01\n")
    used, factors = effect(found)["used"], found.draws("scale", "failure_rate")
    assert 0.5 < used < effect(found)["measured"]
    assert found.study.equipment["points"].choices["fix"]["x"]["scale"]["failure_rate"] == used
    assert factors.mean() == pytest.approx(used, rel=0.02)
    bare = {site: np.log(found.draws(site, "equipment", "points", "failure_rate")) for site in "ad"}
    slopes = {site: np.polyfit(np.log(factors), logs, 1)[0] for site, logs in bare.items()}
    assert slopes == {"a": pytest.approx(-0.85, abs=0.15), "d": pytest.approx(0, abs=0.1)}


@pytest.mark.parametrize(
    ("counts", "day", "verdict", "words"),
    [
        ((100, 50), "2022-01-01", "works", "It worked"),
        ((100, 100), "2022-01-01", "less_than_assumed", "It may have done nothing"),
        ((30, 29), "2022-11-20", "too_early", "months more"),
        ((2, 1), "2022-01-01", "too_early", "Waiting alone will not tell"),
        ((20, 20), "2024-01-01", "too_early", "no time with it yet"),
        ((20, 20), "2020-01-01", "unmeasured", "nothing to set it against"),
    ],
)
def test_the_verdict_in_plain_words(calibrated, log, counts, day, verdict, words):
    found = effect(calibrated(study(), failures=log(a=counts), works=works(day=day)))
    assert found["verdict"] == verdict
    assert words in found["finding"]


def test_sites_that_got_nothing_and_changed_too(calibrated, log):
    found = calibrated(study("abc"), failures=log(a=(60, 30), b=(60, 30), c=(60, 30)), works=works())
    assert "the sites without points fix=x changed too: their failure_rate fell after 2022-01-01" in found.said
    chart = effect(found)["chart"]
    assert (chart["fitted"]["sites"], chart["others"]["sites"], chart["first_works"]) == (1, 2, "2022-01-01")
    assert chart["others"]["values"][0] == pytest.approx(60, rel=0.05)
    assert sum(chart["fitted"]["events"]) == 90


def test_a_rate_of_a_chain_under_an_option(calibrated):
    chain = {
        "model": "chain",
        "states": {"ok": "up", "bad": "stopped"},
        "parameters": {"wear": "estimate"},
        "transitions": [{"from": "ok", "to": "bad", "rate": "wear"}, {"from": "bad", "to": "ok", "rate": 1e-3}],
        "choices": {"fix": {"x": {"scale": {"wear": 0.25}}}},
    }
    network = {"equipment": {"points": chain}, "sites": study("ab")["sites"]}
    rows = "site,unit,time,state\na,U,2021-01-01,ok\nb,U,2021-01-01,ok\nb,U,2022-01-01,bad\n"
    found = calibrated(network, states=(rows, YEARS), works=works())
    assert found.at("a", "points")["parameters"]["wear"] == pytest.approx(1.5 / (2.25 * 8760))
    assert found.comparison("moves", "a", "ok → bad")["expected"] == pytest.approx(1.5 * 1.25 / 2.25)


def role(option, sites="ab", **clerk):
    choices = {"fix": {"x": option, "y": {"scale": {next(iter(option.get("set") or option["scale"])): 0}}}}
    roles = {"clerk": {"shift_hours": 8, **clerk, "choices": choices}}
    return {"roles": roles, "sites": {site: {"roles": ["clerk"]} for site in sites}}


def today(found, site):
    return parameters_with(found.placement(site, "clerk"))


NOISY = {"conditions": "estimate", "per_condition": {"noise": 1e-3}}
SURVEYS = "site,role,date,noise\na,clerk,2021-01-01,20\na,clerk,2022-01-01,6\nb,clerk,2021-12-31,20\n"


def test_a_survey_from_the_works_date_on_already_shows_a_scale(calibrated):
    found = calibrated(role({"scale": {"noise": PRIOR}}, **NOISY), conditions=SURVEYS, works=works("ab", "clerk"))
    assert [found.at(site, "clerk")["conditions"]["noise"] for site in "ab"] == [12, 20]
    assert [today(found, site)["conditions"]["noise"] for site in "ab"] == [6, 10]
    assert found.draws("scale", "noise") * found.draws("a", "roles", "clerk", "conditions", "noise") == pytest.approx(6)


def test_a_survey_overrules_what_an_option_was_to_set(calibrated):
    network, fitted = role({"set": {"noise": 2}}, **NOISY), works("ab", "clerk")
    found = calibrated(network, conditions=SURVEYS, works=fitted)
    assert [today(found, site)["conditions"]["noise"] for site in "ab"] == [6, 2]
    assert found.at("a", "clerk")["conditions"]["noise"] == 20
    assert list(found.placement("a", "clerk").choices["fix"]) == ["y"]
    no_bare = calibrated(network, conditions=SURVEYS.replace("a,clerk,2021-01-01,20\n", ""), works=fitted)
    assert today(no_bare, "a")["conditions"]["noise"] == 6
    assert not no_bare.placement("a", "clerk").choices


def test_shifts_after_the_works_are_fitted_with_the_option(calibrated):
    shifts = "date,site,hours,errors\n2021-06-01,b,1000,300\n2022-06-01,b,1000,{}\n"
    surveys = "site,role,date,noise\nb,clerk,2021-01-01,20\n"
    clerk = {"base_rate": "estimate", "conditions": "estimate", "per_condition": {"noise": "estimate"}}
    tables = {"conditions": surveys, "works": works("b", "clerk")}
    found = calibrated(role({"scale": {"noise": 0.5}}, "b", **clerk), shifts=shifts.format(200), **tables).at(
        "b", "clerk"
    )
    assert (found["base_rate"], found["per_condition"]["noise"]) == pytest.approx((0.1, 0.01))
    network = role({"scale": {"base_rate": 0.5}}, "b", base_rate="estimate")
    found = calibrated(network, shifts=shifts.format(150), works=tables["works"])
    assert found.at("b", "clerk")["base_rate"] == pytest.approx(0.3)
    assert found.comparison("errors")["expected"] == pytest.approx(450)


def test_a_log_of_messages_already_shows_the_option(calibrated):
    messages = "site,sent,received,count\n" + "a,x,x,50\na,y,x,50\n" + "b,x,x,50\nb,y,x,50\n"
    network = role({"scale": {"uncertainty_bits": 0.5}}, "abc", uncertainty_bits="estimate")
    found = calibrated(network, messages=messages, works=works("ac", "clerk"))
    assert [today(found, site)["uncertainty_bits"] for site in "abc"] == pytest.approx([1, 1, 0.5])
    assert found.draws("a", "roles", "clerk", "uncertainty_bits").mean() == pytest.approx(2, rel=0.05)


def test_an_assessment_after_a_course_already_shows_it(calibrated, changed):
    training = {"start": "estimate", "matrix": [[0.5, 0.5], [0, 1]], "level_rates": [0.02, 0]}
    network = role({"set": {"training_cycles": 2}}, "a", training=training)
    rows = "operator,cycle,level,date\nA,0,1,{0}\nB,0,2,{0}\n".format
    for day, cycles in (("2021-12-31", 2), ("2022-01-01", 0)):
        found = calibrated(network, assessments=rows(day), works=works("a", "clerk"))
        assert today(found, "a")["training_cycles"] == cycles
    assert not found.placement("a", "clerk").choices
    again = calibrated(changed(network, {"roles.clerk.training_cycles": 2}), assessments=rows("2021-01-01"))
    assert "training_cycles moves them on again at a" in again.said


def test_doubt_about_a_factor_that_all_the_data_show_adds_none_to_today(calibrated):
    network, always = role({"scale": {"base_rate": PRIOR}}, "a", base_rate="estimate"), "2020-01-01"
    found = calibrated(network, shifts="hours,errors\n" + "1000,100\n" * 100, works=works("a", "clerk", always))
    assert found.draws("clerk", "base_rate") * found.draws("scale", "base_rate") == pytest.approx(0.1, rel=0.1)
    moves = [{"from": "ok", "to": "bad", "rate": "wear"}, {"from": "bad", "to": "ok", "rate": 0.1}]
    chain = {"model": "chain", "states": {"ok": "up", "bad": "stopped"}, "parameters": {"wear": "estimate"}}
    chain |= {"transitions": moves, "choices": {"fix": {"x": {"scale": {"wear": PRIOR}}}}}
    rows = "unit,time,state\n" + "".join(f"U{i},2021-01-01,ok\nU{i},2021-01-02,bad\n" for i in range(400))
    found = calibrated(
        {"equipment": {"points": chain}, "sites": study()["sites"]}, states=rows, works=works(day=always)
    )
    today = found.draws("parameters", "wear") * found.draws("scale", "wear")
    assert np.log(today).std() == pytest.approx(400**-0.5, rel=0.1)
