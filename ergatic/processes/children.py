"""Child processes that never outlive their parent.

A child's standard input is a pipe from the parent. The system closes it however the parent ends, even by SIGKILL, and
the child then exits. `multiprocessing` gives no such promise, and would run a user's script again in each child.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, BinaryIO, TypeAlias

Child: TypeAlias = "subprocess.Popen[bytes]"


def start(module: str, *arguments: str, env: Mapping[str, str], stderr: IO[bytes] | None = None) -> Child:
    """Run a module with this process's import path. Ctrl-C does not reach it, so the parent can stop it in order."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={**env, "PYTHONPATH": os.pathsep.join(entry or os.curdir for entry in sys.path)},
        start_new_session=True,
    )


def stop(child: Child) -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def channel_to_parent() -> BinaryIO:
    """In a child: its standard output, for its own use. What libraries print goes to standard error from now on."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return channel
