import math
from statistics import NormalDist

import pytest
from scipy import integrate

import ergatic
from ergatic.config.calibrated import CalibratedStudy, settle
from ergatic.config.distributions import Law, Uncertain
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question
from ergatic.optimisation.uncertainty import replanning
from ergatic.optimisation.uncertainty.wiring import Wiring
from tests.studies import depot

PRIOR = {"prior": 1e-4, "error_factor": 3}
SIGMA = math.log(3) / 1.645
LOG_RATE = NormalDist(math.log(1e-4) - SIGMA**2 / 2, SIGMA)
LOSS = 8760 * 1e5 * 0.01
"""The depot's yearly loss for each unit of failure rate."""
ENDS = [math.exp(LOG_RATE.inv_cdf(p)) for p in (0.05, 0.95)]


def plan(study, **question):
    return ergatic.plan(ergatic.load_study(study), **question)


def test_intervals_and_chances_follow_the_lognormal_law():
    answer = plan(depot(PRIOR, limit=1.5e-6), draws=40_000, seed=1)
    site, errors = answer["sites"]["depot"], answer["uncertainty"]["total_cost_interval_error"]
    assert site["chance_within_limit"] == pytest.approx(LOG_RATE.cdf(math.log(1.5e-4)), abs=4 * site["chance_error"])
    assert site["hazard_interval"] == pytest.approx([0.01 * rate for rate in ENDS], rel=0.03)
    for end, rate, error in zip(answer["total_cost_interval"], ENDS, errors, strict=True):
        assert end == pytest.approx(LOSS * rate, abs=4 * error)
        assert error < 0.02 * end


def test_the_chance_that_a_plan_pays():
    answer = plan(depot(PRIOR), require=["depot.points.fix=renew"], draws=20_000)
    assert answer["chance_pays"] == pytest.approx(1 - LOG_RATE.cdf(math.log(900 / (0.6 * LOSS))), abs=0.012)
    assert answer["saving_interval"] == pytest.approx([0.6 * LOSS * rate - 900 for rate in ENDS], abs=40)
    assert answer["sites"]["depot"]["chance_within_limit"] == 1, "today's hazard is compared draw by draw"


def test_all_limits_hold_together_less_often_than_each():
    study = depot(1e-4, limit=1.5e-6, sites="abc")
    for site in study["sites"].values():
        site["equipment"] = {"points": {"failure_rate": PRIOR}}
    each, apart = LOG_RATE.cdf(math.log(1.5e-4)), plan(study, draws=20_000)
    assert apart["chance_within_all_limits"] == pytest.approx(each**3, abs=4 * apart["chance_within_all_limits_error"])
    together = plan(depot(PRIOR, limit=1.5e-6, sites="abc"), draws=2000)
    assert together["chance_within_all_limits"] == together["sites"]["a"]["chance_within_limit"]


def test_with_nothing_uncertain_nothing_is_drawn(monkeypatch):
    widths, drawn = [], Wiring.drawn
    monkeypatch.setattr(Wiring, "drawn", lambda self, values: widths.append(values.shape[1]) or drawn(self, values))
    answer = plan(depot(1e-2), draws=1_000_000)
    assert widths == [1]
    assert answer["total_cost_interval"] == [pytest.approx(answer["total_cost"])] * 2
    assert (answer["chance_pays"], answer["uncertainty"]["uncertain_parameters"]) == (1, 0)
    assert "chance_within_all_limits" not in answer


def test_draws_of_the_wear_shape_move_what_a_renewal_does():
    study = depot(1e-4)
    renewal = {"capital": 1, "years": 16, "renew": {"older_than_years": 20}}
    study["equipment"]["points"] |= {
        "wear_shape": {"prior": 2, "error_factor": 1.2},
        "choices": {"age": {"new": renewal}},
    }
    study["sites"]["depot"]["equipment"] = {"points": {"age_years": 30}}
    sigma = math.log(1.2) / 1.645
    shapes = [math.exp(NormalDist(math.log(2) - sigma**2 / 2, sigma).inv_cdf(p)) for p in (0.95, 0.05)]
    expected = [1e-6 * 16 ** (shape - 1) / (31**shape - 30**shape) for shape in shapes]
    assert plan(study, draws=20_000)["sites"]["depot"]["hazard_interval"] == pytest.approx(expected, rel=0.02)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (plan(depot(PRIOR), draws=200, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first["total_cost_interval"] != other["total_cost_interval"]


def test_sites_that_share_a_parameter_move_together_and_others_do_not():
    study = depot(PRIOR, sites="abcdefghi")
    low, high = plan(study, draws=5000)["total_cost_interval"]
    assert [low, high] == pytest.approx([9 * LOSS * rate for rate in ENDS], rel=0.06)
    for site in study["sites"].values():
        site["equipment"] = {"points": {"failure_rate": PRIOR}}
    own_low, own_high = plan(study, draws=5000)["total_cost_interval"]
    assert own_high - own_low < 0.45 * (high - low)


def test_an_options_effect_and_a_sites_cost_can_be_uncertain():
    study = depot(1e-2)
    study["equipment"]["points"]["choices"]["fix"]["renew"]["scale"] = {"failure_rate": PRIOR | {"prior": 0.1}}
    study["sites"]["depot"]["accident_cost"] = PRIOR | {"prior": 1e5}
    answer = plan(study, draws=5000, confidence=0.9)
    assert answer["sites"]["depot"]["hazard_interval"] == pytest.approx([0.1 * rate for rate in ENDS], rel=0.06)
    names = {entry["parameter"] for entry in answer["uncertainty"]["sensitivity"]}
    assert names == {"fix.renew.scale.failure_rate of points", "accident_cost at depot"}


def test_confidence_buys_the_option_and_says_what_it_costs():
    answer = plan(depot(PRIOR, limit=1.5e-6, limits={"confidence": 0.95}))
    assert answer["choices"] == {"depot": {"points": {"fix": "renew"}}}
    assert answer["confidence_cost"] == pytest.approx(900 - 0.6 * LOSS * 1e-4)
    assert plan(depot(PRIOR, limit=1.5e-6), confidence=0.75)["capital"] == 0


def test_a_confidence_out_of_reach_says_how_near_it_gets():
    (reason,) = plan(depot(PRIOR, limit=5e-7), confidence=0.99, draws=10_000)["reasons"]
    assert (reason["limit"], reason["required"]) == ("confidence", 0.99)
    assert reason["best"] == pytest.approx(LOG_RATE.cdf(math.log(5e-5 / 0.4)), abs=0.02)


def test_a_shortfall_on_fresh_draws_is_warned_of():
    borderline = LOG_RATE.cdf(math.log(1.5e-4))
    answers = [plan(depot(PRIOR, limit=1.5e-6), confidence=borderline, draws=200, seed=seed) for seed in range(12)]
    short = [answer["sites"]["depot"]["chance_within_limit"] < borderline for answer in answers]
    assert any(short)
    assert [any("falls short" in warning for warning in answer["warnings"]) for answer in answers] == short


def test_the_tornado_moves_each_parameter_alone():
    study = depot(PRIOR, sites="abc")
    study["sites"]["c"]["equipment"] = {"points": {"failure_rate": PRIOR}}
    shared, own = plan(study, draws=10)["uncertainty"]["sensitivity"]
    assert (shared["parameter"], own["parameter"]) == ("failure_rate of points", "failure_rate of points at c")
    assert shared["values"] == pytest.approx(ENDS, rel=0.1)
    assert shared["total_cost"] == pytest.approx([LOSS * (2 * rate + 1e-4) for rate in shared["values"]])
    assert own["hazard_rate"] == pytest.approx([0.01 * (rate + 2e-4) for rate in own["values"]], rel=1e-6)


def test_in_the_tornado_parameters_that_offset_one_another_do_so():
    class Seesaw(Law):
        def sample(self, rng, draws):
            return rng.uniform(0, 2e-4, (draws, 1)) * [1, -1] + [0, 2e-4]

    study = depot(1e-4)
    study["equipment"]["twin"] = study["equipment"]["points"]
    study["sites"]["depot"]["equipment"]["twin"] = 1
    paths = [("equipment", name, "failure_rate") for name in ("points", "twin")]
    source = Uncertain.model_construct(label="both rates", paths=paths, distribution=Seesaw())
    bars = ergatic.plan(CalibratedStudy(ergatic.load_study(study), (source,)), draws=10)["uncertainty"]["sensitivity"]
    assert [cost for bar in bars for cost in bar["total_cost"]] == pytest.approx([2e-4 * LOSS] * 2 * len(bars))


def test_firmness_and_the_value_of_information_against_their_integrals():
    result = plan(depot(PRIOR), replans=200, draws=10)["uncertainty"]["replanning"]
    pays_from = math.log(900 / (0.6 * LOSS))
    value = integrate.quad(lambda x: (0.6 * LOSS * math.exp(x) - 900) * LOG_RATE.pdf(x), pays_from, 0)[0]
    (option,) = result["options"]
    assert (option["taken"], option["share"]) == (False, pytest.approx(1 - LOG_RATE.cdf(pays_from), abs=0.08))
    assert result["value_of_information"] == pytest.approx(value, abs=3 * result["value_of_information_error"])


def test_replans_do_not_depend_on_how_they_are_batched():
    planner, question = Planner(settle(ergatic.load_study(depot(PRIOR, limit=6e-7)))), Question(replans=25, draws=10)

    def one_by_one(job, batches):
        return [[replanning.replan(job, [number])[0] for number in batch] for batch in batches]

    answer = planner.plan(question)
    alone, together = (
        each["uncertainty"]["replanning"] for each in (planner.plan(question, spread=one_by_one), answer)
    )
    assert alone["options"] == together["options"]
    assert alone["value_of_information"] == pytest.approx(together["value_of_information"], rel=1e-12)
    assert 0 < answer["uncertainty"]["replanning"]["infeasible_share"] < 1
