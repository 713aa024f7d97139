"""The service under load, and on a large network: `python -m benchmarks.service [SECONDS [SITES]]`.

First, 20 clients ask what-ifs of the demo for 30 s, during a recalibration. No client pauses, and no budget is asked
twice, so no answer comes from the cache. One question in three has a pin. Prefect is running, and the data is changed
again as each run ends, so one is under way throughout. That is done with one budget, and with the demo's yearly ones.

Then one client asks what the page would about a made-up network of 1,000 sites, and weighs each answer.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

import ergatic
from benchmarks.networks import network
from ergatic.scaffold.example import write_example

CLIENTS = 20


class Client:
    def __init__(self, url):
        self.address = urlsplit(url).netloc
        self.connection = HTTPConnection(self.address, timeout=120)

    def send(self, route, body=None):
        self.connection.request("GET" if body is None else "POST", f"/api/{route}", body and json.dumps(body))
        response = self.connection.getresponse()
        return response.status, response.read()

    def read(self, route):
        self.connection.close()  # It may have been idle for longer than the service keeps one.
        return json.loads(self.send(route)[1])


def ask(url, plan, seed, until):
    """The seconds that each question took, and whether it was answered."""
    client, rng, results = Client(url), random.Random(seed), []
    least, most = plan["frontier"][0]["budget"], plan["frontier"][-1]["budget"]
    while time.monotonic() < until:
        total, years = rng.uniform(least, most), plan.get("budgets")
        question = {"budget": {y: total * part / plan["budget"] for y, part in years.items()} if years else total}
        if rng.random() < 1 / 3:
            question[rng.choice(["require", "forbid"])] = [rng.choice(plan["options"])["pin"]]
        began = time.perf_counter()
        try:
            answered = client.send("plan", question)[0] == 200
        except (OSError, HTTPException):
            answered = False
            client.connection.close()
        results.append((time.perf_counter() - began, answered))
    return results


def recalibrate(url, workspace, until):
    """Keep a run under way, and return the share of the time in which one was."""
    client, seen = Client(url), []
    while time.monotonic() < until:
        seen.append(client.read("status")["recalibration"]["running"])
        if not seen[-1]:
            start_run(client, workspace)
        time.sleep(0.25)
    return np.mean(seen)


def start_run(client, workspace):
    with next((workspace / "data").glob("failures*.csv")).open("a") as log:
        log.write("\n")
    assert client.send("runs", {})[0] == 202


def wait(client, condition):
    deadline = time.monotonic() + 600
    while not condition(status := client.read("status")):
        if time.monotonic() > deadline:
            raise SystemExit(f"the service is stuck: {status}")
        time.sleep(0.25)
    return status


def measure(url, workspace, seconds, yearly):
    client = Client(url)
    plan = client.read("plan") | ({} if yearly else {"budgets": None})
    wait(client, lambda status: status["scheduler"]["state"] == "running")
    start_run(client, workspace)
    wait(client, lambda status: status["recalibration"]["step"] not in (None, "Connecting to Prefect"))
    until = time.monotonic() + seconds
    with ThreadPoolExecutor(CLIENTS) as threads:
        asking = [threads.submit(ask, url, plan, seed, until) for seed in range(CLIENTS)]
        busy = recalibrate(url, workspace, until)
    times, answered = np.array([result for each in asking for result in each.result()]).T
    outcome = wait(client, lambda status: not status["recalibration"]["running"])["last_attempt"]["status"]
    median, p95, worst = np.percentile(times, [50, 95, 100])
    budgets = "three years" if yearly else "one"
    print(
        f"| {budgets} | {len(times):,} | {(answered == 0).sum()} | {median:.2f} s | {p95:.2f} s "
        f"| {worst:.2f} s | {busy:.0%} of the time | {outcome} |"
    )


def weigh(url, sites):
    client, question = Client(url), {"budget": 80_000 * sites}
    client.send("what-if/figures", {})  # A worker has loaded the run by the time that this is answered.
    requests = {
        "a new budget, in brief": ("what-if", question),
        "a page of its sites": ("what-if/sites", question),
        "a page of its options, with their reasons": ("what-if/options", question),
        "the largest page of them": ("what-if/options", question | {"limit": 250, "sort": "capital"}),
        "their totals by option": ("what-if/options", question | {"by": "label"}),
        "another cost, in brief": ("what-if", {"set": {"sites.site-1.accident_cost": 9e6}}),
        "the whole plan, from /api/plan": ("plan", question),
    }
    print(f"\n| at {sites:,} sites | kB | seconds |\n|---|--:|--:|")
    for name, (route, body) in requests.items():
        began = time.perf_counter()
        status, answer = client.send(route, body)
        assert status == 200, answer
        print(f"| {name} | {len(answer) / 1000:,.0f} | {time.perf_counter() - began:.2f} |")


@contextmanager
def served(workspace):
    ergatic.run(workspace, direct=True)
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "ERGATIC_"))}
    command = [sys.executable, "-m", "ergatic", "serve", workspace, "--port", "0", "--json", "--time-limit", "110"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=env, text=True) as service:
        try:
            yield next(line for line in service.stdout if '"url"' in line).split('"')[3]
        finally:
            service.terminate()


def main(seconds=30, sites=1000):
    """Either part is left out with a 0."""
    with tempfile.TemporaryDirectory() as folder:
        demo, large = Path(folder, "demo"), Path(folder, "large")
        if float(seconds):
            write_example(demo)
            print("| budgets | what-ifs | errors | median | p95 | worst | a run was under way | it ended as |")
            print("|---|--:|--:|--:|--:|--:|--:|---|")
            with served(demo) as url:
                for yearly in (False, True):
                    measure(url, demo, float(seconds), yearly)
        if int(sites):
            (large / "config").mkdir(parents=True)
            (large / "config/study.yaml").write_text(json.dumps(network(int(sites))))
            with served(large) as url:
                weigh(url, int(sites))


if __name__ == "__main__":
    main(*sys.argv[1:])
