"""`ergatic verify RUN`: check a run's files, and recompute it from its own inputs."""

import argparse

from ergatic.cli import terminal
from ergatic.cli.run_view import RUN_HELP, add_workspace, named_run
from ergatic.flows.results import Verification
from ergatic.formatting import counted

_MOST_SHOWN = 20


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default="latest", metavar="RUN", help=f"{RUN_HELP} (default: latest)")
    add_workspace(parser)
    parser.add_argument("--strict", action="store_true", help="also fail where another version computed otherwise")


def run(args: argparse.Namespace) -> int:
    stored = named_run(args.workspace, args.name)
    with terminal.progress(quiet=args.json) as progress:
        from ergatic.flows.verification import verify

        found = verify(stored, progress)
    if args.json:
        terminal.print_json(found)
    else:
        _show(found)
    passed = found["status"] == "verified" or (found["status"] == "not_reproduced" and not args.strict)
    return terminal.DONE if passed else terminal.FAILED


def _show(found: Verification) -> None:
    for fate, names in (("altered", found["altered"]), ("missing", found["missing"]), ("added", found["added"])):
        for name in names:
            terminal.say(f"{fate}: {name}", "red")
    for one in found["differences"][:_MOST_SHOWN]:
        place = ": ".join(filter(None, (one["file"], one["key"])))
        terminal.say(f"differs: {place} is {one['stored']}, and recomputed {one['recomputed']}", "red")
    if len(found["differences"]) > _MOST_SHOWN:
        terminal.say("... and more; --json lists up to 100")
    for note in found["notes"]:
        terminal.say(f"note: {note}")
    if found["status"] == "verified":
        files = counted(found["files"], "file")
        terminal.say(f"Run {found['id']} is verified: its {files} are intact, and its inputs give its figures.", "bold")
    elif found["status"] == "not_reproduced":
        terminal.say(
            f"Run {found['id']} is intact, but not reproduced: another version of Ergatic made it, and this one "
            "computes otherwise. `ergatic run` makes a run with today's figures.",
            "bold yellow",
        )
    else:
        same = found["recomputed"] and not found["differences"]
        terminal.say(
            f"Run {found['id']} is not verified{', though its inputs give its figures' if same else ''}.", "bold red"
        )
