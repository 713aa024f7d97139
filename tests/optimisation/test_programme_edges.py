import pytest

import ergatic
from ergatic.config.calibrated import settle
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.programme import goal_search, recursion, timelines
from ergatic.optimisation.question import Question
from ergatic.optimisation.uncertainty.draws import Stream
from tests.optimisation.test_programme import plan, possible, three_depots
from tests.studies import depot


def capped(most, failure_rate=1e-4):
    return depot(failure_rate, limits={"caps": {"risk": {"of": "hazard_rate", "most": most}}})


def test_a_programme_with_nothing_to_buy():
    study = depot(1e-4, limits={"budget": {2030: 0, 2031: 0}})
    del study["equipment"]["points"]["choices"]
    answer = plan(study, explain=True, frontier=True)
    assert (answer["status"], answer["total_cost"]) == ("optimal", pytest.approx(8760 * 1e5 * 1e-6, rel=1e-9))


@pytest.mark.parametrize("number", range(4))
def test_screening_the_crews_loses_no_plan(number, monkeypatch):
    monkeypatch.setattr(timelines, "_MANY_ROWS", 0)
    monkeypatch.setattr(timelines, "_SAMPLE_STEP", 2)
    study, _, best = possible(number)
    answer = plan(study)
    assert (answer["status"], answer["total_cost"]) == ("optimal", pytest.approx(best, rel=1e-9))


def test_a_recursion_that_finds_no_plan_tries_again_with_more_caution(monkeypatch):
    tried = []

    def combine(*arguments):
        tried.append(arguments[-1])
        return recursion.combine(*arguments) if len(tried) > 1 else (None, 0.0)

    monkeypatch.setattr(goal_search, "FEW_SITES", 0)
    monkeypatch.setattr(goal_search, "combine", combine)
    assert plan(three_depots())["capital"] == 18000
    assert tried[1] > tried[0]


def test_an_easing_is_rounded_up_so_that_the_figure_shown_would_do():
    (reason,) = plan(capped(1e-7, 1.001e-4))["reasons"]
    assert reason["best"] == pytest.approx(4.004e-7, rel=1e-9)
    assert "takes 4.01e-7 an hour" in reason["message"]


@pytest.mark.parametrize(("most", "warned"), [(1.01e-6, True), (1e-4, False)])
def test_a_cap_on_hazard_that_lacks_the_confidence_is_named(most, warned):
    answer = plan(capped(most, {"prior": 1e-4, "error_factor": 3}), confidence=0.9, draws=200)
    assert any("falls short of 90% for risk (" in text for text in answer["warnings"]) == warned


def test_a_small_programme_is_planned_again_exactly():
    """The option of 4,000 saves most for its price, but in some draws the two of 3,000 save more."""
    study = depot(1e-2, sites="abc", limits={"budget": {2030: 6000, 2031: 0}})
    for name, capital, cost in (("a", 4000, 9e3), ("b", 3000, 4e3), ("c", 3000, {"prior": 5e3, "error_factor": 2})):
        points = {"choices": {"fix": {"renew": {"capital": capital}}}}
        study["sites"][name] |= {"accident_cost": cost, "equipment": {"points": points}}
    planner = Planner(settle(ergatic.load_study(study)))
    result = planner.plan(Question(replans=8, draws=10))["uncertainty"]["replanning"]
    costs = [planner.sampler.values(0, Stream.REPLAN, n, 1)[0, 0] for n in range(8)]
    gains = [max(0.5256 * (cost - 5e3) - 200, 0.5256 * (cost - 9e3) + 100, 0.0) for cost in costs]
    assert result["value_of_information"] == pytest.approx(sum(gains) / 8, rel=1e-9) != 0
