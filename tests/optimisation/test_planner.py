import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ergatic
from benchmarks import textbook
from benchmarks.networks import network
from ergatic.config.calibrated import settle
from ergatic.config.documents import parse_document
from ergatic.optimisation import model
from ergatic.optimisation.assumptions import assumptions
from ergatic.optimisation.network import variants
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question
from ergatic.optimisation.search import blocks, bounds, knapsack, subproblems
from tests.optimisation.oracle import random_study
from tests.studies import JUNCTION, depot


def plan(study, **question):
    return ergatic.plan(ergatic.load_study(study), **question)


def junction():
    return parse_document(JUNCTION.encode(), "s.yaml").data


@pytest.mark.parametrize("scale", [1e-3, 1e-9, 1e-13])
@pytest.mark.parametrize(("over", "bought"), [(5e-10, 0), (2e-9, 9000), (1e-7, 9000)])
def test_a_limit_is_met_within_one_part_in_a_billion(scale, over, bought):
    study = depot(scale * 100)
    study["sites"]["depot"]["accident_cost"] = 0
    study["sites"]["depot"]["limits"]["hazard_rate"] = plan(study)["today"]["hazard_rate"] / (1 + over)
    assert plan(study)["capital"] == bought


def test_no_plan_buys_savings_with_safety_unasked():
    study = depot(1e-8)
    neglect = {"set": {"maintenance_cost": 0}, "scale": {"failure_rate": 2}}
    study["equipment"]["points"] |= {"maintenance_cost": 900, "choices": {"upkeep": {"none": neglect}}}
    assert plan(study)["choices"] == {"depot": {}}
    assert "today's" in plan(study, require=["depot.points.upkeep=none"])["reasons"][0]["message"]
    study["sites"]["depot"]["limits"]["hazard_rate"] = 1e-9
    assert plan(study)["choices"] == {"depot": {"points": {"upkeep": "none"}}}


def test_with_no_possible_plan_it_says_by_how_much_and_gives_the_closest():
    answer = plan(depot(1e-4, limit=1e-7))
    assert (answer["status"], answer["total_cost"], answer["choices"]) == ("infeasible", None, {})
    (reason,) = answer["reasons"]
    assert (reason["site"], reason["required"], reason["best"]) == ("depot", 1e-7, pytest.approx(4e-7, rel=1e-9))
    assert answer["closest"]["choices"] == {"depot": {"points": {"fix": "renew"}}}
    assert "least_budget" not in answer
    assert plan(depot(1e-4, limit=5e-7), budget=8999)["least_budget"] == 9000


def test_a_role_that_cannot_meet_its_limit_is_named():
    study = junction()
    study["roles"]["signaller"]["limits"] = {"error_free": 0.99}
    reasons = plan(study)["reasons"]
    assert [(r["site"], r["role"]) for r in reasons] == [("north", "signaller"), ("south", "signaller")]
    assert reasons[0]["best"] == pytest.approx(math.exp(-8 * (0.002 + 2 * 4e-4)))


def test_the_parts_add_up():
    answer = plan(junction(), explain=True)
    assert sum(answer["costs"].values()) == pytest.approx(answer["total_cost"])
    assert sum(item["capital"] for item in answer["purchases"]) == answer["capital"]
    for site in answer["sites"].values():
        assert site["technical_hazard"] + site["human_hazard"] == site["hazard_rate"]
        assert sum(unit["importance"] for unit in site["equipment"].values()) == pytest.approx(1)


@pytest.mark.parametrize(("disproportion", "listed"), [(3, 1), (1.7, 0)])
def test_options_left_out_are_listed_unless_disproportionate(disproportion, listed):
    study = depot(1e-4)
    study["economics"]["disproportion"] = disproportion
    left_out = plan(study)["left_out"]
    assert [item["ratio"] for item in left_out] == [pytest.approx(900 / (8760 * 1e5 * 6e-7))] * listed


def test_a_site_named_star_is_not_every_site():
    study = depot(1e-4, sites=["*", "other"])
    assert plan(study, require=["*.points.fix=renew"])["capital"] == 18000
    (item,) = plan(study, require=["\\*.points.fix=renew"])["purchases"]
    assert (item["site"], item["pin"]) == ("*", "\\*.points.fix=renew")


def test_the_pin_that_leaves_no_plan_is_named():
    study = depot(1e-4, limit=5e-7, sites="ab")
    study["sites"]["b"]["limits"] = {}
    reasons = plan(study, forbid=["b.points.fix=renew", "a.points.fix=renew"])["reasons"]
    assert [(r["limit"], r.get("name")) for r in reasons] == [("hazard_rate", None), ("pin", "a.points.fix=renew")]
    assert "pin" not in [r["limit"] for r in plan(study, budget=1, forbid=["b.points.fix=renew"])["reasons"]]


def test_what_is_installed_is_kept_or_replaced_at_full_price():
    study = depot(1e-4)
    fixes = study["equipment"]["points"]["choices"]["fix"]
    fixes["patch"] = {"capital": 500, "yearly": 7, "scale": {"failure_rate": 0.5}}
    study["sites"]["depot"]["equipment"] = {"points": {"count": 2.5, "installed": {"fix": "patch"}}}
    kept = plan(study, require=["depot.points.fix=patch"], explain=True)
    assert (kept["purchases"], kept["costs"]["running"], kept["options_offered"]) == ([], 17.5, 1)
    assert kept["hazard_rate"] == kept["today"]["hazard_rate"] == pytest.approx(1.25e-6, rel=1e-9)
    replaced = plan(study, require=["depot.points.fix=renew"])
    (item,) = replaced["purchases"]
    assert (item["replaces"], item["count"], item["capital"], replaced["costs"]["running"]) == ("patch", 2.5, 22500, 0)
    assert replaced["hazard_rate"] == pytest.approx(1e-6, rel=1e-9)
    assert kept["options"][0]["cost_change"] == pytest.approx(replaced["total_cost"] - kept["total_cost"])


def test_what_a_site_has_measured_is_not_applied_again():
    study = junction()
    study["roles"]["signaller"]["choices"]["noise"]["panels"] = {"capital": 1, "scale": {"noise": 0.5}}
    for name, noise in (("north", 7), ("south", 3)):
        entry = {"installed": {"noise": "panels"}, "measured": {"noise": {"noise": noise}}}
        study["sites"][name]["roles"] = {"signaller": entry}
    today = plan(study)["today"]["sites"]
    rates = [site["roles"]["signaller"]["error_rate"] for site in today.values()]
    assert rates == pytest.approx([0.002 + 7 * 4e-4, 0.002 + 3 * 4e-4])


def test_time_in_danger_earns_nothing():
    study = depot(1e-2)
    study["equipment"]["points"] |= {
        "accident_repair_hours": 1000,
        "choices": {"repair": {"late": {"scale": {"accident_repair_hours": 100}}}},
    }
    answer = plan(study, explain=True)
    assert (answer["purchases"], answer["options"]) == ([], [])
    assert [("9.09% of the time" in text, "not offered" in text) for text in answer["warnings"]] == [(1, 0), (0, 1)]
    with pytest.raises(ergatic.InputError, match="time in danger"):
        plan(study, require=["depot.points.repair=late"])


def test_a_hazard_of_0_under_the_plan_is_warned_of():
    study = depot(1e-2)
    study["equipment"]["points"]["choices"]["fix"]["renew"]["scale"]["failure_rate"] = 0
    assert "depot under the plan: with these parameters nothing leads to danger" in plan(study)["warnings"][0]


def test_the_solver_gets_every_column_that_the_bounds_leave(monkeypatch):
    given, solve = [], model.solve
    monkeypatch.setattr(model, "solve", lambda program, *more: given.append(program) or solve(program, *more))
    monkeypatch.setattr(bounds, "pack", lambda core, plan, *_: knapsack.Packed(plan, 0.0))
    study = network(4)
    alone = plan(study)
    monkeypatch.undo()
    assert len(given[0].has_choice()) > 4
    assert (alone["status"], alone["total_cost"]) == ("optimal", pytest.approx(plan(study)["total_cost"], rel=1e-6))


def test_bounds_from_other_prices_and_threads_change_no_plan(monkeypatch):
    plain = plan(network(6), gap=0)
    monkeypatch.setattr(bounds, "_MANY_ROWS", 0)
    monkeypatch.setattr(blocks, "_BATCH", 20_000)
    monkeypatch.setattr(subproblems, "_ROWS_FOR_THREADS", 0)
    assert plan(network(6), gap=0)["choices"] == plain["choices"]


def test_the_closest_plan_is_explained_too():
    answer = plan(depot(1e-4, limit=5e-7), budget=1, explain=True)
    (verdict,) = answer["options"]
    assert (answer["status"], verdict["taken"], verdict["breaks"]) == ("infeasible", True, ["hazard_rate"])


def test_a_fitted_monitor_is_judged_against_going_without():
    study = junction()
    points = study["equipment"]["points"]
    points["monitors"] = [points.pop("choices")["sensor"]["basic"]["monitor"]]
    study["roles"]["signaller"]["choices"] = {}
    answer = plan(study, explain=True)
    points["monitors"] = []
    without = plan(study)["sites"]
    assert {m["site"]: m["saving"] for m in answer["fitted_monitors"]} == pytest.approx(
        {name: without[name]["total_cost"] - site["total_cost"] for name, site in answer["sites"].items()}
    )


def test_pins_take_wildcards_and_names_with_dots():
    study = depot(1e-4, sites=["km 12.5", "st. a=b"])
    assert plan(study, require=["*.points.fix=renew"])["capital"] == 18000
    assert plan(study, require=["St. A=B.points.fix=renew"])["choices"]["km 12.5"] == {}
    assert plan(depot(1e-2), forbid=["depot.points.fix=renew"])["capital"] == 0


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"require": ["depot.points.fix=renwe"]}, "did you mean renew"),
        ({"forbid": ["depto.points.fix=renew"]}, "did you mean depot"),
        ({"forbid": ["renew"]}, "SITE.NAME.CHOICE=OPTION"),
        ({"require": ["*.points.fix=renew"], "forbid": ["depot.points.fix=renew"]}, "contradicts"),
        ({"budget": -1}, "budget must be"),
        ({"confidence": 95}, "confidence must be"),
    ],
)
def test_a_bad_question_is_refused(question, words):
    with pytest.raises(ergatic.InputError, match=words):
        plan(depot(1e-4), **question)


def test_equipment_that_never_comes_back_is_an_input_error():
    study = depot(1e-4)
    moves = [{"from": "a", "to": "b", "rate": 1e-3}, {"from": "b", "to": "a", "rate": "repair"}]
    study["equipment"]["points"] = {
        "model": "chain",
        "states": {"a": "up", "b": "dangerous"},
        "parameters": {"repair": 1},
        "transitions": moves,
        "choices": {"fix": {"never": {"set": {"repair": 0}}}},
    }
    with pytest.raises(ergatic.InputError, match="never returns"):
        plan(study)


def many_choices(count, target=None):
    study, rng = junction(), np.random.default_rng(count)
    role = study["roles"]["signaller"]
    for n in range(count):
        role["conditions"][f"c{n}"], role["per_condition"][f"c{n}"] = rng.uniform(1, 9), 1e-4
        costs = {"capital": rng.uniform(0, 4000), "yearly": rng.uniform(0, 90)}
        role["choices"][f"c{n}"] = {"some": costs | {"scale": {target or f"c{n}": rng.uniform(0.1, 0.9)}}}
    role["choices"]["review"] = {"weekly": {"yearly": 700, "scale": {"error_cost": 0.5, "dangerous_share": 0.8}}}
    return study


def test_pruning_a_role_as_it_is_built_loses_nothing(monkeypatch):
    pruned = plan(many_choices(11), gap=0)
    monkeypatch.setattr(variants, "_FEW", 10**9)
    assert plan(many_choices(11), gap=0)["choices"] == pruned["choices"]


def test_a_great_many_combinations_are_pruned_or_refused():
    assert plan(many_choices(25))["status"] == "optimal"
    with pytest.raises(ergatic.InputError, match="past the limit of 200,000"):
        plan(many_choices(40, target="base_rate"))


def test_options_that_make_many_large_chains_are_refused():
    study = junction()
    sensor = study["equipment"]["points"]["choices"]["sensor"]["basic"]
    study["equipment"]["points"]["choices"] = {f"sensor-{n}": {"a": sensor, "b": sensor} for n in range(10)}
    with pytest.raises(ergatic.InputError, match="steps to solve"):
        plan(study)


def test_an_answer_does_not_depend_on_earlier_questions():
    calibrated = settle(ergatic.load_study(network(12, distinct=4)))
    questions = [Question(budget=12 * share) for share in (45_000, 60_000, 90_000, 120_000)]
    with ThreadPoolExecutor(2) as pool:
        shared = list(pool.map(Planner(calibrated).plan, questions))
    assert shared == [Planner(calibrated).plan(question) for question in questions]


def test_the_textbook_formulation_agrees():
    study = next(s for seed in range(50) if plan(s := random_study(seed, sites=3)).get("budget_value"))
    cost, proven = textbook.solve(Planner(settle(ergatic.load_study(study))), 60)
    assert proven
    assert plan(study)["total_cost"] == pytest.approx(cost, rel=2e-6)


def test_several_people_in_a_role_multiply_its_errors():
    study = junction()
    one = plan(study)["today"]["sites"]["north"]
    study["sites"]["north"]["roles"] = {"signaller": 3}
    three = plan(study)["today"]["sites"]["north"]
    danger = 0.006 * 0.05 * 3
    assert three["costs"]["errors"] == pytest.approx(3 * one["costs"]["errors"])
    assert three["human_hazard"] / one["human_hazard"] == pytest.approx(3 * (1 + danger) / (1 + 3 * danger))


def test_what_flatters_a_study_is_said():
    study = junction()
    study["roles"]["guard"] = {"shift_hours": 8, "dangerous_share": 0.1, "base_rate": 0.01}
    study["equipment"]["logic"] = {"model": "duplex", "failure_rate": 1e-5, "test_hours": 24, "repair_hours": 4}
    north = {"roles": ["signaller", "guard"], "crew": {"parallel": ["signaller", "guard"]}, "equipment": {"logic": 1}}
    study["sites"]["north"] |= north
    assert "missed_share" in plan(study)["warnings"][0]
    said = " ".join(notice.message for notice in assumptions(settle(ergatic.load_study(study))))
    assert all(words in said for words in ("common_cause is 0", "auxiliary_factor is 1", "logic (failure_rate"))
