"""`ergatic record`: note that options were put in place, so that no later plan buys them again."""

import argparse
from datetime import date
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.run_view import RUN_HELP, named_run, short_table
from ergatic.config.sources import parse_day
from ergatic.data.works.recording import Recorded, pins_of, record_works
from ergatic.errors import InputError, listed
from ergatic.formatting import counted
from ergatic.runs.workspace import workspace_folder


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pins", nargs="*", metavar="SITE.NAME.CHOICE=OPTION", help="what was put in place; * stands for any site")
    add("--date", required=True, metavar="DAY", help="from which it is in force, such as 2025-04-01, or today")
    add("--run", dest="name", metavar="RUN", help=f"record all that this run's plan buys: {RUN_HELP}")
    add("--year", type=int, help="with --run: only what a programme buys in this year")
    add("--workspace", default=".", type=Path, help="whose works are meant (default: this folder)")


def run(args: argparse.Namespace) -> int:
    if bool(args.pins) == (args.name is not None):
        raise InputError("name what was put in place, as SITE.NAME.CHOICE=OPTION, or else give --run latest")
    if args.year is not None and args.name is None:
        raise InputError("--year picks a year of a run's programme; give --run too, or leave it out")
    try:
        day = date.today() if args.date.strip().casefold() == "today" else parse_day(args.date)
    except ValueError as error:
        raise InputError(f"--date {error}") from None
    workspace = workspace_folder(args.workspace)
    plan = None if args.name is None else named_run(workspace, args.name).plan
    recorded = record_works(workspace, args.pins if plan is None else pins_of(plan, args.year), day)
    if plan and args.year is None and len(years := sorted({item.get("year", 0) for item in plan["purchases"]})) > 1:
        warning = f"the purchases of {listed(years, 30)} were all taken as done by {day}; --year takes one year's."
        recorded["warnings"].append(warning)
    if args.json:
        terminal.print_json(recorded)
    else:
        _show(recorded)
    return terminal.DONE


def _show(recorded: Recorded) -> None:
    for title, works in (("Recorded", recorded["added"]), ("In place already", recorded["already"])):
        rows = [[w["site"], w["name"], w["choice"], w["option"], w["date"] or "in the study"] for w in works]
        short_table(title, ["site", "for", "choice", "option", "from"], rows, 5)
    terminal.warn(recorded["warnings"])
    terminal.say()
    if recorded["study_changed"]:
        terminal.say(f"The study now names {recorded['file']} under data.works.")
    if recorded["added"]:
        added = counted(len(recorded["added"]), "row")
        terminal.say(f"Added {added} to {recorded['file']}. `ergatic run` plans from there.", "bold")
    else:
        terminal.say("There was nothing new to record.", "bold")
