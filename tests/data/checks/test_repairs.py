from datetime import date
from math import nan

import numpy as np
import pytest

from ergatic.data.table import Known

YEAR = {"from_": "2024-01-01", "to": "2024-12-31"}
SPLIT = [("04:00", "06:00", "night"), ("06:00", "14:00", "early"), ("14:00", "15:30", "late")]


def split(header="shift", more=lambda i: ""):
    rows = (f"2024-04-02 {a},2024-04-02 {b},{shift}{more(i)}" for i, (a, b, shift) in enumerate(SPLIT))
    return "\n".join([f"start,end,{header}", *rows, ""])


@pytest.mark.parametrize(
    ("start", "end", "duration", "hours"),
    [
        ("2024-01-01 08:00", "2024-01-01 10:00", "3", 2),
        ("2024-01-01 08:00", "2024-01-01 08:00", "3", 0),
        ("2024-01-01 08:00", "2024-01-01 10:00", "junk", 2),
        ("2024-01-01 08:00", "", "3", 3),
        ("2024-01-01 08:00", "2024-01-01 07:00", "3", 3),
        ("2024-01-01 08:00", "never", "3", 3),
        ("2024-01-01 08:00", "2099-12-31 00:00", "3", 3),
        ("2024-01-01 22:00", "2024-01-02", "14", 14),
        ("2024-01-01", "2024-01-02 10:00", "14", 14),
        ("2024-01-01", "2024-01-03", "", 48),
        ("2024-01-01 08:00", "2024-01-01", "", nan),
        ("2024-01-01 08:00", "", "", nan),
        ("2024-01-01 00:00", "2024-01-01", "", 0),
        ("2024-01-01", "2024-01-01", "", 0),
        ("2024-01-01 22:00", "2024-01-02", "", 2),
        ("2025-06-30 00:00", "2025-07-01 23:00", "", 47),
    ],
)
def test_an_exact_end_then_a_duration_then_bare_dates(read, said, start, end, duration, hours):
    table = read(f"start,end,duration_hours\n{start},{end},{duration}\n")
    np.testing.assert_array_equal(table.frame["repair_hours"], [hours])
    assert "no repair time" not in said(table)


@pytest.mark.parametrize(
    ("end", "cause", "serious"),
    [
        ("31.12.9999,", "placeholder", True),
        ("1970-01-01 00:00,", "placeholder", True),
        ("open,", "placeholder", True),
        (",soon", "placeholder", True),
        ("2025-07-02 00:01,", "in the future", True),
        (",99999", "in the future", True),
        ("2024-06-01 07:00,", "before the start", False),
        (",-3", "before the start", False),
    ],
)
def test_a_failure_is_never_lost_for_its_end(read, end, cause, serious):
    sound = "".join(f"2024-06-{day:02} 12:00,,2\n" for day in range(1, 20))
    table = read(f"start,end,duration_hours\n{sound}2024-06-01 08:00,{end}\n", from_="2024-06-01", to="latest")
    assert (table.rows.used, table.frame["repair_hours"].sum(), table.frame["repair_hours"].count()) == (20, 38, 19)
    (notice,) = table.notices
    assert (cause in notice.message, notice.serious) == (True, serious)


def test_an_unknown_end_that_cannot_be_the_longest_is_not_serious(read):
    sound = "".join(f"2025-06-{day:02} 12:00,200\n" for day in range(1, 20))
    table = read(f"start,duration_hours\n{sound}2025-06-29 08:00,open\n", from_="2025-06-01", to="latest")
    assert [notice.serious for notice in table.notices] == [False]


def test_repairs_under_way_are_carried_into_each_window(read):
    rows = [
        "n,2023-12-31 22:00,2",
        "n,2023-12-31 22:30,2",
        "n,2023-01-01 00:00,",
        "s,2024-06-30 23:00,5",
        "s,2024-03-01,9",
    ]
    known = Known(["n", "s"], ["points"], windows={("s", "points"): (date(2024, 7, 1), None)})
    table = read("\n".join(["site,start,duration_hours", *rows, "x,2023-12-31,99"]), known=known, **YEAR)
    assert (list(table.carried["line"]), table.rows.ignored) == ([3, 5], 6)


def test_a_repair_that_was_split_at_the_change_of_shift_is_one(read, said):
    table = read(split(), split())
    assert (list(table.frame["repair_hours"]), table.rows.duplicate) == ([11.5], 5)
    assert "3 before, 1 after" in said(table)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (split("zq"), {}),
        (split("shift,ticket", lambda i: f",{i}"), {}),
        (split("shift,outcome", lambda i: ",accident" if i == 1 else ",stoppage"), {}),
        (split(), {"known": Known(["n"], ["points"], counts={("n", "points"): 4})}),
        (split() + "2024-05-01 08:00,2024-05-01 10:00,early\n2024-05-01 09:00,2024-05-01 09:30,early\n", {}),
    ],
)
def test_rows_that_touch_stay_apart_where_they_could_be_different(read, said, text, options):
    table = read(text, **options)
    assert table.rows.used == table.rows.read
    assert f"{table.rows.used} failures, where merging would leave {table.rows.used - 2}" in said(table)


def test_an_asset_settles_whether_rows_touch(read, said):
    known = Known(["n"], ["points"], counts={("n", "points"): 4})
    assert read(split("shift,asset_id", lambda i: ",P1"), known=known).rows.used == 1
    apart = read(split("shift,asset_id", lambda i: f",P{i}"))
    assert (apart.rows.used, "touch" in said(apart)) == (3, False)


def test_a_busy_log_touches_by_chance(read, said):
    start = np.datetime64("2024-01-01T00:00") + np.random.default_rng(1).choice(500_000, 3000, replace=False)
    assert np.isin(start + 1, start).any()
    table = read("start,duration_minutes\n" + "".join(f"{moment},1\n" for moment in start))
    assert (table.rows.used, "minute" in said(table)) == (3000, False)


def test_only_the_ends_of_used_rows_are_warned_of_and_each_once(read, said):
    table = read("start,end,duration_hours\n2023-01-01,open,\n2024-01-01,open,99999\n2024-01-02,,-1\n", **YEAR)
    assert "2 failures count with no repair time" in said(table)
    assert "unreadable: 1, before the start: 1;" in said(table)


def test_days_with_no_time_never_touch(read):
    assert read("start,end\n2024-01-01,2024-01-02\n2024-01-02,2024-01-03\n").rows.used == 2


@pytest.mark.parametrize(("counts", "used"), [((1, 0), 1), ((0, 1), 1), ((1, 1), 3)])
def test_a_log_that_names_no_site_is_of_all_the_studys_units(read, counts, used):
    known = Known(["n", "s"], ["a", "b"], counts={("n", "a"): counts[0], ("s", "b"): counts[1]})
    assert read(split(), known=known).rows.used == used
