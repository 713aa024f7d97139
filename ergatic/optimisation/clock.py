"""How long a search may go on."""

import threading
import time
from collections.abc import Callable


class Stop(threading.Event):
    """Asks for the best plan so far."""

    abrupt = False
    """Whether the plan is chosen, so that what is under way can simply be dropped."""

    def interrupt(self) -> None:
        """For a signal handler of the thread that is planning."""
        self.set()
        if self.abrupt:
            raise KeyboardInterrupt


class Clock:
    """It runs out after some seconds, or as soon as `stop` is set. `tell` hears how far the search has come."""

    def __init__(
        self, seconds: float, stop: threading.Event | None = None, tell: Callable[[str], None] | None = None
    ) -> None:
        self._seconds, self._stop, self._tell = seconds, stop or threading.Event(), tell
        self._deadline, self._told = time.monotonic() + seconds, time.monotonic()
        self._started = False

    def start(self) -> None:
        """Count from now, unless a search has started it already."""
        if not self._started:
            self._started, self._deadline = True, time.monotonic() + self._seconds

    @property
    def left(self) -> float:
        return 0.0 if self._stop.is_set() else max(self._deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return not self.left

    def at_least(self, seconds: float) -> "Clock":
        """For work that cannot be done without. `stop` does not end it."""
        return Clock(max(self.left, seconds))

    def report(self, message: Callable[[], str]) -> None:
        """At most once a second, so that a quick search says nothing."""
        if self._tell and time.monotonic() - self._told >= 1:
            self._told = time.monotonic()
            self._tell(message())
