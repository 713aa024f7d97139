"""A made-up line with a register, regions, earlier works and a programme. Its log names people, and a site is *."""

import random
from datetime import datetime, timedelta

SITES = ["*", *(f"s{n}" for n in range(1, 12))]
REGIONS = {site: "north" if i < 5 else "south" for i, site in enumerate(SITES)}
HEADER = "Ticket,asset_id,start,duration_hours,outcome,Reported by\n"
PERSON = "Fitter Seven"
PRICE = "equipment.points.choices.heating.heaters.capital"

STUDY = """\
# Made up for the tests.
name: Twelve sites
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits:
  budget: {2031: 30000, 2032: 30000}  # as agreed
  caps:
    north: {of: capital, most: 25000, region: north}
uncertainty: {draws: 100, replans: 0}
shared:
  platform: {capital: 4000, yearly: 100}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: 0.999
    repair_hours: estimate
    choices:
      heating:
        heaters: {capital: 1500, scale: {failure_rate: 0.6}}  # the vendor's price
        covers: {capital: 400, scale: {failure_rate: 0.9}}
      spares:
        nearby: {capital: 600, scale: {repair_hours: 0.6}}
        remote: {capital: 200, needs: [platform], scale: {repair_hours: 0.7}}
      lubrication:
        automatic: {capital: 900, yearly: 50, scale: {failure_rate: 0.85}}
site_defaults: {downtime_cost: 300, accident_cost: 500000}
data:
  sites: data/sites.csv
  assets: data/assets.csv
  works: data/works.csv
  failures: {files: [data/failures.csv], from: 2022-01-01, to: 2024-12-31}
"""


def log(first, days, seed=1):
    rng, rows = random.Random(seed), []
    for i, site in enumerate(SITES):
        for unit in range(4):
            hours = rng.expovariate(rate := (2 + i % 3) / 8760)
            while hours < 24 * days:
                start = datetime.fromisoformat(first) + timedelta(hours=hours)
                if not (site in ("s1", "s2") and start.year > 2022 and rng.random() < 0.4):
                    rows.append((start, f"A{i}-{unit},{start:%Y-%m-%d %H:%M},{0.1 + rng.expovariate(0.5):.1f}"))
                hours += 24 + rng.expovariate(rate)
    return HEADER + "".join(f"{start:%y%j%H%M},{row},stoppage,{PERSON}\n" for start, row in sorted(rows))


def register():
    rows = (f"A{i}-{unit},{site},points\n" for i, site in enumerate(SITES) for unit in range(4))
    return "asset_id,site,equipment\n" + "".join(rows)


def write(folder):
    works = "".join(f"{site},points,heating,heaters,2023-01-01\n" for site in ("s1", "s2"))
    files = {
        "config/study.yaml": STUDY,
        "data/sites.csv": "site,region\n" + "".join(f"{site},{region}\n" for site, region in REGIONS.items()),
        "data/assets.csv": register(),
        "data/works.csv": "site,name,choice,option,date\n" + works,
        "data/failures.csv": log("2022-01-01", 1096),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder
