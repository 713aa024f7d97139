"""What `serve --edit` may change. The edits themselves are called in this process, on a copy of the made-up line."""

import asyncio

import pytest

from ergatic.runs.archive import latest_run
from ergatic.service.editing import adopting, logs, uploads
from ergatic.service.editing.shapes import Adding, Adopting, Recording
from ergatic.service.editing.study_file import StudyFile
from ergatic.service.web.refusals import Refusal
from tests.service.line import HEADER, PRICE, STUDY, log
from tests.small_workspace import edit, snapshot

JANUARY = log("2025-01-01", 60, seed=2)
STRAY = "9,A99,2025-01-09 10:00,1,stoppage,x\n"


def kept_files(workspace):
    return {name: data for name, data in snapshot(workspace.folder).items() if name.startswith(("config", "data"))}


@pytest.fixture
def sent(tmp_path):
    def write(text, name="failures.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_without_the_flag_nothing_can_be_changed(service):
    paths = service.http.get("openapi.json").json()["paths"]
    routes = [
        (verb, path) for path in paths for verb, one in paths[path].items() if "with --edit" in one.get("tags", ())
    ]
    assert len(routes) == 9
    before = snapshot(service.workspace.folder).keys()
    for verb, path in routes:
        response = service.http.request(verb, path.format(id="0" * 32), params={"name": "a.csv"}, content=b"{}")
        assert (response.status_code, "--edit" in response.text) == (403, True)
    assert snapshot(service.workspace.folder).keys() == before


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("../../config/study.yaml", "study.yaml"),
        ("C:\\exports\\June 2025.xlsx", "June 2025.xlsx"),
        (".env", "env"),
        ("~$log[1]*.csv", "_log_1_.csv"),
        ("log.csv:stream", "log.csv_stream"),
        ("NUL.csv", "_NUL.csv"),
        ("Відмови.csv.gz", "Відмови.csv.gz"),
        ("я" * 500 + ".csv", "я" * 60 + ".csv"),
    ],
    ids=lambda text: text[:20],
)
def test_an_uploads_name_is_no_path(given, name):
    assert uploads.plain_name(given) == name


def test_an_upload_waits_unread_and_has_a_limit(network):
    before = kept_files(network.workspace)
    assert network.http.post("api/uploads?name=..", content=b"x").status_code == 422
    assert network.http.post("api/uploads?name=a.csv", content=b"").status_code == 422
    upload = network.http.post("api/uploads?name=../a.csv", content=JANUARY + STRAY).raise_for_status().json()
    trial = network.post(f"uploads/{upload['id']}/trial")
    assert (trial["file"], trial["kept"], trial["rows"]["rejected"]) == ("data/a.csv", False, 1)
    assert trial["rejected"][0]["line"] == len(JANUARY.splitlines()) + 1
    assert "Reported by" in trial["understood"][0]["passed_over"]
    for body in ({"files": ["/x"]}, {"query": "select 1"}, {"database_env": "HOME"}, {"table": "works"}):
        assert network.refusal(f"uploads/{upload['id']}/keep", **body)[0] == 422
    assert network.refusal("study", log={"uploads": [upload["id"]]})[0] == 409
    assert network.refusal("study/draft", log={"uploads": ["../../config"]})[0] == 404
    network.http.delete(f"api/uploads/{upload['id']}").raise_for_status()
    assert kept_files(network.workspace) == before


def test_an_upload_that_is_cut_short_leaves_nothing_and_old_ones_make_room(tmp_path):
    async def body(whole):
        yield b"x"
        if not whole:
            raise Refusal(413, "too large")

    async def scene():
        waiting = uploads.Uploads(tmp_path)
        with pytest.raises(Refusal):
            await waiting.receive("a.csv", body(False))
        assert not snapshot(tmp_path)
        for _ in range(uploads.MOST_WAITING + 3):
            last = await waiting.receive("a.csv", body(True))
        assert (len(snapshot(tmp_path)), waiting.find(last["id"]).read_bytes()) == (uploads.MOST_WAITING, b"x")

    asyncio.run(scene())


def test_a_kept_log_overwrites_nothing_and_the_next_run_reads_it(line, sent):
    before, used = kept_files(line), latest_run(line.folder).rows["failures"]["used"]
    trial = logs.keep(line.folder, sent(JANUARY), Adding(to="2025-03-01"))
    rows = len(JANUARY.splitlines()) - 1
    assert (trial["file"], trial["rows"]["used"], trial["window"]["to"]) == (
        "data/failures (2).csv",
        rows,
        "2025-03-01",
    )
    after = kept_files(line)
    [earlier] = (name for name in after if name.startswith("config/earlier/"))
    assert (after[earlier], after["data/failures.csv"]) == (before["config/study.yaml"], before["data/failures.csv"])
    assert "# the vendor's price" in line.study.read_text()
    with pytest.raises(Refusal, match="reads this very file already"):
        logs.keep(line.folder, sent(JANUARY, "again.csv"), Adding())
    assert line.run()["rows"]["failures"]["used"] == used + rows


def test_a_log_that_a_pattern_finds_changes_no_study_and_none_goes_to_another_table(line, sent):
    edit(line.folder, "[data/failures.csv], from: 2022-01-01, to: 2024-12-31", "data/fail*.csv, to: latest")
    edit(line.folder, "data/works.csv", "data/works*.csv")
    study = line.study.read_bytes()
    trial = logs.keep(line.folder, sent(JANUARY, "works-january.csv"), Adding())
    assert (trial["file"], trial["to"], line.study.read_bytes()) == ("data/failures-works-january.csv", None, study)


@pytest.mark.parametrize(
    ("text", "words"),
    [("a,b\n1,2\n", "start"), (HEADER + STRAY, "no row"), (JANUARY + STRAY * 200, "rejected")],
    ids=["no log", "unused", "held"],
)
def test_a_log_that_would_stop_every_run_is_not_kept(line, sent, text, words):
    before = kept_files(line)
    with pytest.raises(Refusal, match=words):
        logs.keep(line.folder, sent(text.replace("9,A99", ",A99")), Adding())
    assert kept_files(line) == before


def test_a_kill_between_the_file_and_the_study_is_mended_by_keeping_it_again(line, sent, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(StudyFile, "replace", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            logs.keep(line.folder, sent(JANUARY, "new.csv"), Adding())
    assert line.study.read_text() == STUDY
    assert logs.keep(line.folder, sent(JANUARY, "new.csv"), Adding())["file"] == "data/new.csv"


def test_an_adopted_what_if_is_the_next_runs_plan(line, network):
    asked = {"budget": "none", "set": {PRICE: 700, "sites.s3.accident_cost": 9e6, "site_defaults.downtime_cost": 200}}
    folder = latest_run(line.folder).folder
    preview = adopting.adopt(line.folder, folder, Adopting(**asked, dry_run=True))
    assert (preview["earlier"], line.study.read_text()) == (None, STUDY)
    done = adopting.adopt(line.folder, folder, Adopting(**asked))
    assert (done["study_change"], (line.folder / done["earlier"]).read_text()) == (preview["study_change"], STUDY)
    assert "{capital: 700, scale: {failure_rate: 0.6}}  # the vendor's price" in line.study.read_text()
    with pytest.raises(Refusal, match="has changed since run"):
        adopting.adopt(line.folder, folder, Adopting(budget=1))
    line.run()
    assert latest_run(line.folder).plan["total_cost"] == pytest.approx(network.ask(**asked)["total_cost"], rel=1e-9)


def test_no_edit_goes_over_anothers_or_leaves_a_faulty_study(line):
    with pytest.raises(Refusal, match="must be a number"):
        adopting.adopt(line.folder, latest_run(line.folder).folder, Adopting(set={PRICE: -5}))
    study = StudyFile(line.folder)
    assert study.document.text == STUDY
    edit(line.folder, "Twelve sites", "A dozen sites")
    with pytest.raises(Refusal, match="someone else"):
        study.replace(study.edited({("currency",): "UAH"}))
    assert "A dozen sites" in line.study.read_text()


def test_a_year_of_the_plan_is_recorded_once(line):
    run = latest_run(line.folder)
    bought = sum(item["year"] == 2031 for item in run.plan["purchases"])
    asked = Recording(run=run.id, year=2031, date="2025-01-01")
    assert [adopting.record(line.folder, run.folder, asked)["added"] for _ in range(2)] == [bought, 0]
    with pytest.raises(Refusal, match="future"):
        adopting.record(line.folder, None, Recording(pins=["s3.points.spares=nearby"], date="2099-01-01"))
