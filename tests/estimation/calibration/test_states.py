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
