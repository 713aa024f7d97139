import numpy as np
import pytest

from ergatic.config.sources import Source
from ergatic.data.reading import RawFile, read_table
from ergatic.data.table import Known, RowCounts
from ergatic.data.understanding import in_words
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


def test_rows_with_no_date_are_never_duplicates(read, said):
    table = read(*["failures,hours\n1,10\n"] * 2)
    assert (table.rows.used, table.window) == (2, None)
    assert "files are the same" in said(table)


def test_counts_with_dates_are_counts_and_do_not_mix_with_logs(read):
    assert list(read("date,failures,hours\n2024-01-01,5,744\n").frame["failures"]) == [5]
    with pytest.raises(InputError, match="one lists failures and one counts them"):
        read("failures,hours\n1,10\n", "start\n2024-01-01\n")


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
    assert read("unit,equipment,state,time\nA,fan,sound,2024-01-01\n", kind="states", known=known).rows.used == 1
    assert (list(table.frame["state"]), table.rows.rejected, table.window.hours) == (["worn"], 2, 24)


def test_messages_share_their_spellings(read):
    table = read("sent,received,count\nStop,stop,3\nstop,GO,1\ngo,go,0\n", "sent,received\ngo,stop\n", kind="messages")
    assert table.frame[["sent", "received", "count"]].to_numpy().tolist()[1:] == [["stop", "go", 1], ["go", "stop", 1]]
    assert table.frame["sent"].dtype == table.frame["received"].dtype


@pytest.mark.parametrize("shares", [("0.3", "0.25", "1.5"), ("30", "25", "150"), ("30%", "0.25", "150 %")])
def test_shares_of_a_shift(read, shares):
    table = read("function,share of shift\n" + "".join(f"calls,{share}\n" for share in shares), kind="workload")
    assert (list(table.frame["share_of_shift"]), table.rows.rejected) == ([0.3, 0.25], 1)


def test_a_whole_shift_is_a_share_and_blanks_decide_nothing(read):
    def shares(*cells):
        text = "function,share of shift\n" + "".join(f"calls,{cell}\n" for cell in cells)
        return list(read(text, kind="workload").frame["share_of_shift"])

    assert (shares(1, 1, 0.5), shares(0, 0, 40), shares(0.5, 2)) == ([1, 1, 0.5], [0, 0, 0.4], [0.5])


def test_scores_of_nought_and_one_are_no_shares(read):
    def levels(cuts, *scores):
        text = "operator,cycle,score\n" + "".join(f"A,{i},{score}\n" for i, score in enumerate(scores))
        return list(read(text, kind="assessments", cuts=cuts).frame["level"].cat.codes)

    assert (levels([2], 0, 1), levels([1], 0.5, 1), levels([60], 0.5, "", 0.7)) == ([0, 0], [0, 1], [0, 1])


def test_what_was_understood(read):
    table = read("Start time,Zq,Kind\n2024-01-01,x,a\n", "start,Kind\n2024-01-02,a\n", only={"kind": "a"})
    assert table.understood[0] == {
        "file": "1.csv",
        "rows": 1,
        "columns": {"start": "Start time"},
        "guessed": [],
        "passed_over": ["Zq"],
    }
    lines = ['columns of 1.csv: start from "Start time"', "passed over: Zq", "columns of 2.csv: start"]
    assert list(in_words(table.understood)) == lines


@pytest.mark.parametrize(
    ("options", "lines", "words"),
    [
        ({"only": {"work type": "breakdown"}}, [2, 4], "nothing under work type"),
        ({"only": {"Work type": ["Breakdown", None]}}, [2, 4, 5], "leaves out 1 accident"),
        ({"skip": {"Work type": ["planned", ""]}}, [2, 4], "leaves out 1 accident"),
        ({"only": {"Work type": "Breakdown", "Zq": 1}}, [2], ""),
        ({"only": {"Work type": ["Planned", "Brakdown"]}}, [3], "did you mean Breakdown?"),
    ],
)
def test_only_and_skip(read, said, options, lines, words):
    rows = ["Breakdown,1,", "Planned,1,accident", " BREAKDOWN,2,", ",2,"]
    table = read("start,Work type,Zq,outcome\n" + "".join(f"2024-01-01,{row}\n" for row in rows), **options)
    assert (list(table.frame["line"]), table.rows.ignored) == (lines, 4 - len(lines))
    assert words in said(table)


def test_a_filter_on_a_header_that_is_not_there(read):
    with pytest.raises(InputError, match=r"1\.csv: has no header Stats, which skip names, did you mean Status"):
        read("start,Status\n2024-01-01,x\n", skip={"Stats": "x"})


def test_failures_in_no_running_hours_count(read):
    assert read("failures,hours\n1,8\n1,0\n0,0\n").rows == RowCounts(3, 2, 0, 1, 0)


@pytest.mark.parametrize(
    ("scores", "cuts"),
    [(("0.57", "0.58", "1"), [58, 80]), (("57%", "58%", "100%"), [58, 80]), (("57%", "0.58", "1"), [0.58, 0.8])],
)
def test_scores_are_brought_to_the_scale_of_the_cuts(read, scores, cuts):
    text = "operator,cycle,score\n" + "".join(f"A,{i},{score}\n" for i, score in enumerate(scores))
    assert list(read(text, kind="assessments", cuts=cuts).frame["level"].cat.codes) == [0, 1, 2]


def test_a_point_that_could_mark_thousands_is_said(read, said):
    assert "decimal" in said(read("failures\thours\n4\t87.600\n"))
    assert list(read("site,accident_cost\nn,22.000\n", kind="sites").frame["accident_cost"]) == [22000]


def test_lifetimes(read):
    rows = ["5,1,", "6,0,2", "3,0,3", "3,1,3", "2,0,3", "4,2,", "0,0,", "-1,0,"]
    table = read("\n".join(["age,failed,entry", *rows]), kind="lifetimes")
    assert table.frame[["age", "failed", "entry"]].to_numpy().tolist() == [[5, True, 0], [6, False, 2]]
    assert (table.rows.ignored, list(table.rejected["column"])) == (2, ["age", "entry", "failed", "age"])


def test_grouped_lifetimes_stand_for_each_of_their_units():
    file = RawFile("a.csv", b"age,failed,count\n1,1,\n2,1,0\n3,0,3\n")
    frame = read_table("lifetimes", [file], Source()).frame
    assert (list(frame["age"]), list(frame["failed"]), "count" in frame) == ([1, 3, 3, 3], [True, *[False] * 3], False)
