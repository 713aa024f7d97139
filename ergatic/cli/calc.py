"""`ergatic calc`: evaluate one model or a list of them, vary their parameters, and draw them."""

import argparse
from pathlib import Path
from typing import Any, Final

import numpy as np

from ergatic.cli import terminal
from ergatic.config.calculations import Calculation, parse_calculations
from ergatic.config.documents import read_document
from ergatic.config.sweeps import MOST_AXES, Sweep, sweep
from ergatic.errors import InputError
from ergatic.formatting import MISSING, number, probability
from ergatic.models.figures import flattened, labelled, unit_of

_DIGITS: Final = 5
_MOST_LISTED: Final = 40
_POINTS: Final = {1: (51,), 2: (25, 25), 3: (25, 25, 5)}
_TABLE_POINTS: Final = {1: (11,), 2: (11, 5), 3: (5, 5, 3)}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="YAML or JSON: one model, or a list of them")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=FROM:TO",
        help="a parameter to vary, such as failure_rate=1e-6:1e-3 or conditions.noise=0,5,10; up to three times",
    )
    parser.add_argument("--output", metavar="NAME", help="what --vary shows, such as availability or states.latent")
    parser.add_argument("--points", type=int, metavar="N", help="how many values each of the first two ranges has")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the model, or what --vary gives, as .png or .svg"
    )
    parser.add_argument(
        "--scale", choices=["linear", "log"], help="the output's axis in --plot; by default, as it needs"
    )


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    document = read_document(args.file)
    calculations = parse_calculations(document)
    results = _vary(calculations, args) if args.vary else _evaluate(calculations, args)
    if args.json:
        terminal.print_json(results if isinstance(document.data, list) else results[0])
    elif args.plot:
        terminal.say(f"Drew {args.plot}")
    return terminal.DONE


def _check_flags(args: argparse.Namespace) -> None:
    for flag in ("output", "points", "scale"):
        if getattr(args, flag) is not None and not args.vary:
            raise InputError(f"--{flag} goes with --vary; name a parameter to vary, or leave it out")
    if args.plot and args.plot.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{args.plot}: cannot tell what kind of picture to write; end the name in .png or .svg")


def _evaluate(calculations: list[Calculation], args: argparse.Namespace) -> list[dict[str, Any]]:
    results = [calculation.result() for calculation in calculations]
    if args.plot:
        from ergatic.reports.model_charts import plot_models  # matplotlib is slow to import

        plot_models(calculations, args.plot)
    if not args.json:
        for calculation, result in zip(calculations, results, strict=True):
            _show_result(calculation, result)
    return results


def _vary(calculations: list[Calculation], args: argparse.Namespace) -> list[dict[str, Any]]:
    points = list((_POINTS if args.plot or args.json else _TABLE_POINTS)[min(len(args.vary), MOST_AXES)])
    if args.points is not None:
        points[:2] = args.points, args.points
    sweeps = [sweep(calculation, args.vary, points) for calculation in calculations]
    results = [each.result(args.output) for each in sweeps] if args.json else []
    if args.plot:
        from ergatic.reports.sweep_charts import plot_sweeps

        plot_sweeps(sweeps, args.output, args.scale, args.plot)
    if not args.json:
        for each in [] if args.plot else sweeps:
            _show_sweep(each, args.output or each.main_output)
        terminal.warn(dict.fromkeys(warning for each in sweeps for warning in each.warnings))
    return results


def _show_result(calculation: Calculation, result: dict[str, Any]) -> None:
    outputs = {key: value for key, value in result.items() if key not in ("model", "name", "warnings")}
    rows = []
    for key, group in outputs.items():
        figures = flattened({key: group})
        if key == "dangerous_probability":
            times = (f"{key} at {number(hours, 9)} hours" for hours in calculation.parameters["at_hours"])
            rows += [(label, _shown(key, value), "") for label, value in zip(times, group, strict=True)]
            continue
        rows += [(name, _shown(name, figures[name]), unit_of(name)) for name in list(figures)[:_MOST_LISTED]]
        if len(figures) > _MOST_LISTED:
            rows.append((f"and {len(figures) - _MOST_LISTED:,} more, which --json gives", "", ""))
    rows = [row for row in rows if row[1] != MISSING or row[0] not in _only_when_asked(calculation)]
    terminal.table(calculation.title, ["output", "value", "unit"], rows)
    if outputs.get("sil_band") is not None:
        terminal.say("sil_band names the band of the rate. It is no claim that a SIL is achieved.", "dim")
    terminal.warn(result["warnings"])


def _only_when_asked(calculation: Calculation) -> set[str]:
    """Outputs that have no value just because their parameters were left out."""
    p = calculation.parameters
    asked = {"longest_work_hours": "spell_target", "rest_hours": "rest_ratio", "cycles_needed": "training_target"}
    return {"mission", "levels", "yearly_loss", "yearly_saving", "worthwhile"} | {k for k in asked if asked[k] not in p}


def _show_sweep(each: Sweep, output: str) -> None:
    grids = each.grids(output)
    first, *others = each.axes
    title = f"{each.calculation.title}: {labelled(output)}"

    def table(caption: str, headers: list[str], columns: Any) -> None:
        rows = zip(first.values, *columns, strict=True)
        cells = [[number(x, _DIGITS), *(_shown(output, float(y)) for y in ys)] for x, *ys in rows]
        terminal.table(caption, [labelled(first.name), *headers], cells, text_columns=0)

    if not others:
        table(title, list(grids), grids.values())
        return
    headers = [number(value, _DIGITS) for value in others[0].values]
    for label, grid in grids.items():
        caption = f"{title}{f', {label}' if len(grids) > 1 else ''}, with {labelled(others[0].name)} across"
        for i, layer in enumerate(np.atleast_3d(grid).T):
            third = f", at {others[1].name} = {number(others[1].values[i], _DIGITS)}" if others[1:] else ""
            table(caption + third, headers, layer)


def _shown(name: str, value: float | bool | None) -> str:
    if name == "worthwhile" and value is not None:
        return "yes" if value else "no"
    return number(value, _DIGITS) if unit_of(name) else probability(value, _DIGITS)
