"""A Prefect server for the length of one run. Run as a module, this is that server.

Prefect's own temporary server outlives a killed run, lets in anyone on the machine, and keeps a database that each
version must migrate. This one dies with its parent, asks for a password, and keeps nothing of the run.
"""

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final, Self

from ergatic.flows.hosting import environment, loopback
from ergatic.processes import children

_SETTINGS: Final = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


class TemporaryServer:
    """Entering the block starts it, and `address` waits until it answers."""

    def __init__(self) -> None:
        self.password = loopback.new_password()

    def __enter__(self) -> Self:
        self._home = Path(tempfile.mkdtemp(prefix="ergatic-prefect-"))
        env = loopback.settings_for(self._home, self.password, _SETTINGS)
        try:
            with (self._home / "log").open("wb") as log:
                self._child = children.start(
                    "ergatic.flows.hosting.temporary", str(environment.usual_home()), env=env, stderr=log
                )
        except BaseException:
            shutil.rmtree(self._home, ignore_errors=True)
            raise
        return self

    def __exit__(self, *error: object) -> None:
        children.stop(self._child)
        shutil.rmtree(self._home, ignore_errors=True)

    def address(self) -> str:
        if url := loopback.address_of(self._child):
            return url
        said = [line for line in (self._home / "log").read_text(errors="replace").splitlines() if "Error" in line]
        raise OSError(f"Prefect's server did not start{f' ({said[-1]})' if said else ''}; --direct runs without it")


def _build(home: Path) -> tuple[Any, socket.socket]:
    gc.disable()  # Importing makes a great many objects, and hardly any garbage.

    import prefect
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    # Making the tables takes a third of the start, so an empty database is kept for each version of Prefect.
    empty, own = Path(sys.argv[1], f"empty-{prefect.__version__}.db"), home / "prefect.db"
    if not _copy_database(empty, own):
        asyncio.run(provide_database_interface().create_db())
        _copy_database(own, empty)
    app = create_app(ephemeral=True, webserver_only=True)
    gc.freeze()
    gc.enable()
    return app, socket.create_server((environment.LOOPBACK, 0))


def _copy_database(source: Path, target: Path) -> bool:
    """Whole and sound, or not at all."""
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    if not source.is_file():
        return False
    try:
        with (
            closing(sqlite3.connect(source)) as old,
            closing(sqlite3.connect(partial)) as new,
        ):
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
            sound = new.execute("PRAGMA quick_check").fetchone() == ("ok",)
            new.execute("SELECT id FROM flow_run")
        return sound and partial.replace(target).is_file()
    except (sqlite3.Error, OSError):
        return False
    finally:
        with suppress(OSError):
            partial.unlink()


if __name__ == "__main__":
    loopback.host(_build, at_end=lambda home: shutil.rmtree(home, ignore_errors=True))
