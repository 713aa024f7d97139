import csv
import math
import re

import pytest

from ergatic.formatting import money, number
from ergatic.reports.html import write_report

PRIOR = {"prior": 1e-4, "error_factor": 3}
ODD_NAMES = [
    "<b>A&B</b>",
    '"><script>x</script>',
    "=1+1",
    "Київ-Пасажирський",
    '$a$ id="x" url(#x)',
    "Довга " * 30 + "1",
]


def test_the_first_screen_is_the_decision(example_report):
    plan, first = example_report.plan, example_report.page.sections["decision"]
    low, saving, high = (money(round(x, -3)) for x in sorted([*plan["saving_interval"], plan["saving"]]))
    assert f"Buy {len(plan['purchases'])} options at 6 sites for {money(plan['capital'])} EUR" in first
    assert f"to save about {saving} EUR a year" in first
    assert f"90% interval: {low} to {high}" in first
    assert f"{number(plan['today']['hazard_rate'])} → {number(plan['hazard_rate'])} per hour" in first
    assert "11 of 11" in first
    assert "no earlier run" in first
    doubtful = {name for name, site in plan["sites"].items() if site["chance_within_limit"] < 0.9}
    assert doubtful
    assert set(re.findall(r"hazard at (\w+) \(", first)) == doubtful


def test_the_example_has_every_part(example_report):
    page = example_report.page
    assert page.tables.keys() >= {
        *("Purchases", "Costs", "Hazard", "Equipment", "Monitors", "Roles", "Spells and rest", "Workload"),
        *("Danger through a shift", "Firmness", "Safety options left out", "Estimates", "Data", "Model checks"),
        *("Inputs", "Provenance"),
    }
    assert sum(tag == "svg" for tag, _ in page.tags) == 9
    assert len(page.tables["Estimates"]) == len(example_report.run.estimates["parameters"])
    assert page.text.count("association, not cause") == 1
    assert "no claim that a safety integrity level is achieved" in page.text
    for notice in example_report.run.notices:
        assert notice.message[1:] in page.text


def test_it_needs_nothing_else(example_report):
    page = example_report.page
    assert not re.search(r"https?:|@import|<script|\bsrc=", page.source)
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page.source)) <= set(ids)


def test_it_names_no_person(example_report):
    with (example_report.workspace / "data" / "shifts.csv").open(encoding="utf-8") as file:
        people = {row["operator"] for row in csv.DictReader(file)}
    cells = " ".join(str(cell) for sheet in example_report.book for row in sheet.values for cell in row)
    assert len(people) > 20
    assert not [name for name in people if name in example_report.page.text or name in cells]


def test_the_same_run_gives_the_same_page(example_report, tmp_path):
    write_report(example_report.run, [], tmp_path / "again.html")
    assert (tmp_path / "again.html").read_text(encoding="utf-8") == example_report.page.source


def test_with_nothing_uncertain_no_interval_or_chance_is_claimed(study, publish):
    report = publish(study)
    first = report.page.sections["decision"]
    assert f"Buy 1 option at north for 10,000 UAH, to save {money(report.plan['saving'])} UAH a year." in first
    assert "The study sets no budget" in first
    assert "every parameter is taken as certain" in first
    assert "90% interval" not in report.page.text
    assert "Chance is the share" not in report.page.text
    assert "The study names no data" in report.page.text


def test_a_spell_with_no_target_says_what_it_assumes(study, publish):
    report = publish(study)
    [row] = report.sheet("Spells and rest")
    assert row["Longest spell: Plan (hours)"] == pytest.approx(-math.log(0.95) / 0.01)
    assert row["Rest after it (hours)"] == pytest.approx(0.15 * -math.log(0.95) / 0.01)
    assert "assumes a spell_target of 0.95" in report.page.sections["roles"]


def test_too_small_a_budget(study, publish):
    study["limits"] = {"budget": 500}
    study["sites"]["north"]["limits"] = {"hazard_rate": 6e-6}
    report = publish(study)
    first = report.page.sections["decision"]
    assert "No plan meets the limits within the budget. It would take 10,000 UAH." in first
    assert "Over a budget of 500 UAH" in first
    assert report.plan["reasons"][0]["message"][1:] in first
    assert report.book.sheetnames[0] == "Purchases of the closest plan"


def test_a_limit_out_of_reach(study, publish):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    study["sites"]["north"]["limits"] = {"hazard_rate": 3.2e-9}
    page = publish(study).page
    assert "No plan meets the limits, whatever the budget." in page.sections["decision"]
    assert "0 of 1 Missed: hazard at north" in page.sections["decision"]
    assert "3.2e-9" in page.tables["Hazard"][0]


def test_a_plan_that_only_meets_a_limit_claims_no_saving(study, publish):
    study["sites"]["north"] |= {"accident_cost": 1, "limits": {"hazard_rate": 6e-6}}
    report = publish(study)
    first = report.page.sections["decision"]
    assert f"to meet the limits. That costs {money(-report.plan['saving'])} UAH a year more than today." in first
    assert "to save" not in first


@pytest.mark.parametrize("lacking", ["roles", "equipment", "hazard", "errors", "costs"])
def test_a_bare_study(study, publish, lacking):
    site, points = study["sites"]["north"], study["equipment"]["points"]
    del points["choices"], study["currency"]
    if lacking in ("roles", "hazard", "costs"):
        del study["roles"], site["roles"], site["allowed_downtime_hours"]
    if lacking == "equipment":
        del study["equipment"], site["equipment"]
    if lacking == "errors":
        study["roles"]["signaller"]["base_rate"] = 0
    if lacking == "hazard":
        points["stoppage_share"] = 1
    if lacking == "costs":
        site |= {"downtime_cost": 0, "accident_cost": 0}
    report = publish(study)
    assert "Buy nothing" in report.page.sections["decision"]
    assert not re.search(r"\b(None|nan|inf)\b(?! is missed|\. No option)", report.page.text)
    assert ("models no dangerous event" in report.page.text) == (lacking in ("hazard", "equipment"))
    assert report.sheet("Purchases") == []


def test_serious_warnings_stand_on_the_first_screen(study, publish):
    study["roles"]["checker"] = study["roles"]["signaller"]
    study["sites"]["north"] |= {"roles": ["signaller", "checker"], "crew": {"parallel": ["signaller", "checker"]}}
    assert "with no missed_share" in publish(study).page.sections["decision"]


def test_names_stay_text(study, publish):
    study["name"] = study["currency"] = "</title><i>"
    study["equipment"]["points"]["failure_rate"] = PRIOR
    study["sites"] = dict.fromkeys([*ODD_NAMES, "<r>x</r>"], study["sites"]["north"])
    report = publish(study)
    page = report.page
    assert {row[0] for row in page.tables["Hazard"]} == set(study["sites"])
    assert set(ODD_NAMES[:-1]) <= set(page.labels)
    assert any(label.startswith("Довга") and label.endswith("1") and len(label) < 30 for label in page.labels)
    assert "<script" not in page.source
    assert "</title><i>" not in page.source
    assert {row["Site"] for row in report.sheet("Purchases")} == set(study["sites"])
    assert {cell.data_type for sheet in report.book for row in sheet for cell in row} == {"s", "n"}


def test_what_changed_and_the_history(study, publish):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    before = publish(study).run
    study["limits"] = {"budget": 0}
    study["equipment"]["points"]["failure_rate"] = PRIOR | {"prior": 1e-2}
    report = publish(study)
    assert "1 decision changed, at north." in report.page.sections["decision"]
    assert report.page.tables["Changed decisions"] == [["north", "points", "sensor", "good", "(nothing)"]]
    assert [row[0] for row in report.page.tables["Runs"]] == [report.run.id, before.id]
    [row] = report.sheet("Estimates over runs")
    assert (row[before.id], row[report.run.id]) == pytest.approx((1e-4, 1e-2))


def test_a_damaged_earlier_run_is_left_out_of_the_history(study, publish):
    (publish(study).run.folder / "estimates.json").unlink()
    assert "Runs" not in publish(study | {"name": "Renamed"}).page.tables


def test_many_sites_show_the_worst_then_the_changed(study, publish):
    site = study["sites"]["north"]
    study["sites"] = {f"s{n}": site | {"equipment": {"points": n}} for n in range(1, 81)}
    publish(study)
    study["sites"]["s3"]["equipment"] = {"points": {"count": 3, "without": ["sensor"]}}
    study["sites"]["s2"]["limits"] = {"hazard_rate": 1e-12}
    report = publish(study)
    *rows, more = report.page.tables["Hazard"]
    assert [row[0] for row in rows[:13]] == ["s2", *(f"s{n}" for n in range(80, 70, -1)), "s3", "s70"]
    assert more == ["and 50 more rows in report.xlsx, sheet “Hazard”"]
    assert len(report.sheet("Hazard")) == 80


def test_a_confidence_is_stated_as_it_was_asked(study, publish):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    study["limits"] = {"confidence": 0.975}
    assert "with 97.5% confidence" in publish(study).page.sections["decision"]


def test_a_vanishing_hazard_is_still_shown(study, publish):
    study["equipment"]["points"]["stoppage_share"] = 1
    site = study["sites"]["north"]
    study["sites"]["south"] = site | {"allowed_downtime_hours": 1000}
    report = publish(study)
    assert 0 < (rate := report.plan["sites"]["south"]["hazard_rate"]) < 1e-200
    assert number(rate) in report.page.labels
