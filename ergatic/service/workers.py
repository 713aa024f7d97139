"""The service's worker processes. They do all that is heavy, so that the web process stays small and quick."""

import asyncio
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Final, ParamSpec, TypeVar

from ergatic.errors import InputError
from ergatic.processes.workers import WorkerLost, Workers
from ergatic.service.web.refusals import RETRY, Refusal

P = ParamSpec("P")
T = TypeVar("T")

SPARE_SECONDS: Final = 300.0
"""How long a worker that is not needed is kept."""

_TASK_SECONDS: Final = 900.0
_MOST_TASKS: Final = 50


@dataclass(frozen=True)
class Elsewhere:
    """A function that only a worker imports, since its module loads pandas."""

    module: str
    name: str

    def __call__(self, *arguments: object) -> object:
        return getattr(import_module(self.module), self.name)(*arguments)


class Worker:
    """One process, for one call at a time. What a call leaves in a module's cache serves the next."""

    def __init__(self) -> None:
        self._process = Workers()
        self._thread = ThreadPoolExecutor(1)
        self.idle_since = time.monotonic()
        self.usable = True
        """False while a reply is owed."""

    async def call(self, function: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        self.usable = False
        work = self._thread.submit(self._process.call, _logging_faults, partial(function, *arguments, **named))
        try:
            result: T = await asyncio.wrap_future(work)
        except WorkerLost:
            raise Refusal(500, "the service's worker died, perhaps for want of memory; ask again") from None
        except (InputError, Refusal):
            self.usable, self.idle_since = True, time.monotonic()
            raise
        self.usable, self.idle_since = True, time.monotonic()
        return result

    def end(self) -> None:
        self._process.__exit__()
        self._thread.shutdown(wait=False, cancel_futures=True)


def _logging_faults(work: Callable[[], T]) -> T:
    try:
        return work()
    except (InputError, Refusal):
        raise
    except OSError as error:
        raise Refusal(409, f"{error.filename or 'a file'} cannot be used: {error.strerror or error}") from None
    except Exception as error:
        traceback.print_exc()
        raise Refusal(500, f"a fault in Ergatic ({type(error).__name__}); the service's log has more") from None


class Tasks:
    """Work that needs the tables or the charts: reports, trial readings, edits. Two go on at a time."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(2)
        self._waiting = 0
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    async def run(self, function: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        if self._waiting >= _MOST_TASKS:
            raise Refusal(429, f"{_MOST_TASKS} requests are waiting already; ask again shortly", headers=RETRY)
        self._waiting += 1
        try:
            async with self._turns:
                return await self._run(partial(function, *arguments, **named))
        finally:
            self._waiting -= 1

    def tidy(self) -> None:
        while self._idle and time.monotonic() - self._idle[0].idle_since > SPARE_SECONDS:
            self._idle.pop(0).end()

    def close(self) -> None:
        self._closed = True
        for worker in (*self._idle, *self._busy):
            worker.end()

    async def _run(self, work: Callable[[], T]) -> T:
        if self._closed:
            raise Refusal(503, "the service is stopping", headers=RETRY)
        self._busy.add(worker := self._idle.pop() if self._idle else Worker())
        try:
            async with asyncio.timeout(_TASK_SECONDS):
                return await worker.call(work)
        except TimeoutError:
            raise Refusal(422, f"this was stopped after {_TASK_SECONDS:g} s; use the command line for it") from None
        finally:
            self._busy.remove(worker)
            if worker.usable:
                self._idle.append(worker)
            else:
                worker.end()
