"""Whatever stops a run, no half run is visible, no older run is harmed, and the next one starts at once."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from ergatic.flows.pipeline import run_workspace
from ergatic.flows.verification import verify
from ergatic.runs import archive
from tests import small_workspace as small

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses fork, signals and resource limits")

KILLER = """
import json, os, signal, sys
import ergatic.flows.sequence, ergatic.reports.writing
from ergatic.flows.pipeline import run_workspace

workspace = sys.argv[1]

def doomed(moment):
    def reach(now):
        if now.startswith("Waiting"):
            os._exit(9)
        if now == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def audit(event, args):
        if event in ("open", "os.rename") and ".writing-" in str(args[0]):
            reach("rename" if event == "os.rename" else os.path.basename(args[0]))

    sys.addaudithook(audit)
    run_workspace(workspace, direct=True, progress=reach)
    os._exit(0)

for moment in sys.argv[2:]:
    child = os.fork() or doomed(moment)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    print(json.dumps([code, [name for name in os.listdir(workspace + "/runs") if name[0] != "."]]), flush=True)
"""

PAUSER = """
import sys
from ergatic.cli import main, terminal

def remark(text, style=""):
    print(text, file=sys.stderr, flush=True)
    if text.startswith(sys.argv[2]):
        sys.stdin.readline()

terminal.remark = remark
sys.exit(main.main(["run", "--direct", sys.argv[1], *sys.argv[3:]]))
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, steps = small.make(tmp_path_factory.mktemp("crashes") / "line"), []
    run_workspace(folder, direct=True, progress=steps.append)
    return folder, steps


@pytest.fixture
def workspace(original, tmp_path):
    """It has one run, which must be the same afterwards."""
    folder = shutil.copytree(original[0], tmp_path / "line")
    first = archive.latest_run(folder).folder
    before = small.snapshot(first)
    yield folder
    assert small.snapshot(first) == before


def test_sigkill_at_each_step(workspace, original):
    before = small.run_names(workspace)
    moments = [*original[1], "plan.json", "manifest.json", "rename"]
    with small.started(["-c", KILLER, workspace, *moments]) as process:
        out, said = process.communicate(timeout=400)
    assert [json.loads(line) for line in out.splitlines()] == [[-signal.SIGKILL, before]] * len(moments), said
    assert len(moments) > 12
    assert len(small.run_names(workspace)) == 2
    assert [run.id for run in archive.list_runs(workspace)] == before

    steps = []
    result = run_workspace(workspace, direct=True, progress=steps.append)
    assert steps == original[1]
    assert small.run_names(workspace) == [*before, result["id"]]
    assert verify(archive.latest_run(workspace))["status"] == "verified"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_removes_the_half_written_run(workspace, number):
    before = small.run_names(workspace)
    with small.started(["-c", PAUSER, workspace, "Writing the report"], stdin=subprocess.PIPE) as process:
        small.read_until(process.stderr, "Writing the report")
        assert len(small.run_names(workspace)) == 2
        os.killpg(process.pid, number)
        assert process.wait(60) == 128 + number
        assert "Traceback" not in process.stderr.read()
    assert small.run_names(workspace) == before


@pytest.mark.parametrize("file", [None, "plan.json", "report.html", "report.xlsx"])
def test_a_full_disk(workspace, file):
    """From the moment that a file is opened, or from the start, the system lets no file grow."""
    script = """
import os, resource, sys
from ergatic.cli.main import main

def fill():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

def audit(event, args):
    if event == "open" and ".writing-" in str(args[0]) and os.path.basename(args[0]) == sys.argv[2]:
        fill()

sys.addaudithook(audit)
if sys.argv[2] == "None":
    fill()
sys.exit(main(["run", "--direct", sys.argv[1]]))
"""
    before = small.run_names(workspace)
    with small.started(["-B", "-c", script, workspace, file]) as process:
        _, said = process.communicate(timeout=200)
    assert process.returncode == 1
    assert said.splitlines()[-1].endswith("File too large")
    assert "Traceback" not in said
    assert small.run_names(workspace) == before
    assert archive.last_attempt(workspace)["run"] == before[-1]


def test_two_runs_at_once_take_turns(workspace):
    small.edit(workspace, "budget: 30000", "budget: 40000")
    with small.started(["-c", PAUSER, workspace, "Writing the report"], stdin=subprocess.PIPE) as first:
        small.read_until(first.stderr, "Writing the report")
        with small.started(["-m", "ergatic", "run", "--direct", workspace]) as second:
            small.read_until(second.stderr, "Waiting for another run")
            assert len(archive.list_runs(workspace)) == 1
            first.communicate("\n", timeout=200)
            second.communicate(timeout=200)
    assert (first.returncode, second.returncode) == (0, 0)
    found = archive.list_runs(workspace)
    assert len(found) == len(small.run_names(workspace)) == 3
    assert found[2].changes["before"]["id"] == found[1].id
    assert [verify(run)["status"] for run in found] == ["verified"] * 3
