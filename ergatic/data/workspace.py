"""A study with all of its tables. The sites, assets and works complete it, and the logs are read against its names."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Final, TypeVar, cast
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ergatic.config.assembly import Layer, TabledSite, as_written, assemble, mapping_at, needs_tables
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.config.sources import LOGS, NETWORK_TABLES, TABLES, TODAY, Source
from ergatic.config.study import Study
from ergatic.config.validation import TODO, validate
from ergatic.data.checks.windows import as_number, as_window
from ergatic.data.measures import MEASURED, measures_of, unmeasured
from ergatic.data.network.assembling import read_network
from ergatic.data.reading import PassingFault, RawFile, fetch, read_table
from ergatic.data.table import Known, Table
from ergatic.errors import InputError, Problem
from ergatic.models.spec import EquipmentModel

T = TypeVar("T")
Fetched = Mapping[str, Sequence[RawFile]]

REJECTED_COLUMNS: Final = ("table", "file", "line", "column", "value", "reason")
_OF_SITES: Final = (("sites",), ("site_defaults",), ("site_types",), ("limits",))


def sources_of(document: Document) -> dict[str, Source]:
    """Every table that a study names, in the order in which they are read."""
    document = as_written(document)
    given = mapping_at(document.data, "data")
    checked = {kind: validate(Source, given[kind], ("data", kind)) for kind in TABLES if kind in given}
    if problems := [problem for _, faults in checked.values() for problem in faults]:
        raise _with_own_faults(document, InputError(*problems))
    return {kind: source for kind, (source, _) in checked.items() if source}


def fetch_tables(document: Document, root: Path, kinds: Iterable[str] = TABLES) -> dict[str, list[RawFile]]:
    """The bytes of every table. Raises PassingFault only if trying again could mend every fault."""
    sources = sources_of(document)
    try:
        return _each(document, [k for k in kinds if k in sources], lambda kind: fetch(kind, sources[kind], root))
    except InputError as error:
        raise _with_own_faults(as_written(document), error) from None


def read_study(document: Document, fetched: Fetched, today: date | None = None) -> tuple[Study, dict[str, Table]]:
    """The whole study, with every site written out, and each of its tables that was fetched.

    It depends on nothing but its arguments. The faults of all the logs come in one error.
    """
    document = as_written(document)
    if not needs_tables(document):
        study = parse_study(document)
        return study, _read_logs(study, known_of(study), fetched, today)
    sources = sources_of(document)
    try:
        network = read_network(document, sources, fetched, today or datetime.now(UTC).date())
    except InputError as error:
        raise _with_own_faults(document, error) from None
    end = _likely_end(sources.get("failures"), network.today)
    study = network.study(end)
    logs = _read_logs(study, network.known(known_of(study)), fetched, today)
    if network.has_ages and (window := getattr(logs.get("failures"), "window", None)) and window.end != end:
        study = network.study(window.end)
    return study, network.tables | logs


def whole_study(document: Document, root: Path, today: date | None = None) -> Study:
    """A study with every site written out. Of its logs, only failures are read, and only if ages depend on them."""
    document = as_written(document)
    if not needs_tables(document):
        return parse_study(document)
    fetched = fetch_tables(document, root, NETWORK_TABLES)
    study, _ = read_study(document, fetched, today)
    log = study.data.get("failures")
    if "assets" in fetched and log and not _ends_as_stated(log) and any(p.ages for p in study.placements()):
        study, _ = read_study(document, fetched | fetch_tables(document, root, ["failures"]), today)
    return study


def day_stamp(document: Document, fetched: Fetched, today: date) -> str | None:
    """Changes when the passing of a day changes what the same files say, and not otherwise."""
    sources = sources_of(document)
    if any(source.to == TODAY for source in sources.values()):
        return today.isoformat()
    dated = {kind: source for kind, source in sources.items() if kind in ("assets", "works")}
    if not dated:
        return None
    passed = [0]
    for kind, source in dated.items():
        frame = read_table(kind, fetched[kind], source, today=today).frame
        days = frame.select_dtypes("datetime").to_numpy("datetime64[us]")
        passed += [int((days <= np.datetime64(today - timedelta(days=ago))).sum()) for ago in (0, 1)] + [len(frame)]
    # With no failure window, units' ages are those of the day.
    return "-".join(map(str, passed)) + ("" if "failures" in sources else today.strftime("/%Y-%m"))


def known_of(study: Study) -> Known:
    states: dict[str, dict[str, None]] = {}
    windows, counts = {}, {}
    for site in study.sites.values():
        for name, placed in site.equipment.items():
            model = cast(type[EquipmentModel], placed.kind.model)
            states.setdefault(name, {}).update(dict.fromkeys(model.logged_states(placed.parameters)))
            counts[site.name, name] = placed.count
            if placed.first_day or placed.last_day:
                windows[site.name, name] = placed.first_day, placed.last_day
    return Known(
        sites=list(study.sites),
        equipment=list(study.equipment),
        roles=list(study.roles),
        site_equipment={name: list(site.equipment) for name, site in study.sites.items()},
        site_roles={name: list(site.roles) for name, site in study.sites.items()},
        states={name: list(own) for name, own in states.items() if own},
        windows=windows,
        counts=counts,
    )


def rejected_csv(tables: Mapping[str, Table]) -> bytes:
    """Every rejected row, as CSV that a spreadsheet opens in the right encoding and runs no formula from."""
    out = io.StringIO()
    # With every text in quotes, a spreadsheet that splits at semicolons finds no formula inside a value either.
    out.write(",".join(REJECTED_COLUMNS) + "\r\n")
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    for table in tables.values():
        for row in zip(*(table.rejected[name].tolist() for name in REJECTED_COLUMNS), strict=True):
            writer.writerow(f"'{cell}" if str(cell).lstrip().startswith(("=", "+", "-", "@")) else cell for cell in row)
    return out.getvalue().encode("utf-8-sig", "replace")


def _read_logs(study: Study, known: Known, fetched: Fetched, today: date | None) -> dict[str, Table]:
    kinds = [kind for kind in LOGS if kind in study.data and kind in fetched]
    measures = measures_of(study, fetched) if set(kinds) & set(MEASURED) else []

    def read(kind: str) -> Table:
        wanted = measures if kind in MEASURED else []
        return read_table(kind, fetched[kind], study.data[kind], known=known, measures=wanted, today=today)

    tables = _each(study.document, kinds, read)
    if problems := list(unmeasured(study, fetched, tables)):
        raise study.error(problems)
    return tables


def _each(document: Document, kinds: Iterable[str], work: Callable[[str], T]) -> dict[str, T]:
    results = {}
    problems: list[Problem] = []
    passing = True
    for kind in kinds:
        try:
            results[kind] = work(kind)
        except InputError as error:
            passing &= isinstance(error, PassingFault)
            problems += (p if p.file or p.path else replace(p, path=("data", kind)) for p in error.problems)
    if problems:
        raise (PassingFault if passing else InputError)(*document.error(problems).problems)
    return results


def _with_own_faults(document: Document, error: InputError) -> InputError:
    """A fault of the tables, together with all of the study's own that can be known without them."""
    own: Sequence[Problem] = ()
    try:
        parse_study(assemble(document, _stand_ins(document)) if needs_tables(document) else document)
    except InputError as found:
        own = found.problems
    if needs_tables(document):  # What a site lacks, or a cap names, may be in the tables.
        own = [p for p in own if p.file == document.file and (TODO in p.message or p.path[:1] not in _OF_SITES)]
    return document.error([*own, *error.problems]) if own or not isinstance(error, PassingFault) else error


def _stand_ins(document: Document) -> dict[str, TabledSite]:
    """A site of no type and one of each, so that all that sites inherit is checked."""
    types = [None, *mapping_at(document.data, "site_types")]
    return {f"(site {i})": TabledSite([Layer({"type": name}, file="a table")]) for i, name in enumerate(types)}


def _ends_as_stated(source: Source) -> bool:
    return isinstance(source.to, date) or source.to == TODAY


def _likely_end(source: Source | None, today: date) -> pd.Timestamp:
    """The end of the failure window, as far as it is known before the log is read."""
    last = as_number(source.to if source and isinstance(source.to, date) else today)
    return as_window((last, last), ZoneInfo(source.timezone) if source else UTC).end
