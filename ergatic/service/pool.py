"""What-if questions, answered by worker processes.

As many questions are worked on at once as there are cores. One that proves slow gives up its turn and goes on beside
them, so it delays no other; at its time limit its process is killed.
"""

import asyncio
import hashlib
import json
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from ergatic.errors import Problem
from ergatic.flows.workers import cores
from ergatic.optimisation.question import Question
from ergatic.service import children
from ergatic.service.answers import Answer, Memory, Refusal, encoded

SLOW_SECONDS: Final = 1.0
MOST_SLOW: Final = 6
MOST_WAITING: Final = 500

_LOAD_SECONDS = 900.0
_SPARE_SECONDS = 120.0
_ABANDONED_SECONDS = 3.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RETRY = {"Retry-After": "5"}


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process
        self.folder: Path | None = None
        self.idle_since = time.monotonic()
        self.usable = True
        """False while a reply is owed."""

    async def order(self, order: dict[str, Any]) -> tuple[dict[str, Any], bytes]:
        assert self.process.stdin
        assert self.process.stdout
        self.usable = False
        try:
            self.process.stdin.write(encoded(order) + b"\n")
            await self.process.stdin.drain()
            head = json.loads(await self.process.stdout.readuntil())
            body = await self.process.stdout.readexactly(head["size"])
        except (OSError, EOFError):
            raise Refusal(500, "the planner's process died, perhaps for want of memory; ask again") from None
        if "fault" in head:
            raise Refusal(500, f"a fault in Ergatic stopped the planner ({head['fault']}); the service's log has more")
        self.usable = True
        if "problems" in head:
            problems = (Problem(**problem | {"path": tuple(problem["path"])}) for problem in head["problems"])
            raise Refusal(409 if "folder" in order else 422, *problems)
        return head, body

    async def end(self) -> None:
        assert self.process.stdin
        with suppress(ProcessLookupError):
            self.process.kill()
        self.process.stdin.close()
        await self.process.wait()


@dataclass
class _Job:
    """A question, which all who ask it meanwhile share."""

    folder: Path
    question: Question
    askers: int = 0


class Pool:
    def __init__(self, time_limit: float, turns: int | None = None) -> None:
        self.time_limit = time_limit
        self._size = turns or min(max(cores(), 2), 4)
        self._turns = asyncio.Semaphore(self._size)
        self._slow = 0
        self._idle: list[_Worker] = []
        self._tasks: set[asyncio.Task[Any]] = set()
        self._jobs: dict[bytes, tuple[_Job, asyncio.Task[Answer]]] = {}
        self._memory = Memory(200_000_000)
        self._closed = False

    async def ask(self, folder: Path, question: Question, gone: Callable[[], Awaitable[bool]]) -> Answer:
        """The plan of the run in `folder`. `gone` tells whether the asker has hung up."""
        key = hashlib.sha256(encoded([str(folder), question.model_dump()])).digest()
        if answer := self._memory.get(key):
            return answer
        if key not in self._jobs or self._jobs[key][1].done():
            if len(self._jobs) >= MOST_WAITING:
                raise Refusal(429, f"{MOST_WAITING} questions are waiting already; ask again shortly", headers=_RETRY)
            job = _Job(folder, question)
            self._jobs[key] = job, self._begin(self._answer(key, job))
        job, task = self._jobs[key]
        job.askers += 1
        try:
            while not (await asyncio.wait([task], timeout=0.5))[0]:
                if await gone():
                    raise Refusal(400, "the client hung up")
        finally:
            job.askers -= 1
        if task.cancelled():
            raise Refusal(503, "the service is stopping", headers=_RETRY)
        return task.result()

    def prepare(self, folder: Path) -> None:
        """Load a run before anyone asks about it."""
        for _ in range(self._size):
            self._begin(self._prepare(folder))

    def tidy(self) -> None:
        """Let go of the extra workers that slow questions called for."""
        while len(self._idle) > self._size and time.monotonic() - self._idle[0].idle_since > _SPARE_SECONDS:
            self._begin(self._idle.pop(0).end())

    async def close(self) -> None:
        self._closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(worker.end() for worker in self._idle))
        self._idle.clear()

    def _begin(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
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
            await self._give_back(await self._take(folder))

    async def _answer(self, key: bytes, job: _Job) -> Answer:
        try:
            await asyncio.wait_for(self._turns.acquire(), max(self.time_limit, 60))
        except TimeoutError:
            raise Refusal(429, "the planner is busy with other questions; ask again shortly", headers=_RETRY) from None
        worker, reply, slow = None, None, False
        try:
            if not job.askers:
                raise Refusal(400, "the client hung up")
            worker = await self._take(job.folder)
            reply = asyncio.create_task(worker.order({"question": self._timed(job.question)}))
            began = time.monotonic()
            while not (await asyncio.wait([reply], timeout=0.1))[0]:
                self._check(job, spent := time.monotonic() - began)
                if spent > SLOW_SECONDS and not slow:
                    if self._slow >= MOST_SLOW:
                        message = f"{MOST_SLOW} slow questions are being answered already; ask again shortly"
                        raise Refusal(429, message, headers=_RETRY)
                    slow, self._slow = True, self._slow + 1
                    self._turns.release()
            head, body = reply.result()
            answer = Answer(head["status"], head["warnings"], body)
            if answer.status != "feasible":  # One cut short may get further another time.
                self._memory.put(key, answer)
            return answer
        finally:
            if reply:
                reply.cancel()
            if slow:
                self._slow -= 1
            else:
                self._turns.release()
            if worker:
                await self._give_back(worker)

    def _check(self, job: _Job, spent: float) -> None:
        if spent > self.time_limit:
            raise Refusal(
                422,
                f"the question was stopped at the time limit of {self.time_limit:g} s; ask for less, start the service "
                "with a higher --time-limit, or use `ergatic plan`",
            )
        if spent > _ABANDONED_SECONDS and not job.askers:
            raise Refusal(400, "the client hung up")

    def _timed(self, question: Question) -> dict[str, Any]:
        """The searches get part of the time, so that a hard one ends with its best plan so far and not with nothing."""
        searches = 1 + bool(question.confidence) + question.frontier
        return question.model_dump() | {"time_limit": 0.7 * self.time_limit / searches}

    async def _take(self, folder: Path) -> _Worker:
        self._idle = [worker for worker in self._idle if worker.process.returncode is None]
        ready = [worker for worker in self._idle if worker.folder == folder] or self._idle
        if ready:
            self._idle.remove(worker := ready[-1])
        else:
            worker = _Worker(await children.start(children.python("ergatic.service.worker"), _ONE_THREAD))
        if worker.folder != folder:
            try:
                async with asyncio.timeout(_LOAD_SECONDS):
                    await worker.order({"folder": str(folder)})
            except BaseException as error:
                await worker.end()
                if isinstance(error, TimeoutError):
                    raise Refusal(409, "the run is too large for what-ifs here; use `ergatic plan`") from None
                raise
            worker.folder = folder
        return worker

    async def _give_back(self, worker: _Worker) -> None:
        if worker.usable:
            worker.idle_since = time.monotonic()
            self._idle.append(worker)
        else:
            await worker.end()
