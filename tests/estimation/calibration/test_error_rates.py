"""The shifts here have exactly the errors that their rates give, so a right fit gives the rates back exactly."""

import numpy as np
import pytest

from ergatic.errors import InputError

CLERK = {
    "shift_hours": 8,
    "base_rate": "estimate",
    "conditions": "estimate",
    "per_condition": "estimate",
    "stresses": {"loud": {"from": "noise", "above": 50}},
}
STUDY = {"roles": {"clerk": CLERK}, "sites": {"a": {"roles": ["clerk"]}, "b": {"roles": ["clerk"]}}}
SURVEYS = """site,role,date,noise
a,clerk,2024-01-01 00:00,50
a,clerk,2024-02-01 15:30,60
b,clerk,2024-01-01 00:00,70
"""
# 0.1 errors an hour, and 0.01 for each decibel over 50.
SHIFTS = """date,site,operator,hours,errors
2024-01-31,a,Ada,1000,100
2024-02-01,a,Bo,1000,200
2024-02-01,b,Cy,1000,300
"""
TABLES = {"conditions": SURVEYS, "shifts": SHIFTS}


def coefficients(found, site="a"):
    clerk = found.at(site, "clerk")
    return clerk["base_rate"], *clerk["per_condition"].values()


def test_a_shift_takes_the_latest_survey_on_or_before_its_day(calibrated):
    found = calibrated(STUDY, **TABLES)
    assert coefficients(found) == pytest.approx((0.1, 0.01), rel=1e-12)
    assert found.law("base_rate") is found.law("per_condition", "loud")
    assert found.said.count("association, not cause") == 1
    assert "Ada" not in str(found.estimates) + found.said


def test_a_shift_before_any_survey_is_ignored_and_counted(calibrated):
    found = calibrated(STUDY, conditions=SURVEYS, shifts=SHIFTS + "2023-12-31,a,Ada,1000,0\n")
    assert coefficients(found) == pytest.approx((0.1, 0.01))
    assert "1 of 4 shifts ignored (1 with no survey" in found.said
    rows = found.calibration.rows["shifts"]
    assert (rows.read, rows.used, rows.ignored) == (4, 3, 1)


def test_a_shifts_own_measure_comes_before_the_survey(calibrated):
    shifts = "date,site,hours,errors,noise\n2024-01-31,a,1000,100,\n2024-02-01,a,1000,500,90\n"
    assert coefficients(calibrated(STUDY, conditions=SURVEYS, shifts=shifts)) == pytest.approx((0.1, 0.01))


def test_conditions_that_are_not_named_are_the_surveys_columns(calibrated, changed):
    found = calibrated(
        changed(STUDY, {"roles.clerk.stresses": {}}),
        conditions=SURVEYS,
        shifts=SHIFTS.replace(",100\n", ",300\n").replace(",200\n", ",350\n").replace("Cy,1000,300", "Cy,1000,400"),
    )
    assert found.at("b", "clerk")["conditions"] == {"noise": 70}
    assert coefficients(found) == pytest.approx((0.05, 0.005))


def test_given_coefficients_are_held(calibrated, changed):
    found = calibrated(changed(STUDY, {"roles.clerk.per_condition": {"loud": 0.01}}), **TABLES)
    assert coefficients(found) == pytest.approx((0.1, 0.01))
    assert found.estimates["errors"]["clerk"]["coefficients"]["loud"]["fixed"]
    assert found.law("base_rate").paths == [("roles", "clerk", "base_rate")]


def test_what_the_shifts_do_not_record_is_taken_from_the_study_and_not_counted_twice(calibrated, changed):
    given = {"work_hours": 4, "fatigue_slope": 0.01, "uncertainty_degree": 0.75, "per_bit": 0.005}
    given["training"] = {"start": [0.5, 0.5], "matrix": [[1, 0], [0, 1]], "level_rates": [0.08, 0]}
    found = calibrated(changed(STUDY, {"roles.clerk": CLERK | given}), **TABLES)
    assert coefficients(found) == pytest.approx((0.1 - 0.02 - 0.01 - 0.04, 0.01))


def test_a_sites_own_coefficient_holds_for_its_shifts(calibrated, changed):
    shifts = SHIFTS.replace("Cy,1000,300", "Cy,1000,700")
    for own in ({"base_rate": 0.5}, {"per_condition": {"loud": 0.03}}):
        found = calibrated(changed(STUDY, {"sites.b.roles": {"clerk": own}}), conditions=SURVEYS, shifts=shifts)
        assert coefficients(found) == pytest.approx((0.1, 0.01))
        assert pytest.approx(np.dot(coefficients(found, "b"), [1, 20])) == 0.7


def test_a_site_may_ask_for_what_the_role_gives(calibrated, changed):
    study = changed(STUDY, {"roles.clerk.base_rate": 0.1, "sites.b.roles": {"clerk": {"base_rate": "estimate"}}})
    found = calibrated(study, conditions=SURVEYS, shifts=SHIFTS.replace("Cy,1000,300", "Cy,1000,700"))
    assert (*coefficients(found), *coefficients(found, "b")) == pytest.approx((0.1, 0.01, 0.5, 0.01))


def test_spells_bits_and_levels(calibrated, changed):
    training = dict.fromkeys(("start", "matrix", "level_rates"), "estimate")
    clerk = {"shift_hours": 8, "training": training} | dict.fromkeys(
        ("base_rate", "fatigue_slope", "per_bit"), "estimate"
    )
    shifts = """date,operator,hours,errors,work_hours,uncertainty_bits
2024-01-05,ADA,1000,500,0,0
2024-02-01,ADA,1000,100,0,0
2024-02-02,ADA,1000,140,4,0
2024-02-03,ADA,1000,160,0,2
2024-02-04,ADA,1000,999,,2
2024-02-05,Bo,1000,999,0,0
"""
    assessments = "operator,date,cycle,level\nAda,2024-01-01,0,1\nAda,2024-02-01,1,2\n"
    found = calibrated(changed(STUDY, {"roles.clerk": clerk}), shifts=shifts, assessments=assessments)
    got = found.at("a", "clerk")
    assert [got["base_rate"], got["fatigue_slope"], got["per_bit"]] == pytest.approx([0.1, 0.02, 0.03])
    assert got["training"]["level_rates"] == pytest.approx([0.4, 0])
    assert "1 with no work_hours, 1 with no assessment" in found.said


def test_levels_from_the_shifts_own_column(calibrated, changed):
    training = {"start": [1, 0], "matrix": [[1, 0], [0, 1]], "level_rates": ["estimate", 0]}
    study = changed(STUDY, {"roles.clerk": {"shift_hours": 8, "base_rate": "estimate", "training": training}})
    words = "hours,errors,level\n100,30,new\n100,10,old\n"
    for shifts in ("hours,errors,level\n100,30,9\n100,10,10\n", (words, {"levels": ["new", "old"]})):
        assert calibrated(study, shifts=shifts).at("a", "clerk")["training"]["level_rates"] == pytest.approx([0.2, 0])
    with pytest.raises(InputError, match=r"data\.shifts\.levels"):
        calibrated(study, shifts=words)


def test_priors_are_updated_where_the_shifts_bear_on_them(calibrated, changed):
    prior = {"prior": 0.02, "error_factor": 3}
    study = changed(STUDY, {"roles.clerk.per_condition": {"loud": prior}, "roles.clerk.per_bit": prior})
    found = calibrated(study, **TABLES)
    assert 0.01 < coefficients(found)[1] < 0.011
    assert 0.9 < found.record("per_condition.loud")["data_share"] < 1
    assert found.record("per_bit")["method"] == "prior"
    assert found.law("base_rate") is found.law("per_condition", "loud")


def test_a_prior_on_a_constant_column_stays(calibrated, changed):
    study = changed(STUDY, {"roles.clerk.per_condition": {"loud": {"prior": 0.01, "error_factor": 3}}})
    found = calibrated(study, conditions=SURVEYS, shifts="date,site,hours,errors\n2024-02-01,b,1000,300\n")
    assert coefficients(found) == pytest.approx((0.1, 0.01))
    assert found.record("per_condition.loud")["method"] == "prior"


def test_shifts_with_no_errors_never_give_a_rate_of_zero(calibrated, changed):
    found = calibrated(
        changed(STUDY, {"roles.clerk": {"shift_hours": 8, "base_rate": "estimate"}}), shifts="hours,errors\n100,0\n"
    )
    assert found.at("a", "clerk")["base_rate"] == 0.005
    assert "no errors in 100 hours" in found.said


def test_options_outside_the_observed_range_are_flagged(calibrated, changed):
    choices = {"fan": {"big": {"set": {"loud": 35}}, "small": {"set": {"loud": 5}}}}
    said = calibrated(changed(STUDY, {"roles.clerk.choices": choices}), **TABLES).said
    assert "extrapolation outside the observed range: option fan=big has loud at 35 (seen: 0 to 20)\n" in said
    assert "extrapolation" not in calibrated(STUDY, **TABLES).said


@pytest.mark.parametrize(
    ("values", "tables", "words"),
    [
        ({}, {"conditions": SURVEYS}, r"base_rate: cannot be estimated: the study has no shifts table"),
        ({"roles.clerk.per_bit": "estimate"}, TABLES, r"per_bit: .* give no uncertainty_bits"),
        ({}, TABLES | {"shifts": "hours,errors\n8,1\n"}, r"per_condition\.loud: .* no shift of clerk has a noise"),
        ({}, TABLES | {"shifts": SHIFTS.replace(",a,", ",b,")}, r"per_condition\.loud: .* loud is constant"),
        ({"roles.clerk.base_rate": 0}, TABLES, "leave a rate of 0"),
        (
            {"roles.twin": CLERK | {"conditions": {"loud": 1}}, "sites.c.roles": ["twin"]},
            TABLES,
            "does not say which role",
        ),
    ],
)
def test_what_the_shifts_cannot_answer(calibrated, changed, values, tables, words):
    with pytest.raises(InputError, match=words):
        calibrated(changed(STUDY, values), **tables)


def test_shifts_update_the_calibration_of_spar_h(calibrated, changed):
    study = changed(STUDY, {"roles.clerk": {"shift_hours": 8, "spar_h": {"actions_per_hour": 5, "stress": "high"}}})
    assert calibrated(study).record("spar_h.calibration")["method"] == "prior"
    found = calibrated(study, shifts="hours,errors\n" + "1000,30\n" * 20)
    assert found.record("spar_h.calibration")["method"] == "posterior"
    assert found.at("a", "clerk")["spar_h"]["calibration"] == pytest.approx(3, rel=0.01)
    quiet = calibrated(study, shifts="hours,errors\n1000,0\n").at("a", "clerk")["spar_h"]["calibration"]
    assert 0 < quiet < 0.2
