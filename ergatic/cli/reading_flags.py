"""The flags that say how to read the files that a command line names."""

import argparse
import csv
from collections.abc import Sequence
from dataclasses import replace

from ergatic.config.sources import Source
from ergatic.config.validation import validate
from ergatic.errors import InputError


def add_reading_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Returns their group, to which a command may add its own."""
    group = parser.add_argument_group("reading")
    add = group.add_argument
    add("--column", action="append", metavar="NAME=HEADER", help="the header of a column; A+B joins a date and a time")
    add("--value", action="append", metavar="COLUMN:CODE=MEANING", help="what a code means; * is all the rest")
    add("--only", action="append", metavar="HEADER=A,B", help="keep only the rows with one of these values")
    add("--skip", action="append", metavar="HEADER=A,B", help="leave out the rows with one of these values")
    add("--timezone", metavar="ZONE", help="of times that name none (UTC)")
    add("--day-first", action="store_true", help="03/04/2024 is in April")
    add("--month-first", action="store_true", help="03/04/2024 is in March")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the file does not show it")
    add("--encoding", metavar="NAME", help="the code page, where the guess is wrong")
    return group


def source_from(args: argparse.Namespace, files: Sequence[str], **more: object) -> Source:
    """`more` has further keys of a source, which win over the flags. None leaves one out."""
    if args.day_first and args.month_first:
        raise InputError("give either --day-first or --month-first, not both")
    values: dict[str, dict[str, str]] = {}
    for code, meaning in pairs("--value", "COLUMN:CODE=MEANING", args.value).items():
        column, colon, code = code.partition(":")
        if not colon:
            raise InputError(f"--value {column}={meaning}: write it as COLUMN:CODE=MEANING")
        values.setdefault(column, {})[code] = meaning
    given: dict[str, object] = {
        "files": list(files),
        "columns": pairs("--column", "NAME=HEADER", args.column),
        "values": values,
        "only": _filter("--only", args.only),
        "skip": _filter("--skip", args.skip),
        "day_first": args.day_first if args.day_first or args.month_first else None,
        **{key: getattr(args, key) for key in ("timezone", "decimal", "encoding")},
        **more,
    }
    source, problems = validate(Source, {key: value for key, value in given.items() if value is not None})
    if source is None or problems:
        raise InputError(
            *(replace(problem, path=(f"--{problem.path[0]}",) if problem.path else ()) for problem in problems)
        )
    return source


def pairs(flag: str, form: str, words: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words or ():
        name, equals, value = (part.strip() for part in word.partition("="))
        if not name or not (value or (equals and flag.endswith("column"))):  # No header says that there is no column.
            raise InputError(f"{flag} {word}: write it as {form}")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice, as {found[name]} and as {value}; keep one")
    return found


def _filter(flag: str, words: list[str] | None) -> dict[str, list[str]]:
    """A value that holds a comma stands in double quotes, as in CSV. No value at all is a blank cell."""
    values: dict[str, list[str]] = {}
    for word in words or ():
        header, equals, text = (part.strip() for part in word.partition("="))
        if not header or not equals:
            raise InputError(f"{flag} {word}: write it as HEADER=A,B")
        items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True)) or [""]
        values.setdefault(header, []).extend(item.strip() for item in items)
    return values
