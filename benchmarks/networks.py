"""Made-up studies of any size: `python -m benchmarks.networks SITES [SEED [DISTINCT]] > study.yaml`.

A site has eight kinds of monitored equipment and two duplex controllers, each with 6 combinations of options, and a
crew of three roles with 81, 9 and 3. That is about 1e11 plans a site. Its hazard limit is 45% to 70% of today's.
"""

import json
import sys

import numpy as np

import ergatic

JOBS = {"signaller": 4, "fitter": 2, "lookout": 1}
"""Each job, and how many working conditions can be improved for it."""


def network(sites, seed=1, distinct=None, uncertain=False):
    """With `distinct`, the sites are copies of that many. With `uncertain`, every failure rate is a prior."""
    rng = np.random.default_rng(seed)
    equipment = {f"device-{n}": _device(rng) for n in range(32)} | {f"logic-{n}": _logic(rng) for n in range(8)}
    roles = {f"{job}-{n}": _role(rng, stresses) for job, stresses in JOBS.items() for n in range(10)}
    originals = {f"site-{n}": _site(rng, equipment, roles) for n in range(min(distinct or sites, sites))}
    study = {
        "format": 1,
        "name": f"A made-up network of {sites:,} sites",
        "currency": "EUR",
        "economics": {"years": 15, "discount_rate": 0.04},
        "limits": {"budget": 90_000 * sites},
        "equipment": equipment,
        "roles": roles,
    }
    bare = {"equipment": _without_choices(equipment), "roles": _without_choices(roles), "sites": originals}
    today = ergatic.plan(ergatic.load_study(study | bare))["today"]["sites"]
    for name, site in originals.items():
        site["limits"] = {"hazard_rate": today[name]["hazard_rate"] * rng.uniform(0.45, 0.7)}
        for entry in site["equipment"].values() if uncertain else ():
            entry["failure_rate"] = {"prior": entry["failure_rate"], "error_factor": 1.5}
    return study | {"sites": {f"site-{n}": originals[f"site-{n % len(originals)}"] for n in range(sites)}}


def _without_choices(kinds):
    return {name: kind | {"choices": {}} for name, kind in kinds.items()}


def _decades(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _price(rng, low, high):
    return int(rng.integers(low // 100, high // 100)) * 100


def _monitor(rng, most_coverage, **more):
    fitted = {
        "coverage": most_coverage * rng.uniform(0.4, 1),
        "failure_rate": _decades(rng, 3e-6, 5e-5),
        "stoppage_share": rng.uniform(0.02, 0.4),
        "repair_hours": int(rng.choice([24, 72, 168])),
    }
    return {"capital": _price(rng, 500, 4000), "yearly": int(rng.integers(20, 120)), "monitor": fitted, **more}


def _device(rng):
    return {
        "model": "monitored",
        "failure_rate": _decades(rng, 1e-5, 1.6e-4),
        "stoppage_share": 1 - _decades(rng, 3e-5, 6e-4),
        "repair_hours": rng.uniform(1, 5),
        "accident_repair_hours": 24,
        "choices": {
            "sensor": {"plain": _monitor(rng, 0.7), "locating": _monitor(rng, 0.7, scale={"repair_hours": 0.6})},
            "camera": {"fitted": _monitor(rng, 0.3)},
        },
    }


def _logic(rng):
    tests = {"daily": (24, 1000, 5000), "hourly": (1, 6000, 14_000)}
    return {
        "model": "duplex",
        "failure_rate": _decades(rng, 5e-6, 4e-5),
        "test_hours": 168,
        "repair_hours": rng.uniform(2, 6),
        "choices": {
            "test": {k: {"capital": _price(rng, *cost), "set": {"test_hours": h}} for k, (h, *cost) in tests.items()},
            "spares": {"local": {"capital": _price(rng, 4000, 12_000), "scale": {"repair_hours": 0.3}}},
        },
    }


def _role(rng, stresses):
    names = ["noise", "heat", "glare", "clutter"][:stresses]
    cures = {"ease": (0.6, 2000, 12_000), "cure": (0.15, 13_000, 30_000)}
    return {
        "shift_hours": 12,
        "error_cost": int(rng.integers(30, 200)),
        "dangerous_share": rng.uniform(0.01, 0.1),
        "base_rate": rng.uniform(0.001, 0.004),
        "conditions": {name: rng.uniform(2, 15) for name in names},
        "per_condition": {name: rng.uniform(1e-4, 5e-4) for name in names},
        "choices": {
            name: {k: {"capital": _price(rng, *cost), "scale": {name: left}} for k, (left, *cost) in cures.items()}
            for name in names
        },
    }


def _site(rng, equipment, roles):
    counts = {f"device-{n}": int(rng.integers(1, 13)) for n in rng.choice(32, 8, replace=False)}
    counts |= {f"logic-{n}": 1 for n in rng.choice(8, 2, replace=False)}
    lead, *backups = (f"{job}-{rng.integers(10)}" for job in JOBS)
    return {
        "downtime_cost": int(rng.integers(100, 2500)),
        "auxiliary_cost": int(rng.integers(20, 100)),
        "accident_cost": _price(rng, 500_000, 5_000_000),
        "allowed_downtime_hours": float(rng.choice([0.25, 0.5, 1])),
        "equipment": {
            name: {"count": count, "failure_rate": equipment[name]["failure_rate"] * rng.lognormal(0, 0.4)}
            for name, count in counts.items()
        },
        "roles": {
            name: {"conditions": {k: v * rng.uniform(0.6, 1.4) for k, v in roles[name]["conditions"].items()}}
            for name in (lead, *backups)
        },
        "crew": {"series": [lead, {"parallel": backups}]},
    }


if __name__ == "__main__":
    json.dump(network(*map(int, sys.argv[1:])), sys.stdout, indent=1)
