"""The repeated planning on a Dask cluster. Workers import this before Prefect, so it must not import Prefect itself."""

import asyncio
import logging
import os
import socket
import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Final

from distributed import Client, KilledWorker, WorkerPlugin

from ergatic.errors import InputError
from ergatic.flows.hosting import environment, proxies
from ergatic.optimisation.uncertainty.replanning import Batch, Job, Outcomes, Spread, replan
from ergatic.version import __version__

_CONNECT_SECONDS: Final = 15


class _Prepared(WorkerPlugin):
    """Sets Prefect's environment on each worker, also one that joins or is restarted during the run."""

    def __init__(self, api_url: str) -> None:
        self.api_url = api_url

    def setup(self, worker: object) -> None:
        os.environ.update(proxies.settings_for(self.api_url))
        environment.prepare()


@contextmanager
def task_runner(address: str, api_url: str) -> Iterator[Any]:
    """A started `DaskTaskRunner`, once it is known that the cluster can do the work."""
    from prefect_dask import DaskTaskRunner

    with _quietly(), DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS}) as runner:
        client, hosts = _connect(address, lambda: runner.client)
        if proxies.is_loopback(api_url) and hosts != {socket.gethostname()}:
            raise InputError(
                f"the Dask cluster at {address} has workers on other machines, which cannot reach a Prefect server on "
                "loopback; set PREFECT_API_URL to one that they can"
            )
        name = f"ergatic-{uuid.uuid4()}"
        client.register_plugin(_Prepared(api_url), name=name)
        try:
            yield runner
        finally:
            with suppress(Exception):  # A cluster that has gone needs no tidying.
                client.unregister_worker_plugin(name)
                client.run(_send_events, on_error="ignore")


@contextmanager
def spread(address: str) -> Iterator[Spread]:
    """The cluster itself, for a what-if, which is no flow."""

    def on_cluster(job: Job, batches: list[Batch]) -> list[Outcomes]:
        with losses_worded():
            return list(client.gather(client.map(partial(replan, job), batches, pure=False)))

    with _quietly():
        client, _ = _connect(address, lambda: Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))  # type: ignore[no-untyped-call]
        with client:
            yield on_cluster


@contextmanager
def losses_worded() -> Iterator[None]:
    try:
        yield
    except (KilledWorker, CancelledError):
        message = "the Dask cluster lost a batch of the repeated planning; see its log, or leave out --dask"
        raise OSError(message) from None


@contextmanager
def _quietly() -> Iterator[None]:
    """The client's faults are raised as well as logged, and worded there."""
    log, quiet = logging.getLogger("distributed.client"), logging.Filter("nothing")
    log.addFilter(quiet)
    try:
        yield
    finally:
        log.removeFilter(quiet)


def _connect(address: str, connect: Callable[[], Any]) -> tuple[Any, set[str]]:
    """The client, and the names of its workers' machines."""
    try:
        client = connect()
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, such as tcp://HOST:8786"
        ) from None
    found = list(client.run(_describe, on_error="return").values())
    if found and not any(isinstance(answer, Exception) or answer[0] != __version__ for answer in found):
        return client, {host for _, host in found}
    client.close()
    if not found:
        raise InputError(f"the Dask cluster at {address} has no workers; start some with `dask worker {address}`")
    raise InputError(f"each worker of the Dask cluster at {address} needs Ergatic {__version__} and prefect-dask")


def _describe() -> tuple[str, str]:
    return __version__, socket.gethostname()


async def _send_events() -> None:
    """Prefect's queues hold on to the server that they first met, and the next run may have another."""
    if worker := sys.modules.get("prefect.events.worker"):
        await asyncio.to_thread(worker.EventsWorker.drain_all, timeout=10)
