"""The four models that can stand as equipment."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.config.calc.calculations import calculate
from ergatic.errors import InputError
from ergatic.models.markov import solver
from ergatic.models.markov.safety import sil_band
from ergatic.models.registry import EQUIPMENT, MODELS
from ergatic.models.spec import leaves, replaced

RATES = st.floats(-12, 1).map(lambda power: 10.0**power)
HOURS = st.floats(-4, 4).map(lambda power: 10.0**power)
SHARES = st.sampled_from([0.0, 1.0, 1e-15, 1 - 1e-12]) | st.floats(0.01, 0.99)

MONITOR = {"coverage": 0.6, "failure_rate": 2e-5, "stoppage_share": 0.1, "repair_hours": 168}
POINTS = {"model": "monitored", "failure_rate": 1e-4, "stoppage_share": 0.9, "repair_hours": 2}
DUPLEX = {"model": "duplex", "failure_rate": 1e-5, "test_hours": 24, "repair_hours": 4, "common_cause": 0.02}
AGEING = {
    "model": "ageing",
    "machine_ageing_rate": 0.002,
    "operator_decline_rate": 0.001,
    "operator_learning_rate": 0.004,
    "aged_failure_rate": 0.01,
    "declined_failure_rate": 0.02,
    "learning_failure_rate": 0.0005,
    "repair_hours": 6,
    "stoppage_share": 0.75,
}


def near(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def chain(states, *moves, **more):
    transitions = [dict(zip(("from", "to", "rate", "times"), move, strict=False)) for move in moves]
    return {"model": "chain", "states": states, "transitions": transitions, **more}


VOTER = chain(
    {"three": "up", "two": "up", "safe": "stopped", "wrong": "dangerous"},
    ("three", "two", "channel", 3),
    ("two", "safe", 0.01),
    ("two", "wrong", "channel", 2),
    ("safe", "three", 0.25),
    ("wrong", "three", 0.05),
    parameters={"channel": 5e-5},
)


@given(RATES, HOURS, HOURS)
def test_duplex_against_its_closed_form(rate, test_hours, repair_hours):
    got = calculate({"model": "duplex", "failure_rate": rate, "test_hours": test_hours, "repair_hours": repair_hours})
    u, mu = 1 / test_hours, 1 / repair_hours
    whole = (3 * rate + u) * mu + 2 * rate * u + 2 * rate**2
    assert got["states"]["dangerous"] == near(2 * rate**2 / whole)
    assert got["states"]["sound"] == near((rate + u) * mu / whole)
    assert got["availability"] == near((3 * rate + u) * mu / whole)
    assert got["hazard_rate"] == near(2 * rate**2 * mu / whole)
    assert (got["repair_hours"], got["accident_repair_hours"]) == near((repair_hours, repair_hours))


def test_duplex_against_the_1oo2_cells_of_iec_61508_6_table_b13():
    """Two digits, and second-hand. A yearly proof test leaves a fault for half a year on average."""
    for rate, common, want in [(5e-7, 0.02, 1.2e-8), (2.5e-6, 0.1, 2.9e-7), (5e-6, 0.2, 1.1e-6)]:
        got = calculate(DUPLEX | {"failure_rate": rate, "test_hours": 4388, "repair_hours": 8, "common_cause": common})
        assert got["hazard_rate"] == pytest.approx(want, rel=0.05)


def test_duplex_without_repair_stays_sound_only_until_a_first_failure():
    got = calculate(DUPLEX | {"mission_hours": 8760})["mission"]["states_without_repair"]
    assert got["sound"] == near(math.exp(-(2 - 0.02) * 1e-5 * 8760))


def test_ageing_as_a_renewal_cycle():
    got = calculate(AGEING | {"mission_hours": 500})
    paths, leaving = [(0.002, 0.01), (0.001, 0.02), (0.004, 0.0005)], 0.007
    life = (1 + sum(into / out for into, out in paths)) / leaving
    waiting = sum(into * (math.exp(-out * 500) - math.exp(-leaving * 500)) / (leaving - out) for into, out in paths)
    assert got["hours_to_failure"] == near(life)
    assert got["availability"] == near(life / (life + 6))
    assert (got["stoppage_rate"], got["hazard_rate"]) == near((0.75 / (life + 6), 0.25 / (life + 6)))
    assert got["mission"]["reliability"] == near(math.exp(-leaving * 500) + waiting)


def monitored_by_definition(p):
    """The mean time to either end, and the chance of each, from the equations of the absorbing chain."""
    monitors = [{key: mpmath.mpf(value) for key, value in m.items()} for m in p["monitors"]]
    together, share, count = p["monitor_loss"] == "all", mpmath.mpf(p["stoppage_share"]), len(monitors)
    sets = [set(s) for n in range(2 if together else count + 1) for s in itertools.combinations(range(count), n)]
    matrix, ends = mpmath.zeros(len(sets)), mpmath.ones(len(sets), 3)
    for row, out in enumerate(sets):
        working = [] if together and out else [i for i in range(count) if i not in out]
        missed = (1 - share) * mpmath.fprod(1 - monitors[i]["coverage"] for i in working)
        ends[row, 2] = p["failure_rate"] * missed
        ends[row, 1] = p["failure_rate"] * (1 - missed) + sum(monitors[i]["degraded_stoppage_rate"] for i in out)
        for i in working:
            ends[row, 1] += monitors[i]["failure_rate"] * monitors[i]["stoppage_share"]
            matrix[row, sets.index(out | {i})] = -monitors[i]["failure_rate"] * (1 - monitors[i]["stoppage_share"])
        for i in out:
            matrix[row, sets.index(out - {i})] = -1 / monitors[i]["repair_hours"]
        matrix[row, row] = ends[row, 1] + ends[row, 2] - sum(matrix[row, :])
    return [float(x) if abs(x) > 1e-150 else 0.0 for x in (mpmath.inverse(matrix) * ends)[0, :]]


MONITORS = st.fixed_dictionaries(
    {
        "coverage": SHARES,
        "failure_rate": RATES | st.just(0.0),
        "stoppage_share": SHARES,
        "repair_hours": HOURS,
        "degraded_stoppage_rate": RATES,
    }
)


@given(RATES, SHARES, st.lists(MONITORS, max_size=3), st.sampled_from(["own", "all"]))
def test_monitored_against_its_definition(rate, share, monitors, loss):
    p = POINTS | {"failure_rate": rate, "stoppage_share": share, "monitors": monitors, "monitor_loss": loss}
    with mpmath.workdps(250):
        life, stoppage, accident = monitored_by_definition(p)
    got, cycle = calculate(p | {"accident_repair_hours": 24}), life + 2 * stoppage + 24 * accident
    assert got["hours_to_failure"] == near(life)
    assert got["hours_to_danger"] == (near(life / accident) if accident else None)
    assert got["hours_to_stoppage"] == (near(life / stoppage) if stoppage else None)
    assert (got["stoppage_rate"], got["hazard_rate"]) == near((stoppage / cycle, accident / cycle))
    assert got["availability"] == near(life / cycle)


@pytest.mark.parametrize("loss", ["own", "all"])
def test_the_drawn_cycle_of_a_monitored_unit_is_the_one_that_is_solved(loss):
    data, model = POINTS | {"monitors": [MONITOR] * 2, "monitor_loss": loss}, MODELS["monitored"]
    p, got = model.model_validate(data).tree(), calculate(data)
    ends = dict(zip(model.state_labels(p), solver.long_run(model.graph(p)).probabilities, strict=True))
    assert ends["ended by an accident"] == near(got["hours_to_failure"] / got["hours_to_danger"])
    assert ends["ended by a stoppage"] == near(got["hours_to_failure"] / got["hours_to_stoppage"])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (POINTS | {"monitors": [MONITOR]}, []),
        (POINTS | {"monitors": [MONITOR] * 2}, ["independent"]),
        (POINTS | {"monitors": [MONITOR], "downtime_cost": 1, "accident_cost": 1}, ["diagnostics_cost"]),
        (POINTS | {"downtime_cost": 1, "accident_cost": 1}, []),
        (DUPLEX, []),
        (DUPLEX | {"common_cause": 0}, ["common_cause is 0"]),
        (VOTER | {"parameters": {"channel": 1e-5, "spare": 1}}, ["no transition uses spare"]),
    ],
)
def test_each_model_has_its_cautions(data, words):
    assert all(word in warning for word, warning in zip(words, calculate(data)["warnings"], strict=True))


def test_whether_a_monitor_pays():
    costs = {"downtime_cost": 500, "accident_cost": 80_000, "maintenance_cost": 300}
    bare, fitted = calculate(POINTS | costs), POINTS | costs | {"monitors": [MONITOR]}
    assert bare["yearly_loss"] == near(8760 * (500 * 2 + 80_000 * 0.1) / 10_002 + 300)
    slow = calculate(POINTS | costs | {"accident_repair_hours": 32})
    assert slow["yearly_loss"] == near(8760 * (500 * 5 + 80_000 * 0.1) / 10_005 + 300)
    assert bare["yearly_saving"] is bare["worthwhile"] is None
    saving = bare["yearly_loss"] - calculate(fitted)["yearly_loss"]
    assert calculate(fitted)["yearly_saving"] == near(saving)
    assert [calculate(fitted | {"diagnostics_cost": saving * k})["worthwhile"] for k in (0.99, 1.01)] == [True, False]


def test_a_chain_counts_only_flow_from_states_of_another_kind():
    got = calculate(chain({"a": "up", "b": "stopped", "c": "stopped"}, ("a", "b", 1), ("b", "c", 2), ("c", "a", 4)))
    assert (got["stoppage_rate"], got["repair_hours"], got["availability"]) == near((1 / 1.75, 0.75, 1 / 1.75))
    assert (got["hazard_rate"], got["accident_repair_hours"], got["hours_to_danger"]) == (0, None, None)
    assert "nothing leads to danger" in got["warnings"][0]


@pytest.mark.parametrize(
    "data",
    [
        chain({"a": "up", "b": "stopped", "c": "dangerous"}, ("a", "b", 3), ("a", "c", 1)),
        chain({"new": "up", "b": "up", "c": "dangerous"}, ("new", "b", 1), ("b", "c", 1), ("c", "b", 1)),
        chain({"a": "dangerous", "b": "up"}, ("b", "a", 1)),
        chain({"a": "stopped", "b": "up"}, ("b", "a", 1)),
        AGEING | {"learning_failure_rate": 0},
    ],
)
def test_what_never_comes_back_does_not_pass_for_safe(data):
    got = calculate(data)
    assert got["hazard_rate"] is got["stoppage_rate"] is got["sil_band"] is got.get("repair_hours") is None
    model = EQUIPMENT[data["model"]]
    assert np.isnan(model.unit(model.model_validate(data).tree()).hazard_rate)


@pytest.mark.parametrize("data", [VOTER, DUPLEX, AGEING, POINTS, POINTS | {"monitors": [MONITOR, MONITOR]}])
def test_any_number_may_be_an_array_with_zeros_and_ones_in_it(data):
    model = EQUIPMENT[data["model"]]
    tree = model.model_validate(data).tree()
    for path, value in leaves(tree):
        if isinstance(value, float):
            values = [value, 1.0, 0.5 if "hours" in str(path) else 0.0]
            batch = np.array([np.broadcast_to(x, 3) for x in model.unit(replaced(tree, path, np.array(values)))[:4]])
            singly = np.array([model.unit(replaced(tree, path, x))[:4] for x in values]).T
            np.testing.assert_allclose(batch, singly, rtol=1e-13)
            assert not batch[2:][batch[:2] == 0].any()


def test_a_long_list_of_transitions_is_read_like_a_short_one():
    moves = [
        (i % 40, (i + 1) % 40, [0.5, "named", {"prior": 0.25, "error_factor": 2}][i // 1000], 2) for i in range(2040)
    ]
    data = chain({str(i): "up" if i else "dangerous" for i in range(40)}, *moves, parameters={"named": 0.5})
    assert calculate(data)["hazard_rate"] == near((50 * 1.0 + 0.5) / 40)
    for key, value in [("rate", -1), ("rate", "estimate"), ("rate", True), ("times", "2"), ("to", 99), ("speed", 1)]:
        with pytest.raises(InputError) as error:
            calculate(replaced(data, ("transitions", 1500, key), value))
        assert [problem.path for problem in error.value.problems] == [("transitions", 1500, key)]


def test_time_in_danger_is_warned_of_above_one_per_cent():
    def warnings(found):
        return calculate(chain({"a": "up", "b": "dangerous"}, ("a", "b", 1), ("b", "a", found)))["warnings"]

    assert warnings(100) == calculate(POINTS)["warnings"] == []
    assert "dangerous state 1.01% of the time" in warnings(98)[0]
    assert "50% of the time" in calculate(POINTS | {"stoppage_share": 0, "accident_repair_hours": 1e4})["warnings"][0]


def test_a_model_says_what_can_be_estimated_and_how_large_its_chain_is():
    def described(data):
        model = EQUIPMENT[data["model"]]
        p = model.model_validate(data).tree()
        return model.from_failure_log(), model.moves(p), model.logged_states(p), model.solved_states(p)

    assert described(DUPLEX) == (("failure_rate", "repair_hours", "repair_mix"), [], [], 4)
    _, moves, states, size = described(VOTER)
    assert moves[:2] == [(("parameters", "channel"), "three", "two", 3), (("transitions", 1, "rate"), "two", "safe", 1)]
    assert (states, size) == (["three", "two", "safe", "wrong"], 4)
    _, moves, states, _ = described(AGEING)
    assert {state for move in moves for state in (move.source, move.target)} == set(states)
    fitted = POINTS | {"monitors": [MONITOR] * 3}
    assert [described(fitted | {"monitor_loss": loss})[3] for loss in ("own", "all")] == [8, 4]


@pytest.mark.parametrize("data", [VOTER, DUPLEX, AGEING, POINTS])
def test_the_band_is_that_of_the_hazard_rate(data):
    got = calculate(data | ({"stoppage_share": 0.9999} if "stoppage_share" in data else {}))
    assert got["sil_band"] == sil_band(got["hazard_rate"]) != sil_band(got["stoppage_rate"])


def test_each_band_ends_below_its_edge():
    assert sil_band(np.array([0, 9.9e-9, 1e-8, 1e-7, 1e-6, 9.9e-6, 1e-5, 1])).tolist() == [4, 4, 3, 2, 1, 1, 0, 0]


def test_the_registry_agrees_with_its_models():
    assert list(EQUIPMENT) == ["chain", "duplex", "ageing", "monitored"]
    assert all(model.model_fields["model"].default == name for name, model in MODELS.items())
    assert all(set(model.calc_only) <= set(model.model_fields) for model in EQUIPMENT.values())
