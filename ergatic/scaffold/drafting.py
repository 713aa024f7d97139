"""A new workspace, drafted from a failure log and, where there are any, a register and a table of sites."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatch
from itertools import product
from pathlib import PurePath
from typing import Final, NamedTuple

from ergatic.config.documents import parse_document
from ergatic.config.sources import LATEST, Source
from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.names import name_key, parse_names
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.finding import find_columns, find_join
from ergatic.data.network.assembling import faults
from ergatic.data.reading import read_table
from ergatic.data.table import Known, Table
from ergatic.data.workspace import read_study
from ergatic.errors import InputError, listed
from ergatic.models.spec import replaced
from ergatic.scaffold import forms
from ergatic.scaffold.files import STUDY
from ergatic.scaffold.study_text import DraftedKind, OpenFigure, StudyText

MOST_EQUIPMENT: Final = 12


class _StandIns(NamedTuple):
    whole: str
    """The one name, where a table has no such column."""
    rest: str
    """For the rarer names, where there are too many."""
    blank: str


_STAND_INS: Final = {
    "site": _StandIns("network", "elsewhere", "unknown site"),
    "equipment": _StandIns("all", "other", "unknown"),
}
_COSTS: Final = ("downtime_cost", "accident_cost")


class Export(NamedTuple):
    """The user's files of one table, and what the user has said of how to read them."""

    files: Sequence[RawFile]
    source: Source

    def reading(self, **options: object) -> "Export":
        return Export(self.files, self.source.model_copy(update=options))


@dataclass(frozen=True)
class Draft:
    files: dict[str, bytes]
    tables: dict[str, Table]
    """As the drafted study reads them."""
    sites: dict[str, int]
    equipment: dict[str, int]
    """Each with its failures, most first."""
    merged: dict[str, dict[str, int]]
    """For `site` and `equipment`, the rarer names that were put under one, with their failures or units."""
    open: list[OpenFigure]
    forms: dict[str, str]
    """The path of each table that was written for the user to fill in."""
    warnings: list[str]


def draft(
    name: str,
    logs: Export,
    assets: Export | None = None,
    sites: Export | None = None,
    most: Mapping[str, int] | None = None,
) -> Draft:
    """`most` limits the names of `site` or `equipment`. The rarer ones count under one name, so no failure is lost."""
    most = {"equipment": MOST_EQUIPMENT, **(most or {})}
    given = with_columns(logs, assets, sites)
    naming = "assets" if assets else "failures"
    given[naming], first, merged = _named(naming, given[naming], most)
    if assets:
        given["failures"] = _following(given["failures"], given["assets"].source, first)
    fitted = first.frame.groupby(["site", "equipment"], observed=True).size().index.tolist()
    bare = _bare_sites(given["sites"], [site for site, _ in fitted]) if sites else []
    if bare and assets:
        skip = given["sites"].source.skip
        given["sites"] = given["sites"].reading(skip=skip | {"site": [*skip.get("site", ()), *bare]})
    exports, written = _placed(given, sorted(fitted), bare)
    if window := (read_table("failures", *given["failures"]) if assets else first).window:
        exports["failures"] = exports["failures"].reading(from_=window.start.date(), to=LATEST)

    # The draft is read once as a run would read it, so what it says of its tables is what a run will find.
    kinds = [DraftedKind(kind, 0, True, False) for kind in _tally(first, "equipment")]
    trial = StudyText(name, kinds, _COSTS, {table: export.source for table, export in exports.items()}, {})
    tables = _read(trial, exports)
    log = tables["failures"]
    if log.frame.empty:
        raise InputError(*map(_without_way_out, log.fatal))
    known = tables["sites"].frame
    known = known[~known["site"].isin(bare)]
    costs = [cost for cost in _COSTS if cost not in known or known[cost].count() < len({site for site, _ in fitted})]
    equipment = _by_failures(log, "equipment", [kind.name for kind in kinds])
    described = [_described(kind, failures, tables) for kind, failures in equipment.items()]
    text = StudyText(name, described, costs, {table: export.source for table, export in exports.items()}, merged)
    files = {STUDY: text.encode()} | {file.name: file.content for export in exports.values() for file in export.files}
    told = [table for kind, table in tables.items() if kind not in written]
    warnings = [*map(_without_way_out, log.holds), *(notice.message for table in told for notice in table.notices)]
    if bare:
        remedy = "add their units to it, and take them out of `skip`" if assets else "give their counts in the assets"
        lacking = "the register lists nothing" if assets else "the log has no failure"
        warnings.append(
            f"sites: {lacking} at {listed(bare)}, which the study leaves out; to plan for such sites, {remedy}."
        )
    at_sites = _by_failures(log, "site", [site for site in tables["assets"].frame["site"].unique() if site not in bare])
    return Draft(files, tables, at_sites, equipment, merged, text.open, written, warnings)


def with_columns(logs: Export, assets: Export | None, sites: Export | None) -> dict[str, Export]:
    """Each table with its columns written down. A log that is joined to a register takes its names from there."""
    if (
        assets
        and "asset_id" not in logs.source.columns.keys() & assets.source.columns.keys()
        and (join := find_join(*logs, *assets))
    ):
        logs = logs.reading(columns={"asset_id": join[0], **logs.source.columns})
        assets = assets.reading(columns={"asset_id": join[1], **assets.source.columns})
    exports = {}
    for table, export in (("failures", logs), ("assets", assets), ("sites", sites)):
        if export:
            found = find_columns(table, *export)
            # Several exports may differ in the headers that the reader knows, so only one export's are all written.
            keep = found.columns if len(export.files) == 1 else {*found.guessed, *export.source.columns}
            if table == "failures" and assets and "asset_id" in logs.source.columns:
                keep = set(keep) - (set(_STAND_INS) & set(found.guessed))
            exports[table] = export.reading(columns={c: header for c, header in found.columns.items() if c in keep})
    return exports


def _columns_of(table: str, export: Export) -> set[str]:
    return {column for column, header in find_columns(table, *export).columns.items() if header}


def _named(table: str, export: Export, most: Mapping[str, int]) -> tuple[Export, Table, dict[str, dict[str, int]]]:
    """Give every row of the table that names the sites and the equipment one of each."""
    there = _columns_of(table, export)
    values = {
        column: ({"": names.blank} if column in there else {"*": names.whole}) | export.source.values.get(column, {})
        for column, names in _STAND_INS.items()
    }
    values = export.source.values | values
    first = read_table(table, export.files, export.reading(values=values).source)
    if table == "assets" and len(first.rejected) and (problems := list(faults(first))):
        raise InputError(*problems)
    if first.frame.empty:
        raise InputError(*map(_without_way_out, first.fatal))
    merged = {}
    for column, names in _STAND_INS.items():
        counts = _tally(first, column)
        if column in there and names.blank not in counts:
            values[column] = export.source.values.get(column, {})
        if len(counts) > most.get(column, len(counts)) + 1:
            kept, rest = list(counts)[: most[column]], names.rest
            while name_key(rest) in map(name_key, kept):
                rest += " too"
            merged[column] = dict(list(counts.items())[most[column] :])
            blank = {"": names.blank if names.blank in kept else rest} if names.blank in counts else {}
            values[column] = {label: label for label in kept} | blank | {"*": rest}
            # What the user has mapped stands, unless it leads to a name that is now merged.
            values[column] |= {
                code: rest if meaning in merged[column] else meaning
                for code, meaning in export.source.values.get(column, {}).items()
            }
    export = export.reading(values={column: meanings for column, meanings in values.items() if meanings})
    return export, read_table(table, *export) if merged else first, merged


def _following(logs: Export, register: Source, assets: Table) -> Export:
    """A log's names mean what the register's do. With no asset to go by, it must have a name for each that differs."""
    there = _columns_of("failures", logs)
    if "asset_id" not in logs.source.columns or "asset_id" not in assets.frame:
        for column in _STAND_INS:
            if column not in there and assets.frame[column].nunique() > 1:
                raise InputError(
                    f"no column was found that joins the log to the register, and the log names no {column}; give the "
                    "headers of the asset's id with --column asset_id=HEADER --assets-column asset_id=HEADER"
                )
    shared = {column: meanings for column, meanings in register.values.items() if column in there}
    return logs.reading(values=shared | logs.source.values)


def _bare_sites(sites: Export, equipped: Sequence[str]) -> list[str]:
    """Those in the table of sites at which no equipment is known."""
    labels = read_table("sites", *sites, known=Known()).frame["site"].cat.categories.tolist()
    codes = parse_names(as_cells(labels), list(dict.fromkeys(equipped))).codes
    return [label for label, code in zip(labels, codes, strict=True) if code < 0]


def _placed(
    given: Mapping[str, Export], fitted: list[tuple[str, str]], bare: Sequence[str]
) -> tuple[dict[str, Export], dict[str, str]]:
    """Every table under its path in the workspace, with a form for each of the two that the user has not."""
    exports = dict(given)
    made = {
        "assets": forms.assets_form(fitted, product(bare, sorted({kind for _, kind in fitted}))),
        "sites": forms.sites_form(dict.fromkeys(site for site, _ in fitted)),
    }
    exports |= {table: Export([RawFile(*form)], Source()) for table, form in made.items() if table not in given}
    taken: list[str] = []
    for table, export in exports.items():
        files = []
        for file in export.files:
            own = PurePath(file.name).name
            tries = (f"data/{own}" if not n else f"data/{n}-{own}" for n in range(len(taken) + 1))
            taken.append(next(path for path in tries if path.casefold() not in map(str.casefold, taken)))
            files.append(replace(file, name=taken[-1]))
        exports[table] = Export(files, export.source).reading(files=[file.name for file in files])
    logs = exports["failures"].source.files
    others = [*(path for path in taken if path not in logs), "data/works.csv"]
    exports["failures"] = exports["failures"].reading(files=_patterns(logs, others))
    return exports, {table: exports[table].files[0].name for table in made if table not in given}


def _patterns(logs: Sequence[str], others: Sequence[str]) -> list[str]:
    """data/log-2024.csv becomes data/log*.csv, so that next month's export is read too."""
    found = [re.fullmatch(r"(data/[^\W\d_][^\d*?\[]*?)[-_ .]*(?:\d[^*?\[]*)?(\.[A-Za-z]+)", path) for path in logs]
    patterns = list(dict.fromkeys(f"{match[1]}*{match[2]}" for match in found if match))
    clash = any(fnmatch(path.casefold(), pattern.casefold()) for path in others for pattern in patterns)
    # A later file corrects an earlier one, so their order must stay.
    return patterns if all(found) and len(patterns) == 1 and list(logs) == sorted(logs) and not clash else list(logs)


def _read(text: StudyText, exports: Mapping[str, Export]) -> dict[str, Table]:
    document = parse_document(text.encode(), STUDY)
    data = document.data
    for figure in text.open:
        data = replaced(data, figure.path, figure.example)
    files = {table: export.files for table, export in exports.items()}
    return read_study(replace(document, data=data), files, date.today())[1]


def _described(kind: str, failures: int, tables: Mapping[str, Table]) -> DraftedKind:
    frames = tables["failures"].frame, tables["assets"].frame
    log, units = (frame[frame["equipment"] == kind] if "equipment" in frame else frame for frame in frames)
    repaired = "repair_hours" in log and bool((log["repair_hours"] > 0).any())
    return DraftedKind(kind, failures, repaired, bool(units["installed"].notna().all()))


def _without_way_out(hold: str) -> str:
    """A hold without its last clause, on how to accept it: there is nothing to accept before there is a study."""
    return hold.rpartition("; or, ")[0] + "." if "; or, " in hold else hold


def _tally(table: Table, column: str) -> dict[str, int]:
    """The failures or the rows of each name, most first."""
    groups = table.frame.groupby(column, observed=True)
    counts = groups["failures"].sum() if "failures" in table.frame else groups.size()
    return {str(name): int(count) for name, count in counts.sort_values(ascending=False, kind="stable").items()}


def _by_failures(log: Table, column: str, names: Sequence[str]) -> dict[str, int]:
    everything = int(log.frame["failures"].sum()) if "failures" in log.frame else len(log.frame)
    counts = _tally(log, column) if column in log.frame else {names[0]: everything}
    return counts | {name: 0 for name in names if name not in counts}
