import math
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

import ergatic
from ergatic.reports import xlsx


def test_the_purchase_list_is_first_and_adds_up(example_report):
    rows, plan = example_report.sheet(example_report.book.sheetnames[0]), example_report.plan
    bought = {(r["Site"], r["For"], r["Choice"], r["Option"]) for r in rows if r["Site"] != "(shared)"}
    assert bought == {(p["site"], p["name"], p["choice"], p["option"]) for p in plan["purchases"]}
    assert sum(row["Capital (EUR)"] for row in rows) == plan["capital"]


@pytest.mark.parametrize("source", ["example_report", "network_report"])
def test_it_has_every_table_of_the_page_whole(source, request):
    report = request.getfixturevalue(source)
    for name, rows in report.page.tables.items():
        shown = [row for row in rows if len(row) > 1 and not {"Total", "All cash", "Cash and risk"} & set(row[:2])]
        hidden = sum(int(row[0].split()[1]) for row in rows if len(row) == 1)
        assert len(report.sheet(name)) == len(shown) + hidden or name == "Moves in a year", name


def test_numbers_are_whole_and_never_shown_as_zero(example_report):
    for row in example_report.sheet("Hazard"):
        site = example_report.plan["sites"][row["Site"]]
        assert row["Hazard with the plan: Total (per hour)"] == site["hazard_rate"]
    for cell in (cell for sheet in example_report.book for row in sheet for cell in row):
        if isinstance(cell.value, float) and "E" not in cell.number_format:
            places = cell.number_format.partition(".")[2].count("0") + 2 * ("%" in cell.number_format)
            assert round(cell.value, places) != 0
            assert round(cell.value, places) != 1 or not 0.99 < cell.value < 1 - 1e-14


def test_the_factors_multiply_to_the_plan_s_error_free(example_report):
    for row in example_report.sheet("Roles"):
        for group, whole in (("Factors with the plan", "Plan"), ("Factors today", "Today")):
            factors = [value for title, value in row.items() if title.startswith(group) and value is not None]
            assert len(factors) >= 4
            assert math.prod(factors) == pytest.approx(row[f"Chance of an error-free shift: {whole}"], rel=1e-12)


def test_each_monitor_is_compared_with_going_without(study, publish):
    rows = {row["Monitor"]: row for row in publish(study).sheet("Monitors")}
    for name, row in rows.items():
        forced = ergatic.plan(ergatic.load_study(study), require=[f"north.points.sensor={name}"])
        assert row["Net saving (UAH a year)"] == pytest.approx(forced["saving"], rel=1e-9)
        risk = forced["today"]["costs"]["accidents"] - forced["costs"]["accidents"]
        assert row["Risk averted (UAH a year)"] == pytest.approx(risk, rel=1e-9)
        assert row["Cash saved (UAH a year)"] == pytest.approx(forced["saving"] - risk, rel=1e-9)
        averted = forced["today"]["hazard_rate"] - forced["hazard_rate"]
        assert row["Hazard averted (per hour)"] == pytest.approx(averted, rel=1e-9)
    assert [row["In the plan"] for row in rows.values()] == ["bought", "good instead"]


def test_a_table_too_long_for_a_sheet_goes_on_in_another(study, ask, monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 4)
    report = ask(study)
    assert [len(report.sheet(name)) for name in ("Costs", "Costs 2")] == [4, 2]


def test_any_text_and_any_number_come_back_as_they_were(tmp_path):
    texts = ["=1+1", "<r>x</r>", " a & b ", "Київ", "a\x1bb\r\nc", "_x0041_", "http://example.invalid", "\ufffe", "007"]
    numbers = [0, -1, 0.1, 1 / 3, 5e-324, 1.7e308, 2**53, None, 1e21]
    columns = [
        xlsx.SheetColumn("<r>text</r>", 10, False, texts, lambda text: (text, xlsx.TEXT)),
        xlsx.SheetColumn("number", 10, True, numbers, lambda value: (value, "0.0%" if value < 1 else "#,##0")),
    ]
    (path := tmp_path / "x.xlsx").write_bytes(xlsx.xlsx({"Sheet": columns}, "\x00title", datetime(2025, 1, 1)))
    sheet = openpyxl.load_workbook(path)["Sheet"]
    assert [unescape(cell.value) for cell in sheet["A"][1:]] == texts
    assert [cell.value for cell in sheet["B"][1:]] == numbers
    assert [cell.number_format for cell in sheet["B"][4:7]] == ["0.0%", "0.0%", "#,##0"]
    assert sheet.dimensions == sheet.auto_filter.ref == "A1:B10"
    assert [row[1] for row in CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1:4]] == numbers[:3]
