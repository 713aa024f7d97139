import json
import shutil
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from ergatic.errors import InputError
from ergatic.optimisation.planner import Planner
from ergatic.runs import archive, writing
from tests import small_workspace as small

FORMAT_1 = small.ROOT / "tests/stored/format-1"
PROGRAMME = small.ROOT / "tests/stored/version-0.2.0"
"""Made up, with a register, works, wear, a mix, SPAR-H, years, a cap and a shared cost. Neither is ever made again."""


@pytest.fixture
def workspace(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "runs/20240101-000000", copy_function=shutil.copyfile)
    return tmp_path


def rewrite(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))


def add_run(workspace, name, **changes):
    folder = shutil.copytree(workspace / "runs/20240101-000000", workspace / "runs" / name)
    rewrite(folder, id=name, **changes)
    return folder


def test_a_run_of_format_1_still_opens_and_plans():
    run = archive.open_run(FORMAT_1)
    assert run.created.tzinfo == UTC
    assert run.rows["failures"]["used"] == 52
    assert run.notices[0].message
    assert run.changes["before"]["id"] < run.id
    assert {p["parameter"] for p in run.estimates["parameters"]} == {"failure_rate", "repair_hours", "stoppage_share"}
    calibrated = run.calibrated()
    assert len(calibrated.uncertain) == 4
    assert Planner(calibrated).plan()["total_cost"] == pytest.approx(run.summary["total_cost"], rel=1e-9)


def test_a_programme_of_0_2_0_still_opens_and_plans():
    run = archive.open_run(PROGRAMME)
    assert run.changes["forecast"]["equipment"]["points"]["observed"] > 0
    assert run.estimates["effects"]["points"]["heating"]["heaters"]["failure_rate"]["measured"] > 0
    plan = Planner(run.calibrated()).plan()
    assert plan["total_cost"] == pytest.approx(run.summary["total_cost"], rel=1e-9)
    assert [year["year"] for year in plan["years"]] == [2031, 2032]


@pytest.mark.parametrize(
    ("folder", "name"), [(FORMAT_1, "Small line"), (PROGRAMME, "Twelve sites")], ids=["0.1.0", "0.2.0"]
)
def test_a_released_run_is_still_verified_compared_and_reported(cli, tmp_path, folder, name):
    found = cli("verify", folder, "--json").json
    assert (found["altered"], found["missing"], found["added"], found["recomputed"]) == ([], [], [], True)
    # A later version may draw otherwise, but not price otherwise.
    assert not [one for one in found["differences"] if one["key"] in ("total_cost", "capital", "hazard_rate")]
    assert cli("diff", folder, folder, "--json").json["decisions"] == []
    assert cli("report", folder, "--output", "out").code == 0
    assert name in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_only_published_runs_are_listed_oldest_first(workspace):
    add_run(workspace, "20230101-000000")
    add_run(workspace, ".writing-20250101-000000")
    (workspace / "runs/notes").mkdir()
    assert [run.folder.name for run in archive.list_runs(workspace)] == ["20230101-000000", "20240101-000000"]
    assert (
        archive.latest_run(workspace)
        == archive.find_run(workspace, "latest")
        == archive.find_run(workspace, "20240101-000000")
    )
    assert archive.find_run(workspace, "previous").id == "20230101-000000"
    assert (archive.latest_run(workspace / "elsewhere"), archive.last_attempt(workspace)) == (None, None)


@pytest.mark.parametrize("name", ["..", ".", "", "notes", "20240101-000001", "a\0b", "x" * 5000, "../runs"])
def test_a_name_that_is_no_id_leads_nowhere(workspace, name):
    shutil.copytree(FORMAT_1, workspace / "runs/notes")
    with pytest.raises(InputError, match=r"no run|not the folder of a run"):
        archive.find_run(workspace, name)


def test_a_newer_format_is_refused_and_no_older_run_stands_in(workspace):
    add_run(workspace, "20250101-000000", format=2)
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        archive.latest_run(workspace)
    assert len(archive.list_runs(workspace)) == 1


@pytest.mark.parametrize("content", ["", "[]", '{"format": 1}'])
def test_a_damaged_manifest_is_named(workspace, content):
    (workspace / "runs/20240101-000000/manifest.json").write_text(content)
    with pytest.raises(InputError, match=r"manifest\.json: is damaged"):
        archive.latest_run(workspace)


def test_an_altered_file_is_not_used(workspace):
    run = archive.latest_run(workspace)
    (run.folder / "study.yaml").write_bytes((run.folder / "study.yaml").read_bytes().replace(b"30000", b"90000"))
    with pytest.raises(InputError, match=r"study\.yaml: was altered"):
        run.calibrated()


def test_ids_rise_even_if_the_clock_does_not(workspace):
    assert writing.next_id(workspace, datetime(2020, 1, 1, tzinfo=UTC)) == "20240101-000001"
    assert writing.next_id(workspace, datetime.fromisoformat("2024-05-06T12:30:09+03:00")) == "20240506-093009"


def test_an_unchanged_input_is_stored_once_unless_the_old_copy_was_altered(workspace):
    old = archive.latest_run(workspace)
    described = old.manifest["inputs"][1]
    copy = old.folder / described["path"]
    content = copy.read_bytes()
    writing.store_input(workspace / "a", described, content, [old])
    assert (workspace / "a" / described["path"]).samefile(copy)
    copy.write_bytes(b"altered")
    writing.store_input(workspace / "b", described, content, [old])
    assert (workspace / "b" / described["path"]).read_bytes() == content


@pytest.mark.parametrize("name", ["../../x.csv", "/logs/..", "журнал:?.csv", "x" * 300])
def test_a_copy_stays_in_its_folder_whatever_the_name(tmp_path, name):
    writing.store_input(tmp_path, writing.describe_input("failures", 1, name, b"1"), b"1", [])
    assert [path.read_bytes() for path in (tmp_path / "inputs/failures").iterdir()] == [b"1"]


def test_reading_runs_imports_nothing_slow():
    code = "import sys, ergatic.cli.history, ergatic.cli.diff; print({'pandas', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
