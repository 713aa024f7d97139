import math

import numpy as np
import pytest

import ergatic
from ergatic.config.calibrated import settle
from ergatic.models.spec import replaced
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question
from ergatic.optimisation.search import knapsack
from ergatic.optimisation.search import site_plans as listing
from ergatic.optimisation.uncertainty.draws import Stream
from tests.optimisation.oracle import allowed_plans, least_cost, meets_limits, random_study, site_plans


def budget_of(study):
    return study.get("limits", {}).get("budget", math.inf)


def feasible_study(seed, **shape):
    """The first study from this seed on whose limits can be met, with a budget that binds."""
    while True:
        study = random_study(seed := seed + 1000, **shape)
        plans = allowed_plans(study)
        if all(plans.values()):
            least = sum(min(p.capital for p in own) for own in plans.values())
            most = sum(min(own, key=lambda p: p.cost).capital for own in plans.values())
            if most > least + 3000:
                return study | {"limits": {"budget": (least + most) / 2}}, plans


@pytest.mark.parametrize("seed", range(22))
def test_the_plan_is_the_cheapest_at_any_scale_of_hazard(seed):
    study = random_study(seed, scale=10.0 ** -(3 + seed % 11), sites=1 + seed % 4, whole_prices=seed % 3 > 0)
    plans = allowed_plans(study)
    best = least_cost(plans, budget_of(study))

    plan = ergatic.plan(ergatic.load_study(study), gap=1e-10)

    if best is None:
        assert plan["status"] == "infeasible"
        stuck = {name for name, own in plans.items() if not own}
        assert {reason["site"] for reason in plan["reasons"]} - {None} == stuck
        least = None if stuck else pytest.approx(sum(min(p.capital for p in own) for own in plans.values()))
        assert plan.get("least_budget") == least
        return
    assert plan["status"] == "optimal"
    assert plan["total_cost"] == pytest.approx(best, rel=1e-9)
    assert plan["lower_bound"] <= best * (1 + 1e-12)
    for name, own in plans.items():
        (chosen,) = (p for p in own if p.choices == plan["choices"][name])
        assert plan["sites"][name]["hazard_rate"] == pytest.approx(chosen.hazard, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_every_point_of_the_frontier_is_the_cheapest_at_its_budget(seed):
    study, plans = feasible_study(seed, sites=3, whole_prices=seed % 2 == 0)
    points = ergatic.plan(ergatic.load_study(study), frontier=True, gap=1e-10)["frontier"]
    assert [p["total_cost"] for p in points] == pytest.approx(
        [least_cost(plans, p["budget"]) for p in points], rel=1e-9
    )
    assert least_cost(plans, points[0]["budget"] * (1 - 1e-6) - 1e-6) is None
    assert points[-1]["total_cost"] == pytest.approx(least_cost(plans))
    assert points[-1]["budget_value"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_each_option_is_explained_by_what_reversing_it_does(seed):
    study, plans = feasible_study(seed)
    plan = ergatic.plan(ergatic.load_study(study), explain=True, gap=1e-10)
    everything = {name: list(site_plans(study, name)) for name in study["sites"]}
    for verdict in plan["options"]:
        site, name, choice, option = (verdict[key] for key in ("site", "name", "choice", "option"))
        own = {k: v for k, v in plan["choices"][site].get(name, {}).items() if k != choice}
        own |= {} if verdict["taken"] else {choice: option}
        wanted = {k: v for k, v in (plan["choices"][site] | {name: own}).items() if v}
        (alone,) = (p for p in everything[site] if p.choices == wanted)
        assert verdict["cost_change"] == pytest.approx(alone.cost - plan["sites"][site]["total_cost"], abs=1e-6)
        assert ("hazard_rate" in verdict["breaks"]) != meets_limits(study, site, alone, everything[site][0])[0]

        opposite = [p for p in plans[site] if (p.choices.get(name, {}).get(choice) == option) != verdict["taken"]]
        best = least_cost(plans | {site: opposite}, budget_of(study))
        expected = None if best is None else pytest.approx(best - plan["total_cost"], abs=1e-4)
        assert verdict["replanned_cost_change"] == expected


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("limit", ["time", "listing", "recursion"])
def test_a_search_cut_short_keeps_a_true_bound_and_a_plan_within_the_limits(seed, limit, monkeypatch):
    study, plans = feasible_study(seed, sites=4, whole_prices=False)
    best = least_cost(plans, budget_of(study))
    if limit != "time":
        monkeypatch.setattr(
            listing if limit == "listing" else knapsack, "_MOST_EXPANDED", 40 if limit == "listing" else 1
        )

    plan = ergatic.plan(ergatic.load_study(study), time_limit=1e-9 if limit == "time" else 60)

    assert plan["lower_bound"] <= best * (1 + 1e-12)
    assert plan["total_cost"] >= best * (1 - 1e-12)
    assert plan["capital"] <= budget_of(study)
    assert plan["gap"] == pytest.approx(1 - plan["lower_bound"] / plan["total_cost"], abs=1e-12)
    assert plan["status"] == ("optimal" if plan["gap"] <= 1e-6 else "feasible")
    if limit == "recursion":
        assert plan["status"] == "optimal", "PuLP should finish what the recursion could not"


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_for_a_confidence_is_the_cheapest_that_meets_each_limit_in_that_share_of_draws(seed):
    study, _ = feasible_study(seed, sites=1)
    study["roles"]["guard"]["choices"] = study["roles"]["checker"]["choices"] = {}
    study["limits"]["budget"] *= 2
    if "limits" in study["sites"]["s0"]:
        study["sites"]["s0"]["limits"]["hazard_rate"] *= 1.2
    doubted = [
        ("sites", "s0", "equipment", "points", "failure_rate"),
        ("equipment", "logic", "failure_rate"),
        ("roles", "driver", "base_rate"),
    ]
    doubtful = study
    for path in doubted:
        mean = study
        for key in path:
            mean = mean[key]
        doubtful = replaced(doubtful, path, {"prior": mean, "error_factor": 2})
    planner, draws, confidence = Planner(settle(ergatic.load_study(doubtful))), 100, 0.75

    plan = planner.plan(Question(confidence=confidence, draws=draws, seed=seed, gap=1e-10))

    paths = [tuple(source.paths[0]) for source in planner.calibrated.uncertain]
    met = []
    for values in planner.sampler.values(seed, Stream.CHOOSE, 0, draws).T.tolist():
        drawn = study
        for path, value in zip(paths, values, strict=True):
            drawn = replaced(drawn, path, value)
        own = list(site_plans(drawn, "s0"))
        met.append([meets_limits(study, "s0", p, own[0]) for p in own])
    own = list(site_plans(study, "s0"))
    sure = (np.mean(met, axis=0) >= confidence).all(axis=1)
    allowed = [p for p, ok in zip(own, sure, strict=True) if ok and all(meets_limits(study, "s0", p, own[0]))]
    best = least_cost({"s0": allowed}, budget_of(study))
    assert plan["total_cost"] == (best and pytest.approx(best, rel=1e-9))
    if best:
        free = least_cost(allowed_plans(study), budget_of(study))
        assert plan["confidence_cost"] == pytest.approx(best - free, abs=1e-5)
