"""`ergatic check`: say what was understood of the study and its data. Nothing is written."""

import argparse
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.evidence_view import show_agreement, show_bad_actors, show_effects, show_tables
from ergatic.cli.run_view import short_table, show_rows, span
from ergatic.errors import listed
from ergatic.flows.results import CheckResult
from ergatic.formatting import counted, number, percent, probability


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workspace", nargs="?", default=".", type=Path, metavar="WORKSPACE", help="or a study file")


def run(args: argparse.Namespace) -> int:
    with terminal.progress(quiet=args.json) as progress:
        from ergatic.flows.checking import check

        found = check(args.workspace, progress)
    if args.json:
        terminal.print_json(found)
    else:
        _show(found)
    for hold in found["holds"]:
        terminal.remark(f"held: {hold}", "red")
    if not args.json:
        terminal.say("A run would be held." if found["holds"] else "The study and its data are ready to run.", "bold")
    return terminal.HELD if found["holds"] else terminal.DONE


def _show(found: CheckResult) -> None:
    terminal.say(found["name"], "bold")
    for label, names in (("Sites", found["sites"]), ("Equipment", found["equipment"]), ("Roles", found["roles"])):
        terminal.say(f"{label} ({len(names):,}): {listed(names, 12) or 'none'}")
    terminal.say(f"{counted(found['options'], 'option')} on offer, over all sites.")
    terminal.say()
    show_tables(found["tables"])
    show_rows(found["rows"])
    rows = [[f"{r['file']}:{r['line']}", r["column"], str(r["value"])[:40], r["reason"]] for r in found["rejected"]]
    short_table("The first rejected rows", ["where", "column", "value", "reason"], rows, 4)
    rows = []
    for p in found["estimates"]:
        form = probability if p["unit"] == "share" else number
        figures = form(p["estimate"]), span(p["interval"], form), percent(p["data_share"])
        rows.append([p["site"] or "all", p["name"], p["parameter"], *figures])
    short_table("Estimates", ["site", "for", "parameter", "estimate", "90% interval", "from data"], rows, 3)
    show_agreement(found["agreement"])
    show_bad_actors(found["bad_actors"])
    show_effects(found["effects"])
    terminal.say()
    terminal.warn(found["warnings"])
