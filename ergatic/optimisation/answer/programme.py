"""A plan's figures by year, by cap and by shared cost."""

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.answer.figures import costs_of
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.network.horizon import Outcome, Selection
from ergatic.optimisation.network.limits import NetworkLimits, stated_limits
from ergatic.optimisation.results import CapUse, CostedPlan, SharedPurchase, Year


def add_programme(
    plan: CostedPlan, setting: Setting, shared: NetworkLimits, selection: Selection, outcome: Outcome, prices: Array
) -> None:
    """`setting` and `outcome` are at the estimates."""
    study, horizon = setting.network.study, setting.horizon
    if study.shared:
        plan["shared"] = []
    for name, year in zip(study.shared, selection.shared_in.tolist(), strict=True):
        if year < horizon.length:
            item: SharedPurchase = {
                "name": name,
                "capital": study.shared[name].capital,
                "yearly": study.shared[name].yearly,
            }
            plan["shared"].append({**item, "year": horizon.years[year]} if horizon.years else item)
            plan["capital"] += item["capital"]
    if not (study.limits.caps or horizon.years):
        return
    in_place = shared.in_place(selection, outcome)
    if study.limits.caps:
        plan["caps"] = _caps(shared, shared.usage(in_place), prices)
    if horizon.years:
        _add_years(plan, setting, shared, outcome, in_place[:, 0], prices)


def _caps(shared: NetworkLimits, usage: Array, prices: Array) -> list[CapUse]:
    return [
        {
            "name": row.cap,
            "of": shared.measures[row.measure].of,
            "year": None if row.year is None else shared.horizon.named(row.year),
            "most": row.most,
            "used": used,
            "value": price,
        }
        for row, used, price in zip(shared.rows, usage.tolist(), prices.tolist(), strict=True)
        if row.cap is not None
    ]


def _add_years(
    plan: CostedPlan, setting: Setting, shared: NetworkLimits, outcome: Outcome, spent_by: Array, prices: Array
) -> None:
    network, horizon, budget, idle = setting.network, setting.horizon, shared.budget, setting.nothing_done
    within = np.empty((horizon.length, len(network.sites)), bool)
    spent, years = np.diff(spent_by, prepend=0.0), []
    for y, year in enumerate(outcome.years):
        sites, roles = stated_limits(network, idle.years[y]).holding(year)
        within[y] = sites[:, 0] & np.logical_and.reduceat(roles[:, 0], network.first[:-1])
        left = max(shared.most[y] - budget.amounts[y] - (spent_by[y] - spent[y]), 0.0) if budget.carry_over else 0.0
        figures: Year = {
            "year": horizon.years[y],
            "budget": budget.amounts[y],
            "available": budget.amounts[y] + float(left),
            "capital": float(spent[y]),
            "total_cost": outcome.cost_in(y),
            "costs": costs_of(outcome, np.eye(horizon.length)[y]),
            "hazard_rate": float(year.totals.hazard_rate[:, 0].sum()),
            "weight": float(horizon.weights[y]),
            "total_cost_if_nothing_done": idle.cost_in(y),
            "hazard_rate_if_nothing_done": float(idle.years[y].totals.hazard_rate[:, 0].sum()),
            "above_limit": [network.sites[s].name for s in np.flatnonzero(~within[y]).tolist()],
            "budget_value": float(prices @ shared.raised_by(y)),
        }
        years.append(figures)
    plan["years"] = years
    hazards = np.column_stack([year.totals.hazard_rate[:, 0] for year in outcome.years]).tolist()
    since = horizon.length - np.logical_and.accumulate(within[::-1]).sum(axis=0)
    for site, due, first, by_year in zip(plan["sites"].values(), setting.due, since, hazards, strict=True):
        site["by"], site["hazard_by_year"] = horizon.years[due], by_year
        site["within_limits_from"] = horizon.years[first] if first < horizon.length else None
