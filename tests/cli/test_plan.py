import re
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import ergatic
from ergatic.flows import spreading
from ergatic.formatting import money
from ergatic.optimisation.programme.pool import TimelinePool
from ergatic.reports.summary import summarise
from tests.studies import JUNCTION


@pytest.fixture
def study(cli):
    path = Path("s.yaml")
    path.write_text(
        JUNCTION.replace("1e-4", "{prior: 1e-4, error_factor: 2}").replace("north", "'[red]север'"), "utf-8"
    )
    return path


def test_the_command_and_the_python_api_agree(cli, study):
    done = cli("plan", study, "--json", "--budget", 12000, "--explain", "--frontier", "--draws", 50)
    assert (done.code, done.err) == (0, "")
    assert done.json == ergatic.plan(study, budget=12000, explain=True, frontier=True, draws=50)


def test_people_see_what_to_buy_and_why(cli, study):
    done = cli("plan", study, "--explain", "--frontier", "--replans", 3, "--confidence", 0.9)
    plan = ergatic.plan(study, confidence=0.9)
    for words in ("[red]север", "sensor=basic", "were dropped", "frontier", "measure next", "exactly"):
        assert words in done.out
    assert summarise(plan)["headline"] in done.out


def test_no_possible_plan_exits_3(cli, study):
    done = cli("plan", study, "--budget", 100, "--require", "*.signaller.noise=booth", "--draws", 20)
    assert done.code == 3
    assert "it takes 30,000 EUR" in done.out


@pytest.mark.parametrize(
    "flags",
    [
        ["--budget", "nan"],
        ["--gap", "-1"],
        ["--time-limit", "0"],
        ["--draws", "1"],
        ["--budget", "2027=x"],
        ["--budget", "x=1"],
        ["--budget", "1", "--budget", "2027=1"],
        ["--budget", "2027=1", "--budget", "2027=2"],
        ["--export-model", "plan.txt"],
        ["--export-model", "nowhere/plan.lp"],
    ],
)
def test_a_bad_flag_exits_2_and_is_named(cli, study, flags):
    done = cli("plan", study, "--json", *flags)
    assert done.code == 2
    assert done.json["errors"][0]["message"].startswith(flags[0])


def test_budgets_are_read_as_people_type_them(cli, study):
    assert cli("plan", study, "--json", "--budget", "12 000").json["budget"] == 12000
    assert cli("plan", study, "--json", "--budget", "none").json["budget"] is None
    done = cli("plan", study, "--json", "--budget", "2031=20,000", "--budget", "2030=9000")
    assert done.json == ergatic.plan(study, budget={2030: 9000, 2031: 20000})
    assert cli("plan", study, "--budget", "2030=1", "--budget", "2032=1").code == 2


def test_a_flag_that_undoes_a_setting_says_so(cli, study):
    plan = cli("plan", study, "--set", "limits.budget=9", "--budget", "12000", "--json").json
    assert (plan["budget"], plan) == (12000, ergatic.plan(study, budget=12000, set={"limits.budget": 9}))
    assert "limits.budget changes nothing" in plan["warnings"][-1]


def test_each_reason_gives_cash_and_risk_apart(cli, study):
    options = cli("plan", study, "--explain", "--json").json["options"]
    assert any(option["accidents_change"] for option in options)
    for option in options:
        risk = option["accidents_change"]
        cash = option["cost_change"] - risk
        assert re.search(f"{'cost' if cash > 0 else 'save'} {money(abs(cash))} .*a year in cash", option["why"])
        assert not risk or f"{'add' if risk > 0 else 'avert'} {money(abs(risk))} of accident risk" in option["why"]


def test_a_what_if_gets_its_own_report(cli, study):
    done = cli("plan", study, "--set", "roles.signaller.choices.noise.booth.capital=1234", "--report", "out")
    assert "1,234" in done.out
    assert "1,234" in Path("out/report.html").read_text("utf-8")
    assert Path("out/report.xlsx").is_file()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("budget", [["12000"], ["none"], ["2030=9000", "2031=14000"]])
def test_the_exported_model_gives_the_same_cost_elsewhere(cli, study, suffix, budget):
    if len(budget) > 1:
        text = study.read_text("utf-8").replace("capital: 1000", "capital: 1000\n          needs: [hub]")
        study.write_text(text + "shared: {hub: {capital: 900}}\n", "utf-8")
    flags = [word for amount in budget for word in ("--budget", amount)]
    plan = cli("plan", study, "--json", *flags, "--export-model", f"plan.{suffix}").json
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(f"plan.{suffix}") == highspy.HighsStatus.kOk
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(plan["total_cost"], rel=1e-9)
    assert '["points", "sensor", "basic"]' in Path(f"plan.{suffix}").read_text("ascii")


def test_ctrl_c_gives_the_best_plan_so_far(cli, study, monkeypatch):
    listing = TimelinePool.listing

    def interrupted(*arguments):
        monkeypatch.setattr(TimelinePool, "listing", listing)
        signal.raise_signal(signal.SIGINT)
        return listing(*arguments)

    monkeypatch.setattr(TimelinePool, "listing", interrupted)
    before = signal.getsignal(signal.SIGINT)
    done = cli("plan", study, "--json", "--frontier", "--budget", "2030=9000", "--budget", "2031=14000")
    best = ergatic.plan(study, budget={2030: 9000, 2031: 14000})["total_cost"]
    assert (done.code, "frontier" in done.json, signal.getsignal(signal.SIGINT)) == (0, False, before)
    assert done.json["lower_bound"] <= best <= done.json["total_cost"]
    assert "you stopped the search" in done.json["warnings"][-1]


def test_ctrl_c_after_the_plan_drops_only_what_was_under_way(cli, study, monkeypatch):
    monkeypatch.setattr(spreading, "replan", lambda *_: signal.raise_signal(signal.SIGINT))
    plan = cli("plan", study, "--json", "--draws", 20, "--replans", 5).json
    assert (plan["status"], "saving_interval" in plan, "replanning" in plan["uncertainty"]) == ("optimal", True, False)


def test_a_folder_with_no_study_says_how_to_start(cli):
    done = cli("plan")
    assert done.code == 2
    assert "ergatic init" in done.err


def test_planning_loads_no_heavy_library(study):
    code = "import ergatic, sys; ergatic.plan('s.yaml'); print({'pandas', 'statsmodels', 'prefect'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
