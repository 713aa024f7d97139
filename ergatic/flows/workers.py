"""The repeated planning on this machine's cores. Run as a module, this is one worker process."""

import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Final, Self

from ergatic.optimisation.uncertainty.replanning import Batch, Job, Outcomes, replan
from ergatic.processes import children

MOST_WORKERS: Final = 16


class WorkerLost(OSError):
    """A worker process died, for want of memory perhaps."""


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, MOST_WORKERS)


class Workers:
    """One process for each thread that is asking at a time. Leaving the block kills them, busy or not."""

    def __init__(self) -> None:
        self._all: list[children.Child] = []
        self._idle: list[children.Child] = []
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed = True
        for child in self._all:
            children.stop(child)

    def replan(self, job: Job, batch: Batch) -> Outcomes:
        child = self._take()
        assert child.stdin
        assert child.stdout
        try:
            pickle.dump((job, batch), child.stdin)
            child.stdin.flush()
            answer: Outcomes | Exception = pickle.load(child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            child.kill()
            raise WorkerLost("a process that was planning again died; check the free memory, or use --direct") from None
        self._idle.append(child)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _take(self) -> children.Child:
        with self._lock:
            if self._closed:
                raise InterruptedError("the run was stopped")
            if self._idle:
                return self._idle.pop()
            self._all.append(children.start("ergatic.flows.workers", env=os.environ))
            return self._all[-1]


def _serve() -> None:
    channel = children.channel_to_parent()
    requests: SimpleQueue[tuple[Job, Batch]] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            answer: Outcomes | Exception = replan(*requests.get())
        except Exception as error:
            answer = error
        try:
            pickle.dump(answer, channel)
            channel.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    _serve()
