from collections import Counter
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.data.table import Known, RowCounts
from ergatic.errors import InputError

KNOWN = Known(
    sites=["North", "south"],
    equipment=["points", "signal"],
    roles=["signaller"],
    site_equipment={"North": ["points", "signal"], "south": ["points"]},
)


def test_headers_and_names_match_in_any_spelling(read, said):
    table = read(
        "Asset Type,START_TIME,Duration (minutes)\nRelay ,2024-01-01,90\nrelay,2024-01-02,\n relay,2024-01-03,0\n"
        "relay.,2024-01-03,6\n"
    )
    assert list(table.frame["equipment"]) == ["relay", "relay", "relay", "relay."]
    np.testing.assert_array_equal(table.frame["repair_hours"], [1.5, np.nan, 0, 0.1])
    assert table.headers["start"] == "START_TIME"
    assert "relay / relay." in said(table)


def test_the_end_wins_over_the_duration(read):
    rows = ["2024-01-01 10:00,junk", ",3", "2024-01-01,", "2024-01-01 07:00,3", ",-3", "never,3"]
    table = read("start,end,duration_hours\n" + "".join(f"2024-01-01 08:00,{row}\n" for row in rows))
    np.testing.assert_array_equal(table.frame["repair_hours"], [2, 3, np.nan])
    assert list(table.rejected["column"]) == ["end", "duration_hours", "end"]


def test_names_are_held_to_the_study(read):
    rows = ["north,POINTS,Accident", "south,points,", "nroth,points,", ",points,", "south,signal,", "south,points,odd"]
    table = read("site,equipment,outcome,start\n" + "".join(f"{row},2024-01-01\n" for row in rows), known=KNOWN)
    assert list(table.frame["site"]) == ["North", "south"]
    assert table.frame["outcome"].isna().tolist() == [False, True]
    reasons = ["did you mean North?", "site is blank", "south has no such equipment", "unknown outcome"]
    assert all(words in reason for words, reason in zip(reasons, table.rejected["reason"], strict=True))


def test_values_translate_codes(read):
    text = "equipment,outcome,start\nPT,D,2024-01-01\nsignal,accident,2024-01-02\nstrike,,soon\n,x,2024-01-03\n"
    values = {"Equipment": {"pt": "points", "*": "ignore"}, "outcome": {"*": "stoppage"}, "site": {"*": "North"}}
    table = read(text, known=KNOWN, values=values)
    assert table.rows == RowCounts(4, 2, 0, 1, 1)
    expected = [["North", "points", "stoppage"], ["North", "signal", "accident"]]
    assert table.frame[["site", "equipment", "outcome"]].to_numpy().tolist() == expected


def test_an_id_is_one_event_at_a_site_and_the_last_row_wins(read):
    head = "id,site,start,duration_hours\n"
    first = head + "A1,n,2024-01-01,1\nA1,s,2024-01-01,2\n,n,2024-01-05,3\nA2,n,rotten,4\nA3,n,2024-01-07,5\n"
    table = read(first, head + "a1 ,N,2024-01-01,6\n,n,2024-01-06,7\nA2,n,2024-01-02,8\nA3,n,rotten,9\n")
    assert table.rows == RowCounts(9, 6, 2, 0, 1)
    assert list(table.frame["repair_hours"]) == [2, 3, 5, 6, 7, 8]


def test_ids_that_are_used_again_are_reported(read, said):
    assert "more than a day apart" in said(read("id,start\n1,2023-01-01\n", "id,start\n1,2024-01-01\n"))


def test_sites_merged_by_the_star_keep_their_own_ids(read):
    assert read("id,site,start\n1,a,2024-01-01\n1,b,2024-01-01\n", values={"site": {"*": "all"}}).rows.used == 2


@given(st.lists(st.lists(st.tuples(st.integers(1, 3), st.sampled_from("ab")), max_size=6), min_size=1, max_size=3))
def test_without_ids_the_largest_count_in_any_file_is_kept(read, said, files):
    spellings = ["2024-01-0{} 08:00,{}", "{}.1.2024 8:00:00, {} ", "2024-01-0{}T09:00+01:00,{}"]
    table = read(*("\n".join(["start,site", *(spellings[i].format(*r) for r in rows)]) for i, rows in enumerate(files)))
    expected = Counter()
    for rows in files:
        expected |= Counter(rows)
    assert Counter(zip(table.frame["start"].dt.day, table.frame["site"], strict=True)) == expected
    assert ("twin" in said(table)) == any(count > 1 for count in expected.values())


@pytest.mark.parametrize("order", [1, -1])
def test_an_export_with_ids_overlaps_one_without(read, order):
    files = ["id,start\n1,2024-01-01\n2,2024-01-02\n", "start\n2024-01-02\n2024-01-02\n2024-01-03\n"]
    assert sorted(read(*files[::order]).frame["start"].dt.day) == [1, 2, 2, 3]


def test_rows_with_no_date_are_never_duplicates(read, said):
    table = read(*["failures,hours\n1,10\n"] * 2)
    assert (table.rows.used, table.window) == (2, None)
    assert "files are the same" in said(table)


def test_counts_with_dates_are_counts_and_do_not_mix_with_logs(read):
    assert list(read("date,failures,hours\n2024-01-01,5,744\n").frame["failures"]) == [5]
    with pytest.raises(InputError, match="one lists failures and one counts them"):
        read("failures,hours\n1,10\n", "start\n2024-01-01\n")


def test_totals_are_not_counted_twice(read, said):
    table = read("team,hours,errors\na,8,1\nb,8,0\nc,8,2\nTotal:,24,3\n", kind="shifts")
    assert table.rows == RowCounts(4, 3, 0, 1, 0)
    assert "is the sum" in said(read("hours,errors\n8,1\n8,0\n8,2\n24,3\n", kind="shifts"))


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


def test_shifts(read):
    rows = ["8,1,70,day", "0,0,70,day", ",,,", "0,1,70,day", "8,,70,day", "8,0.5,70,day", "8,0,,day", "8,0,-3,Day"]
    text = "\n".join(["Hours,Errors,Noise dB,turn", *rows])
    table = read(text, kind="shifts", measures=["noise_db"], categories=["turn"])
    assert table.rows == RowCounts(7, 2, 0, 1, 4)
    assert table.frame[["noise_db", "turn"]].to_numpy().tolist() == [[70, "day"], [-3, "day"]]
    in_study = read(text, kind="shifts", measures=["noise_db", "light"], known=KNOWN)
    assert (in_study.frame["noise_db"].isna().sum(), "light" in in_study.frame) == (1, False)


def test_levels_from_scores_names_and_numbers(read):
    def levels(column, *values, **options):
        text = "\n".join([f"operator,cycle,{column}", *(f"A,{i},{value}" for i, value in enumerate(values))])
        level = read(text, kind="assessments", **options).frame["level"]
        assert level.cat.ordered
        return list(level.cat.categories), list(level.cat.codes)

    assert levels("score", 59.9, 60, 80, cuts=[60, 80]) == (["1", "2", "3"], [0, 1, 2])
    assert levels("level", 10, 9, "2.0", 2, "?") == (["2", "9", "10"], [2, 1, 0, 0])
    assert levels("level", "HIGH", "low", "odd", levels=["low", "mid", "high"]) == (["low", "mid", "high"], [2, 0])
    with pytest.raises(InputError, match="--levels"):
        levels("level", "high", "low")
    with pytest.raises(InputError, match="--cuts"):
        levels("score", 50)


def test_states_are_those_of_their_equipment(read):
    known = Known(equipment=["pump", "fan"], states={"pump": ["sound", "worn"], "fan": ["sound"]})
    rows = ["A,pump,Worn", "B,fan,worn", "B,fan,lost"]
    table = read("unit,equipment,state,time\n" + "".join(f"{r},2024-01-01\n" for r in rows), kind="states", known=known)
    assert (list(table.frame["state"]), table.rows.rejected, table.window.hours) == (["worn"], 2, 24)


def test_messages_share_their_spellings(read):
    table = read("sent,received,count\nStop,stop,3\nstop,GO,1\ngo,go,0\n", "sent,received\ngo,stop\n", kind="messages")
    assert table.frame[["sent", "received", "count"]].to_numpy().tolist()[1:] == [["stop", "go", 1], ["go", "stop", 1]]
    assert table.frame["sent"].dtype == table.frame["received"].dtype


@pytest.mark.parametrize("shares", [("0.3", "0.25", "1.5"), ("30", "25", "150"), ("30%", "0.25", "150 %")])
def test_shares_of_a_shift(read, shares):
    table = read("function,share of shift\n" + "".join(f"calls,{share}\n" for share in shares), kind="workload")
    assert (list(table.frame["share_of_shift"]), table.rows.rejected) == ([0.3, 0.25], 1)
