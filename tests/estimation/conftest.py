import json

import pytest

from ergatic.config.documents import parse_document
from ergatic.config.loading import parse_study
from ergatic.config.sources import Source
from ergatic.data.reading import RawFile, read_table
from ergatic.data.workspace import read_all
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.models.spec import replaced


@pytest.fixture
def table():
    """Read CSV text as loose files are read: `table("failures", text, to="2024-12-31")`."""

    def read(kind, text, **options):
        source = Source.model_validate({"files": "t.csv"} | {key.rstrip("_"): x for key, x in options.items()})
        return read_table(kind, [RawFile("t.csv", text.encode())], source)

    return read


class Calibrated:
    def __init__(self, calibration):
        self.calibration, self.estimates = calibration, calibration.estimates
        self.study = calibration.calibrated.study
        self.said = "\n".join(notice.message for notice in calibration.notices)

    def at(self, site, name):
        return (self.study.sites[site].equipment | self.study.sites[site].roles)[name].parameters

    def record(self, parameter, site=None):
        (found,) = [p for p in self.estimates["parameters"] if (p["parameter"], p["site"]) == (parameter, site)]
        return found

    def law(self, *end):
        (found,) = [u for u in self.calibration.calibrated.uncertain if any(p[-len(end) :] == end for p in u.paths)]
        return found


@pytest.fixture
def calibrated():
    """Calibrate a study, given without its costs, from CSV texts. A table may be a pair of text and options."""

    def run(study, **tables):
        tables = {kind: given if isinstance(given, tuple) else (given, {}) for kind, given in tables.items()}
        data = {kind: {"files": f"{kind}.csv", **options} for kind, (_, options) in tables.items()}
        terms = {"downtime_cost": 100, "accident_cost": 1e6, "allowed_downtime_hours": "never"}
        sites = {name: terms | site for name, site in study["sites"].items()}
        whole = study | {"economics": {"years": 10, "discount_rate": 0}, "sites": sites, "data": data}
        parsed = parse_study(parse_document(json.dumps(whole, indent=1).encode(), "study.yaml"))
        files = {kind: [RawFile(f"{kind}.csv", text.encode())] for kind, (text, _) in tables.items()}
        calibration = calibrate(parsed, read_all(parsed, files))
        json.dumps(calibration.estimates, allow_nan=False)
        paths = [path for uncertain in calibration.calibrated.uncertain for path in uncertain.paths]
        assert len(paths) == len(set(paths))
        for path in paths:  # each law leads to a number of the calibrated study
            tree = calibration.calibrated.study.document.data
            for key in path:
                tree = tree[key]
            assert isinstance(tree, float)
        return Calibrated(calibration)

    return run


@pytest.fixture
def changed():
    """A copy of a study with values at dotted paths: `changed(study, {"sites.a.equipment.points": 3})`."""

    def change(study, values):
        for path, value in values.items():
            study = replaced(study, tuple(path.split(".")), value)
        return study

    return change
