"""A real SIGKILL before each change to the disk that an edit makes. No file is torn, and the edit can be done again."""

import json
import shutil
import signal
import sys

import pytest

from tests import small_workspace as small
from tests.service.line import log, register

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses fork and signals")

KILLER = """
import itertools, json, os, shutil, signal, sys
from pathlib import Path
from ergatic.runs.archive import latest_run
from ergatic.service.editing import adopting, logs, shapes, starting
from ergatic.service.web.refusals import Refusal

original = Path(sys.argv[1])
uploads = {name: original.with_name(name) for name in ("log.csv", "register.csv")}
files = {"log": {"uploads": ["log.csv"]}, "register": {"uploads": ["register.csv"]}}
figures = {one["key"]: one["example"] for one in starting.preview(uploads, shapes.Drafting(**files))["open"]}

edit = {
    "keep": lambda folder: logs.keep(folder, uploads["log.csv"], shapes.Adding()),
    "adopt": lambda folder: adopting.adopt(folder, latest_run(folder).folder, shapes.Adopting(budget=1000)),
    "record": lambda folder: adopting.record(
        folder, None, shapes.Recording(pins=["s3.points.spares=nearby"], date="2025-01-01")
    ),
    "start": lambda folder: starting.start(folder, uploads, shapes.Starting(**files, figures=figures)),
}[sys.argv[2]]
edit(shutil.copytree(original, original.with_name("warm")))  # So that no child has anything left to import.

def doomed(folder, moment):
    changes = itertools.count()

    def audit(event, args):
        writes = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in ("os.rename", "os.link", "os.remove")) and str(folder) in str(args[0]):
            if next(changes) == moment:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(audit)
    edit(folder)
    os._exit(0)

for moment in itertools.count():
    folder = shutil.copytree(original, original.with_name(f"killed-{moment}"))
    code = os.waitstatus_to_exitcode(os.waitpid(os.fork() or doomed(folder, moment), 0)[1])
    print(code, flush=True)
    if code != -signal.SIGKILL:
        break
    again = shutil.copytree(folder, original.with_name(f"again-{moment}"))
    try:
        edit(again)
    except Refusal as refusal:  # It was done already.
        assert refusal.status == 409, refusal
"""


def visible(folder):
    files = small.snapshot(folder).items()
    return {name: data for name, data in files if name.startswith(("config/study", "data/")) and "/." not in name}


@pytest.mark.parametrize("edit", ["keep", "adopt", "record", "start"])
def test_a_kill_at_any_moment_of_an_edit(line, tmp_path, edit):
    (tmp_path / "log.csv").write_text(log("2025-01-01", 200, seed=2))
    (tmp_path / "register.csv").write_text(register())
    if edit == "start":
        shutil.rmtree(line.folder)
        line.folder.mkdir()
    with small.started(["-c", KILLER, line.folder, edit]) as process:
        out, said = process.communicate(timeout=400)
    *kills, last = map(json.loads, out.split())
    assert (process.returncode, set(kills), last) == (0, {-signal.SIGKILL}, 0), said
    before, after = visible(line.folder), visible(tmp_path / f"killed-{len(kills)}")
    assert before != after
    for moment in range(len(kills)):
        left = visible(tmp_path / f"killed-{moment}")
        assert all(left.get(name) in (before.get(name), after.get(name)) for name in {*left, *before})
        assert visible(tmp_path / f"again-{moment}") == after
