import math
from fractions import Fraction

import pytest

from ergatic.config.calc.calculations import calculate

SHIFT = {
    "model": "safety-of-use",
    "elements": {"computer": 1e-20, "staff": {"rate": 0.01, "count": 20}},
    "regular": "computer",
    "auxiliary": "staff",
    "fault_at_hours": 3,
    "allowed_downtime_hours": 0.5,
    "repair_hours": 6,
    "at_hours": [1, 3, 3.25, 3.5, 4, 9, 12],
}


def danger(**changes):
    return pytest.approx(calculate(SHIFT | changes)["dangerous_probability"], rel=1e-12, abs=0)


def staff(hours):
    return -math.expm1(-0.2 * hours)


def test_each_mode_has_its_own_clock():
    assert danger() == [1e-20, 0, 0, 0, staff(0.5), 0, 3e-20]


def test_the_clock_of_the_shift():
    assert danger(clock="shift") == [1e-20, 0, 0, staff(3.5), staff(4), 9e-20, 12e-20]


def test_a_repair_within_the_allowed_downtime_needs_no_staff():
    assert danger(allowed_downtime_hours=8, at_hours=[8, 10]) == [0, 1e-20]


def test_the_highest_point_of_the_published_surfaces():
    top = calculate(SHIFT | {"fault_at_hours": 0, "allowed_downtime_hours": 0, "repair_hours": 13, "at_hours": 12})
    assert top["dangerous_probability"] == [pytest.approx(0.909, abs=5e-4)]


def test_just_after_a_mode_starts_the_time_is_exact():
    hours = 1000.3 + 1e-9
    elapsed = float(Fraction(hours) - Fraction(1000.1) - Fraction(0.2))
    assert danger(fault_at_hours=1000.1, allowed_downtime_hours=0.2, at_hours=[hours]) == [staff(elapsed)]


def test_a_time_written_as_a_sum_is_on_the_boundary():
    assert danger(fault_at_hours=0.1, allowed_downtime_hours=0.2, at_hours=[0.3], clock="shift") == [staff(0.3)]
