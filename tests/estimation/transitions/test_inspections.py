import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

from ergatic.errors import InputError
from ergatic.estimation.transitions.inspections import estimate_inspections
from ergatic.estimation.transitions.visits import Visits

WEARING = np.array([[-3e-5, 3e-5, 0], [0, -8e-5, 8e-5], [2e-4, 0, -2e-4]])


def visits(pairs):
    """A unit for each pair of visits: its first state, its second, and the hours between."""
    rows = [(i, t, s) for i, (a, b, gap) in enumerate(pairs) for t, s in ((0, a), (gap, b))]
    frame = pd.DataFrame(rows, columns=["unit", "time", "state"])
    return frame.assign(time=pd.Timestamp("2000-01-01", tz="UTC") + pd.to_timedelta(frame["time"], "h"))


def drawn(count, seed=1):
    rng = np.random.default_rng(seed)
    firsts, gaps = rng.integers(3, size=count), rng.uniform(2000, 15_000, count).round()
    rows = linalg.expm(WEARING * gaps[:, None, None])[np.arange(count), firsts]
    seconds = (rng.random((count, 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return [("abc"[i], "abc"[j], gap) for i, j, gap in zip(firsts, seconds, gaps, strict=True)]


def fit(pairs, moves, **known):
    return estimate_inspections(visits(pairs), {move: [(*move, 1.0)] for move in moves.split()}, known)


def said(found):
    return "\n".join(notice.message for notice in found.notices)


def test_one_move_has_a_closed_form():
    found = fit([("a", "b", 4368)] * 8 + [("a", "a", 4368)] * 2, "ab")
    rate = -math.log(0.2) / 4368
    (move,) = found.detail["transitions"]
    assert (move["rate"], move["moves"], move["hours"]) == (pytest.approx(rate), 8, pytest.approx(8 / rate))
    assert found.detail["one_year"]["matrix"][0][0] == pytest.approx(math.exp(-rate * 8760))
    assert sum(found.detail["hours"].values()) == pytest.approx(43_680)
    limits = [-math.log1p(-p) / 4368 for p in stats.binomtest(8, 10).proportion_ci(0.9, "wilson")]
    assert move["interval"][0] < limits[0] < rate < move["estimate"] < limits[1] < move["interval"][1]


def test_a_cycle_of_states_against_a_general_optimiser():
    pairs = drawn(150)
    first, second = (np.array(["abc".index(pair[k]) for pair in pairs]) for k in (0, 1))
    gaps = np.array([pair[2] for pair in pairs])[:, None, None]

    def fall(logs):
        generator = np.roll(np.diag(np.exp(logs)), 1, axis=1) - np.diag(np.exp(logs))
        return -np.log(linalg.expm(generator * gaps)[np.arange(150), first, second]).sum()

    best = np.exp(optimize.minimize(fall, np.log(-np.diag(WEARING)), tol=1e-6).x)
    assert [move["rate"] for move in fit(pairs, "ab bc ca").detail["transitions"]] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("second", [1e-4, 3e-4], ids=["equal rates", "distinct rates"])
def test_the_slope_is_that_of_the_likelihood(second):
    seen = Visits.of(visits([("a", "c", 5000), ("a", "b", 900), ("b", "b", 5000)]), list("abc"), np.zeros(6, int))
    generator = np.array([[[-1e-4, 1e-4, 0], [0, -second, second], [0, 0, 0]]])
    step = 1e-9 * np.random.default_rng(1).random((3, 3)) * (generator != 0)
    rise = seen.likelihood(generator + step)[0] - seen.likelihood(generator - step)[0]
    assert (seen.likelihood(generator)[1] * step).sum() == pytest.approx(rise / 2, rel=1e-5)


def test_many_visits_find_the_rates_and_their_pairs():
    found = fit(drawn(6000), "ab bc ca")
    for move, truth in zip(found.detail["transitions"], -np.diag(WEARING), strict=True):
        assert move["rate"] == pytest.approx(truth, rel=0.1)
        assert 1.05 < move["interval"][1] / move["interval"][0] < 1.25
    for expected, observed in found.expected_pairs({}).values():
        assert abs(expected - observed) < 3 * math.sqrt(expected)
    assert found.expected_pairs({"ab": 1e-5})["a", "b"][0] < 0.5 * found.expected_pairs({})["a", "b"][0]


def test_a_move_that_was_never_seen_has_an_estimate_above_0():
    (move,) = fit([("a", "a", 1000)] * 10, "ab").detail["transitions"]
    assert (move["rate"], move["estimate"]) == (0, pytest.approx(0.5 / 10_000, rel=1e-4))
    assert move["interval"] == [0, pytest.approx(-math.log(0.05) / 10_000, rel=1e-4)]


@pytest.mark.parametrize(
    ("pairs", "moves", "untold"),
    [
        ([("a", "b", 100)] * 9, "ab", ["ab"]),
        ([("a", "b", 100), ("a", "a", 100)] * 9, "ab ba", ["ab", "ba"]),
        ([(x, y, gap) for x in "ab" for y in "ab" for gap in (90, 100)] * 5, "ab ba", ["ab", "ba"]),
        ([("a", "b", 100), ("a", "a", 100)] * 9, "ab cb", ["cb"]),
    ],
    ids=["all had moved", "one equation for two rates", "visits too far apart", "a state that no unit reaches"],
)
def test_rates_that_cannot_be_told_are_named_and_not_guessed(pairs, moves, untold):
    found = fit(pairs, moves)
    assert (found.untold, found.detail["one_year"]) == (untold, None)
    assert all(found.detail["rates"][source][target] is None for source, target in untold)
    assert f"cannot tell {untold[0][0]} → {untold[0][1]}" in said(found)


def test_a_rate_that_is_given_lets_the_other_be_told():
    found = fit([("a", "b", 100), ("a", "a", 100)] * 9, "ab ba", ba=0.001)
    rate = found.detail["rates"]["a"]["b"]
    assert rate / (rate + 0.001) * -math.expm1(-100 * (rate + 0.001)) == pytest.approx(0.5)


def test_moves_may_share_a_rate():
    """Two channels that each fail with a chance of ½ between visits."""
    pairs = [("a", state, 100) for state in "abbc"] * 5
    found = estimate_inspections(visits(pairs), {"rate": [("a", "b", 2.0), ("b", "c", 1.0)]})
    moves, hours = found.evidence["rate"]
    assert (moves / hours, moves) == (pytest.approx(math.log(2) / 100), pytest.approx(40 * math.log(2) ** 2, rel=0.02))


def test_visits_under_an_option_tell_of_the_bare_rate():
    pairs = [("a", "a", 100), ("a", "b", 100), ("a", "a", 200), ("a", "b", 200), ("a", "b", 1)]
    factors = {"ab": np.repeat([1, 1, 0.5, 0.5, np.nan], 2)}
    found = estimate_inspections(visits(pairs), {"ab": [("a", "b", 1.0)]}, factors=factors)
    assert found.detail["rates"]["a"]["b"] == pytest.approx(math.log(2) / 100)
    assert found.expected_pairs({})["a", "b"] == pytest.approx((2, 2))


def test_rates_that_trade_off_are_drawn_together():
    pairs = [
        (x, y, 100) for x, y, n in (("a", "a", 140), ("a", "b", 60), ("b", "a", 60), ("b", "b", 140)) for _ in range(n)
    ]
    assert np.corrcoef(*fit(pairs, "ab ba").chances(128).values())[0, 1] > 0.25


def test_pairs_that_cannot_happen_are_left_out_with_a_warning():
    found = fit([("a", "b", 100), ("a", "a", 100), ("b", "a", 100), ("a", "b", 0)], "ab")
    assert (found.detail["pairs"], found.detail["rates"]["a"]["b"]) == (2, pytest.approx(math.log(2) / 100))
    assert "b → a (1)" in said(found)
    assert "1 visit found another state" in said(found)


def test_one_visit_to_each_unit_tells_nothing():
    found = estimate_inspections(visits([("a", "b", 100)] * 3)[::2], {"ab": [("a", "b", 1.0)]})
    assert (found.untold, found.detail["pairs"], found.chances(8)) == (["ab"], 0, {})
    assert "no unit was visited twice" in said(found)


def test_too_many_states_are_refused():
    with pytest.raises(InputError, match="group the states"):
        fit([(f"s{i}", "a", 1) for i in range(30)], "ab")
