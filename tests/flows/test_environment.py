import os
import sqlite3
from contextlib import closing

import pytest

from ergatic.flows.hosting import environment, proxies, server


def test_the_users_own_settings_stand(monkeypatch, tmp_path):
    given = {"PREFECT_HOME": str(tmp_path), "PREFECT_LOGGING_LEVEL": "DEBUG", "NO_PROXY": "intranet"}
    given["http_proxy"] = "http://127.0.0.1:9"
    monkeypatch.setattr(os, "environ", dict(given))
    environment.prepare()
    assert (os.environ["PREFECT_HOME"], os.environ["PREFECT_LOGGING_LEVEL"]) == (str(tmp_path), "DEBUG")
    assert os.environ["NO_PROXY"] == os.environ["no_proxy"] == "intranet,127.0.0.1"


def test_prefect_gets_a_home_of_ours_and_no_telemetry(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path), "PREFECT_API_URL": " "})
    environment.prepare()
    assert os.environ["PREFECT_HOME"] == str(tmp_path / "ergatic/prefect")
    assert (os.environ["DO_NOT_TRACK"], os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"]) == ("1", "false")
    assert environment.named_server() is None
    assert "no_proxy" not in os.environ  # On Windows it would switch off the system's proxy.


@pytest.mark.parametrize(
    ("url", "exempt"),
    [
        (None, "*"),
        ("http://localhost:4200/api", "*"),
        ("http://[fd00::7]:4200/api", "*"),
        ("http://prefect.example/api", "intranet,::1"),
    ],
)
def test_proxy_settings_are_changed_only_for_the_run(monkeypatch, url, exempt):
    given = {"NO_PROXY": "intranet, fd00::/8,::1"}
    monkeypatch.setattr(os, "environ", dict(given))
    with proxies.reaching(url):
        assert os.environ["no_proxy"] == os.environ["NO_PROXY"] == exempt
    assert os.environ == given


@pytest.mark.parametrize(("database", "kept"), [("used", True), ("half made", False), ("overwritten", False)])
def test_a_failed_start_keeps_a_sound_database(tmp_path, monkeypatch, database, kept):
    file = tmp_path / "prefect/prefect.db"
    file.parent.mkdir()
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("CREATE TABLE deployment (id)")
        connection.executemany("INSERT INTO deployment VALUES (?)", [] if database == "half made" else [[1]])
    if database == "overwritten":
        file.write_bytes(b"x" * 4096)
    start = server.children.start
    monkeypatch.setattr(server.children, "start", lambda module, env: start("no_such_module", env=env))
    with pytest.raises(OSError, match="did not start"), server.dedicated_server(tmp_path):
        pass
    assert file.exists() == kept
