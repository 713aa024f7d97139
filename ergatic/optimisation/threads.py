"""Work on large arrays, shared among this machine's cores. NumPy lets other threads run while it computes."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ergatic.processes.workers import cores

T = TypeVar("T")
Item = TypeVar("Item")

_MOST_THREADS = 4


def in_threads(function: Callable[[Item], T], items: Sequence[Item], worthwhile: bool) -> list[T]:
    """In order, and with the same results whatever the number of cores."""
    if not worthwhile or (threads := min(cores(), len(items), _MOST_THREADS)) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
