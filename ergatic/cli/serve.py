"""`ergatic serve`: the planner's page, the HTTP API and the schedule."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ergatic.cli import terminal
from ergatic.config.loading import STUDY_FILE
from ergatic.errors import InputError, Problem
from ergatic.flows.hosting.environment import LOOPBACK
from ergatic.runs.workspace import workspace_folder
from ergatic.service import listening
from ergatic.service.listening import TOKEN
from ergatic.service.shapes import Status
from ergatic.service.state import Service


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("workspace", nargs="?", default=".", type=Path, metavar="WORKSPACE", help="by default, this folder")
    add("--host", default=LOOPBACK, help=f"the address to listen on (default {LOOPBACK}); any other needs {TOKEN}")
    add("--port", type=int, default=8000, help="default 8000; 0 takes any free one")
    add("--allow-host", action="append", default=[], metavar="NAME", help="a name that users reach it by; repeatable")
    add("--time-limit", type=float, default=30.0, metavar="SECONDS", help="for one what-if (default 30)")
    add("--edit", action="store_true", help="let the page add logs, record works, change the study or start one")
    add("--dask", metavar="ADDRESS", help="a Dask scheduler for the runs' repeated planning")


def run(args: argparse.Namespace) -> int:
    if not 0 < args.time_limit <= 86400:
        raise InputError(f"--time-limit must be above 0 and up to 86400 seconds, not {args.time_limit:g}")
    if args.dask:
        from ergatic.flows.spreading import require_dask

        require_dask()
    # Taken out of the environment, so that no child process is given it.
    access = listening.access_for(args.host, args.allow_host, os.environ.pop(TOKEN, None))
    service = Service(_workspace(args.workspace, args.edit), args.time_limit, _log, editable=args.edit, dask=args.dask)
    with listening.open_port(args.host, args.port) as listener:
        listening.serve(service, access, listener, lambda: _announce(service, listening.address_of(listener), args))
    _log("Stopped.")
    return terminal.DONE


def _workspace(path: Path, editable: bool) -> Path:
    """Where the page may start a study, any folder will do."""
    is_empty = not path.is_file() and not (path / STUDY_FILE).exists()
    if is_empty and path.is_dir() and not editable:
        message = f"has no {STUDY_FILE.as_posix()}; add --edit to start a study on the page, or use `ergatic init`"
        raise InputError(Problem(message, file=str(path)))
    if is_empty and editable:
        if not path.absolute().parent.is_dir():
            raise InputError(Problem("no such folder; make it first", file=str(path.parent)))
        path.mkdir(exist_ok=True)
        return path.resolve()
    return workspace_folder(path).resolve()


def _announce(service: Service, url: str, args: argparse.Namespace) -> None:
    status = service.status()
    if args.json:
        terminal.print_json({"url": url, "workspace": str(service.workspace), **status})
    else:
        terminal.say(f"The planner's page is at {url} (Ctrl-C stops it).", "bold")
        for line in _state_in_words(status):
            terminal.say(line)
    sys.stdout.flush()


def _state_in_words(status: Status) -> Iterator[str]:
    run, schedule = status["run"], status["schedule"]
    if not status["has_study"]:
        yield "There is no study yet; the page drafts one from a failure log."
        return
    if status["damaged"]:
        yield "The latest run is damaged; the page can make a new one."
    else:
        yield f"The current run is {run['id']}." if run else "There is no run yet; the page can make one."
    if schedule and schedule["next"]:
        yield f"The next run is due at {schedule['next'][:16].replace('T', ' ')} UTC."
    else:
        yield "No run is scheduled; add a `schedule` to the study for that."


def _log(line: str) -> None:
    """A terminal that has gone must not stop the service."""
    with suppress(OSError):
        terminal.remark(line)
