import subprocess
import sys
from pathlib import Path

import pytest

from ergatic.scaffold.example import example_files

LOG = "Equipment,Start,Duration hours\npoints,2024-02-03 08:00,1.5\npoints,2024-07-14 22:30,2.5\n"
YEAR = "--from", "2024-01-01", "--to", "2024-12-31"
KINDS = {
    "failures": (["failures-1.csv", "failures-2.csv"], "equipment", "track-circuit"),
    "errors": (["shifts.csv", "--category", "role", "--category", "site"], "coefficients", "site=alder"),
    "training": (["assessments.csv", "--cuts", "60,80", "--levels", "new,able,expert"], "levels", "expert"),
    "states": (["states.csv"], "rates", "worn"),
    "messages": (["messages.csv"], "sites", "cedar"),
    "workload": (["workload.csv"], "functions", "setting routes"),
}


@pytest.fixture(scope="module")
def example():
    return example_files()


@pytest.fixture
def estimate(cli):
    def call(kind, text, *words):
        Path("t.csv").write_text(text, encoding="utf-8")
        return cli("estimate", kind, "t.csv", *words)

    return call


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_as_json_as_tables_and_as_a_picture(cli, example, kind):
    for name, content in example.items():
        Path(Path(name).name).write_bytes(content)
    words, key, name = KINDS[kind]
    found = cli("estimate", kind, *words, "--json", "--plot", "p.png").json
    assert name in found[key]
    assert found["rows"]["read"] == sum(found["rows"].values()) / 2
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    shown = cli("estimate", kind, *words)
    assert (shown.code, name in shown.out) == (0, True)
    assert shown.err.count("warning:") == len(found["warnings"])


def test_a_log_with_its_window_and_units(estimate):
    found = estimate("failures", LOG, *YEAR, "--units", 10, "--allowed-downtime", 2, "--json").json
    points = found["equipment"]["points"]
    assert found["window"] == {"from": "2024-01-01", "to": "2024-12-31", "hours": 8784}
    assert (points["hours"], points["estimate"], points["repair_hours"]) == (87836, 2.5 / 87836, 2)
    assert [tail["observed"] for tail in points["repair_tail"]] == [0.25]


def test_the_level_of_the_intervals(estimate):
    found = estimate("failures", "failures,hours\n0,1\n", "--interval", 0.98, "--json").json
    assert found["equipment"]["all"]["interval"] == pytest.approx([0, 4.605170186])
    assert "98%" in estimate("failures", "failures,hours\n0,1\n", "--interval", 0.98).out


def test_columns_codes_and_the_order_of_dates(estimate):
    text = "Day,Clock,Code\n03/04/2024,10:00,PT\n05/04/2024,11:00,XX\n"
    words = "--column", "start=Day+Clock", "--column", "equipment=Code", "--json"
    codes = "--value", "equipment:PT=points", "--value", "equipment:*=ignore"
    assert estimate("failures", text, *words, "--month-first").json["window"]["from"] == "2024-03-04"
    found = estimate("failures", text, *words, *codes, "--day-first").json
    assert (found["window"]["from"], list(found["equipment"]), found["rows"]["ignored"]) == (
        "2024-04-03",
        ["points"],
        1,
    )


def test_rejected_rows_are_shown_and_too_many_stop_the_estimate(estimate):
    text = LOG + "points,never,1\n" * 25
    stopped = estimate("failures", text)
    assert (stopped.code, stopped.out, stopped.err.count("rejected: t.csv:")) == (2, "", 20)
    assert "t.csv:4: start 'never'" in stopped.err
    assert "5 more" in stopped.err
    accepted = estimate("failures", text, "--accept", "rejected", "--json").json
    assert accepted["equipment"]["points"]["failures"] == 2


def test_a_silent_log_is_only_a_warning(estimate):
    found = estimate("failures", "start\n" + "".join(f"2024-01-{d:02}\n" for d in range(1, 29)), *YEAR, "--json")
    assert found.code == 0
    assert "--accept silence" in found.json["warnings"][0]


@pytest.mark.parametrize(
    ("kind", "header"),
    [("failures", "start"), ("failures", "failures,hours"), ("errors", "hours,errors"), ("states", "unit,time,state")],
)
def test_an_empty_table_is_bad_input(estimate, kind, header):
    assert estimate(kind, header + "\n").code == 2
    assert estimate(kind, header + "\n", "--accept", "empty").code == 2


def test_a_year_with_no_failures_can_be_accepted(estimate):
    found = estimate("failures", "site,equipment,start\n", *YEAR, "--accept", "empty", "--json", "--plot", "p.svg").json
    assert found["equipment"]["all"]["estimate"] == 0.5 / 8784


def test_roles_are_estimated_together_and_apart(estimate):
    text = "role,operator,cycle,level\nx,A,0,1\nx,A,1,2\ny,B,0,1\ny,B,1,1\n"
    found = estimate("training", text, "--no-forgetting", "--json").json
    assert [one["matrix"][0] for one in (found, *found["roles"].values())] == [[0.5, 0.5], [0, 1], [1, 0]]
    assert "fitted as one" in estimate("errors", "role,hours,errors\nx,8,1\ny,8,2\n").err


@pytest.mark.parametrize(
    ("kind", "words", "message"),
    [
        ("failures", ["--units", "0"], "above 0"),
        ("failures", ["--units", "nan"], "above 0"),
        ("failures", ["--interval", "90"], "such as 0.95"),
        ("failures", ["--factor", "x"], "--factor is for estimate errors"),
        ("failures", ["--column", "start"], "NAME=HEADER"),
        ("failures", ["--column", "start=a", "--column", "start=b"], "twice"),
        ("failures", ["--value", "x=y"], "COLUMN:CODE=MEANING"),
        ("failures", ["--from", "soon"], "--from: must be a day"),
        ("failures", ["--from", "2024-02-01", "--to", "2024-01-01"], "--to: the window ends"),
        ("failures", ["--timezone", "Europe/Pariss"], "Europe/Paris?"),
        ("failures", ["--day-first", "--month-first"], "not both"),
        ("failures", ["--plot", "p.gif"], ".png or .svg"),
        ("failures", ["--plot", "nowhere/p.png"], "folder"),
        ("training", ["--cuts", "80,60"], "--cuts: must be"),
        ("training", ["--cuts", "high"], "--cuts"),
        ("errors", ["--factor", "x", "--category", "x"], "choose one"),
        ("errors", ["--factor", "errors"], "cannot be a factor"),
    ],
)
def test_bad_flags(estimate, kind, words, message):
    outcome = estimate(kind, LOG, *words)
    assert outcome.code == 2
    assert message in outcome.err


def test_failures_are_estimated_without_the_slow_imports(tmp_path):
    (tmp_path / "f.csv").write_text("site,failures,hours\na,1,9\nb,30,9\nc,7,9\n")
    script = (
        "import sys; from ergatic.cli.main import main; assert main(['estimate', 'failures', 'f.csv']) == 0; "
        "slow = {'statsmodels', 'scipy.stats', 'scipy.optimize', 'matplotlib', 'prefect'} & set(sys.modules); "
        "assert not slow, slow"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
