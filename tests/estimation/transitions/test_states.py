import pytest

from ergatic.estimation.transitions.states import estimate_states


@pytest.fixture
def states(table):
    def estimate(text):
        rows = table("states", text, to="2024-01-10")
        return estimate_states(rows.frame, rows.window.end)

    return estimate


def test_moves_over_hours_with_the_last_state_lasting_to_the_end(states):
    """The rows are out of order, and an inspection finds unit A as it was."""
    found, notices = states(
        "unit,time,state\nA,2024-01-05,worn\nB,2024-01-09,sound\nA,2024-01-01,sound\nA,2024-01-03,sound\n"
    )
    assert found["hours"] == {"sound": 24 * (4 + 2), "worn": 24 * 6}
    assert found["rates"] == {"sound": {"worn": 1 / 144}}
    assert (found["units"], found["transitions"][0]["estimate"]) == (2, 1.5 / 144)
    assert "no unit was seen to leave worn" in notices[0].message


def test_units_of_one_name_on_different_equipment_are_apart(states):
    found, _ = states("equipment,unit,time,state\np,1,2024-01-01,sound\nq,1,2024-01-02,worn\n")
    assert (found["units"], found["rates"]) == (2, {})


def test_units_of_one_name_at_two_sites_are_two(states):
    found, _ = states("site,unit,time,state\nnorth,1,2024-01-01,sound\nsouth,1,2024-01-02,worn\n")
    assert (found["units"], found["rates"], found["hours"]) == (2, {}, {"sound": 240, "worn": 216})


def test_a_state_from_before_the_window_carries_into_it(table):
    rows = table(
        "states", "unit,time,state\nA,2023-06-01,sound\nA,2024-01-03,worn\n", from_="2024-01-01", to="2024-01-10"
    )
    assert estimate_states(rows.frame, rows.window.end)[0]["rates"] == {"sound": {"worn": 1 / 48}}


def test_a_state_of_no_length_has_no_rate(states):
    found, notices = states("unit,time,state\nA,2024-01-01,sound\nA,2024-01-02,failed\nA,2024-01-02,sound\n")
    assert found["rates"] == {"sound": {"failed": 1 / 240}, "failed": {"sound": None}}
    assert "same time" in notices[-1].message
