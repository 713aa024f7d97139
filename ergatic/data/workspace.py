"""All the tables of a study, read against its names."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Final, TypeVar

import numpy as np

from ergatic.config.schema import Stress
from ergatic.config.sources import TABLES
from ergatic.config.study import Study
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.files.formats import preview
from ergatic.data.files.sheets import as_cells
from ergatic.data.layouts.headers import Layout
from ergatic.data.reading import PassingFault, RawFile, fetch, read_table
from ergatic.data.table import Known, Table
from ergatic.errors import InputError, Problem, listed
from ergatic.models import ageing
from ergatic.models.spec import ESTIMATE

T = TypeVar("T")

REJECTED_COLUMNS: Final = ("table", "file", "line", "column", "value", "reason")
_MEASURED = ("conditions", "shifts")


def fetch_all(study: Study, root: Path) -> dict[str, list[RawFile]]:
    """The bytes of every table. Raises PassingFault only if trying again could mend every fault."""
    return _each(study, lambda kind: fetch(kind, study.data[kind], root))


def read_all(study: Study, fetched: Mapping[str, Sequence[RawFile]], today: date | None = None) -> dict[str, Table]:
    """Parse and check every table, with the faults of all of them in one error."""
    known = known_of(study)

    def read(kind: str) -> Table:
        measures = measures_of(study, fetched) if kind in _MEASURED else []
        return read_table(kind, fetched[kind], study.data[kind], known=known, measures=measures, today=today)

    tables = _each(study, read)
    if problems := list(_unmeasured(study, fetched, tables)):
        raise study.error(problems)
    return tables


def known_of(study: Study) -> Known:
    states: dict[str, list[str]] = {}
    windows = {}
    for site in study.sites.values():
        for name, placed in site.equipment.items():
            own = ageing.STATES if issubclass(placed.kind.model, ageing.Ageing) else placed.parameters.get("states", ())
            states[name] = list(dict.fromkeys([*states.get(name, ()), *own]))
            if placed.first_day or placed.last_day:
                windows[site.name, name] = placed.first_day, placed.last_day
    return Known(
        sites=list(study.sites),
        equipment=list(study.equipment),
        roles=list(study.roles),
        site_equipment={name: list(site.equipment) for name, site in study.sites.items()},
        site_roles={name: list(site.roles) for name, site in study.sites.items()},
        states={name: own for name, own in states.items() if own},
        windows=windows,
    )


def measures_of(study: Study, fetched: Mapping[str, Sequence[RawFile]]) -> list[str]:
    """The columns that the roles' conditions may come from.

    A role that leaves its conditions to `estimate` without naming any takes every column of numbers in the survey.
    """
    names: list[str] = []
    unnamed = False
    for site in study.sites.values():
        for role in site.roles.values():
            stresses = role.parameters.get("stresses", {})
            groups = [role.parameters.get(group) for group in ("conditions", "per_condition")]
            plain = [name for group in groups if isinstance(group, dict) for name in group if name not in stresses]
            names += [*(stress["from"] for stress in stresses.values()), *plain]
            unnamed |= ESTIMATE in groups and not stresses and not plain
    if unnamed:
        for header, values in _unread(study, fetched, "conditions").items():
            numbers = parse_numbers(as_cells(values))
            names += [header] if 2 * np.isfinite(numbers.values).sum() > (~numbers.blank).sum() else []
    return list(dict.fromkeys(names))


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


def _each(study: Study, work: Callable[[str], T]) -> dict[str, T]:
    results = {}
    problems: list[Problem] = []
    passing = True
    for kind in (kind for kind in TABLES if kind in study.data):
        try:
            results[kind] = work(kind)
        except InputError as error:
            passing &= isinstance(error, PassingFault)
            problems += (p if p.file or p.path else replace(p, path=("data", kind)) for p in error.problems)
    if problems:
        raise (PassingFault if passing else InputError)(*study.error(problems).problems)
    return results


def _unread(study: Study, fetched: Mapping[str, Sequence[RawFile]], kind: str) -> dict[str, list[str]]:
    """The headers of a table beyond its own columns, with their first values."""
    found: dict[str, list[str]] = {}
    for file in fetched.get(kind, ()):
        source = study.data[kind]
        own = {column.name for column in Layout(kind, {}).forms[0]}
        layout = Layout(kind, {name: header for name, header in source.columns.items() if name in own}, in_study=True)
        columns = preview(file, layout, source.encoding)
        read = {i for place in layout.match(list(columns)).places.values() for i in place}
        found |= {header: values for i, (header, values) in enumerate(columns.items()) if i not in read}
    return found


def _unmeasured(
    study: Study, fetched: Mapping[str, Sequence[RawFile]], tables: Mapping[str, Table]
) -> Iterable[Problem]:
    """A stress whose measure is in no table would pass for perfect comfort."""
    if "conditions" not in tables or tables["conditions"].fatal:
        return
    there = {name for kind in _MEASURED if kind in tables for name in tables[kind].frame}
    others = None
    for site in study.sites.values():
        for role in site.roles.values():
            conditions = role.parameters.get("conditions")
            for name, tree in role.parameters.get("stresses", {}).items():
                measure = Stress.model_validate(tree).measure
                wanted = conditions == ESTIMATE or (isinstance(conditions, dict) and conditions.get(name) == ESTIMATE)
                if wanted and measure not in there:
                    others = others or listed(_unread(study, fetched, "conditions"), 40) or "none"
                    message = (
                        f"the conditions table has no column {measure}; beside site, role and date, the headers found "
                        f"are: {others}. Name one here, or under data.conditions.columns"
                    )
                    yield Problem(message, role.origin(("stresses", name)))
