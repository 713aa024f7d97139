"""What bore on each of a role's shifts: from its own row, or else the latest survey or assessment before it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ergatic.config.options import apply
from ergatic.config.study import Kind, Placement
from ergatic.errors import listed
from ergatic.estimation.calibration.people.conditions import condition_names, stress_of
from ergatic.estimation.calibration.people.measurements import Measurements
from ergatic.estimation.calibration.works import day_numbers, over_all_sites
from ergatic.estimation.calibration.worksheet import Worksheet
from ergatic.models.spec import Array, Tree


class Shifts:
    """A column is NaN for a shift that lacks the value. Where no shift has it, the answer is the reason instead."""

    def __init__(self, sheet: Worksheet, kind: Kind, rows: pd.DataFrame) -> None:
        self.sheet, self.kind, self.placements = sheet, kind, sheet.placed[kind]
        if "site" not in rows and len(self.placements) == 1:
            rows = rows.assign(site=self.placements[0].site)
        self.rows = rows
        sites = pd.Index([placement.site for placement in self.placements])
        self.place = sites.get_indexer(pd.Index(rows["site"])) if "site" in rows else np.full(len(rows), -1)
        """Each shift's position in `placements`, −1 where its site is not known."""
        self.history = sheet.history(kind)
        self.days = day_numbers(rows["date"]) if "date" in rows else np.full(len(rows), np.inf)
        """A shift with no date is taken to show today's options, so that none is credited twice."""
        self.phase = self.history.days.at(np.maximum(self.place, 0), self.days)

    def of_phases(self, values: Sequence[float] | Array) -> Array:
        """A figure of each phase, for each shift. Those of no known site get the mean over the sites on their day."""
        figures, unknown = np.asarray(values, float), self.place < 0
        spread = figures[self.phase]
        if unknown.any():
            spread[unknown] = over_all_sites(self.history.days, figures, [1] * len(self.placements), self.days[unknown])
        return spread

    def of_sites(self, values: Sequence[float]) -> Array:
        return self.of_phases(np.asarray(values, float)[self.history.days.place])

    def trees(self) -> list[Tree]:
        """The parameters in each phase as they stand now, with the options of the time. An open number is 0."""
        bare = [self.bare_tree(placement) for placement in self.placements]
        places = self.history.days.place.tolist()
        return [apply(self.kind, bare[place], self.history.options_in(phase)) for phase, place in enumerate(places)]

    def bare_tree(self, placement: Placement) -> Tree:
        given, value = placement.parameters, self.sheet.value
        tree = {key: value(placement, (key,)) or 0.0 for key in given if self.kind.model.range_of(key)}
        names = condition_names(self.sheet, placement)
        groups = {"conditions": names} | {key: [*given[key]] for key in ("training", "spar_h") if key in given}
        for group, keys in groups.items():
            tree[group] = {key: 0.0 if (x := value(placement, (group, key))) is None else x for key in keys}
        return tree

    def own(self, column: str) -> Array | str:
        values = self._own(column)
        return f"the shifts of {self.kind.name} give no {column}; add that column" if np.isnan(values).all() else values

    def condition(self, name: str) -> Array | str:
        stresses = [stress_of(tree, name) for tree in (*(p.parameters for p in self.placements), self.kind.parameters)]
        numbers = {stress: i for i, stress in enumerate(dict.fromkeys(stresses))}
        which = np.array([numbers[stress] for stress in stresses])[self.place]
        values = np.full(len(self.rows), np.nan)
        surveys = self.sheet.rows_of(self.kind, "conditions", ["conditions"])
        for stress, i in numbers.items():
            measured = stress.of(self._own(stress.measure))
            if not isinstance(surveys, str) and stress.measure in surveys:
                known = surveys.dropna(subset=stress.measure)
                surveyed = stress.of(self._as_of("site", known, known[stress.measure]))
                if (works := Measurements(self.sheet, self.kind, ("conditions", name))).changed:
                    days = self._as_of("site", known, pd.Series(day_numbers(known["date"])))
                    then = self.history.days.at(np.maximum(self.place, 0), np.nan_to_num(days))
                    surveyed = works.carried(surveyed, then, self.phase)
                measured = np.where(np.isnan(measured), surveyed, measured)
            values[which == i] = measured[which == i]
        if np.isnan(values).all():
            return (
                f"no shift of {self.kind.name} has a {stresses[-1].measure}; add that column to the shifts, or give "
                "them a site and a date on or after a survey of it"
            )
        return values

    @cached_property
    def level_names(self) -> list[str]:
        """Lowest first: those of the assessments, or those that the shifts' source lists, or numbers by value."""
        if not isinstance(self._assessments, str):
            return [str(name) for name in self._assessments["level"].cat.categories]
        if (source := self.sheet.study.data.get("shifts")) and source.levels:
            return source.levels
        names = [str(name) for name in self.rows["level"].dropna().unique()] if "level" in self.rows else []
        return sorted(names, key=float) if pd.to_numeric(pd.Series(names), errors="coerce").notna().all() else []

    def levels(self) -> Array | str:
        """Each shift's position in `level_names`."""
        found = np.full(len(self.rows), np.nan)
        if "level" in self.rows:
            places = {name.strip().casefold(): float(i) for i, name in enumerate(self.level_names)}
            names = self.rows["level"].cat
            found = np.array([*(places.get(str(n).casefold(), np.nan) for n in names.categories), np.nan])[names.codes]
        if not isinstance(self._assessments, str):
            assessments = self._assessments.sort_values("cycle", kind="stable")
            assessed = self._as_of("operator", assessments, assessments["level"].cat.codes.astype(float))
            found = np.where(np.isnan(found), assessed, found)
        if not np.isnan(found).all():
            return found
        if "level" in self.rows and len(strange := self.rows["level"].dropna().unique()):
            return f"the order of the shifts' levels ({listed(strange)}) is not known; list them in data.shifts.levels"
        return (
            f"no shift of {self.kind.name} has a skill level; add a level column to the shifts, or give them an "
            "operator and a date on or after an assessment"
        )

    @cached_property
    def _assessments(self) -> pd.DataFrame | str:
        return self.sheet.rows_of(self.kind, "assessments", ["training"], shared=True)

    def _own(self, column: str) -> Array:
        return self.rows[column].to_numpy(float) if column in self.rows else np.full(len(self.rows), np.nan)

    def _as_of(self, key: str, earlier: pd.DataFrame, values: "pd.Series[float]") -> Array:
        """For each shift, the latest of `values` that has its `key` and a day not after its own."""
        found = np.full(len(self.rows), np.nan)
        if not {key, "date"} <= {*self.rows.columns} & {*earlier.columns}:
            return found
        theirs = _keyed(earlier, key).assign(value=values.to_numpy(), time=earlier["date"].array).dropna()
        ours = _keyed(self.rows, key).assign(row=np.arange(len(found))).dropna().sort_values("day", kind="stable")
        joined = pd.merge_asof(ours, theirs.sort_values("time", kind="stable"), on="day", by="key")
        found[joined["row"].to_numpy()] = joined["value"].to_numpy(float)
        return found


def _keyed(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """Names without their case, since two tables may spell one differently, and each row's day in its own zone."""
    days = frame["date"].dt.tz_localize(None).dt.normalize().dt.as_unit("us")
    return pd.DataFrame({"key": frame[key].astype(str).str.casefold().array, "day": days.array})
