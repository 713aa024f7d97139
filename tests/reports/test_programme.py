"""A programme in the report, the workbook and the terminal."""

import random
import re

import pytest

from ergatic.cli.plan_view import show_plan
from ergatic.reports.summary import summarise
from tests.optimisation.oracle import random_study


@pytest.fixture
def programme(study):
    """Each year's budget pays for one site's sensors, and the first for the platform too."""
    study["equipment"]["points"]["choices"]["sensor"]["good"] |= {"needs": ["platform"], "uses": {"track_hours": 2}}
    site = study["sites"]["north"] | {"limits": {"hazard_rate": 6e-6}}
    study["sites"] = {"north": site | {"accident_cost": 8e6}, "south": site}
    study["shared"] = {"platform": {"capital": 5000, "yearly": 100}}
    study["limits"] = {
        "budget": {2030: 15_000, 2031: 12_000},
        "caps": {"access": {"of": "track_hours", "most": 50}},
    }
    return study


def test_the_decision_says_what_to_buy_when(programme, ask):
    report = ask(programme, explain=True, frontier=True)
    page, first = report.page, report.page.sections["decision"]
    assert "Buy 2 options at 2 sites for 25,000 UAH, from 2030 to 2031." in first
    assert "Still outside a limit: south until the start of 2031." in first
    assert page.tables["Purchases by year"][:3] == [
        ["2030", "points sensor: good", "north", "10", "10,000", "0"],
        ["2030", "platform", "(shared)", "–", "5,000", "100"],
        ["2031", "points sensor: good", "south", "10", "10,000", "0"],
    ]
    assert [row[:3] for row in page.tables["Years"][:2]] == [["2030", "15,000", "15,000"], ["2031", "12,000", "10,000"]]
    assert [row[:4] for row in page.tables["Sites outside a limit"]] == [["south", "hazard", "2031", "2031"]]
    assert page.tables["Caps"][0][:5] == ["access", "track hours", "40", "50", "80%"]
    assert page.tables["Shared costs"] == [["platform", "bought", "2030", "5,000", "100", "2"]]
    assert {"Capital", "Hazard, all sites", "Budget"} <= set(page.labels)


def test_the_workbook_adds_up(programme, ask):
    report = ask(programme, explain=True)
    plan, bought, years = report.plan, report.sheet("Purchases"), report.sheet("Years")
    for year in years:
        assert (
            sum(row["Capital (UAH)"] for row in bought if row["Year"] == year["Year"]) == year["Capital: Spent (UAH)"]
        )
    weighted = sum(
        year["Weight in the total cost"] * (year["Cost: Cash (UAH a year)"] + year["Cost: Risk (UAH a year)"])
        for year in years
    )
    assert weighted == pytest.approx(plan["total_cost"], rel=1e-12)
    summary = summarise(plan)
    assert summary["cash_saving"] + summary["risk_averted"] == pytest.approx(plan["saving"], rel=1e-12)
    risks = [row["Risk averted (UAH a year)"] for row in bought if row["Site"] != "(shared)"]
    assert sum(risks) == pytest.approx(summary["risk_averted"], rel=1e-9)


def test_the_terminal_shows_the_same(programme, ask, capsys):
    show_plan(plan := ask(programme).plan, detail=True)
    out = " ".join(capsys.readouterr().out.split())
    summary = summarise(plan)
    for words in (summary["headline"], summary["waiting"], summary["proof"]):
        assert words in out
    for row in ("2030 (shared) platform 5,000 100", "2031 south points sensor=good", "access track hours 40 50"):
        assert row in out


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_has_a_sound_report(seed, ask, capsys):
    rng, study = random.Random(seed), random_study(seed)
    amount = rng.choice([0, 3000, 30_000])
    budget = rng.choice([amount, {2030: amount}, dict.fromkeys(range(2030, 2033), amount)])
    report = ask(study, budget=budget, explain=seed % 2 == 0, frontier=not isinstance(budget, dict))
    show_plan(report.plan, detail=True)
    for text in (report.page.text, capsys.readouterr().out):
        assert not re.search(r"\b(None|nan|inf)\b(?!\. No option)", text)
        assert summarise(report.plan)["headline"] in text


def test_a_shared_cost_in_place_is_not_bought_again(programme, ask):
    programme["sites"]["north"]["equipment"] = {"points": {"count": 10, "installed": {"sensor": "good"}}}
    report = ask(programme)
    assert report.page.tables["Shared costs"] == [["platform", "in place already", "0", "100", "1"]]
    assert [row["Site"] for row in report.sheet("Purchases")] == ["south"]


def test_a_conflict_is_named(programme, ask):
    programme["limits"]["caps"]["access"]["most"] = 30
    report = ask(programme)
    assert "No plan meets the limits within the budgets and the cap access." in report.page.sections["decision"]
    *_, reason = report.sheet("Why no plan is possible")
    assert (reason["Name"], reason["Required"], reason["At best"]) == ("access", 30, 40)
