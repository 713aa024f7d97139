from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.data.checks.staleness import stale_windows
from ergatic.data.table import Known, RowCounts
from ergatic.errors import InputError

KNOWN = Known(["North", "south"], ["points", "signal"], [], {"North": ["points", "signal"], "south": ["points"]})
YEAR = {"from_": "2024-01-01", "to": "2024-12-31"}
DAYS = st.integers(0, 6).map(lambda n: date(2024, 3, 28) + timedelta(days=n))


def serious(table):
    return "\n".join(notice.message for notice in table.notices if notice.serious)


def test_windows(read, said):
    text = "start\n2022-06-30 23:00\n2023-07-01\n2025-06-30 23:59\n"
    default = read(text)
    assert (default.window.start.date(), default.window.end.date()) == (date(2022, 6, 30), date(2025, 7, 1))
    assert "Give from and to" in said(default)
    moving = read(text, to="today", years=2)
    assert (moving.window.start.date(), moving.rows.ignored, moving.notices) == (date(2023, 7, 1), 1, [])
    assert "in the future" in said(read(text, to="2025-12-31"))
    assert read("site,start\n,2020-01-01\nn,2024-01-01\n", from_="2024-01-01").rows == RowCounts(2, 1, 0, 1, 0)


def test_a_window_of_its_own_is_cut_to_the_logs(read):
    own = {("south", "points"): (date(2024, 7, 1), None), ("North", "signal"): (date(2010, 1, 1), date(2024, 1, 10))}
    text = "site,equipment,start\nsouth,points,2024-06-30\nsouth,points,2024-07-01\nNorth,points,2024-06-30\n"
    table = read(text, known=Known(**vars(KNOWN) | {"windows": own}), from_="2024-01-01", to="2024-12-31")
    assert list(table.frame["line"]) == [3, 4]
    assert [table.window_of(*pair).hours / 24 for pair in (*own, ("North", "points"))] == [184, 10, 366]


@given(st.lists(DAYS, min_size=2, max_size=2).map(sorted), st.none() | DAYS, st.none() | DAYS)
def test_windows_hold_their_first_and_last_minute_and_no_more(read, stated, since, until):
    days = [date(2024, 3, 27) + timedelta(days=n) for n in range(9)]
    rows = [(site, day, clock) for site in ("North", "south") for day in days for clock in ("00:00", "23:59")]
    known = Known(**vars(KNOWN) | {"windows": {("south", "points"): (since, until)}})
    text = "site,equipment,start\n" + "".join(f"{site},points,{day} {clock}\n" for site, day, clock in rows)
    table = read(text, known=known, from_=stated[0], to=stated[1], timezone="Europe/Berlin")
    spans = {"North": stated, "south": (max(stated[0], since or date.min), min(stated[1], until or date.max))}
    inside = [line for line, (site, day, _) in enumerate(rows, 2) if spans[site][0] <= day <= spans[site][1]]
    assert list(table.frame["line"]) == inside
    for site, (first, last) in spans.items():
        hours = sum(23 if day == date(2024, 3, 31) else 24 for day in days if first <= day <= last)
        assert table.window_of(site, "points").hours == hours


def test_a_window_that_ends_before_it_starts(read):
    with pytest.raises(InputError, match="after it ends"):
        read("start\n2024-01-01\n", from_="2025-07-01", to="today")


@pytest.mark.parametrize("option", [{"values": {"equipment": {"fan": "ignore"}}}, {"skip": {"equipment": "fan"}}])
def test_ignored_rows_do_not_shrink_the_window_and_rejected_ones_do_not_stretch_it(read, option):
    rows = ["2022-01-01,", "2023-01-01,fan", "2023-01-19,boiler", "2023-02-09,fan", "2031-01-01,fan"]
    table = read("\n".join(["start,equipment", *rows]), **option)
    assert (table.window.hours, table.dated) == (960, {"from": "2023-01-19", "to": "2023-01-19"})


def test_a_window_that_follows_the_exports(read):
    table = read("start\n2023-03-10\n2023-03-11\n2024-03-10 23:00\n", to="latest", years=1)
    assert (table.window.hours, table.rows.used, table.notices) == (8784, 2, [])


def test_rows_after_the_window_are_a_serious_warning(read):
    text = "site,equipment,start,outcome\nsouth,points,2024-12-31 23:59,\nsouth,points,2025-01-01,accident\n"
    assert "1 row is dated after the window's end on 2024-12-31 and left out, 1 accident" in serious(read(text, **YEAR))
    assert not serious(read(text, **YEAR, skip={"outcome": "accident"}))
    known = Known(**vars(KNOWN) | {"windows": {("south", "points"): (None, date(2024, 12, 31))}})
    assert "1 row is dated after the last day of their site's own" in serious(read(text, known=known))


def test_a_future_date_is_left_out(read):
    text = "site,role,date\nn,r,2025-07-01\nn,r,2025-07-02\n"
    for options in ({}, {"to": "2030-01-01"}):
        table = read(text, kind="conditions", **options)
        assert (list(table.frame["line"]), "future" in serious(table)) == ([2], True)
    log = "start\n2025-06-30\n2042-01-01\n"
    assert (read(log).window.hours, read(log, to="2042-01-01").rows.used) == (24, 2)


@pytest.mark.parametrize(("count", "used"), [(20, 0), (21, 21)])
def test_many_future_dates_are_no_slips(read, count, used):
    table = read("start\n" + "".join(f"2026-01-{day + 1:02}\n" for day in range(count)))
    assert (table.rows.used, "future" in serious(table)) == (used, True)


def test_stale_windows(read):
    def stale(today, earlier=None, **options):
        tables = {"failures": read("start\n2024-06-30\n", from_="2024-01-01", **options)}
        return "".join(n.message for n in stale_windows(tables, today, earlier and {"failures": {"to": earlier}}))

    assert not stale(date(2025, 6, 30), "2024-06-30")
    assert "ended on 2024-06-30, over a year ago" in stale(date(2025, 7, 1))
    assert "grew by 10 days" in stale(date(2024, 7, 10), "2024-06-30", to="2024-07-10")
    assert not stale(date(2024, 7, 10), "2024-06-29", to="2024-07-10")


@pytest.mark.parametrize(
    ("files", "options", "days"),
    [
        (["start\n2023-12-31\n2024-01-01\n2024-01-03\n"], {"from_": "2024-01-01"}, 3),
        (["start\n2024-01-01\n"], {"from_": "2024-01-01"}, 1),
        (["start\n2024-01-03\n2024-01-04\n"], {"to": "2024-01-03"}, 1),
        (["start\n2023-12-31\n"], {"from_": "2024-01-01"}, None),
        (["start\n2024-01-04\n"], {"to": "2024-01-03"}, None),
        (["id,start\n1,2014-01-01\n", "id,start\n1,2024-01-01\n"], {}, 1),
    ],
)
def test_an_open_end_is_taken_from_the_rows_that_stand_within_the_other(read, files, options, days):
    window = read(*files, **options).window
    assert (window and window.hours / 24) == days


@pytest.mark.parametrize("day", ["2025-01-05", "2042-01-01"])
def test_a_row_that_was_corrected_or_skipped_is_neither_late_nor_future(read, day):
    first = f"id,start,zq\n1,{day},a\n2,{day},b\n"
    found = serious(read(first, "id,start,zq\n1,2024-12-31,a\n", skip={"zq": "b"}, **YEAR))
    assert "dated" not in found


def test_the_edges_of_the_warnings(read):
    assert "future" not in serious(read("start\n2025-06-30\n", to="2025-07-01"))
    text = "start,outcome\n2024-12-31,accident\n2025-01-01,stoppage\n2042-01-01,stoppage\n"
    assert "1 row is dated after the window's end on 2024-12-31 and left out (" in serious(read(text, **YEAR))
    assert "future, from 2042" in serious(read(text + "2026-01-01,stoppage\n", to="2026-01-01"))
    for since, empty in ((date(2024, 12, 30), False), (date(2024, 12, 31), True)):
        known = Known(**vars(KNOWN) | {"windows": {("south", "signal"): (since, date(2024, 12, 30))}})
        rows = "site,equipment,start\nsouth,signal,2024-12-31\n,signal,2024-06-01\nsouth,,2024-06-01\n"
        table = read(rows, known=known, **YEAR)
        assert ("leave no day" in serious(table), table.rows.rejected) == (empty, 2)
        assert ("own window" in serious(table), "window's end" in serious(table)) == (True, False)
