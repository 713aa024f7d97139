"""How often a study that is right is said to disagree with its tables: `python -m benchmarks.false_alarms [SHARE]`.

Each made-up workspace has failures with repairs and outcomes, changes of state, and shifts, all drawn from its own
study. They are written as CSV, and read and calibrated as a run would. SHARE scales the numbers of workspaces.
"""

import json
import sys
from collections import Counter

import numpy as np
import pandas as pd

from ergatic.config.documents import parse_document
from ergatic.data.files.fetching import RawFile
from ergatic.data.workspace import read_study
from ergatic.estimation.calibration.calibrate import calibrate

START, YEAR = pd.Timestamp("2020-01-01"), 8760
RATE, SHARE, REPAIR, ERRORS, WEAR, MEND = 1.2e-4, 0.99, 2.5, 0.01, 2e-4, 2e-3
CASES = {(6, "given"): 300, (6, "estimated"): 300, (1000, "given"): 40, (1000, "estimated"): 40}
"""The sites, how the study has its parameters, and how many workspaces."""


def moments(hours):
    return (START + pd.to_timedelta(np.round(np.asarray(hours) * 3600), "s")).astype(str)


def calibrated(study, tables, days):
    """A study with no costs, calibrated from columns of arrays. Its logs cover so many days."""
    window = {"from": str(START.date()), "to": str((START + pd.Timedelta(days=days - 1)).date())}
    data = {kind: {"files": kind} | (window if kind in ("failures", "states") else {}) for kind in tables}
    terms = {"downtime_cost": 100, "accident_cost": 1e6, "allowed_downtime_hours": "never"}
    whole = study | {"economics": {"years": 10, "discount_rate": 0}, "site_defaults": terms, "data": data}
    files = {kind: [RawFile(kind, pd.DataFrame(rows).to_csv(index=False).encode())] for kind, rows in tables.items()}
    return calibrate(*read_study(parse_document(json.dumps(whole).encode(), "study.json"), files))


def alarms(sites, how, seed):
    """The measures on which one workspace is said to disagree. Its sites' rates scatter by half of their mean."""
    rng, given = np.random.default_rng([seed, sites]), how == "given"
    names, counts = np.array([f"s{i}" for i in range(sites)]), rng.integers(4, 21, sites)
    rates = rng.gamma(4, RATE / 4, sites)
    at = np.repeat(np.arange(sites), rng.poisson(rates * counts * YEAR / (1 + rates * REPAIR)))
    failures = {"site": names[at], "equipment": "points", "start": moments(rng.uniform(0, YEAR - 1, len(at)))}
    failures["duration_hours"] = rng.exponential(REPAIR, len(at))
    failures["outcome"] = np.where(rng.random(len(at)) < SHARE, "stoppage", "accident")

    stays = rng.exponential(np.tile([1 / WEAR, 1 / MEND], 8), (sites, 16))
    times = stays.cumsum(axis=1) - stays
    unit, step = np.nonzero(times < YEAR - 1)
    states = {"site": names[unit], "equipment": "rail", "unit": "r", "time": moments(times[unit, step])}
    states["state"] = np.array(["sound", "worn"])[step % 2]
    shifts = {"site": np.repeat(names, 4), "hours": 200, "errors": rng.poisson(200 * ERRORS, 4 * sites)}

    def figure(number):
        return number if given else "estimate"

    points = {"failure_rate": figure(RATE), "stoppage_share": figure(SHARE), "repair_hours": figure(REPAIR)}
    moves = [{"from": a, "to": b, "rate": figure(x)} for a, b, x in (("sound", "worn", WEAR), ("worn", "sound", MEND))]
    own = [{"count": int(n), "failure_rate": figure(rate)} for n, rate in zip(counts, rates, strict=True)]
    study = {
        "equipment": {
            "points": {"model": "monitored", **points},
            "rail": {"model": "chain", "states": {"sound": "up", "worn": "up"}, "transitions": moves},
        },
        "roles": {"signaller": {"shift_hours": 8, "base_rate": figure(ERRORS)}},
        "sites": {
            name: {"equipment": {"points": entry, "rail": 1}, "roles": ["signaller"]}
            for name, entry in zip(names.tolist(), own, strict=True)
        },
    }
    found = calibrated(study, {"failures": failures, "states": states, "shifts": shifts}, 365).estimates["agreement"]
    rows = found["totals"] + found["sites"]
    return found["comparisons"], {f"{row['verdict']} {row['measure']}" for row in rows if row["verdict"] != "agrees"}


def main(share=1.0):
    print(
        "| sites | parameters | comparisons in a run | runs with a false alarm | by question |\n|---|---|---|---|---|"
    )
    for (sites, how), trials in CASES.items():
        sizes, found = zip(*(alarms(sites, how, seed) for seed in range(round(trials * share))), strict=True)
        raised, kinds = sum(map(bool, found)), Counter(kind for some in found for kind in some)
        figures = f"{np.mean(sizes):,.0f} | {raised} of {len(found)} ({raised / len(found):.1%}) | {dict(kinds)}"
        print(f"| {sites:,} | {how} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
