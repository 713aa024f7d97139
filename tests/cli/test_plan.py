import subprocess
import sys
from pathlib import Path

import pytest

import ergatic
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
    assert f"save {plan['saving']:,.0f} EUR a year" in done.out


def test_no_possible_plan_exits_3(cli, study):
    done = cli("plan", study, "--budget", 100, "--require", "*.signaller.noise=booth", "--draws", 20)
    assert done.code == 3
    assert "it takes 30,000 EUR" in done.out


@pytest.mark.parametrize("flags", [["--budget", "nan"], ["--gap", "-1"], ["--time-limit", "0"], ["--draws", "1"]])
def test_a_bad_flag_exits_2_and_is_named(cli, study, flags):
    done = cli("plan", study, "--json", *flags)
    assert done.code == 2
    assert done.json["errors"][0]["message"].startswith(flags[0])


def test_a_folder_with_no_study_says_how_to_start(cli):
    done = cli("plan")
    assert done.code == 2
    assert "ergatic init" in done.err


def test_planning_loads_no_heavy_library(study):
    code = "import ergatic, sys; ergatic.plan('s.yaml'); print({'pandas', 'statsmodels', 'prefect'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
