"""Real runs to report on, and their pages and workbooks as plain values."""

import copy
import json
from functools import cached_property
from html.parser import HTMLParser

import openpyxl
import pytest
import yaml

import ergatic
from ergatic.config.calibrated import settle
from ergatic.config.changes.what_if import what_if
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question
from ergatic.reports.writing import write_what_if
from ergatic.runs.archive import StoredRun, latest_run
from ergatic.scaffold.example import write_example
from tests.reports.network import write_network

MONITOR = {"coverage": 0.6, "failure_rate": 1e-6, "stoppage_share": 0.1, "repair_hours": 24}
SITE = {
    "downtime_cost": 500,
    "accident_cost": 4e6,
    "allowed_downtime_hours": 0.5,
    "equipment": {"points": 10},
    "roles": ["signaller"],
}
STUDY = {
    "name": "A made-up junction",
    "currency": "UAH",
    "economics": {"years": 10, "discount_rate": 0},
    "uncertainty": {"draws": 200, "replans": 2},
    "equipment": {
        "points": {
            "model": "monitored",
            "failure_rate": 1e-4,
            "stoppage_share": 0.99,
            "repair_hours": 2,
            "choices": {
                "sensor": {
                    "good": {"capital": 1000, "monitor": MONITOR},
                    "dear": {"capital": 90_000, "monitor": MONITOR},
                }
            },
        }
    },
    "roles": {"signaller": {"shift_hours": 12, "base_rate": 0.01, "dangerous_share": 0.02}},
    "sites": {"north": SITE},
}


class Page(HTMLParser):
    """Its `text`, its `tags` with their attributes, the text of each of its `sections`, and its `tables` by name."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.sections, self.tables, self.labels = [], {"": ""}, {}, []
        self._section, self._rows, self._cell = "", [], False
        self.feed(self.source)
        self.sections = {name: " ".join(text.split()) for name, text in self.sections.items()}
        self.text = " ".join(self.sections.values())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, attributes := dict(attrs)))
        if tag == "section":
            self._section = attributes["id"]
        elif tag == "table":
            self._rows = self.tables[attributes["aria-label"]] = []
        elif tag == "tbody":
            self._rows.clear()
        elif tag == "tr":
            self._rows.append([])
        elif tag == "td":
            self._rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag != "td"
        if tag in ("td", "th", "dt", "dd"):
            self.handle_data(" ")

    def handle_data(self, data):
        if self.lasttag == "text" and data.strip():
            self.labels.append(data)
        if self.lasttag != "style":
            self.sections[self._section] = self.sections.get(self._section, "") + data
        if self._cell:
            self._rows[-1][-1] += data


class Written:
    """The report and the workbook in a folder."""

    def __init__(self, folder, plan):
        self.folder, self.plan, self.page = folder, plan, Page(folder / "report.html")

    @cached_property
    def book(self):
        return openpyxl.load_workbook(self.folder / "report.xlsx")

    def sheet(self, name):
        header, *rows = self.book[name].values
        return [dict(zip(header, row, strict=True)) for row in rows]


class Published(Written):
    def __init__(self, workspace, study):
        text = json.dumps(study, ensure_ascii=False, default=str)
        (workspace / "config").mkdir(exist_ok=True)
        (workspace / "config" / "study.yaml").write_text(text, encoding="utf-8")
        ergatic.run(workspace, direct=True)
        self.workspace, self.run = workspace, latest_run(workspace)
        super().__init__(self.run.folder, self.run.plan)


@pytest.fixture
def study():
    return copy.deepcopy(STUDY)


@pytest.fixture
def publish(tmp_path):
    """Run a study, each time in the same workspace."""
    return lambda study: Published(tmp_path, study)


@pytest.fixture
def ask(tmp_path):
    """Report on a what-if, of a study alone or of a run. It is much quicker than a run."""

    def call(source, changed=None, title="", **asked):
        run = source if isinstance(source, StoredRun) else None
        calibrated = what_if(run.calibrated() if run else settle(ergatic.load_study(source)), changed or {})
        question = Question(**asked)
        plan = Planner(calibrated).plan(question)
        write_what_if(plan, calibrated, tmp_path / "what-if", question, changed, run, title)
        return Written(tmp_path / "what-if", plan)

    return call


@pytest.fixture
def read_page():
    return Page


@pytest.fixture(scope="session")
def example_report(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("example")
    write_example(workspace)
    study = yaml.safe_load((workspace / "config" / "study.yaml").read_text(encoding="utf-8"))
    return Published(workspace, study | {"uncertainty": {"draws": 200, "replans": 2}})


@pytest.fixture(scope="session")
def network_report(tmp_path_factory):
    """The second run of `network.py`, after a year with four accidents and a purchase carried out."""
    workspace = tmp_path_factory.mktemp("network")
    study = write_network(workspace)
    earlier = copy.deepcopy(study)
    earlier["data"]["failures"]["to"] = "2023-12-31"
    Published(workspace, earlier)
    with (workspace / "data" / "failures.csv").open("a") as log:
        log.writelines(f"birch-9,2024-0{month}-03 12:00:00,2024-0{month}-03 14:00:00,accident\n" for month in "1234")
    with (workspace / "data" / "works.csv").open("a") as works:
        works.write("larch,points,heating,best,2024-12-01\n")
    return Published(workspace, study)
