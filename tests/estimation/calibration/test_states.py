import numpy as np
import pytest

from ergatic.errors import InputError
from ergatic.models import ageing

CHAIN = {
    "model": "chain",
    "states": {"both": "up", "one": "up", "none": "dangerous"},
    "parameters": {"fault": "estimate"},
    "transitions": [
        {"from": "both", "to": "one", "rate": "fault", "times": 2},
        {"from": "one", "to": "none", "rate": "fault"},
        {"from": "one", "to": "both", "rate": "estimate"},
        {"from": "none", "to": "both", "rate": 1},
    ],
}
STUDY = {"equipment": {"pair": CHAIN}, "sites": {"a": {"equipment": {"pair": 1}}}}


def log(*states):
    """One unit that is in each state for a day."""
    return "unit,time,state\n" + "".join(f"U,2024-01-{day:02},{state}\n" for day, state in enumerate(states, 1))


def test_a_rate_of_several_moves_pools_them_by_their_multipliers(calibrated):
    found = calibrated(STUDY, states=log("both", "one", "both", "one", "none"))
    assert found.at("a", "pair")["parameters"]["fault"] == 3.5 / (2 * 48 + 48)
    assert found.at("a", "pair")["transitions"][2]["rate"] == 1.5 / 48
    assert found.record("transitions.2.rate")["unit"] == found.record("parameters.fault")["unit"] == "per hour"


def test_moves_never_seen_and_moves_that_the_model_lacks_are_named(calibrated):
    found = calibrated(STUDY, states=log("both", "none", "both", "one"))
    assert found.at("a", "pair")["transitions"][2]["rate"] == 0.5 / 24
    assert "no moves for transitions.2.rate" in found.said
    assert "leaves them out: both → none (1)" in found.said


def test_rates_that_the_log_cannot_tell(calibrated, changed):
    with pytest.raises(InputError, match="no unit was ever in one"):
        calibrated(STUDY, states=log("both"))
    twice = [*CHAIN["transitions"], {"from": "one", "to": "none", "rate": 0.1}]
    with pytest.raises(InputError, match="another rate also leads from one to none"):
        calibrated(changed(STUDY, {"equipment.pair.transitions": twice}), states=log("both", "one"))
    with pytest.raises(InputError, match="no states table"):
        calibrated(STUDY)


def test_a_site_may_give_one_rate_and_leave_the_others(calibrated, changed):
    found = calibrated(changed(STUDY, {"sites.b.equipment.pair.parameters.fault": 0.25}), states=log("both", "one"))
    assert [found.at(site, "pair")["parameters"]["fault"] for site in "ab"] == [1.5 / 72, 0.25]


def test_an_ageing_machine_with_its_repair_time(calibrated, changed):
    machine = dict.fromkeys(ageing.MOVES, 1e-3) | {"model": "ageing", "stoppage_share": 0.9}
    machine |= dict.fromkeys(("machine_ageing_rate", "aged_failure_rate", "repair_hours"), "estimate")
    states = log("sound", "sound", "machine_aged", "failed", "failed", "sound")
    found = calibrated(changed(STUDY, {"equipment.pair": machine}), states=states).at("a", "pair")
    assert (found["machine_ageing_rate"], found["aged_failure_rate"], found["repair_hours"]) == (1.5 / 72, 1.5 / 24, 48)


def visits(worn, units=100):
    """Each unit is sound in January, and so many are worn after 4,368 hours."""
    rows = (f"P{i},2024-01-01,sound\nP{i},2024-07-01,{'worn' if i < worn else 'sound'}\n" for i in range(units))
    return "unit,time,state\n" + "".join(rows), {"inspections": True}


def wearing(*rates):
    moves = [("sound", "worn"), ("worn", "sound")]
    transitions = [{"from": a, "to": b, "rate": rate} for (a, b), rate in zip(moves, rates, strict=True)]
    chain = {"model": "chain", "states": {"sound": "up", "worn": "up"}, "transitions": transitions}
    return STUDY | {"equipment": {"pair": chain}}


def test_inspections_give_the_rate_between_visits(calibrated):
    found = calibrated(wearing("estimate", 1e-12), states=visits(80))
    rate = found.at("a", "pair")["transitions"][0]["rate"]
    assert rate == pytest.approx(-np.log(0.2) / 4368, rel=0.01)
    assert found.draws(0, "rate").mean() == pytest.approx(rate, rel=0.02)
    assert found.estimates["states"]["pair"]["inspections"]
    assert found.disagreements == ""
    assert calibrated(wearing("estimate", 1e-12), states=visits(0)).at("a", "pair")["transitions"][0]["rate"] > 0


def test_inspections_check_given_rates_and_guess_none(calibrated):
    row = calibrated(wearing(1e-5, 1e-12), states=visits(80)).comparison("moves", move="sound → worn")
    assert (row["expected"], row["verdict"]) == (pytest.approx(-100 * np.expm1(-0.04368)), "more")
    with pytest.raises(InputError, match="the inspections cannot tell it from other rates"):
        calibrated(wearing("estimate", "estimate"), states=visits(80))


def test_inspections_of_an_ageing_machine_under_an_option(calibrated):
    machine = dict.fromkeys(ageing.MOVES, 1e-12) | {"model": "ageing", "stoppage_share": 0.9, "repair_hours": 5}
    machine |= {"machine_ageing_rate": "estimate", "choices": {"oil": {"x": {"scale": {"machine_ageing_rate": 0.5}}}}}
    study = {"equipment": {"pair": machine}, "sites": {"a": {"equipment": {"pair": {"installed": {"oil": "x"}}}}}}
    rows, options = visits(80)
    found = calibrated(study, states=(rows.replace("worn", "machine_aged"), options))
    assert found.at("a", "pair")["machine_ageing_rate"] == pytest.approx(-2 * np.log(0.2) / 4368, rel=0.01)
    assert found.disagreements == ""
