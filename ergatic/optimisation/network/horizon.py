"""The years of a plan, and a plan's figures over them. One pot of money is a horizon of one year.

    total_cost = Σ u(y)·C(y),    u(y) = d^y·(1 − d)/(1 − d^H),    d = 1/(1 + r)

C(y) is the yearly cost of what is in place in year y, H is `economics.years`, and the last year takes the rest of 1.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ergatic.config.study import Study
from ergatic.models.site import capital_recovery
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.network.evaluation import Assessment, assess
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.results import Purchase


class Budget(NamedTuple):
    years: tuple[int, ...]
    """Empty for one pot of money."""
    amounts: tuple[float, ...]
    carry_over: bool = False

    @classmethod
    def of(cls, given: float | Mapping[int, float] | None, carry_over: bool = False) -> "Budget":
        if isinstance(given, Mapping):
            return cls(tuple(given), tuple(given.values()), carry_over)
        return cls((), (math.inf if given is None else given,))

    @property
    def total(self) -> float:
        return math.fsum(self.amounts)

    def scaled_to(self, total: float) -> "Budget":
        """The years keep their shares; where all are 0, those are equal."""
        shares = [
            amount / self.total if 0 < self.total < math.inf else 1 / len(self.amounts) for amount in self.amounts
        ]
        return self._replace(amounts=tuple(total * share for share in shares))

    def by_year(self) -> dict[str, float]:
        return {str(year): amount for year, amount in zip(self.years, self.amounts, strict=True)}


class Selection(NamedTuple):
    """What a plan buys, and when. Years count from 0."""

    picks: Index
    bought_in: Index
    """For each pick."""
    shared_in: Index
    """For each shared cost; the number of years if it is never paid."""

    def in_place(self, year: int) -> Index:
        return np.where(self.bought_in <= year, self.picks, 0)


class SharedCosts(NamedTuple):
    """A figure for each."""

    capital: Array
    annuity: Array
    yearly: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """A selection, assessed by the models in each year. Figures have a last axis of draws."""

    years: list[Assessment]
    weights: Array
    shared_annuity: Array
    """By year, as is the next."""
    shared_yearly: Array

    @property
    def last(self) -> Assessment:
        return self.years[-1]

    def weighted(self, by_year: Iterable[Array]) -> Array:
        return np.asarray(sum(weight * figure for weight, figure in zip(self.weights, by_year, strict=True)))

    def cost_in(self, year: int) -> float:
        """At the estimates."""
        return float(
            self.years[year].totals.total_cost[:, 0].sum() + self.shared_annuity[year] + self.shared_yearly[year]
        )

    @property
    def site_costs(self) -> Array:
        return self.weighted(year.totals.total_cost for year in self.years)

    @property
    def total_cost(self) -> Array:
        return np.asarray(self.site_costs.sum(axis=0) + self.weights @ (self.shared_annuity + self.shared_yearly))


class Horizon:
    def __init__(self, study: Study, years: tuple[int, ...]) -> None:
        self.years, self.length = years, len(years) or 1
        self.purchases: dict[int, Purchase] = {}
        life, rate = study.economics.years, study.economics.discount_rate
        early = capital_recovery(life, rate) * (1 + rate) ** -np.arange(1.0, self.length)
        self.weights: Array = np.append(early, 1 - early.sum())
        costs = [
            (cost.capital, cost.capital * capital_recovery(cost.years or life, rate), cost.yearly)
            for cost in study.shared.values()
        ]
        installed = (p.kind.choices[c][name] for p in study.placements() for c, name in p.installed.items())
        in_place = {name for option in installed for name in option["needs"]} if study.shared else set()
        self.still_to_pay = np.array([name not in in_place for name in study.shared], bool)
        """For each shared cost. One that an installed option needs is in place already."""
        figures = np.array(costs, float).reshape(-1, 3).T
        self.shared = SharedCosts(*figures * self.still_to_pay)
        self.standing = float(SharedCosts(*figures).yearly[~self.still_to_pay].sum())
        """The yearly cost of those that are in place."""

    def named(self, year: int) -> int | None:
        """The calendar year, where there is one."""
        return self.years[year] if self.years else None

    def at_once(self, picks: Index) -> Selection:
        """These picks in the first year, and no shared cost."""
        return Selection(picks, np.zeros_like(picks), np.full(len(self.shared.capital), self.length))

    def assess(self, network: Network, selection: Selection) -> Outcome:
        years: list[Assessment] = []
        for y in range(self.length):
            unchanged = y and not network.wears and not (selection.bought_in[selection.picks > 0] == y).any()
            picks = selection.in_place(y)
            years.append(years[-1] if unchanged else assess(replace(network, year=y), picks, selection.bought_in))
        paid = selection.shared_in <= np.arange(self.length)[:, None]
        return Outcome(years, self.weights, paid @ self.shared.annuity, paid @ self.shared.yearly + self.standing)
