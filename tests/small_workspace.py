"""A made-up workspace that runs in a moment, and ways to change it and to watch the processes of a run."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

import psutil

ROOT = Path(__file__).parent.parent

STUDY = """\
name: Small line
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits: {budget: 30000}
uncertainty: {draws: 50, replans: 20, seed: 7}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: {prior: 0.999, weight: 1000}
    repair_hours: estimate
    choices:
      monitor:
        sensor: {capital: 2000, monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}}
sites:
  north: {downtime_cost: 500, accident_cost: 4000000, limits: {hazard_rate: 1.0e-5}, equipment: {points: 10}}
  south: {downtime_cost: 100, accident_cost: 100000, limits: {hazard_rate: 3.0e-6}, equipment: {points: 4}}
data:
  failures: {files: data/failures*.csv, from: 2023-01-01, to: 2023-12-31}
"""


def log(site, count, year=2023):
    """Failures spread evenly over a year."""
    starts = (datetime(year, 1, 2) + timedelta(hours=8700 * i // count) for i in range(count))
    return "".join(f"{site},points,{start:%Y-%m-%d %H:%M},{1 + i % 3}\n" for i, start in enumerate(starts))


def write_log(folder, rows, name="failures.csv"):
    (folder / "data" / name).write_text("site,equipment,start,duration_hours\n" + rows, encoding="utf-8")


def make(folder):
    (folder / "config").mkdir(parents=True)
    (folder / "data").mkdir()
    (folder / "config/study.yaml").write_text(STUDY, encoding="utf-8")
    write_log(folder, log("north", 40) + log("south", 12))
    return folder


def edit(folder, old, new):
    study = folder / "config/study.yaml"
    text = study.read_text(encoding="utf-8")
    assert old in text
    study.write_text(text.replace(old, new), encoding="utf-8")


def snapshot(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def run_names(folder):
    """All the folders in runs/, hidden ones too."""
    return sorted(p.name for p in (folder / "runs").iterdir() if p.is_dir())


def environment(home, **settings):
    """This process's, with none of its Prefect settings, and with its own home and temporary folders."""
    (home / "tmp").mkdir(parents=True, exist_ok=True)
    kept = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_") and k != "DO_NOT_TRACK"}
    return kept | {"TMPDIR": str(home / "tmp")} | settings


@contextmanager
def started(words, **options):
    """A Python process in a group of its own, as a shell would start it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    if os.name == "posix":  # The tests may have been started with Ctrl-C ignored, which a child would inherit.
        pipes["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([sys.executable, *map(str, words)], text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(psutil.Error):
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.Error):
                        member.kill()


def read_until(stream, words):
    for line in stream:
        if words in line:
            return
    raise AssertionError(f"the process never said {words}")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found
