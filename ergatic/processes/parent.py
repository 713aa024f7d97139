"""In a child process: hearing from the parent, answering it, and ending with it."""

import json
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO, NoReturn, TypeVar

T = TypeVar("T")


def leave() -> NoReturn:
    """At once, whatever other threads are doing."""
    os._exit(0)


def watch(
    at_end: Callable[[], object] = leave, listen: Callable[[BinaryIO], object] = lambda pipe: pipe.read()
) -> None:
    """Call `at_end` as soon as the parent has gone. Until then `listen` reads what it sends, in a thread."""
    # On Windows, a library that looks at standard input as it loads would wait for this thread's read.
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)

    def follow() -> None:
        try:
            with suppress(EOFError, OSError):
                listen(pipe)
        finally:
            at_end()

    threading.Thread(target=follow, daemon=True).start()


def orders(read: Callable[[BinaryIO], Iterator[T]] = iter) -> Iterator[T]:  # type: ignore[assignment]
    """What the parent sends, by default line by line. When it has gone the process ends, in mid-task if need be."""
    waiting: SimpleQueue[T] = SimpleQueue()

    def listen(pipe: BinaryIO) -> None:
        for order in read(pipe):
            waiting.put(order)

    watch(listen=listen)
    while True:
        yield waiting.get()


def channel() -> BinaryIO:
    """Standard output, for this process's own use. What libraries print goes to standard error from now on."""
    own = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return own


def teller() -> Callable[[Mapping[str, object]], None]:
    """A function that sends the parent a line of JSON. With no parent left, this process is about to be stopped."""
    pipe = channel()

    def tell(news: Mapping[str, object]) -> None:
        with suppress(OSError):
            os.write(pipe.fileno(), json.dumps(news).encode() + b"\n")

    return tell
