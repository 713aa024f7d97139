"""The report and the workbook of a run that is already made: `python -m benchmarks.report [SITES ...]`."""

import json
import sys
import tempfile
import time
from pathlib import Path

import ergatic
from benchmarks.networks import network
from ergatic.reports.writing import write_run
from ergatic.runs.archive import latest_run


def measure(sites, folder):
    """Every failure rate has a prior, so that the report has estimates, intervals and chances to show."""
    (folder / "config").mkdir(parents=True)
    study = network(sites, uncertain=True) | {"uncertainty": {"draws": 200, "replans": 0}}
    (folder / "config" / "study.yaml").write_text(json.dumps(study))
    ergatic.run(folder, direct=True)
    run, start = latest_run(folder), time.perf_counter()
    run.calibrated()
    read = time.perf_counter()
    paths = write_run(run, [], folder / "again")
    sizes = " | ".join(f"{path.stat().st_size / 1e6:.2f} MB" for path in paths)
    print(f"| {sites:,} | {read - start:.2f} s | {time.perf_counter() - read:.2f} s | {sizes} |")


def main(sizes):
    print("| sites | reading the run's study | writing both | report.html | report.xlsx |\n|---:|---:|---:|---:|---:|")
    for sites in sizes:
        with tempfile.TemporaryDirectory() as folder:
            measure(sites, Path(folder))


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [10, 1000])
