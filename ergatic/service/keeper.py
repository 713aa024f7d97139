"""Runs a command, and ends it and all that it started as soon as standard input closes.

The service holds the other end of that pipe, so it closes however the service ends, by SIGKILL too. This is a process
of its own, at the head of its own process group, so that it works whatever state the command is in.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Final

GRACE_SECONDS: Final = 15.0
"""How long the command has to tidy up."""


def keep(command: Sequence[str]) -> None:
    over = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=over.set).start())
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def until_closed() -> None:
        while os.read(0, 1024):
            pass
        over.set()

    def until_done() -> None:
        child.wait()
        over.set()

    for watch in (until_closed, until_done):
        threading.Thread(target=watch, daemon=True).start()
    over.wait()
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(os.getpid())], capture_output=True, check=False)
        return
    child.terminate()
    with suppress(subprocess.TimeoutExpired):
        child.wait(GRACE_SECONDS)
    if os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    child.kill()


def spare_a_core() -> None:
    """Keep off one core, the same for all of a service's keepers, so that what-ifs stay quick during a run.

    A lower priority would not do: Linux often shares the processor between sessions, whatever their priorities.
    """
    if sys.platform == "linux" and len(cores := sorted(os.sched_getaffinity(0))) > 1:
        cores.pop(os.getppid() % len(cores))
        with suppress(OSError):
            os.sched_setaffinity(0, cores)


if __name__ == "__main__":
    spare_a_core()
    keep(sys.argv[1:])
