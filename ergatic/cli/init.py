"""`ergatic init DIR [--from LOG...]`: start a workspace."""

import argparse
import shlex
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ergatic.cli import terminal
from ergatic.config.sources import Source
from ergatic.config.validation import TODO, validate
from ergatic.data.reading import fetch
from ergatic.errors import InputError
from ergatic.formatting import counted
from ergatic.scaffold.drafting import STUDY, Draft, blank_files, draft, failures_by
from ergatic.scaffold.files import write_new

_NEED_LOG = ("column", "timezone", "day_first", "month_first", "decimal", "encoding")


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the workspace")
    add = parser.add_argument_group("from a failure log").add_argument
    add("--from", dest="logs", nargs="+", action="extend", metavar="LOG", help="draft the study from these exports")
    add("--column", action="append", metavar="NAME=HEADER", help="the header of a column, where the guess is wrong")
    add("--sites", type=_count, default=30, metavar="N", help="name this many sites, and merge the rest (30)")
    add("--equipment", type=_count, default=12, metavar="N", help="name this many kinds, and merge the rest (12)")
    add("--timezone", metavar="ZONE", help="of times that name none (UTC)")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the file does not show it")
    add("--encoding", metavar="NAME", help="the code page, where the guess is wrong")
    order = parser.add_mutually_exclusive_group().add_argument
    order("--day-first", action="store_true", help="03/04/2024 is in April")
    order("--month-first", action="store_true", help="03/04/2024 is in March")


def run(args: argparse.Namespace) -> int:
    drafted = None
    if args.logs:
        source = _source(args)
        most = {"site": args.sites, "equipment": args.equipment}
        drafted = draft(fetch("failures", source, Path()), source, args.folder.resolve().name or "Study", most)
    elif given := [name for name in _NEED_LOG if getattr(args, name)]:
        raise InputError(f"--{given[0].replace('_', '-')} says how to read a log; name one with --from")
    files = drafted.files if drafted else blank_files()
    write_new(args.folder, files)
    missing = sum(f": {TODO}" in line for line in files[STUDY].decode().splitlines())
    if args.json:
        written = {"folder": str(args.folder), "study": str(args.folder / STUDY), "files": list(files)}
        terminal.print_json(written | {"to_fill_in": missing} | (_found(drafted) if drafted else {}))
        return terminal.DONE
    if drafted:
        _show(drafted)
    terminal.say(f"Wrote {args.folder / STUDY} and {counted(len(files) - 1, 'file')} in {args.folder / 'data'}.")
    terminal.say(f"Fill in its {missing} values marked {TODO}, then: ergatic check {shlex.quote(str(args.folder))}")
    return terminal.DONE


def _found(drafted: Draft) -> dict[str, Any]:
    table = drafted.table
    return {
        "columns": table.headers,
        "rows": asdict(table.rows),
        "sites": failures_by(table, "site"),
        "equipment": failures_by(table, "equipment"),
        "merged": {"sites": drafted.merged.get("site", {}), "equipment": drafted.merged.get("equipment", {})},
        "warnings": drafted.warnings,
    }


def _show(drafted: Draft) -> None:
    table = drafted.table
    fates = ", ".join(f"{count:,} {fate}" for fate, count in asdict(table.rows).items() if count and fate != "read")
    terminal.say(f"Read {counted(table.rows.read, 'row')}: {fates}.")
    terminal.table("", ["Column", "Read from"], table.headers.items(), text_columns=2)
    for column, flag in (("equipment", "--equipment"), ("site", "--sites")):
        rows = [(name, f"{count:,}") for name, count in failures_by(table, column).items()]
        terminal.table("", [column.capitalize(), "Failures"], rows)
        if column in drafted.merged:
            terminal.say(f"{len(drafted.merged[column]):,} rarer names count as one; {flag} N names more of them.")
        elif column not in table.headers:
            terminal.say(f"No column was found for the {column}; --column {column}=HEADER names one.")
    terminal.say()
    terminal.warn(drafted.warnings)


def _source(args: argparse.Namespace) -> Source:
    columns = {}
    for word in args.column or ():
        name, _, header = (part.strip() for part in word.partition("="))
        if not name or not header:
            raise InputError(f"--column {word}: write it as NAME=HEADER")
        columns[name] = header
    given = {key: getattr(args, key) for key in ("timezone", "decimal", "encoding") if getattr(args, key)}
    given |= {"day_first": args.day_first} if args.day_first or args.month_first else {}
    source, problems = validate(Source, {"files": args.logs, "columns": columns, **given})
    if source is None or problems:
        raise InputError(
            *(replace(problem, path=tuple(f"--{key}" for key in problem.path[:1])) for problem in problems)
        )
    return source


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text}")
    return int(text)
