"""Set up .venv and do one thing in it, on any system: `python start.py demo`, or `python start.py test [ARGUMENTS]`."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EVERYTHING = ".[dev,dask,postgres]"
TASKS = {
    "demo": (".", ["ergatic", "demo"]),
    "test": (EVERYTHING, ["pytest", "-n", "3", "--dist", "loadfile", "--no-loadscope-reorder"]),
    "setup": (EVERYTHING, ["ergatic", "--version"]),
}


def python(*words):
    if code := subprocess.run([PYTHON, "-m", *words], cwd=ROOT, check=False).returncode:
        sys.exit(code)


def install(what):
    """Once, and again when the dependencies change."""
    done = VENV / (".everything" if what == EVERYTHING else ".product")
    changed = max((ROOT / name).stat().st_mtime for name in ("pyproject.toml", "constraints.txt"))
    if done.exists() and done.stat().st_mtime >= changed:
        return
    print(f"Installing into {VENV}, which takes a few minutes.", flush=True)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    python("pip", "install", "--quiet", "--constraint", "constraints.txt", "--editable", what)
    python("compileall", "-q", "ergatic")
    for mark in {done, VENV / ".product"}:
        mark.touch()


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - any Python may start this.
        sys.exit("Ergatic needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    packages, command = TASKS[sys.argv[1]]
    try:
        install(packages)
        python(*command, *sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
