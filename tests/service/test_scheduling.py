"""The schedule on real Prefect servers. Each start is slow, so one story covers much."""

import json
import socket
import time

import httpx
import pytest

from ergatic.runs import archive

OFTEN = 'schedule: {cron: "*/20 * * * * *", timezone: Europe/Kyiv}\n'
SELDOM = 'schedule: {cron: "0 5 29 2 *"}\n'
REPORTS = 'report_schedule: {cron: "*/20 * * * * *"}\n'


class Prefect:
    """The dedicated server of a workspace, as its owner would reach it."""

    def __init__(self, workspace):
        state = workspace.folder / ".service"
        self.url = f"http://127.0.0.1:{(state / 'prefect' / 'port').read_text()}/api"
        self.password = (state / "prefect-password").read_text().strip()

    def read(self, kind, **wanted):
        login = tuple(self.password.split(":"))
        response = httpx.post(f"{self.url}/{kind}/filter", json=wanted, auth=login, trust_env=False, timeout=120)
        return [] if response.status_code == 503 else response.raise_for_status().json()

    def change(self, deployment, action):
        login = tuple(self.password.split(":"))
        url = f"{self.url}/deployments/{deployment['id']}/{action}"
        for _ in range(20):  # Prefect answers 503 while its database is busy, and expects to be asked again.
            if (response := httpx.post(url, auth=login, trust_env=False, timeout=120)).status_code != 503:
                break
            time.sleep(0.5)
        response.raise_for_status()

    def flow_runs(self, state):
        return self.read("flow_runs", flow_runs={"state": {"name": {"any_": [state]}}})

    def deployments(self, prefix):
        return [each for each in self.read("deployments") if each["name"].startswith(prefix)]


def is_up(status):
    return status["scheduler"]["state"] == "running"


def test_the_schedule_publishes_holds_reports_and_survives_sigkill(serve, workspace):
    [first] = workspace.ids()
    workspace.write_study(OFTEN)
    service = serve(workspace)
    assert service.get("plan")["run"] == first
    assert service.get("health")["scheduler"] == "starting"

    # The study has changed, and then nothing has.
    service.until(lambda status: status["last_attempt"]["status"] == "unchanged")
    prefect = Prefect(workspace)
    assert len(workspace.ids()) == 2
    assert httpx.post(f"{prefect.url}/deployments/filter", trust_env=False, timeout=120).status_code == 401

    before = service.get("plan")
    workspace.write_log(90)
    service.until(lambda status: status["run"]["id"] != before["run"])
    assert service.get("plan")["today"]["total_cost"] > before["today"]["total_cost"]
    newest = workspace.ids()[-1]
    [run] = service.wait(lambda: [run for run in prefect.flow_runs("Published") if newest in run["state"]["message"]])
    assert run["auto_scheduled"]
    assert run["deployment_id"]
    service.wait(lambda: prefect.read("task_runs", flow_runs={"id": {"any_": [run["id"]]}}))

    workspace.spoil_log()
    status = service.until(lambda status: status["last_attempt"]["status"] == "held")
    assert status["run"]["id"] == newest
    service.wait(lambda: prefect.flow_runs("Held"))

    # Other schedules are followed with no restart.
    workspace.write_log(90)
    workspace.write_study(OFTEN + REPORTS)
    report = service.until(lambda status: status["latest_report"])["latest_report"]
    assert newest in service.http.get(f"api/reports/{report}.html").text

    service.wait(lambda: prefect.flow_runs("Running"))
    service.process.kill()
    workspace.write_study(SELDOM)
    again = serve(workspace, "--port", str(httpx.URL(service.url).port))
    assert again.get("plan")["run"] in workspace.ids()
    service.wait(lambda: not service.processes())
    again.until(is_up)
    crons = [each["schedule"]["cron"] for own in Prefect(workspace).deployments("work") for each in own["schedules"]]
    assert crons == ["0 5 29 2 *"]

    # SIGTERM in the middle of a run that was asked for.
    workspace.write_log(95)
    again.http.post("api/runs")
    again.until(
        lambda status: status["recalibration"]["step"] == "Estimating" or not status["recalibration"]["running"]
    )
    again.process.terminate()
    assert again.process.wait(120) == 0
    again.wait(lambda: not again.processes())
    assert "Traceback" not in service.errors.read_text() + again.errors.read_text()


def test_a_named_server_is_used_a_missed_run_made_up_and_a_dead_server_replaced(serve, workspace, tmp_path):
    """One service's dedicated server stands for the team's own."""
    workspace.write_study(SELDOM)
    attempt = workspace.folder / archive.LAST_ATTEMPT
    attempt.write_text(json.dumps(archive.last_attempt(workspace.folder) | {"time": "2019-01-01T00:00:00+00:00"}))
    host = serve(workspace)
    guest_space = type(workspace)(tmp_path / "guest")
    for path in (guest_space.study, guest_space.log):
        path.parent.mkdir(parents=True)
    guest_space.write_study(SELDOM)
    guest_space.write_log(80)
    host.until(is_up)
    prefect = Prefect(workspace)

    guest = serve(guest_space, PREFECT_API_URL=prefect.url, PREFECT_API_AUTH_STRING=prefect.password)
    guest.until(is_up)
    assert not guest.processes("ergatic.flows.hosting.server")
    assert [each["paused"] for each in prefect.deployments("guest")] == [False, False]
    for action, state in (("pause_deployment", "paused"), ("resume_deployment", "running")):
        for deployment in prefect.deployments("guest"):
            prefect.change(deployment, action)
        guest.wait(lambda state=state: guest.get("health")["scheduler"] == state)
    assert guest.recalibrate()["last_attempt"]["status"] == "published"
    # The host has missed its schedule more than once since its last try, and makes up for that once.
    host.wait(lambda: len(prefect.flow_runs("Published")) == 2)
    assert sorted("catch-up" in run["tags"] for run in prefect.flow_runs("Published")) == [False, True]
    guest.process.terminate()
    assert guest.process.wait(120) == 0
    assert [each["paused"] for each in prefect.deployments("guest")] == [True, True]

    host.processes("ergatic.flows.hosting.server")[0].kill()
    assert host.until(lambda status: status["scheduler"]["state"] == "down")["scheduler"]["message"]
    assert host.ask(budget=20000)["status"] == "optimal"
    host.until(is_up)


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_it_answers_and_recalibrates_while_prefect_is_down(serve, workspace, closed_port):
    workspace.write_study(SELDOM)
    service = serve(workspace, PREFECT_API_URL=f"http://me:hush@127.0.0.1:{closed_port}/api")
    status = service.until(lambda status: status["scheduler"]["state"] == "down")
    assert "does not answer" in status["scheduler"]["message"]
    assert status["schedule"]["next"].endswith("-02-29T05:00:00+00:00")
    assert service.recalibrate()["run"]["id"] == workspace.ids()[1]
    assert "hush" not in service.errors.read_text() + (workspace.folder / ".service" / "log").read_text()
