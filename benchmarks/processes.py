"""The time and memory of a whole Python process. Needs a POSIX system."""

import json
import subprocess
import sys
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
_LAUNCHER = """
import json, os, sys, time
began = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.executable, [sys.executable, *sys.argv[1:]], os.environ), 0)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
figures = time.perf_counter() - began, used.ru_utime + used.ru_stime, peak / 1e9
print(json.dumps([os.waitstatus_to_exitcode(status), *figures]), file=sys.stderr)
"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    output: bytes


def measure(*words, exits=(0,), runs=3):
    """Run Python with these arguments several times, and give the run of median length."""
    return sorted(_once(words, exits) for _ in range(runs))[runs // 2]


def _once(words, exits):
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *map(str, words)], capture_output=True, check=True)
    code, *figures = json.loads(done.stderr.splitlines()[-1])
    if code not in exits:
        raise SystemExit(f"{words} failed:\n{done.stderr.decode()}")
    return Usage(*figures, done.stdout)
