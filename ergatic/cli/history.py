"""`ergatic history`: past runs, oldest first, and how the last try ended."""

import argparse
from pathlib import Path

from ergatic.cli import terminal
from ergatic.errors import InputError
from ergatic.formatting import money, number
from ergatic.runs import archive
from ergatic.runs.changes import side
from ergatic.runs.workspace import workspace_folder


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="WORKSPACE", help="by default, this folder")
    add("--workspace", default=".", type=Path, help="the same, as diff, verify and report take it")


def run(args: argparse.Namespace) -> int:
    workspace = args.folder or args.workspace
    if not (workspace / archive.RUNS).is_dir():
        workspace = workspace_folder(workspace)
    found, warnings = [], []
    for folder in archive.run_folders(workspace):
        try:
            found.append(archive.open_run(folder))
        except InputError as error:
            warnings.append(str(error))
    attempt = archive.last_attempt(workspace)
    if args.json:
        listing = [{**side(stored), "folder": str(stored.folder)} for stored in found]
        terminal.print_json({"runs": listing, "last_attempt": attempt, "warnings": warnings})
        return terminal.DONE
    if found:
        _show(found)
    elif not warnings:
        terminal.say("There are no runs yet; `ergatic run` makes one.")
    terminal.warn(warnings)
    if attempt and attempt["status"] in ("held", "failed"):
        ending = "was held" if attempt["status"] == "held" else "failed"
        terminal.say(f"\nThe last try, at {attempt['time'][:16].replace('T', ' ')} UTC, {ending}:", "bold")
        for message in attempt["messages"][:20]:
            terminal.say(f"  - {message}")
        if attempt["rejected_file"]:
            terminal.say(f"Rejected rows: {workspace / attempt['rejected_file']}")
    return terminal.DONE


def _show(found: list[archive.StoredRun]) -> None:
    currencies = {stored.summary["currency"] for stored in found}
    rows = []
    for stored in found:
        summary = stored.summary
        unit = summary["currency"] if len(currencies) > 1 else ""
        costs = [money(cost, unit) for cost in (summary["capital"], summary["total_cost"], summary["saving"])]
        hazards = map(number, (summary["today_hazard_rate"], summary["hazard_rate"]))
        rows.append([stored.id, summary["status"], *costs, *hazards])
    unit = f", in {min(currencies)}" if len(currencies) == 1 and any(currencies) else ""
    headers = ["run (UTC)", "plan", "capital", "cost a year", "saving a year", "hazard today", "with plan"]
    terminal.table(f"Runs of {found[-1].summary['name']}{unit}", headers, rows, 2)
