"""`ergatic plan`: the best plan, and what-if questions, with no recalibration."""

import argparse

from ergatic import api
from ergatic.cli import terminal
from ergatic.cli.plan_view import show_plan
from ergatic.config.validation import validate
from ergatic.errors import InputError, dotted
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question

_PIN = "SITE.NAME.CHOICE=OPTION"


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", default=".", metavar="WORKSPACE|STUDY", help="a workspace, a run's folder or a study file")
    add("--budget", type=float, help="the most capital to spend, in place of the study's")
    add("--require", action="append", default=[], metavar=_PIN, help="take this option; * is any site; repeatable")
    add("--forbid", action="append", default=[], metavar=_PIN, help="do not take this option")
    add("--confidence", type=float, help="meet each limit with this chance, such as 0.95")
    add("--explain", action="store_true", help="say why each option is in or out, and rank the equipment")
    add("--frontier", action="store_true", help="the least total cost at every budget")
    add("--draws", type=int, help="measure the plan's uncertainty with this many random draws")
    add("--replans", type=int, help="plan again for this many draws, to see how firm each decision is")
    add("--seed", type=int, help="of the draws (default: the study's)")
    add("--gap", type=float, help="prove the plan best to within this share of its cost (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="settle for the best plan found by then (default 600)")


def run(args: argparse.Namespace) -> int:
    given = {key: value for key, value in vars(args).items() if key in Question.model_fields and value is not None}
    question, problems = validate(Question, given | {"reconsider": args.explain})
    if question is None:
        raise InputError(*(f"--{dotted(p.path).replace('_', '-')} {p.message}" for p in problems))
    with terminal.progress(quiet=args.json) as progress:
        plan = Planner(api.plannable(args.source)).plan(question, progress=progress)
    if args.json:
        terminal.print_json(plan)
    else:
        show_plan(plan, detail=True)
        terminal.warn(plan["warnings"])
    return terminal.INFEASIBLE if plan["status"] == "infeasible" else terminal.DONE
