"""The running account of a calibration: what the study asks for, and what the tables have answered."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ergatic.config.calibrated import describe, unsettled
from ergatic.config.distributions import PlainLaw, Repeated, Uncertain
from ergatic.config.study import Kind, Placement, Study
from ergatic.data.table import Table
from ergatic.errors import KeyPath, Notice, Problem, dotted, listed
from ergatic.estimation.posteriors import Posterior, prior_alone
from ergatic.estimation.results import Estimates, Evidence, Interval, Method
from ergatic.models.monitored import Monitor
from ergatic.models.spec import ESTIMATE, Prior, map_leaves

Requests: TypeAlias = dict[Any, list[Placement]]
"""The word `estimate`, or a prior, and the placements that say it of one parameter."""

_UNITS = {
    **dict.fromkeys(("per_condition", "level_rates", "parameters", "rate"), "per hour"),
    **dict.fromkeys(("start", "matrix", "per_cycle", "level_error_free"), "share"),
}
"""Of the numbers in lists and mappings, by the key above them."""


class Finding(NamedTuple):
    """A number for the study, and what stands behind it."""

    estimate: float
    interval: Interval | None
    method: Method
    data: Evidence
    data_share: float = 1.0

    @classmethod
    def of(cls, posterior: Posterior, data: Evidence) -> "Finding":
        return cls(posterior.estimate, posterior.interval, posterior.method, data, posterior.data_share)


def evidence(count: float, of: str, hours: float | None = None) -> Evidence:
    return {"count": float(count), "of": of, "hours": None if hours is None else float(hours)}


def is_open(value: Any) -> bool:
    return isinstance(value, Prior) or value == ESTIMATE


def prior_of(request: Any) -> Any:
    return None if request == ESTIMATE else request


def written(tree: Any, inner: KeyPath) -> Any:
    """What a tree says at a path, None if nothing. The word `estimate` stands for everything below it."""
    for key in inner:
        if isinstance(tree, dict):
            tree = tree.get(key)
        elif isinstance(tree, list):
            tree = tree[key] if isinstance(key, int) and key < len(tree) else None
    return tree


def origins(placements: Iterable[Placement], inner: KeyPath) -> list[KeyPath]:
    """The places in the study from which these placements get a parameter."""
    return list(dict.fromkeys(placement.origin(inner) for placement in placements))


class Worksheet:
    def __init__(self, study: Study, tables: Mapping[str, Table], level: float, today: date) -> None:
        self.study, self.tables, self.level, self.today = study, tables, level, today
        self.rows = {name: table.rows for name, table in tables.items()}
        self.values: dict[KeyPath, Any] = {}
        self.uncertain: list[Uncertain] = []
        self.notices: list[Notice] = []
        self.problems: list[Problem] = []
        self.estimates: Estimates = {
            "level": level,
            "parameters": [],
            "failures": {"equipment": {}},
            "errors": {},
            "training": {},
            "states": {},
            "messages": {},
            "workload": {},
        }
        self.placed: dict[Kind, list[Placement]] = {
            kind: [] for kind in (*study.equipment.values(), *study.roles.values())
        }
        for placement in study.placements():
            self.placed[placement.kind].append(placement)
        self.surveyed: dict[Kind, list[str]] = {}
        """The measures in each role's surveys."""
        self._asked: set[KeyPath] = set()

    def kinds(self, section: str) -> list[Kind]:
        """Those that some site has."""
        return [kind for kind, placements in self.placed.items() if kind.section == section and placements]

    def requests(self, kind: Kind, inner: KeyPath, among: Sequence[Placement] | None = None) -> Requests:
        """Who leaves a parameter to the data. The caller must then `write` or `refuse` each `estimate`."""
        found: Requests = {}
        paths = {(*kind.path, *inner)}
        for placement in self.placed[kind] if among is None else among:
            if is_open(request := written(placement.parameters, inner)):
                found.setdefault(request, []).append(placement)
                paths.add((*placement.path, *inner))
        self._asked.update(path[:end] for path in paths for end in range(len(path) - len(inner), len(path) + 1))
        return found

    def value(self, placement: Placement, inner: KeyPath) -> Any:
        """A parameter as it stands now, with priors at their means. None if it is not given, or not yet estimated."""
        for path in ((*placement.path, *inner), placement.origin(inner)):
            if path in self.values:
                return self.values[path]
        given = written(placement.parameters, inner)
        return map_leaves(lambda x: x.prior if isinstance(x, Prior) else None if x == ESTIMATE else x, given)

    def owns(self, kind: Kind, table: str, keys: Sequence[str], shared: bool = False) -> str | None:
        """Why a table has nothing for a kind; None if it may have.

        A table with no column for the equipment or role belongs to the only one that could use it, going by whether
        one of its `keys` is left to the data. A `shared` one serves all that could.
        """
        if table not in self.tables:
            return f"the study has no {table} table; add one under data"
        column = "equipment" if kind.section == "equipment" else "role"
        frame, rivals = self.tables[table].frame, self.kinds(kind.section)
        if frame.empty and not (table == "failures" and self.tables[table].window):
            return f"the {table} table has no rows; mend the export"
        if column in frame or len(rivals) == 1:
            return None
        said = {rival: list(self._open_values(rival, keys)) for rival in rivals}
        claimants = [rival for rival in rivals if ESTIMATE in said[rival]] or [rival for rival in rivals if said[rival]]
        if kind in claimants and (shared or len(claimants) == 1):
            names = listed(claimant.name for claimant in claimants)
            message = f"{table}: there is no {column} column, so all rows are taken as those of {names}"
            if (notice := Notice("assumption", message)) not in self.notices:
                self.notices.append(notice)
            return None
        return f"the {table} table does not say which {column} a row is of; add that column"

    def rows_of(self, kind: Kind, table: str, keys: Sequence[str], shared: bool = False) -> pd.DataFrame | str:
        """A kind's rows of a table, or why there are none."""
        if why := self.owns(kind, table, keys, shared):
            return why
        frame, column = self.tables[table].frame, "equipment" if kind.section == "equipment" else "role"
        rows = frame[frame[column] == kind.name] if column in frame else frame
        return rows if len(rows) else f"the {table} table has no rows of {kind.name}; add some"

    def write(self, path: KeyPath, finding: Finding) -> None:
        self.values[path] = finding.estimate
        self.record(path, finding)

    def record(self, path: KeyPath, finding: Finding) -> None:
        site, rest = (str(path[1]), path[2:]) if path[0] == "sites" else (None, path)
        name, inner = (str(rest[1]), rest[2:]) if len(rest) > 1 else ("", rest)
        self.estimates["parameters"].append(
            {
                "site": site,
                "name": name,
                "parameter": dotted(inner),
                "unit": self._unit(name, inner),
                "estimate": finding.estimate,
                "interval": finding.interval,
                "method": finding.method,
                "data": finding.data,
                "data_share": finding.data_share,
            }
        )

    def keep(self, label: str, law: PlainLaw, places: Sequence[Sequence[KeyPath]]) -> None:
        """Keep a law, with the paths at which each of its columns stands."""
        columns = [column for column, paths in enumerate(places) for _ in paths]
        whole = law if all(len(paths) == 1 for paths in places) else Repeated(law=law, columns=columns)
        self.uncertain.append(Uncertain(label=label, paths=[p for paths in places for p in paths], distribution=whole))

    def answer(self, paths: Sequence[KeyPath], posterior: Posterior, data: Evidence) -> None:
        """Write one number at each of `paths`, and keep its law."""
        for path in paths:
            self.write(path, Finding.of(posterior, data))
        self.keep(describe(paths[0]), posterior.law, [paths])

    def refuse(self, placements: Iterable[Placement], inner: KeyPath, why: str) -> None:
        """Say that the data cannot answer. `why` ends in a remedy. A prior needs no answer."""
        waiting = [placement for placement in placements if written(placement.parameters, inner) == ESTIMATE]
        for path in origins(waiting, inner):
            self.problems.append(Problem(f"cannot be estimated: {why}, or give it in the study", path))

    def ignore(self, table: str, count: int) -> None:
        """Count rows that were read as usable, but that no estimate could use."""
        rows = self.rows[table]
        self.rows[table] = replace(rows, used=rows.used - count, ignored=rows.ignored + count)

    def close(self) -> None:
        """Account for what is still open: priors that stay, kinds whose sites all have their own, and the rest."""
        filled = {path[:end] for path in self.values for end in range(3, len(path) + 1)}
        for path, request in unsettled(self.study):
            kind = getattr(self.study, str(path[0]))[path[1]] if path[0] != "sites" else None
            if path in filled or (kind and not self.placed[kind]):
                continue
            if kind and path[2] != "choices" and not any(self._inherits(p, path) for p in self.placed[kind]):
                own = self.value(self.placed[kind][0], path[2:])
                if own is not None or path in self._asked or isinstance(request, Prior):
                    self.values[path] = request.prior if isinstance(request, Prior) else own or 0.0
                    continue
            if isinstance(request, Prior):
                self.record(path, Finding.of(prior_alone(request, self.level), evidence(0, "rows")))
            elif path not in self._asked:
                self.problems.append(Problem("no table says anything of this; give a number or a prior", path))

    def _inherits(self, placement: Placement, path: KeyPath) -> bool:
        return placement.origin(path[2:]) == path and (*placement.path, *path[2:]) not in self.values

    def _open_values(self, kind: Kind, keys: Sequence[str]) -> Iterator[Any]:
        found: list[Any] = []
        for placement in self.placed[kind]:
            map_leaves(found.append, [placement.parameters.get(key) for key in keys])
        return filter(is_open, found)

    def _unit(self, name: str, inner: KeyPath) -> str:
        keys = [key for key in inner if isinstance(key, str)]
        if not name:
            return "hours" if keys[0].endswith("hours") else "money"
        if keys[0] == "conditions" or "scale" in keys[3:4]:
            return ""
        kind = self.study.equipment.get(name) or self.study.roles[name]
        model = Monitor if "monitors" in keys[:1] or "monitor" in keys[3:4] else kind.model
        allowed = None if keys[0] in _UNITS else model.range_of(keys[-1])
        return allowed.unit if allowed else _UNITS.get(keys[0]) or _UNITS.get(keys[-1], "")
