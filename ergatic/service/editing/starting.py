"""Starting a study in an empty folder, from a failure log and a register."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Final

from ergatic.config.changes.editing import edit
from ergatic.config.documents import parse_document
from ergatic.config.loading import STUDY_FILE
from ergatic.config.sources import Source
from ergatic.config.validation import validate
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.finding import find_columns
from ergatic.data.layouts.kinds import meaning
from ergatic.data.workspace import read_study
from ergatic.errors import InputError, KeyPath, Problem, did_you_mean, dotted
from ergatic.scaffold import drafting
from ergatic.scaffold.drafting import Draft, Export
from ergatic.scaffold.files import write_new
from ergatic.service.editing import shapes
from ergatic.service.editing.logs import days_of, reading_of
from ergatic.service.editing.shapes import Drafted, Drafting, FileColumns, FirstOption, Started, Starting
from ergatic.service.editing.study_file import NAME, one_at_a_time
from ergatic.service.web.refusals import Refusal

_COLUMNS: Final = {
    "failures": (
        "start",
        "end",
        "duration_hours",
        "duration_minutes",
        "asset_id",
        "site",
        "equipment",
        "outcome",
        "id",
    ),
    "assets": ("asset_id", "site", "equipment", "count", "installed", "removed"),
}
"""Those that a user is asked about."""
_NO_REGISTER: Final = (
    "with no register, each site counts as one unit of each kind, so give an option's price for a whole site; "
    "fill in the counts in {} when you have them"
)


def preview(uploads: Mapping[str, Path], asked: Drafting) -> Drafted:
    """A file that cannot be drafted from still shows its headers, so that they can be mapped by hand."""
    logs, assets = _exports(uploads, asked)
    found, obstacles = None, []
    try:
        found = drafting.draft(asked.name, logs, assets)
    except InputError as error:
        obstacles = [str(problem) for problem in error.problems]
    given = {"failures": logs} | ({"assets": assets} if assets else {})
    settled = given
    with suppress(InputError):
        settled = drafting.with_columns(logs, assets, None)
    columns = {table: _columns(table, given[table], settled[table], found) for table in given}
    drafted: Drafted = {
        "log": columns["failures"],
        "register": columns.get("assets"),
        "obstacles": obstacles,
        "warnings": [],
        "window": None,
        "sites": 0,
        "equipment": [],
        "open": [],
    }
    if found:
        log = found.tables["failures"]
        drafted["obstacles"] = found.warnings[: len(log.holds)]
        drafted["warnings"] = found.warnings[len(log.holds) :]
        if "assets" in found.forms:
            drafted["warnings"].insert(0, _NO_REGISTER.format(found.forms["assets"]))
        drafted["window"], drafted["sites"], drafted["equipment"] = (
            days_of(log),
            len(found.sites),
            list(found.equipment),
        )
        drafted["open"] = [
            shapes.AskedFigure(
                key=(key := dotted(one.path)),
                label=one.label,
                help=one.help,
                example=one.example,
                money=key.endswith("_cost"),
            )
            for one in found.open
        ]
    return drafted


def start(workspace: Path, uploads: Mapping[str, Path], asked: Starting) -> Started:
    """Nothing is written unless the study and its tables are ready for a run."""
    with one_at_a_time(workspace):
        if (workspace / STUDY_FILE).exists():
            raise Refusal(409, f"the workspace has a study already, {NAME}, which is left as it is")
        logs, assets = _exports(uploads, asked)
        try:
            found = drafting.draft(asked.name, logs, assets)
            text = edit(found.files[NAME].decode(), _filled_in(found, asked))
            fetched = {
                kind: [RawFile(name, found.files[name]) for name in found.files if _is_of(name, kind, found)]
                for kind in found.tables
            }
            _, tables = read_study(parse_document(text.encode(), NAME), fetched)
        except InputError as error:
            raise Refusal(422, *(Problem(p.message, p.path) if p.file == NAME else p for p in error.problems)) from None
        if holds := [hold for table in tables.values() for hold in table.holds]:
            raise Refusal(422, *holds)
        write_new(workspace, found.files | {NAME: text.encode()})
    return {"files": list(found.files)}


def _is_of(name: str, kind: str, found: Draft) -> bool:
    return any(one["file"].startswith(name) for one in found.tables[kind].understood)


def _exports(uploads: Mapping[str, Path], asked: Drafting) -> tuple[Export, Export | None]:
    def export(given: shapes.Uploaded, **options: object) -> Export:
        files = [RawFile(uploads[id].name, uploads[id].read_bytes()) for id in given.uploads]
        settings = {"files": [file.name for file in files], "columns": given.columns, "day_first": asked.day_first}
        source, problems = validate(Source, settings | options)
        if source is None or problems:
            raise Refusal(422, *problems)
        return Export(files, source)

    return export(asked.log, timezone=asked.timezone), export(asked.register_) if asked.register_ else None


def _columns(table: str, given: Export, settled: Export, drafted: Draft | None) -> FileColumns | None:
    """`settled` also has the columns that only the other file could show."""
    try:
        found = find_columns(table, settled.files, settled.source)
        own = find_columns(table, given.files, given.source)
    except InputError:
        return None
    used = drafted.tables[table].headers if drafted else found.columns
    choices = [
        shapes.ColumnChoice(
            column=column,
            meaning=meaning(column),
            header=used.get(column),
            guessed=column in used and (column in own.guessed or column not in own.columns),
            suggested=found.suggested.get(column),
            missing=column in found.missing and not drafted,
        )
        for column in dict.fromkeys((*_COLUMNS[table], *used))
    ]
    reading = reading_of(drafted.tables[table]) if drafted else None
    return {"columns": choices, "samples": found.samples, "reading": reading}


def _filled_in(found: Draft, asked: Starting) -> dict[KeyPath, object]:
    paths = {dotted(one.path): one.path for one in found.open}
    faults = [f"{key[:80]} is no open figure{did_you_mean(key, paths)}" for key in asked.figures if key not in paths]
    faults += [f"{key} is missing" for key in paths if key not in asked.figures]
    if faults:
        raise InputError(*(Problem(fault, ("figures",)) for fault in faults))
    values: dict[KeyPath, object] = {path: asked.figures[key] for key, path in paths.items()}
    values["currency",] = asked.currency
    if asked.budget is not None:
        values["limits", "budget"] = asked.budget
    if option := asked.option:
        if option.equipment not in found.equipment:
            message = f"the log has no {option.equipment[:60]}{did_you_mean(option.equipment, found.equipment)}"
            raise InputError(Problem(message, ("option", "equipment")))
        values["equipment", option.equipment, "choices", "upgrade", option.name] = _terms(option)
    return values


def _terms(option: FirstOption) -> dict[str, object]:
    factors = {"failure_rate": option.failure_rate, "repair_hours": option.repair_hours}
    scale = {name: factor for name, factor in factors.items() if factor != 1}
    return {"capital": option.capital, "yearly": option.yearly, "scale": scale}
