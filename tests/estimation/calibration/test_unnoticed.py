"""Ways in which a total, or a mean over many years, could hide what is so at one site or today."""

import math

import numpy as np
import pytest

from ergatic.estimation.calibration.results import what_was_compared

YEARS = {"from": "2021-01-01", "to": "2025-12-31"}
POINTS = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.9, "repair_hours": 2}
MOVES = [{"from": "sound", "to": "worn", "rate": "wear"}, {"from": "worn", "to": "sound", "rate": "mend"}]
RAIL = {"model": "chain", "states": {"sound": "up", "worn": "up"}, "transitions": MOVES}
RAIL |= {"parameters": {"wear": "estimate", "mend": 0.0}}
ROLE = {"shift_hours": 8, "base_rate": "estimate", "dangerous_share": 0.02}
DAYS = np.arange("2021-01-01", "2026-01-01", 14, dtype="datetime64[D]").astype(str).tolist()


def network(kind, sites="a", option=None):
    kind = kind | ({"choices": {"fix": {"x": option}}} if option else {})
    if "model" not in kind:
        return {"roles": {"it": kind}, "sites": {site: {"roles": ["it"]} for site in sites}}
    own = sites if isinstance(sites, dict) else {site: {} for site in sites}
    return {"equipment": {"it": kind}, "sites": {s: {"equipment": {"it": {"count": 10} | x}} for s, x in own.items()}}


def works(sites="a", day="2025-01-01"):
    return "site,name,choice,option,date\n" + "".join(f"{site},it,fix,x,{day}\n" for site in sites)


def under(found, measure):
    (row,) = [x for x in found.estimates["agreement"]["totals"] if "under" in x and x["measure"] == measure]
    assert (row["under"], row["verdict"]) == ("fix=x", "more")
    assert "with fix=x in place" in found.disagreements
    assert what_was_compared(row).endswith(", with fix=x")
    return row["observed"], row["expected"]


def visits(**sites):
    """Of 100 units at each site, on each 1 January. So many more of them are found worn in each of five years."""
    rows = [
        f"{site},{unit},{2021 + year}-01-01,{'worn' if unit < sum(worn[:year]) else 'sound'}\n"
        for site, worn in sites.items()
        for unit in range(100)
        for year in range(6)
    ]
    return "site,unit,time,state\n" + "".join(rows), {"inspections": True}


def shifts(**sites):
    rows = (f"{site},{day},100,{errors(i)}\n" for site, errors in sites.items() for i, day in enumerate(DAYS))
    return "site,date,hours,errors\n" + "".join(rows)


@pytest.mark.parametrize("site", ["a,", ""])
def test_the_years_before_the_works_do_not_drown_a_set_rate(calibrated, spaced, site):
    log = ("site," if site else "") + "start\n" + spaced(200, site + "{}", 2021, 4) + spaced(20, site + "{}", 2025)
    sites = "a" if site else "ab"
    study = network(POINTS, sites, {"set": {"failure_rate": 1e-6}})
    found = calibrated(study, failures=(log, YEARS), works=works(sites))
    assert under(found, "failures") == pytest.approx((20, 0.0876 * len(sites)), rel=1e-4)
    assert found.at("a", "it")["failure_rate"] == pytest.approx(200.5 / (1461 * 240 * len(sites)))


def test_nor_accidents_that_a_monitor_should_have_caught(calibrated, spaced):
    log = "start,outcome\n" + spaced(225, "{},stoppage", 2021, 5) + spaced(26, "{},accident", 2021, 5)
    monitor = {"coverage": 0.99, "failure_rate": 0, "stoppage_share": 0, "repair_hours": 1}
    found = calibrated(network(POINTS, "a", {"monitor": monitor}), failures=(log, YEARS), works=works())
    assert under(found, "accidents") == pytest.approx((5, 251.5 / 5 * 0.1 * 0.01), rel=0.01)


def test_nor_a_set_repair_time(calibrated, spaced):
    study = network(POINTS | {"repair_hours": "estimate"}, "a", {"set": {"repair_hours": 2}})
    log = "start,duration_hours\n" + spaced(200, "{},4", 2021, 5)
    assert under(calibrated(study, failures=(log, YEARS), works=works()), "repair_hours") == pytest.approx((4, 2))


def test_options_that_came_together_are_judged_together(calibrated, spaced):
    study, half = network(POINTS, "abc"), {"x": {"scale": {"failure_rate": 0.5}}}
    study["equipment"]["it"] = POINTS | {"choices": {"fix": half, "more": half}}
    log = "site,start\n" + "".join(spaced(60, site + ",{}", 2021, 5) for site in "abc")
    found = calibrated(study, failures=(log, YEARS), works=works() + "a,it,more,x,2025-01-01\n")
    assert found.estimates["effects"]["it"]["fix"]["x"]["failure_rate"]["measured"] is None
    assert "with fix=x in place" in found.disagreements


def test_an_option_on_a_role_or_a_chain_that_did_nothing(calibrated):
    study = network(ROLE, "ab", {"scale": {"base_rate": 0.25}})
    found = calibrated(study, shifts=shifts(a=lambda i: 1, b=lambda i: 1), works=works())
    assert under(found, "errors") == pytest.approx((26, 26 * 0.25 * 262 / (262 - 26 * 0.75)))
    states, fitted = visits(a=[10] * 5), works(day="2024-07-01")  # the pair of visits across that day is left out
    found = calibrated(network(RAIL, "a", {"set": {"wear": 1e-6}}), states=states, works=fitted)
    assert under(found, "moves") == pytest.approx((10, -60 * math.expm1(-8760e-6)))


def test_inspections_are_compared_at_each_site_by_its_own_rates(calibrated):
    states = visits(a=[20, 16, 13, 10, 8], b=[2] * 5, c=[2] * 5)
    assert calibrated(network(RAIL, "abc"), states=states).comparison("moves", "a", "sound → worn")["verdict"] == "more"
    own = {"a": {"parameters": {"wear": 2.5e-5}}, "b": {}, "c": {}}
    study = network(RAIL | {"parameters": {"wear": 2.4e-6, "mend": 0.0}}, own)
    assert not calibrated(study, states=states).disagreements


def test_the_order_of_sites_does_not_move_a_rate_from_inspections(calibrated):
    states, own = visits(a=[10] * 5, b=[10] * 5), {"a": {"parameters": {"mend": 1e-4}}, "b": {}}
    one, other = (calibrated(network(RAIL, dict(x)), states=states) for x in (own.items(), reversed(own.items())))
    assert one.at("b", "it")["parameters"]["wear"] == pytest.approx(other.at("b", "it")["parameters"]["wear"], rel=1e-4)


def test_moves_that_grow_more_frequent(calibrated, spaced):
    found = calibrated(network(RAIL), states=visits(a=[1, 8, 15, 19, 20]))
    assert "a rising trend in moves sound → worn" in found.disagreements
    times = (spaced(10, "{}", 2021, 4) + spaced(50, "{}", 2025)).splitlines()
    log = "unit,time,state\n" + "".join(f"{i},2021-01-01,sound\n{i},{time},worn\n" for i, time in enumerate(times))
    found = calibrated(network(RAIL), states=(log, YEARS | {"accept": ["silence"]}))
    assert "a rising trend in moves sound → worn" in found.disagreements


def test_repairs_that_get_longer(calibrated, spaced):
    log = "start,duration_hours\n" + spaced(160, "{},1", 2021, 4) + spaced(40, "{},6", 2025)
    found = calibrated(network(POINTS | {"repair_hours": "estimate"}), failures=(log, YEARS))
    row = found.comparison("late_repairs")
    assert (row["verdict"], row["observed"], row["expected"]) == ("rising", pytest.approx(3), pytest.approx(2))
    one_long = "start,duration_hours\n" + spaced(199, "{},1", 2021, 5) + "2025-12-31 01:00,20\n"
    assert not calibrated(network(POINTS), failures=(one_long, YEARS)).disagreements


def test_one_sites_rising_errors_are_not_cancelled_by_anothers_fall(calibrated):
    found = calibrated(network(ROLE, "ab"), shifts=shifts(a=lambda i: i // 44, b=lambda i: 2 - i // 44))
    assert found.comparison("late_errors")["verdict"] == "agrees"
    assert found.comparison("late_errors", "a")["verdict"] == "rising"


def test_errors_that_stop_being_logged(calibrated):
    found = calibrated(network(ROLE, "ab"), shifts=shifts(a=lambda i: i % 2, b=lambda i: int(i < 70)))
    assert f"no errors at b from {DAYS[70]} to {DAYS[-1]}" in found.said
    assert "unlogged" not in calibrated(network(ROLE), shifts=shifts(a=lambda i: int(i % 20 == 0))).said


def test_a_prior_at_a_site_that_the_counts_lack(calibrated):
    study = network(POINTS | {"failure_rate": {"prior": 1e-5, "error_factor": 3}}, "ab")
    assert "no hours of it at b, so its prior" in calibrated(study, failures="site,failures,hours\na,2,1e5\n").said


def test_blank_outcomes_are_mentioned_for_a_given_share(calibrated, spaced):
    found = calibrated(network(POINTS), failures=("start,outcome\n" + spaced(50, "{},", 2021, 5), YEARS))
    assert "have no outcome, so accidents may go uncounted" in found.said


class TestTails:
    @pytest.fixture
    def said(self, calibrated, spaced):
        def run(kind, sites, lengths):
            study = network(kind, sites) | {"roles": {"staff": ROLE | {"base_rate": 1e-3}}}
            for site in study["sites"].values():
                site |= {"roles": ["staff"], "allowed_downtime_hours": 8}
            rng, log = np.random.default_rng(0), "site,start,duration_hours\n"
            for site, means in lengths.items():
                times = spaced(len(means), "{}", 2021, 5).splitlines()
                drawn = rng.permutation(rng.exponential(means))
                log += "".join(f"{site},{time},{x:.4f}\n" for time, x in zip(times, drawn, strict=True))
            return calibrated(study, failures=(log, YEARS)).said

        return run

    LONG = (1,) * 180 + (20,) * 20

    @pytest.mark.parametrize("order", ["ab", "ba"])
    def test_one_sites_mix_does_not_excuse_another(self, said, order):
        sites = {site: {"repair_mix": "estimate"} if site == "a" else {} for site in order}
        assert "repair tail" in said(POINTS, sites, {"a": self.LONG, "b": self.LONG})

    def test_a_mixture_that_the_study_has_is_no_alarm(self, said):
        sites = {"a": {"repair_hours": 1}, "b": {"repair_hours": 20}}
        assert "repair tail" not in said(POINTS, sites, {"a": [1] * 180, "b": [20] * 20})
        moves = [("up", "reset", 4e-4), ("up", "mend", 4.5e-5), ("reset", "up", 1), ("mend", "up", 0.05)]
        chain = {"model": "chain", "states": {"up": "up", "reset": "stopped", "mend": "stopped"}}
        chain["transitions"] = [{"from": a, "to": b, "rate": rate} for a, b, rate in moves]
        assert "repair tail" not in said(chain, "a", {"a": self.LONG})


class TestWear:
    """The window is five years of 8,760 hours."""

    WINDOW = (("from", "2021-01-01"), ("to", "2025-12-30"))

    def log(self, **sites):
        """Failures at even steps of t^β, for each site's age at the end, count and shape."""
        text = "site,start\n"
        for site, (age, count, shape) in sites.items():
            worn = (age - 5) ** shape + (np.arange(count) + 0.5) / count * (age**shape - (age - 5) ** shape)
            minutes = ((worn ** (1 / shape) - age + 5) * 525600).astype("timedelta64[m]")
            text += "".join(f"{site},{time}\n" for time in np.datetime64("2021-01-01T00:00") + minutes)
        return text, dict(self.WINDOW)

    def test_a_site_with_no_ages_is_not_pooled_as_new(self, calibrated):
        sites = {site: {"age_years": 40, "wear_shape": 3} for site in "abc"} | {"d": {}}
        found = calibrated(network(POINTS, sites), failures=self.log(**dict.fromkeys("abc", (40, 8, 3)), d=(9, 9, 1)))
        assert found.at("d", "it")["failure_rate"] == pytest.approx(found.at("a", "it")["failure_rate"], rel=1e-12)
        weight = (41**3 - 40**3) / (40**3 - 35**3)
        assert found.at("d", "it")["failure_rate"] == pytest.approx(33.5 / (3 / weight + 5) / 87600, rel=1e-9)

    def test_a_shape_comes_from_the_sites_that_ask_for_it(self, calibrated):
        sites = {"a": {"age_years": 8, "wear_shape": "estimate"}, "b": {}, "c": {"age_years": 6, "wear_shape": 1}}
        found = calibrated(network(POINTS, sites), failures=self.log(a=(8, 80, 3), b=(9, 80, 1), c=(6, 80, 1)))
        assert found.at("a", "it")["wear_shape"] == pytest.approx(3, rel=1e-3)
        assert np.corrcoef(found.draws("wear_shape"), found.draws("a", "equipment", "it", "failure_rate"))[0, 1] > 0.5
        assert not found.disagreements

    def test_an_effect_carries_the_doubt_about_the_shape(self, calibrated):
        sites = {site: {"age_years": 12} for site in "abc"}
        study = network(POINTS | {"wear_shape": "estimate"}, sites, {"scale": {"failure_rate": 0.75}})
        log = self.log(**dict.fromkeys("abc", (12, 80, 2.5)))
        effect = calibrated(study, failures=log, works=works("abc", "2023-07-01")).estimates["effects"]["it"]["fix"]
        ages, fitted = (7**2.5 + (np.arange(80) + 0.5) / 80 * (12**2.5 - 7**2.5)) ** 0.4, 7 + 911 / 365
        shapes = np.linspace(0.1, 10, 20_000)

        def profile(s):
            worn = fitted**shapes - 7**shapes + s * (12**shapes - fitted**shapes)
            heights = 80 * np.log(shapes / worn) + shapes * np.log(ages).sum()
            return 3 * ((ages >= fitted).sum() * math.log(s) + heights.max())

        found = effect["x"]["failure_rate"]
        falls = [profile(found["measured"]) - profile(end) for end in found["interval"]]
        assert falls == pytest.approx([1.6448536**2 / 2] * 2, rel=1e-3)
        assert found["verdict"] == "too_early"


class TestMessages:
    DESK = ROLE | {"base_rate": 1e-3, "uncertainty_bits": "estimate", "per_bit": 0.01}
    BITS = -(0.02 * math.log2(0.02) + 0.98 * math.log2(0.98))

    def log(self, day="2025-06-01"):
        rows = "stop,stop,490", "stop,go,10", "go,go,490", "go,stop,10"
        return "site,date,sent,received,count\n" + "".join(f"a,{day},{row}\n" for row in rows)

    def test_a_fitted_desk_does_not_speak_for_a_bare_one(self, calibrated):
        study = network(self.DESK, "ab", {"scale": {"uncertainty_bits": 0.25}})
        found = calibrated(study, messages=self.log(), works=works())
        assert [found.at(site, "it")["uncertainty_bits"] for site in "ab"] == pytest.approx([4 * self.BITS] * 2)
        study = network(self.DESK, "ab", {"set": {"uncertainty_bits": 0.1}})
        assert "not in place at b, which they may flatter" in calibrated(study, messages=self.log(), works=works()).said

    def test_old_ones_are_mentioned(self, calibrated):
        assert "over five years ago" in calibrated(network(self.DESK), messages=self.log("2012-06-01")).said
