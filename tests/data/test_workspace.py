import csv
import io

import pytest

from ergatic.config.documents import parse_document, read_document
from ergatic.data.files.fetching import RawFile
from ergatic.data.workspace import fetch_tables, read_study, rejected_csv
from ergatic.errors import InputError
from ergatic.scaffold.example import example_files, write_example

STUDY = """\
economics: {years: 10, discount_rate: 0}
equipment:
  points: {model: monitored, failure_rate: estimate, stoppage_share: 0.999, repair_hours: 2}
roles:
  signaller: {shift_hours: 8, base_rate: 0.01, conditions: estimate, per_condition: estimate, STRESSES}
sites:
  n:
    {downtime_cost: 1, accident_cost: 1, allowed_downtime_hours: never, roles: [signaller],
     equipment: {points: {from: 2024-07-01, to: 2024-07-02}}}
data:
  failures: {files: f, from: 2024-01-01, to: 2024-12-31}
  shifts: {files: s}
  conditions: {files: c}
"""
NOISE = "stresses: {noise: {from: noise_db, above: 50}}"
FILES = {
    "failures": "start\n2024-06-30 23:59\n2024-07-02 23:59\n",
    "shifts": "hours,errors\n8,1\n",
    "conditions": "site,role,date,sound,by\nn,signaller,2024-01-01,60,Ann\n",
}


def tables(stresses="", edit=("", ""), **files):
    document = parse_document(STUDY.replace("STRESSES", stresses).replace(*edit).encode(), "study.yaml")
    return read_study(document, {k: [RawFile(f"{k}.csv", text.encode())] for k, text in (FILES | files).items()})[1]


@pytest.fixture
def example(tmp_path):
    write_example(tmp_path)
    return tmp_path


def test_the_example_reads_cleanly(example):
    document = read_document(example / "config/study.yaml")
    found = read_study(document, fetch_tables(document, example))[1]
    assert {"assets", "works", "failures", "shifts", "conditions", "states"} <= found.keys()
    assert all(t.rows.used and not (t.rows.rejected or t.holds or t.notices) for t in found.values())
    assert found["failures"].rows.duplicate


def test_the_example_is_seeded_and_replaces_nothing(example):
    assert example_files(2)["data/shifts.csv"] != (example / "data/shifts.csv").read_bytes()
    write_example(example)
    (example / "data/shifts.csv").write_text("mine")
    (example / "data/states.csv").unlink()
    with pytest.raises(InputError, match=r"already holds data/shifts\.csv"):
        write_example(example)
    assert (example / "data/shifts.csv").read_text() == "mine"
    assert not (example / "data/states.csv").exists()


def test_the_faults_of_all_tables_come_together():
    both = r"(?s)shifts\.csv:1: no column for errors.*study\.yaml:13: .*did you mean site"
    with pytest.raises(InputError, match=both):
        tables(edit=("files: c", "files: c, columns: {sit: x}"), shifts="hours,zq\n8,x\n")


def test_a_measure_that_no_table_has():
    with pytest.raises(InputError, match=r"study\.yaml:5: .*no column noise_db.*sound, by"):
        tables(NOISE)
    assert "noise_db" in tables(NOISE, ("files: c", "files: c, columns: {noise_db: sound}"))["conditions"].frame


def test_unnamed_conditions_are_the_surveys_numbers():
    assert {"sound", "by"} & set(tables()["conditions"].frame) == {"sound"}


def test_a_sites_own_window_has_its_last_day():
    failures = tables()["failures"]
    assert (failures.window_of("n", "points").hours, list(failures.frame["line"])) == (48, [3])


def test_rejected_values_stay_text(read):
    table = read('start\n=1+1\n+cmd\n-2\n@SUM(A1)\n"a;=1"\n')
    rows = list(csv.reader(io.StringIO(rejected_csv({"failures": table}).decode("utf-8-sig"))))
    assert rows[0] == ["table", "file", "line", "column", "value", "reason"]
    assert [row[4] for row in rows[1:]] == ["'=1+1", "'+cmd", "'-2", "'@SUM(A1)", "a;=1"]
    assert rows[1][:4] == ["failures", "1.csv", "2", "start"]
