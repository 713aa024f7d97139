"""The files of a new workspace: a blank study, or one drafted from a failure log."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from importlib.resources import files as package_files
from pathlib import PurePath
from typing import Any, Final

from ergatic.config.sources import Source
from ergatic.config.validation import TODO
from ergatic.data.cells.names import name_key, tidy
from ergatic.data.layouts.guessing import guess_columns
from ergatic.data.reading import RawFile, read_table
from ergatic.data.table import Table
from ergatic.errors import InputError
from ergatic.formatting import counted, printable

STUDY: Final = "config/study.yaml"
_HEADERS = {
    "failures": "id,site,equipment,start,end,outcome",
    "shifts": "date,site,role,operator,hours,errors,work_hours,uncertainty_bits",
    "conditions": "site,role,date",
    "assessments": "operator,role,date,cycle,score",
    "states": "unit,equipment,time,state",
    "messages": "site,role,sent,received,count",
    "workload": "respondent,role,function,share_of_shift",
}
# The name for everything where the log names nothing, and for the rest where it names too much.
_STAND_INS = {"site": ("network", "elsewhere"), "equipment": ("all", "other")}


@dataclass(frozen=True)
class Draft:
    files: dict[str, bytes]
    table: Table
    """The log as the drafted study reads it."""
    merged: dict[str, dict[str, int]]
    """For `site` and `equipment`, the rarer names that were put under one, with their failures."""
    warnings: list[str]


def blank_files() -> dict[str, bytes]:
    study = package_files("ergatic.scaffold").joinpath("templates", "blank.yaml").read_bytes()
    return {STUDY: study} | {f"data/{kind}.csv": f"{header}\n".encode() for kind, header in _HEADERS.items()}


def draft(logs: Sequence[RawFile], source: Source, name: str, most: Mapping[str, int]) -> Draft:
    """A study of the log's `most` commonest sites and equipment. The others count under one name, so none is lost."""
    columns = guess_columns(logs, source.columns, source.encoding)
    source = source.model_copy(update={"columns": columns})
    first = read_table("failures", logs, source)
    if first.frame.empty:
        raise InputError(*map(_without_way_out, first.fatal))

    values, merged = {}, {}
    for column, (whole, rest) in _STAND_INS.items():
        if column not in first.frame:
            values[column] = {"*": whole}
            continue
        counts = failures_by(first, column)
        if len(counts) > most[column] + 1:
            kept = list(counts)[: most[column]]
            while name_key(rest) in map(name_key, kept):
                rest += " too"
            merged[column] = dict(list(counts.items())[most[column] :])
            values[column] = {label: label for label in kept} | {"*": rest}
    # Several exports may differ in the headers that the reader knows, so only one export's are all written down.
    source = source.model_copy(update={"values": values, "columns": first.headers if len(logs) == 1 else columns})
    if first.window:
        last = first.window.end.date() - timedelta(days=1)
        source = source.model_copy(update={"from_": first.window.start.date(), "to": last})
    table = read_table("failures", logs, source)
    copies = _copies(logs)
    lines = [*_top(name), *_equipment(table), *_sites(table), *_data(source, list(copies), merged)]
    warnings = [*map(_without_way_out, table.holds), *(notice.message for notice in table.notices)]
    return Draft({STUDY: "\n".join([*lines, ""]).encode()} | copies, table, merged, warnings)


def _without_way_out(hold: str) -> str:
    """A hold without its last clause, on how to accept it: there is nothing to accept before there is a study."""
    return hold.rpartition("; or, ")[0] + "."


def failures_by(table: Table, column: str) -> dict[str, int]:
    """The failures of each name, most first."""
    groups = table.frame.groupby(column, observed=True)
    counts = groups["failures"].sum() if "failures" in table.frame else groups.size()
    return {str(name): int(count) for name, count in counts.sort_values(ascending=False, kind="stable").items()}


def _copies(logs: Sequence[RawFile]) -> dict[str, bytes]:
    names = [PurePath(log.name).name for log in logs]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{i}-{name}" for i, name in enumerate(names, 1)]
    return {f"data/{name}": log.content for name, log in zip(names, logs, strict=True)}


def _text(value: str) -> str:
    """Any text as YAML that reads back the same."""
    if re.fullmatch(r"[^\W\d]([\w ./+-]*\w)?", value) and value.lower() not in ("true", "false", "null"):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", lambda c: f"\\u{ord(c[0]):04x}", quoted)


def _line(depth: int, key: str, value: Any = "", comment: str = "") -> str:
    line = f"{'  ' * depth}{key}: {value}".rstrip()
    return f"{line:<34}  # {printable(tidy(comment))}" if comment else line


def _top(name: str) -> Iterator[str]:
    yield f"# Drafted from a failure log. Replace each {TODO} with your own figure, and check the guesses under `data`."
    yield "# `ergatic check` says what is still missing. Times are in hours and rates are per hour."
    yield "format: 1"
    yield _line(0, "name", _text(name))
    yield _line(0, "currency", "EUR", "only a label")
    yield "economics:"
    yield _line(1, "years", TODO, "the life over which capital is spread, such as 15")
    yield _line(1, "discount_rate", TODO, "0.04 for 4% a year")
    yield _line(0, "# limits", "{budget: 100000}", "the most capital that a plan may spend")


def _equipment(table: Table) -> Iterator[str]:
    yield ""
    yield "# stoppage_share is the share of failures that only stop a unit; the rest would be accidents. A log is too"
    yield "# short to show it, so give a number, or a prior worth so many failures: {prior: 0.999, weight: 1000}."
    yield "equipment:"
    frame = table.frame
    repaired = set(frame.loc[frame["repair_hours"] > 0, "equipment"].unique()) if "repair_hours" in frame else set()
    for i, (name, count) in enumerate(failures_by(table, "equipment").items()):
        yield _line(1, _text(name), "", f"{counted(count, 'failure')} in the log")
        yield _line(2, "model", "monitored", "" if i else "or duplex, ageing, chain")
        yield _line(2, "failure_rate", "estimate")
        if name in repaired:
            yield _line(2, "repair_hours", "estimate")
        else:
            yield _line(2, "repair_hours", TODO, "the mean; the log does not say when repairs ended")
        yield _line(2, "stoppage_share", TODO)
        if not i:
            yield _line(2, "# choices", "", "what could be bought, for each unit; the plan picks among these")
            yield "    #   diagnostics:"
            yield "    #     monitor:"
            yield "    #       capital: 2500"
            yield "    #       yearly: 100"
            yield "    #       scale: {repair_hours: 0.7}"
            yield "    #       monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}"


def _sites(table: Table) -> Iterator[str]:
    yield ""
    yield "# The log shows only what has failed. Add any site or equipment that has not."
    yield "sites:"
    fitted = table.frame.groupby("site", observed=True)["equipment"].unique()
    kinds = list(failures_by(table, "equipment"))
    for i, (site, count) in enumerate(failures_by(table, "site").items()):
        yield _line(1, _text(site), "", f"{counted(count, 'failure')} in the log")
        yield _line(2, "downtime_cost", TODO, "" if i else "of an hour in which one unit stands still")
        yield _line(2, "accident_cost", TODO, "" if i else "of one accident")
        yield _line(2, "equipment", "", "" if i else "how many units of each there are")
        yield from (_line(3, _text(name), TODO) for name in kinds if name in fitted[site])


def _data(source: Source, paths: list[str], merged: Mapping[str, Mapping[str, int]]) -> Iterator[str]:
    yield ""
    yield "data:"
    yield "  failures:"
    yield _line(2, "files", f"[{', '.join(map(_text, paths))}]", "a glob such as data/log-*.csv takes in later exports")
    if source.from_:
        yield _line(2, "from", source.from_, "check that the export is whole from this day")
        yield _line(2, "to", source.to, "to this one; `today` keeps it moving")
        yield _line(2, "timezone", source.timezone, "of times that name none")
    for option in ("day_first", "decimal", "encoding"):
        if (value := getattr(source, option)) is not None:
            yield _line(2, option, json.dumps(value))
    if source.columns:
        yield _line(2, "columns", "", "the header that each is read from")
        yield from (_line(3, column, _text(header)) for column, header in source.columns.items())
    if source.values:
        yield _line(2, "values", "", 'what the log\'s names mean; "*" is all the rest, and `ignore` leaves rows out')
    for column, meanings in source.values.items():
        yield _line(3, column, "", "" if column in merged else f"no column was found for the {column}")
        yield _line(4, '"*"', meanings["*"])
        for name, count in merged.get(column, {}).items():
            yield _line(4, f"# {_text(name)}", meanings["*"], counted(count, "failure"))
