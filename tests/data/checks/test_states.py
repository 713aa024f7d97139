from datetime import datetime, timedelta

import pytest

YEAR = {"from_": "2024-01-01", "to": "2024-12-31"}


def log(*rows):
    return "\n".join(["site,unit,time,state", *rows])


def test_each_units_last_state_is_carried_into_the_window(read, said):
    text = log(
        "n,A,2024-01-01 00:00,failed",
        "n,A,2023-06-01,worn",
        "n,A,2023-01-01,sound",
        "s,A,2022-01-01,sound",
        "n,B,2024-05-01,sound",
    )
    table = read(text, kind="states", **YEAR)
    assert list(table.frame["line"]) == [3, 5, 2, 6]
    assert list(table.frame["time"][:3]) == [table.window.start] * 3
    assert "1 unit has no row within the window (1.csv:5)" in said(table)
    assert list(read(text, kind="states", inspections=True, **YEAR).frame["line"]) == [2, 6]


def test_a_log_of_states_that_falls_silent_is_held(read):
    def weekly(weeks):
        starts = [datetime(2024, 1, 4) + timedelta(weeks=n) for n in range(weeks)]
        return log(*(f"n,A,{t + timedelta(days=d)},{s}" for t in starts for d, s in ((0, "failed"), (1, "sound"))))

    assert "falls silent" in read(weekly(12), kind="states", **YEAR).holds[0]
    assert not read(weekly(52), kind="states", **YEAR).holds
    assert not read(weekly(12), kind="states", inspections=True, **YEAR).holds
    assert not read(weekly(3), kind="states", from_="2024-01-01", to="2024-03-31").holds, "a repair is no new event"


@pytest.mark.parametrize(
    ("later", "looks"),
    [
        (["2024-03-01,sound", "2024-04-01,sound", "2024-05-01,worn"], True),
        (["2024-07-01,worn"] * 3, True),
        (["2024-03-01,worn", "2024-04-01,worn", "2024-05-01,worn"], False),
    ],
)
def test_a_log_that_looks_like_inspections(read, said, later, looks):
    text = log(*(f"n,{unit},{row}" for unit, last in enumerate(later) for row in ("2024-01-01,sound", last)))
    assert ("inspections" in said(read(text, kind="states"))) == looks
    visits = read(text, kind="states", inspections=True)
    assert (visits.inspections, visits.notices) == (True, [])


def test_twins_and_units_that_change_all_day_are_no_inspections(read, said):
    day = [("06:00", "failed"), ("06:00", "failed"), ("07:00", "sound")]
    text = log(*(f"n,{unit},2024-01-0{d} {clock},{state}" for unit in "ABC" for d in (1, 2) for clock, state in day))
    assert "inspections" not in said(read(text, kind="states"))
