"""`ergatic init DIR [--from LOG... [--assets FILE] [--sites FILE]]`: start a workspace."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ergatic.cli import terminal
from ergatic.cli.reading_flags import add_reading_flags, pairs, source_from
from ergatic.config.validation import TODO
from ergatic.data.reading import fetch
from ergatic.data.understanding import in_words
from ergatic.errors import InputError
from ergatic.formatting import counted
from ergatic.scaffold.drafting import MOST_EQUIPMENT, Draft, Export, draft
from ergatic.scaffold.files import STUDY, write_new
from ergatic.scaffold.forms import blank_files

_NEED_LOG = ("assets", "column", "value", "only", "skip", "timezone", "day_first", "month_first", "decimal", "encoding")
_MOST_SHOWN = 15
_TO_FILL_IN = {"assets": "how many units each site has", "sites": "any site's own costs, limit and region"}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the workspace")
    add = parser.add_argument_group("from a failure log").add_argument
    add("--from", dest="logs", nargs="+", action="extend", metavar="LOG", help="draft the study from these exports")
    add("--assets", metavar="FILE", help="your asset register")
    add("--sites", metavar="FILE|N", help="your table of sites; or name only N sites, and merge the rest")
    add("--equipment", type=_count, default=MOST_EQUIPMENT, metavar="N", help="name N kinds, and merge the rest (12)")
    add("--assets-column", action="append", metavar="NAME=HEADER", help="as --column, for the register")
    add("--sites-column", action="append", metavar="NAME=HEADER", help="as --column, for the table of sites")
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    for table, named in (("assets", args.assets), ("sites", _names_file(args))):
        if getattr(args, f"{table}_column") and not named:
            raise InputError(f"--{table}-column goes with a table of {table}; name one with --{table} FILE")
    drafted = _draft(args) if args.logs else None
    if not drafted and (given := [name for name in _NEED_LOG if getattr(args, name)] + ["sites"] * _names_file(args)):
        raise InputError(f"--{given[0].replace('_', '-')} goes with a failure log; name one with --from")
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
    for table, path in drafted.forms.items() if drafted else ():
        terminal.say(f"Open {args.folder / path} in a spreadsheet, and give {_TO_FILL_IN[table]}.")
    terminal.say(
        f"Fill in the study's {missing} values marked {TODO}, then: ergatic check {terminal.word(args.folder)}"
    )
    return terminal.DONE


def _names_file(args: argparse.Namespace) -> bool:
    return args.sites is not None and not args.sites.isdecimal()


def _draft(args: argparse.Namespace) -> Draft:
    most = {"equipment": args.equipment}
    if args.sites is not None and not _names_file(args):
        if not int(args.sites):
            raise InputError("--sites must be a file, or a whole number above 0")
        most["site"] = int(args.sites)

    def export(table: str, files: list[str], **more: object) -> Export:
        source = source_from(args, files, **more)
        return Export(fetch(table, source, Path()), source)

    def other(table: str) -> Export:
        columns = pairs(f"--{table}-column", "NAME=HEADER", getattr(args, f"{table}_column"))
        return export(table, [getattr(args, table)], columns=columns, values=None, only=None, skip=None)

    assets, sites = other("assets") if args.assets else None, other("sites") if _names_file(args) else None
    return draft(args.folder.resolve().name or "Study", export("failures", args.logs), assets, sites, most)


def _found(drafted: Draft) -> dict[str, object]:
    log = drafted.tables["failures"]
    return {
        "columns": log.headers,
        "rows": asdict(log.rows),
        "tables": {
            kind: {"columns": table.headers, "understood": table.understood, "rows": asdict(table.rows)}
            for kind, table in drafted.tables.items()
        },
        "sites": drafted.sites,
        "equipment": drafted.equipment,
        "merged": {"sites": drafted.merged.get("site", {}), "equipment": drafted.merged.get("equipment", {})},
        "warnings": drafted.warnings,
    }


def _show(drafted: Draft) -> None:
    read = {kind: table for kind, table in drafted.tables.items() if kind not in drafted.forms}
    for kind, table in read.items():
        fates = ", ".join(f"{count:,} {fate}" for fate, count in asdict(table.rows).items() if count and fate != "read")
        terminal.say(f"{kind}: {counted(table.rows.read, 'row')}, {fates}", "bold")
        for line in in_words(table.understood):
            terminal.say(f"  {line}")
    for column, names, flag in (("equipment", drafted.equipment, "--equipment"), ("site", drafted.sites, "--sites")):
        rows = [(name, f"{count:,}") for name, count in names.items()]
        terminal.table("", [column.capitalize(), "Failures"], rows[:_MOST_SHOWN])
        if len(rows) > _MOST_SHOWN:
            terminal.say(f"... and {len(rows) - _MOST_SHOWN:,} more")
        if column in drafted.merged:
            terminal.say(f"{len(drafted.merged[column]):,} rarer names count as one; {flag} N names more of them.")
        elif not any(column in table.headers for table in read.values()):
            mapping = "--assets-column" if "assets" in read else "--column"
            terminal.say(f"No column was found for the {column}; {mapping} {column}=HEADER names one.")
    terminal.say()
    terminal.warn(drafted.warnings)


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text}")
    return int(text)
