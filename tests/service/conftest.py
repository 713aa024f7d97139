"""Real services on loopback, over a small made-up workspace whose names are awkward."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import ergatic
from tests.service import line as made_up

PATIENCE = 420
"""Seconds. Prefect takes minutes to start on a machine that is busy with other tests."""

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


class Served:
    """`ergatic serve` in a process of its own. All that it starts inherits a mark, by which strays are found."""

    def __init__(self, workspace, *flags, token=None, **settings):
        self.workspace, self.mark = workspace, uuid.uuid4().hex
        self.errors = workspace.folder.with_name(f"{self.mark}.log")
        env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "ERGATIC_"))}
        env |= {"SERVED_BY_TEST": self.mark, **settings} | ({"ERGATIC_TOKEN": token} if token else {})
        command = [sys.executable, "-m", "ergatic", "serve", workspace.folder, "--json", "--port", "0", *flags]
        with self.errors.open("wb") as errors:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=env)
        printed = b""
        while not printed.endswith(b"\n}\n"):
            line = self.process.stdout.readline()
            assert line, self.errors.read_text()
            printed += line
        self.url = json.loads(printed)["url"]
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False)

    def get(self, route):
        return self.http.get(f"api/{route}").raise_for_status().json()

    def ask(self, **question):
        return self.http.post("api/plan", json=question).raise_for_status().json()

    def post(self, route, **body):
        response = self.http.post(f"api/{route}", json=body)
        assert response.is_success, response.text
        return response.json()

    def refusal(self, route, **body):
        """The status, and the causes as one text."""
        response = self.http.post(f"api/{route}", json=body)
        causes = (f"{'.'.join(map(str, error['path']))} {error['message']}" for error in response.json()["errors"])
        return response.status_code, " ".join(causes)

    def until(self, condition):
        """The first status that meets it."""
        return self.wait(lambda: condition(status := self.get("status")) and status)

    def wait(self, find):
        deadline = time.monotonic() + PATIENCE
        while not (found := find()):
            logs = (self.errors, self.workspace.folder / ".service" / "log")
            assert time.monotonic() < deadline, "\n".join(log.read_text() for log in logs if log.exists())
            time.sleep(0.2)
        return found

    def recalibrate(self):
        assert self.http.post("api/runs").status_code == 202
        return self.until(lambda status: not status["recalibration"]["running"])

    def processes(self, module=None):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                marked = process.environ().get("SERVED_BY_TEST") == self.mark
                if marked and (module is None or process.cmdline()[3:4] == [module]):
                    found.append(process)
        return found

    def close(self):
        self.http.close()
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(60)
        for stray in self.processes():
            with suppress(psutil.Error):
                stray.kill()
        self.process.wait()
        self.process.stdout.close()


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
