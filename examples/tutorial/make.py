"""Writes the made-up register and logs beside it: `python examples/tutorial/make.py`.

The log of 2025 has point heaters at Aston and Colby from 1 January, which cut failures to 0.55 of what they were.
"""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

SITES = {
    "Aston": (20, 16, 1.3),
    "Brent": (6, 10, 0.8),
    "Colby": (14, 12, 1.2),
    "Dale": (4, 6, 0.7),
    "Eston": (6, 8, 0.9),
}
"""Points, signals, and how much more often than usual they fail."""
KINDS = {"points": (1.3, 2.5), "signal": (0.3, 1.5)}
"""Failures of a unit in a year, and the mean repair in hours."""
HEATED = ("Aston", "Colby")


def write(name, header, rows):
    with Path(__file__).with_name(name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def failures(rng, assets, year):
    for number, site, kind, _ in assets:
        rate, repair = KINDS[kind]
        rate *= SITES[site][2] * (0.55 if year == 2025 and kind == "points" and site in HEATED else 1)
        for minutes in rng.integers(0, 365 * 1440, rng.poisson(rate)):
            start = datetime(year, 1, 1) + timedelta(minutes=int(minutes))
            end = start + timedelta(minutes=1 + int(rng.exponential(60 * repair)))
            yield f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", number


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    assets = [
        (f"{site[0]}{kind[0].upper()}-{n:03}", site, kind, f"{rng.integers(1995, 2021)}-06-01")
        for site, counts in SITES.items()
        for kind, count in zip(KINDS, counts, strict=False)
        for n in range(1, count + 1)
    ]
    write("register.csv", ["Asset no", "Location", "Asset type", "Installed"], assets)
    for name, years in (("log-2024.csv", (2022, 2023, 2024)), ("log-2025.csv", (2025,))):
        write(
            name,
            ["Reported", "Restored", "Asset"],
            sorted(row for year in years for row in failures(rng, assets, year)),
        )
