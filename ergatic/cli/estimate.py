"""`ergatic estimate KIND FILE...`: estimates from files, with no study."""

import argparse
import math
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Final, get_args

from ergatic.cli import estimate_tables, terminal
from ergatic.cli.reading_flags import add_reading_flags, source_from
from ergatic.config.sources import HoldRule, parse_day
from ergatic.data.reading import fetch, read_table
from ergatic.data.table import Table
from ergatic.errors import InputError, Problem, listed
from ergatic.estimation.equipment.failures import USUAL_DOWNTIMES
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.standalone import TABLE_OF, Request, estimate

_SHOWN_REJECTED: Final = 20
_ONLY_FOR: Final = {
    "units": ["failures"],
    "allowed_downtime": ["failures"],
    "backtest": ["failures"],
    "inspections": ["states"],
    "moves": ["states"],
    "factor": ["errors"],
    "category": ["errors"],
    "link": ["errors"],
    "levels": ["training", "errors"],
    "cuts": ["training"],
    "no_forgetting": ["training"],
}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=list(TABLE_OF), metavar="KIND", help=listed(TABLE_OF))
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV, a workbook, JSON or Parquet; later files win")
    level = _number("a share between 0 and 1, such as 0.95", lambda x: 0.01 <= x <= 0.999999)
    parser.add_argument("--interval", type=level, default=LEVEL, metavar="LEVEL", help="of the intervals (0.9)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the estimates, as PNG or SVG")

    add = add_reading_flags(parser).add_argument
    add("--from", dest="first", metavar="DAY", help="the first day that the log covers, as 2024-01-01")
    add("--to", metavar="DAY", help="the last day that it covers, today, or latest")
    add("--accept", action="append", choices=get_args(HoldRule), metavar="RULE", help="go on in spite of this fault")

    add = parser.add_argument_group("failures").add_argument
    above_zero = _number("a number above 0", lambda x: 0 < x < 1e12)
    add("--units", type=above_zero, metavar="N", help="how many of each kind of equipment each site has")
    add("--allowed-downtime", type=above_zero, metavar="HOURS", help="check the repair tail beyond this time")
    add("--backtest", type=_day, metavar="DAY", help="predict the failures from this day on by those before it")

    add = parser.add_argument_group("states").add_argument
    add("--inspections", action="store_true", help="a row is what a visit found, not the time of a change")
    add("--moves", type=_moves, action="extend", metavar="A:B,B:C", help="the moves that can happen between visits")

    add = parser.add_argument_group("errors").add_argument
    add("--factor", action="append", metavar="COLUMN", help="a column of numbers that the rate depends on")
    add("--category", action="append", metavar="COLUMN", help="a column of names that the rate depends on")
    add("--link", choices=["identity", "log"], help="whether effects add (the default) or multiply")

    add = parser.add_argument_group("training").add_argument
    add("--levels", type=_items, metavar="A,B,C", help="the skill levels, lowest first")
    add("--cuts", type=_items, metavar="60,80", help="the scores at which each higher level begins")
    add("--no-forgetting", action="store_true", help="forbid falls in level")


def run(args: argparse.Namespace) -> int:
    request = _request(args)
    options = {key: getattr(args, key) for key in ("to", "accept", "cuts", "levels", "inspections")}
    source = source_from(args, args.files, **{"from": args.first}, **options)
    kind = TABLE_OF[args.kind]
    files = fetch(kind, source, Path())
    table = read_table(
        kind, files, source, measures=request.factors, categories=request.categories, units=request.units
    )
    del files
    _show_rejected(table)
    found = estimate(args.kind, table, request)
    if args.plot:
        from ergatic.reports.charts.estimates import plot

        plot(args.kind, found, args.interval, args.plot)
    if args.json:
        terminal.print_json(found)
    else:
        estimate_tables.show(args.kind, found)
        terminal.warn(found["warnings"])
    return terminal.DONE


def _request(args: argparse.Namespace) -> Request:
    problems = [
        f"--{name.replace('_', '-')} is for estimate {' and '.join(kinds)}, not {args.kind}; leave it out"
        for name, kinds in _ONLY_FOR.items()
        if getattr(args, name) and args.kind not in kinds
    ]
    factors, categories = (
        list(dict.fromkeys(name.strip() for name in names or ())) for names in (args.factor, args.category)
    )
    problems += [f"{name} is both a --factor and a --category; choose one" for name in factors if name in categories]
    if reserved := [name for name in factors + categories if name.casefold() in ("", "errors", "intercept")]:
        problems.append(f"{reserved[0] or 'a blank name'} cannot be a factor or a category; name another column")
    if args.moves and not args.inspections and args.kind == "states":
        problems.append("--moves is for states that were seen at visits; add --inspections, or leave it out")
    if args.plot and args.plot.suffix.lower() not in (".png", ".svg"):
        problems.append(f"--plot {args.plot}: end the name in .png or .svg")
    if problems:
        raise InputError(*problems)
    return Request(
        level=args.interval,
        units=args.units,
        downtimes=[args.allowed_downtime] if args.allowed_downtime else USUAL_DOWNTIMES,
        factors=factors,
        categories=categories,
        link=args.link or "identity",
        levels=args.levels or (),
        forgetting=not args.no_forgetting,
        backtest=args.backtest,
        moves=args.moves or (),
    )


def _show_rejected(table: Table) -> None:
    for row in table.rejected.head(_SHOWN_REJECTED).to_dict("records"):
        what = f"{row['column']} {row['value']!r}: " if row["column"] and row["value"] else ""
        terminal.remark(f"rejected: {Problem(what + row['reason'], file=row['file'], line=int(row['line']))}")
    if len(table.rejected) > _SHOWN_REJECTED:
        terminal.remark(f"... and {len(table.rejected) - _SHOWN_REJECTED:,} more rejected rows")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _day(text: str) -> date:
    try:
        return parse_day(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _moves(text: str) -> list[tuple[str, str]]:
    moves = []
    for item in _items(text):
        source, _, target = (part.strip() for part in item.partition(":"))
        if not source or not target or ":" in target or source.casefold() == target.casefold():
            raise argparse.ArgumentTypeError(f"write each move as FROM:TO, with two different states, not {item!r}")
        moves.append((source, target))
    return moves


def _number(wording: str, allowed: Callable[[float], bool]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not allowed(value):
            raise argparse.ArgumentTypeError(f"must be {wording}, not {text}")
        return value

    return parse
