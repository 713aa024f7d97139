"""Runs a module, and ends it and all that it started as soon as the parent has gone.

This is a process of its own, at the head of its own process group, so that it works whatever state the module is in.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Final

from ergatic.processes import children, parent

GRACE_SECONDS: Final = 15.0
"""How long the module has to tidy up."""


def supervise(command: Sequence[str]) -> None:
    over = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=over.set).start())
    parent.watch(over.set)
    child = subprocess.Popen(command)

    def until_done() -> None:
        child.wait()
        over.set()

    threading.Thread(target=until_done, daemon=True).start()
    over.wait()
    if sys.platform != "win32":  # Windows has no gentle way, and loses track of the children of one that has ended.
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(GRACE_SECONDS)
    children.kill_family(os.getpid())
    child.kill()


def spare_a_core() -> None:
    """Keep off one core, the same for all of a service's supervisors, so that what-ifs stay quick during a run.

    A lower priority would not do: Linux often shares the processor between sessions, whatever their priorities.
    """
    if sys.platform == "linux" and len(cores := sorted(os.sched_getaffinity(0))) > 1:
        cores.pop(os.getppid() % len(cores))
        with suppress(OSError):
            os.sched_setaffinity(0, cores)


if __name__ == "__main__":
    spare_a_core()
    supervise(children.command(*sys.argv[1:]))
