"""What-if questions, answered by worker processes.

As many questions are worked on at once as there are cores. One that proves slow gives up its turn and goes on beside
them, so it delays no other; at its time limit its process is killed.
"""

import asyncio
import hashlib
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, TypeVar

from ergatic.optimisation.question import Question
from ergatic.processes.workers import cores
from ergatic.service.web.refusals import RETRY, Refusal
from ergatic.service.what_ifs import planning
from ergatic.service.what_ifs.answers import EncodedPlan, Memory
from ergatic.service.workers import SPARE_SECONDS, Worker

T = TypeVar("T")

SLOW_SECONDS: Final = 1.0
MOST_SLOW: Final = 6
MOST_WAITING: Final = 500

_LOAD_SECONDS = 900.0
_ABANDONED_SECONDS = 3.0


class _Planning(Worker):
    """A worker, and the study that it has laid out."""

    folder: Path | None = None
    settings: planning.Settings = ()


@dataclass
class _Job:
    """A question, which all who ask it meanwhile share."""

    folder: Path
    question: Question
    settings: planning.Settings
    askers: int = 0


class Pool:
    def __init__(self, time_limit: float, turns: int | None = None) -> None:
        self.time_limit = time_limit
        self._size = turns or min(max(cores(), 2), 4)
        self._turns = asyncio.Semaphore(self._size)
        self._slow = 0
        self._idle: list[_Planning] = []
        self._tasks: set[asyncio.Task[Any]] = set()
        self._jobs: dict[bytes, tuple[_Job, asyncio.Task[EncodedPlan]]] = {}
        self._memory = Memory[EncodedPlan](200_000_000)
        self._closed = False

    async def ask(
        self,
        folder: Path,
        question: Question,
        settings: Mapping[str, float],
        gone: Callable[[], Awaitable[bool]],
        *,
        afresh: bool = False,
    ) -> EncodedPlan:
        """The plan of the run in `folder`, with some of its numbers set. `gone` tells whether the asker has hung up.

        A search that was cut short may get further another time, and with `afresh` it is tried again. Otherwise the
        answer stays the same, so that a table or a report is of the plan on the screen.
        """
        changes = tuple(sorted(settings.items()))
        key = hashlib.sha256(ascii((folder, question, changes)).encode()).digest()
        if (answer := self._memory.get(key)) and not (afresh and answer.status == "feasible"):
            return answer
        if key not in self._jobs or self._jobs[key][1].done():
            if len(self._jobs) >= MOST_WAITING:
                raise Refusal(429, f"{MOST_WAITING} questions are waiting already; ask again shortly", headers=RETRY)
            job = _Job(folder, question, changes)
            self._jobs[key] = job, self._begin(self._answer(key, job))
        job, task = self._jobs[key]
        job.askers += 1
        try:
            while not (await asyncio.wait([task], timeout=0.5))[0]:
                if await gone():
                    raise Refusal(400, "the client hung up")
        finally:
            job.askers -= 1
        return _result(task)

    async def consult(self, folder: Path, function: Callable[..., T], *arguments: object) -> T:
        """Call a quick function of a run's folder, in a worker that has the run at hand."""

        async def work() -> T:
            async with self._turns:
                worker = await self._take(folder)
                try:
                    return await worker.call(function, folder, *arguments)
                finally:
                    self._give_back(worker)

        await asyncio.wait([task := self._begin(work())])
        return _result(task)

    def prepare(self, folder: Path) -> None:
        """Load a run before anyone asks about it."""
        for _ in range(self._size):
            self._begin(self._prepare(folder))

    def tidy(self) -> None:
        """Let go of the extra workers that slow questions called for."""
        while len(self._idle) > self._size and time.monotonic() - self._idle[0].idle_since > SPARE_SECONDS:
            self._idle.pop(0).end()

    async def close(self) -> None:
        self._closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        while self._idle:
            self._idle.pop().end()

    def _begin(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        if self._closed:
            task.cancel()
        return task

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        self._jobs = {key: entry for key, entry in self._jobs.items() if entry[1] is not task}
        if not task.cancelled():
            task.exception()  # Marks it as seen, in case that every asker has gone.

    async def _prepare(self, folder: Path) -> None:
        async with self._turns:
            self._give_back(await self._take(folder))

    async def _answer(self, key: bytes, job: _Job) -> EncodedPlan:
        try:
            await asyncio.wait_for(self._turns.acquire(), max(self.time_limit, 60))
        except TimeoutError:
            raise Refusal(429, "the planner is busy with other questions; ask again shortly", headers=RETRY) from None
        worker, reply, slow = None, None, False
        try:
            if not job.askers:
                raise Refusal(400, "the client hung up")
            worker = await self._take(job.folder, job.settings)
            worker.settings = job.settings
            reply = asyncio.create_task(
                worker.call(planning.answer, job.folder, job.settings, self._timed(job.question))
            )
            began = time.monotonic()
            while not (await asyncio.wait([reply], timeout=0.1))[0]:
                self._check(job, spent := time.monotonic() - began)
                if spent > SLOW_SECONDS and not slow:
                    if self._slow >= MOST_SLOW:
                        message = f"{MOST_SLOW} slow questions are being answered already; ask again shortly"
                        raise Refusal(429, message, headers=RETRY)
                    slow, self._slow = True, self._slow + 1
                    self._turns.release()
            answer: EncodedPlan = reply.result()
            self._memory.put(key, answer, len(answer.rest))
            return answer
        finally:
            if reply:
                reply.cancel()
            if slow:
                self._slow -= 1
            else:
                self._turns.release()
            if worker:
                self._give_back(worker)

    def _check(self, job: _Job, spent: float) -> None:
        if spent > self.time_limit:
            raise Refusal(
                422,
                f"the question was stopped at the time limit of {self.time_limit:g} s; ask for less, start the service "
                "with a higher --time-limit, or use `ergatic plan`",
            )
        if spent > _ABANDONED_SECONDS and not job.askers:
            raise Refusal(400, "the client hung up")

    def _timed(self, question: Question) -> Question:
        """The searches get part of the time, so that a hard one ends with its best plan so far and not with nothing."""
        searches = 1 + bool(question.confidence) + question.frontier
        return question.model_copy(update={"time_limit": 0.7 * self.time_limit / searches})

    async def _take(self, folder: Path, settings: planning.Settings = ()) -> _Planning:
        """The idle worker that has least to lay out anew."""
        if self._idle:
            worker = max(reversed(self._idle), key=lambda one: (one.folder == folder, one.settings == settings))
            self._idle.remove(worker)
        else:
            worker = _Planning()
        if worker.folder != folder:
            try:
                async with asyncio.timeout(_LOAD_SECONDS):
                    await worker.call(planning.load, folder)
            except BaseException as error:
                worker.end()
                if isinstance(error, TimeoutError):
                    raise Refusal(409, "the run is too large for what-ifs here; use `ergatic plan`") from None
                raise
            worker.folder = folder
        return worker

    def _give_back(self, worker: _Planning) -> None:
        if worker.usable:
            self._idle.append(worker)
        else:
            worker.end()


def _result(task: asyncio.Task[T]) -> T:
    if task.cancelled():
        raise Refusal(503, "the service is stopping", headers=RETRY)
    return task.result()
