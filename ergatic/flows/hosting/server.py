"""The Prefect server that `serve` starts on loopback. Run as a module, this is that server.

A schedule never fires on a temporary server. This one keeps its history, and asks for a password: whoever can change a
deployment can run code as the service, and a web page can reach loopback.
"""

import socket
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Final

from ergatic.flows.hosting import environment, loopback
from ergatic.processes import children

PASSWORD: Final = "prefect-password"

_STARTED: Final = "has-started"
_SETTINGS: Final = {
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "",
    "PREFECT_SERVER_UI_API_URL": "/api",
}


@contextmanager
def dedicated_server(state: Path) -> Iterator[tuple[children.Child, dict[str, str]]]:
    """Start it and wait until it answers. Yields its process, and the settings that lead a client to it."""
    home = state.absolute() / "prefect"
    home.mkdir(exist_ok=True)
    password = _password(state / PASSWORD)
    env = loopback.settings_for(home, password, _SETTINGS | {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui")})
    child = children.start("ergatic.flows.hosting.server", env=env)
    try:
        if not (url := loopback.address_of(child)):
            if not _database_is_sound(home):
                _set_database_aside(home)
            raise OSError("Prefect's server did not start")
        (home / _STARTED).touch()
        yield child, {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": password, "PREFECT_HOME": str(home)}
    finally:
        children.stop(child)


def _password(file: Path) -> str:
    with suppress(OSError, ValueError):
        if ":" in (kept := file.read_text().strip()):
            return kept
    password = loopback.new_password()
    file.touch(mode=0o600)
    file.write_text(f"{password}\n")
    return password


def _database_is_sound(home: Path) -> bool:
    """A server may fail to start for many reasons, and most are no reason to lose its history.

    A kill while the tables were first being made leaves a database that passes SQLite's check, but never opens again.
    """
    try:
        with closing(sqlite3.connect(home / "prefect.db", timeout=1)) as database:
            if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                return False
            return (home / _STARTED).exists() or bool(database.execute("SELECT 1 FROM deployment").fetchone())
    except sqlite3.Error as error:
        return error.sqlite_errorcode & 0xFF not in (
            sqlite3.SQLITE_CORRUPT,
            sqlite3.SQLITE_NOTADB,
            sqlite3.SQLITE_ERROR,
        )


def _set_database_aside(home: Path) -> None:
    """It holds only Prefect's history."""
    (home / _STARTED).unlink(missing_ok=True)
    for file in home.glob("prefect.db*"):
        with suppress(OSError):
            file.replace(file.with_name(f"damaged-{file.name}"))


def _listener(file: Path) -> socket.socket:
    """On the port of the last time if that is free, so that a bookmark of Prefect's own pages lasts."""
    with suppress(OSError, ValueError, OverflowError):
        return socket.create_server((environment.LOOPBACK, int(file.read_text())))
    listener = socket.create_server((environment.LOOPBACK, 0))
    file.write_text(str(listener.getsockname()[1]))
    return listener


def _build(home: Path) -> tuple[Any, socket.socket]:
    from prefect.server.api.server import create_app

    return create_app(final=True), _listener(home / "port")


if __name__ == "__main__":
    loopback.host(_build)
