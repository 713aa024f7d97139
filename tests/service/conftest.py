"""Real services on loopback, over a small made-up workspace whose names are awkward."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import ergatic
from tests.service import line as made_up
from tests.service.served import Served

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
WAIT = 90_000

STUDY = """\
format: 1
name: <i>Made up</i> & small
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits: {budget: 30000}
uncertainty: {draws: 200, replans: 0}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: 0.999
    repair_hours: 2
    accident_repair_hours: 24
    choices:
      heating:
        heaters: {capital: 3000, scale: {failure_rate: 0.6}}
        <img src=x>: {capital: 5000, scale: {failure_rate: 0.5}}
      spares:
        nearby: {capital: 1000, scale: {repair_hours: 0.5}}
sites:
  <b>A&B</b>:
    {downtime_cost: 1500, accident_cost: 2000000, limits: {hazard_rate: 6.0e-7}, equipment: {points: 4}}
  ../x: {downtime_cost: 900, accident_cost: 1000000, equipment: {points: 3}}
  Київ: {downtime_cost: 400, accident_cost: 10000, equipment: {points: 5}}
data:
  failures: data/failures.csv
"""


class Workspace:
    def __init__(self, folder):
        self.folder = folder
        self.study = folder / "config" / "study.yaml"
        self.log = folder / "data" / "failures.csv"

    def write_study(self, more=""):
        self.study.write_text(STUDY + more, encoding="utf-8")

    def write_log(self, failures):
        rows = [f"<b>A&B</b>,points,{failures},400000", "../x,points,30,300000", "Київ,points,45,500000"]
        self.log.write_text("\n".join(["site,equipment,failures,hours", *rows, ""]), encoding="utf-8")

    def spoil_log(self):
        self.log.write_text(self.log.read_text(encoding="utf-8") + "<u>nowhere</u>,points,1,10\n" * 3, encoding="utf-8")

    def run(self):
        return ergatic.run(self.folder, direct=True)

    def ids(self):
        return sorted(path.name for path in (self.folder / "runs").glob("2*"))


def _drafted(folder):
    workspace = Workspace(folder / "work space")
    for path in (workspace.study, workspace.log):
        path.parent.mkdir(parents=True)
    workspace.write_study()
    workspace.write_log(80)
    return workspace


@pytest.fixture
def blank(tmp_path):
    """A workspace with no run."""
    return _drafted(tmp_path)


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """A workspace with one run, which no test changes."""
    workspace = _drafted(tmp_path_factory.mktemp("original"))
    assert workspace.run()["status"] == "published"
    return workspace


@pytest.fixture
def workspace(original, tmp_path):
    return Workspace(shutil.copytree(original.folder, tmp_path / "work space"))


@pytest.fixture
def serve():
    started = []

    def start(workspace, *flags, **settings):
        started.append(Served(workspace, *flags, **settings))
        return started[-1]

    yield start
    for service in reversed(started):
        service.close()


@pytest.fixture(scope="session")
def service(original):
    served = Served(original)
    yield served
    served.close()


@pytest.fixture(scope="session")
def guarded(original):
    served = Served(original, "--allow-host", "plan.example.org", token="open sesame")
    yield served
    served.close()


@pytest.fixture(scope="session")
def original_line(tmp_path_factory):
    """The made-up line with one run, which no test changes."""
    workspace = Workspace(made_up.write(tmp_path_factory.mktemp("line") / "line"))
    assert workspace.run()["status"] == "published"
    return workspace


@pytest.fixture
def line(original_line, tmp_path):
    return Workspace(shutil.copytree(original_line.folder, tmp_path / "line"))


@pytest.fixture(scope="session")
def network(original_line, tmp_path_factory):
    """A service with --edit on a copy of the line. Tests may send it uploads and scenarios, but keep no change."""
    copy = shutil.copytree(original_line.folder, tmp_path_factory.mktemp("served") / "line")
    served = Served(Workspace(copy), "--edit")
    yield served
    served.close()


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=WAIT)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Any script error, breach of the page's policy or request to another host fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, timezone_id="UTC", reduced_motion="reduce")
    context.set_default_timeout(WAIT)
    faults = []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    context.on("request", lambda sent: urlsplit(sent.url).hostname in ("127.0.0.1", None) or faults.append(sent.url))
    yield context.new_page()
    context.close()
    assert not faults
