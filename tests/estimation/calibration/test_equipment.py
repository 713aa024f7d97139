import numpy as np
import pytest

from ergatic.errors import InputError
from ergatic.estimation import posteriors
from ergatic.models.spec import LognormalPrior

STUDY = {
    "equipment": {
        "points": {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.9, "repair_hours": 2}
    },
    "sites": {"a": {"equipment": {"points": 2}}, "b": {"equipment": {"points": 3}}},
}
WINDOW = {"from": "2024-01-01", "to": "2024-01-10"}
ROWS = """site,equipment,start,duration_hours,outcome
a,points,2024-01-02 00:00,1,stoppage
a,points,2024-01-05 00:00,3,stoppage
b,points,2024-01-08 00:00,8,accident
"""
LOG = ROWS, WINDOW
PRIOR = {"prior": 1e-3, "error_factor": 3}


def without(column, text=ROWS):
    rows = [line.split(",") for line in text.splitlines()]
    return "\n".join(
        ",".join(x for x, name in zip(row, rows[0], strict=True) if name != column) for row in rows
    ), WINDOW


def rates(found):
    return {site: found.at(site, "points")["failure_rate"] for site in found.study.sites}


def test_each_site_has_its_own_rate_over_its_units(calibrated):
    found = calibrated(STUDY, failures=LOG)
    assert rates(found) == {"a": 2.5 / (480 - 4), "b": 1.5 / (720 - 8)}
    assert found.record("failure_rate", "a")["data"] == {"count": 2, "of": "failures", "hours": 476}
    assert found.law("a", "equipment", "points", "failure_rate").distribution.shape == 2.5
    assert found.study.equipment["points"].parameters["failure_rate"] == 3.5 / (1200 - 12)


def test_a_duplex_has_two_channels_in_a_log_and_in_counts(calibrated, changed):
    duplex = {"model": "duplex", "failure_rate": "estimate", "test_hours": 24, "repair_hours": 4}
    study = changed(STUDY, {"equipment.points": duplex})
    assert rates(calibrated(study, failures=LOG))["a"] == 2.5 / (2 * 476)
    assert rates(calibrated(study, failures="site,failures,hours\na,2,100\nb,0,50\n")) == {
        "a": 2.5 / 200,
        "b": 0.5 / 100,
    }


def test_a_site_has_its_own_window(calibrated, changed):
    found = calibrated(changed(STUDY, {"sites.a.equipment.points": {"count": 2, "from": "2024-01-04"}}), failures=LOG)
    assert rates(found)["a"] == 1.5 / (2 * 168 - 3)


def test_a_sites_number_wins_and_its_prior_is_updated(calibrated, changed):
    own = {
        "sites.a.equipment.points.failure_rate": 0.5,
        "sites.b.equipment.points": {"count": 3, "failure_rate": PRIOR},
    }
    found = calibrated(changed(STUDY, own), failures=LOG)
    assert rates(found) == {"a": 0.5, "b": posteriors.rate(1, 712, LognormalPrior(1e-3, 3)).estimate}
    assert [(p["site"], p["method"]) for p in found.estimates["parameters"]] == [("b", "posterior")]
    assert found.estimates["failures"]["equipment"]["points"]["sites"]["b"]["estimate"] == rates(found)["b"]


def test_an_estimate_that_every_site_overrides_needs_no_data(calibrated, changed):
    own = {f"sites.{site}.equipment.points.failure_rate": 0.5 for site in "ab"}
    assert rates(calibrated(changed(STUDY, own))) == {"a": 0.5, "b": 0.5}


def test_sites_with_a_number_or_no_failures_count_in_the_pool(calibrated, changed):
    more = {"sites.c.equipment.points.failure_rate": 1.0, "sites.d.equipment.points": 1, "sites.e.equipment.points": 1}
    found = calibrated(changed(STUDY, more), failures="site,failures,hours\na,30,100\nb,2,100\nc,9,100\nd,0,100\n")
    pool = found.estimates["failures"]["equipment"]["points"]["pooled"]
    assert pool["shape"] / pool["hours"] == pytest.approx(41 / 400)
    assert rates(found)["d"] == pool["shape"] / (pool["hours"] + 100)
    assert rates(found)["e"] == pool["shape"] / pool["hours"]
    assert [path[1] for path in found.law("failure_rate").paths] == ["a", "b", "d", "e"]
    assert "no hours of points at e" in found.said


def test_a_log_with_no_sites_gives_one_shared_rate(calibrated, changed):
    found = calibrated(
        changed(STUDY, {"sites.b.equipment.points": {"count": 3, "failure_rate": "estimate"}}), failures=without("site")
    )
    assert rates(found) == {"a": 3.5 / 1188, "b": 3.5 / 1188}
    sample = found.law("failure_rate").distribution.sample(np.random.default_rng(0), 5)
    assert np.array_equal(sample[:, 0], sample[:, 1])


def test_a_log_with_no_equipment_serves_the_only_kind_that_asks(calibrated, changed):
    relay = STUDY["equipment"]["points"] | {"failure_rate": 1e-6}
    study = changed(STUDY, {"equipment.relay": relay, "sites.a.equipment.relay": 1})
    assert "taken as those of points" in calibrated(study, failures=without("equipment")).said
    with pytest.raises(InputError, match="does not say which equipment"):
        calibrated(changed(study, {"equipment.relay.failure_rate": "estimate"}), failures=without("equipment"))


def test_shares_and_repair_times_are_of_all_sites(calibrated, changed):
    keys = ("stoppage_share", "repair_hours", "accident_repair_hours")
    found = calibrated(changed(STUDY, {f"equipment.points.{key}": "estimate" for key in keys}), failures=LOG)
    assert [found.at("a", "points")[key] for key in keys] == [2.5 / 4, 4, 8]
    assert [found.record(key)["unit"] for key in keys] == ["share", "hours", "hours"]


def test_priors_that_no_data_bear_on_stay_and_are_listed(calibrated, changed):
    monitor = {"coverage": {"prior": 0.5, "weight": 4}, "failure_rate": 0, "stoppage_share": 0, "repair_hours": 1}
    priors = {
        "equipment.points.stoppage_share": {"prior": 0.99, "weight": 50},
        "equipment.points.choices.watch.camera.monitor": monitor,
        "sites.a.accident_cost": {"prior": 1e6, "error_factor": 2},
    }
    found = calibrated(changed(STUDY, priors), failures=without("outcome"))
    left = {
        p["parameter"]: (p["estimate"], p["unit"], p["data_share"])
        for p in found.estimates["parameters"]
        if p["method"] == "prior"
    }
    assert left == {
        "accident_cost": (1e6, "money", 0),
        "stoppage_share": (0.99, "share", 0),
        "choices.watch.camera.monitor.coverage": (0.5, "share", 0),
    }
    assert len(found.calibration.calibrated.uncertain) == 5


def test_all_that_cannot_be_estimated_comes_at_once_with_its_line(calibrated, changed):
    keys = ("stoppage_share", "repair_hours", "maintenance_cost")
    study = changed(STUDY, {f"equipment.points.{key}": "estimate" for key in keys})
    with pytest.raises(InputError) as caught:
        calibrated(study, failures="site,failures,hours\na,1,100\n")
    problems = {problem.path[-1]: problem for problem in caught.value.problems}
    assert problems.keys() == {"failure_rate", *keys}
    assert all(problem.file == "study.yaml" and problem.line for problem in problems.values())
    assert "no hours of points at b" in problems["failure_rate"].message
    assert "outcome" in problems["stoppage_share"].message
    with pytest.raises(InputError, match="no failures table"):
        calibrated(STUDY)


def test_repairs_that_exceed_the_units_time_point_at_the_count(calibrated):
    with pytest.raises(InputError, match=r"sites\.a\.equipment\.points: its repairs"):
        calibrated(STUDY, failures=(ROWS + "a,points,2024-01-01 00:00,240,\n" * 2, WINDOW))


def test_equipment_that_the_log_never_names_is_a_serious_warning(calibrated, changed):
    study = changed(STUDY, {"equipment.relay": STUDY["equipment"]["points"], "sites.a.equipment.relay": 1})
    found = calibrated(study, failures=LOG)
    assert found.at("a", "relay")["failure_rate"] == 0.5 / 240
    assert [notice.serious for notice in found.calibration.notices if "no failures of relay" in notice.message] == [
        True
    ]


def test_a_number_that_the_log_contradicts_is_named(calibrated, changed):
    found = calibrated(
        changed(STUDY, {"equipment.points.failure_rate": 1e-6, "equipment.points.repair_hours": 0.1}), failures=LOG
    )
    assert "more failures of points than the study expects (3 against 0.00119 over all sites" in found.said
    assert "mean repair of points, in hours, is longer than the study expects (4 against 0.1" in found.said
    assert "less than" not in calibrated(changed(STUDY, {"equipment.points.failure_rate": 2e-3}), failures=LOG).said


def test_the_repair_tail_is_checked_at_the_sites_allowed_downtime(calibrated, changed):
    staffed = {
        "roles.r": {"shift_hours": 8, "dangerous_share": 0.1},
        "sites.a.roles": ["r"],
        "sites.a.allowed_downtime_hours": 6,
    }
    rows = "".join(f"a,points,2024-01-{1 + i % 10:02} 01:{i:02},{30 if i < 3 else 0.5},\n" for i in range(50))
    found = calibrated(changed(STUDY, staffed), failures=(ROWS + rows, WINDOW))
    assert [tail["allowed_hours"] for tail in found.estimates["failures"]["equipment"]["points"]["repair_tail"]] == [6]
    assert "repair tail is longer than modelled for points" in found.said
