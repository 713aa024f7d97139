import numpy as np
import pytest
from scipy import stats

from ergatic.flows import steps
from ergatic.flows.pipeline import run_workspace
from ergatic.runs.changes import moved
from tests import small_workspace as small


def rate(failures, hours):
    law = stats.gamma(failures + 0.5, scale=1 / hours)
    data = {"count": failures, "of": "failures", "hours": hours}
    return {"estimate": law.mean(), "interval": list(law.ppf([0.05, 0.95])), "method": "jeffreys", "data": data}


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "report", lambda run, earlier, folder: None)
    run_workspace(small.make(tmp_path), direct=True)
    return lambda: run_workspace(tmp_path, direct=True)["changes"]


def limits(changes, key):
    return {(one["limit"], one["under"], one["site"]) for one in changes[key]}


@pytest.mark.parametrize("grew", [False, True])
def test_a_steady_rate_moves_about_one_time_in_ten(grew):
    pairs = np.random.default_rng(1).poisson([60, 20 if grew else 60], (400, 2)).tolist()
    alarms = [moved(rate(a, 3e5), rate(a + b, 4e5) if grew else rate(b, 3e5), log_grew=grew) for a, b in pairs]
    assert 0.04 < np.mean(alarms) < 0.14


def test_a_bad_year_shows_even_after_five_steady_ones():
    before, after = rate(100, 5e5), rate(140, 6e5)
    assert stats.binomtest(40, 140, 1 / 6, alternative="greater").pvalue < 0.05
    assert moved(before, after, log_grew=True)
    assert not moved(before, after)
    assert not moved(before, rate(123, 6e5), log_grew=True)


def test_any_move_of_a_certain_number_counts():
    surveyed = {"estimate": 16.0, "interval": None}
    assert moved(surveyed, surveyed | {"estimate": 15.0})
    assert not moved(surveyed, surveyed)


def test_the_same_inputs_change_nothing(rerun):
    changes = rerun()
    assert [changes[key] for key in ("inputs", "estimates", "decisions", "limits_missed", "limits_met")] == [[]] * 5
    assert changes["estimates_compared"] == 4


def test_more_failures_move_an_estimate_a_decision_and_a_limit(rerun, tmp_path):
    small.write_log(tmp_path, small.log("north", 42) + small.log("south", 60))
    changes = rerun()
    assert changes["inputs"] == ["data/failures.csv"]
    assert [(move["site"], move["parameter"]) for move in changes["estimates"]] == [("south", "failure_rate")]
    assert changes["decisions"] == [
        {"site": "south", "name": "points", "choice": "monitor", "before": None, "after": "sensor"}
    ]
    assert limits(changes, "limits_missed") == {("hazard_rate", "today", "south")}
    assert changes["after"]["today_hazard_rate"] > changes["before"]["today_hazard_rate"]


def test_a_budget_that_will_not_do_is_missed_and_then_met(rerun, tmp_path):
    small.edit(tmp_path, "hazard_rate: 1.0e-5", "hazard_rate: 3.0e-6")
    small.edit(tmp_path, "budget: 30000", "budget: 100")
    changes = rerun()
    assert limits(changes, "limits_missed") == {("budget", "plan", None), ("hazard_rate", "today", "north")}
    assert (changes["after"]["status"], changes["decisions"]) == ("infeasible", [])
    small.edit(tmp_path, "budget: 100", "budget: 30000")
    assert limits(rerun(), "limits_met") == {("budget", "plan", None)}
