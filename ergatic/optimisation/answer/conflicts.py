"""Where no plan is possible: the limits or pins that conflict, the least easing of each, and the closest plan."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from ergatic.errors import InputError, listed
from ergatic.formatting import money, number
from ergatic.models.spec import Array
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.found import FEW_SITES, Aim, BestPlan, Easing, PlanSearch
from ergatic.optimisation.network.limits import HAZARD, NetworkLimits, yearly_limits
from ergatic.optimisation.network.pins import Pin, Pins, read_pins
from ergatic.optimisation.results import Reason

MOST_TRIED: Final = 8
"""Of limits, of pins and of sites' due years, each."""


class Conflict(NamedTuple):
    closest: BestPlan
    reasons: list[Reason]
    least_budget: float | None


def conflict(
    setting: Setting, pins: Pins, shared: NetworkLimits, aim: Aim, search: PlanSearch, found: BestPlan | None
) -> Conflict:
    """`found` is what the search gave: None, or a plan that only comes near to some site's limits."""
    reasons, least_budget = list(search.reasons), None
    if found is None:
        ruled_out = search.ruled_out
        eased, most = _easings(shared, search, aim)
        reasons += eased
        if not search.reasons and shared.of_budget.any():
            least_budget = least_total(shared, search)
        if not ruled_out:
            doubt = "; the search found no plan within the limits as they are, but did not rule one out"
            reasons[-1]["message"] += doubt
        if (found := search.best(most)) is None:
            raise InputError("no plan was found in the time allowed, even with the limits eased; raise --time-limit")
    quick = aim._replace(gap=1.0)
    reasons += [*_pins_at_fault(setting, pins, shared, quick), *_due_too_soon(setting, pins, shared, quick)]
    return Conflict(found, reasons, least_budget)


def least_total(shared: NetworkLimits, search: PlanSearch) -> float | None:
    """The least sum of the budgets, all scaled together, that admits a plan."""
    easing = search.least_easing(np.where(shared.of_budget, 0.0, shared.most), shared.budget_shares[None])
    return None if easing is None else float(easing.amounts[0])


def _easings(shared: NetworkLimits, search: PlanSearch, aim: Aim) -> tuple[list[Reason], Array]:
    """Each limit that would do if eased alone, or else those to ease together; and amounts that admit a plan."""
    most = shared.most
    sizes = np.where(most > 0, most, most[shared.of_budget].max(initial=0.0) or 1.0)
    together = search.least_easing(most, np.diag(sizes))
    if together is None:
        raise InputError("no plan was found in the time allowed, even with the limits eased; raise --time-limit")
    over = together.amounts * sizes
    few = len(shared.network.sites) <= FEW_SITES
    suspects = np.argsort(-together.usage / sizes, kind="stable")[: MOST_TRIED if few else min((over > 0).sum(), 2)]
    alone: list[tuple[int, Easing, Array]] = []
    for i in sorted(suspects.tolist()) if len(most) > 1 else ():
        way = shared.raised_by(i)
        if not aim.clock.expired and (easing := search.least_easing(most, way[None])) and easing.amounts[0]:
            alone.append((i, easing, way))
    near = bool(search.reasons)
    if alone:
        ending = ", if nothing else is eased" if len(alone) > 1 else ""
        reasons = [
            _reason(shared, i, float(easing.amounts[0]), easing.is_least, near, ending) for i, easing, _ in alone
        ]
        return reasons, np.maximum(most, alone[0][1].usage * (alone[0][2] > 0))
    if shared.budget.carry_over:
        over[shared.of_budget] = np.diff(np.maximum.accumulate(over[shared.of_budget]), prepend=0.0)
    ending = ", with the others named here eased too" if (over > 0).sum() > 1 else ""
    named = np.flatnonzero(over > 0).tolist() or [int(suspects[0]) if len(suspects) else 0]
    reasons = [_reason(shared, i, float(over[i]), together.is_least, near, ending) for i in named]
    return reasons, np.maximum(most, together.usage)


def _reason(shared: NetworkLimits, i: int, more: float, is_least: bool, near: bool, ending: str) -> Reason:
    row, currency = shared.rows[i], shared.network.study.currency
    of, year = shared.measures[row.measure].of, None if row.year is None else shared.horizon.named(row.year)
    given = row.most if row.cap is not None else shared.budget.amounts[row.year or 0]
    least = float(f"{given + more:.14g}")

    def shown(amount: float) -> str:
        digits = next((n for n in range(3, 12) if number(given, n) != number(least, n)), 12)
        if of in ("capital", "yearly"):
            return money(amount if amount == given else _rounded_up(amount, 3), currency)
        amount = amount if amount == given else _rounded_up(amount, digits)
        return f"{number(amount, digits)} {'an hour' if of == HAZARD else of}"

    limited = ("the budget" if row.cap is None else f"the cap {row.cap}") + ("" if year is None else f" for {year}")
    goal = "to come as near as can be" if near else "to meet the limits"
    takes = "it takes" if is_least else "the best plan found takes"
    message = f"{limited} is {shown(given)}, but {goal} {takes} {shown(least)}{ending}"
    limit: Final = "budget" if row.cap is None else "cap"
    reason = Reason(limit=limit, site=None, role=None, required=given, best=least, message=message)
    if row.cap is not None:
        reason["name"] = row.cap
    if year is not None:
        reason["year"] = year
    return reason


def _rounded_up(amount: float, digits: int) -> float:
    """To so many digits, or all whole ones, so that the figure as it is shown would do."""
    step = min(10.0 ** (math.floor(math.log10(amount)) + 1 - digits), 1.0)
    return math.ceil(amount / step * (1 - 1e-13)) * step


def _is_possible(setting: Setting, pins: Pins, shared: NetworkLimits, aim: Aim) -> bool:
    if aim.clock.expired:
        return False
    search = setting.search(pins, shared, aim)
    return not search.reasons and search.best(shared.most) is not None


def _pins_at_fault(setting: Setting, pins: Pins, shared: NetworkLimits, aim: Aim) -> Iterator[Reason]:
    """Each pin without which there is a plan; or else a few that must all go."""

    def possible_with(kept: list[Pin]) -> bool:
        return _is_possible(setting, read_pins(setting.network, setting.horizon, kept), shared, aim)

    given = list(dict.fromkeys(pins.given))
    if not given or not possible_with([]):
        return
    tried = given[-MOST_TRIED:]
    alone = given if len(given) == 1 else [pin for pin in tried if possible_with([p for p in given if p != pin])]
    kept: list[Pin] = []
    for pin in () if alone else tried:
        kept += [pin] if possible_with([*kept, pin]) else []
    faulty = alone or [pin for pin in given if pin not in kept]
    for pin in faulty[:MOST_TRIED]:
        others = "" if alone else f" and without {listed(other.text for other in faulty if other != pin)}"
        message = (
            f"you {'required' if pin.verb == 'require' else 'forbade'} {pin.text}; without that{others} there is a plan"
        )
        yield Reason(limit="pin", site=None, role=None, required=1.0, best=0.0, message=message, name=pin.text)


def _due_too_soon(setting: Setting, pins: Pins, shared: NetworkLimits, aim: Aim) -> Iterator[Reason]:
    """Each site whose limits, put off, would admit a plan. Every trial is a search, so only on a small network."""
    network, years, confidence = setting.network, setting.horizon.years, setting.limits[0].confidence
    early = np.flatnonzero(setting.due < len(years) - 1) if len(network.sites) <= FEW_SITES else setting.due[:0]

    def possible_by(s: int, year: int) -> bool:
        due = np.where(np.arange(len(setting.due)) == s, year, setting.due)
        later = setting.under(yearly_limits(network, setting.nothing_done, due, confidence), due)
        return _is_possible(later, pins, shared, aim)

    for s in early[:MOST_TRIED].tolist():
        if possible_by(s, last := len(years) - 1):
            name, now = network.sites[s].name, years[setting.due[s]]
            then = years[next((year for year in range(setting.due[s] + 1, last) if possible_by(s, year)), last)]
            message = f"{name} must meet its limits by {now}; if that were {then} there would be a plan"
            yield Reason(limit="by", site=name, role=None, required=now, best=then, message=message, year=now)
