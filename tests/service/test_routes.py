import json
import shutil
import subprocess
import sys

import pytest
from pydantic import TypeAdapter

import ergatic
from ergatic.reports.periodic import write_periodic_report
from ergatic.service import shapes

PIN = "<b>A&B</b>.points.heating=<img src=x>"


def cause(response):
    body = response.json()
    assert body["status"] == "error"
    return " ".join(f"{'.'.join(map(str, error['path']))} {error['message']}" for error in body["errors"])


def test_the_plan_is_the_stored_one(service, original):
    [run] = original.ids()
    stored = json.loads((original.folder / "runs" / run / "plan.json").read_bytes())
    assert service.get("plan") == {"run": run, **stored}
    assert service.get("frontier")["frontier"] == stored["frontier"]
    assert service.get("runs/latest")["plan"] == service.get(f"runs/{run}")["plan"] == stored
    assert list(stored["sites"]) == ["<b>A&B</b>", "../x", "Київ"]


@pytest.mark.parametrize(
    "question",
    [
        {},
        {"budget": 16000},
        {"require": [PIN], "forbid": ["*.points.spares=nearby", "../x.points.heating=heaters"]},
        {"confidence": 0.9, "budget": 50000},
        {"frontier": True, "draws": 50, "seed": 3},
        {"budget": 0},
    ],
)
def test_a_what_if_is_what_plan_gives(service, original, question):
    answer = service.ask(**question)
    assert answer.pop("run") == original.ids()[0]
    assert answer == json.loads(json.dumps(ergatic.plan(original.folder, **question)))


def test_no_possible_plan_is_an_answer(service):
    answer = service.ask(budget=0)
    assert (answer["status"], answer["least_budget"]) == ("infeasible", 12000)


def test_the_runs_are_what_history_gives(service, original, cli):
    history = cli("history", original.folder, "--json").json
    for run in history["runs"]:
        del run["folder"]
    assert service.get("runs") == history


@pytest.mark.parametrize(
    ("route", "shape"),
    [
        ("health", shapes.Health),
        ("status", shapes.Status),
        ("plan", shapes.RunPlan),
        ("frontier", shapes.Frontier),
        ("estimates", shapes.RunEstimates),
        ("runs", shapes.RunHistory),
        ("runs/latest", shapes.Run),
        ("runs/latest/evidence", shapes.RunEvidence),
        ("reports", shapes.PeriodicReports),
    ],
)
def test_answers_hold_what_their_types_say_and_no_more(service, route, shape):
    answer = service.get(route)
    assert TypeAdapter(shape).validate_python(answer) == answer


def test_a_runs_reports_are_served(service, original):
    folder = original.folder / "runs" / original.ids()[0]
    page, book = (service.http.get(f"api/runs/latest/report.{kind}") for kind in ("html", "xlsx"))
    assert page.content == (folder / "report.html").read_bytes()
    assert page.headers["content-security-policy"].startswith("default-src 'none'")
    assert book.content == (folder / "report.xlsx").read_bytes()
    assert folder.name in book.headers["content-disposition"]


@pytest.mark.parametrize(
    "path",
    [
        "api/runs/%2E%2E",
        "api/runs/..%2Fx",
        "api/runs/..%5Cconfig/report.html",
        "api/runs/%00",
        "api/runs/previous",
        "api/runs/latest/rejected.csv",  # Rows may name people.
        "api/runs/latest/inputs/study.yaml",
        "api/reports/..%2Fx.html",
        "api/reports/latest.html",
        "api/what-if/reports/0/report.html",
        "static/..%2Fapp.py",
        "docs",
        "redoc",
    ],
)
def test_nothing_else_is_served(service, path):
    response = service.http.get(path)
    assert response.status_code == 404
    assert cause(response)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b'{"budget": ', 400, "not JSON"),
        (b'{"budget": NaN}', 400, "NaN"),
        (b'{"budget": -Infinity}', 400, "-Infinity"),
        (b'{"budget": 1e999}', 422, "budget must be a number"),
        (b'{"budget": ' + b"9" * 400 + b"}", 422, "budget must be a number"),
        (b'{"draws": ' + b"9" * 400 + b"}", 422, "draws must be a whole number"),
        (b'{"budget": ' + b"9" * 5000 + b"}", 400, "too many digits"),
        (b'{"budget": -1}', 422, "budget must be a number"),
        (b'{"budget": true}', 422, "budget must be a number"),
        (b'{"budget": "5"}', 422, "no quotes"),
        (b'{"budjet": 5}', 422, "did you mean budget?"),
        (b'{"confidence": 95}', 422, "confidence must be"),
        (b'{"time_limit": 1e9}', 422, "unknown key time_limit"),
        (b'{"require": "a"}', 422, "require must be a list"),
        (b'{"require": ["\\ud800"]}', 400, "lone surrogate"),
        (b'{"\\udfff": 1}', 400, "lone surrogate"),
        (b'{"require": ["\xff"]}', 400, "UTF-8"),
        (b'{"require": ["x.points.heating=heaters"]}', 422, "there is no site x"),
        (b'{"require": ["*.points.spares=nearby"], "forbid": ["*.points.spares=nearby"]}', 422, "contradicts"),
        (b'{"forbid": [], "forbid": []}', 400, "forbid is given twice"),
        (b"[1]", 422, "JSON object"),
        (b"[" * 200_000, 400, "nested too deeply"),
        (b" " * 300_000, 413, "limit of 262,144 bytes"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_body_is_refused_with_its_cause(service, body, status, words):
    response = service.http.post("api/plan", content=body)
    assert response.status_code == status
    assert words in cause(response)


def test_a_body_of_no_stated_length_has_the_same_limit(service):
    assert service.http.post("api/plan", content=iter([b" " * 100_000] * 3)).status_code == 413


def test_a_request_that_would_be_misunderstood_is_refused(service):
    assert "POST /api/plan" in cause(service.http.get("api/plan?budget=5"))
    assert "no settings" in cause(service.http.post("api/runs", json={"budget": 5}))
    wrong = service.http.delete("api/runs")
    assert (wrong.status_code, wrong.headers["allow"]) == (405, "GET, POST")


def test_from_no_run_through_held_and_failed_to_a_new_one(serve, blank):
    service = serve(blank)
    for response in (service.http.get("api/plan"), service.http.post("api/plan"), service.http.get("api/estimates")):
        assert (response.status_code, "no run yet" in cause(response)) == (404, True)

    queued = [service.http.post("api/runs").json()["queued"] for _ in range(3)]
    assert queued == [False, True, True]
    status = service.until(lambda status: not status["recalibration"]["running"])
    [first] = blank.ids()
    assert (status["run"]["id"], status["last_attempt"]["status"]) == (first, "unchanged")
    before = service.ask(budget=20000)

    blank.spoil_log()
    status = service.recalibrate()
    assert (status["run"]["id"], service.get("health")["last_attempt"]) == (first, "held")
    assert "rejected" in status["last_attempt"]["messages"][0]
    assert "was held" in service.get("plan")["warnings"][0]
    assert "was held" in service.ask(budget=20000)["warnings"][0]

    blank.write_log(90)
    assert service.http.post("api/runs").status_code == 202
    service.wait(lambda: service.processes("ergatic.service.recalibrate"))[0].kill()
    status = service.until(lambda status: not status["recalibration"]["running"])
    assert (status["run"]["id"], status["last_attempt"]["status"]) == (first, "failed")
    assert "died" in status["last_attempt"]["messages"][0]

    second = blank.run()["id"]  # Not through the service, which must notice it all the same.
    after = service.ask(budget=20000)
    assert (after["run"], service.get("plan")["run"]) == (second, second)
    assert after["today"]["total_cost"] > before["today"]["total_cost"]
    assert service.get("runs/latest")["changes"]["before"]["id"] == first

    report = write_periodic_report(blank.folder)
    assert [listed["id"] for listed in service.get("reports")["reports"]] == [report.stem]
    assert service.http.get(f"api/reports/{report.name}").content == report.read_bytes()
    report.write_bytes(report.read_bytes()[:-200])
    assert service.http.get(f"api/reports/{report.name}").status_code == 409


def test_a_faulty_study_or_a_damaged_run_is_named_and_stops_nothing_else(serve, workspace):
    workspace.write_study("budjet: 1\n")
    service = serve(workspace)
    assert "unknown key budjet" in service.get("status")["problems"][0]
    assert "has changed since run" in service.ask(budget=20000)["warnings"][0]

    workspace.write_study()
    [good] = workspace.ids()
    for name in ("report.html", "report.xlsx"):
        whole = (file := workspace.folder / "runs" / good / name).read_bytes()
        file.write_bytes(whole[:-1])
        response = service.http.get(f"api/runs/latest/{name}")
        assert (response.status_code, "was altered" in cause(response)) == (409, True)
        service.wait(lambda: service.get("health")["status"] == "damaged")
        assert service.get("plan")["run"] == good
        file.write_bytes(whole)
    service.wait(lambda: service.get("health")["status"] == "ok")

    damaged = shutil.copytree(workspace.folder / "runs" / good, workspace.folder / "copy")
    (damaged / "manifest.json").write_text("{")
    damaged.rename(workspace.folder / "runs" / "29990101-000000")
    response = service.http.get("api/plan")
    assert (response.status_code, "is damaged" in cause(response)) == (409, True)
    status = service.until(lambda status: len(status["problems"]) == 1)
    assert (status["run"], "is damaged" in status["problems"][0]) == (None, True)
    assert [run["id"] for run in service.get("runs")["runs"]] == [good]
    assert service.get(f"runs/{good}")["id"] == good
    assert (service.get("health")["status"], status["damaged"]) == ("damaged", "29990101-000000")
    assert "not the latest" in service.ask(run=good, budget=20000)["warnings"][0]


def test_schemathesis_finds_no_server_error(serve, workspace, tmp_path):
    service = serve(workspace, "--time-limit", "2", "--edit")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
    command += [f"{service.url}openapi.json", "--checks", checks, "--max-examples", "5", "--seed", "1"]
    command += ["--phases", "examples,fuzzing", "--request-timeout", "300", "--suppress-health-check", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {sum(map(len, service.http.get('openapi.json').json()['paths'].values()))}" in done.stdout
    assert "Traceback" not in service.errors.read_text()
