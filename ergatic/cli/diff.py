"""`ergatic diff A B`: what changed between two runs."""

import argparse

from ergatic.cli import terminal
from ergatic.cli.run_view import RUN_HELP, add_workspace, named_run, short_table, span
from ergatic.errors import listed
from ergatic.formatting import MISSING, counted, money, number, probability
from ergatic.reports.wording.changes import decision_in_words
from ergatic.runs.changes import Changes, LimitChange, Side, compare

_FIGURES = (
    "plan",
    "budget",
    "capital",
    "cost a year today",
    "cost a year with the plan",
    "hazard today",
    "hazard with the plan",
)


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("before", nargs="?", default="previous", metavar="A", help=f"{RUN_HELP} (default: previous)")
    parser.add_argument("after", nargs="?", default="latest", metavar="B", help="the same (default: latest)")
    add_workspace(parser)


def run(args: argparse.Namespace) -> int:
    changes = compare(named_run(args.workspace, args.before), named_run(args.workspace, args.after))
    if args.json:
        terminal.print_json(changes)
    else:
        _show(changes)
    return terminal.DONE


def _show(changes: Changes) -> None:
    before, after = changes["before"], changes["after"]
    terminal.say(f"Inputs that differ: {listed(changes['inputs'], 12) or 'none'}")
    terminal.table(
        "", ["", before["id"], after["id"]], list(zip(_FIGURES, _figures(before), _figures(after), strict=True))
    )
    headers = ["site", "limit", "under", "required", "before", "after"]
    short_table("Limits now missed", headers, [_limit(limit) for limit in changes["limits_missed"]], 3)
    short_table("Limits now met", headers, [_limit(limit) for limit in changes["limits_met"]], 3)
    rows = [[d["site"], d["name"], d["choice"], d["after"] or MISSING] for d in changes.get("carried_out", ())]
    short_table("Purchases that were carried out", ["site", "for", "choice", "option"], rows, 4)
    rows = list(map(decision_in_words, changes["decisions"]))
    short_table("Decisions that changed", ["site", "for", "choice", "before", "after"], rows, 5)
    rows = [
        [
            m["site"] or "all",
            m["name"],
            m["parameter"],
            number(m["before"]),
            number(m["after"]),
            span(m["after_interval"]),
        ]
        for m in changes["estimates"]
    ]
    headers = ["site", "for", "parameter", "before", "after", "interval after"]
    short_table("Estimates that moved by more than chance", headers, rows, 3)
    terminal.say()
    if forecast := changes.get("forecast"):
        terminal.say(forecast["finding"])
    terminal.say(
        f"{len(changes['estimates']):,} of {counted(changes['estimates_compared'], 'estimate')} moved by more than "
        f"chance, {counted(len(changes['decisions']), 'decision')} changed, and "
        f"{counted(len(changes['limits_missed']), 'limit is', 'limits are')} newly missed."
    )


def _figures(side: Side) -> list[str]:
    costs = side["budget"], side["capital"], side["today_total_cost"], side["total_cost"]
    hazards = side["today_hazard_rate"], side["hazard_rate"]
    return [side["status"], *(money(cost, side["currency"]) for cost in costs), *map(number, hazards)]


def _limit(change: LimitChange) -> list[str]:
    name = f"{change['limit']} of {change['role']}" if change["role"] else change["limit"]
    figures = map(probability, (change["required"], change["before"], change["after"]))
    return [change["site"] or "all", name, change["under"], *figures]
