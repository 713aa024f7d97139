"""`ergatic plan`: the best plan, and what-if questions, with no recalibration."""

import argparse
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ergatic import api, storage
from ergatic.cli import terminal
from ergatic.cli.plan_view import show_plan, show_settings, show_written
from ergatic.config.changes.what_if import parse_settings, what_if
from ergatic.config.validation import validate
from ergatic.errors import InputError, dotted
from ergatic.flows.spreading import spread_on
from ergatic.formatting import parse_money
from ergatic.optimisation.answer.export import Exported
from ergatic.optimisation.clock import Stop
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import NO_BUDGET, Question

_PIN = "SITE.NAME.CHOICE=OPTION[@YEAR]"
_COMMENTS = {".lp": "\\", ".mps": "*"}


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", default=".", metavar="WORKSPACE|STUDY", help="a workspace, a run's folder or a study file")
    add(
        "--budget",
        action="append",
        metavar="AMOUNT|YEAR=AMOUNT",
        help="the most capital to spend, in place of the study's: one amount, `none`, or repeated for each year",
    )
    add("--set", action="append", default=[], metavar="PATH=VALUE", help="change any number of the study; repeatable")
    add("--require", action="append", default=[], metavar=_PIN, help="take this option; * is any site; repeatable")
    add("--forbid", action="append", default=[], metavar=_PIN, help="do not take this option, or not until after YEAR")
    add("--confidence", type=float, help="meet each limit with this chance, such as 0.95")
    add("--explain", action="store_true", help="say why each option is in or out, and rank the equipment")
    add("--frontier", action="store_true", help="the least total cost at every budget")
    add("--draws", type=int, help="measure the plan's uncertainty with this many random draws")
    add("--replans", type=int, help="plan again for this many draws, to see how firm each decision is")
    add("--seed", type=int, help="of the draws (default: the study's)")
    add("--gap", type=float, help="prove the plan best to within this share of its cost (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="settle for the best plan found by then (default 600)")
    add("--report", type=Path, metavar="DIR", help="write this what-if's own report and workbook there")
    add("--export-model", type=Path, metavar="FILE", help="write the final integer program, as .lp or .mps")
    add("--dask", metavar="ADDRESS", help="plan again for the draws on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    question = _question(args)
    if args.export_model:
        _check_model_file(args.export_model)
    if args.report:
        from ergatic.reports import writing

        writing.check_folder(args.report)
    with terminal.progress(quiet=args.json) as progress, spread_on(args.dask) as spread:
        before, stored = api.starting_point(args.source)
        settings = parse_settings(before.study, args.set)
        planner = Planner(calibrated := what_if(before, settings))
        with _stopping_on_interrupt() as stop:
            plan, model = planner.answer(question, spread, progress, stop)
        plan["warnings"] += question.overruled(settings)
        if args.draws and not calibrated.uncertain:
            plan["warnings"].append("no parameter has a prior or comes from data, so every draw is the same")
        if args.export_model:
            _write_model(model(), args.export_model)
        written = args.report and writing.write_what_if(plan, calibrated, args.report, question, settings, stored)
    if args.json:
        terminal.print_json(plan)
    else:
        shown = plan.copy()
        if not args.explain:
            shown.pop("options", None)
        show_settings(before.study, settings)
        show_plan(shown, detail=True, run=stored)
        terminal.warn(plan["warnings"])
        if written:
            show_written(written)
        if args.export_model:
            terminal.say(f"Integer program: {args.export_model}")
    return terminal.INFEASIBLE if plan["status"] == "infeasible" else terminal.DONE


def _question(args: argparse.Namespace) -> Question:
    given = {key: value for key, value in vars(args).items() if key in Question.model_fields and value is not None}
    given |= {"budget": _budget(args.budget or ()), "reconsider": args.explain}
    question, problems = validate(Question, given | {"explain": args.explain or bool(args.report)})
    if question is None:
        raise InputError(*(f"--{dotted(p.path).replace('_', '-')} {p.message}" for p in problems))
    return question


def _budget(texts: Sequence[str]) -> float | dict[str, float] | str | None:
    """Of several plain amounts the last holds, as with any other flag."""
    amounts: dict[str, float | str] = {}
    for text in texts:
        year, _, amount = (part.strip() for part in text.rpartition("="))
        if year and year in amounts:
            raise InputError(f"--budget names {year} twice; give each year once")
        try:
            amounts[year] = NO_BUDGET if not year and amount.casefold() == NO_BUDGET else parse_money(amount)
        except ValueError as error:
            raise InputError(f"--budget {text[:60]}: {error}") from None
    if "" in amounts and len(amounts) > 1:
        raise InputError("--budget takes either one amount or YEAR=AMOUNT for each year, not both")
    return amounts[""] if "" in amounts else {year: float(amount) for year, amount in amounts.items()} or None


@contextmanager
def _stopping_on_interrupt() -> Iterator[Stop]:
    """The first Ctrl-C asks for the best plan so far, and a second one stops at once."""
    stop = Stop()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def asked(*_: object) -> None:
        signal.signal(signal.SIGINT, previous)
        terminal.remark("Stopping with the best plan so far; press Ctrl-C again to quit.")
        stop.interrupt()

    previous = signal.signal(signal.SIGINT, asked)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


def _check_model_file(file: Path) -> None:
    if file.suffix.casefold() not in _COMMENTS:
        raise InputError(f"--export-model {file}: the name must end in .lp or .mps")
    if file.is_dir() or not file.absolute().parent.is_dir():
        raise InputError(f"--export-model {file}: name a file in a folder that exists")


def _write_model(model: Exported, file: Path) -> None:
    suffix = file.suffix.casefold()
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, f"model{suffix}")
        (model.problem.writeLP if suffix == ".lp" else model.problem.writeMPS)(str(plain))
        legend = "".join(f"{_COMMENTS[suffix]} {line[:250]}\n" for line in model.legend)
        storage.replace(file, legend.encode("ascii") + plain.read_bytes())
