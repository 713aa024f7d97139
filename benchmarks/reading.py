"""`ergatic estimate failures` on large made-up logs, beside a bare `pandas.read_csv` that parses the same dates.

    python -m benchmarks.reading [--rows 1000000 10000000] [--forms iso dotted ...]

Each is a whole process. "Extra" is its time less that of the same command on ten rows. Needs a POSIX system.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.processes import Usage, measure

# The date format, separator and encoding of each form. `quoted` has a line break in every thousandth row's remark.
FORMS = {
    "iso": ("%Y-%m-%d %H:%M:%S", ",", "utf-8"),
    "dotted": ("%d.%m.%Y %H:%M", ";", "cp1251"),
    "american": ("%m/%d/%Y %I:%M %p", ",", "utf-8"),
    "named": ("%d %b %Y %H:%M:%S", "\t", "utf-16"),
    "offset": ("%Y-%m-%dT%H:%M:%S+02:00", ",", "utf-8"),
    "quoted": ("%Y-%m-%d %H:%M:%S", ",", "utf-8"),
}
BARE = (
    "import sys, pandas; path, form, sep, encoding = sys.argv[1:]; "
    "pandas.read_csv(path, sep=sep, encoding=encoding, parse_dates=['start', 'end'], date_format=form)"
)


def write_log(path: Path, rows: int, form: str) -> None:
    """Ten years of failures at 200 sites, in the order of their ids."""
    pattern, separator, encoding = FORMS[form]
    rng = np.random.default_rng(1)
    starts = np.sort(rng.integers(0, 10 * 365 * 86400, rows)) + 1_420_070_400
    sites = pa.array([f"Станція {i}" if form == "dotted" else f"site {i}" for i in range(200)])
    kinds = pa.array(["points", "signal", "track circuit", "axle counter", "crossing"])
    remarks = pa.array(["reset", '"first line\nsecond line"' if form == "quoted" else "replaced"])
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(separator.join(["id", "site", "equipment", "start", "end", "outcome", "remark"]) + "\n")
        for first in range(0, rows, 250_000):
            start = starts[first : first + 250_000]
            count, numbers = len(start), np.arange(first, first + len(start))
            end = start + 60 + rng.exponential(9000, count).astype(int)
            times = (pc.strftime(pa.array(part, pa.timestamp("s")), pattern) for part in (start, end))
            names = (group.take(rng.integers(0, len(group), count)) for group in (sites, kinds))
            remark = remarks.take((numbers % 1000 == 0).astype(int))
            cells = pa.array(numbers).cast(pa.string()), *names, *times, "stoppage", remark
            file.write("\n".join(pc.binary_join_element_wise(*cells, separator).to_pylist()) + "\n")


def both(path: Path, rows: int, form: str) -> tuple[Usage, Usage]:
    write_log(path, rows, form)
    order = ["--month-first"] if form == "american" and rows < 100 else []
    ours = measure("-m", "ergatic", "estimate", "failures", path, "--timezone", "Europe/Kyiv", "--json", *order)
    if (counts := json.loads(ours.output)["rows"])["read"] != rows or counts["used"] != rows:
        raise SystemExit(f"the {form} log was misread: {counts}")
    return ours, measure("-c", BARE, path, *FORMS[form])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000])
    parser.add_argument("--forms", nargs="+", choices=list(FORMS), help="by default all, and only iso past a million")
    args = parser.parse_args()
    print("| rows | form | extra time | extra CPU | memory | read_csv: extra time | read_csv: memory | ratio |")
    print("|--:|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        small, small_bare = both(path, 10, "iso")
        for rows in args.rows:
            for form in args.forms or (list(FORMS) if rows <= 1_000_000 else ["iso"]):
                ours, bare = both(path, rows, form)
                print(
                    f"| {rows:,} | {form} | {ours.seconds - small.seconds:.1f} s "
                    f"| {ours.cpu_seconds - small.cpu_seconds:.1f} s | {ours.gigabytes:.2f} GB "
                    f"| {bare.seconds - small_bare.seconds:.1f} s | {bare.gigabytes:.2f} GB "
                    f"| {(ours.seconds - small.seconds) / (bare.seconds - small_bare.seconds):.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
