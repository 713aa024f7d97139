"""The Prefect server that `serve` starts on loopback. Run as a module, this is that server.

A schedule never fires on a temporary server. This one keeps its history, and asks for a password: whoever can change a
deployment can run code as the service, and a web page can reach loopback.
"""

import asyncio
import os
import secrets
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Final

from ergatic.flows import children, environment

PASSWORD: Final = "prefect-password"

_SETTINGS: Final = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "",
    "PREFECT_SERVER_UI_API_URL": "/api",
}


@contextmanager
def dedicated_server(state: Path) -> Iterator[tuple[children.Child, dict[str, str]]]:
    """Start it and wait until it answers. Yields its process, and the settings that lead a client to it."""
    home = state / "prefect"
    home.mkdir(exist_ok=True)
    password = _password(state / PASSWORD)
    # Settings meant for the user's own server, such as its database, must not reach this one.
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | _SETTINGS
    env |= {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    child = children.start("ergatic.flows.server", env=env)
    assert child.stdout
    try:
        if not (port := child.stdout.readline().strip()):
            _set_database_aside(home)
            raise OSError("Prefect's server did not start")
        url = f"http://{environment.LOOPBACK}:{int(port)}/api"
        yield child, {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": password, "PREFECT_HOME": str(home)}
    finally:
        children.stop(child)


def _password(file: Path) -> str:
    with suppress(OSError, ValueError):
        if ":" in (kept := file.read_text().strip()):
            return kept
    password = f"ergatic:{secrets.token_urlsafe()}"
    file.touch(mode=0o600)
    file.write_text(f"{password}\n")
    return password


def _set_database_aside(home: Path) -> None:
    """A kill while its tables were being made leaves one that never opens again. It holds only Prefect's history."""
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


def _serve() -> None:
    channel = children.channel_to_parent()
    home = Path(os.environ["PREFECT_HOME"])

    def follow_parent() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    sys.path[:] = [str(Path(entry).resolve()) for entry in sys.path]
    os.chdir(home)  # Prefect also reads settings from files in the current folder.
    environment.prepare()

    import uvicorn
    from prefect.server.api.server import create_app

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            await super().startup(sockets)
            if self.started:
                channel.write(b"%d\n" % sockets[0].getsockname()[1])
            channel.close()

    config = uvicorn.Config(create_app(final=True), log_level="error", lifespan="on")
    asyncio.run(Announcing(config).serve([_listener(home / "port")]))


if __name__ == "__main__":
    try:
        _serve()
    except Exception as fault:
        print(f"{type(fault).__name__}: {fault}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)  # The database's threads would keep a server that has failed alive.
