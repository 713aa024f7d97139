"""`ergatic check` on made-up networks from tables: sites, a register, works, and a log that names only assets.

    python -m benchmarks.register [--sites 500 5000] [--wear]

A site has 40 assets and 200 failures. Each figure is of a whole process, and "extra" is its time less that of a
network of five sites. With --wear the points wear, so that every unit's age counts. Needs a POSIX system.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import Usage, measure

KINDS = ("points", "signal", "track circuit")
FIRST, LAST = np.datetime64("2020-01-01"), np.datetime64("2024-12-31")
STUDY = """\
name: A made-up network
currency: EUR
economics: {years: 15, discount_rate: 0.04}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    repair_hours: estimate
    stoppage_share: 0.9995WEAR
    choices:
      heating:
        heaters: {capital: 1200, yearly: 60, scale: {failure_rate: 0.6}}
      monitor:
        sensor: {capital: 2000, monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}}
  signal:
    model: monitored
    failure_rate: estimate
    repair_hours: estimate
    stoppage_share: 0.9999
    choices:
      lamps:
        led: {capital: 900, scale: {failure_rate: 0.5}}
  track circuit: {model: monitored, failure_rate: estimate, repair_hours: estimate, stoppage_share: 0.9999}
roles:
  signaller: {shift_hours: 8, base_rate: 0.002, dangerous_share: 0.02}
site_defaults: {accident_cost: 2000000}
site_types:
  staffed: {roles: [signaller], allowed_downtime_hours: 1}
  remote: {}
data:
  sites: data/sites.csv
  assets: data/assets.csv
  works: data/works.csv
  failures: {files: data/failures.csv, from: 2020-01-01, to: latest, timezone: Europe/Amsterdam}
"""


def write_network(folder: Path, sites: int, wear: bool = False) -> int:
    """A tenth of the units are installed within the window, and a twentieth are removed. Returns the failures."""
    rng = np.random.default_rng(1)
    names = np.array([f"Site {i}" for i in range(sites)])
    assets, failures, days = 40 * sites, 200 * sites, (LAST - FIRST).astype(int)
    installed = FIRST + np.where(rng.random(assets) < 0.1, 1, -8) * rng.integers(0, days // 2, assets)
    leaving = rng.random(assets) < 0.05
    removed = np.where(leaving, LAST - rng.integers(0, days // 3, assets), LAST)
    ids, kind = np.array([f"A-{i:06}" for i in range(assets)]), np.arange(assets) % 40 % len(KINDS)
    since = np.maximum(installed, FIRST)
    watched = (removed - since).astype(int)
    weight = watched * rng.gamma(5, size=sites).repeat(40)
    unit = rng.choice(assets, failures, p=weight / weight.sum())
    start = since[unit] + (rng.random(failures) * watched[unit] * 86400).astype("timedelta64[s]")
    end = start + (60 + rng.exponential(9000, failures)).astype("timedelta64[s]")
    tables = {
        "sites": {
            "site": names,
            "type": rng.choice(["staffed", "remote"], sites),
            "region": [f"Region {i % 10}" for i in range(sites)],
            "downtime_cost": rng.integers(100, 2000, sites),
        },
        "assets": {
            "asset_id": ids,
            "site": names.repeat(40),
            "equipment": np.array(KINDS)[kind],
            "installed": installed,
            "removed": np.where(leaving, removed, np.datetime64("NaT")),
        },
        "works": {"site": names[::5], "name": "points", "choice": "heating", "option": "heaters", "date": "2023-04-01"},
        "failures": pd.DataFrame({"asset_id": ids[unit], "start": start, "end": end}).sort_values("start"),
    }
    for part in ("config", "data"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "config/study.yaml").write_text(STUDY.replace("WEAR", "\n    wear_shape: estimate" * wear))
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"data/{name}.csv", index=False)
    return failures


def checked(folder: Path, sites: int, wear: bool) -> Usage:
    failures = write_network(folder, sites, wear)
    usage = measure("-m", "ergatic", "check", folder, "--json")
    found = json.loads(usage.output)
    rows = found["rows"]["failures"]
    if found["status"] != "ok" or len(found["sites"]) != sites or rows["used"] + rows["duplicate"] != failures:
        raise SystemExit(f"the network of {sites} sites was misread: {found['status']}, {found['rows']}")
    return usage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sites", type=int, nargs="+", default=[500, 5000])
    parser.add_argument("--wear", action="store_true")
    args = parser.parse_args()
    print("| sites | assets | failures | time | extra time | extra CPU | memory |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        small = checked(Path(folder), 5, args.wear)
        for sites in args.sites:
            usage = checked(Path(folder), sites, args.wear)
            print(
                f"| {sites:,} | {40 * sites:,} | {200 * sites:,} | {usage.seconds:.1f} s "
                f"| {usage.seconds - small.seconds:.1f} s | {usage.cpu_seconds - small.cpu_seconds:.1f} s "
                f"| {usage.gigabytes:.2f} GB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
