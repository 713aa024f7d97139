"""Starting and stopping a child process."""

import asyncio
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, Final, TypeAlias

Child: TypeAlias = "subprocess.Popen[bytes]"

SUPERVISOR: Final = "ergatic.processes.supervisor"
"""Start this, with a module and its arguments, for a child that has children of its own or must tidy up."""
ONE_THREAD: Final = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Settings for children that share the cores."""

_MOST_LINE_BYTES: Final = 2**26
_NEW_PROCESS_GROUP: Final = 0x200


def start(module: str, *arguments: str, env: Mapping[str, str], stderr: IO[bytes] | None = None) -> Child:
    """Run a module with this process's import path. Ctrl-C does not reach it, so the parent can stop it in order."""
    return subprocess.Popen(command(module, *arguments), stderr=stderr, **_options(env))


async def start_async(
    module: str, *arguments: str, env: Mapping[str, str], stderr: IO[bytes] | None = None
) -> asyncio.subprocess.Process:
    """The same, with pipes for an event loop."""
    words = command(module, *arguments)
    return await asyncio.create_subprocess_exec(*words, stderr=stderr, limit=_MOST_LINE_BYTES, **_options(env))


def command(module: str, *arguments: str) -> list[str]:
    """-P keeps the current folder, which may be a user's workspace, off the import path."""
    return [sys.executable, "-P", "-m", module, *arguments]


def stop(child: Child) -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def kill_family(pid: int) -> None:
    """End a process that `start` made, and all that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)


def _options(env: Mapping[str, str]) -> dict[str, Any]:
    apart = {"creationflags": _NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100 - links stay as they are
    return {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": {**env, "PYTHONPATH": path}, **apart}
