"""The worksheet of a calibration: what the study asks for, and what the tables have answered."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ergatic.config.calibrated import describe, unsettled
from ergatic.config.distributions import PlainLaw, Repeated, Uncertain
from ergatic.config.references import ParameterRef
from ergatic.config.study import Kind, Placement, Study
from ergatic.data.table import Table
from ergatic.errors import KeyPath, Notice, Problem, dotted, listed
from ergatic.estimation.calibration.draws import Linkage
from ergatic.estimation.calibration.results import Evidence, Parameter, no_estimates
from ergatic.estimation.calibration.works import WorksHistory, as_day, day_numbers, mean_of
from ergatic.estimation.posteriors import Posterior, prior_alone
from ergatic.estimation.results import Interval, Method
from ergatic.models.spec import ESTIMATE, Array, EquipmentModel, LognormalPrior, Prior, map_leaves

OpenValue: TypeAlias = Prior | str
"""A prior, or the word `estimate`."""
Requests: TypeAlias = dict[OpenValue, list[Placement]]
"""The placements that make each request of one parameter."""

_COMPARED = ("failures", "shifts", "states")
_STALE_DAYS = 5 * 365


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

    def times(self, factor: float) -> "Finding":
        interval = self.interval and [limit * factor for limit in self.interval]
        return self._replace(estimate=self.estimate * factor, interval=interval)


def evidence(count: float, of: str, hours: float | None = None) -> Evidence:
    return {"count": float(count), "of": of, "hours": None if hours is None else float(hours)}


def is_open(value: object) -> bool:
    return isinstance(value, Prior) or value == ESTIMATE


def prior_of(request: OpenValue) -> LognormalPrior | None:
    """That of a rate or a time."""
    return request if isinstance(request, LognormalPrior) else None


def written(tree: Any, inner: KeyPath) -> Any:
    """What a tree says at a path, None if nothing. The word `estimate` stands for everything below it."""
    for key in inner:
        if isinstance(tree, dict):
            tree = tree.get(key)
        elif isinstance(tree, list):
            tree = tree[key] if isinstance(key, int) and key < len(tree) else None
    return tree


def model_of(kind: Kind) -> type[EquipmentModel]:
    assert issubclass(kind.model, EquipmentModel)
    return kind.model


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
        self.estimates = no_estimates(level)
        self.links: dict[KeyPath, Linkage] = {}
        """By the kind's path, and a key for the numbers that follow others in the draws."""
        self.records: dict[KeyPath, Parameter] = {}
        self._histories: dict[Kind, WorksHistory] = {}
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

    def history(self, kind: Kind) -> WorksHistory:
        if kind not in self._histories:
            self._histories[kind] = WorksHistory.of(self.placed[kind], self.tables.get("works"))
        return self._histories[kind]

    def requests(self, kind: Kind, inner: KeyPath, among: Sequence[Placement] | None = None) -> Requests:
        """Who leaves a parameter to the data. The caller must then `write` or `refuse` each `estimate`."""
        found: Requests = {}
        for placement in self.placed[kind] if among is None else among:
            if is_open(request := written(placement.parameters, inner)):
                found.setdefault(request, []).append(placement)
        self._asked.update((*kind.path, *inner[:end]) for end in range(len(inner) + 1))
        return found

    def value(self, placement: Placement, inner: KeyPath) -> Any:
        """A parameter as it stands now, with priors at their means. None if it is not given, or not yet estimated."""
        if type(given := written(placement.parameters, inner)) is float:
            return given
        for path in ((*placement.path, *inner), placement.origin(inner)):
            if path in self.values:
                return self.values[path]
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
        rivals = [rival for rival in rivals if table != "states" or model_of(rival).logged_states(rival.parameters)]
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
        if not claimants:
            message = f"{table}: there is no {column} column, so the study is not checked against these rows; add it"
            if (notice := Notice("data", message, True)) not in self.notices and table in _COMPARED:
                self.notices.append(notice)
        return f"the {table} table does not say which {column} a row is of; add that column"

    def rows_of(self, kind: Kind, table: str, keys: Sequence[str], shared: bool = False) -> pd.DataFrame | str:
        """A kind's rows of a table, or why there are none."""
        if why := self.owns(kind, table, keys, shared):
            return why
        frame, column = self.tables[table].frame, "equipment" if kind.section == "equipment" else "role"
        rows = frame[frame[column] == kind.name] if column in frame else frame
        return rows if len(rows) else f"the {table} table has no rows of {kind.name}; add some"

    def is_stale(self, day: float) -> bool:
        return (self.today - as_day(day)).days > _STALE_DAYS

    def caution_if_stale(self, kind: Kind, table: str, rows: pd.DataFrame) -> None:
        """Of a table that has no window to tell that its exports have stopped."""
        if "date" in rows and rows["date"].notna().any() and self.is_stale(day := np.nanmax(day_numbers(rows["date"]))):
            message = f"the {table} of {kind.name} end on {as_day(day)}, over five years ago; add newer ones"
            self.notices.append(Notice("data", message))

    def write(self, path: KeyPath, finding: Finding) -> None:
        self.values[path] = finding.estimate
        self.record(path, finding)

    def record(self, path: KeyPath, finding: Finding) -> None:
        where = ParameterRef.of(path)
        self.records[path] = {
            "site": where.site,
            "name": where.name or "",
            "parameter": dotted(where.within),
            "unit": where.unit(self.study),
            "estimate": finding.estimate,
            "interval": finding.interval,
            "method": finding.method,
            "data": finding.data,
            "data_share": finding.data_share,
        }
        self.estimates["parameters"].append(self.records[path])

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
        waiting = [p for p in placements if written(p.parameters, inner) == ESTIMATE and not self._set_today(p, inner)]
        for path in origins(waiting, inner):
            self.problems.append(Problem(f"cannot be estimated: {why}, or give it in the study", path))

    def follow_works(
        self, kind: Kind, label: str, name: str, paths: Sequence[KeyPath], share: Callable[[Array], float]
    ) -> None:
        """Draw a bare value against each uncertain factor that was taken out of it, so that what was seen stays.

        It moves by the `share` of its evidence that lies in the phases marked 1. Numbers of one law need one `label`.
        """
        history = self.history(kind)
        for pick in history.scaling(name) if paths else ():
            uncertain = isinstance(history.option(pick)["scale"][name], Prior)
            if uncertain and (part := share(history.under(pick).astype(float))):
                powers = self.links.setdefault((*kind.path, label), Linkage(f"{label} of {kind.name}")).powers
                moving = {path: -part * self.records[path]["data_share"] for path in paths}
                powers.setdefault(history.path(pick, name), {}).update(moving)

    def measure(self, placement: Placement, choice: str, name: str, value: float) -> None:
        """Say what an installed option was found to set a parameter to."""
        self.values[*placement.path, "measured", choice, name] = value

    def withhold(self, placement: Placement, choice: str) -> None:
        """Offer no replacement for an installed option, since there is no bare value to price one from."""
        path = (*placement.path, "without")
        self.values[path] = sorted({choice, *self.values.get(path, placement.without)})

    def ignore(self, table: str, count: int) -> None:
        """Count rows that were read as usable, but that no estimate could use."""
        rows = self.rows[table]
        self.rows[table] = replace(rows, used=rows.used - count, ignored=rows.ignored + count)

    def close(self) -> None:
        """Account for what is still open: priors that stay, kinds whose sites all have their own, and the rest."""
        filled = {path[:end] for path in self.values for end in range(3, len(path) + 1)}
        kinds = {kind.path: kind for kind in self.placed}
        for path, request in unsettled(self.study):
            if path in filled:
                continue
            where = ParameterRef.of(path)
            kind = kinds[where.kind_path] if where.site is None else None
            asked = (*where.kind_path, *where.within) in self._asked
            if kind and not self.placed[kind]:
                continue
            if kind and not where.option and not any(self._inherits(p, where.inner) for p in self.placed[kind]):
                own = self.value(self.placed[kind][0], where.inner)
                if own is not None or asked or isinstance(request, Prior):
                    self.values[path] = request.prior if isinstance(request, Prior) else own or 0.0
                    continue
            if isinstance(request, Prior):
                self.record(path, Finding.of(prior_alone(request, self.level), evidence(0, "rows")))
            elif not asked:
                self.problems.append(Problem("no table says anything of this; give a number or a prior", path))

    def _set_today(self, placement: Placement, inner: KeyPath) -> bool:
        """A bare value that an installed option hides is not needed. The option's own stands in, and it stays."""
        kind, name = placement.kind, str(inner[-1])
        for choice, option in placement.installed.items():
            sets = kind.choices[choice][option]["set"]
            if name in sets and kind.model.option_path(placement.parameters, name) == inner:
                self.values[*placement.path, *inner] = mean_of(sets[name])
                self.withhold(placement, choice)
                return True
        return False

    def _inherits(self, placement: Placement, inner: KeyPath) -> bool:
        return (
            placement.origin(inner) == (*placement.kind.path, *inner) and (*placement.path, *inner) not in self.values
        )

    def _open_values(self, kind: Kind, keys: Sequence[str]) -> Iterator[object]:
        found: list[object] = []
        for placement in self.placed[kind]:
            map_leaves(found.append, [placement.parameters.get(key) for key in keys])
        return filter(is_open, found)
