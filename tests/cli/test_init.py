import csv
from pathlib import Path

import pytest

from ergatic.config.loading import load_study
from ergatic.config.sources import TABLES, Source
from ergatic.data.reading import fetch, read_table
from ergatic.data.workspace import fetch_all, read_all
from ergatic.errors import InputError


def write_log(header, rows, name="log.csv"):
    with Path(name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows([["Export of failures"], header, *rows])


def filled_in(folder="w"):
    """The drafted study with every TODO set to 1, and its failure log as a run would read it."""
    path = Path(folder, "config/study.yaml")
    path.write_text(path.read_text(encoding="utf-8").replace(": TODO", ": 1"), encoding="utf-8")
    study = load_study(folder)
    return study, read_all(study, fetch_all(study, Path(folder)))["failures"]


def test_a_blank_workspace(cli):
    assert cli("init", "w", "--json").json["to_fill_in"] == 8
    for kind in TABLES:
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
    names = ["a: b #c", "*x", "010", "null", '"q"', "Стрілка", "two\nlines", "x\x7f", "other", "[red]"]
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
