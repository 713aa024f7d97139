from datetime import date

import pytest

from ergatic.data.checks.staleness import stale_windows


def test_a_rejected_accident_is_serious_among_any_number_of_rows(read):
    sound = "".join(f"2024-01-{day:02},stoppage\n" for day in range(1, 31))
    for outcome, serious in (("stoppage", []), ("accident", ["1 accident (1.csv:32)"])):
        table = read(f"start,outcome\n{sound}soon,{outcome}\n")
        assert [n.message[-40:-19] for n in table.notices if n.serious] == serious


@pytest.mark.parametrize(("lines", "cut"), [(65_535, False), (65_536, True)])
def test_an_export_that_fills_a_sheet(read, said, lines, cut):
    assert ("cut short" in said(read("failures,hours\n" + "0,8\n" * (lines - 1)))) == cut


def test_old_surveys(read):
    tables = {"conditions": read("site,role,date\nn,r,2020-01-01\nn,r,2023-01-01\n", kind="conditions")}
    assert [len(stale_windows(tables, date(2025, 1, day))) for day in (1, 2)] == [0, 1]
