"""The site's terms, against closed forms and against the chain of repair and crew together."""

import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm

from ergatic.config.schema import Role
from ergatic.models import site
from ergatic.models.registry import EQUIPMENT
from ergatic.models.spec import replaced

TERMS = {"downtime_cost": 700, "auxiliary_cost": 90, "accident_cost": 2e6, "allowed_downtime_hours": 1.5}
POINTS = {"model": "monitored", "failure_rate": 1e-3, "stoppage_share": 0.9, "repair_hours": 2}


def near(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def tree_of(data):
    return EQUIPMENT[data["model"]].model_validate(data).tree()


def unit_of(data):
    return EQUIPMENT[data["model"]].behaviour(tree_of(data))


def human_hazard(unit, terms, rates):
    """With roles that all back one another up."""
    table = site.crew_table({"parallel": [str(i) for i in range(len(rates))]})
    return sum(h.rate * site.crew_failure(table, rates, [0] * len(rates), h.hours) for h in site.handovers(unit, terms))


@pytest.mark.parametrize(
    "mix", [None, [(1, 5)], [(0.9, 1), (0.1, 11)], [(0.333333, 1), (0.6666666, 2)], [(0.5, 2), (0, 9), (0.5, 0.1)]]
)
@pytest.mark.parametrize("wait", [0, 1.5, math.inf])
def test_each_term_in_the_repair_time_is_summed_over_the_kinds(mix, wait):
    given = mix and [{"share": share, "times": times} for share, times in mix]
    unit = unit_of(POINTS | {"accident_repair_hours": 30, "repair_mix": given})
    terms, cycle = TERMS | {"allowed_downtime_hours": wait}, 1000 + 0.9 * 2 + 0.1 * 30
    mix = [(share / sum(share for share, _ in mix), times) for share, times in mix] if mix else [(1, 1)]
    mean = sum(share * times for share, times in mix)
    kinds = [(0.9 / cycle * share, 2 * times / mean) for share, times in mix]
    by_hand = sum(f * r * math.exp(-wait / r) for f, r in kinds)
    got = site.exposure(unit, terms)
    assert got.downtime == near(8760 * 700 * (0.9 * 2 / cycle - by_hand + 0.1 * 30 / cycle))
    assert got.auxiliary == near(8760 * 90 * by_hand)
    assert (got.technical_hazard, got.handovers) == near((0.1 / cycle, sum(f * math.exp(-wait / r) for f, r in kinds)))
    want = sum(f * math.exp(-wait / r) * 0.01 * r / (1 + 0.01 * r) for f, r in kinds)
    assert human_hazard(unit, terms, [0.01]) == near(want)


@pytest.mark.parametrize("wrong", [[], [{"share": 0.9, "times": 1}], [{"share": 1, "times": 0}], [{"share": 1}]])
def test_a_mix_must_be_whole(wrong):
    with pytest.raises(ValueError, match="repair_mix"):
        tree_of(POINTS | {"repair_mix": wrong})


def test_a_unit_that_never_stops_hands_nothing_over_even_with_no_wait():
    got = site.exposure(unit_of(POINTS | {"stoppage_share": 0}), TERMS | {"allowed_downtime_hours": 0})
    assert (got.handovers, got.auxiliary) == (0, 0)


def stopping_chain(entries, moves, exits):
    count = len(entries)
    rates = [("up", str(i), rate) for i, rate in enumerate(entries)] + [(str(i), "up", x) for i, x in enumerate(exits)]
    rates += [(str(i), str(j), moves[i][j]) for i in range(count) for j in range(count) if moves[i][j]]
    return {
        "model": "chain",
        "states": {"up": "up"} | dict.fromkeys(map(str, range(count)), "stopped"),
        "transitions": [{"from": a, "to": b, "rate": float(rate)} for a, b, rate in rates],
    }


def test_quick_resets_do_not_hide_long_repairs():
    unit = unit_of(stopping_chain([0.01, 1e-4, 0], np.zeros((3, 3)), [20, 0.05, 0]))
    assert human_hazard(unit, TERMS | {"allowed_downtime_hours": 4}, [0.001]) == near(1.6013510401994658e-06)


def phase_type_terms(entries, moves, exits, wait, rates):
    """Time stopped within and beyond the wait, the handovers, and the hazard, from the chain of repair and crew."""
    stopped = moves - np.diag(moves.sum(axis=1) + exits)
    times = np.linalg.inv(-stopped).sum(axis=1)
    flows = entries / (1 + entries @ times)
    late, fails = flows @ expm(stopped * wait), np.ones(len(exits))
    for sound in range(1, len(rates) + 1):  # the roles are alike
        fails = np.linalg.solve(sound * rates[0] * np.eye(len(exits)) - stopped, sound * rates[0] * fails)
    return (flows - late) @ times, late @ times, late.sum(), late @ fails


def random_stays(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)

    def rates(*shape):
        return 10 ** rng.uniform(-1.5, 1, shape) * (rng.random(shape) < 0.6)

    moves, exits, entries = rates(count, count) * (1 - np.eye(count)), rates(count), rates(count) / 1000
    exits[-1], entries[0] = 10 ** rng.uniform(-1.5, 1), 1e-3
    exits[:-1] += 0.5 * (np.triu(moves)[:-1].sum(axis=1) == 0)
    return entries, moves, exits


ERLANG = np.array([1e-3, 0, 0]), np.eye(3, k=1), np.array([0, 0, 1.0])


@pytest.mark.parametrize("stays", [ERLANG, *map(random_stays, range(25))])
def test_stopped_states_that_lead_to_one_another_have_exact_costs_and_a_safe_hazard(stays):
    unit = unit_of(stopping_chain(*stays))
    for wait in (0, 0.7, 6):
        terms = TERMS | {"allowed_downtime_hours": wait}
        got = site.exposure(unit, terms)
        within, beyond, late, _ = phase_type_terms(*stays, wait, [1])
        assert got.downtime == pytest.approx(8760 * 700 * within, rel=1e-9, abs=1e-9)
        assert (got.auxiliary, got.handovers) == near((8760 * 90 * beyond, late), 1e-9)
        for rates in ([1e-4], [5.0], [1e-3] * 3):
            exact = phase_type_terms(*stays, wait, rates)[3]
            assert exact * (1 - 1e-9) <= human_hazard(unit, terms, rates) <= exact * (1.6 if rates == [1e-4] else 4.5)


def test_a_batch_of_linked_stays_with_a_mix_is_each_on_its_own():
    data = stopping_chain(*ERLANG) | {"repair_mix": [{"share": 0.5, "times": 1}, {"share": 0.5, "times": 3}]}
    tree, model = tree_of(data), EQUIPMENT["chain"]

    def figures(rate, wait):
        unit = model.behaviour(replaced(tree, ("transitions", 6, "rate"), rate))
        terms = TERMS | {"allowed_downtime_hours": wait}
        got = site.exposure(unit, terms)
        assert got.downtime / 700 + got.auxiliary / 90 == near(
            np.broadcast_to(8760 * unit.stoppage_rate * unit.repair_hours, np.shape(got.downtime))
        )
        return np.stack([got.downtime, got.handovers, human_hazard(unit, terms, [0.01])], axis=-1)

    rates, waits = [0.2, 1.0, 30.0], [0.5, math.inf]
    singly = [[figures(rate, wait) for rate in rates] for wait in waits]
    np.testing.assert_allclose(figures(np.array(rates), np.array(waits)[:, None]), singly, rtol=1e-10)
    assert singly[1][0][2] == 0
    slow = phase_type_terms(ERLANG[0], ERLANG[1] / 1.5, ERLANG[2] / 1.5, 0.5, [0.01])[2] * 1.0045
    quick = phase_type_terms(ERLANG[0], ERLANG[1] * 2, ERLANG[2] * 2, 0.5, [0.01])[2] * 1.0015
    assert singly[0][1][1] == near((slow + quick) / 2 / 1.003)


def test_a_crew_fails_as_its_chain_says():
    scheme = {"series": ["a", {"parallel": ["b", "c"]}]}
    rates, missed, hours = [0.01, 0.2, 0.05], [0, 0.3, 0], 4.0
    sets = [set(some) for n in range(4) for some in itertools.combinations(range(3), n)]
    matrix, failed = np.eye(8), np.array([0 in out or {1, 2} <= out for out in sets], float)
    for row, out in enumerate(sets):
        for i in () if failed[row] else {0, 1, 2} - out:
            matrix[row, [row, sets.index(out | {i})]] += rates[i] * hours, -rates[i] * hours
    q = np.linalg.solve(matrix, failed)
    assert site.crew_failure(site.crew_table(scheme), rates, missed, hours) == near(0.7 * q[0] + 0.3 * q[2])


def test_what_a_role_brings_to_a_site():
    given = {"shift_hours": 8, "base_rate": 0.01, "error_cost": 50, "hours_per_year": 2000, "missed_share": 0.1}
    role = Role.model_validate(given | {"dangerous_share": 0.02, "auxiliary_factor": 4}).tree()
    assert site.work(role, 3) == near((0.01, math.exp(-0.08), 3 * 2000 * 0.01 * 50, 3 * 0.01 * 0.02 * 4, 0.1))
    assert site.work(Role.model_validate(given).tree())[2:4] == near((1000, 0))
    assert site.accident_loss(1e-6, TERMS) == near(8760 * 2)


def test_the_yearly_cost_of_capital_repays_it():
    assert site.capital_recovery(10, 0) == 0.1
    assert sum(site.capital_recovery(15, 0.04) / 1.04**year for year in range(1, 16)) == near(1)


def test_only_a_rise_above_one_per_cent_of_the_time_in_danger_bars_an_option():
    today, changed = np.array([[0.5, 0.5, 0.5, 1e-4, 1e-4], [0.9, 0.5, 0.2, 0.009, 0.011]])
    assert site.raises_danger(today, changed).tolist() == [True, False, False, False, True]
