"""The report of a made-up network, once it is planned: `python -m benchmarks.report [SITES ...]`."""

import json
import sys
import tempfile
import time
from pathlib import Path

import ergatic
from benchmarks.networks import network
from ergatic.reports.html import write_report
from ergatic.reports.workbook import write_workbook
from ergatic.runs.archive import latest_run


def measure(sites, folder):
    """Every failure rate has a prior, so that the report has estimates, intervals and chances to show."""
    (folder / "config").mkdir(parents=True)
    study = network(sites, uncertain=True) | {"uncertainty": {"draws": 200, "replans": 0}}
    (folder / "config" / "study.yaml").write_text(json.dumps(study))
    ergatic.run(folder, direct=True)
    writers = {"report.html": lambda run, path: write_report(run, [], path), "report.xlsx": write_workbook}
    for name, write in writers.items():
        wall, cpu = time.perf_counter(), time.process_time()
        write(latest_run(folder), folder / name)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"| {sites:,} | {name} | {wall:.1f} s | {cpu:.1f} s | {(folder / name).stat().st_size / 1e6:.2f} MB |")


def main(sizes):
    print("| sites | file | time, reading the run included | CPU time | size |\n|---:|---|---:|---:|---:|")
    for sites in sizes:
        with tempfile.TemporaryDirectory() as folder:
            measure(sites, Path(folder))


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [10, 1000])
