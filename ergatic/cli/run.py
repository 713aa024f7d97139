"""`ergatic run`: read the data, estimate, plan, and publish a report."""

import argparse
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.evidence_view import show_effects, show_tables
from ergatic.cli.plan_view import show_plan
from ergatic.cli.run_view import nearby, show_changes_briefly, show_rows
from ergatic.flows.pipeline import run_workspace
from ergatic.flows.results import RunResult
from ergatic.runs.archive import open_run


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("workspace", nargs="?", default=".", type=Path, metavar="WORKSPACE", help="by default, this folder")
    add("--direct", action="store_true", help="run the same steps without Prefect, which starts sooner")
    add("--if-changed", action="store_true", help="make no new run if the study and the data are as they were")
    add("--dask", metavar="ADDRESS", help="do the repeated planning on the Dask cluster with this scheduler")


def run(args: argparse.Namespace) -> int:
    with terminal.progress(quiet=args.json) as progress:
        result = run_workspace(
            args.workspace, direct=args.direct, if_changed=args.if_changed, dask=args.dask, progress=progress
        )
    return show_result(result, args.json)


def show_result(result: RunResult, as_json: bool) -> int:
    """Print a run's outcome, and return its exit code."""
    plan = result["plan"]
    if as_json:
        terminal.print_json(result)
    elif plan is None:
        show_tables(result["tables"])
        show_rows(result["rows"])
        terminal.say()
        terminal.warn(result["warnings"])
    elif result["status"] == "unchanged":
        terminal.say(f"The study and the data are those of run {result['id']}, which stays current.")
        if plan["status"] == "infeasible":
            terminal.say("In that run, no plan meets the limits.")
    else:
        show_tables(result["tables"])
        show_rows(result["rows"])
        terminal.say()
        show_plan(plan, run=open_run(Path(str(result["folder"]))))
        show_effects(result["effects"])
        if result["changes"]:
            show_changes_briefly(result["changes"])
        terminal.say()
        shown = result["agreement"]["disagreements"] if result["agreement"] else []
        terminal.warn(warning for warning in result["warnings"] if warning not in shown)
        terminal.say(f"Published run {result['id']}.")
    for hold in result["holds"]:
        terminal.remark(f"held: {hold}", "red")
    if not as_json:
        if plan is None:
            current = f"Run {result['current']} stays current." if result["current"] else "Nothing was published."
            terminal.say(f"The run is held. {current}", "bold")
        if result["rejected_file"]:
            terminal.say(f"Rejected rows: {nearby(result['rejected_file'])}")
        if result["report"]:
            terminal.say(f"Report: {nearby(result['report'])}", "bold")
    return terminal.HELD if plan is None else terminal.INFEASIBLE if plan["status"] == "infeasible" else terminal.DONE
