import csv
import math
import re
from pathlib import Path

import pytest

from ergatic.formatting import number
from ergatic.reports.summary import summarise
from ergatic.reports.writing import write_run
from ergatic.runs.archive import open_run

PRIOR = {"prior": 1e-4, "error_factor": 3}
ODD_NAMES = [
    "<b>A&B</b>",
    '"><script>x</script>',
    "=1+1",
    "Київ-Пасажирський",
    '$a$ id="x" url(#x)',
    "Довга " * 30 + "1",
]


def test_the_first_screen_shows_the_summary(example_report):
    summary, first = summarise(example_report.plan, example_report.run), example_report.page.sections["decision"]
    for words in (summary["headline"], *summary["explanation"], summary["proof"], summary["coverage"]):
        assert words in first
    for figure in summary["key_figures"]:
        assert f"{figure['value']} {figure['unit']}".strip() + f" {figure['detail']}" in first
    assert "no earlier run" in first


def test_the_example_has_every_part(example_report):
    page = example_report.page
    assert page.tables.keys() >= {
        *("Purchases", "Costs", "Hazard", "Equipment", "Monitors", "Roles", "Spells and rest", "Workload"),
        *("Danger through a shift", "Firmness", "Safety options left out", "Estimates", "Data", "Model checks"),
        *("Expected and observed", "Forecast", "Inputs", "Provenance"),
    }
    assert sum(tag == "svg" for tag, _ in page.tags) >= 10
    assert len(example_report.sheet("Estimates")) == len(example_report.run.estimates["parameters"])
    assert page.text.count("association, not cause") == 1
    assert "no claim that a safety integrity level is achieved" in page.text
    for notice in example_report.run.notices:
        assert notice.message[1:].replace("`", "") in page.text


def test_a_director_meets_no_key_of_the_study(example_report, network_report):
    for page in (example_report.page, network_report.page):
        for_engineers = ("agreement", "quality", "assumptions", "provenance")
        texts = [text for name, text in page.sections.items() if name not in for_engineers]
        typed = set(re.findall(r"\w+_\w+", " ".join(re.findall("<code>(.*?)</code>", page.source))))
        assert set(re.findall(r"\w+_\w+|\w+\.[a-z]+\.\d", " ".join(texts))) <= typed


def test_a_run_of_the_first_release_renders(tmp_path, read_page):
    report, _ = write_run(open_run(Path(__file__).parents[1] / "stored" / "format-1"), [], tmp_path)
    first = read_page(report).sections["decision"]
    assert "That costs about 2,640 EUR a year in cash, and averts about 96,900 EUR a year of accident risk." in first
    assert "The data covers failures from" in first
    assert "agrees with the study" not in first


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
    for path in write_run(example_report.run, [], tmp_path):
        assert path.read_bytes() == (example_report.folder / path.name).read_bytes()


def test_with_nothing_uncertain_no_interval_or_chance_is_claimed(study, publish):
    report = publish(study)
    first = report.page.sections["decision"]
    assert "No budget is set" in first
    assert not re.search("90% interval|Chance is the share|draws", first + report.page.sections["hazard"])
    assert "100%" not in first + report.page.sections["hazard"]
    assert "No log was read" in first


def test_a_spell_with_no_target_says_what_it_assumes(study, publish):
    report = publish(study)
    [row] = report.sheet("Spells and rest")
    assert row["Longest spell: Plan (hours)"] == pytest.approx(-math.log(0.95) / 0.01)
    assert row["Rest after it (hours)"] == pytest.approx(0.15 * -math.log(0.95) / 0.01)
    assert "assumes a spell target of 0.95" in report.page.sections["roles"]


def test_too_small_a_budget(study, publish):
    study["limits"] = {"budget": 500}
    study["sites"]["north"]["limits"] = {"hazard_rate": 6e-6}
    report = publish(study)
    first = report.page.sections["decision"]
    assert "No plan meets the limits within the budget. It would take 10,000 UAH." in first
    assert "Over a budget of 500" in first
    assert report.plan["reasons"][0]["message"][1:] in first
    assert report.book.sheetnames[0] == "Purchases of the closest plan"


def test_a_limit_out_of_reach(study, publish):
    study["equipment"]["points"]["failure_rate"] = PRIOR
    study["sites"]["north"]["limits"] = {"hazard_rate": 3.2e-9}
    page = publish(study).page
    assert "No plan meets the limits, whatever the budget." in page.sections["decision"]
    assert "0 of 1 limits Missed: hazard at north" in page.sections["decision"]
    assert "3.2e-9" in page.tables["Hazard"][0]


def test_a_spell_that_is_too_long_is_flagged_up_front(study, ask):
    assert "spell" not in ask(study).page.sections["decision"]
    study["roles"]["signaller"] |= {"work_hours": 6, "spell_target": 0.95}
    assert "signaller at north (6 hours, against 5.13)" in ask(study).page.sections["decision"]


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
    assert "no options to buy" in report.page.sections["decision"]
    assert not re.search(r"\b(None|nan|inf)\b(?! is missed|\. No option)", report.page.text)
    assert ("models no dangerous event" in report.page.text) == (lacking in ("hazard", "equipment"))
    assert report.sheet("Purchases") == []


def test_serious_warnings_stand_on_the_first_screen(study, publish):
    study["roles"]["checker"] = study["roles"]["signaller"]
    study["sites"]["north"] |= {"roles": ["signaller", "checker"], "crew": {"parallel": ["signaller", "checker"]}}
    assert "with no missed-check share" in publish(study).page.sections["decision"]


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


def test_a_vanishing_hazard_is_still_shown(study, publish):
    study["equipment"]["points"]["stoppage_share"] = 1
    site = study["sites"]["north"]
    study["sites"]["south"] = site | {"allowed_downtime_hours": 1000}
    report = publish(study)
    assert 0 < (rate := report.plan["sites"]["south"]["hazard_rate"]) < 1e-200
    assert number(rate) in report.page.labels
