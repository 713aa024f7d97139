"""What a report shows of works, wear, the register and the logs."""

import pytest

from tests.reports.network import BAD_ASSET, FITTED


def test_what_disagrees_stands_on_the_first_screen(network_report):
    first = network_report.page.sections["decision"]
    assert "The data disagrees with the study More accidents" in first
    assert "from 2019-01-01 to 2024-12-31" in first
    assert "agrees with the study in all" not in first
    worst = network_report.sheet("Expected and observed by site")[0]
    assert (worst["Site"], worst["Observed"], worst["Agrees"]) == ("birch", 4, "no")


def test_did_it_work(network_report):
    less, early = network_report.sheet("Did it work")
    assert (less["Option"], less["Verdict"], early["Verdict"]) == (
        *("points heating: basic", "less than assumed", "too early to tell"),
    )
    assert less["Factor: 90% interval, from"] < 0.7 < less["Factor: 90% interval, to"]
    page = network_report.page
    assert "Less than assumed – points heating: basic" in page.sections["decision"]
    assert early["In words"][1:] in page.sections["works"]
    assert {"Sites that got it", "Sites that got nothing"} <= set(page.labels)


def test_what_is_installed_and_what_becomes_of_it(network_report):
    fates = {row["Site"]: row["In the plan"] for row in network_report.sheet("Installed")}
    assert fates == dict.fromkeys(FITTED, "replaced by best") | {"larch": "kept"}
    replacing = {row["Site"] for row in network_report.sheet("Purchases") if row["In place of"] == "basic"}
    assert replacing == set(FITTED)


def test_a_purchase_carried_out_is_no_changed_decision(network_report):
    page = network_report.page
    assert page.tables["Purchases carried out"] == [["larch", "points", "heating", "best"]]
    assert ["larch", "points", "heating"] not in [row[:3] for row in page.tables.get("Changed decisions", [])]
    assert "1 purchase was carried out, at larch." in page.sections["decision"]


def test_how_the_last_forecast_fared(network_report):
    [row] = network_report.sheet("The last forecast")
    log = (network_report.workspace / "data" / "failures.csv").read_text().splitlines()
    assert row["Failures: Logged"] == sum(line.split(",")[1].startswith("2024") for line in log)
    assert row["Accidents: Logged"] == 4
    assert network_report.run.changes["forecast"]["finding"][1:] in network_report.page.sections["decision"]


def test_the_asset_that_fails_most_and_the_regions(network_report):
    assert [row[0] for row in network_report.page.tables["Assets that fail most"]] == [BAD_ASSET]
    regions, plan = network_report.sheet("Regions"), network_report.plan
    assert [(row["Region"], row["Sites"]) for row in regions] == [("north", 3), ("south", 3)]
    saved = sum(row["Cash saved (EUR a year)"] + row["Risk averted (EUR a year)"] for row in regions)
    assert saved == pytest.approx(plan["saving"], rel=1e-9)
    assert sum(row["Hazard: Plan (per hour)"] for row in regions) == pytest.approx(plan["hazard_rate"], rel=1e-12)


def test_wear_and_repairs_are_drawn(network_report):
    assert {"points: rate by age", "points: failures to expect", "The fitted mix"} <= set(network_report.page.labels)
    kinds = network_report.sheet("Kinds of repair")
    mean = network_report.run.estimates["failures"]["equipment"]["points"]["repair_hours"]
    assert sum(row["Share of the repairs"] * row["Mean length (hours)"] for row in kinds) == pytest.approx(mean)


def test_the_failures_of_the_next_ten_years(study, ask):
    renewal = {"new": {"capital": 10, "years": 20, "renew": {"older_than_years": 25}}}
    study["equipment"]["points"] |= {"wear_shape": 2, "choices": {"drives": renewal}}
    study["sites"]["north"]["equipment"] = {"points": {"count": 2, "age_years": [5, 30]}}
    report = ask(study)
    left, planned = (
        [row[f"Failures in year: {y}"] for y in range(1, 11)] for row in report.sheet("Failures to expect")
    )
    # With a shape of 2, a unit aged t weighs 2t + 1, and a new one its life.
    for_each = 8760 * 2e-4 / (11 + 61)
    assert left == pytest.approx([for_each * (72 + 4 * y) for y in range(10)], rel=1e-9)
    assert planned == pytest.approx([for_each * (11 + 2 * y + 20) for y in range(10)], rel=1e-9)
    [row] = report.sheet("Purchases")
    assert (row["In place of"], row["Units"]) == ("units aged 25+", 1)
    assert "points drives: new (units aged 25+)" in report.page.sections["decision"]


def test_inspections_give_the_matrix_for_one_year(study, publish, tmp_path):
    moves = [{"from": "sound", "to": "worn", "rate": "estimate"}, {"from": "worn", "to": "sound", "rate": 1e-4}]
    study["equipment"]["points"] = {"model": "chain", "states": {"sound": "up", "worn": "up"}, "transitions": moves}
    visits = [f"points,u{n},2023-01-01,sound\npoints,u{n},2024-01-01,{'sound' if n % 4 else 'worn'}" for n in range(40)]
    (tmp_path / "visits.csv").write_text("\n".join(["equipment,unit,time,state", *visits]))
    report = publish(study | {"data": {"states": {"files": "visits.csv", "inspections": True}}})
    assert report.page.tables["Moves in a year"][0] == ["sound", "0.75", "0.25"]
    assert sum(row["Chance"] for row in report.sheet("Moves in a year")) == pytest.approx(2)


def test_spar_h_is_a_table_value_until_shifts_bear_on_it(study, publish, tmp_path):
    study["roles"]["signaller"] = {"shift_hours": 12, "dangerous_share": 0.02, "spar_h": {"actions_per_hour": 2}}
    page = publish(study).page
    assert "signaller rest on table values" in page.sections["decision"]
    assert page.tables["Roles"][0][2] == "table value"
    assert "nuclear plants" in page.sections["roles"]
    assert "secondary sources" in page.sections["roles"]
    shifts = [f"north,signaller,2024-01-{day:02},12,{day % 9 == 0:d}" for day in range(1, 29)]
    (tmp_path / "shifts.csv").write_text("\n".join(["site,role,date,hours,errors", *shifts]))
    page = publish(study | {"data": {"shifts": "shifts.csv"}}).page
    assert "table values" not in page.sections["decision"]
    assert page.tables["Roles"][0][2] == "updated by shifts"
