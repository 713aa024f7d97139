"""A made-up line of six sites with every kind of table.

The study is `templates/example.yaml`. `true_parameters` gives what its estimates should come close to.
"""

import csv
import io
import re
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Final

import numpy as np

from ergatic.scaffold.files import STUDY, write_new
from ergatic.scaffold.made_up import equipment, people

SEED: Final = 6


def write_example(folder: Path, seed: int = SEED, today: date | None = None) -> None:
    """Write the example workspace. It refuses to replace any file that differs from what it would write."""
    write_new(folder, example_files(seed, today))


def example_files(seed: int = SEED, today: date | None = None) -> dict[str, bytes]:
    """The workspace's files, under their paths within it.

    So that it never grows stale, its logs end on the last 30 June, and its programme starts in the January after.
    """
    today = today or date.today()
    years = today.year - (today.month < 7) - equipment.LAST_DAY.year
    later = equipment.LAST_DAY.replace(year=equipment.LAST_DAY.year + years) - equipment.LAST_DAY

    @cache
    def moved(when: str) -> str:
        return str(date.fromisoformat(when) + later if "-" in when else int(when) + years)

    texts = {STUDY: files("ergatic.scaffold").joinpath("templates", "example.yaml").read_text("utf-8")}
    for number, part in enumerate((equipment, people)):
        for name, rows in part.tables(np.random.default_rng([seed, number])).items():
            csv.writer(out := io.StringIO(), lineterminator="\n").writerows(rows)
            texts[f"data/{name}.csv"] = out.getvalue()
    days_and_years = re.compile(r"\d{4}-\d\d-\d\d|\b20\d\d(?=: )")
    return {name: days_and_years.sub(lambda found: moved(found[0]), text).encode() for name, text in texts.items()}


def true_parameters() -> dict[str, dict[str, dict[str, object]]]:
    """The parameters that the tables are drawn from, by site and name, shaped like a run's `parameters`."""
    found: dict[str, dict[str, dict[str, object]]] = {}
    for site, name, parameters in (*equipment.truth(), *people.truth()):
        found.setdefault(site, {})[name] = parameters
    return found
