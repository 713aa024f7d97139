"""An assessed plan as the plain figures of the answer."""

from itertools import pairwise
from typing import cast

import numpy as np

from ergatic.models.markov.safety import ratio, sil_band
from ergatic.models.site import accident_loss
from ergatic.models.spec import Array
from ergatic.optimisation.network.evaluation import Parts, Totals, at_least, at_most
from ergatic.optimisation.network.horizon import Outcome
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits, stated_limits
from ergatic.optimisation.network.pins import whole
from ergatic.optimisation.results import Costs, EquipmentFigures, Figures, RoleFigures, SiteFigures


def today_figures(network: Network, nothing_done: Outcome, rank_equipment: bool) -> Figures:
    first = Outcome(nothing_done.years[:1], np.ones(1), nothing_done.shared_annuity[:1], nothing_done.shared_yearly[:1])
    return figures(network, first, stated_limits(network, first.last), rank_equipment)


def costs_of(outcome: Outcome, weights: Array) -> Costs:
    """By cause, with the years weighted so."""
    causes = outcome.last.totals.costs
    by_year = {cause: np.array([year.totals.costs[cause][:, 0].sum() for year in outcome.years]) for cause in causes}
    by_year["capital"] += outcome.shared_annuity
    by_year["running"] += outcome.shared_yearly
    return cast(Costs, {cause: float(weights @ values) for cause, values in by_year.items()})


def figures(network: Network, outcome: Outcome, limits: Limits, rank_equipment: bool) -> Figures:
    """The costs of the whole are weighted over the years. All else is the last year's."""
    parts, totals = outcome.last
    hazard, limit = totals.hazard_rate[:, 0], limits.hazard_rate[:, 0]
    columns = {
        "total_cost": totals.total_cost[:, 0],
        "capital": totals.capital[:, 0],
        "hazard_rate": hazard,
        "technical_hazard": totals.technical_hazard[:, 0],
        "human_hazard": totals.human_hazard[:, 0],
        "sil_band": sil_band(hazard).astype(int),
        "hazard_limit": limit,
        "limit_is_today": np.isnan(network.hazard_limit),
        "within_limit": at_most(hazard, limit),
        "costs": np.array(_records({cause: values[:, 0] for cause, values in totals.costs.items()})),
        "roles": np.array(_roles(network, parts)),
    }
    sites = {site.name: cast(SiteFigures, own) for site, own in zip(network.sites, _records(columns), strict=True)}
    if rank_equipment:
        for site_figures, ranked in zip(sites.values(), _equipment(network, parts, totals), strict=True):
            site_figures["equipment"] = ranked
    return {
        "total_cost": float(outcome.total_cost[0]),
        "costs": costs_of(outcome, outcome.weights),
        "hazard_rate": float(hazard.sum()),
        "sites": sites,
    }


def _records(columns: dict[str, np.ndarray]) -> list[dict[str, object]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _roles(network: Network, parts: Parts) -> list[dict[str, RoleFigures]]:
    limit, error_free = network.error_free_limit, parts.error_free[:, 0]
    at = network.roles
    columns = {
        "error_rate": parts.error_rate[at, 0],
        "error_free": error_free[at],
        "limit": np.where(limit[at] > 0, limit[at], np.array(None)),
        "within_limit": at_least(error_free[at], limit[at]),
    }
    records = iter(_records(columns))
    return [{name: cast(RoleFigures, next(records)) for name in site.roles} for site in network.sites]


def _equipment(network: Network, parts: Parts, totals: Totals) -> list[dict[str, EquipmentFigures]]:
    hazard = (parts.technical_hazard + totals.human_hazard_parts)[:, 0]
    accidents = accident_loss(hazard[:, None], network.terms_at(network.site_of))[:, 0]
    loss = (parts.downtime + parts.auxiliary + parts.maintenance)[:, 0] + accidents
    columns = {
        "count": np.array([whole(count) for count in network.count.tolist()], object),
        "loss": loss,
        "importance": ratio(loss, np.add.reduceat(loss, network.first[:-1])[network.site_of], 0.0),
        "hazard_rate": hazard,
        "stoppage_rate": parts.stoppage_rate[:, 0],
    }
    records = cast(list[EquipmentFigures], _records(columns))
    return [
        dict(sorted(zip(site.equipment, records[first:stop], strict=False), key=lambda item: -item[1]["loss"]))
        for site, (first, stop) in zip(network.sites, pairwise(network.first.tolist()), strict=True)
    ]
