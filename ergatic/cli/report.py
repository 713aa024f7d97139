"""`ergatic report [RUN]`: render a run's report again, outside its folder."""

import argparse
import tempfile
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.run_view import RUN_HELP, add_workspace, named_run, nearby
from ergatic.errors import InputError, Problem
from ergatic.runs import archive


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default="latest", metavar="RUN", help=f"{RUN_HELP} (default: latest)")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="where to write (default: the workspace's reports/ID)"
    )
    add_workspace(parser)


def run(args: argparse.Namespace) -> int:
    stored = named_run(args.workspace, args.name)
    home = stored.folder.resolve().parent
    earlier = (
        [other for other in archive.list_runs(home.parent) if other.id < stored.id] if home.name == archive.RUNS else []
    )
    workspace = home.parent if home.name == archive.RUNS else args.workspace
    folder: Path = args.output or workspace / archive.REPORTS / stored.id
    if any(archive.is_run(parent) for parent in (folder.resolve(), *folder.resolve().parents)):
        raise InputError(Problem("is in a run's folder, which never changes; name another --output", file=str(folder)))
    if folder.exists() and not folder.is_dir():
        raise InputError(
            Problem("is a file; --output names a folder for the report and the workbook", file=str(folder))
        )
    with terminal.progress(quiet=args.json) as progress:
        progress("Writing the report")
        from ergatic.flows.steps import report

        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as partial:
            report(stored, earlier, Path(partial))
            for name in (archive.REPORT, archive.WORKBOOK):
                Path(partial, name).replace(folder / name)
    paths = {"report": str(folder.resolve() / archive.REPORT), "workbook": str(folder.resolve() / archive.WORKBOOK)}
    if args.json:
        terminal.print_json({"id": stored.id, **paths})
    else:
        terminal.say(f"Report: {nearby(paths['report'])}\nWorkbook: {nearby(paths['workbook'])}")
    return terminal.DONE
