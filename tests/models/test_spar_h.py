import math

import numpy as np
import pytest

from ergatic.config.calc.calculations import calculate
from ergatic.errors import InputError
from ergatic.models import spar_h


def operator(more=None, **tasks):
    return calculate({"model": "operator", "shift_hours": 8, "spar_h": tasks, **(more or {})})


def chances(**levels):
    return [operator(**levels, **{task: 1})["error_rate"] for task in ("diagnoses_per_hour", "actions_per_hour")]


@pytest.mark.parametrize(
    ("factor", "levels"),
    [
        ("available_time", {"barely": 10, "extra": 0.1, "expansive": 0.01, "inadequate": (100, 1000)}),
        ("stress", {"extreme": 5, "high": 2}),
        ("complexity", {"high": 5, "moderate": 2, "obvious": (0.1, 1)}),
        ("experience", {"low": (10, 3), "high": 0.5}),
        ("procedures", {"none": 50, "incomplete": 20, "poor": 5, "symptom-oriented": (0.5, 1)}),
        ("ergonomics", {"misleading": 50, "poor": 10, "good": 0.5}),
        ("fitness", {"degraded": 5, "unfit": (100, 1000)}),
        ("work_processes", {"poor": (2, 5), "good": (0.8, 0.5)}),
    ],
)
def test_each_level_multiplies_the_nominal_chance(factor, levels):
    for level, multipliers in (levels | {"nominal": 1}).items():
        assert chances(**{factor: level}) == pytest.approx(np.multiply([0.01, 0.001], multipliers), rel=1e-14)


def test_three_adverse_levels_bring_the_adjustment_and_two_the_cap():
    assert chances(procedures="incomplete", ergonomics="poor") == pytest.approx([1, 0.2])
    three = chances(procedures="incomplete", ergonomics="poor", complexity="moderate")
    assert three == pytest.approx([4 / (0.01 * 399 + 1), 0.4 / (0.001 * 399 + 1)], rel=1e-14)


def test_a_certain_failure_stays_certain_whatever_else_holds():
    assert chances(fitness="unfit", available_time="expansive") == [1, 1]
    assert chances(fitness="unfit", stress="high", procedures="poor") == [1, 1]


def test_tasks_are_a_term_of_the_error_rate():
    more = {"base_rate": 0.002, "spell_target": 0.9}
    got = operator(more, diagnoses_per_hour=0.5, actions_per_hour=7, stress="High", calibration=3)
    assert (got["error_rates"]["tasks"], got["error_rate"]) == pytest.approx((0.072, 0.074))
    assert (got["factors"]["tasks"], got["error_free"]) == pytest.approx((math.exp(-8 * 0.072), math.exp(-8 * 0.074)))
    assert got["longest_work_hours"] == pytest.approx(-math.log(0.9) / 0.074)
    assert got["warnings"] == []


def test_levels_may_be_an_array_of_their_numbers():
    p = spar_h.SparH.model_validate({"actions_per_hour": 2}).tree()
    numbers = np.array([spar_h.level_number("ergonomics", level) for level in ("good", "nominal", "poor")], float)
    assert spar_h.task_rate(p | {"ergonomics": numbers}) == pytest.approx([0.001, 0.002, 0.02])


def test_cautions():
    assert "adds no errors" in operator(stress="high")["warnings"][0]
    (warning,) = operator(diagnoses_per_hour=1, actions_per_hour=1, procedures="none", stress="high")["warnings"]
    assert "half of the diagnoses" in warning
    assert operator(actions_per_hour=1, procedures="none", stress="high")["warnings"] == []


def test_a_mistyped_level_is_named():
    with pytest.raises(InputError, match=r"spar_h.stress: hihg is no level of stress, did you mean high\?"):
        operator(stress="hihg")
