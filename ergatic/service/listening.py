"""Opening the port, and serving on it until a signal says to stop."""

import asyncio
import errno
import signal
import socket
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Final

import uvicorn

from ergatic.errors import InputError
from ergatic.service.app import create_app
from ergatic.service.state import Service
from ergatic.service.web.guard import Access, host_name, is_loopback

TOKEN: Final = "ERGATIC_TOKEN"

_MAKE_TOKEN = f"set {TOKEN} to a long random text, of 32 letters or more"


def access_for(host: str, public_names: Sequence[str], token: str | None) -> Access:
    """Who may ask a service on this address. Without a token, only this machine."""
    if token is not None:
        token = token.strip()
        if not token:  # A variable that a script failed to fill must not leave the service open.
            raise InputError(f"{TOKEN} is set but empty; unset it, or {_MAKE_TOKEN}")
        if not (token.isascii() and token.isprintable()):
            raise InputError(f"{TOKEN} must be plain ASCII, since it travels in a header; {_MAKE_TOKEN}")
    elif public_names or not is_loopback(host):
        flag = "--allow-host" if public_names else f"--host {host}"
        raise InputError(f"{flag} would let other machines in, which needs a token; {_MAKE_TOKEN}")
    names = [host_name(name) for name in public_names]
    if None in names:
        given = public_names[names.index(None)]
        raise InputError(f"--allow-host takes a name such as plan.example.org, not {given}")
    own = [] if is_loopback(host) else [host.lower(), socket.gethostname().lower()]
    return Access(token, own, [name for name in names if name])


def open_port(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError, ValueError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use on {host}; stop what is there, or give another --port") from None
        if number == errno.EACCES:
            raise InputError(f"this user may not open port {port}; give a --port above 1023") from None
        raise InputError(f"--host {host} is not an address of this machine; 0.0.0.0 stands for all of them") from None
    # Connections inherit it. Without it, each answer on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(service: Service, access: Access, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Returns after SIGINT or SIGTERM, once all that the service started has stopped."""

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            service.start()
            ready()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # Together, so that open questions are told and the port is free while Prefect tidies up.
            await asyncio.gather(service.stop(), super().shutdown(sockets))

    def stop(number: int, frame: FrameType | None) -> None:
        server.should_exit = True

    app = create_app(service, access)
    settings = uvicorn.Config(
        app, lifespan="off", ws="none", log_level="error", server_header=False, timeout_graceful_shutdown=5
    )
    server = Server(settings)
    # Uvicorn raises the signal again when it is done, and being told to stop is no failure.
    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        asyncio.run(server.serve([listener]))
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
