import tempfile
from pathlib import Path

import pytest

from ergatic.cli import history


@pytest.mark.parametrize("words", [["history", "--nope"], ["plan", "--draws", "many"], ["nope"], ["init"]])
def test_a_bad_flag_is_bad_input_in_json_too(cli, words):
    outcome = cli(*words, "--json")
    assert (outcome.code, outcome.json["status"], outcome.err[:6]) == (2, "error", "usage:")


def test_a_fault_of_ours_is_one_line_and_a_log(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(history, "run", lambda args: {}["a secret"])
    outcome = cli("history")
    (line,) = outcome.err.splitlines()
    assert (outcome.code, "KeyError" in line, "secret" in line) == (1, True, False)
    assert "KeyError: 'a secret'" in Path(line.split()[-1]).read_text(encoding="utf-8")
