import csv
import io

import pytest

from ergatic.config.documents import read_document
from ergatic.config.sources import LOGS
from ergatic.data.workspace import fetch_tables, read_study, rejected_csv
from ergatic.errors import InputError
from ergatic.scaffold.example import example_files, write_example


@pytest.fixture
def example(tmp_path):
    write_example(tmp_path)
    return tmp_path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def tables(root):
    document = read_document(root / "config/study.yaml")
    return read_study(document, fetch_tables(document, root))[1]


def test_the_example_has_every_table_and_reads_cleanly(example):
    found = tables(example)
    assert tuple(found) == LOGS
    assert all(t.rows.used and not (t.rows.rejected or t.holds or t.notices) for t in found.values())
    assert found["failures"].rows.duplicate
    assert {"noise_db", "temperature_c", "light_lux"} < set(found["conditions"].frame)


def test_the_example_is_seeded_and_replaces_nothing(example):
    assert example_files(2)["data/shifts.csv"] != (example / "data/shifts.csv").read_bytes()
    write_example(example)
    (example / "data/shifts.csv").write_text("mine")
    (example / "data/states.csv").unlink()
    with pytest.raises(InputError, match=r"already holds data/shifts\.csv"):
        write_example(example)
    assert (example / "data/shifts.csv").read_text() == "mine"
    assert not (example / "data/states.csv").exists()


def test_the_faults_of_all_tables_come_together(example):
    edit(example / "data/shifts.csv", "errors", "remarks")
    edit(
        example / "config/study.yaml",
        "messages: data/messages.csv",
        "messages: {files: data/messages.csv, columns: {snt: x}}",
    )
    with pytest.raises(
        InputError, match=r"(?s)shifts\.csv:1: no column for errors.*study\.yaml:\d+: .*did you mean sent"
    ):
        tables(example)


def test_a_measure_that_no_table_has(example):
    edit(example / "data/conditions.csv", "noise_db", "sound")
    with pytest.raises(InputError, match=r"study\.yaml:\d+: .*no column noise_db.*sound, temperature_c"):
        tables(example)
    edit(
        example / "config/study.yaml", "data/conditions.csv", "{files: data/conditions.csv, columns: {noise_db: sound}}"
    )
    assert "noise_db" in tables(example)["conditions"].frame


def test_unnamed_conditions_are_the_surveys_numbers(example):
    edit(example / "config/study.yaml", "    stresses:\n      lux_below_50: {from: light_lux, below: 50}\n", "")
    edit(example / "config/study.yaml", "lux_below_50", "base_rate")
    assert "light_lux" in tables(example)["conditions"].frame


def test_a_sites_own_window(example):
    edit(example / "config/study.yaml", "{count: 8,", "{count: 8, from: 2025-01-01,")
    failures = tables(example)["failures"]
    assert failures.window_of("larch", "points").hours == 8760
    assert failures.rows.ignored


def test_rejected_values_stay_text(read):
    table = read('start\n=1+1\n+cmd\n-2\n@SUM(A1)\n"a;=1"\n')
    rows = list(csv.reader(io.StringIO(rejected_csv({"failures": table}).decode("utf-8-sig"))))
    assert rows[0] == ["table", "file", "line", "column", "value", "reason"]
    assert [row[4] for row in rows[1:]] == ["'=1+1", "'+cmd", "'-2", "'@SUM(A1)", "a;=1"]
    assert rows[1][:4] == ["failures", "1.csv", "2", "start"]
