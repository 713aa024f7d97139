import subprocess
import sys
from pathlib import Path

import pytest

LOG = "Equipment,Start,Duration hours\npoints,2024-02-03 08:00,1.5\npoints,2024-07-14 22:30,2.5\n"
YEAR = "--from", "2024-01-01", "--to", "2024-12-31"
VISITS = "unit,time,state\n" + "".join(
    f"{i},2020-01-01,Sound\n{i},2020-12-31,{state}\n" for i, state in enumerate(["Sound", "Sound", "Worn", "Failed"])
)
KINDS = {
    "failures": (LOG + "signal,2024-12-01 10:00,30\n", [], "equipment", "signal"),
    "errors": ("hours,errors,site\n80,3,alder\n80,1,birch\n", ["--category", "site"], "coefficients", "site=alder"),
    "training": ("operator,cycle,score\nA,0,50\nA,1,90\n", ["--cuts", "60", "--levels", "new,able"], "levels", "able"),
    "states": (VISITS, ["--inspections"], "rates", "Sound"),
    "lifetimes": ("equipment,age,failed\npump,3,yes\npump,7,yes\npump,9,no\nfan,2,no\n", [], "equipment", "pump"),
    "messages": ("site,sent,received\ncedar,stop,go\ncedar,go,go\n", [], "sites", "cedar"),
    "workload": ("function\nsetting routes\n", [], "functions", "setting routes"),
}


@pytest.fixture
def estimate(cli):
    def call(kind, text, *words):
        Path("t.csv").write_text(text, encoding="utf-8")
        return cli("estimate", kind, "t.csv", *words)

    return call


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_as_json_as_tables_and_as_a_picture(estimate, kind):
    text, words, key, name = KINDS[kind]
    found = estimate(kind, text, *words, "--json", "--plot", "p.png").json
    assert name in found[key]
    assert found["rows"]["read"] == sum(found["rows"].values()) / 2
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    shown = estimate(kind, text, *words)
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


def test_what_was_understood_is_shown(estimate):
    text = "Start,Colour\n2024-01-01,red\n"
    assert 'start from "Start"\npassed over: Colour' in estimate("failures", text).out
    assert estimate("failures", text, "--json").json["understood"][0]["passed_over"] == ["Colour"]


@pytest.mark.parametrize(
    ("words", "used"),
    [
        (["--only", "work type=breakdown"], 2),
        (["--only", 'Work type=Planned, "Broken, again"'], 2),
        (["--only", "Work type=Planned", "--only", "Work type=Breakdown", "--skip", "Done=no"], 2),
        (["--skip", "Work type="], 4),
    ],
)
def test_only_and_skip(estimate, words, used):
    rows = ["Breakdown,yes", "Breakdown,no", "Planned,yes", '"Broken, again",yes', ",yes"]
    text = "start,Work type,Done\n" + "".join(f"2024-01-0{day},{row}\n" for day, row in enumerate(rows, 1))
    counts = estimate("failures", text, *words, "--json").json["rows"]
    assert (counts["used"], counts["ignored"]) == (used, 5 - used)


def test_a_backtest(estimate):
    words = "failures", LOG, *YEAR, "--backtest", "2024-07-01"
    points = estimate(*words, "--json").json["equipment"]["points"]
    assert (points["failures"], points["backtest"]["observed"]) == (1, 1)
    shown = estimate(*words, "--plot", "p.svg").out
    assert "only the failures before 2024-07-01" in shown
    assert "Failures from 2024-07-01 on" in shown
    assert "Failures from" not in estimate(*words[:-2]).out


def test_inspections_with_their_moves_and_the_matrix_for_a_year(estimate):
    """Two visits a year apart, and as many rates as the first state has other outcomes: the matrix is what was seen."""
    words = "states", VISITS, "--inspections", "--moves", "sound:worn", "--moves", "worn:failed"
    year = estimate(*words, "--json").json["one_year"]
    assert (year["states"], year["matrix"][0]) == (["Sound", "Worn", "Failed"], pytest.approx([0.5, 0.25, 0.25]))
    assert "one year later" in estimate(*words).out
    assert "did you mean Worn?" in estimate(*words[:3], "--moves", "sound:wron").err
    assert "no visit found scrap" in estimate(*words, "--moves", "failed:scrap").err


def test_inspections_that_found_no_change_ask_for_the_moves(estimate):
    found = estimate(
        "states", "unit,time,state\nA,2020-01-01,ok\nA,2021-01-01,ok\n", "--inspections", "--plot", "p.svg"
    )
    assert (found.code, "no unit changed its state" in found.err) == (0, True)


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
        ("failures", ["--only", "Planned"], "HEADER=A,B"),
        ("failures", ["--backtest", "July"], "must be a day"),
        ("failures", ["--backtest", "2030-01-01"], "give a day in between"),
        ("failures", ["--inspections"], "is for estimate states"),
        ("states", ["--moves", "a:b"], "add --inspections"),
        ("states", ["--inspections", "--moves", "a:A"], "two different states"),
        ("states", ["--inspections", "--moves", "a-b"], "FROM:TO"),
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
