import copy
import itertools
from functools import cache

import numpy as np
import pytest

import ergatic
from benchmarks.programme import five_years
from ergatic.config.calibrated import settle
from ergatic.models.spec import replaced
from ergatic.optimisation import clock
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.programme import blocks, goal_search, meeting, recursion, sites
from ergatic.optimisation.programme.relaxation import Goal
from ergatic.optimisation.programme.timelines import Effort
from ergatic.optimisation.question import Question
from ergatic.optimisation.uncertainty.draws import Stream
from tests.optimisation.programme_oracle import FIRST_YEAR, least_cost, random_programme, timelines, weights
from tests.studies import depot


def plan(study, **question):
    return ergatic.plan(ergatic.load_study(study), **{"gap": 1e-10} | question)


@cache
def solved(seed):
    study = random_programme(seed)
    allowed = {name: list(timelines(study, name)) for name in study["sites"]}
    return study, allowed, least_cost(study, allowed)


def possible(number, years=2):
    """The n-th random programme of at least so many years that has a plan."""
    seeds = (seed for seed in itertools.count() if len(random_programme(seed)["limits"]["budget"]) >= years)
    return next(itertools.islice((solved(seed) for seed in seeds if solved(seed)[2]), number, None))


def bought_at(answer, site):
    own = (item for item in answer["purchases"] if item["site"] == site)
    return {(item["name"], item["choice"]): (item["option"], item["year"] - FIRST_YEAR) for item in own}


def three_depots(**limits):
    """Each renewal costs 9,000, or 900 a year, and saves 5,256 a year at a, half that at b and a quarter at c."""
    study = depot(1e-2, sites="abc", limits={"budget": {2030: 9000, 2031: 9000}} | limits)
    for name, cost in zip("abc", (1e4, 5e3, 2.5e3), strict=True):
        study["sites"][name]["accident_cost"] = cost
    return study


@pytest.mark.parametrize("seed", range(20))
def test_the_programme_is_the_cheapest_and_each_easing_is_the_least(seed):
    study, allowed, best = solved(seed)
    answer = plan(study)
    if best is None:
        assert answer["status"] == "infeasible"
        stuck = {name for name, own in allowed.items() if not own}
        assert {r["site"] for r in answer["reasons"] if r["limit"] in ("hazard_rate", "error_free")} == stuck
        for reason in (r for r in answer["reasons"] if r["limit"] in ("budget", "cap") and not stuck):
            path = ("limits", "budget") if reason["limit"] == "budget" else ("limits", "caps", reason["name"], "most")
            path += (reason["year"],) if "year" in reason else ()
            if "eased too" not in reason["message"]:
                assert least_cost(replaced(study, path, reason["best"]), allowed)
                assert not least_cost(replaced(study, path, reason["best"] * (1 - 1e-4)), allowed)
        return
    assert (answer["status"], answer["total_cost"]) == ("optimal", pytest.approx(best, rel=1e-9))
    assert answer["lower_bound"] <= best * (1 + 1e-12)
    for name, own in allowed.items():
        (timeline,) = (t for t in own if t.bought == bought_at(answer, name))
        assert answer["sites"][name]["hazard_by_year"] == pytest.approx(timeline.hazards, rel=1e-9, abs=0)
    assert [year["weight"] for year in answer["years"]] == pytest.approx(weights(study))
    assert sum(year["weight"] * year["total_cost"] for year in answer["years"]) == pytest.approx(best)
    assert sum(answer["costs"].values()) == pytest.approx(best)
    assert sum(year["capital"] for year in answer["years"]) == pytest.approx(answer["capital"])


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("limit", ["time", "listing", "recursion", "branches"])
def test_a_search_cut_short_keeps_a_true_bound(number, limit, monkeypatch):
    study, _, best = possible(number)
    if limit == "listing":
        monkeypatch.setattr(goal_search, "thorough", lambda count: Effort(2, 2, 3))
    if limit == "recursion":
        monkeypatch.setattr(recursion, "_MOST_EXPANDED", 1)
        monkeypatch.setattr(meeting, "_MOST_HALVES", 0)
    monkeypatch.setattr(goal_search, "MOST_BRANCHES", 0 if limit == "branches" else 500)
    answer = plan(study, time_limit=1e-9 if limit == "time" else 60, gap=1e-6)
    if limit == "listing" and answer["status"] == "infeasible":
        assert "did not rule one out" in answer["reasons"][0]["message"]
        return
    assert answer["lower_bound"] * (1 - 1e-12) <= best <= answer["total_cost"] * (1 + 1e-12)
    assert answer["status"] == ("optimal" if answer["gap"] <= 1e-6 else "feasible")
    if limit == "recursion":
        assert answer["status"] == "optimal", "PuLP should finish what the recursion could not"


@pytest.mark.parametrize("number", range(4))
def test_a_pin_may_name_a_year(number):
    study, allowed, _ = possible(number)
    key, pin = ("driver", "noise"), f"s1.driver.noise=panels@{FIRST_YEAR + number % 2}"
    rules = {
        "require": lambda taken: taken == ("panels", number % 2),
        "forbid": lambda taken: not taken or taken[0] != "panels" or taken[1] > number % 2,
    }
    for verb, obeys in rules.items():
        best = least_cost(study, allowed | {"s1": [t for t in allowed["s1"] if obeys(t.bought.get(key))]})
        answer = plan(study, **{verb: [pin]})
        assert answer["total_cost"] == (best and pytest.approx(best, rel=1e-9))
        assert best or answer["reasons"][-1]["name"] == pin


@pytest.mark.parametrize("number", range(3))
def test_the_frontier_scales_all_years_together(number):
    study, allowed, _ = possible(number)
    own = np.array(list(study["limits"]["budget"].values()))

    def at(total):
        amounts = dict(zip(study["limits"]["budget"], own / own.sum() * total, strict=True))
        return least_cost(replaced(study, ("limits", "budget"), amounts), allowed)

    points = plan(study, frontier=True)["frontier"]
    assert [p["total_cost"] for p in points] == pytest.approx([at(p["budget"]) for p in points], rel=1e-9)
    assert points[0]["budget"] == 0 or at(points[0]["budget"] * (1 - 1e-4)) is None
    assert points[-1]["total_cost"] == pytest.approx(at(1e12))
    assert list(points[-1]["budgets"].values()) == pytest.approx(own / own.sum() * points[-1]["budget"])


@pytest.mark.parametrize("number", range(5))
def test_each_option_is_explained_by_what_reversing_it_does(number):
    study, allowed, _ = possible(number)
    answer, compared = Planner(settle(ergatic.load_study(study))).plan(Question(explain=True, gap=1e-10)), 0
    now = {name: next(t for t in own if t.bought == bought_at(answer, name)) for name, own in allowed.items()}
    for verdict in answer["options"]:
        site, key = verdict["site"], (verdict["name"], verdict["choice"])
        wanted = {k: v for k, v in now[site].bought.items() if k != key}
        wanted |= {} if verdict["taken"] else {key: (verdict["option"], verdict["year"] - FIRST_YEAR)}
        other = next((t for t in allowed[site] if t.bought == wanted), None)
        assert (other is None) == bool({"hazard_rate", "error_free"} & set(verdict["breaks"]))
        if other and other.needs == now[site].needs:
            compared += 1
            assert verdict["cost_change"] == pytest.approx(other.cost - now[site].cost, abs=1e-6)
            fits = least_cost(study, {name: [other if name == site else t] for name, t in now.items()})
            assert fits or verdict["breaks"]
            assert not (fits and verdict["breaks"]) or "shared" in study
    assert compared


@pytest.mark.parametrize("number", range(3))
def test_a_programme_for_a_confidence_meets_each_limit_in_that_share_of_draws(number, monkeypatch):
    study = copy.deepcopy(possible(number)[0])
    study["sites"] = {"s0": study["sites"]["s0"]}
    study["limits"]["caps"] = {}
    path = ("sites", "s0", "equipment", "points", "failure_rate")
    rate = study["sites"]["s0"]["equipment"]["points"]["failure_rate"]
    calibrated = settle(ergatic.load_study(replaced(study, path, {"prior": rate, "error_factor": 1.5})))
    monkeypatch.setattr(Planner, "confident_setting", few_draws := _with_few_draws(8))
    question = Question(confidence=0.75, draws=10, seed=number, gap=1e-10)
    answer = Planner(calibrated).plan(question)
    draws = [
        replaced(study, path, x) for x in Planner(calibrated).sampler.values(number, Stream.CHOOSE, 0, 8)[0].tolist()
    ]
    best = least_cost(study, {"s0": list(timelines(study, "s0", draws, 0.75))})
    assert few_draws.used
    assert answer["total_cost"] == (best and pytest.approx(best, rel=1e-9))

    monkeypatch.setattr(blocks, "MOST_JOINT", 0)
    unchecked = Planner(calibrated).plan(question)
    assert best is None or unchecked["lower_bound"] * (1 - 1e-12) <= best <= unchecked["total_cost"] * (1 + 1e-12)


def _with_few_draws(count):
    """The oracle is too slow for the hundred that a confidence takes."""

    def setting(planner, confidence, _, seed, years):
        setting.used = True
        return Setting(planner.sampler.for_choosing(seed, count), planner.setting(years).horizon, confidence)

    return setting


def test_years_say_what_is_spent_and_what_more_money_is_worth():
    study = three_depots(budget={2030: 13500, 2031: 9000}, carry_over=True)
    study["sites"]["b"]["limits"]["hazard_rate"] = 5e-5
    answer = plan(study)
    first, second = answer["years"]
    assert [(item["site"], item["year"]) for item in answer["purchases"]] == [("a", 2030), ("b", 2031)]
    assert [(y["capital"], y["available"], y["above_limit"]) for y in (first, second)] == [
        (9000, 13500, ["b"]),
        (9000, 13500, []),
    ]
    assert [site["within_limits_from"] for site in answer["sites"].values()] == [2030, 2031, 2030]
    assert answer["saving"] == pytest.approx((5256 - 900) + 0.9 * (2628 - 900), rel=1e-6)
    assert second["budget_value"] == pytest.approx(0.9 * (1314 - 900) / 9000, rel=1e-6)
    assert first["budget_value"] == pytest.approx(second["budget_value"] + 0.1 * (2628 - 900) / 9000, rel=1e-6)


def test_a_cap_says_what_is_used_and_what_one_more_unit_is_worth():
    study = three_depots(budget=None, caps={"access": {"of": "hours", "most": 15}})
    study["equipment"]["points"]["choices"]["fix"]["renew"]["uses"] = {"hours": 10}
    answer = plan(study, frontier=True)
    (cap,) = answer["caps"]
    assert (cap["used"], cap["most"], cap["value"]) == (10, 15, pytest.approx((2628 - 900) / 10, rel=1e-6))
    assert "years" not in answer
    assert [answer["frontier"][end]["budget"] for end in (0, -1)] == [0, 9000]


@pytest.mark.parametrize("seed", range(10))
def test_meeting_in_the_middle_finds_the_cheapest_choice(seed):
    rng, owners, limits = np.random.default_rng(seed), 1 + seed % 5, seed % 4
    usage = rng.integers(0, 9, (owners, 6, limits)).astype(float)
    cost, most, prices = (
        100 - usage.sum(axis=2) + rng.random((owners, 6)),
        np.full(limits, 5.0 * owners),
        np.ones(limits),
    )
    nothing = np.zeros((owners * 6, 0), int)
    pool = sites.TimelineColumns(
        np.repeat(np.arange(owners), 6), cost.ravel(), usage.reshape(owners * 6, limits), nothing, nothing
    )
    each, plans = np.arange(owners), np.array(list(itertools.product(range(6), repeat=owners)))
    best = cost[each, plans].sum(axis=1)[(usage[each, plans].sum(axis=1) <= most).all(axis=1)].min()
    core = recursion.core_of(pool, Goal(most), prices, best + 3, 1000)
    found, bound = meeting.meet(core, most, prices, best + 3)
    assert [core.columns.cost[found].sum(), bound] == pytest.approx([best, best], rel=1e-12)


def test_a_shared_cost_needs_no_budget():
    study = three_depots(budget=None) | {"shared": {"hub": {"capital": 20_000, "yearly": 4400}}}
    study["equipment"]["points"]["choices"]["fix"]["renew"]["needs"] = ["hub"]
    assert plan(study)["saving"] == pytest.approx(5256 * 1.75 - 2700 - 6400, rel=1e-6)
    study["shared"]["hub"]["yearly"] = 4500
    assert (plan(study)["shared"], plan(study)["capital"]) == ([], 0)


def test_many_shared_costs_are_left_to_the_solver():
    study = three_depots(budget={2030: 9000, 2031: 4700})
    study["shared"] = {f"hub{k}": {"capital": 150 * k} for k in range(7)}
    study["equipment"]["points"]["choices"]["fix"] = {
        f"kit{k}": {"capital": 4000, "needs": [f"hub{k}"], "scale": {"failure_rate": 0.5 - k / 100}} for k in range(7)
    }
    answer = plan(study)
    assert (answer["status"], answer["shared"]) == (
        "optimal",
        [{"name": "hub6", "capital": 900, "yearly": 0, "year": 2030}],
    )
    assert answer["saving"] == pytest.approx(0.56 * 8760 * (1.5 + 0.9 * 0.25) - 890 - 0.9 * 400, rel=1e-6)


def test_a_limit_that_is_due_too_soon_is_named_beside_the_budget():
    study = three_depots(budget={2030: 100, 2031: 100, 2032: 9000, 2033: 0})
    study["sites"]["a"]["limits"] = {"hazard_rate": 5e-5, "by": 2031}
    answer = plan(study)
    named = [(r["limit"], r["year"], r["best"]) for r in answer["reasons"]]
    assert named == [("budget", 2030, 9000), ("budget", 2031, 9000), ("by", 2031, 2032)]
    assert answer["closest"]["capital"] == 18000


def test_one_budget_in_place_of_yearly_ones_buys_all_at_once():
    answer = plan(three_depots(), budget=18000)
    assert ("years" in answer, answer["capital"]) == (False, 18000)
    assert "replaces the study's yearly ones" in answer["warnings"][0]
    assert plan(three_depots(), budget={2030: 18000})["total_cost"] == answer["total_cost"]


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"require": ["a.points.fix=renew@2040"]}, "2030 to 2031"),
        ({"require": ["a.points.fix=renew@2030"], "budget": 1}, "no yearly budgets"),
        ({"require": ["a.points.fix=renew@2030", "*.points.fix=renew@2031"]}, "contradicts"),
        ({"require": ["a.points.fix=renew"], "forbid": ["a.points.fix=renew@2031"]}, "contradicts"),
        ({"budget": {2030: 1, 2032: 1}}, "yearly budgets"),
        ({"budget": {2030: -1}}, "budget must be"),
    ],
)
def test_a_bad_question_is_refused(question, words):
    with pytest.raises(ergatic.InputError, match=words):
        plan(three_depots(), **question)


def test_a_programme_is_planned_again_for_draws():
    study = three_depots()
    study["sites"]["c"]["accident_cost"] = {"prior": 5e3, "error_factor": 3}
    study["sites"]["b"]["accident_cost"] = 6e3
    planner = Planner(settle(ergatic.load_study(study)))
    result = planner.plan(Question(replans=12, draws=10))["uncertainty"]["replanning"]
    costs = np.array([planner.sampler.values(0, Stream.REPLAN, n, 1)[0, 0] for n in range(12)])
    savings = np.sort(np.column_stack([np.full(12, 1e4), np.full(12, 6e3), costs]), axis=1) * 0.5256
    gains = savings[:, 2] + 0.9 * savings[:, 1] - 0.5256 * (1e4 + 0.9 * 6e3)
    assert {o["site"]: o["share"] for o in result["options"]}["c"] == (costs > 6e3).mean() > 0
    assert result["value_of_information"] == pytest.approx(gains.mean(), rel=1e-6)


def test_a_larger_programme_is_closely_bounded_and_shows_its_gap(monkeypatch):
    for module in (goal_search, sites):
        monkeypatch.setattr(module, "FEW_SITES", 2)
    ticks = itertools.count()
    monkeypatch.setattr(clock.time, "monotonic", lambda: next(ticks) / 10)
    said, planner = [], Planner(settle(ergatic.load_study(five_years(8, carry_over=True))))
    answer = planner.plan(Question(gap=5e-3, time_limit=1e6), progress=said.append)
    assert answer["status"] == "optimal"
    assert any("none can cost less than" in text or "gap" in text for text in said)
    assert planner.plan(Question(gap=5e-3, time_limit=1e6)) == answer


def test_a_site_with_too_many_combinations_for_a_programme_is_refused(monkeypatch):
    monkeypatch.setattr(blocks, "MOST_CELLS", 2)
    with pytest.raises(ergatic.InputError, match="for a programme"):
        plan(three_depots())
