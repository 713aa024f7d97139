"""This version beside release 0.1.0, as ratios in one run. It needs a clone with that commit, and a POSIX system.

Both run on the same libraries and the same inputs: the demo of that release, and made-up networks.
"""

import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks.networks import network

RELEASE = "62a4e6e"
ROOT = Path(__file__).parents[1]

NEW_BUDGET = """
import statistics, sys, time, ergatic
from ergatic.config.calibrated import settle
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question

planner, times = Planner(settle(ergatic.load_study(sys.argv[1]))), []
planner.plan(Question())
for step in range(1, 12):
    began = time.perf_counter()
    assert planner.plan(Question(budget=90e6 - step * 1e6)).get("status") == "optimal"
    times.append(time.perf_counter() - began)
print(statistics.median(times))
"""


def python(source, *words):
    """The seconds that a process takes with this source first on its path, and what it prints."""
    env = os.environ | {"PYTHONPATH": str(source)}
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-P", *map(str, words)], env=env, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"{words} failed:\n{done.stderr.decode()}")
    return time.perf_counter() - began, done.stdout


def command(source, *words):
    return python(source, "-m", "ergatic", *words, "--json")[0]


def first_run(source, workspace, *flags):
    shutil.rmtree(workspace / "runs", ignore_errors=True)
    return command(source, "run", workspace, *flags)


def row(work, old, measure, aim, times):
    """The two versions take turns, so that a busy spell slows both."""
    pairs = [(measure(old), measure(ROOT)) for _ in range(times)]
    then, now = map(statistics.median, zip(*pairs, strict=True))
    print(f"| {work} | {then:.3g} s | {now:.3g} s | {then / now:.1f} | {aim} |", flush=True)


def main(folder):
    old, large = folder / "release", folder / "large"
    packed = subprocess.run(["git", "archive", RELEASE, "ergatic"], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(old, filter="data")
    python(old, "-m", "compileall", "-q", old, ROOT / "ergatic")
    demos = {old: folder / "old-demo", ROOT: folder / "demo"}
    for source, demo in demos.items():
        command(source, "demo", demo)  # The first start of Prefect makes its database.
    (large / "config").mkdir(parents=True)
    (large / "config/study.yaml").write_text(json.dumps(network(1000)))
    (folder / "huge.json").write_text(json.dumps(network(10_000)))

    print("| work | 0.1.0 | now | times as fast | aim |\n|---|--:|--:|--:|--:|")
    row("`run --direct` on the demo of 0.1.0", old, lambda v: first_run(v, demos[old], "--direct"), 2.5, 3)
    row("`run` under Prefect, each on its own demo", old, lambda v: first_run(v, demos[v]), 1, 3)
    row("a new budget, 1,000 sites loaded", old, lambda v: float(python(v, "-c", NEW_BUDGET, large)[1]), 4, 1)
    row("`run --direct`, 1,000 sites", old, lambda v: first_run(v, large, "--direct"), 3, 1)
    row("`plan`, 10,000 sites", old, lambda v: command(v, "plan", folder / "huge.json"), 2, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
