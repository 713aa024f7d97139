"""The service's child processes, which tell it what they are doing in lines of JSON."""

import asyncio
import json
import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any, Final

from ergatic.service.keeper import GRACE_SECONDS

TOKEN: Final = "ERGATIC_TOKEN"

_MOST_LOG_BYTES = 5_000_000
_MOST_LINE_BYTES = 2**26


def python(module: str) -> list[str]:
    """The command that runs a module, with no import path but this process's own."""
    return [sys.executable, "-P", "-m", module]


async def start(
    command: Sequence[str], settings: Mapping[str, str], log: Path | None = None
) -> asyncio.subprocess.Process:
    """In a session of its own, so that Ctrl-C reaches only the service, which then stops its children in order."""
    environment = {name: value for name, value in os.environ.items() if name != TOKEN} | dict(settings)
    environment["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
    with ExitStack() as stack:
        errors = None
        if log:
            with suppress(OSError):
                if log.exists() and log.stat().st_size > _MOST_LOG_BYTES:
                    log.replace(log.with_suffix(".old"))
                errors = stack.enter_context(log.open("ab"))
        return await asyncio.create_subprocess_exec(
            *command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=environment,
            start_new_session=True,
            limit=_MOST_LINE_BYTES,
        )


@asynccontextmanager
async def kept(
    module: str, arguments: Sequence[str], settings: Mapping[str, str], log: Path | None
) -> AsyncIterator[AsyncIterator[dict[str, Any]]]:
    """Run a module under a keeper, and yield its messages. Nothing that it started outlives the block."""
    keeper = await start([*python("ergatic.service.keeper"), *python(module), *arguments], settings, log)
    assert keeper.stdin
    assert keeper.stdout
    try:
        yield _messages(keeper.stdout)
    finally:
        keeper.stdin.close()
        try:
            await asyncio.wait_for(keeper.communicate(), GRACE_SECONDS + 5)
        except TimeoutError:
            if sys.platform != "win32":
                with suppress(ProcessLookupError):
                    os.killpg(keeper.pid, signal.SIGKILL)


async def _messages(stream: asyncio.StreamReader) -> AsyncIterator[dict[str, Any]]:
    async for line in stream:
        with suppress(ValueError):
            if isinstance(message := json.loads(line), dict):
                yield message
