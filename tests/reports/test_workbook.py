import math

import openpyxl
import pytest

import ergatic
from ergatic.reports import workbook, xlsx


def test_the_purchase_list_is_first_and_adds_up(example_report):
    rows, plan = example_report.sheet(example_report.book.sheetnames[0]), example_report.plan
    assert {f"{r['Site']}.{r['For']}.{r['Choice']}={r['Option']}" for r in rows} == {
        p["pin"] for p in plan["purchases"]
    }
    assert sum(row["Capital (EUR)"] for row in rows) == plan["capital"]


def test_it_has_every_table_of_the_page_whole(example_report):
    for name, rows in example_report.page.tables.items():
        shown = [row for row in rows if len(row) > 1 and row[0] != "Total"]
        hidden = sum(int(row[0].split()[1]) for row in rows if len(row) == 1)
        assert len(example_report.sheet(name)) == len(shown) + hidden, name


def test_numbers_are_whole_and_never_shown_as_zero(example_report):
    for row in example_report.sheet("Hazard"):
        site = example_report.plan["sites"][row["Site"]]
        assert row["Hazard with the plan: Total (per hour)"] == pytest.approx(site["hazard_rate"], rel=1e-15, abs=0)
    for cell in (cell for sheet in example_report.book for row in sheet for cell in row):
        if isinstance(cell.value, float) and "E" not in cell.number_format:
            places = cell.number_format.partition(".")[2].count("0") + 2 * ("%" in cell.number_format)
            assert round(cell.value, places) != 0
            assert round(cell.value, places) != 1 or not 0.99 < cell.value < 1 - 1e-14


def test_the_factors_multiply_to_the_plan_s_error_free(example_report):
    for row in example_report.sheet("Roles"):
        for group, whole in (("Factors with the plan", "Plan"), ("Factors today", "Today")):
            factors = [value for title, value in row.items() if title.startswith(group)]
            assert len(factors) == 4
            assert math.prod(factors) == pytest.approx(row[f"Chance of an error-free shift: {whole}"], rel=1e-12)


def test_each_monitor_is_compared_with_going_without(study, publish):
    rows = {row["Monitor"]: row for row in publish(study).sheet("Monitors")}
    for name, row in rows.items():
        forced = ergatic.plan(ergatic.load_study(study), require=[f"north.points.sensor={name}"])
        assert row["Net saving (UAH a year)"] == pytest.approx(forced["saving"], rel=1e-9)
        averted = forced["today"]["hazard_rate"] - forced["hazard_rate"]
        assert row["Hazard averted (per hour)"] == pytest.approx(averted, rel=1e-9)
    assert [row["In the plan"] for row in rows.values()] == ["bought", "good instead"]


def test_a_table_too_long_for_a_sheet_goes_on_in_another(example_report, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 25)
    workbook.write_workbook(example_report.run, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book["Purchases"].max_row + book["Purchases 2"].max_row - 2 == len(example_report.plan["purchases"])
