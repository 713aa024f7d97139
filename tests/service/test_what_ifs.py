"""What-ifs cut to a screen, their reports, scenarios, and the failures behind a figure."""

import csv
import io
import json
import shutil

import openpyxl
import pytest
from pydantic import TypeAdapter

import ergatic
from ergatic.reports.summary import summarise
from ergatic.runs.archive import latest_run
from ergatic.service.failures import FailureRows
from ergatic.service.what_ifs import overview, tables
from ergatic.service.what_ifs.figures import FoundFigures
from ergatic.service.what_ifs.scenarios import SideBySide
from tests.service.line import PERSON, PRICE, REGIONS
from tests.small_workspace import ROOT

ASKED = {"budget": {"2031": 9000, "2032": 20000}, "set": {PRICE: 700}, "require": ["s5.points.spares=nearby@2032"]}


@pytest.fixture(scope="module")
def plan(original_line):
    return ergatic.plan(original_line.folder, **ASKED)


def typed(shape, answer):
    assert TypeAdapter(shape).validate_python(answer) == answer
    return answer


def test_the_overview_is_the_whole_plan_in_brief(network, plan):
    assert network.ask(**ASKED)["purchases"] == plan["purchases"]
    brief = typed(overview.Overview, network.post("what-if", **ASKED))
    assert (brief["is_what_if"], brief["capital"]) == (True, plan["capital"])
    assert [(one["path"], one["before"], one["after"]) for one in brief["changed"]] == [(PRICE, 1500, 700)]
    assert sum(item["capital"] for item in brief["bought"] + brief["shared"]) == plan["capital"]
    assert [year["capital"] for year in brief["years"]] == [year["capital"] for year in plan["years"]]
    own = network.post("what-if")
    run = latest_run(network.workspace.folder)
    assert (own["is_what_if"], own["summary"]) == (False, summarise(run.plan, run))
    assert brief["difference"]["capital"] == brief["capital"] - own["capital"]


def test_an_overview_does_not_grow_with_the_network(original_line):
    run = latest_run(original_line.folder)
    plan = json.loads(json.dumps(run.plan))
    for holder in (plan, plan["today"]):
        holder["sites"] = {f"{name}-{n}": site for name, site in holder["sites"].items() for n in range(200)}
    plan["purchases"] = [item | {"site": f"{item['site']}-{n}"} for item in plan["purchases"] for n in range(200)]
    brief = overview.overview(overview.Shown(run, plan, [], True, []))
    assert (brief["sites"], len(json.dumps(brief)) < 30_000) == (2400, True)


def test_rows_are_filtered_sorted_paged_and_totalled(network, plan):
    def options(**wanted):
        return typed(tables.RowPage[tables.OptionRow], network.post("what-if/options", **ASKED, **wanted))

    north = [item for item in plan["purchases"] if REGIONS[item["site"]] == "north"]
    found = options(where={"region": "north", "taken": True}, sort="capital", descending=True, limit=2, offset=1)
    assert [row["capital"] for row in found["rows"]] == sorted((item["capital"] for item in north), reverse=True)[1:3]
    assert (found["found"], found["regions"]) == (len(north), ["north", "south"])
    assert found["totals"]["capital"] == sum(item["capital"] for item in north)
    for key, of in {"region": lambda item: REGIONS[item["site"]], "year": lambda item: item["year"]}.items():
        for group in options(by=key)["groups"]:
            assert group["totals"]["capital"] == sum(p["capital"] for p in plan["purchases"] if of(p) == group["label"])
    [pinned] = options(where={"pinned": True})["rows"]
    assert (pinned["pin"], pinned["year"]) == ("s5.points.spares=nearby", 2032)
    assert {row["site"] for row in options(search="COVERS s1")["rows"]} == {"s1", "s10", "s11"}

    sites = typed(tables.RowPage[tables.SiteRow], network.post("what-if/sites", **ASKED, sort="site"))
    assert [row["site"] for row in sites["rows"]] == list(REGIONS)
    assert sites["totals"]["hazard_rate"] == pytest.approx(plan["hazard_rate"], rel=1e-12)


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("what-if", {"set": {"sites.s2.acident_cost": 5}}, "accident_cost"),
        ("what-if", {"set": {"data.failures.files": 1}}, "data"),
        ("what-if", {"set": {PRICE: "${HOME}"}}, "must be a number"),
        ("what-if", {"set": {PRICE: -1}}, "must be a number"),
        ("what-if", {"budget": {"soon": 1}}, "map years"),
        ("what-if/sites", {"sort": "capitol"}, "did you mean capital?"),
        ("what-if/sites", {"limit": 1000}, "up to 250"),
        ("scenarios", {"name": "  "}, "name"),
        ("amount", {"text": "much"}, "not an amount"),
    ],
)
def test_a_bad_question_is_named(network, route, body, words):
    status, causes = network.refusal(route, **body)
    assert (status, words in causes) == (422, True), causes


def test_every_figure_that_is_offered_can_be_set(network):
    found = typed(FoundFigures, network.post("what-if/figures"))
    by_path = {figure["path"]: figure for figure in found["figures"]}
    assert (by_path[PRICE]["value"], by_path[PRICE]["unit"]) == (1500, "money")
    assert by_path["site_defaults.accident_cost"]["value"] == 500000
    assert by_path["sites.*.accident_cost"]["label"].endswith("at every site")
    assert by_path["sites.\\*.accident_cost"]["label"].endswith("at \\*")
    settings = {path: 1.0 if figure["value"] is None else figure["value"] for path, figure in by_path.items()}
    assert len(network.post("what-if", set=settings)["changed"]) == len(settings)
    [other] = network.post("what-if/figures", search="equipment.points.stoppage_share")["figures"]
    assert (other["value"], other["unit"]) == (0.999, "share")


def test_a_what_ifs_report_is_of_the_plan_on_the_screen(network):
    headline = network.post("what-if", **ASKED)["summary"]["headline"]
    written = network.post("what-if/reports", **ASKED, title="For <b>Monday</b>")
    page = network.http.get(written["report"]).raise_for_status()
    assert page.headers["content-security-policy"].startswith("default-src 'none'")
    text = page.text.replace("\xa0", " ")
    assert (headline in text, "what-if" in text.lower(), "<b>Monday" in text) == (True, True, False)
    book = openpyxl.load_workbook(io.BytesIO(network.http.get(written["workbook"]).content))
    assert "what-if" in str(list(book.worksheets[0].values)).lower()


def test_the_failures_behind_a_figure_lead_to_their_lines_and_name_nobody(network):
    estimates = network.get("estimates")["failures"]["equipment"]["points"]
    found = typed(FailureRows, network.post("runs/latest/failures", site="s3", equipment="points", sort="repair_hours"))
    assert found["found"] == len(found["rows"]) == estimates["sites"]["s3"]["failures"]
    lines = list(csv.reader(io.StringIO(network.workspace.log.read_text())))
    for row in found["rows"]:
        assert (row["file"], row["site"]) == ("data/failures.csv", "s3")
        assert lines[row["line"] - 1][1:4] == [row["asset_id"], row["start"], f"{row['repair_hours']:.1f}"]
    assert found["rows"] == sorted(found["rows"], key=lambda row: -row["repair_hours"])
    assert PERSON not in json.dumps(found)
    assert network.post("runs/latest/failures", outcome="accident")["rows"] == []


def test_a_run_of_the_first_release_is_served_and_a_scenario_outlives_it(serve, workspace):
    service, [first] = serve(workspace), workspace.ids()
    small = service.post("scenarios", name="../Small", budget=12000)
    large = service.post("scenarios", name="Large", budget="none")
    assert service.refusal("scenarios", name="LARGE", budget=1)[0] == 409
    ids = [small["id"], large["id"]]

    workspace.write_log(90)
    second = workspace.run()["id"]
    saved = typed(SideBySide, service.post("comparison", scenarios=ids, with_run=True))
    assert [one["run"] for one in saved["scenarios"]] == [second, first, first]
    assert saved["scenarios"][1:] == [small, large]
    for i, one in enumerate(saved["scenarios"]):
        assert (
            sum(option["bought"][i]["capital"] for option in saved["options"] if option["bought"][i]) == one["capital"]
        )
    assert service.post("what-if", **small["question"], run=first)["total_cost"] == small["total_cost"]
    again = service.post("comparison", scenarios=ids, current=True)["scenarios"][1]
    assert (again["run"], again["total_cost"]) == (second, service.ask(budget="none")["total_cost"])
    assert service.http.delete(f"api/scenarios/{small['id']}").json()["scenarios"] == [large]
    (workspace.folder / "scenarios" / f"{large['id']}.json").write_text("{")
    assert "is damaged" in service.get("scenarios")["warnings"][0]

    [stored] = (ROOT / "tests/stored/format-1").rglob("manifest.json")
    old = json.loads(stored.read_bytes())["id"]
    shutil.copytree(stored.parent, workspace.folder / "runs" / old)
    assert service.post("what-if", run=old)["summary"]["headline"]
    assert service.post("what-if/options", run=old, budget="none")["rows"]
    assert service.post(f"runs/{old}/failures")["rows"]
    assert service.get(f"runs/{old}/evidence")["estimates"]["parameters"]
