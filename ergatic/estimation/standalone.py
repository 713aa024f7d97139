"""Estimates from one table, with no study: the document that `ergatic estimate --json` prints.

The estimators that need scipy.optimize, which is slow to import, are imported only when they are asked for.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any, Final, Literal, TypeAlias

import pandas as pd

from ergatic.data.table import Table
from ergatic.errors import InputError, Notice, did_you_mean, listed
from ergatic.estimation.equipment.failure_log import ALL
from ergatic.estimation.equipment.failures import USUAL_DOWNTIMES, estimate_failures
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.people.messages import estimate_messages
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.people.workload import estimate_workload
from ergatic.estimation.transitions.states import Stays, estimate_states

TABLE_OF: Final = {
    "failures": "failures",
    "errors": "shifts",
    "training": "assessments",
    "states": "states",
    "lifetimes": "lifetimes",
    "messages": "messages",
    "workload": "workload",
}
"""The table that each kind of estimate is made from."""

_MOST_PARTS = 200
_MOST_LIFETIME_KINDS = 1000

Document: TypeAlias = dict[str, Any]
"""`rows`, `understood`, `level`, `warnings` any `window`, and a backtest's day as `before`, beside
the keys of the kind's own type in `results`."""

_Found: TypeAlias = tuple[Mapping[str, object], list[Notice]]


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
    backtest: date | None = None
    moves: Sequence[tuple[str, str]] = ()
    """That can happen between inspections. With none, they are those seen from one visit to the next."""


def estimate(kind: str, table: Table, request: Request) -> Document:
    """Raises InputError if the table is empty, or too much of it was rejected. Other reasons to hold a run warn."""
    if table.fatal or (table.frame.empty and not (kind == "failures" and table.window)):
        raise InputError(*table.fatal or [f"the {table.kind} table has no rows to estimate from"])
    found, notices = _ESTIMATORS[kind](table, request)
    document: Document = {"rows": asdict(table.rows), "understood": table.understood, "level": request.level}
    if window := table.window:
        last = window.end.date() - timedelta(days=1)
        document["window"] = {"from": window.start.date().isoformat(), "to": last.isoformat(), "hours": window.hours}
    warnings = [*table.holds, *(notice.message for notice in (*table.notices, *notices))]
    return {**document, **found, "warnings": warnings}


def _failures(table: Table, request: Request) -> _Found:
    found, notices = estimate_failures(table, request.units, request.level, request.downtimes, request.backtest)
    if request.units is not None and table.window is None:
        notices.append(Notice("data", "the table gives its own hours, so the number of units is not used"))
    return {**found, **({"before": request.backtest.isoformat()} if request.backtest else {})}, notices


def _errors(table: Table, request: Request) -> _Found:
    from ergatic.estimation.regression.fit import estimate_errors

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
    def changes(rows: pd.DataFrame, label: str) -> _Found:
        assert table.window is not None
        return estimate_states(rows, table.window.end, request.level, label)

    def visits(rows: pd.DataFrame, label: str) -> _Found:
        from ergatic.estimation.transitions.inspections import estimate_inspections

        moves, notices = _moves(rows, table.frame, request.moves, label)
        if not moves:
            return {**changes(rows, label)[0], "inspections": True, "hours": {}, "one_year": None}, notices
        fit = estimate_inspections(rows, {move: [(*move, 1.0)] for move in moves}, None, request.level, label)
        return fit.detail, notices + fit.notices

    return _whole_and_parts(table.frame, "equipment", "equipment", visits if table.inspections else changes)


def _moves(
    rows: pd.DataFrame, log: pd.DataFrame, given: Sequence[tuple[str, str]], label: str
) -> tuple[list[tuple[str, str]], list[Notice]]:
    """The moves to fit to some rows of a log of inspections, with the states spelt as the log does."""
    if not given:
        seen = Stays.of(rows, rows["time"].min(), rows["time"].min()).moves_seen()
        taken = "any change from one visit to the next is taken as a move that can happen at once"
        message = taken if seen else "no unit changed its state between visits, so there is no move to estimate"
        return seen, [Notice("assumption", f"{label}{message}; --moves A:B,B:C says which moves there are", not seen)]
    spelling = {str(name).casefold(): str(name) for name in log["state"].cat.categories}
    unnamed = [name for key, name in spelling.items() if all(key not in map(str.casefold, move) for move in given)]
    unseen = list(dict.fromkeys(state for move in given for state in move if state.casefold() not in spelling))
    if unseen and unnamed:
        raise InputError(f"--moves names {unseen[0]}, which no visit found{did_you_mean(unseen[0], unnamed)}")
    spelling |= {state.casefold(): state for state in unseen}
    moves = list(dict.fromkeys((spelling[source.casefold()], spelling[target.casefold()]) for source, target in given))
    return moves, [Notice("data", f"no visit found {listed(unseen)}")] if unseen and not label else []


def _lifetimes(table: Table, request: Request) -> _Found:
    from ergatic.estimation.equipment.lifetimes import fit_lifetimes, lifetime_troubles

    frame, equipment = table.frame, {}
    if "equipment" in frame and (kinds := frame["equipment"].nunique()) > _MOST_LIFETIME_KINDS:
        raise InputError(
            f"the table has {kinds:,} kinds of equipment, and up to {_MOST_LIFETIME_KINDS:,} can be fitted; "
            "check that the column of equipment does not name each unit"
        )
    for name, rows in frame.groupby("equipment", observed=True) if "equipment" in frame else [(ALL, frame)]:
        entry = rows["entry"].to_numpy(float) if "entry" in rows else None
        ages, failed = rows["age"].to_numpy(float), rows["failed"].to_numpy(bool)
        equipment[str(name)] = fit_lifetimes(ages, failed, entry, request.level)
    ranked = dict(sorted(equipment.items(), key=lambda item: (-item[1]["failures"], item[0])))
    return {"equipment": ranked}, list(lifetime_troubles(ranked))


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
    parts = {str(name): (whole, []) if groups.ngroups == 1 else of(rows, f"{name}: ") for name, rows in groups}
    if 1 < len(parts) <= 6:
        notices = [notice for _, own in parts.values() for notice in own]
    return {**whole, key: {name: detail for name, (detail, _) in parts.items()}}, notices


_ESTIMATORS: Final[dict[str, Callable[[Table, Request], _Found]]] = {
    "failures": _failures,
    "errors": _errors,
    "training": _training,
    "states": _states,
    "lifetimes": _lifetimes,
    "messages": _messages,
    "workload": _workload,
}
