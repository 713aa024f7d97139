import pytest

from ergatic.data.table import RowCounts


def counts(*rows):
    return "\n".join(["site;failures;hours", *rows])


def test_totals_are_not_counted_twice(read, said):
    table = read("team,hours,errors\na,8,1\nb,8,0\nc,8,2\nTotal:,24,3\n", kind="shifts")
    assert table.rows == RowCounts(4, 3, 0, 1, 0)
    assert "is the sum" in said(read("hours,errors\n8,1\n8,0\n8,2\n24,3\n", kind="shifts"))


@pytest.mark.parametrize("wording", ["{} Total", "Total {}", "{} Ergebnis", "Разом по {}", "Subtotal ({})"])
def test_worded_totals_go_at_every_level(read, wording):
    north, south, region = (wording.format(name) for name in ("north", "south", "region"))
    rows = ["x;9;10", "Total;9;10", "north;4;80", "north;2;80", f"{north};6;160", "south;1;50", f"{south};1;50"]
    table = read(counts(*rows, f"{region};7;210", "Total of all sites;16;220"))
    assert list(table.frame["site"]) == ["x", "north", "north", "south"]


def test_a_total_may_stand_above_its_rows(read):
    assert read(counts("north total;6;160", "north;4;80", "north;2;80", "s total;1;5", "s;1;5")).rows.used == 3


def test_a_worded_row_whose_sums_differ_is_data(read, said):
    table = read(counts("north;4;80", "Total Energies;2;80", "south;1;50", "south Total;2;50"))
    assert table.rows.used == 4
    assert "1 row is worded like a total, but not the sum of the rows beside (1.csv:5)" in said(table)


def test_subtotals_of_a_log_are_no_rejected_rows(read):
    table = read("site,start\nnorth,2024-01-01\nnorth Total,\nTotal Energies,\nTotal Energies,2024-01-02\n")
    assert table.rows == RowCounts(4, 2, 0, 1, 1)


@pytest.mark.parametrize(
    ("last", "ignored", "warned"),
    [(";7;300", 1, False), (";7;301", 0, False), ("Total;7;300", 1, False), ("Total;9;500", 1, True)],
)
def test_the_last_row_and_its_sums(read, said, last, ignored, warned):
    table = read(counts("a;3;100", "b;4;200", last))
    assert (table.rows.ignored, "none is missing" in said(table)) == (ignored, warned)
