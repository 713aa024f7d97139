"""`ergatic calc`: evaluate one model or a list of them, vary their parameters, and draw them."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Final

import numpy as np

from ergatic.cli import terminal
from ergatic.config.calc.calculations import Calculation, parse_calculations, titles
from ergatic.config.calc.cautions import cautions
from ergatic.config.calc.sweeps import MOST_AXES, Sweep, sweep
from ergatic.config.documents import read_document
from ergatic.errors import InputError
from ergatic.formatting import number, probability
from ergatic.models.figures import flattened, labelled, unit_of
from ergatic.models.spec import Array, OwnTree, Tree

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


def _evaluate(calculations: list[Calculation], args: argparse.Namespace) -> list[OwnTree]:
    outputs = [calculation.outputs() for calculation in calculations]
    if args.plot:
        from ergatic.reports.charts.models import plot_models  # matplotlib is slow to import

        plot_models(calculations, args.plot)
    if not args.json:
        for calculation, figures, title in zip(calculations, outputs, titles(calculations), strict=True):
            _show_outputs(title, calculation.parameters, figures)
    return [calculation.result(figures) for calculation, figures in zip(calculations, outputs, strict=True)]


def _vary(calculations: list[Calculation], args: argparse.Namespace) -> list[OwnTree]:
    points = list((_POINTS if args.plot or args.json else _TABLE_POINTS)[min(len(args.vary), MOST_AXES)])
    if args.points is not None:
        points[:2] = args.points, args.points
    sweeps = [sweep(calculation, args.vary, points) for calculation in calculations]
    results = [each.result(args.output) for each in sweeps] if args.json else []
    if args.plot:
        from ergatic.reports.charts.sweeps import plot_sweeps

        plot_sweeps(sweeps, args.output, args.scale, args.plot)
    if not args.json:
        for each, title in [] if args.plot else zip(sweeps, titles(calculations), strict=True):
            _show_sweep(title, each, args.output or each.main_output)
        terminal.warn(dict.fromkeys(warning for each in sweeps for warning in each.warnings))
    return results


def _show_outputs(title: str, p: Tree, outputs: OwnTree) -> None:
    rows = []
    for key, group in outputs.items():
        if key == "dangerous_probability":
            times = zip(p["at_hours"], group, strict=True)
            rows += [(f"{key} at hour {number(hours, 9)}", _shown(key, value), "") for hours, value in times]
        elif group is not None:  # which is what was not asked for
            figures = list(flattened({key: group}).items())
            rows += [(name, _shown(name, value), unit_of(name)) for name, value in figures[:_MOST_LISTED]]
            if len(figures) > _MOST_LISTED:
                rows.append((f"and {len(figures) - _MOST_LISTED:,} more, which --json gives", "", ""))
    terminal.table(title, ["output", "value", "unit"], rows)
    if np.isfinite(outputs.get("sil_band", np.nan)):
        terminal.say("sil_band names the band of the rate. It is no claim that a SIL is achieved.", "dim")
    terminal.warn(cautions(p, outputs))


def _show_sweep(name: str, each: Sweep, output: str) -> None:
    grids = each.grids(output)
    first, *others = each.axes
    title = f"{name}: {labelled(output)}"

    def table(caption: str, headers: list[str], columns: Iterable[Array]) -> None:
        rows = zip(first.values, *columns, strict=True)
        cells = [[number(x, _DIGITS), *(_shown(output, y) for y in ys)] for x, *ys in rows]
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


def _shown(name: str, value: float) -> str:
    if name == "worthwhile":
        return "yes" if value else "no"
    return (number if unit_of(name) else probability)(float(value), _DIGITS)
