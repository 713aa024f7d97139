import json
from datetime import date

import numpy as np
import pytest

from ergatic.config.documents import parse_document
from ergatic.config.references import ParameterRef
from ergatic.data.files.fetching import RawFile
from ergatic.data.workspace import read_study
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.models.spec import replaced
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question

TODAY = date(2026, 6, 1)


class Calibrated:
    def __init__(self, calibration, tables):
        self.calibration, self.estimates, self.tables = calibration, calibration.estimates, tables
        self.study = calibration.calibrated.study
        self.said = "\n".join(notice.message for notice in calibration.notices)
        self.disagreements = "\n".join(self.estimates["agreement"]["disagreements"])

    def placement(self, site, name):
        return self.study.sites[site].placement(name)

    def at(self, site, name):
        return self.placement(site, name).parameters

    def record(self, parameter, site=None):
        (found,) = [p for p in self.estimates["parameters"] if (p["parameter"], p["site"]) == (parameter, site)]
        return found

    def law(self, *end):
        (found,) = [u for u in self.calibration.calibrated.uncertain if any(p[-len(end) :] == end for p in u.paths)]
        return found

    def draws(self, *end):
        """Of the one number whose path ends so. Those of one law come from the same draws."""
        law = self.law(*end)
        (column,) = [i for i, path in enumerate(law.paths) if path[-len(end) :] == end]
        return law.distribution.sample(np.random.default_rng(0), 4000)[:, column]

    def comparison(self, measure, site=None, move=None):
        rows = self.estimates["agreement"]["sites" if site else "totals"]
        return next(row for row in rows if (row["measure"], row["site"], row["move"]) == (measure, site, move))

    def plan(self, **question):
        return Planner(self.calibration.calibrated).plan(Question(**question))


@pytest.fixture
def calibrated():
    """Calibrate a study, given without its costs, from CSV texts. A table may be a pair of text and options."""

    def run(study, **tables):
        tables = {kind: given if isinstance(given, tuple) else (given, {}) for kind, given in tables.items()}
        data = {kind: {"files": f"{kind}.csv", **options} for kind, (_, options) in tables.items()}
        terms = {"downtime_cost": 100, "accident_cost": 1e6, "allowed_downtime_hours": "never"}
        whole = study | {"economics": {"years": 10, "discount_rate": 0}, "site_defaults": terms, "data": data}
        files = {kind: [RawFile(f"{kind}.csv", text.encode())] for kind, (text, _) in tables.items()}
        parsed, read = read_study(parse_document(json.dumps(whole, indent=1).encode(), "study.yaml"), files, TODAY)
        calibration = calibrate(parsed, read, today=TODAY)
        json.dumps([calibration.estimates, [vars(notice) for notice in calibration.notices]], allow_nan=False)
        paths = [path for uncertain in calibration.calibrated.uncertain for path in uncertain.paths]
        assert len(paths) == len(set(paths))
        for path in paths:  # each law leads to a number of the calibrated study
            assert isinstance(ParameterRef.of(path).value(calibration.calibrated.study), float)
        return Calibrated(calibration, read)

    return run


@pytest.fixture
def changed():
    """A copy of a study with values at dotted paths: `changed(study, {"sites.a.equipment.points": 3})`."""

    def change(study, values):
        for path, value in values.items():
            study = replaced(study, tuple(path.split(".")), value)
        return study

    return change


@pytest.fixture
def spaced():
    """Rows of CSV at even steps through some years: `spaced(12, "a,{},2", 2024)` puts each time in the braces."""

    def rows(count, row="{}", first=2024, years=1):
        start = np.datetime64(f"{first}-01-01T00:00")
        minutes = (np.datetime64(f"{first + years}-01-01T00:00") - start) * (np.arange(count) + 0.5) / max(count, 1)
        return "".join(row.format(str(start + step).replace("T", " ")) + "\n" for step in minutes)

    return rows
