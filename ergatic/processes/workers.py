"""Calling functions on this machine's other cores. Run as a module, this is one worker process."""

import gc
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO, Final, Self, TypeVar

from ergatic.processes import children, parent

T = TypeVar("T")
Item = TypeVar("Item")

MOST_WORKERS: Final = 16


class WorkerLost(OSError):
    """A worker process died, for want of memory perhaps."""


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, MOST_WORKERS)


class Workers:
    """One process for each thread that is calling at a time. Leaving the block kills them, busy or not."""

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

    def prepare(self, *modules: str) -> None:
        """Start a worker that imports these while the caller does something else."""
        self._idle.append(self._start(*modules))

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """The function must be one that can be imported, and what goes in and out is pickled."""
        child = self._take()
        assert child.stdin
        assert child.stdout
        try:
            pickle.dump((function, arguments), child.stdin)
            child.stdin.flush()
            answer: T | Exception = pickle.load(child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            child.kill()
            raise WorkerLost("a worker process died; check the free memory, and try again") from None
        self._idle.append(child)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def map(self, function: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """In order. This process works too, and never waits for a worker to start, so little work costs no time."""
        answers: dict[int, T] = {}
        numbers = iter(range(len(items)))
        taken: set[int] = set()
        busy = threading.Condition()

        def help_out() -> None:
            with suppress(Exception):  # Whatever it leaves undone is done below, and a true fault is raised there.
                self.call(id, getattr(function, "func", function))  # Unpickling it imports its module.
                while True:
                    with busy:
                        number = next(numbers)
                        taken.add(number)
                    try:
                        answers[number] = self.call(function, items[number])
                    finally:
                        with busy:
                            taken.remove(number)
                            busy.notify()

        threads = ThreadPoolExecutor(MOST_WORKERS)
        for _ in range(min(cores(), len(items)) - 1):
            threads.submit(help_out)
        threads.shutdown(wait=False)
        for number in numbers:
            answers[number] = function(items[number])
        with busy:
            busy.wait_for(lambda: not taken)
        return [answers[number] if number in answers else function(item) for number, item in enumerate(items)]

    def _take(self) -> children.Child:
        with suppress(IndexError):
            while (child := self._idle.pop()).poll() is not None:
                pass
            return child
        return self._start()

    def _start(self, *modules: str) -> children.Child:
        with self._lock:
            if self._closed:
                raise InterruptedError("the work was stopped")
            env = os.environ | children.ONE_THREAD
            self._all.append(children.start("ergatic.processes.workers", *modules, env=env))
            return self._all[-1]


def _unpickled(pipe: BinaryIO) -> Iterator[tuple[Callable[..., Any], tuple[Any, ...]]]:
    with suppress(pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _serve(modules: Sequence[str]) -> None:
    channel = parent.channel()
    for module in modules:
        import_module(module)
    for function, arguments in parent.orders(_unpickled):
        try:
            answer = function(*arguments)
        except Exception as error:
            answer = error
        try:
            pickle.dump(answer, channel)
            channel.flush()
        except OSError:
            parent.leave()


if __name__ == "__main__":
    gc.set_threshold(100_000)
    _serve(sys.argv[1:])
