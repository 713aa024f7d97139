import pytest

from ergatic.data.table import RowCounts

ROWS = ["points|13.02.2024 08:00|1.5", "signal|21.04.2024 17:10|2.5"]


def lengths(table):
    assert not table.rows.rejected
    return list(table.frame["repair_hours"])


@pytest.mark.parametrize(
    "lines",
    [
        [" equipment | start | duration_hours", "-----------+-------+------", *ROWS, "(2 rows)"],
        ["equipment|start|duration_hours", "---------|-----|--", *ROWS, "", "(2 rows affected)"],
        ["equipment|start|duration_hours", *ROWS, "2 rows selected."],
        ["equipment|start|duration_hours", *ROWS, "Anzahl Datensätze:|2|"],
        ["equipment|start|duration_hours", *ROWS, "Printed:|21.12.2024|"],
        ["equipment|start|duration_hours", *ROWS, "Report generated on 21.12.2024 by ADMIN", "End of report"],
        ["equipment|start|duration_hours", *ROWS, "||", "Начальник дистанції ________ І. Петренко||"],
        ["equipment|start|duration_hours", ROWS[0], "Page 1 of 2", "equipment|start|duration_hours", ROWS[1]],
        ["equipment|start|duration_hours", "1|2|3", ROWS[0], "1|2|3", ROWS[1]],
        ["equipment|start|duration_hours", "=====|=====|=====", "(1)|(2)|(3)", *ROWS],
        ["equipment|start|duration_hours", "Обладнання|Початок|Тривалість", *ROWS],
        ["equipment|start|duration_hours", "|dd.mm.yyyy hh:mm|h", *ROWS],
        ["equipment|start|duration_hours", "||-", *ROWS],
        ["Equipment|Start|Duration", "||(hours)", *ROWS],
        ["|Failure|Repair", "Equipment|Start|Duration hours", *ROWS],
        [
            "+---+---+---+",
            "|equipment|start|duration_hours|",
            "+---+---+---+",
            *(f"|{r}|" for r in ROWS),
            "+---+",
            "2 rows in set (0.00 sec)",
        ],
        ["| equipment | start | duration_hours |", "|:--|---|--:|", *(f"|{row}|" for row in ROWS)],
        ["|equipment|start|duration_hours|", f"|{ROWS[0]}|", "21.12.2024   List   2", f"|{ROWS[1]}|"],
        [
            "equipment start            duration_hours",
            "--------- ---------------- --------------",
            "points    13.02.2024 08:00            1.5",
            "signal    21.04.2024 17:10            2.5",
            "",
            "(2 rows affected)",
        ],
    ],
)
def test_rows_that_are_not_data(read, lines):
    table = read("\n".join(lines))
    assert (lengths(table), list(table.frame["equipment"])) == ([1.5, 2.5], ["points", "signal"])


def test_headings_over_days_and_times(read, said):
    table = read("Site;Start;;End;\n;Date;Time;Date;Time\nnorth;13.02.2024;23:00;14.02.2024;00:30")
    assert (lengths(table), list(table.frame["line"])) == ([1.5], [3])
    assert "lines 1, 2 were read as one header" in said(table)


@pytest.mark.parametrize("row", ["points||", "signal|unknown|", "level crossing barrier|soon|", "points|#REF!|#REF!"])
@pytest.mark.parametrize("at", [0, 1, 2])
def test_a_faulty_row_is_rejected_wherever_it_stands(read, row, at):
    table = read("\n".join(["equipment|start|duration_hours", *ROWS[:at], row, *ROWS[at:]]))
    assert table.rows == RowCounts(3, 2, 0, 0, 1)


def test_one_two_three_may_be_data(read):
    assert read("operator,cycle,level\n1,2,3\n2,1,1", kind="assessments").rows.used == 2
    assert read("failures,hours\n1,2\n4,80").rows.used == 2
    assert read("site,failures,hours\n1,2,3\n101,4,87600\n102,7,43800").rows.used == 2


@pytest.mark.parametrize(
    "text",
    [
        ",halt,slow\nhalt,45,3\nslow,,40",
        "sent \\ received,halt,slow,Total\nhalt,45,3,48\nslow,0,40,40\nTotal,45,43,88",
        "Received,halt,slow\nhalt,45,-\nslow,3,40",
    ],
)
def test_a_square_of_messages(read, text):
    frame = read(text, kind="messages").frame
    assert sorted(frame[["sent", "received", "count"]].to_numpy().tolist()) == [
        ["halt", "halt", 45],
        ["halt", "slow", 3],
        ["slow", "slow", 40],
    ]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("failures", "site,start,end\nnorth,2024-01-01,\nPage Street,2024-01-02,"),
        ("failures", "site,start,end\nnorth,2024-01-01,\nSource,2024-01-02,"),
        ("sites", "site,region\nLigne 4,\nKyiv Main Station,"),
        ("sites", "site,region\nStand 5,\nPage Street,"),
        ("sites", "site,downtime_cost\nnorth,n/a\nsouth,100"),
        ("workload", "function,respondent\ncalls,1\nReport to the controller,"),
    ],
)
def test_names_that_sound_like_a_footer_or_a_header_are_data(read, kind, text):
    assert read(text, kind=kind).rows == RowCounts(2, 2, 0, 0, 0)
