"""Whatever `check` passes, `run` must finish: small made-up workspaces, each optional part present or absent."""

import csv
import json
import random
from datetime import datetime, timedelta

import pytest

from ergatic.errors import InputError
from ergatic.flows.checking import check
from ergatic.flows.pipeline import run_workspace
from ergatic.runs import archive

START, DAYS = datetime(2023, 1, 1), 730


class MadeUp:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.sites = ["north", "Південь", "<b>=1</b>", "*"][: rng.randint(1, 4)]
        self.kinds = ["points", "signal"][: rng.randint(1, 2)]
        self.units = [
            (s, k, f"{i}{j}{n}") for i, s in enumerate(self.sites) for j, k in enumerate(self.kinds) for n in "abc"
        ]
        self.register, self.repairs, self.people = self.maybe(), self.maybe(0.7), self.maybe()
        self.tables, self.data = {}, {}
        self.study = {
            "economics": {"years": 10, "discount_rate": rng.choice([0, 0.04])},
            "uncertainty": {"draws": 30, "replans": rng.choice([0, 2])},
            "limits": self.limits(),
            "shared": {"platform": {"capital": 3000, "yearly": 100}},
            "equipment": {kind: self.equipment() for kind in self.kinds},
            "site_defaults": {"downtime_cost": 400, "accident_cost": 2e6},
            "sites": {site: self.site() for site in self.sites},
            "data": self.data,
        }
        self.failures()
        for part in (self.assets, self.works, self.roles, self.crossings):
            part()

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def some(self, **keys):
        return {key: value for key, value in keys.items() if self.maybe()}

    def when(self):
        return START + timedelta(minutes=self.rng.randrange(DAYS * 1440))

    def table(self, name, rows, optional=(), **source):
        absent = {column for column in optional if self.maybe(0.35)}
        self.tables[name] = [{key: value for key, value in row.items() if key not in absent} for row in rows]
        self.data[name] = {"files": f"data/{name}.csv", **source}

    def limits(self):
        budget = self.rng.choice([None, 0, 9000, {2027: 5000, 2028: 9000}])
        limits = {} if budget is None else {"budget": budget}
        limits |= self.some(carry_over=True) if isinstance(budget, dict) else {}
        limits |= {"caps": {"running": {"of": "yearly", "most": 500}}} if self.maybe(0.25) else {}
        return limits | ({"confidence": 0.7} if self.maybe(0.15) else {})

    def equipment(self):
        rng = self.rng
        monitor = {"coverage": 0.6, "failure_rate": 2e-5, "stoppage_share": 0.1, "repair_hours": 100}
        effect = rng.choice([0.6, {"prior": 0.6, "error_factor": 1.5}])
        choices = {
            "heating": {"heaters": {"capital": 500, "scale": {"failure_rate": effect}, **self.some(years=5)}},
            "monitor": {"sensor": {"capital": 700, "yearly": 30, "monitor": monitor, **self.some(needs=["platform"])}},
            "spares": {"near": {"capital": 300, rng.choice(["scale", "set"]): {"repair_hours": 0.7}}},
        }
        kind = {
            "model": "monitored",
            "failure_rate": rng.choice(["estimate", "estimate", 2e-4, {"prior": 2e-4, "error_factor": 3}]),
            "stoppage_share": rng.choice([0.999, {"prior": 0.999, "weight": 500}]),
            "repair_hours": rng.choice(["estimate", 2]) if self.repairs else 2,
            "choices": choices,
            **(self.some(repair_mix="estimate") if self.repairs else {}),
        }
        if self.register and self.maybe():
            choices["renewal"] = {"new": {"capital": 2000, "renew": {"older_than_years": 15}}}
            kind["wear_shape"] = rng.choice([2.0, "estimate"])
        return kind

    def site(self):
        site = self.some(region="east", limits={"hazard_rate": self.rng.choice([1e-9, 2e-6, 1e-4])})
        return site if self.register else site | {"equipment": dict.fromkeys(self.kinds, 3)}

    def failures(self):
        rows = []
        for number in range(self.rng.choice([3, 40, 150])):
            (site, kind, asset), start = self.rng.choice(self.units), self.when()
            row = {"id": number, "site": site, "equipment": kind, "asset_id": asset, "start": start}
            row["outcome"] = "accident" if self.maybe(0.01) else "stoppage"
            end = "" if self.maybe(0.05) else start + timedelta(minutes=1 + int(self.rng.expovariate(1 / 120)))
            rows.append(row | ({"end": end} if self.repairs else {}))
        window = self.some(to=self.rng.choice(["2024-12-31", "latest"]), timezone="Etc/GMT-2", **{"from": "2023-01-01"})
        self.table("failures", rows, ["id", "site", "equipment", "asset_id", "outcome"], **window)

    def assets(self):
        if self.register:
            rows = [
                {
                    "site": site,
                    "equipment": kind,
                    "asset_id": asset,
                    "installed": f"{self.rng.randint(1995, 2022)}-03-01",
                }
                for site, kind, asset in self.units
            ]
            self.table("assets", rows, ["asset_id"])
        if self.maybe(0.3):
            self.table("sites", [{"site": site, "downtime_cost": self.rng.choice(["", 900])} for site in self.sites])

    def works(self):
        options = {"heating": "heaters", "monitor": "sensor", "spares": "near"}
        rows = [
            {"site": site, "name": "points", "choice": choice, "option": option, "date": self.when().date()}
            for site in self.sites
            for choice, option in options.items()
            if self.maybe(0.2)
        ]
        if rows:
            self.table("works", rows)

    def roles(self):
        if not self.people:
            return
        role = {"shift_hours": 8, "dangerous_share": 0.02, "error_cost": 50, "per_condition": {"noise": 2e-4}}
        role["choices"] = {"noise": {"panels": {"capital": 900, "scale": {"noise": 0.5}}}}
        role["conditions"] = {"noise": 10}
        if surveyed := self.maybe():
            role["conditions"] = "estimate"
            rows = [
                {"site": s, "role": "signaller", "date": "2022-06-01", "noise": 5 + i} for i, s in enumerate(self.sites)
            ]
            self.table("conditions", rows)
        if logged := self.maybe():
            rows = [
                {"date": self.when().date(), "site": self.rng.choice(self.sites), "role": "signaller"}
                | {"operator": f"op{n % 7}", "hours": 8, "errors": int(self.maybe(0.1))}
                for n in range(120)
            ]
            self.table("shifts", rows, ["role", "operator", *([] if surveyed else ["site", "date"])])
        role |= self.rng.choice([{"base_rate": "estimate" if logged else 0.01}, {"spar_h": {"actions_per_hour": 5}}])
        self.study["roles"] = {"signaller": role}
        self.study["site_defaults"] |= {"roles": ["signaller"], "allowed_downtime_hours": 0.5}
        if "works" in self.tables and self.maybe():
            work = {"site": "north", "name": "signaller", "choice": "noise", "option": "panels"}
            self.tables["works"].append(work | {"date": self.rng.choice(["2022-01-01", "2024-01-01"])})

    def crossings(self):
        if self.maybe(0.7):
            return
        moves = [
            ("sound", "worn", "estimate"),
            ("worn", "sound", "estimate"),
            ("worn", "shut", 1e-4),
            ("shut", "sound", 0.5),
        ]
        self.study["equipment"]["crossing"] = {
            "model": "chain",
            "states": {"sound": "up", "worn": "up", "shut": "stopped"},
            "transitions": [{"from": source, "to": target, "rate": rate} for source, target, rate in moves],
        }
        self.study["sites"]["north"].setdefault("equipment", {})["crossing"] = 2
        inspections = self.maybe()
        rows = [
            {"site": "north", "equipment": "crossing", "unit": unit, "time": time}
            | {"state": "worn" if (n // 3 if inspections else n) % 2 else "sound"}
            for unit in "ab"
            for n, time in enumerate(sorted(self.when() for _ in range(30)))
        ]
        self.table("states", rows, ["site", "equipment"], inspections=inspections)

    def write(self, folder):
        (folder / "config").mkdir(parents=True)
        (folder / "data").mkdir()
        (folder / "config/study.yaml").write_text(json.dumps(self.study, indent=1), encoding="utf-8")
        for name, rows in self.tables.items():
            with (folder / f"data/{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]))
                writer.writeheader()
                writer.writerows(rows)
        return folder


def finishes(folder):
    """False if `check` refuses the workspace, which it must do as bad input or as a hold."""
    try:
        checked = check(folder)
    except InputError:
        return False
    result = run_workspace(folder, direct=True)
    assert result["status"] == {"ok": "published", "held": "held"}[checked["status"]]
    if result["plan"]:
        assert set(checked["warnings"]) <= set(result["warnings"])
        assert result["plan"]["today"]["hazard_rate"] > 0
        json.dumps(result, allow_nan=False)
        assert list(archive.latest_run(folder).calibrated().study.sites) == checked["sites"]
    return bool(result["plan"])


@pytest.mark.parametrize("first", [0, 10, 20])
def test_whatever_check_passes_a_run_finishes(tmp_path, first):
    finished = [finishes(MadeUp(seed).write(tmp_path / str(seed))) for seed in range(first, first + 10)]
    assert sum(finished) >= 3
