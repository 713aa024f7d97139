"""What can be bought for the members of a group, and what it costs.

Tables have a row for each member, a column for each choice, and a last axis of picks. Pick 0 keeps what is there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ergatic.config.study import Choices, Option, Placement, Study
from ergatic.models.site import capital_recovery
from ergatic.models.spec import Array
from ergatic.models.wear import Fleet
from ergatic.optimisation.arrays import Index, Mask, spread


class Bill(NamedTuple):
    """A row for each set of picks and a column for each choice. All units are counted."""

    units: Array
    capital: Array
    annuity: Array
    """The capital, spread over the option's life."""
    yearly: Array
    """Of what is bought, or else of what is installed."""


@dataclass(frozen=True, eq=False)
class Offers:
    choices: Choices
    """The kind's."""
    offered: Mask
    capital: Array
    yearly: Array
    units: Array
    """By member: what a cost is multiplied by."""
    installed: Index
    """By member and choice: the pick of the option that is in place today, or 0."""
    life: Array
    """By choice and pick, as are the next two."""
    recovery: Array
    older_than: Array
    """The age from which the option renews units; infinite if it renews none."""
    needs: Mask
    """By choice, pick and shared cost."""
    fleet: Fleet | None
    """The members' ages, where they wear."""

    @property
    def sizes(self) -> list[int]:
        """How many picks each choice has."""
        return [len(options) + 1 for options in self.choices.values()]

    def in_year(self, year: int) -> Mask:
        """`offered`, less the renewals that would renew no unit in that year."""
        offered = self.offered.copy()
        for c, pick in np.argwhere(np.isfinite(self.older_than)):
            offered[:, c, pick] &= self.fleet is not None and self.fleet.renewed(self.older_than[c, pick], year) > 0
        return offered

    def table(self, figure: Callable[[Option], float]) -> Array:
        """By choice and pick: a figure of each option."""
        return _table(self.choices, figure)

    def bill(self, rows: Index, picks: Index, bought_in: Index) -> Bill:
        choice, picks = np.arange(len(self.choices)), picks[:, : len(self.choices)]
        units = np.repeat(self.units[rows, None], len(choice), axis=1)
        for c in np.flatnonzero(np.isfinite(self.older_than).any(axis=1)):
            ages = self.older_than[c, picks[:, c]]
            if len(at := np.flatnonzero(np.isfinite(ages))):
                units[at, c] = self.ages(rows[at]).renewed(ages[at], bought_in[at, c]) if self.fleet else 0.0
        cell = rows[:, None], choice, picks
        capital = units * self.capital[cell]
        return Bill(units, capital, capital * self.recovery[choice, picks], units * self.yearly[cell])

    def rate_factor(self, shape: Array | float, year: int, rows: Index, picks: Index, bought_in: Index) -> Array | None:
        """What age and renewal make of the failure rate in a year; None where they leave it as it is."""
        if self.fleet is None:
            return None
        if len(self.choices):
            choice = self.older_than[np.arange(len(self.choices)), picks[:, : len(self.choices)]].argmin(axis=1)
            pick, when = (values[np.arange(len(rows)), choice] for values in (picks, bought_in))
            if np.isfinite(older_than := self.older_than[choice, pick]).any():
                return self.ages(rows).rate_factor(shape, year, older_than, self.life[choice, pick], when)
        return self.ages(rows).rate_factor(shape, year) if year else None

    def ages(self, rows: Index) -> Fleet:
        fleet = self.fleet
        assert fleet is not None
        owner, place = spread(fleet.sizes[rows])
        at = (np.cumsum(fleet.sizes) - fleet.sizes)[rows][owner] + place
        return Fleet(fleet.years[at], fleet.units[at], fleet.sizes[rows])


def offers_of(study: Study, members: Sequence[Placement]) -> Offers:
    """A renewal counts as offered wherever units wear: whether it renews any depends on the year."""
    kind = members[0].kind
    choices = kind.choices

    def by_member(table: Array) -> Array:
        return np.repeat(table[None], len(members), axis=0)

    capital, yearly = by_member(_table(choices, _capital)), by_member(_table(choices, _yearly))
    offered = by_member(_table(choices, lambda option: 1.0, 1.0, 0.0)) > 0
    installed = np.zeros((len(members), len(choices)), np.int32)
    older_than = _table(choices, lambda o: o["renew"]["older_than_years"] if "renew" in o else np.inf, np.inf, np.inf)
    renews = bool(np.isfinite(older_than).any())
    for row, member in enumerate(members):
        if (own := member.options) is not choices:
            capital[row], yearly[row] = _table(own, _capital), _table(own, _yearly)
        if not (member.without or member.installed or renews):
            continue
        for_sale = member.choices
        wears = member.ages is not None and member.parameters.get("wear_shape", 1.0) > 1
        for c, (choice, options) in enumerate(choices.items()):
            for pick, (name, option) in enumerate(options.items(), 1):
                later = wears and "renew" in option and choice not in member.without
                offered[row, c, pick] = later or name in for_sale.get(choice, ())
                if member.installed.get(choice) == name:
                    installed[row, c], yearly[row, c, 0] = pick, yearly[row, c, pick]
    life = _table(choices, study.life, 1.0, 1.0)
    rate = study.economics.discount_rate
    ages = [member.ages for member in members if member.ages is not None]
    needs = np.zeros((*life.shape, len(study.shared)), bool)
    for c, options in enumerate(choices.values()):
        for pick, option in enumerate(options.values(), 1):
            needs[c, pick] = [name in option["needs"] for name in study.shared]
    return Offers(
        choices=choices,
        offered=offered,
        capital=capital,
        yearly=yearly,
        units=np.array([member.count if kind.section == "equipment" else 1 for member in members], float),
        installed=installed,
        life=life,
        recovery=_table(choices, lambda option: capital_recovery(study.life(option), rate)),
        older_than=older_than,
        needs=needs,
        fleet=Fleet.of(ages) if ages else None,
    )


def _capital(option: Option) -> float:
    return option["capital"]


def _yearly(option: Option) -> float:
    return option["yearly"]


def _table(choices: Choices, figure: Callable[[Option], float], nothing: float = 0.0, padding: float = 0.0) -> Array:
    table = np.full((len(choices), 1 + max(map(len, choices.values()), default=0)), padding)
    for c, options in enumerate(choices.values()):
        table[c, : len(options) + 1] = [nothing, *map(figure, options.values())]
    return table
