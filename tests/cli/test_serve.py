"""What `serve` refuses before it starts. tests/service has the running service."""

import socket
import subprocess
import sys

import pytest

from tests import small_workspace


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("ERGATIC_TOKEN", raising=False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--host", ""], "needs a token"),
        (["--allow-host", "plan.example.org"], "needs a token"),
        (["--time-limit", "nan"], "--time-limit must be"),
        ([], "has no config/study.yaml; add --edit"),
        (["--edit", "no/such/folder"], "no such folder"),
    ],
)
def test_bad_flags_are_named(cli, flags, words):
    outcome = cli("serve", *flags)
    assert (outcome.code, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("token", "flags", "words"),
    [(" ", [], "set but empty"), ("ключ", [], "plain ASCII"), ("secret", ["--allow-host", "*"], "takes a name")],
)
def test_a_token_or_name_that_cannot_work_is_refused(cli, monkeypatch, token, flags, words):
    monkeypatch.setenv("ERGATIC_TOKEN", token)
    outcome = cli("serve", *flags)
    assert (outcome.code, words in outcome.err) == (2, True)


def test_a_port_in_use_and_a_faulty_study_are_named(cli, tmp_path):
    small_workspace.make(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = cli("serve", "--port", port)
        assert (outcome.code, f"port {port} is in use" in outcome.err) == (2, True)
        assert "from 0 to 65535" in cli("serve", "--port", 70000).err
        with (tmp_path / "config" / "study.yaml").open("a") as study:
            study.write("report_schedule: {cron: weekly}\n")
        assert "is not a cron line" in cli("serve", "--port", port).err
    assert not (tmp_path / ".service").exists()


def test_the_web_process_loads_neither_prefect_nor_pandas():
    script = "import sys, ergatic.cli.serve; print(*{'prefect', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""
