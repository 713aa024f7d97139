import csv
import re
from pathlib import Path

import openpyxl
import pytest

from ergatic.config.documents import read_document
from ergatic.config.loading import load_study
from ergatic.config.sources import LOGS, Source
from ergatic.data.reading import fetch, read_table
from ergatic.data.workspace import fetch_tables, read_study
from ergatic.errors import InputError
from ergatic.flows.checking import check


def write_log(header, rows, name="log.csv"):
    with Path(name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows([["Export of failures"], header, *rows])


def filled_in(folder="w"):
    """The drafted study with every TODO set to 1, and its failure log as a run would read it."""
    path = Path(folder, "config/study.yaml")
    path.write_text(path.read_text(encoding="utf-8").replace(": TODO", ": 1"), encoding="utf-8")
    document = read_document(path)
    study, tables = read_study(document, fetch_tables(document, Path(folder)))
    return study, tables["failures"]


def network_log(sites, kinds=("points", "signal", "gate")):
    rows = [
        [f"2024-{1 + n % 12:02}-{1 + n % 28:02} 0{i}:00", 1 + n % 5, f"site {n}", kind]
        for n in range(sites)
        for i, kind in enumerate(kinds)
    ]
    write_log(["start", "duration_hours", "site", "equipment"], rows)


def test_a_blank_workspace(cli):
    assert cli("init", "w", "--json").json["to_fill_in"] == 8
    for kind in LOGS:
        source = Source(files=[f"w/data/{kind}.csv"], cuts=[60])
        assert "empty" in read_table(kind, fetch(kind, source, Path()), source).fatal[0]
    with pytest.raises(InputError) as caught:
        load_study("w")
    assert all("TODO" in problem.message and problem.line for problem in caught.value.problems)


def test_nothing_is_overwritten(cli):
    cli("init", "w")
    Path("w/config/study.yaml").write_text("mine")
    outcome = cli("init", "w")
    assert (outcome.code, Path("w/config/study.yaml").read_text()) == (2, "mine")
    assert "is a file" in cli("init", "w/config/study.yaml").err


def test_columns_are_guessed(cli):
    header = ["No", "Reported on", "At", "Cleared on", "Fault description", "Fault type", "Signal box area"]
    kinds = ["points", "signal", "points"]
    rows = [[i, f"{i + 12}/01/2024", "08:00", f"{i + 12}/01/2024 10:30", "", kinds[i % 3], "north"] for i in range(9)]
    write_log(header, rows)
    found = cli("init", "w", "--from", "log.csv", "--timezone", "Europe/Kyiv", "--json").json
    assert found["columns"] == {
        "start": "Reported on+At",
        "end": "Cleared on",
        "equipment": "Fault type",
        "site": "Signal box area",
    }
    assert (found["sites"], found["equipment"]) == ({"north": 9}, {"points": 6, "signal": 3})
    study, table = filled_in()
    assert study.equipment["points"].parameters["repair_hours"] == "estimate"
    assert (table.rows.used, set(table.frame["repair_hours"]), table.window.hours) == (9, {2.5}, 9 * 24)


def test_any_names_stay_text_and_rare_ones_are_merged_not_lost(cli):
    names = ["a: b #c", "*x", "010", "true", '"q"', "Стрілка", "two\nlines", "x\x7f", "other", "[red]"]
    rows = [["2024-01-01", name] for name in names for _ in range(2)] + [["2024-01-02", f"rare\n{i}"] for i in range(3)]
    write_log(["Date", "Equipment"], rows)
    outcome = cli("init", "w", "--from", "log.csv", "--equipment", len(names))
    assert "3 rarer names" in outcome.out
    study, table = filled_in()
    assert (list(study.sites), table.rows.used) == (["network"], 23)
    assert dict(table.frame["equipment"].value_counts()) == {n.replace("\n", " "): 2 for n in names} | {"other too": 3}


def test_several_exports_and_counts(cli):
    write_log(["start", "site"], [["2024-01-01", "n"], ["2024-01-02", "n"]], "a.csv")
    write_log(["Location", "Start time"], [["n", "2024-01-02"], ["s", "2024-01-03"]], "b.csv")
    assert cli("init", "w", "--from", "a.csv", "b.csv").code == 0
    assert filled_in()[1].rows.used == 3
    write_log(["equipment", "failures", "hours"], [["relay", 0, 1000]])
    assert cli("init", "v", "--from", "log.csv", "--json").json["equipment"] == {"relay": 0}
    assert filled_in("v")[1].rows.used == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("start\n", "empty"),
        ("a,b\n1,2\n", "--column start=HEADER"),
        ("start\n03/04/2024", "--day-first"),
    ],
)
def test_a_log_that_cannot_be_read_writes_nothing(cli, text, words):
    Path("log.csv").write_text(text)
    outcome = cli("init", "w", "--from", "log.csv")
    assert (outcome.code, words in outcome.err, Path("w").exists()) == (2, True, False)


@pytest.mark.parametrize("sites", [5, 500])
def test_a_draft_keeps_every_site_and_is_as_short_for_many(cli, sites):
    network_log(sites)
    found = cli("init", "w", "--from", "log.csv", "--json").json
    lines = Path(found["study"]).read_text(encoding="utf-8").splitlines()
    assert (found["to_fill_in"], len(lines) < 100, len(found["sites"])) == (7, True, sites)
    assert len(Path("w/data/assets.csv").read_text().splitlines()) == 1 + 3 * sites
    study, table = filled_in()
    assert (len(study.sites), table.rows.used) == (sites, 3 * sites)


def test_a_number_of_sites_merges_the_rest(cli):
    network_log(6)
    assert cli("init", "w", "--from", "log.csv", "--sites", "2", "--json").json["sites"]["elsewhere"] == 12
    assert len(filled_in()[0].sites) == 3


def test_what_a_draft_offers_in_comments_works_and_later_exports_are_read(cli):
    network_log(5)
    cli("init", "w", "--from", "log.csv")
    file = Path("w/config/study.yaml")
    text = re.sub(r"(?m)^( *)# (?= |(choices|roles|limits|allowed_downtime_hours):)", r"\1", file.read_text())
    file.write_text(text.replace("share: TODO", "share: 0.999").replace(": TODO", ": 1"))
    Path("w/data/log-next.csv").write_text("start,site,equipment,duration_hours\n2025-01-20,site 1,gate,2\n")
    found = check(Path("w"))
    assert (found["roles"], found["options"]) == (["signaller"], 5 * 4)
    assert found["tables"]["failures"]["window"]["to"] == "2025-01-20"


def test_a_register_is_joined_by_its_values_and_a_table_of_sites_gives_the_costs(cli):
    units = [[f"L-{n:03}", ["Hill", "Dale", "Quiet"][n % 3], "lift" if n % 2 else "escalator"] for n in range(30)]
    write_log(["Inventarnummer", "Location", "Equipment type"], units, "register.csv")
    write_log(["site", "downtime_cost", "region"], [[site, 90, "east"] for site in ("Hill", "Dale", "Quiet")], "s.csv")
    rows = [[f"2024-03-{n + 1:02} 10:00", f"L-{n:03}", "door"] for n in range(28) if n % 3 < 2]
    write_log(["Start", "Unit", "Cause"], rows)
    found = cli("init", "w", "--from", "log.csv", "--assets", "register.csv", "--sites", "s.csv", "--json").json
    assert (found["columns"], found["sites"]) == (
        {"start": "Start", "asset_id": "Unit"},
        {"Hill": 10, "Dale": 9, "Quiet": 0},
    )
    assert "downtime_cost: TODO" not in Path(found["study"]).read_text()
    study, table = filled_in()
    assert (study.sites["Quiet"].equipment["lift"].count, study.sites["Quiet"].region, table.rows.used) == (
        5,
        "east",
        19,
    )


def test_a_log_that_cannot_be_joined_to_its_register_says_so(cli):
    write_log(["asset_id", "site", "equipment"], [["a1", "n", "lift"], ["a2", "s", "lift"]], "register.csv")
    write_log(["start"], [["2024-01-01"], ["2024-02-01"]])
    outcome = cli("init", "w", "--from", "log.csv", "--assets", "register.csv")
    assert (outcome.code, "--assets-column asset_id=HEADER" in outcome.err) == (2, True)


def test_names_that_a_spreadsheet_would_run_go_into_a_workbook(cli):
    write_log(["start", "site"], [["2024-01-01", "=1+1"], ["2024-01-02", "007"], ["2024-01-03", ""]])
    assert cli("init", "w", "--from", "log.csv").code == 0
    cells = openpyxl.load_workbook("w/data/sites.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("007", "s"), ("=1+1", "s"), ("unknown site", "s")]
    assert filled_in()[1].rows.used == 3


def test_a_register_of_one_kind_needs_none_in_the_log(cli):
    Path("log.csv").write_text("Station,Breakdowns,Hours\nA,3,1000\nB,2,1000\n")
    Path("units.csv").write_text("Station,Type,Qty\nA,points,3\nB,points,4\n")
    assert cli("init", "w", "--from", "log.csv", "--assets", "units.csv", "--json").json["equipment"] == {"points": 5}


def test_equipment_may_head_the_ids_of_a_register(cli):
    Path("log.csv").write_text("Equipment,start\nP1,2024-02-13\nS1,2024-02-15\n")
    Path("units.csv").write_text("Equipment,site,Object type\nP1,A,points\nP2,A,points\nS1,A,signal\n")
    found = cli(
        "init", "w", "--from", "log.csv", "--assets", "units.csv", "--assets-column", "asset_id=Equipment", "--json"
    )
    assert found.json["equipment"] == {"points": 1, "signal": 1}


def test_a_faulty_row_of_the_register_is_named_for_its_own_fault(cli):
    Path("log.csv").write_text("asset_id,start\n2,2024-02-15\n")
    Path("units.csv").write_text("asset_id,site,equipment,installed\n1,A,points,soon\n2,B,signal,\n")
    assert 'units.csv:2: installed "soon"' in cli("init", "w", "--from", "log.csv", "--assets", "units.csv").err
    assert "goes with" in cli("init", "w", "--from", "log.csv", "--assets-column", "site=A").err


@pytest.mark.parametrize("register", [[], ["--assets", "units.csv"]])
def test_sites_with_no_equipment_are_left_out_of_a_draft(cli, register):
    Path("log.csv").write_text("site,equipment,start\nA,points,2024-02-13\n")
    Path("units.csv").write_text("site,equipment,count\nA,points,2\n")
    Path("places.csv").write_text("site,region\na,east\nQuiet,west\n")
    found = cli("init", "w", "--from", "log.csv", "--sites", "places.csv", *register, "--json").json
    assert (found["sites"], list(filled_in()[0].sites)) == ({"a": 1}, ["a"])
    assert "at Quiet, which the study leaves out" in found["warnings"][-1]


def test_a_flag_can_say_that_there_is_no_such_column(cli):
    Path("log.csv").write_text("start,site\n2024-02-13,A\n2024-02-14,B\n")
    assert cli("init", "w", "--from", "log.csv", "--column", "site=", "--json").json["sites"] == {"network": 2}
