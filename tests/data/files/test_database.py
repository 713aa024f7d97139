import socket
import sqlite3
import traceback
from pathlib import Path, PurePosixPath, PureWindowsPath

import pandas as pd
import pytest
import sqlalchemy

from ergatic.config.sources import Source
from ergatic.data.files.database import sqlite_uri
from ergatic.data.reading import PassingFault, fetch
from ergatic.errors import InputError

QUERY = "SELECT * FROM log WHERE site NOT LIKE '%:x' ORDER BY id;"


def query(sql=QUERY, **options):
    return fetch("failures", Source(database_env="LOG_DATABASE", query=sql, **options), Path())


def refusal(sql=QUERY, **options):
    with pytest.raises(InputError) as caught:
        query(sql, **options)
    assert "made-up" not in "".join(traceback.format_exception(caught.value, limit=0))
    return caught.value


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/my log.db" if request.param == "sqlite" else request.getfixturevalue("postgres")
    engine = sqlalchemy.create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        for statement in (
            "DROP TABLE IF EXISTS log",
            "CREATE TABLE log (id integer, site text, start timestamptz, duration_hours numeric(6, 3))",
            "INSERT INTO log VALUES (1, 'Київ, \"A\"', '2024-02-03 10:00+02:00', 1.234)",
            "INSERT INTO log VALUES (2, 'b', '2024-02-04 00:00Z', NULL)",
        ):
            connection.exec_driver_sql(statement)
    monkeypatch.setenv("LOG_DATABASE", url)
    return engine


@pytest.mark.usefixtures("database")
def test_a_query_reads_like_a_file(read):
    (file,) = query()
    assert (file.name, [file]) == ("failures-query.csv", query())
    frame = read(file.content).frame
    assert frame[["site", "start", "repair_hours"]].iloc[0].tolist() == [
        'Київ, "A"',
        pd.Timestamp("2024-02-03 08:00Z"),
        1.234,
    ]
    assert frame["repair_hours"].isna()[1]
    assert read(query("SELECT * FROM log WHERE id < 0")[0].content).fatal


@pytest.mark.usefixtures("database")
@pytest.mark.parametrize(
    "sql",
    ["DELETE FROM log RETURNING *", "DROP TABLE log", "SELECT 1; COMMIT; DELETE FROM log; COMMIT", "SELECT nothing"],
)
def test_a_query_cannot_write_and_a_bad_one_is_not_retried(sql):
    before = query()
    error = refusal(sql)
    assert "the query failed" in str(error)
    assert not isinstance(error, PassingFault)
    assert query() == before


def test_a_wrong_password_is_not_retried(postgres, monkeypatch):
    monkeypatch.setenv("LOG_DATABASE", postgres.replace("secret", "mistake"))
    error = refusal()
    assert "refused the user name or password" in str(error)
    assert not isinstance(error, PassingFault)


def test_a_server_that_is_down_may_come_back(monkeypatch):
    pytest.importorskip("psycopg")
    with socket.socket() as unused:  # Bound and not listening, so nothing else can be at this port.
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LOG_DATABASE", f"postgres://me:made-up@127.0.0.1:{unused.getsockname()[1]}/db")
        error = refusal()
    assert isinstance(error, PassingFault)
    assert "127.0.0.1" not in str(error)


def test_a_missing_sqlite_file_is_not_created(tmp_path, monkeypatch):
    monkeypatch.setenv("LOG_DATABASE", f"sqlite:///{tmp_path}/made-up.db")
    assert "cannot be reached" in str(refusal())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("url", "words"), [("", "is not set"), ("made-up", "does not hold"), ("odd://made-up", "know")]
)
def test_a_bad_variable(monkeypatch, url, words):
    monkeypatch.setenv("LOG_DATABASE", url)
    assert words in str(refusal())


def test_a_query_behind_a_lock_gives_up(database):
    with database.connect() as other:
        other.exec_driver_sql("BEGIN EXCLUSIVE" if database.name == "sqlite" else "LOCK TABLE log")
        error = refusal(timeout_seconds=0.2)
    assert isinstance(error, PassingFault)
    assert "more than 0.2 s" in str(error)


@pytest.mark.usefixtures("database")
def test_an_endless_query_gives_up():
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n"
    assert "timeout_seconds" in str(refusal(endless, timeout_seconds=0.2))


def test_an_infinite_end_is_no_end(postgres, monkeypatch, read):
    monkeypatch.setenv("LOG_DATABASE", postgres)
    (file,) = query("SELECT timestamp '2024-01-01 08:00' AS start, timestamptz 'infinity' AS ended")
    assert read(file.content).frame["repair_hours"].isna().tolist() == [True]


def test_a_sqlite_file_on_a_windows_share(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"\\server\logs\a b.db")) == "file:////server/logs/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"C:\logs\a.db")) == "file:///C:/logs/a.db"
    assert sqlite_uri(PurePosixPath("logs/a#1.db")) == "file:logs/a%231.db"
    # A path that starts with two slashes looks the same to SQLite on any system.
    sqlite3.connect(sqlite_uri(PurePosixPath(f"/{tmp_path.as_posix()}/a.db")), uri=True).close()
    assert (tmp_path / "a.db").exists()
