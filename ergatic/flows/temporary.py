"""A Prefect server for the length of one run. Run as a module, this is that server.

Prefect's own temporary server outlives a killed run, lets in anyone on the machine, and keeps a database that each
version must migrate. This one dies with its parent, asks for a password, and keeps nothing of the run.
"""

import asyncio
import gc
import os
import secrets
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final, Self

from ergatic.flows import children, environment

_SETTINGS: Final = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
}


class TemporaryServer:
    """Entering the block starts it, and `address` waits until it answers."""

    def __init__(self) -> None:
        self.password = f"ergatic:{secrets.token_urlsafe()}"

    def __enter__(self) -> Self:
        self._home = Path(tempfile.mkdtemp(prefix="ergatic-prefect-"))
        # Settings meant for the user's own server, such as its database, must not reach this one.
        env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | _SETTINGS
        env |= {"PREFECT_HOME": str(self._home), "PREFECT_SERVER_API_AUTH_STRING": self.password}
        try:
            with (self._home / "log").open("wb") as log:
                self._child = children.start(
                    "ergatic.flows.temporary", str(environment.usual_home()), env=env, stderr=log
                )
        except BaseException:
            shutil.rmtree(self._home, ignore_errors=True)
            raise
        return self

    def __exit__(self, *error: object) -> None:
        children.stop(self._child)
        shutil.rmtree(self._home, ignore_errors=True)

    def address(self) -> str:
        assert self._child.stdout
        if port := self._child.stdout.readline().strip():
            return f"http://{environment.LOOPBACK}:{int(port)}/api"
        said = [line for line in (self._home / "log").read_text(errors="replace").splitlines() if "Error" in line]
        raise OSError(f"Prefect's server did not start{f' ({said[-1]})' if said else ''}; --direct runs without it")


def _serve() -> None:
    channel = children.channel_to_parent()
    home = Path(os.environ["PREFECT_HOME"])

    def follow_parent() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    sys.path[:] = [str(Path(entry).resolve()) for entry in sys.path]
    os.chdir(home)  # Prefect also reads settings from files in the current folder.
    environment.prepare()
    gc.disable()  # Importing makes a great many objects, and hardly any garbage.

    import prefect
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            # Making the tables takes a third of the start, so an empty database is kept for each version of Prefect.
            empty, own = Path(sys.argv[1], f"empty-{prefect.__version__}.db"), home / "prefect.db"
            if not _copy_database(empty, own):
                await provide_database_interface().create_db()
                _copy_database(own, empty)
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            if self.started:
                channel.write(b"%d\n" % sockets[0].getsockname()[1])
            channel.close()

    config = uvicorn.Config(create_app(ephemeral=True, webserver_only=True), log_level="error", lifespan="on")
    asyncio.run(Announcing(config).serve([socket.create_server((environment.LOOPBACK, 0))]))


def _copy_database(source: Path, target: Path) -> bool:
    """Whole and sound, or not at all."""
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with (
            closing(sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)) as old,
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
    try:
        _serve()
    except Exception as fault:
        print(f"{type(fault).__name__}: {fault}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)  # The database's threads would keep a server that has failed alive.
