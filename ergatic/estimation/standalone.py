"""Estimates from one table, with no study: the document that `ergatic estimate --json` prints."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any, Final, Literal

import pandas as pd

from ergatic.data.table import Table
from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.equipment.failures import USUAL_DOWNTIMES, estimate_failures
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.people.messages import estimate_messages
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.people.workload import estimate_workload
from ergatic.estimation.transitions.states import estimate_states

TABLE_OF: Final = {
    "failures": "failures",
    "errors": "shifts",
    "training": "assessments",
    "states": "states",
    "messages": "messages",
    "workload": "workload",
}
"""The table that each kind of estimate is made from."""

_MOST_PARTS = 200

_Found = tuple[Any, list[Notice]]


@dataclass(frozen=True)
class Request:
    level: float = LEVEL
    units: float | None = None
    downtimes: Sequence[float] = USUAL_DOWNTIMES
    factors: Sequence[str] = ()
    categories: Sequence[str] = ()
    link: Literal["identity", "log"] = "identity"
    levels: Sequence[str] = ()
    forgetting: bool = True


def estimate(kind: str, table: Table, request: Request) -> dict[str, Any]:
    """Raises InputError if the table is empty, or too much of it was rejected. Other reasons to hold a run warn."""
    if table.fatal or (table.frame.empty and not (kind == "failures" and table.window)):
        raise InputError(*table.fatal or [f"the {table.kind} table has no rows to estimate from"])
    found, notices = _ESTIMATORS[kind](table, request)
    document: dict[str, Any] = {"rows": asdict(table.rows), "level": request.level}
    if window := table.window:
        last = window.end.date() - timedelta(days=1)
        document["window"] = {"from": window.start.date().isoformat(), "to": last.isoformat(), "hours": window.hours}
    warnings = [*table.holds, *(notice.message for notice in (*table.notices, *notices))]
    return {**document, **found, "warnings": warnings}


def _failures(table: Table, request: Request) -> _Found:
    found, notices = estimate_failures(table, request.units, request.level, request.downtimes)
    if request.units is not None and table.window is None:
        notices.append(Notice("data", "the table gives its own hours, so the number of units is not used"))
    return found, notices


def _errors(table: Table, request: Request) -> _Found:
    from ergatic.estimation.regression.fit import estimate_errors  # scipy.optimize is slow to import

    fit = estimate_errors(table.frame, request.factors, request.categories, request.link, request.levels, request.level)
    roles = table.frame["role"].unique() if "role" in table.frame and "role" not in request.categories else ()
    mixed = f"the shifts of {listed(roles)} are fitted as one; --category role tells them apart"
    return fit.detail, fit.notices + [Notice("model", mixed)] * (len(roles) > 1)


def _training(table: Table, request: Request) -> _Found:
    def of(rows: pd.DataFrame, label: str) -> _Found:
        learning = estimate_training(rows, request.forgetting, request.level, label)
        return learning.detail, learning.notices

    return _whole_and_parts(table.frame, "role", "roles", of)


def _states(table: Table, request: Request) -> _Found:
    assert table.window is not None
    end = table.window.end
    return _whole_and_parts(
        table.frame, "equipment", "equipment", lambda rows, label: estimate_states(rows, end, request.level, label)
    )


def _messages(table: Table, request: Request) -> _Found:
    def of(rows: pd.DataFrame, label: str) -> _Found:
        information = estimate_messages(rows, request.level, label)
        return information.detail, information.notices

    return _whole_and_parts(table.frame, "role", "roles", of)


def _workload(table: Table, request: Request) -> _Found:
    return _whole_and_parts(table.frame, "role", "roles", lambda rows, of: estimate_workload(rows, request.level, of))


def _whole_and_parts(frame: pd.DataFrame, column: str, key: str, of: Callable[[pd.DataFrame, str], _Found]) -> _Found:
    """All rows together, and under `key` the rows of each name in `column`."""
    whole, notices = of(frame, "")
    groups = frame.groupby(column, observed=True) if column in frame else None
    if groups is None or groups.ngroups > _MOST_PARTS:
        return whole, notices
    parts = {str(name): of(rows, f"{name}: ") for name, rows in groups}
    if 1 < len(parts) <= 6:
        notices = [notice for _, own in parts.values() for notice in own]
    return {**whole, key: {name: detail for name, (detail, _) in parts.items()}}, notices


_ESTIMATORS: Final[dict[str, Callable[[Table, Request], _Found]]] = {
    "failures": _failures,
    "errors": _errors,
    "training": _training,
    "states": _states,
    "messages": _messages,
    "workload": _workload,
}
