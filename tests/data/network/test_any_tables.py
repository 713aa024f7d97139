import random

import pytest

from ergatic.errors import InputError

DAYS = ["2024-01-01", "2024-01-01", "2024-06-30", "2023-01-01", "2030-01-01"]
CELLS = {
    "site": ["n", "n", "s"],
    "equipment": ["points", "points", "signal"],
    "asset_id": ["", "A", "B", "C", "007", "7.0", "2.1E+11"],
    "count": ["", "", "1", "2.5", "0"],
    "installed": ["", "", "1998", *DAYS],
    "removed": ["", "", "", "31.12.9999", "2024-06-30"],
    "start": [f"{day} {hour}:00" for day in DAYS for hour in (10, 11)],
    "end": ["", "open", "11:00", "12:00"],
    "id": ["", "1", "2"],
    "outcome": ["", "accident"],
    "region": ["", "east"],
    "allowed_downtime_hours": ["", "never", "1"],
    "name": ["points"],
    "choice": ["heating"],
    "option": ["heaters", "covers"],
    "date": DAYS,
    "unit": ["A", "B"],
    "time": DAYS,
    "state": ["sound", "worn"],
}
TABLES = {
    "assets": ("site equipment", "asset_id count installed removed"),
    "sites": ("site", "region allowed_downtime_hours"),
    "works": ("site name choice option date", ""),
    "failures": ("start", "site equipment asset_id end id outcome"),
    "states": ("unit time state", "site equipment"),
}
OPTIONS = [
    "",
    "",
    "accept: [empty, rejected]",
    "from: 2024-02-01, to: latest",
    "to: today, years: 1, timezone: Asia/Tokyo",
]


@pytest.mark.parametrize("seed", range(20))
def test_any_tables_give_a_study_or_an_input_error(line, seed):
    rng = random.Random(seed)

    def text(required, optional):
        header = [*required.split(), *(column for column in optional.split() if rng.random() < 0.6)]
        odd = ["", "?", "Total"]
        rows = [[rng.choice(odd if rng.random() < 0.03 else CELLS[c]) for c in header] for _ in range(rng.randrange(5))]
        return "".join(",".join(row) + "\n" for row in [header, *rows])

    tables = {kind: text(*columns) for kind, columns in TABLES.items() if rng.random() < 0.7}
    options = {kind: rng.choice(OPTIONS[2:] if kind == "assets" else OPTIONS) for kind in tables}
    line.write("sites: {n: {equipment: [points]}, s: {equipment: [points]}}", options=options, **tables)
    try:
        study, read = line.read()
    except InputError as error:
        assert all(problem.file for problem in error.problems)  # noqa: PT017
        return
    assert all(placement.count > 0 for placement in study.placements())
    for table in read.values():
        assert table.rows.read == len(table.frame) + table.rows.duplicate + table.rows.ignored + len(table.rejected)
