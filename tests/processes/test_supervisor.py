import subprocess
import sys

import pytest

STUBBORN = """
import signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid, flush=True)
time.sleep(float(sys.argv[1]))
"""
SUPERVISOR = """
import sys
from ergatic.processes import supervisor
supervisor.GRACE_SECONDS = 0.2
supervisor.supervise(sys.argv[1:])
"""


@pytest.mark.parametrize("end", ["the pipe closes", "SIGTERM", "the command ends"])
def test_even_a_grandchild_that_ignores_sigterm_is_ended(end):
    seconds = "0" if end == "the command ends" else "600"
    command = [sys.executable, "-c", SUPERVISOR, sys.executable, "-c", STUBBORN, seconds]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as supervisor:
        assert int(supervisor.stdout.readline())
        if end == "SIGTERM":
            supervisor.terminate()
        elif end == "the pipe closes":
            supervisor.stdin.close()
        supervisor.wait(120)
        assert supervisor.stdout.read() == b""  # All three held it open.
