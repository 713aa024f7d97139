"""`ergatic demo [DIR]`: write an example workspace and run it."""

import argparse
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.run import show_result
from ergatic.flows.pipeline import run_workspace
from ergatic.scaffold.example import write_example


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default="ergatic-demo", type=Path, metavar="DIR", help="where to put it (ergatic-demo)")
    add("--direct", action="store_true", help="run the same steps without Prefect, which starts sooner")


def run(args: argparse.Namespace) -> int:
    with terminal.progress(quiet=args.json) as progress:
        progress(f"Writing a made-up line and its logs to {args.folder}")
        write_example(args.folder)
        result = run_workspace(args.folder, direct=args.direct, progress=progress)
    code = show_result(result, args.json)
    if not args.json:
        terminal.say(f"Next, try: ergatic plan {terminal.word(args.folder)} --explain")
    return code
