import pytest

from ergatic.config.calc.calculations import calculate, parse_calculations
from ergatic.config.documents import parse_document
from ergatic.errors import InputError

DUPLEX = {"model": "duplex", "failure_rate": 1e-5, "test_hours": 24, "repair_hours": 4}
MONITOR = {"coverage": 0.6, "failure_rate": 2e-5, "stoppage_share": 0.1, "repair_hours": 168}
POINTS = {"model": "monitored", "failure_rate": 1e-4, "stoppage_share": 0.9, "repair_hours": 2}
CHAIN = {"model": "chain", "states": {"good": "up", "bad": "dangerous"}, "transitions": []}
SHIFT = {
    "model": "safety-of-use",
    "elements": {"estimate": 1e-3},
    "regular": "estimate",
    "auxiliary": {"series": ["estimate"]},
    "fault_at_hours": 3,
    "allowed_downtime_hours": 0.5,
    "repair_hours": 6,
    "at_hours": [1],
}


def test_a_list_gives_a_list():
    assert calculate([DUPLEX, POINTS | {"name": "points"}]) == [
        calculate(DUPLEX),
        calculate(POINTS) | {"name": "points"},
    ]


def test_a_prior_counts_as_its_mean():
    priors = {"failure_rate": {"prior": 1e-4, "error_factor": 3}, "stoppage_share": {"prior": 0.9, "weight": 10}}
    assert calculate(POINTS | priors) == calculate(POINTS)
    assert calculate(SHIFT | {"elements": {"estimate": {"prior": 1e-3, "error_factor": 3}}}) == calculate(SHIFT)


def test_every_fault_comes_at_once_with_its_line():
    text = b"""\
- model: duplex
  failure_rate: estimate
  test_hours: 0
  repair_hour: 4
- model: dupleks
- model: chain
  states: {good: up, bad: dangerous}
  transitions:
    - {from: good, to: badd, rate: 1}
    - {from: bad, to: good, rate: mend}
"""
    with pytest.raises(InputError) as error:
        parse_calculations(parse_document(text, "m.yaml"))
    assert [(p.file, p.line) for p in error.value.problems] == [("m.yaml", line) for line in (2, 3, 4, 5, 9, 10)]
    for words in ("no data to estimate", "mean repair_hours?", "mean duplex?", "mean bad?", "mend is neither"):
        assert words in str(error.value)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "model: duplex"),
        ([], "model: duplex"),
        ([DUPLEX, 3], "1: needs a line"),
        ({"sites": {}}, "ergatic plan"),
        ({"model": ["duplex"]}, "unknown model"),
        (DUPLEX | {"test_hours": 1e-320}, "1e-30"),
        (DUPLEX | {"failure_rate": float("nan")}, "failure_rate: must be a number"),
        (POINTS | {"monitors": [MONITOR] * 11}, "the limit is 10"),
        (POINTS | {"downtime_cost": 5}, "needs accident_cost as well"),
        (CHAIN | {"states": {}}, "at least one state"),
        (CHAIN | {"states": {str(i): "up" for i in range(2001)}}, "the limit is 2,000"),
        (CHAIN | {"transitions": [{"from": "good", "to": "good", "rate": 1}]}, "to itself"),
        (CHAIN | {"transitions": [{"from": "good", "to": "bad", "rate": "estimate"}]}, "no data to estimate"),
        (CHAIN | {"transitions": [{"from": "good", "too": "bad", "rate": 1}]}, "did you mean to?"),
        (SHIFT | {"auxiliary": "estimat"}, "unknown element estimat, did you mean estimate?"),
        (SHIFT | {"elements": {"estimate": {"rate": 1, "count": 0}}}, "count: must be a whole number from 1"),
        (SHIFT | {"regular": {"parallel": [{"series": [*range(20)]}] * 9}, "at_hours": [1] * 9000}, "at_hours: needs"),
        (SHIFT | {"at_hours": []}, "at_hours: needs from 1"),
    ],
)
def test_bad_input_is_named(data, words):
    with pytest.raises(InputError) as error:
        calculate(data)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (DUPLEX, "common_cause is 0"),
        (CHAIN | {"parameters": {"spare": 1}}, "no transition uses spare"),
        (POINTS | {"monitors": [MONITOR], "downtime_cost": 1, "accident_cost": 1}, "diagnostics_cost is not given"),
        ({"model": "operator", "shift_hours": 8, "fatigue_slope": 0.1}, "work_hours is 0 or not given"),
        ({"model": "operator", "shift_hours": 8, "training_cycles": 2}, "training is not given"),
        (SHIFT | {"elements": {"estimate": 1, "forgotten": 1}}, "neither scheme has forgotten"),
    ],
)
def test_what_flatters_a_result_is_said(data, words):
    assert words in calculate(data)["warnings"][0]
