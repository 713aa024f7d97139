"""The register, wear and repairs that drag. The logs cover 2021 and 2022, of 8,760 hours each."""

import numpy as np
import pytest
from scipy import optimize

from ergatic.errors import InputError

YEARS = {"from": "2021-01-01", "to": "2022-12-31"}
POINTS = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.999, "repair_hours": 2}


def study(**points):
    return {"equipment": {"points": POINTS | points}}


def fleet(sites, shape, factor=1.0):
    """A register, a log drawn from it, and each unit's site, age at the window's start and ages at failure."""
    rng = np.random.default_rng(1)
    assets, failures, units = "asset_id,site,equipment,installed\n", "asset_id,start\n", []
    for i, days in enumerate(rng.integers(365, 9000, 40)):
        site, age, installed = sites[i % len(sites)], days / 365, np.datetime64("2021-01-01T00:00") - days * 1440
        ends = np.array([age, age + 2]) ** shape
        ages = rng.uniform(*ends, rng.poisson(12 * np.ptp(ends) / 20**shape * 4)) ** (1 / shape)
        ages = ages[(ages < age + 1) | (site != "a") | (rng.random(len(ages)) < factor)]
        minutes = (ages * 525600).astype(int)
        assets += f"P{i},{site},points,{str(installed)[:10]}\n"
        failures += "".join(f"P{i},{installed + minute}\n" for minute in minutes)
        units.append((site, age, minutes / 525600))
    return {"assets": assets, "failures": (failures, YEARS)}, units


def test_hours_follow_each_units_dates(calibrated, spaced):
    assets = "asset_id,site,equipment,installed,removed\nA,a,points,,\nB,a,points,2022-01-01,\nC,a,points,,2021-01-10\n"
    found = calibrated(study(), assets=assets, failures=("asset_id,start\n" + spaced(10, "A,{}", 2021, 2), YEARS))
    assert found.record("failure_rate", "a")["data"]["hours"] == 3 * 8760 + 240
    assert found.estimates["forecast"]["equipment"]["points"]["expected"] == pytest.approx(21 / 3.027, rel=1e-3)


def test_a_fleet_that_grows_is_no_rising_trend(calibrated, spaced):
    assets = "site,equipment,count,installed\na,points,1,2000-01-01\na,points,9,2022-01-01\n"
    rows = "site,start\n" + spaced(6, "a,{}", 2021) + spaced(60, "a,{}", 2022)
    assert calibrated(study(), assets=assets, failures=(rows, YEARS)).disagreements == ""


def test_next_years_rate_under_a_given_shape(calibrated, spaced):
    sites = {"a": {"equipment": {"points": {"count": 2, "age_years": [10, 1]}}}}
    found = calibrated(study(wear_shape=2) | {"sites": sites}, failures=("start\n" + spaced(20, "{}", 2021, 2), YEARS))
    assert found.at("a", "points")["failure_rate"] == pytest.approx(20.5 / (100 - 64 + 1) * (21 + 3) / 2 / 8760)
    assert found.draws("failure_rate").mean() == pytest.approx(found.at("a", "points")["failure_rate"], rel=0.02)
    assert found.comparison("failures")["expected"] == pytest.approx(20.5, rel=0.01)


def test_a_site_may_have_a_shape_of_its_own(calibrated, spaced):
    sites = {site: {"equipment": {"points": {"age_years": 10, "wear_shape": x}}} for site, x in (("a", 1), ("b", 2))}
    rows = "site,start\n" + spaced(20, "a,{}", 2021, 2) + spaced(20, "b,{}", 2021, 2)
    found = calibrated(study(wear_shape=2) | {"sites": sites}, failures=(rows, YEARS))
    assert [8760 * found.at(site, "points")["failure_rate"] for site in "ab"] == pytest.approx([10.25, 20.5 * 21 / 36])


def test_the_shape_is_the_most_likely_and_its_doubt_is_in_the_draws(calibrated):
    tables, units = fleet("a", 2.5)
    found = calibrated(study(wear_shape="estimate"), **tables)
    ages, starts = np.concatenate([unit[2] for unit in units]), np.array([unit[1] for unit in units])

    def worn(shape):
        return ((starts + 2) ** shape - starts**shape).sum()

    def fall(shape):
        return len(ages) * np.log(worn(shape) / shape) - (shape - 1) * np.log(ages).sum()

    shape = optimize.minimize_scalar(fall, bounds=(1, 5), options={"xatol": 1e-9}).x
    weight = np.mean((starts + 3) ** shape - (starts + 2) ** shape)
    got = found.at("a", "points")
    assert (got["wear_shape"], got["failure_rate"]) == pytest.approx(
        (shape, (len(ages) + 0.5) / worn(shape) * weight / 8760), rel=1e-5
    )
    assert np.corrcoef(found.draws("wear_shape"), found.draws("failure_rate"))[0, 1] > 0.1
    bands = found.estimates["wear"]["points"]["by_age"]
    assert sum(band["failures"] for band in bands) == len(ages)
    assert sum(band["unit_years"] for band in bands) == pytest.approx(80)
    assert sum(band["modelled"] * band["unit_years"] for band in bands) == pytest.approx(len(ages))
    assert found.disagreements == ""


def test_wear_pooling_and_works_together(calibrated):
    tables, _ = fleet("abcd", 2.5, factor=0.3)
    choices = {"fix": {"x": {"scale": {"failure_rate": {"prior": 0.6, "error_factor": 3}}}}}
    works = "site,name,choice,option,date\na,points,fix,x,2022-01-01\n"
    found = calibrated(study(wear_shape="estimate", choices=choices), works=works, **tables)
    low, high = found.estimates["wear"]["points"]["interval"]
    assert low < 2.5 < high
    low, high = found.estimates["effects"]["points"]["fix"]["x"]["failure_rate"]["interval"]
    assert low < 0.3 < high
    for site in "abcd":
        record, draws = found.record("failure_rate", site), found.draws(site, "equipment", "points", "failure_rate")
        assert np.quantile(draws, [0.05, 0.95]) == pytest.approx(record["interval"], rel=0.1)
        assert found.estimates["failures"]["equipment"]["points"]["sites"][site]["estimate"] == record["estimate"]
    assert found.plan(draws=20)["status"] == "optimal"


def test_a_shape_needs_the_age_at_each_failure(calibrated, spaced):
    def found(ages):
        sites = {"a": {"equipment": {"points": {"count": 2, "age_years": ages}}}}
        return calibrated(
            study(wear_shape="estimate") | {"sites": sites}, failures=("start\n" + spaced(20, "{}", 2021, 2), YEARS)
        )

    assert found(2).at("a", "points")["wear_shape"] == pytest.approx(1, abs=0.03)
    with pytest.raises(InputError, match=r"wear_shape: cannot be estimated: the age of the unit is not known for 20"):
        found([10, 3])


def test_assets_that_fail_far_more_than_their_like(calibrated, spaced):
    rows = "".join(spaced(2 + 18 * (i == 3), f"a,P{i},{{}}", 2021, 2) for i in range(10))
    assets = "asset_id,site,equipment\n" + "".join(f"P{i},a,points\n" for i in range(12))
    log, counted = ("site,asset_id,start\n" + rows, YEARS), {"sites": {"a": {"equipment": {"points": 12}}}}
    for found in (calibrated(study(), assets=assets, failures=log), calibrated(study() | counted, failures=log)):
        (asset,) = found.estimates["bad_actors"]
        assert (asset["asset_id"], asset["site"], asset["failures"]) == ("P3", "a", 20)
        assert asset["expected"] == pytest.approx(18.5 / 11)


def test_a_mix_of_repairs_is_estimated_and_ends_the_warning(calibrated, spaced):
    rng = np.random.default_rng(0)
    lengths = rng.exponential(np.where(rng.random(400) < 0.1, 20, 1))
    rows = "".join(f"{time},{x}\n" for time, x in zip(spaced(400, "{}", 2021, 2).splitlines(), lengths, strict=True))
    staffed = {
        "roles": {"clerk": {"shift_hours": 8, "dangerous_share": 0.1}},
        "sites": {"a": {"equipment": {"points": 9}, "roles": ["clerk"], "allowed_downtime_hours": 8}},
    }

    def found(**mix):
        return calibrated(
            study(repair_hours="estimate", **mix) | staffed, failures=("start,duration_hours\n" + rows, YEARS)
        )

    assert "repair tail" in found().said
    assert "repair tail" in found(repair_mix=[{"share": 1, "times": 1}]).said
    mixed = found(repair_mix="estimate")
    assert "repair tail" not in mixed.said
    assert mixed.at("a", "points")["repair_mix"][-1]["share"] == pytest.approx(0.1, abs=0.04)
    assert np.corrcoef(mixed.draws("repair_hours"), mixed.draws(1, "share") * mixed.draws(1, "times"))[0, 1] > 0.2


def test_a_slow_kind_that_few_repairs_may_have_missed_is_in_the_draws(calibrated, spaced):
    staffed = {
        "roles": {"clerk": {"shift_hours": 8, "base_rate": 0.1, "dangerous_share": 0.1}},
        "sites": {"a": {"equipment": {"points": 9}, "roles": ["clerk"], "allowed_downtime_hours": 16}},
    }
    log = "start,duration_hours\n" + spaced(8, "{},1", 2021) + spaced(8, "{},3", 2022), YEARS
    plain, mixed = (
        calibrated(study(stoppage_share=1, **mix) | staffed, failures=log).plan(draws=400)["today"]["sites"]["a"]
        for mix in ({}, {"repair_mix": "estimate"})
    )
    assert mixed["hazard_rate"] == pytest.approx(plain["hazard_rate"], rel=1e-12)
    assert mixed["hazard_interval"][1] > 3 * plain["hazard_interval"][1]


def test_failures_of_units_that_have_gone_are_not_dropped_in_silence(calibrated, spaced):
    assets = "asset_id,site,equipment,removed\nA,a,points,\nB,b,points,2022-12-31\n"
    rows = "asset_id,start,outcome\n" + spaced(10, "A,{},stoppage", 2021, 2) + spaced(3, "B,{},accident", 2021, 2)
    assert (
        "3 failures, 3 accidents among them, came at b"
        in calibrated(study(), assets=assets, failures=(rows, YEARS)).said
    )
    renewed = {"sites": {"a": {"equipment": {"points": {"age_years": 1}}}}}
    found = calibrated(study(wear_shape=2) | renewed, failures=("start\n" + spaced(20, "{}", 2021, 2), YEARS))
    assert found.at("a", "points")["failure_rate"] == pytest.approx(10.5 * 3 / 8760)
    assert "10 failures of points came before any of the site's units was new" in found.said
