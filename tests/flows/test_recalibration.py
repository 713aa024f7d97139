"""The Prefect flow, by real processes. Those that name a server share one."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest

from ergatic import plan
from ergatic.flows.pipeline import run_workspace
from ergatic.runs import archive
from tests import small_workspace as small
from tests.service.served import Served

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

RECORDER = """\
import os, sys

def record(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        where = args[1] if event in ("socket.connect", "socket.sendto") else args
        host = where[0].decode() if isinstance(where[0], bytes) else where[0]
        with open(os.environ["CONNECTIONS"], "a") as log:
            print(host, file=log)
        if host != "127.0.0.1":
            raise OSError("refused by the test")

sys.addaudithook(record)
"""


@dataclass
class Server:
    env: dict
    client: httpx.Client

    def find(self, kind, **query):
        return self.client.post(f"/{kind}/filter", json=query).raise_for_status().json()

    def flow_run(self, workspace):
        found = self.find("flow_runs", sort="START_TIME_DESC")
        return next(run for run in found if run["parameters"]["workspace"] == str(workspace))

    def tasks(self, workspace, count):
        """Tasks are recorded a moment after they end."""
        query = {"flow_runs": {"id": {"any_": [self.flow_run(workspace)["id"]]}}, "sort": "EXPECTED_START_TIME_ASC"}

        def ended():
            found = [run for run in self.find("task_runs", **query) if run["state_type"] in ("COMPLETED", "FAILED")]
            return found if len(found) >= count else None

        return small.wait_for(ended)

    def summary(self, workspace):
        (artifact,) = self.find("artifacts", flow_runs={"id": {"any_": [self.flow_run(workspace)["id"]]}})
        return artifact["data"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    code = (
        "from ergatic.flows.hosting import environment; environment.prepare(); import uvicorn;"
        "from prefect.server.api.server import create_app;"
        f"uvicorn.run(create_app(ephemeral=True), host='127.0.0.1', port={port}, log_level='error')"
    )
    own = small.environment(home, PREFECT_HOME=str(home), PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false")
    with (
        small.started(["-c", code], env=own, stdout=None, stderr=None) as process,
        httpx.Client(base_url=url, timeout=60, trust_env=False) as client,
    ):

        def listening():
            assert process.poll() is None
            return any(c.status == psutil.CONN_LISTEN for c in psutil.Process(process.pid).net_connections())

        small.wait_for(listening, 300)
        yield Server(small.environment(home, PREFECT_API_URL=url, PREFECT_HOME=str(home / "client")), client)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def workspace(tmp_path):
    return small.make(tmp_path / "line")


def ergatic(*words, env, cwd=None):
    command = [sys.executable, "-m", "ergatic", *map(str, words)]
    return subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True, timeout=400, check=False)


def test_a_run_needs_no_server_contacts_no_host_and_equals_a_direct_one(workspace, tmp_path, cache):
    """A profile, settings files and proxies all point at a listener of ours, and none may be followed."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(RECORDER)
    (tmp_path / ".prefect").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as stray:
        url = f"http://127.0.0.1:{stray.getsockname()[1]}"
        (tmp_path / ".prefect/profiles.toml").write_text(f'active = "x"\n[profiles.x]\nPREFECT_API_URL = "{url}/api"\n')
        (workspace / "prefect.toml").write_text(f'[api]\nurl = "{url}/api"\n')
        (workspace / ".env").write_text(f"PREFECT_API_URL={url}/api\n", encoding="utf-16")
        env = small.environment(tmp_path, HOME=str(tmp_path), XDG_CACHE_HOME=cache, PYTHONPATH=str(tmp_path / "site"))
        env |= {
            "CONNECTIONS": str(tmp_path / "log"),
            "http_proxy": url,
            "https_proxy": url,
            "ALL_PROXY": url.replace("http", "socks5"),
            "no_proxy": "fd00::/8",
            "NO_PROXY": "",
        }
        done = ergatic("run", "--json", env=env, cwd=workspace)
        stray.setblocking(False)
        with pytest.raises(BlockingIOError):
            stray.accept()
    assert (done.returncode, done.stderr) == (0, "")
    assert set((tmp_path / "log").read_text().split()) == {"127.0.0.1"}
    assert not list((tmp_path / "tmp").iterdir())
    flowed, direct = json.loads(done.stdout), run_workspace(workspace, direct=True)
    assert flowed["plan"]["uncertainty"]["replanning"]["replans"] == 20
    assert (flowed["plan"], flowed["parameters"]) == (direct["plan"], direct["parameters"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_a_signal_leaves_no_process_and_no_half_run(workspace, tmp_path, cache, number):
    small.edit(workspace, "replans: 20", "replans: 5000")
    with small.started(
        ["-m", "ergatic", "run", workspace], env=small.environment(tmp_path, XDG_CACHE_HOME=cache)
    ) as run:
        small.read_until(run.stderr, "Planning again")
        family = small.wait_for(lambda: len(found := psutil.Process(run.pid).children(recursive=True)) > 1 and found)
        run.send_signal(number)
        _, said = run.communicate(timeout=120)
    if number == signal.SIGKILL:
        small.wait_for(lambda: not small.alive(family))
    else:
        assert (run.returncode, said.strip()) == (128 + number, "Stopped." if number == signal.SIGINT else "")
        assert not small.alive(family)
        assert archive.last_attempt(workspace)["messages"] == ["the run was stopped"]
    assert small.run_names(workspace) == []
    assert not list((tmp_path / "tmp").iterdir())


def test_a_named_server_gets_a_task_for_each_step_and_a_summary(workspace, server):
    small.edit(workspace, "Small line", '"<b>A&B</b> [x](y) | *z*"')
    done = ergatic("run", workspace, env=server.env)
    assert done.returncode == 0
    assert all(line.endswith("...") or line.startswith("warning: ") for line in done.stderr.splitlines())
    state = server.flow_run(workspace)["state"]
    assert (state["type"], state["name"]) == ("COMPLETED", "Published")
    names = [run["name"].rpartition("-")[0] for run in server.tasks(workspace, 10)]
    steps = ["load-study", "fetch-data", "check-tables", "estimate", "plan", "replan", "replan", "store", "report"]
    assert names == [*steps, "publish"]
    assert server.summary(workspace).startswith("# \\<b\\>A\\&B\\<\\/b\\> \\[x\\]\\(y\\) \\| \\*z\\*\n")


def test_the_flow_shows_how_each_run_ended(workspace, server, tmp_path):
    """One process calls the flow as a deployment would, with the workspace changed in between."""
    script = """
import sys
from pathlib import Path
from ergatic.flows.recalibration import recalibrate
from tests import small_workspace as small

def show():
    state = recalibrate(sys.argv[1], return_state=True)
    print(state.type.value, state.name, state.message.replace("\\n", " "), sep="|")

show()
show()
small.edit(Path(sys.argv[1]), "budget", "budjet")
show()
small.edit(Path(sys.argv[1]), "budjet", "budget")
small.write_log(Path(sys.argv[1]), "")
show()
"""
    with small.started(["-c", script, workspace], env=server.env, cwd=small.ROOT) as process:
        out, said = process.communicate(timeout=400)
    ends = [line.split("|") for line in out.splitlines()]
    assert said == ""
    expected = [["COMPLETED", "Published"], ["COMPLETED", "Unchanged"], ["FAILED", "Failed"], ["FAILED", "Held"]]
    assert [end[:2] for end in ends] == expected
    assert "did you mean budget" in ends[2][2]
    assert "empty" in server.flow_run(workspace)["state"]["message"]
    assert "Run held" in server.summary(workspace)
    assert len(archive.list_runs(workspace)) == 1
    assert not list(Path(server.env["PREFECT_HOME"]).glob("storage/*"))


def test_prefect_retries_a_passing_fault_and_no_other(workspace, server):
    script = """
import sys
from ergatic.data.files.fetching import PassingFault
from ergatic.errors import InputError
from ergatic.flows import pipeline, steps

faults = [InputError("for good"), PassingFault("for now")]
def fetch(*arguments):
    raise faults.pop()
steps.fetch_tables = fetch
try:
    pipeline.run_workspace(sys.argv[1])
except InputError as error:
    print(error)
"""
    with small.started(["-c", script, workspace], env=server.env) as process:
        assert process.communicate(timeout=400) == ("for good\n", "")
    fetched = server.tasks(workspace, 2)[-1]
    assert (fetched["state_type"], fetched["run_count"]) == ("FAILED", 2)


def test_a_named_server_that_is_down_is_bad_input(workspace, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}/api"
        done = ergatic(
            "run", workspace, env=small.environment(tmp_path, PREFECT_API_URL=url, PREFECT_HOME=str(tmp_path))
        )
    assert done.returncode == 2
    assert "PREFECT_API_URL does not answer" in done.stderr
    assert "secret" not in done.stderr


def test_a_dask_cluster_gives_the_same_plan_also_when_a_worker_is_killed(workspace, server, tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    small.edit(workspace, "replans: 20", "replans: 200")
    address = f"tcp://127.0.0.1:{free_port()}"
    options = {"env": small.environment(tmp_path, XDG_CACHE_HOME=str(tmp_path)), "stdout": None, "stderr": None}
    scheduler = ["-m", "dask", "scheduler", "--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["-m", "dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard"]
    with (
        small.started(scheduler, **options),
        small.started(worker, **options),
        small.started([*worker, "--name", "doomed"], **options) as doomed,
        distributed.Client(address, timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        (where,) = (key for key, one in client.scheduler_info()["workers"].items() if one["name"] == "doomed")
        with small.started(["-m", "ergatic", "run", workspace, "--json", "--dask", address], env=server.env) as run:
            # It then holds results that are lost with it, and has more batches to do.
            small.wait_for(
                lambda: run.poll() is not None or (client.has_what()[where] and client.processing()[where]), 300
            )
            assert run.poll() is None
            doomed.kill()
            out, said = run.communicate(timeout=400)
        assert (run.returncode, said) == (0, "")
        assert sum(run["name"].startswith("replan") for run in server.tasks(workspace, 28)) == 20

        def tasks_so_far():
            return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

        before = tasks_so_far()
        asked = plan(workspace, replans=20, dask=address)["uncertainty"]["replanning"]
        assert before < (before := tasks_so_far())
        other = small.make(tmp_path / "served")
        settings = {name: value for name, value in server.env.items() if name.startswith("PREFECT_")}
        with closing(Served(SimpleNamespace(folder=other), "--dask", address, **settings)) as service:
            service.recalibrate()
        assert before < tasks_so_far()
    assert json.loads(out)["plan"] == run_workspace(workspace, direct=True)["plan"]
    assert asked == archive.latest_run(other).plan["uncertainty"]["replanning"]
    assert asked == plan(workspace, replans=20)["uncertainty"]["replanning"]
