"""`run`, `demo`, `check`, `history`, `diff`, `verify` and `report`, as a user meets them."""

import shutil

import pytest

from ergatic.flows.pipeline import run_workspace
from ergatic.runs import archive
from tests import small_workspace as small


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = small.make(tmp_path_factory.mktemp("commands") / "line")
    run_workspace(folder, direct=True)
    small.write_log(folder, small.log("north", 42) + small.log("south", 60))
    run_workspace(folder, direct=True)
    return folder


@pytest.fixture
def ids(original, tmp_path):
    """The current folder becomes a workspace with two runs."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    return small.run_names(tmp_path)


def test_run_shows_the_plan_and_where_its_report_is(cli, ids, tmp_path):
    done = cli("run", "--direct")
    assert done.code == 0
    assert "monitor=sensor" in done.out
    assert f"Since run {ids[1]}: no decision changed" in done.out
    assert (tmp_path / done.out.splitlines()[-1].removeprefix("Report: ")).is_file()
    assert "stays current" in cli("run", "--direct", "--if-changed").out
    assert len(small.run_names(tmp_path)) == 3


def test_a_run_with_no_possible_plan_is_published_and_exits_3(cli, ids, tmp_path):
    small.edit(tmp_path, "hazard_rate: 1.0e-5", "hazard_rate: 1.0e-12")
    done = cli("run", "--direct")
    assert (done.code, archive.latest_run(tmp_path).summary["status"]) == (3, "infeasible")
    assert "no plan meets" in done.out.lower()
    assert "infeasible" in cli("history").out
    assert "Limits now missed" in cli("diff").out
    assert cli("verify").code == 0


def test_a_held_run_exits_4_and_shows_in_the_history(cli, ids, tmp_path):
    small.write_log(tmp_path, small.log("nort", 40))
    done = cli("run", "--direct")
    assert done.code == cli("check").code == 4
    assert "held: failures" in done.err
    assert f"Run {ids[1]} stays current" in done.out
    assert cli("run", "--direct", "--json").json["status"] == cli("check", "--json").json["status"] == "held"
    assert "was held" in cli("history").out


def test_a_fault_in_the_study_is_told_without_starting_prefect(cli, ids, tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    small.edit(tmp_path, "budget", "budjet")
    for done in (cli("run"), cli("check")):
        assert done.code == 2
        assert "study.yaml:4" in done.err
        assert "Prefect" not in done.err


def test_dask_cannot_go_with_direct(cli, ids):
    done = cli("run", "--direct", "--dask", "nowhere")
    assert (done.code, "leave one out" in done.err) == (2, True)


def test_check_says_what_it_understood_and_writes_nothing(cli, tmp_path):
    small.make(tmp_path)
    rows = small.log("north", 40) + "north,points,2023-02-30,1\n"
    (tmp_path / "data/failures.csv").write_text("Site,Equipment,Start time,duration_hours\n" + rows)
    before = sorted(tmp_path.rglob("*"))
    done = cli("check")
    assert done.code == 0
    for words in ('start from "Start time"', "2023-01-01 to 2023-12-31", "failures.csv:42", "failure_rate", "ready"):
        assert words in done.out
    assert cli("check", "config/study.yaml", "--json").json["rows"]["failures"]["rejected"] == 1
    assert sorted(tmp_path.rglob("*")) == before


def test_demo_runs_twice_in_one_folder(cli, tmp_path):
    first, second = cli("demo", "--direct"), cli("demo", "--direct", "--json")
    assert (first.code, second.code) == (0, 0)
    assert "Report: ergatic-demo" in first.out
    assert second.json["changes"]["decisions"] == []
    assert len(archive.list_runs(tmp_path / "ergatic-demo")) == 2


def test_history_lists_the_runs_and_warns_of_a_damaged_one(cli, ids, tmp_path):
    assert [run["id"] for run in cli("history", "--json").json["runs"]] == ids
    (tmp_path / "runs" / ids[0] / "manifest.json").unlink()
    done = cli("history", tmp_path)
    assert (done.code, ids[1] in done.out, ids[0] in done.err) == (0, True, True)


def test_a_workspace_with_no_runs_says_so(cli, tmp_path):
    assert cli("history").code == 2
    small.make(tmp_path)
    assert "no runs yet" in cli("history").out
    for command in ("diff", "verify", "report"):
        done = cli(command)
        assert (done.code, "no runs yet" in done.err) == (2, True)


def test_diff_takes_ids_words_and_folders(cli, ids, tmp_path):
    stored = archive.latest_run(tmp_path).changes
    assert cli("diff", "--json").json == cli("diff", *ids, "--json").json == stored
    assert cli("diff", f"runs/{ids[0]}", ".", "--json").json == stored
    assert "1 of 4 estimates moved by more than chance, 1 decision changed" in cli("diff").out
    for name in ("last-week", "x" * 5000, "data/"):
        assert cli("diff", name).code == 2


def test_verify_names_an_altered_file_and_exits_1(cli, ids, tmp_path):
    assert "is verified" in cli("verify", ids[0]).out
    (tmp_path / "runs" / ids[0] / "report.html").write_text("all is well")
    done = cli("verify", "previous")
    assert (done.code, "altered: report.html" in done.out) == (1, True)


def test_report_never_writes_in_a_run(cli, ids, tmp_path):
    before = small.snapshot(tmp_path / "runs")
    assert cli("report", ids[0]).code == 0
    assert sorted(path.name for path in (tmp_path / "reports" / ids[0]).iterdir()) == ["report.html", "report.xlsx"]
    for output in (f"runs/{ids[1]}", f"runs/{ids[0]}/inputs/x", "runs/29990101-000000", "config/study.yaml"):
        assert cli("report", "--output", output).code == 2
    assert small.snapshot(tmp_path / "runs") == before
