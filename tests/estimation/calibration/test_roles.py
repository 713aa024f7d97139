import numpy as np
import pytest
from scipy import stats

from ergatic.errors import InputError

STUDY = {
    "roles": {
        "clerk": {
            "shift_hours": 8,
            "conditions": "estimate",
            "per_condition": {"loud": 1e-3, "dim": 1e-3},
            "stresses": {"loud": {"from": "noise", "above": 50}, "dim": {"from": "lux", "below": 100}},
        }
    },
    "sites": {"a": {"roles": ["clerk"]}, "b": {"roles": ["clerk"]}},
}
SURVEYS = """site,role,date,noise,lux
a,clerk,2024-03-01,62,
a,clerk,2024-01-01,90,70
b,clerk,2024-02-01,40,20
"""
ASSESSMENTS = "operator,cycle,level\nAda,0,1\nAda,1,1\nAda,2,2\nAda,3,2\nBo,0,1\n"
MESSAGES = "site,sent,received,count\na,x,x,90\na,x,y,10\na,y,y,90\na,y,x,10\nc,x,x,200\n"


@pytest.fixture
def role(changed):
    return lambda **parameters: changed(STUDY, {"roles.clerk": {"shift_hours": 8, **parameters}})


def test_conditions_are_the_latest_measured(calibrated):
    found = calibrated(STUDY, conditions=SURVEYS)
    assert found.at("a", "clerk")["conditions"] == {"loud": 12, "dim": 30}
    assert found.at("b", "clerk")["conditions"] == {"loud": 0, "dim": 80}


def test_a_site_may_give_one_condition_or_its_own_stress(calibrated, changed):
    own = {"sites.a.roles": {"clerk": {"conditions": {"loud": 3}}}}
    assert calibrated(changed(STUDY, own), conditions=SURVEYS).at("a", "clerk")["conditions"] == {"loud": 3, "dim": 30}
    own = {
        "sites.b.roles": {
            "clerk": {"stresses": {"loud": {"from": "noise", "above": 30}, "dim": {"from": "lux", "below": 0}}}
        }
    }
    assert calibrated(changed(STUDY, own), conditions=SURVEYS).at("b", "clerk")["conditions"] == {"loud": 10, "dim": 0}


def test_a_condition_with_no_stress_is_its_own_measure(calibrated, role):
    found = calibrated(role(conditions="estimate", per_condition={"noise": 1e-4}), conditions=SURVEYS)
    assert found.at("a", "clerk")["conditions"] == {"noise": 62}


def test_a_site_that_was_never_surveyed_is_not_taken_as_comfortable(calibrated, changed):
    with pytest.raises(InputError, match="no survey gives noise at c"):
        calibrated(changed(STUDY, {"sites.c.roles": ["clerk"]}), conditions=SURVEYS)


def test_a_site_has_its_own_messages_or_else_everybodys(calibrated, changed, role):
    found = calibrated(changed(role(uncertainty_bits="estimate"), {"sites.c.roles": ["clerk"]}), messages=MESSAGES)
    bits = [found.at(site, "clerk")["uncertainty_bits"] for site in "abc"]
    both = 0.75 * stats.entropy([29, 1], base=2) + 0.25 * stats.entropy([9, 1], base=2)
    assert bits == pytest.approx([stats.entropy([9, 1], base=2), both, 0])
    assert "none at b" in found.said


def test_the_degree_of_uncertainty_and_a_prior_on_the_bits(calibrated, role):
    messages = MESSAGES.replace("c,x,x,200\n", "")
    found = calibrated(role(uncertainty_degree="estimate"), messages=messages)
    record = found.record("uncertainty_degree", "a")
    assert record["estimate"] == pytest.approx(1 - 2 ** -stats.entropy([9, 1], base=2))
    sample = found.law("a", "roles", "clerk", "uncertainty_degree").distribution.sample(np.random.default_rng(0), 9999)
    assert np.quantile(sample, [0.05, 0.95]) == pytest.approx(record["interval"], rel=0.02)
    found = calibrated(role(uncertainty_bits={"prior": 2, "error_factor": 3}), messages=messages)
    assert 0.47 < found.at("a", "clerk")["uncertainty_bits"] < 0.6


def test_training_is_shared_and_names_nobody(calibrated, role):
    study = role(training={"start": "estimate", "matrix": "estimate", "level_rates": [0.01, 0]})
    found = calibrated(study, assessments=ASSESSMENTS)
    assert found.at("b", "clerk")["training"] == {
        "start": [0.5, 0.5],
        "matrix": [[0.5, 0.5], [0, 1]],
        "level_rates": [0.01, 0],
    }
    assert found.law("matrix", 1, 0).distribution.weights == [0.5, 1.5]
    assert "Ada" not in str(found.estimates) + found.said
    strict = calibrated(study, assessments=(ASSESSMENTS, {"forgetting": False}))
    assert len(strict.calibration.calibrated.uncertain) == 2


def test_the_study_must_have_as_many_levels_as_the_assessments(calibrated, role):
    with pytest.raises(InputError, match=r"level_rates: the assessments have 2 levels"):
        calibrated(
            role(training={"start": "estimate", "matrix": "estimate", "level_rates": [2, 1, 0]}),
            assessments=ASSESSMENTS,
        )


def test_the_workload_is_kept_for_each_role(calibrated, role):
    assert list(calibrated(role(), workload="role,function\nclerk,log\n").estimates["workload"]) == ["clerk"]
    assert list(calibrated(role(), workload="function\nlog\n").estimates["workload"]) == ["all"]


def test_a_survey_in_the_future_is_never_the_latest_and_an_old_one_is_named(calibrated, role):
    study = role(conditions="estimate", per_condition={"noise": 1e-4})
    found = calibrated(study, conditions=SURVEYS.replace("2024-02", "2019-02") + "a,clerk,2042-03-01,2,\n")
    assert found.at("a", "clerk")["conditions"] == {"noise": 62}
    assert "over five years old at b (2019-02-01)" in found.said


def test_given_figures_are_held_against_surveys_and_messages(calibrated, role):
    found = calibrated(role(conditions={"noise": 40}, per_condition={"noise": 1e-4}), conditions=SURVEYS)
    assert "shows more noise for clerk than the study gives (62 against 40 at a)" in found.said
    messages = MESSAGES.replace("c,x,x,200\n", "")
    assert "more uncertainty_bits" in calibrated(role(uncertainty_bits=0.1, per_bit=1e-3), messages=messages).said
    assert "more uncertainty_bits" not in calibrated(role(uncertainty_bits=0.4, per_bit=1e-3), messages=messages).said
