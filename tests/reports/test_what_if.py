import pytest

import ergatic
from ergatic.cli.plan_view import show_settings
from ergatic.errors import InputError
from ergatic.reports.writing import check_folder

PRICE = "equipment.points.choices.sensor.good.capital"


def test_a_study_with_no_run_has_its_report(study, ask):
    report = ask(study, {PRICE: 1500}, "Dearer <sensors>", budget=20_000, forbid=["*.points.sensor=dear"])
    first = report.page.sections["decision"]
    assert "A what-if, not a published plan: Dearer <sensors>." in first
    assert "Budget: 20,000 UAH; capital (sensor: good) of points: 1,500; must not buy: *.points.sensor=dear." in first
    assert "for 15,000 UAH" in first
    assert "Checked by" not in first
    assert "ergatic verify" not in report.page.text
    assert "no hazard limit is given" in report.page.sections["assumptions"]
    assert report.book.sheetnames[:2] == ["What-if", "Purchases"]
    assert PRICE in [row["Key"] for row in report.sheet("What-if")]
    assert all("What-if" in sheet.oddHeader.center.text for sheet in report.book)


def test_it_is_about_its_own_plan_and_keeps_the_run_s_evidence(network_report, ask):
    report = ask(network_report.run, {"sites.elm.accident_cost": 5e6, "sites.*.downtime_cost": 700}, budget=0)
    first = report.page.sections["decision"]
    assert "cost of an accident at elm: 5,000,000, not 4,000,000; cost of downtime at every site: 700" in first
    assert "Buy nothing" in first
    assert f"from run {network_report.run.id}" in first
    assert "The data disagrees" in first
    assert "Since the last run" not in first
    assert "was not judged over random draws" in report.page.sections["firmness"]
    assert report.page.tables["Did it work"] == network_report.page.tables["Did it work"]


def test_it_assumes_only_what_still_holds(network_report, ask):
    report = ask(network_report.run, {"sites.*.limits.hazard_rate": 1e-5})
    assert "no hazard limit" in network_report.page.sections["assumptions"]
    assert "no hazard limit" not in report.page.sections["assumptions"]
    assert "6 of 6 At the estimates only" in report.page.sections["decision"]


def test_the_terminal_says_what_is_set(study, capsys):
    show_settings(ergatic.load_study(study), {PRICE: 900})
    assert capsys.readouterr().out == "A what-if, with capital (sensor: good) of points: 900, not 1,000.\n"


def test_it_never_goes_into_a_run_or_over_a_file(network_report):
    for folder in (network_report.folder, network_report.folder / "x", network_report.workspace / "data/works.csv/x"):
        with pytest.raises(InputError):
            check_folder(folder)
