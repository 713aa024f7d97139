"""A role's error rate in each shift, as a sum of coefficients times columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from ergatic.errors import KeyPath, listed
from ergatic.estimation.calibration.batches import batches
from ergatic.estimation.calibration.people.conditions import condition_names
from ergatic.estimation.calibration.people.shifts import Shifts
from ergatic.estimation.calibration.worksheet import written
from ergatic.estimation.regression.design import INTERCEPT
from ergatic.models import spar_h
from ergatic.models.spec import Array, Tree
from ergatic.models.training import skill

LEVEL_RATES: Final[KeyPath] = ("training", "level_rates")
CALIBRATION: Final[KeyPath] = ("spar_h", "calibration")


@dataclass(frozen=True)
class Term:
    """One coefficient times one column."""

    name: str
    coefficient: KeyPath
    column: Array | str
    """Or why the shifts lack it."""
    measures: KeyPath = ()
    """The parameter that the column measures, if the study has one. The column is `scale` times that."""
    scale: float = 1.0
    needs: str = ""
    """What a shift must have for it, in words."""
    is_condition: bool = False

    def in_study(self, tree: Tree) -> float:
        """The parameter that the column measures."""
        if self.measures == ("uncertainty_bits",) and (degree := tree.get("uncertainty_degree")):
            return -float(np.log2(1 - degree))
        return float(written(tree, self.measures) or 0.0) if self.measures else 0.0


class Terms:
    def __init__(self, shifts: Shifts) -> None:
        self.shifts, self.sheet, self.trees = shifts, shifts.sheet, shifts.trees()
        self.given_rates = [written(placement.parameters, LEVEL_RATES) for placement in shifts.placements]
        self.levels = self._levels()
        """Each shift's skill level, or why they are not known."""
        self.all = list(self._terms())

    def options_on(self, term: Term) -> tuple[Array, Array]:
        """For each shift, the factor of its day's options on the coefficient, and the value that they set instead."""
        size = len(self.shifts.rows)
        if len(term.coefficient) > 1 or not self.shifts.history.picks:
            return np.ones(size), np.zeros(size)
        name = str(term.coefficient[0])
        factors = self.shifts.history.factors(name)
        fixed = np.where(np.isnan(factors), [tree[name] for tree in self.trees], 0.0)
        return self.shifts.of_phases(np.nan_to_num(factors)), self.shifts.of_phases(fixed)

    def stand_in(self, term: Term) -> Array:
        """The column as the study has it, for shifts that do not record it."""
        return self.shifts.of_phases([term.in_study(tree) * term.scale for tree in self.trees])

    def bare(self, term: Term) -> list[float]:
        """Each site's coefficient as it stands now; 0 while it is open."""
        return [self.sheet.value(placement, term.coefficient) or 0.0 for placement in self.shifts.placements]

    def training_rates(self, trees: Sequence[Tree], by_levels: bool) -> Array:
        """What the study's mix of levels adds in each shift. With `by_levels`, none where the level terms add it."""
        places = self.shifts.history.days.place.tolist()
        rates = np.zeros(len(trees))
        whole = [
            i
            for i, tree in enumerate(trees)
            if "training" in tree and not (by_levels and self.given_rates[places[i]] is not None) and _is_known(tree)
        ]
        for members, tree in batches([trees[i] for i in whole]) if not self.sheet.problems else ():
            hours = tree["shift_hours"]
            rates[np.array(whole)[members]] = skill(
                tree["training"], tree["training_cycles"], hours, tree.get("rated_hours", hours)
            ).rate
        return self.shifts.of_phases(rates)

    def rates(self) -> Array:
        """The errors an hour that the study, as it stands now, expects in each shift."""
        shifts, trees = self.shifts, self.shifts.trees()
        rates = self.training_rates(trees, False)
        if not isinstance(self.levels, str):
            rates = np.where(np.isnan(self.levels), rates, self.training_rates(trees, True))
        for term in self.all:
            column = np.nan if isinstance(term.column, str) else term.column
            factor, fixed = self.options_on(term)
            coefficient = shifts.of_sites(self.bare(term)) * factor + fixed
            rates = rates + coefficient * np.where(np.isnan(column), self.stand_in(term), column)
        return rates

    def _levels(self) -> Array | str:
        if all(rates is None for rates in self.given_rates):
            return ""
        levels, names = self.shifts.levels(), self.shifts.level_names
        if not isinstance(levels, str) and any(isinstance(x, list) and len(x) != len(names) for x in self.given_rates):
            return f"the data have {len(names)} levels ({listed(names)}), and the study has not; make them agree"
        return levels

    def _terms(self) -> Iterator[Term]:
        shifts = self.shifts
        yield Term(INTERCEPT, ("base_rate",), np.ones(len(shifts.rows)))
        for name in dict.fromkeys(name for p in shifts.placements for name in condition_names(self.sheet, p)):
            column, needs = shifts.condition(name), "no survey on or before their date"
            yield Term(name, ("per_condition", name), column, ("conditions", name), needs=needs, is_condition=True)
        spell = shifts.own("work_hours")
        half = spell if isinstance(spell, str) else spell / 2
        yield Term("work_hours/2", ("fatigue_slope",), half, ("work_hours",), 0.5, "no work_hours")
        bits = shifts.own("uncertainty_bits")
        yield Term("uncertainty_bits", ("per_bit",), bits, ("uncertainty_bits",), needs="no uncertainty_bits")
        if tasked := [i for i, tree in enumerate(self.trees) if "spar_h" in tree]:
            tasks = np.zeros(len(self.trees))
            for members, tree in batches([self.trees[i]["spar_h"] for i in tasked]):
                tasks[np.array(tasked)[members]] = spar_h.task_rate(tree)
            yield Term("spar_h", CALIBRATION, shifts.of_phases(tasks))
        if not isinstance(self.levels, str):
            for i, name in enumerate(shifts.level_names):
                column = np.where(np.isnan(self.levels), np.nan, self.levels == i)
                yield Term(f"level={name}", (*LEVEL_RATES, i), column, needs="no assessment on or before their date")


def _is_known(tree: Tree) -> bool:
    """Whether nothing of its training is still to be estimated."""
    parts = tree["training"].values()
    return tree["shift_hours"] > 0 and all(isinstance(x, list) and None not in x for x in parts)
