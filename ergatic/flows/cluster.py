"""The repeated planning on a Dask cluster. Workers import this before Prefect, so it must not import Prefect itself."""

import asyncio
import logging
import socket
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Final
from urllib.parse import urlsplit

from distributed import WorkerPlugin

from ergatic import __version__
from ergatic.errors import InputError
from ergatic.flows.hosting import environment

_CONNECT_SECONDS: Final = 15


class _Prepared(WorkerPlugin):
    """Sets Prefect's environment on each worker, also one that joins or is restarted during the run."""

    def setup(self, worker: Any) -> None:
        environment.prepare()


@contextmanager
def task_runner(address: str, api_url: str) -> Iterator[Any]:
    """A started `DaskTaskRunner`, once it is known that the cluster can do the work."""
    from prefect_dask import DaskTaskRunner

    log, quiet = logging.getLogger("distributed.client"), logging.Filter("nothing")
    with ExitStack() as stack:
        log.addFilter(quiet)  # Its faults are raised as well, and worded there.
        stack.callback(log.removeFilter, quiet)
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS}))
        try:
            client = runner.client
        except (OSError, ValueError, TypeError, RuntimeError):
            message = f"no Dask scheduler answers at {address}; check the address, such as tcp://HOST:8786"
            raise InputError(message) from None
        _check_workers(client, address, api_url)
        name = f"ergatic-{uuid.uuid4()}"
        client.register_plugin(_Prepared(), name=name)
        try:
            yield runner
        finally:
            with suppress(Exception):  # A cluster that has gone needs no tidying.
                client.unregister_worker_plugin(name)
                client.run(_send_events, on_error="ignore")


def _check_workers(client: Any, address: str, api_url: str) -> None:
    found = list(client.run(_describe, on_error="return").values())
    if not found:
        raise InputError(f"the Dask cluster at {address} has no workers; start some with `dask worker {address}`")
    if any(isinstance(answer, Exception) or answer[0] != __version__ for answer in found):
        raise InputError(f"each worker of the Dask cluster at {address} needs Ergatic {__version__} and prefect-dask")
    local = urlsplit(api_url).hostname in (environment.LOOPBACK, "localhost", "::1")
    if local and any(host != socket.gethostname() for _, host in found):
        raise InputError(
            f"the Dask cluster at {address} has workers on other machines, which cannot reach a Prefect server on "
            "loopback; set PREFECT_API_URL to one that they can"
        )


def _describe() -> tuple[str, str]:
    return __version__, socket.gethostname()


async def _send_events() -> None:
    """Prefect's queues hold on to the server that they first met, and the next run may have another."""
    if worker := sys.modules.get("prefect.events.worker"):
        await asyncio.to_thread(worker.EventsWorker.drain_all, timeout=10)
