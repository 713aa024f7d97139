import pytest
from scipy import stats

from ergatic.estimation.people.workload import estimate_workload


def test_functions_are_ranked_by_votes_and_then_by_time(table):
    text = "respondent,function,share_of_shift\nR1,log,0.2\nR2,routes,0.5\nR3,calls,\nR4,calls,0.1\nR4,calls,0.3\n"
    found, notices = estimate_workload(table("workload", text).frame)
    assert list(found["functions"]) == ["calls", "routes", "log"]
    calls = found["functions"]["calls"]
    assert (found["respondents"], calls["votes"], calls["share"], calls["share_of_shift"]) == (4, 3, 0.6, 0.2)
    assert calls["interval"] == pytest.approx(tuple(stats.binomtest(3, 5).proportion_ci(0.9)))
    assert "too few votes" in notices[0].message


def test_one_function_with_every_vote(table):
    (one,) = estimate_workload(table("workload", "function\n" + "log\n" * 10).frame)[0]["functions"].values()
    assert (one["interval"], one["share_of_shift"]) == (pytest.approx([0.05**0.1, 1]), None)
