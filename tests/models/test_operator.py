import math

import numpy as np
import pytest

from ergatic.config.calc.calculations import calculate
from ergatic.config.validation import validate
from ergatic.models.operator import Operator, OperatorParameters, shift
from ergatic.models.spec import leaves, replaced

BARE = {"model": "operator", "shift_hours": 8}
TRAINING = {"start": [1, 0], "matrix": [[0.8, 0.2], [0, 1]], "level_rates": [0.01, 0]}
WHOLE = BARE | {
    "base_rate": 0.001,
    "conditions": {"noise": 16, "heat": 4},
    "per_condition": {"noise": 0.00025, "heat": 0.0006},
    "work_hours": 4,
    "fatigue_slope": 0.002,
    "uncertainty_bits": 1.5,
    "per_bit": 0.002,
    "training_cycles": 6,
    "training": TRAINING,
}


def near(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def test_the_four_factors():
    got, novices = calculate(WHOLE), 0.8**6
    factors = [math.exp(-8 * rate) for rate in (0.0074, 0.004, 0.003)] + [1 - novices + novices * math.exp(-0.08)]
    assert list(got["factors"].values()) == near(factors)
    assert got["error_free"] == near(math.prod(factors))
    assert got["error_rate"] == near(0.0144 + 0.01 * novices)
    assert got["levels"] == near([novices, 1 - novices])


def test_what_is_left_out_adds_nothing():
    got = calculate(BARE | {"spell_target": 0.9, "rest_ratio": 0.1})
    assert (got["error_rate"], got["error_free"]) == (0, 1)
    assert got["levels"] is got["longest_work_hours"] is got["rest_hours"] is got["cycles_needed"] is None


@pytest.mark.parametrize(("rate", "slope"), [(0.01, 0.002), (0.01, 0), (0, 0.002), (0.01, 1e-20), (1e-20, 0)])
def test_the_longest_spell_just_meets_its_target(rate, slope):
    got = calculate(BARE | {"base_rate": rate, "fatigue_slope": slope, "spell_target": 0.95, "rest_ratio": 0.15})
    spell = got["longest_work_hours"]
    assert rate * spell + slope * spell**2 / 2 == near(-math.log(0.95))
    assert got["rest_hours"] == near(0.15 * spell)


@pytest.mark.parametrize("target", [0.5, 0.93, 0.99, 0.999999])
def test_cycles_needed_are_the_fewest(target):
    want = next(k for k in range(1000) if 1 - 0.8**k * -math.expm1(-0.08) >= target)
    assert calculate(WHOLE | {"training_target": target})["cycles_needed"] == want


def test_every_steady_term_shortens_the_spell():
    spell = calculate(WHOLE | {"spell_target": 0.9})["longest_work_hours"]
    assert (0.0074 + 0.003 + 0.01 * 0.8**6) * spell + 0.001 * spell**2 == near(-math.log(0.9))


def test_shares_that_rounding_left_short_of_one_are_made_whole():
    training = {"start": [0.333333, 0.6666666], "matrix": [[1, 0], [0, 0.9999995]], "level_rates": [0.1, 0.1]}
    assert calculate(BARE | {"training": training, "training_cycles": 900})["error_rate"] == near(0.1)


def test_a_target_that_forgetting_keeps_out_of_reach():
    training = TRAINING | {"matrix": [[0.8, 0.2], [0.2, 0.8]]}
    assert calculate(WHOLE | {"training": training, "training_target": 0.99})["cycles_needed"] is None


def test_levels_given_as_chances_of_error_free_work():
    got = calculate(
        BARE | {"training": {"start": [0.5, 0.5], "matrix": [[1, 0], [0, 1]], "level_error_free": [0.6, 1]}}
    )
    assert (got["error_free"], got["error_rate"]) == near((0.8, -math.log(0.6) / 16))


@pytest.mark.parametrize(("cycles", "factor"), [(0, 0.9), (1, 0.9), (2, 0.98), (3, 0.99), (9, 0.99)])
def test_the_short_form(cycles, factor):
    got = calculate(
        BARE | {"training": {"per_cycle": [0.9, 0.8, 0.5]}, "training_cycles": cycles, "training_target": 0.98}
    )
    assert (got["error_free"], got["error_rate"], got["cycles_needed"]) == near((factor, -math.log(factor) / 8, 2))


def test_tiny_figures_keep_their_digits():
    got = calculate(
        BARE | {"training": {"per_cycle": [1 - 2**-20] * 4}, "training_cycles": 4, "uncertainty_bits": 1e-20}
    )
    assert (got["error_rate"], got["uncertainty_degree"]) == near((2**-83, 1e-20 * math.log(2)))
    assert calculate(BARE | {"training": {"per_cycle": [1e-20]}})["error_free"] == near(1e-20)


def test_degree_and_bits_say_the_same():
    by_degree = calculate(BARE | {"per_bit": 0.01, "uncertainty_degree": 0.75})
    assert (by_degree["uncertainty_bits"], by_degree["error_rate"]) == near((2, 0.02))


@pytest.mark.parametrize(
    "training", [{"start": [1], "matrix": [[1]], "level_error_free": [0.8]}, {"per_cycle": [0.8, 0.5]}]
)
def test_a_longer_shift_does_not_thin_out_the_errors(training):
    tree = Operator.model_validate(BARE | {"training": training, "training_target": 0.75}).tree()
    longer = Operator.outputs(Operator.before_options(tree) | {"shift_hours": 12})
    assert (longer["error_rate"], longer["error_free"]) == near((-math.log(0.8) / 8, 0.8**1.5))
    assert longer["cycles_needed"] != 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"work_hours": 4}, "work_hours adds no errors"),
        ({"per_bit": 0.1}, "per_bit adds no errors"),
        ({"uncertainty_degree": 0.1}, "uncertainty_degree adds no errors"),
        ({"training_cycles": 1}, "fully skilled"),
        ({"training_target": 0.5}, "fully skilled"),
        ({"training_cycles": 2, "training": {"per_cycle": [0.5]}}, "ends at cycle 1"),
        ({"training_cycles": 1, "training": {"per_cycle": [0.5]}}, None),
        (WHOLE, None),
    ],
)
def test_what_has_no_effect_is_warned_of(change, words):
    assert [words in warning for warning in calculate(BARE | change)["warnings"]] == [True] * bool(words)


def test_any_number_may_be_an_array():
    tree = Operator.model_validate(WHOLE | {"spell_target": 0.9, "training_target": 0.99}).tree()
    del tree["model"]
    for path, value in leaves(tree):
        values = [value, 1, 5 if path == ("training_cycles",) else 0.5]
        batch = Operator.outputs(replaced(tree, path, np.array(values, dtype=float)))
        for i, single in enumerate(Operator.outputs(replaced(tree, path, x)) for x in values):
            for (_, many), (_, one) in zip(leaves(batch), leaves(single), strict=True):
                if one is not None:
                    np.testing.assert_allclose(np.broadcast_to(many, 3)[i], one, rtol=1e-13)
    assert shift(tree).error_free == near(calculate(WHOLE)["error_free"])


@pytest.mark.parametrize(
    "open_parts",
    [
        {"conditions": "estimate", "per_condition": "Estimate"},
        {"per_condition": {"noise": "estimate", "heat": {"prior": 1e-3, "error_factor": 3}}},
        {"training": dict.fromkeys(TRAINING, "estimate")},
        {"training": TRAINING | {"matrix": "estimate", "level_rates": ["estimate", 0]}},
    ],
)
def test_a_study_may_leave_parts_to_be_estimated(open_parts):
    spec, problems = validate(OperatorParameters, {k: v for k, v in (WHOLE | open_parts).items() if k != "model"})
    assert problems == []
    assert "estimate" in dict(leaves(spec.tree())).values()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"conditions": {"nois": 1, "heat": 1}}, "nois has no coefficient in per_condition, did you mean noise?"),
        ({"conditions": {"noise": 1}}, "per_condition.heat: heat has no value in conditions"),
        ({"per_condition": {"noise": -1, "heat": 0}}, "per_condition.noise: must be a number from 0"),
        ({"uncertainty_degree": 0.5}, "not both"),
        ({"uncertainty_bits": 0, "uncertainty_degree": 1}, "must be below 1"),
        ({"training_cycles": 1.5}, "whole number"),
        ({"training": TRAINING | {"matrix": [[0.8, 0.3], [0, 1]]}}, "training.matrix.0: adds up to 1.1"),
        ({"training": TRAINING | {"start": [0.5, 0.4]}}, "training.start: adds up to 0.9"),
        ({"training": TRAINING | {"matrix": [[1], [0, 1]]}}, "training.matrix.0: has 1 entries but start has 2"),
        ({"training": TRAINING | {"level_rates": [0.1]}}, "training.level_rates: has 1 entries"),
        ({"training": TRAINING | {"level_error_free": [0.9, 1]}}, "either level_rates or level_error_free"),
        ({"training": TRAINING | {"per_cycle": [0.5]}}, "either per_cycle or start"),
        ({"training": {"level_rates": [0]}}, "needs start"),
        ({"training": {"per_cycle": [0, 0.5]}}, "training.per_cycle.0: must be above 0"),
    ],
)
def test_faults_are_named(change, words):
    assert words in "\n".join(map(str, validate(Operator, WHOLE | change)[1]))
