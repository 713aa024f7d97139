import math
import os
import time

import psutil
import pytest

from ergatic.processes import workers as module
from ergatic.processes.workers import WorkerLost, Workers


def test_a_worker_answers_as_this_process_would_and_is_replaced_when_it_dies():
    others = set(psutil.Process().children())
    with Workers() as workers:
        assert workers.call(math.factorial, 20) == math.factorial(20)
        with pytest.raises(ValueError, match="negative"):
            workers.call(math.factorial, -1)
        (child,) = set(psutil.Process().children()) - others
        assert workers.call(os.getpid) == child.pid
        with pytest.raises(WorkerLost):
            workers.call(os._exit, 1)
        assert workers.call(math.factorial, 3) == 6
    assert set(psutil.Process().children()) <= others


@pytest.mark.parametrize("cores", [1, 3])
def test_a_map_keeps_its_order_whatever_the_number_of_cores(monkeypatch, cores):
    monkeypatch.setattr(module, "cores", lambda: cores)
    with Workers() as workers:
        workers.call(time.time)  # So that one is ready to take its share.
        numbers = range(3000, 3300)
        assert workers.map(math.factorial, numbers) == list(map(math.factorial, numbers))
        with pytest.raises(ValueError, match="negative"):
            workers.map(math.factorial, [*numbers, -1])
