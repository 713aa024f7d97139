"""`ergatic report [RUN]`: render a run's report again, outside its folder."""

import argparse
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.plan_view import show_written
from ergatic.cli.run_view import RUN_HELP, add_workspace, named_run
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
    with terminal.progress(quiet=args.json) as progress:
        progress("Writing the report")
        from ergatic.reports.writing import check_folder, write_run

        check_folder(folder)
        report, workbook = write_run(stored, earlier, folder.resolve())
    if args.json:
        terminal.print_json({"id": stored.id, "report": str(report), "workbook": str(workbook)})
    else:
        show_written((report, workbook))
    return terminal.DONE
