"""A table from SQL. The URL may hold a password, so no part of it goes into a message or a chained exception."""

import csv
import io
import os
import re
import threading
from concurrent.futures import Future
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

import sqlalchemy
from sqlalchemy import exc

from ergatic.data.files import raw
from ergatic.errors import InputError, Problem

_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
}
_LOCK_SECONDS = 30
_CONNECT_SECONDS = 20
# SQLSTATE classes: connection, rollback, resources, lock not available, operator intervention, system error.
_PASSING_STATES = ("08", "40", "53", "55P03", "57", "58")
# A driver's own words on connecting name the host and the user, so only the cause is passed on.
_REFUSALS = {
    r"password|authenticat|access denied|role .* does not exist|pg_hba": "refused the user name or password",
    r"database .* does not exist|unknown database": "has no database of that name",
    r"invalid connection option|invalid .* value": "does not know an option in the URL",
}


def query_as_csv(kind: str, variable: str, query: str, seconds: float) -> bytes:
    """The rows of a query, in its order, as UTF-8 CSV. The transaction is never committed.

    Drivers have no common time limit, so the query runs in a thread that is left behind after `seconds`.
    """
    result: Future[bytes] = Future()
    late = threading.Event()

    def work() -> None:
        try:
            result.set_result(_query(kind, variable, query, seconds, late))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return result.result(seconds)
    except TimeoutError:
        message = f"the query took more than {seconds:g} s; see whether a table is locked, or raise timeout_seconds"
        raise raw.PassingFault(Problem(message, ("data", kind, "query"))) from None
    finally:
        late.set()


def _query(kind: str, variable: str, query: str, seconds: float, late: threading.Event) -> bytes:
    place = ("data", kind, "database_env")
    url = _url(variable, place)
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, hide_parameters=True)
    except ImportError as error:
        package = "psycopg[binary]" if url.get_backend_name() == "postgresql" else error.name
        raise InputError(
            Problem(f"the driver for the database in {variable} is missing; install {package}", place)
        ) from None
    except (exc.SQLAlchemyError, ValueError, TypeError):
        raise InputError(
            Problem(f"{variable} names a database or an option that SQLAlchemy does not know", place)
        ) from None
    try:
        connection = engine.connect()
    except (exc.SQLAlchemyError, ValueError, TypeError, OSError) as error:
        for pattern, cause in _REFUSALS.items():
            if re.search(pattern, str(error), re.IGNORECASE):
                raise InputError(Problem(f"the server in {variable} {cause}; check the URL", place)) from None
        message = f"the database in {variable} cannot be reached; check that it is there and running, and the URL"
        raise raw.PassingFault(Problem(message, place)) from None
    try:
        with connection:
            _restrain(connection, seconds, late)
            return _rows(kind, connection, query, late)
    except exc.SQLAlchemyError as error:
        cause_ = getattr(error, "orig", None) or error
        state = getattr(cause_, "sqlstate", None) or getattr(cause_, "pgcode", None) or ""
        lost = getattr(error, "connection_invalidated", False)
        passing = lost or state.startswith(_PASSING_STATES) or "database is locked" in str(cause_)
        said = "the connection was lost" if lost else _without(url, str(cause_).strip().partition("\n")[0])
        message = f"the query failed: {said}" + ("" if passing else "; it must be one SELECT that the database accepts")
        raise (raw.PassingFault if passing else InputError)(Problem(message, ("data", kind, "query"))) from None


def _url(variable: str, place: tuple[str, ...]) -> sqlalchemy.URL:
    example = "such as postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///logs.db"
    if not (text := os.environ.get(variable, "").strip()):
        raise InputError(Problem(f"the environment variable {variable} is not set; set it to a URL {example}", place))
    try:
        url = sqlalchemy.make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(Problem(f"{variable} does not hold a database URL, {example}", place)) from None
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)})
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:") and "uri" not in url.query:
        # Otherwise SQLite creates a file that is not there.
        url = url.set(database=sqlite_uri(PurePath(url.database or ""))).update_query_dict(
            {"mode": "ro", "uri": "true"}
        )
    return url


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes what follows two slashes for a host, which it refuses. So a Windows share gets an empty one."""
    text = quote(path.as_posix(), safe="/:")
    return f"file://{'' if text.startswith('/') else '/'}{text}" if path.is_absolute() else f"file:{text}"


def _restrain(connection: sqlalchemy.Connection, seconds: float, late: threading.Event) -> None:
    """Let the query write nothing, and end soon after its time is up."""
    name = connection.dialect.name
    if statement := _READ_ONLY.get(name):
        connection.exec_driver_sql(statement)
    if name == "postgresql":  # So that the server gives up too, and does not wait on for a client that has left.
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {round(1000 * (seconds + 1))}")
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = {1000 * _LOCK_SECONDS}")
    if name == "sqlite" and (driver := connection.connection.driver_connection):
        driver.set_progress_handler(late.is_set, 100_000)
    if connection.dialect.driver == "psycopg" and (driver := connection.connection.driver_connection):
        from psycopg.types.string import TextLoader

        # Python has no date for `infinity`, so times stay as the server writes them.
        connection.exec_driver_sql("SET LOCAL DateStyle = ISO")
        for held in ("date", "timestamp", "timestamptz"):
            driver.adapters.register_loader(held, TextLoader)


def _rows(kind: str, connection: sqlalchemy.Connection, query: str, late: threading.Event) -> bytes:
    options = {"no_parameters": True, "stream_results": True}
    result = connection.exec_driver_sql(query.strip().rstrip(";"), execution_options=options)
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(out)
    writer.writerow(result.keys())
    count = 0
    with result:
        for rows in result.partitions(20_000):
            writer.writerows([_cell(value) for value in row] for row in rows)
            count += len(rows)
            if late.is_set():
                raise TimeoutError
            if count > raw.MOST_ROWS or out.buffer.tell() > raw.MOST_BYTES:
                raise raw.too_many_rows(f"the {kind} query")
    out.flush()
    return out.buffer.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bytes | memoryview):
        return bytes(value).hex()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _without(url: sqlalchemy.URL, text: str) -> str:
    for secret in filter(None, (url.password, url.username, url.host, url.database)):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text
