"""A real service on loopback."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import httpx
import psutil

PATIENCE = 420
"""Seconds. Prefect takes minutes to start on a machine that is busy with other tests."""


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
