"""`ergatic serve`: the planner's page, the HTTP API and the schedule."""

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path

from ergatic.cli import terminal
from ergatic.errors import InputError
from ergatic.flows.hosting.environment import LOOPBACK
from ergatic.flows.pipeline import workspace_folder
from ergatic.service import listening
from ergatic.service.children import TOKEN
from ergatic.service.state import Service


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("workspace", nargs="?", default=".", type=Path, metavar="WORKSPACE", help="by default, this folder")
    add("--host", default=LOOPBACK, help=f"the address to listen on (default {LOOPBACK}); any other needs {TOKEN}")
    add("--port", type=int, default=8000, help="default 8000; 0 takes any free one")
    add("--allow-host", action="append", default=[], metavar="NAME", help="a name that users reach it by; repeatable")
    add("--time-limit", type=float, default=30.0, metavar="SECONDS", help="for one what-if (default 30)")


def run(args: argparse.Namespace) -> int:
    if not 0 < args.time_limit <= 86400:
        raise InputError(f"--time-limit must be above 0 and up to 86400 seconds, not {args.time_limit:g}")
    access = listening.access_for(args.host, args.allow_host, os.environ.get(TOKEN))
    workspace = workspace_folder(args.workspace).resolve()
    service = Service(workspace, args.time_limit, _log)
    with listening.open_port(args.host, args.port) as listener:
        listening.serve(service, access, listener, lambda: _announce(service, listening.address_of(listener), args))
    _log("Stopped.")
    return terminal.DONE


def _announce(service: Service, url: str, args: argparse.Namespace) -> None:
    status = service.status()
    if args.json:
        terminal.print_json({"url": url, "workspace": str(service.shelf.workspace), **status})
    else:
        terminal.say(f"The planner's page is at {url} (Ctrl-C stops it).", "bold")
        run, schedule = status["run"], status["schedule"]
        terminal.say(f"The current run is {run['id']}." if run else "There is no run yet; the page can make one.")
        if schedule and schedule["next"]:
            terminal.say(f"The next run is due at {schedule['next'][:16].replace('T', ' ')} UTC.")
        else:
            terminal.say("No run is scheduled; add a `schedule` to the study for that.")
    sys.stdout.flush()


def _log(line: str) -> None:
    """A terminal that has gone must not stop the service."""
    with suppress(OSError):
        terminal.remark(line)
