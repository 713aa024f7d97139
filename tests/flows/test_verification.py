import json
import shutil

import pytest

from ergatic import __version__
from ergatic.flows.pipeline import run_workspace
from ergatic.flows.verification import unlike, verify
from ergatic.runs import archive, writing
from tests import small_workspace as small


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = small.make(tmp_path_factory.mktemp("verify") / "line")
    run_workspace(folder, direct=True)
    return archive.latest_run(folder).folder


@pytest.fixture
def folder(original, tmp_path):
    """A run on its own, away from its workspace."""
    return shutil.copytree(original, tmp_path / "copy", copy_function=shutil.copyfile)


def test_a_run_is_verified_anywhere_and_left_alone(folder):
    before = small.snapshot(folder)
    found = verify(archive.open_run(folder))
    assert (found["status"], found["recomputed"], found["files"]) == ("verified", True, len(before))
    assert small.snapshot(folder) == before


def test_each_altered_file_is_named(folder):
    for name, content in small.snapshot(folder).items():
        (folder / name).write_bytes(
            content.replace(b'"seed": 7', b'"seed": 8') if name == "manifest.json" else content + b"x"
        )
        found = verify(archive.open_run(folder))
        assert (found["status"], found["altered"]) == ("failed", [name])
        assert found["recomputed"] == (not name.startswith(("inputs", "manifest")))
        (folder / name).write_bytes(content)


def test_missing_and_added_files_are_named(folder):
    (folder / "plan.json").rename(folder / "inputs/.plan")
    found = verify(archive.open_run(folder))
    assert (found["status"], found["missing"], found["added"]) == ("failed", ["plan.json"], ["inputs/.plan"])


@pytest.mark.parametrize("version", [__version__, "0.0.1"])
def test_a_figure_that_does_not_come_out_fails_unless_another_version_computed_it(folder, cli, version):
    plan, manifest = (json.loads((folder / name).read_bytes()) for name in ("plan.json", "manifest.json"))
    plan["sites"]["north"]["hazard_rate"] *= 1 - 1e-8
    (folder / "plan.json").write_text(json.dumps(plan))
    manifest["files"]["plan.json"] = writing.file_digest(folder / "plan.json")
    manifest["versions"]["ergatic"] = version
    (folder / "manifest.json").write_text(json.dumps(manifest | {"checksum": writing.checksum(manifest)}))
    outcome = cli("verify", folder, "--json")
    found, expected = outcome.json, ("failed", 1) if version == __version__ else ("not_reproduced", 0)
    assert (found["status"], outcome.code, found["altered"]) == (*expected, [])
    assert [(one["file"], one["key"]) for one in found["differences"]] == [("plan.json", "sites.north.hazard_rate")]
    assert cli("verify", folder, "--strict").code == 1
    (folder / "report.html").write_text("altered")
    assert cli("verify", folder).code == 1


def test_tiny_figures_are_compared_relatively():
    assert list(unlike({"a": [1e-20]}, {"a": [2e-20]})) == [(("a", 0), 1e-20, 2e-20)]
    assert not list(unlike({"a": [1e-20]}, {"a": [1e-20 * (1 + 1e-12)]}))


def test_another_version_may_add_keys_and_reword():
    stored, fresh = {"why": "old", "cost": 1}, {"why": "new", "cost": 1, "more": 2}
    assert len(list(unlike(stored, fresh))) == 2
    assert not list(unlike(stored, fresh, ("why",)))
