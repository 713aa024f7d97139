"""The entry point. A subcommand is a module with `arguments(parser)` and `run(args) -> exit code`.

Only the module of the command that was asked for is imported, so `plan` does not wait for pandas or Prefect.
"""

import argparse
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from ergatic.cli import terminal
from ergatic.errors import InputError
from ergatic.version import __version__

COMMANDS = {
    "demo": "write an example workspace, run it, and show the plan",
    "init": "start a workspace, empty or from your own failure log",
    "check": "check the study and its data, and say what was understood",
    "run": "read the data, estimate, plan, and publish a report",
    "plan": "the best plan from the latest run, or from a study that needs no data",
    "record": "note that options were put in place",
    "calc": "evaluate one model, or draw it",
    "estimate": "estimate from files alone, with no study",
    "history": "list past runs",
    "diff": "show what changed between two runs",
    "verify": "recompute a run from its own inputs",
    "report": "render a run's report again",
    "serve": "run the web page, the HTTP API and the schedule",
    "schema": "print the JSON Schema of a study, for editors",
}


class _BadUsage(InputError):
    def __init__(self, usage: str, message: str) -> None:
        super().__init__(message)
        self.usage = usage


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A bad flag is bad input like any other, in JSON too."""
        raise _BadUsage(self.format_usage().rstrip(), message)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # Large studies are millions of small dicts with no cycles, which the collector would otherwise scan over and over.
    gc.set_threshold(100_000)
    parser = _Parser(prog="ergatic", description="Plan safety and reliability at least total cost.")
    parser.add_argument("--version", action="version", version=f"ergatic {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    previous = signal.signal(signal.SIGTERM, _exit_on_signal)
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
            if words[:1] == [name]:
                module = importlib.import_module(f"ergatic.cli.{name}")
                module.arguments(command)
                command.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
                command.set_defaults(run=module.run)
        args = parser.parse_args(words)
        if "run" not in args:
            parser.print_help()
            return terminal.BAD_INPUT
        return int(args.run(args))
    except InputError as error:
        if isinstance(error, _BadUsage):
            print(error.usage, file=sys.stderr)
        terminal.show_problems(error, as_json="--json" in words)
        return terminal.BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return terminal.FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        terminal.show_problems(InputError(f"{place}{error.strerror or error}"), as_json="--json" in words)
        return terminal.FAILED
    except MemoryError:
        terminal.show_problems(InputError("the machine ran out of memory"), as_json="--json" in words)
        return terminal.FAILED
    except Exception as error:
        from ergatic.cli.faults import logged

        terminal.show_problems(InputError(logged(error)), as_json="--json" in words)
        return terminal.FAILED
    except KeyboardInterrupt:
        terminal.remark("Stopped.")
        return 128 + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, previous)


def console() -> int:
    """`main`, for a process that ends with it. Python would otherwise spend up to a second on garbage as it exits."""
    try:
        return main()
    finally:
        gc.freeze()


def _exit_on_signal(number: int, frame: FrameType | None) -> None:
    """Unwind as for Ctrl-C, so that child processes are stopped and half-written folders removed."""
    raise SystemExit(128 + number)
