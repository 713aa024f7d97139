"""A small made-up network with a register, works, wear, slow repairs and a role priced by SPAR-H."""

import copy
from datetime import date, datetime, timedelta

import numpy as np

SITES = ["alder", "birch", "cedar", "elm", "larch", "willow"]
FIRST, WORKS, LAST = date(2019, 1, 1), date(2022, 1, 1), date(2024, 12, 31)
FITTED = SITES[:3]
BAD_ASSET = "elm-0"

STUDY = {
    "name": "A made-up network",
    "currency": "EUR",
    "economics": {"years": 15, "discount_rate": 0.04},
    "uncertainty": {"draws": 100, "replans": 0},
    "data": {
        "failures": {"files": "data/failures.csv", "from": str(FIRST), "to": str(LAST)},
        "assets": "data/assets.csv",
        "works": "data/works.csv",
    },
    "equipment": {
        "points": {
            "model": "monitored",
            "failure_rate": "estimate",
            "stoppage_share": 0.999,
            "repair_hours": "estimate",
            "repair_mix": "estimate",
            "wear_shape": "estimate",
            "choices": {
                "heating": {
                    "basic": {"capital": 2000, "yearly": 50, "scale": {"failure_rate": 0.3}},
                    "best": {"capital": 2500, "yearly": 50, "scale": {"failure_rate": 0.1}},
                },
                "drives": {"new": {"capital": 6000, "years": 20, "renew": {"older_than_years": 25}}},
                "spares": {"on-site": {"capital": 300, "scale": {"repair_hours": 0.7}}},
            },
        }
    },
    "roles": {
        "signaller": {
            "shift_hours": 12,
            "work_hours": 6,
            "spell_target": 0.99,
            "dangerous_share": 0.02,
            "spar_h": {"actions_per_hour": 1, "procedures": "poor"},
        }
    },
    "site_defaults": {"downtime_cost": 500, "accident_cost": 4e6, "allowed_downtime_hours": 1, "roles": ["signaller"]},
    "sites": {site: {"region": "north" if i < 3 else "south"} for i, site in enumerate(SITES)},
}


def write_network(workspace, rename=lambda name: name):
    """Writes the tables, and returns the study. The heating takes off three tenths, not the seven that it promises."""
    rng = np.random.default_rng(1)
    assets, failures = ["asset_id,site,equipment,installed"], ["asset_id,start,end,outcome"]
    for site in SITES:
        for unit in range(10):
            asset, born = f"{site}-{unit}", date(1990 + 3 * unit - SITES.index(site) % 3, 6, 1)
            assets.append(f"{asset},{rename(site)},{rename('points')},{born}")
            days = np.arange((LAST - FIRST).days)
            ages = ((FIRST - born).days + days) / 365
            heated = (site in FITTED) & (days >= (WORKS - FIRST).days)
            chances = ages / 7000 * np.where(heated, 0.7, 1) * (4 if asset == BAD_ASSET else 1)
            for day in days[rng.random(len(days)) < chances].tolist():
                start = datetime.combine(FIRST, datetime.min.time()) + timedelta(days=day)
                minutes = 1 + int(rng.exponential(600 if rng.random() < 0.15 else 60))
                failures.append(f"{asset},{start},{start + timedelta(minutes=minutes)},stoppage")
    works = ["site,name,choice,option,date", *(f"{rename(s)},{rename('points')},heating,basic,{WORKS}" for s in FITTED)]
    (workspace / "data").mkdir(parents=True, exist_ok=True)
    for name, rows in (("assets", assets), ("failures", failures), ("works", works)):
        (workspace / "data" / f"{name}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    study = copy.deepcopy(STUDY)
    for section in ("equipment", "sites"):
        study[section] = {rename(name): value for name, value in study[section].items()}
    return study
