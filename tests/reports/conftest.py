"""Real runs to report on, and their pages and workbooks as plain values."""

import copy
import json
from html.parser import HTMLParser

import openpyxl
import pytest

import ergatic
from ergatic.runs.archive import latest_run
from ergatic.scaffold.example import write_example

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
    "uncertainty": {"draws": 200, "replans": 5},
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
        if self.lasttag == "text":
            self.labels.append(data)
        if self.lasttag != "style":
            self.sections[self._section] = self.sections.get(self._section, "") + data
        if self._cell:
            self._rows[-1][-1] += data


class Published:
    def __init__(self, workspace):
        ergatic.run(workspace, direct=True)
        self.workspace, self.run = workspace, latest_run(workspace)
        self.plan = self.run.plan
        self.page = Page(self.run.folder / "report.html")
        self.book = openpyxl.load_workbook(self.run.folder / "report.xlsx")

    def sheet(self, name):
        header, *rows = self.book[name].values
        return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture
def study():
    return copy.deepcopy(STUDY)


@pytest.fixture
def publish(tmp_path):
    """Run a study, each time in the same workspace."""

    def call(study):
        (tmp_path / "config").mkdir(exist_ok=True)
        (tmp_path / "config" / "study.yaml").write_text(json.dumps(study, ensure_ascii=False), encoding="utf-8")
        return Published(tmp_path)

    return call


@pytest.fixture
def read_page():
    return Page


@pytest.fixture(scope="session")
def example_report(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("example")
    write_example(workspace)
    return Published(workspace)
