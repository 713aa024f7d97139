"""The limits of a plan, as data: those of each site, and those that the whole network shares."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ergatic.config.limits import Cap
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask
from ergatic.optimisation.network.evaluation import Assessment, at_least, at_most
from ergatic.optimisation.network.horizon import Budget, Horizon, Outcome, Selection
from ergatic.optimisation.network.layout import Network

HAZARD: Final = "hazard_rate"


@dataclass(frozen=True)
class Limits:
    """The sites' limits in one year, with a column for each draw.

    Where there are several draws, the first is the estimates, and `confidence` of the rest must hold too.
    """

    hazard_rate: Array
    """A row for each site."""
    error_free: Array
    """A row for each placement."""
    confidence: float = 0.0

    @property
    def need(self) -> int:
        """How many draws must meet each limit."""
        return math.ceil(self.confidence * (int(self.hazard_rate.shape[1]) - 1) - 1e-9)

    def met(self, meets: Mask) -> Mask:
        """For each row of `meets`, which has a column for each draw: whether that is enough."""
        return np.asarray(meets[..., 0] & (meets[..., 1:].sum(axis=-1) >= self.need))

    def holding(self, year: Assessment) -> tuple[Mask, Mask]:
        """In each draw: whether each site's limit holds, and each placement's."""
        return at_most(year.totals.hazard_rate, self.hazard_rate), at_least(year.parts.error_free, self.error_free)

    def eased_to(self, year: Assessment) -> "Limits":
        hazard_rate = np.maximum(self.hazard_rate, year.totals.hazard_rate)
        return Limits(hazard_rate, np.minimum(self.error_free, year.parts.error_free), self.confidence)


def due_years(network: Network, horizon: Horizon) -> Index:
    """For each site, the year from which its limits hold."""
    if not horizon.years:
        return np.zeros(len(network.sites), np.intp)
    due = np.array([site.due_year or horizon.years[-1] for site in network.sites])
    return np.asarray(np.clip(due - horizon.years[0], 0, horizon.length - 1))


def stated_limits(network: Network, nothing_done: Assessment, confidence: float = 0.0) -> Limits:
    """A site with no limit of its own must stay as safe as with nothing done, draw by draw."""
    given = network.hazard_limit[:, None]
    hazard_rate = np.where(np.isnan(given), nothing_done.totals.hazard_rate, given)
    return Limits(hazard_rate, network.error_free_limit[:, None], confidence)


def yearly_limits(network: Network, nothing_done: Outcome, due: Index, confidence: float = 0.0) -> list[Limits]:
    """Until a site's limits are due, a figure may instead be no worse than with nothing done."""
    found = []
    for y, year in enumerate(nothing_done.years):
        limits = stated_limits(network, year, confidence)
        if (early := (y < due)[:, None]).any():
            eased = limits.eased_to(year)
            error_free = np.where(early[network.site_of], eased.error_free, limits.error_free)
            limits = Limits(np.where(early, eased.hazard_rate, limits.hazard_rate), error_free, confidence)
        found.append(limits)
    return found


class Measure(NamedTuple):
    """What a limit counts: the capital, yearly cost or use of a resource of what is bought, or the sites' hazard."""

    of: str
    placements: Mask
    counts_shared: bool


class Limit(NamedTuple):
    """Σ over years y of weights[y] · (the measure of what is in place in year y) ≤ most."""

    cap: str | None
    """None for the budget."""
    year: int | None
    """Counted from 0; None for a limit on the whole programme."""
    measure: int
    weights: Array
    most: float


class NetworkLimits:
    """The budget and the caps. The budget's limits come first, and its measure is the first too."""

    def __init__(self, network: Network, horizon: Horizon, budget: Budget) -> None:
        self.network, self.horizon, self.budget = network, horizon, budget
        self.measures = [Measure("capital", np.ones(len(network.placements), bool), True)]
        self.rows = list(_budget_limits(budget))
        for name, cap in network.study.limits.caps.items():
            self.rows += _cap_limits(name, cap, len(self.measures), horizon)
            self.measures.append(_measure(network, cap))
        self.most = np.array([row.most for row in self.rows])
        self.weights = np.array([row.weights for row in self.rows]).reshape(-1, horizon.length).T
        """By year and limit."""
        self.measure_of = np.array([row.measure for row in self.rows], np.intp)
        self.of_budget = self.measure_of == 0
        shares = budget.scaled_to(1.0).amounts
        self.budget_shares = np.zeros(len(self.rows))
        """What one more unit of money, shared among the years as the budget is, adds to each limit."""
        self.budget_shares[self.of_budget] = (np.cumsum(shares) if budget.carry_over else shares)[
            : self.of_budget.sum()
        ]
        firsts = network.first[:-1]
        self.hazard_sites = np.column_stack([m.placements[firsts] & (m.of == HAZARD) for m in self.measures])
        """By site and measure: whether it counts the site's hazard."""
        paid = {"capital": horizon.shared.capital, "yearly": horizon.shared.yearly}
        free = np.zeros_like(horizon.shared.capital)
        self.shared_amounts = np.column_stack([paid.get(m.of, free) * m.counts_shared for m in self.measures])

    def amounts(self, placements: Index, picks: Index, bought_in: Index) -> Array:
        """By row of picks and measure, but for hazards."""
        amounts = np.zeros((len(placements), len(self.measures)))
        for group, at in self.network.by_group(placements):
            offers = group.offers
            own = picks[at, : len(offers.choices)]
            bill = offers.bill(self.network.row_of[placements[at]], own, bought_in[at])
            each = {"capital": bill.capital, "yearly": bill.yearly * (own > 0), HAZARD: 0 * bill.units}
            for m, measure in enumerate(self.measures):
                if measure.of not in each:
                    uses = offers.table(lambda option, of=measure.of: option["uses"].get(of, 0.0))  # type: ignore[misc]
                    each[measure.of] = bill.units * uses[np.arange(own.shape[1]), own]
                amounts[at, m] = each[measure.of].sum(axis=1) * measure.placements[placements[at]]
        return amounts

    def usage(self, in_place: Array) -> Array:
        """From amounts in place, whose last axes are year and measure, to what is used of each limit."""
        return np.asarray((in_place[..., self.measure_of] * self.weights).sum(axis=-2))

    def in_place(self, selection: Selection, outcome: Outcome) -> Array:
        """By year and measure, at the estimates."""
        everyone = np.arange(len(self.network.placements))
        return np.array(
            [
                self.amounts(everyone, selection.in_place(y), selection.bought_in).sum(axis=0)
                + (selection.shared_in <= y) @ self.shared_amounts
                + year.totals.hazard_rate[:, 0] @ self.hazard_sites
                for y, year in enumerate(outcome.years)
            ]
        )

    def capital(self, usage: Array) -> float:
        """All that is spent."""
        spent = usage[self.of_budget]
        return float(spent[-1] if self.budget.carry_over else spent.sum())

    def raised_by(self, i: int) -> Array:
        """What one more unit of a cap, or of a year's budget, adds to each limit."""
        place = np.arange(len(self.rows))
        carried = self.budget.carry_over and self.of_budget[i]
        return np.asarray(self.of_budget & (place >= i) if carried else place == i, float)

    def label(self, i: int) -> str:
        """A limit's name in the integer program."""
        row = self.rows[i]
        name = "budget" if row.cap is None else f"cap{row.measure}"
        return name if row.year is None else f"{name}_{self.horizon.named(row.year)}"


def _budget_limits(budget: Budget) -> Iterator[Limit]:
    by_then, in_year = _year_weights(len(budget.amounts))
    for y, amount in enumerate(budget.amounts):
        year = y if budget.years else None
        if budget.carry_over:
            yield Limit(None, year, 0, by_then[y], math.fsum(budget.amounts[: y + 1]))
        elif amount < math.inf:
            yield Limit(None, year, 0, in_year[y], amount)


def _cap_limits(name: str, cap: Cap, measure: int, horizon: Horizon) -> list[Limit]:
    """Under one pot of money, yearly amounts add up, and of running costs the last year's holds."""
    by_then, in_year = _year_weights(horizon.length)
    if not isinstance(cap.most, Mapping):
        return [Limit(name, None, measure, by_then[-1], cap.most)]
    running = cap.of == "yearly"
    if not horizon.years:
        most = cap.most[max(cap.most)] if running else math.fsum(cap.most.values())
        return [Limit(name, None, measure, by_then[-1], most)]
    weights = by_then if running else in_year
    return [Limit(name, y, measure, weights[y], cap.most[year]) for y, year in enumerate(horizon.years)]


def _year_weights(years: int) -> tuple[Array, Array]:
    """Row y gives what has been bought by year y, and what is bought in it."""
    return np.eye(years), np.eye(years) - np.eye(years, k=-1)


def _measure(network: Network, cap: Cap) -> Measure:
    left_out = np.array([bool(cap.kinds) and group.kind.name not in cap.kinds for group in network.groups])
    sites = np.array([cap.covers(site.name, site.region) for site in network.sites])
    unfiltered = not (cap.region or cap.sites or cap.kinds)
    return Measure(cap.of, sites[network.site_of] & ~left_out[network.group_of], unfiltered)
