"""What both of our Prefect servers do alike: each is a child process on loopback that dies with its parent."""

import asyncio
import os
import secrets
import socket
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Final, NoReturn

from ergatic.flows.hosting import environment, proxies
from ergatic.processes import children, parent

_SETTINGS: Final = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false", "PREFECT_SERVER_DATABASE_TIMEOUT": "60"}


def new_password() -> str:
    return f"ergatic:{secrets.token_urlsafe()}"


def settings_for(home: Path, password: str, more: Mapping[str, str]) -> dict[str, str]:
    """A server's environment. Settings meant for the user's own server, such as its database, must not reach it."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    env |= proxies.settings_for(None)
    return {**env, **_SETTINGS, **more, "PREFECT_HOME": str(home), "PREFECT_SERVER_API_AUTH_STRING": password}


def address_of(server: children.Child) -> str | None:
    """Wait until the server answers. None if it has died instead."""
    assert server.stdout
    port = server.stdout.readline().strip()
    return f"http://{environment.LOOPBACK}:{int(port)}/api" if port else None


def host(
    build: Callable[[Path], tuple[Any, socket.socket]], at_end: Callable[[Path], object] = lambda home: None
) -> NoReturn:
    """In the child: serve the application and the socket that `build` makes in Prefect's home, and say the port."""
    try:
        channel = parent.channel()
        home = Path(os.environ["PREFECT_HOME"])

        def end() -> None:
            at_end(home)
            parent.leave()

        parent.watch(end)
        os.chdir(home)  # Prefect also reads settings from files in the current folder.
        environment.prepare()

        import uvicorn

        class Announcing(uvicorn.Server):
            async def startup(self, sockets: Any = None) -> None:
                await super().startup(sockets)
                if self.started:
                    channel.write(b"%d\n" % sockets[0].getsockname()[1])
                channel.close()

        app, listener = build(home)
        asyncio.run(Announcing(uvicorn.Config(app, log_level="error", lifespan="on")).serve([listener]))
    except Exception as fault:
        print(f"{type(fault).__name__}: {fault}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)  # The database's threads would keep a server that has failed alive.
