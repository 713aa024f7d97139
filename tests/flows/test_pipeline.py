import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from ergatic.data.files.fetching import PassingFault
from ergatic.errors import InputError
from ergatic.flows import sequence, steps
from ergatic.flows.pipeline import run_workspace
from ergatic.flows.verification import verify
from ergatic.optimisation.planner import Planner, run_question
from ergatic.runs import archive
from tests import small_workspace as small


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """Drawing the report is most of a run's time, and other tests do it."""
    monkeypatch.setattr(steps, "report", lambda run, earlier, folder: None)
    return small.make(tmp_path / "line")


def run(workspace, **options):
    return run_workspace(workspace, direct=True, **options)


def set_clock(monkeypatch, moment):
    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return moment.astimezone(tz)

    monkeypatch.setattr(steps, "datetime", Clock)


def test_a_run_publishes_what_the_rows_say(workspace):
    result = run(workspace)
    assert result["rows"] == {"failures": {"read": 52, "used": 52, "duplicate": 0, "ignored": 0, "rejected": 0}}
    # Jeffreys: 40.5 failures in ten units' year, less the 79 hours under repair.
    assert result["parameters"]["north"]["points"]["failure_rate"] == pytest.approx(40.5 / (87_600 - 79), rel=1e-9)
    assert result["plan"]["choices"]["north"] == {"points": {"monitor": "sensor"}}
    stored = archive.latest_run(workspace)
    assert (stored.id, stored.plan, stored.changes) == (result["id"], result["plan"], None)
    assert stored.manifest["windows"] == {"failures": {"from": "2023-01-01", "to": "2023-12-31"}}
    assert (stored.folder / "inputs/study.yaml").read_bytes() == (workspace / "config/study.yaml").read_bytes()
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_a_later_plan_draws_from_the_same_laws(workspace):
    result = run(workspace)
    calibrated = archive.latest_run(workspace).calibrated()
    assert Planner(calibrated).plan(run_question(calibrated.study)) == result["plan"]


def test_only_a_change_of_content_counts(workspace):
    first = run(workspace)
    (workspace / "data/failures.csv").rename(workspace / "data/failures-renamed.csv")
    same = run(workspace, if_changed=True)
    assert same == first | {"status": "unchanged"}
    assert archive.last_attempt(workspace)["status"] == "unchanged"
    assert run(workspace)["id"] > first["id"]
    small.write_log(workspace, small.log("north", 41) + small.log("south", 12), "failures-renamed.csv")
    assert run(workspace, if_changed=True)["status"] == "published"
    small.edit(workspace, "budget: 30000", "budget: 30001")
    assert run(workspace, if_changed=True)["changes"]["inputs"] == ["config/study.yaml"]


def test_a_window_that_moved_is_a_change_and_verify_keeps_the_old_day(workspace, monkeypatch):
    evening = datetime(2023, 12, 31, 20, tzinfo=UTC)
    set_clock(monkeypatch, evening)
    run(workspace)
    set_clock(monkeypatch, evening + timedelta(days=1))
    assert run(workspace, if_changed=True)["status"] == "unchanged"

    small.edit(workspace, "to: 2023-12-31", "to: today, timezone: Europe/Kyiv")
    set_clock(monkeypatch, evening)
    run(workspace)
    old = archive.latest_run(workspace)
    set_clock(monkeypatch, evening + timedelta(hours=1))
    assert run(workspace, if_changed=True)["status"] == "unchanged"
    set_clock(monkeypatch, evening + timedelta(hours=3))
    assert run(workspace, if_changed=True)["status"] == "published"
    assert archive.latest_run(workspace).manifest["windows"]["failures"]["to"] == "2024-01-01"
    assert verify(old)["status"] == "verified"


def test_stale_data_and_another_version_are_reasons_for_a_new_run(workspace, monkeypatch):
    def warned(result, words):
        return result["status"] == "published" and any(words in warning for warning in result["warnings"])

    set_clock(monkeypatch, datetime(2024, 6, 1, 12, tzinfo=UTC))
    assert not warned(run(workspace), "over a year ago")
    set_clock(monkeypatch, datetime(2025, 1, 15, 12, tzinfo=UTC))
    assert warned(run(workspace, if_changed=True), "over a year ago")
    assert run(workspace, if_changed=True)["status"] == "unchanged"
    monkeypatch.setattr(sequence, "__version__", "9")
    assert run(workspace, if_changed=True)["status"] == "published"

    small.edit(workspace, "to: 2023-12-31", "to: today")
    set_clock(monkeypatch, datetime(2024, 1, 10, 12, tzinfo=UTC))
    assert warned(run(workspace), "the window grew by 10 days")


def test_works_that_were_recorded_since_make_a_plan_stale(workspace, cli):
    run(workspace)
    for site in ("north", "south"):
        assert not cli("plan", workspace, "--json").json["warnings"]
        cli("record", f"{site}.points.monitor=sensor", "--date", "2024-02-01", "--workspace", workspace)
        assert "has changed since run" in cli("plan", workspace, "--json").json["warnings"][0]
        run(workspace)


def test_a_held_run_leaves_the_last_good_one_current(workspace):
    good = run(workspace)
    small.write_log(workspace, small.log("nort", 40) + small.log("south", 12))
    held = run(workspace)
    assert (held["status"], held["id"], held["current"]) == ("held", None, good["id"])
    assert small.run_names(workspace) == [good["id"]]
    attempt = archive.last_attempt(workspace)
    assert (attempt["status"], attempt["messages"]) == ("held", held["holds"])
    rejected = workspace / attempt["rejected_file"]
    assert rejected.read_text(encoding="utf-8-sig").count('"nort"') == 40

    small.write_log(workspace, small.log("north", 40) + small.log("south", 12))
    assert run(workspace, if_changed=True)["status"] == "unchanged"
    assert not rejected.exists()


def test_a_failed_run_is_noted(workspace):
    (workspace / "data/failures.csv").unlink()
    with pytest.raises(InputError, match="no file matches"):
        run(workspace)
    attempt = archive.last_attempt(workspace)
    assert (attempt["status"], attempt["run"]) == ("failed", None)
    assert "no file matches" in attempt["messages"][0]


@pytest.mark.parametrize(("faults", "status"), [(2, "published"), (3, "failed")])
def test_a_passing_fault_is_retried(workspace, monkeypatch, faults, status):
    tries, fetch_tables = [], steps.fetch_tables

    def flaky(*arguments):
        tries.append(1)
        if len(tries) <= faults:
            raise PassingFault("the database is down")
        return fetch_tables(*arguments)

    monkeypatch.setattr(steps, "fetch_tables", flaky)
    monkeypatch.setattr(sequence, "RETRY_SECONDS", (0, 0))
    if status == "failed":
        with pytest.raises(InputError, match="down"):
            run(workspace)
    else:
        run(workspace)
    assert (len(tries), archive.last_attempt(workspace)["status"]) == (3, status)


def test_what_is_stored_is_what_was_parsed(workspace):
    def meddle(step):
        if step == "Estimating":
            small.write_log(workspace, "")
            small.edit(workspace, "budget: 30000", "budget: 1")

    run(workspace, progress=meddle)
    assert verify(archive.latest_run(workspace))["status"] == "verified"


def test_a_query_is_stored_without_its_url(workspace, tmp_path, monkeypatch):
    database = tmp_path / "hush-hush.db"
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("CREATE TABLE log (site, equipment, start, duration_hours)")
        connection.executemany(
            "INSERT INTO log VALUES (?,?,?,?)", [r.split(",") for r in small.log("north", 40).splitlines()]
        )
    monkeypatch.setenv("LOGS", f"sqlite:///{database}")
    small.edit(workspace, "files: data/failures*.csv", "database_env: LOGS, query: SELECT * FROM log")
    run(workspace)
    assert not any(b"hush" in content for content in small.snapshot(workspace).values())
    monkeypatch.delenv("LOGS")
    assert verify(archive.latest_run(workspace))["status"] == "verified"


@pytest.mark.parametrize("file", ["manifest.json", "plan.json", "inputs/study.yaml"])
def test_a_damaged_run_does_not_stop_the_next(workspace, file):
    run(workspace)
    (path := archive.latest_run(workspace).folder / file).unlink()
    path.write_text("{")
    result = run(workspace, if_changed=True)
    assert (result["status"], result["changes"] is None) == ("published", file.endswith("json"))


def test_a_study_with_no_data_runs(workspace):
    small.edit(workspace, small.STUDY[small.STUDY.index("data:") :], "")
    small.edit(workspace, "failure_rate: estimate", "failure_rate: 1.0e-4")
    small.edit(workspace, "repair_hours: estimate", "repair_hours: 2")
    assert run(workspace)["rows"] == {}
    assert verify(archive.latest_run(workspace))["status"] == "verified"


def test_a_path_that_is_no_workspace_gets_no_runs_folder(workspace, tmp_path):
    for path in (tmp_path, tmp_path / "nowhere", workspace / "data/failures.csv"):
        with pytest.raises(InputError, match="workspace"):
            run(path)
    assert [path.name for path in tmp_path.iterdir()] == ["line"]
    assert run(workspace / "config/study.yaml")["id"] == archive.latest_run(workspace).id
