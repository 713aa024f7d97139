import os

from ergatic.flows.hosting import environment


def test_the_users_own_settings_stand(monkeypatch, tmp_path):
    given = {"PREFECT_HOME": str(tmp_path), "PREFECT_LOGGING_LEVEL": "DEBUG", "NO_PROXY": "intranet"}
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
