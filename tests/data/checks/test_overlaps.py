from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.data.table import RowCounts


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


def test_one_ticket_has_a_failure_for_each_equipment_and_asset(read):
    rows = ["T,points,P1", "T,signal,S1", "T,points,P2", "T,points,P2"]
    table = read("ticket,equipment,asset_id,start\n" + "".join(f"{row},2024-01-01\n" for row in rows))
    assert list(table.frame["line"]) == [2, 3, 5]


@pytest.mark.parametrize(
    ("later", "used", "words"),
    [
        ("T,points,,accident,", 1, None),
        ("T,points,P2,stoppage,", 2, None),
        ("T,signal,P1,accident,", 1, "takes a failure away"),
        ("T,points,P1,stoppage,", 1, "takes back an accident"),
        ("T,points,P1,accident,Cancelled", 0, "takes a failure away"),
    ],
)
def test_a_later_file_corrects_a_ticket_but_not_in_silence(read, said, later, used, words):
    head = "start,ticket,equipment,asset_id,outcome,status\n2024-01-01,"
    table = read(head + "T,points,P1,accident,\n", head + later, skip={"status": "cancelled"})
    assert table.rows.used == used
    assert words in said(table) if words else "gave way" not in said(table)


def test_two_assets_that_give_way_to_one_row_are_a_loss(read, said):
    table = read("id,asset_id,start\n1,A,2024-01-01\n1,B,2024-01-01\n", "id,start\n1,2024-01-01\n")
    assert (table.rows.used, "takes a failure away" in said(table)) == (1, True)


def test_an_accident_that_an_overlap_takes_back_is_said_only_within_the_window(read, said):
    files = [f"start,outcome\n2024-01-01,{outcome}\n2024-02-01,stoppage\n" for outcome in ("accident", "stoppage")]
    assert "takes back an accident (1.csv:2)" in said(read(*files))
    assert "accident" not in said(read(*files, from_="2024-01-15")) + said(read(*files[::-1]))


def test_assets_tell_failures_apart_and_still_match_a_file_that_has_none(read):
    files = [f"asset_id,start\n{asset},2024-01-01\n" for asset in ("P1", "P2", "p1")]
    assert list(read(*files).frame["file"]) == ["2.csv", "3.csv"]
    assert read(*files, "start\n" + "2024-01-01\n" * 2).rows.used == 2
    assert read(*files, "start\n" + "2024-01-01\n" * 3).rows.used == 3


@pytest.mark.parametrize(
    ("ids", "used"),
    [
        (("007", "7"), 1),
        (("7", "7.0"), 1),
        (("2.1E+11",) * 2, 2),
        (("1234567890123450000",) * 2, 2),
        (("0",) * 2, 2),
        (("NULL",) * 2, 2),
    ],
)
def test_what_is_one_id(read, ids, used):
    assert read("id,start\n{},2024-01-01 08:00\n{},2024-01-01 09:00\n".format(*ids)).rows.used == used


@pytest.mark.parametrize(("second", "twins"), [("x ", True), ("y", False)])
def test_twins_agree_in_the_columns_that_were_passed_over(read, said, second, twins):
    assert ("twin" in said(read(f"start,zq\n2024-01-01,X\n2024-01-01,{second}\n"))) == twins


def test_the_first_asset_is_an_asset_too(read):
    assert (
        read("asset_id,start\nP1,2024-01-01\n", "asset_id,start\nP2,2024-01-01\n", "start\n2024-02-01\n").rows.used == 3
    )


def test_corrections_that_lose_nothing_are_not_warned_of(read, said):
    head = "id,equipment,start\n"
    first = head + "1,fan,2024-01-01 08:00\n2,pump,2024-01-01 08:00\n3,pump,2024-01-05 08:00\n3,pump,2024-01-05 08:00\n"
    later = head + "1,pump,2024-01-01 08:00\n2,pump,2024-01-02 08:00\n3,pump,2024-01-05 08:00\n"
    table = read(first, later, skip={"equipment": "fan"})
    assert (table.rows.used, "gave way" in said(table)) == (3, False)
