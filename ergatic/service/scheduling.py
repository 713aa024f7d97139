"""What the service does beside answering: it keeps the scheduler running, and makes the runs that are asked for."""

import asyncio
import json
import os
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, cast

from ergatic.flows.hosting.server import PASSWORD
from ergatic.flows.schedule.failures import record_failure
from ergatic.flows.schedule.news import News
from ergatic.flows.schedule.times import STATE, state_folder
from ergatic.processes import children
from ergatic.processes.supervisor import GRACE_SECONDS

_SCHEDULER = "ergatic.flows.schedule.scheduler"
_RECALIBRATE = "ergatic.service.recalibrate"
_LOG = "log"
_MOST_LOG_BYTES = 5_000_000
_LONGEST_PAUSE = 60.0


class Scheduler:
    """Prefect lives in other processes, so the service neither waits for it nor falls with it."""

    def __init__(self, workspace: Path, dask: str | None, say: Callable[[str], None]) -> None:
        self.workspace, self._say = workspace, say
        self.arguments = [str(workspace), *([dask] if dask else [])]
        self.news: News = {"state": "off"}

    @property
    def settings(self) -> dict[str, str]:
        """What leads a run to Prefect while that is up, and away from it otherwise."""
        is_up = self.news["state"] in ("running", "paused")
        return self.news.get("settings", {}) if is_up else {"PREFECT_API_URL": ""}

    async def keep_running(self) -> None:
        pause = 1.0
        while True:
            began, told = time.monotonic(), False
            try:
                async with _supervised(_SCHEDULER, self.arguments, {}, self.workspace) as messages:
                    async for news in messages:
                        self._hear(cast("News", news))
                        told = news["state"] == "down"
            except OSError as error:
                self._hear({"state": "down", "message": f"the scheduler could not be started: {error}"})
            else:
                if not told:
                    self._hear({"state": "down", "message": "the scheduler's process has stopped"})
            pause = 1.0 if time.monotonic() - began > 10 * _LONGEST_PAUSE else min(2 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause)

    def _hear(self, news: News) -> None:
        before, self.news = self.news, news
        if (before["state"], before.get("message")) == (news["state"], news.get("message")):
            return
        state = self.workspace / STATE
        if news["state"] == "down":
            self._say(f"The schedule is not running: {news['message']}. Trying again; {state / _LOG} may say more.")
        elif news["state"] == "paused":
            self._say(f"The schedule is not running: {news['message']}.")
        elif news["state"] == "waiting":
            self._say("Another `ergatic serve` runs this workspace's schedule. This one takes over when that stops.")
        elif url := news.get("settings", {}).get("PREFECT_API_URL"):
            self._say(f"Prefect is running at {url.removesuffix('api')}, with the password in {state / PASSWORD}.")
        elif news["state"] == "running":
            self._say("The schedule is running on the Prefect server in PREFECT_API_URL.")


class Recalibrations:
    """One at a time. All that are asked for during a run share one more after it, which reads the data afresh."""

    def __init__(self, workspace: Path, scheduler: Scheduler) -> None:
        self.workspace, self._scheduler = workspace, scheduler
        self.step: str | None = None
        self._working = False
        self._wanted = asyncio.Event()

    @property
    def running(self) -> bool:
        return self._working or self._wanted.is_set()

    @property
    def queued(self) -> bool:
        return self._working and self._wanted.is_set()

    def request(self) -> None:
        self._wanted.set()

    async def keep_running(self) -> None:
        while await self._wanted.wait():
            self._wanted.clear()
            self._working = True
            began = datetime.now(UTC)
            try:
                if fault := await self._run():
                    await asyncio.to_thread(record_failure, self.workspace, fault.splitlines(), began)
            finally:
                self._working, self.step = False, None

    async def _run(self) -> str | None:
        """Why it failed, if it did."""
        fault: str | None = f"the run's process died, perhaps for want of memory; {STATE}/{_LOG} may say more"
        settings, arguments = self._scheduler.settings, self._scheduler.arguments
        try:
            async with _supervised(_RECALIBRATE, arguments, settings, self.workspace) as messages:
                async for news in messages:
                    self.step, fault = news.get("step", self.step), news.get("fault", fault)
        except OSError as error:
            return f"the run could not be started: {error}"
        return fault


@asynccontextmanager
async def _supervised(
    module: str, arguments: Sequence[str], settings: Mapping[str, str], workspace: Path
) -> AsyncIterator[AsyncIterator[dict[str, Any]]]:
    """Run a module, and yield what it tells. Nothing that it started outlives the block."""
    with ExitStack() as stack:
        log = None
        with suppress(OSError):
            log = stack.enter_context(_open_log(workspace))
        env = {**os.environ, **settings}
        child = await children.start_async(children.SUPERVISOR, module, *arguments, env=env, stderr=log)
    assert child.stdin
    assert child.stdout
    try:
        yield _messages(child.stdout)
    finally:
        child.stdin.close()
        try:
            await asyncio.wait_for(child.communicate(), GRACE_SECONDS + 5)
        except TimeoutError:
            children.kill_family(child.pid)


async def _messages(stream: asyncio.StreamReader) -> AsyncIterator[dict[str, Any]]:
    async for line in stream:
        with suppress(ValueError):
            if isinstance(message := json.loads(line), dict):
                yield message


def _open_log(workspace: Path) -> IO[bytes]:
    log = state_folder(workspace) / _LOG
    with suppress(OSError):  # Windows renames no file that the scheduler has open.
        if log.stat().st_size > _MOST_LOG_BYTES:
            log.replace(log.with_suffix(".old"))
    return log.open("ab")
