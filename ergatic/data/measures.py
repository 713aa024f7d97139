"""The columns of numbers that a study's roles take from surveys and shifts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final

import numpy as np

from ergatic.config.schema import Stress
from ergatic.config.study import Study
from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.formats import preview
from ergatic.data.layouts.headers import Layout
from ergatic.data.table import Table
from ergatic.errors import Problem, listed
from ergatic.models.spec import ESTIMATE

MEASURED: Final = ("conditions", "shifts")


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


def unmeasured(
    study: Study, fetched: Mapping[str, Sequence[RawFile]], tables: Mapping[str, Table]
) -> Iterable[Problem]:
    """A stress whose measure is in no table would pass for perfect comfort."""
    if "conditions" not in tables or tables["conditions"].fatal:
        return
    there = {name for kind in MEASURED if kind in tables for name in tables[kind].frame}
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
