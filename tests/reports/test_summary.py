import json
import subprocess
import sys

import pytest

import ergatic
from ergatic.reports.labels import parameter_label, sensitivity_label, without_keys
from ergatic.reports.summary import MOST_LISTED, summarise

PRIOR = {"prior": 1e-4, "error_factor": 3}


def planned(study, **asked):
    return ergatic.plan(ergatic.load_study(study), **asked)


def figure(summary, key):
    return next(figure for figure in summary["key_figures"] if figure["key"] == key)


def test_cash_stands_apart_from_risk(study):
    plan = planned(study)
    summary = summarise(plan)
    risk = 8760 * 4e6 * (plan["today"]["hazard_rate"] - plan["hazard_rate"])
    assert summary["risk_averted"] == pytest.approx(risk, rel=1e-12)
    assert summary["cash_saving"] == pytest.approx(plan["saving"] - risk, rel=1e-9)
    assert summary["cash_saving"] < 0 < plan["saving"]
    assert summary["headline"] == (
        f"Buy 1 option at north for 10,000 UAH. That costs {risk - plan['saving']:,.0f} UAH a year in cash, "
        f"and averts {risk:,.0f} UAH a year of accident risk."
    )


def test_a_plan_that_only_meets_a_limit_claims_no_saving(study):
    study["sites"]["north"] |= {"accident_cost": 1, "limits": {"hazard_rate": 6e-6}}
    summary = summarise(planned(study))
    assert "to meet the limits" in summary["headline"]
    assert summary["explanation"][0].startswith("Cash and risk together cost")


def test_a_confidence_is_stated_as_it_was_asked(study):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    assert "with 97.5% confidence" in summarise(planned(study, confidence=0.975))["explanation"][-1]


@pytest.mark.parametrize("budget", [None, 0])
@pytest.mark.parametrize(
    ("status", "gap", "proof"), [("feasible", 0.03, "not proven best"), ("optimal", 0.03, "within 3% of the cheapest")]
)
def test_no_proof_is_claimed_that_was_not_made(study, budget, status, gap, proof):
    plan = planned(study, budget=budget)
    assert "proven the cheapest" in summarise(plan)["proof"]
    summary = summarise(plan | {"status": status, "gap": gap})
    assert proof in summary["proof"]
    assert "costs less" not in summary["headline"]


def test_with_nothing_uncertain_draws_show_nothing(study):
    summary = summarise(planned(study, draws=50, confidence=0.9))
    assert (summary["drawn"], summary["chance_all_limits"]) == (False, None)
    assert "%" not in json.dumps([summary[key] for key in ("headline", "explanation", "key_figures")])


def test_limits_that_are_each_met_may_not_hold_together(study):
    study["equipment"]["points"]["choices"] = {}
    site = study["sites"]["north"] | {"equipment": {"points": {"count": 10, "failure_rate": PRIOR}}}
    study["sites"] = {name: site | {"limits": {"hazard_rate": 2.5e-5}} for name in "abcdef"}
    plan = planned(study, draws=2000)
    each = [site["chance_within_limit"] for site in plan["sites"].values()]
    summary = summarise(plan)
    assert min(each) > 0.9
    assert summary["chance_all_limits"] == pytest.approx((sum(each) / 6) ** 6, abs=0.03)
    limits = figure(summary, "limits")
    assert (limits["value"], limits["tone"]) == ("6 of 6", "caution")
    assert f"All hold together in {summary['chance_all_limits']:.0%} of the draws" in limits["detail"]


def test_no_plan_at_a_confidence_shows_the_limit_as_missed(study):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    study["sites"]["north"]["limits"] = {"hazard_rate": 6e-6}
    plan = planned(study, confidence=0.99)
    summary = summarise(plan)
    assert plan["closest"]["sites"]["north"]["within_limit"]
    assert summary["headline"] == "No plan meets the limits with 99% confidence, whatever the budget."
    assert (figure(summary, "limits")["value"], summary["proof"]) == ("0 of 1", "")


def test_a_pin_that_is_the_cause_is_named(study):
    study["sites"]["north"]["limits"] = {"hazard_rate": 6e-6}
    summary = summarise(planned(study, forbid=["north.points.sensor=good", "north.points.sensor=dear"]))
    assert summary["headline"].startswith("No plan meets the limits within the pins north.points.sensor=")


def test_it_stays_small(study):
    study["sites"] = {f"s{n}": study["sites"]["north"] | {"limits": {"hazard_rate": 1e-12}} for n in range(70)}
    assert summarise(planned(study))["reasons"][MOST_LISTED:] == ["And 10 more."]


def test_the_log_s_accidents_stand_beside_the_model_s(network_report):
    summary = summarise(network_report.plan, network_report.run)
    hazard = figure(summary, "hazard")
    assert hazard["detail"].endswith("Logged: 4 accidents in 6 years, or one in 1.5 years")
    assert hazard["tone"] == "bad"
    assert summary["coverage"] == "The data covers failures from 2019-01-01 to 2024-12-31."
    assert "accidents" in summary["disagreements"][0]
    assert not set(summary["disagreements"]) & set(summary["warnings"])


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("training.level_rates.0", "error rate at level novice"),
        ("training.matrix.0.2", "move from novice to level 3"),
        ("monitors.0.repair_hours", "repair time of monitor 1"),
        ("choices.heating.basic.scale.failure_rate", "effect of basic on failure rate"),
        ("per_condition.noise_over_50db", "errors from noise over 50db"),
        ("welded_share", "welded share"),
    ],
)
def test_keys_in_words(key, label):
    assert parameter_label(key, ["novice", "able"]) == label
    assert sensitivity_label(f"{key} of a_b at c.d", ["novice", "able"]) == f"{label} of a_b at c.d"


def test_a_warning_keeps_names_files_and_what_is_to_be_typed():
    kept = "at my_failure_rate, in data/repair_hours.csv: write `repair_mix: estimate`, and look at "
    assert without_keys(kept + "stoppage_share.") == kept + "fail-safe share."


@pytest.mark.parametrize(
    ("module", "libraries"), [("summary", "pandas matplotlib jinja2"), ("writing", "pandas matplotlib statsmodels")]
)
def test_it_is_light_to_import(module, libraries):
    code = f"import sys, ergatic.reports.{module}; print(set({libraries.split()}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
