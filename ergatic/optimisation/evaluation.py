"""What a plan costs and risks, straight from the models. The search's answers are all checked here."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Final, NamedTuple, cast

import numpy as np

from ergatic.config.options import apply, value_of
from ergatic.errors import Problem
from ergatic.models import site as model
from ergatic.models.spec import Array, EquipmentModel, Tree
from ergatic.optimisation.arrays import Index, Mask, spread
from ergatic.optimisation.network import Group, Network

TOLERANCE: Final = 1e-9
"""A limit is met within this share of itself."""


class Parts(NamedTuple):
    """What placements bring to their sites, all units counted: a row each and a column a draw. The rest stays 0."""

    capital: Array
    yearly: Array
    maintenance: Array
    downtime: Array
    auxiliary: Array
    technical_hazard: Array
    handovers: Array
    stoppage_rate: Array
    repair_hours: Array
    error_rate: Array
    error_free: Array
    error_loss: Array
    danger_rate: Array
    missed_share: Array

    def own_cost(self, recovery: float) -> Array:
        """Every cost but that of accidents."""
        return (
            recovery * self.capital + self.yearly + self.maintenance + self.downtime + self.auxiliary + self.error_loss
        )


@dataclass(frozen=True)
class Totals:
    """The figures of sites: a row each and a column a draw."""

    capital: Array
    costs: dict[str, Array]
    technical_hazard: Array
    human_hazard: Array
    human_hazard_parts: Array
    """A row for each placement of those sites."""

    @property
    def total_cost(self) -> Array:
        return cast(Array, sum(self.costs.values()))

    @property
    def hazard_rate(self) -> Array:
        return self.technical_hazard + self.human_hazard


def at_most(value: Any, limit: Any) -> Any:
    return value <= limit * (1 + TOLERANCE)


def at_least(value: Any, limit: Any) -> Any:
    return value >= limit * (1 - TOLERANCE)


def price(network: Network, picks: Index) -> tuple[Parts, Totals]:
    everyone = np.arange(len(network.placements))
    parts = evaluate(network, everyone, picks)
    return parts, add_up(network, parts, np.arange(len(network.sites)), everyone)


def evaluate(network: Network, placements: Index, picks: Index) -> Parts:
    """Each of `placements` with its row of `picks`."""
    parts = Parts(*np.zeros((len(Parts._fields), len(placements), network.draws)))
    order = np.argsort(network.group_of[placements], kind="stable")
    numbers, starts = np.unique(network.group_of[placements[order]], return_index=True)
    for number, within in zip(numbers, np.split(order, starts[1:]), strict=False):
        group = network.groups[number]
        for alike in _alike(group, picks[within]):
            at = within[alike]
            for name, values in _figures(network, group, placements[at], picks[at]).items():
                getattr(parts, name)[at] = values
    _refuse_undefined(network, placements, parts)
    return parts


def add_up(network: Network, parts: Parts, sites: Index, rows: Index) -> Totals:
    """The totals of `sites`, which may repeat. `rows` names the row of `parts` for each placement of each in turn."""
    sizes = np.diff(network.first)[sites]
    starts = np.cumsum(sizes) - sizes
    case, _ = spread(sizes)
    human = np.zeros((len(rows), network.draws))
    exposed = np.asarray(parts.handovers.any(axis=1))[rows]
    for crew, table in enumerate(network.crews):
        at = np.flatnonzero(exposed & (network.crew_of[sites] == crew)[case])
        site = sites[case[at]]
        shift = starts[case[at]] - network.first[site]
        roles = [rows[network.crew_members[site, i] + shift] for i in range(network.crew_size(crew))]
        rates, missed = ([values[role] for role in roles] for values in (parts.danger_rate, parts.missed_share))
        human[at] = parts.handovers[rows[at]] * model.crew_failure(table, rates, missed, parts.repair_hours[rows[at]])

    def total(values: Array) -> Array:
        return np.add.reduceat(values[rows], starts)

    capital, technical, by_staff = total(parts.capital), total(parts.technical_hazard), np.add.reduceat(human, starts)
    costs = {
        "capital": network.recovery * capital,
        "running": total(parts.yearly + parts.maintenance),
        "downtime": total(parts.downtime),
        "auxiliary": total(parts.auxiliary),
        "accidents": model.accident_loss(technical + by_staff, network.terms_at(sites)),
        "errors": total(parts.error_loss),
    }
    return Totals(capital, costs, technical, by_staff, human)


def _figures(network: Network, group: Group, placements: Index, picks: Index) -> dict[str, Any]:
    today = group.parameters(network.row_of[placements])
    choices = zip(today["choices"].values(), picks.T, strict=False)
    options = [_taken(group, today, list(offered.values()), pick) for offered, pick in choices if pick.any()]
    p = apply(group.kind, today, options)
    count = network.count[placements, None]
    capital, yearly = (sum(option[key] for option in options) for key in ("capital", "yearly"))
    if not issubclass(group.kind.model, EquipmentModel):
        return model.work(p, count)._asdict() | {"capital": capital, "yearly": yearly}
    unit = group.kind.model.unit(p)
    exposure = model.exposure(unit, network.terms_at(network.site_of[placements]))._asdict()
    each = {"capital": capital, "yearly": yearly, "maintenance": p["maintenance_cost"]}
    each["stoppage_rate"] = unit.stoppage_rate
    return {name: count * value for name, value in (exposure | each).items()} | {"repair_hours": unit.repair_hours}


def _taken(group: Group, today: Tree, offered: list[Tree], pick: Index) -> Tree:
    """One option whose numbers are arrays: in each row, those of the option picked, or ones that change nothing."""
    used = np.flatnonzero(np.bincount(pick))
    nothing = {"capital": 0.0, "yearly": 0.0, "set": {}, "scale": {}}
    options: list[Any] = [offered[i - 1] if i else nothing for i in used]
    if len(options) == 1:
        return cast(Tree, options[0])
    which = np.searchsorted(used, pick)

    def column(values: list[Any]) -> Array:
        if all(isinstance(value, float | int) for value in values):
            return np.array(values, float)[which, None]
        return np.concatenate([np.atleast_2d(value) for value in np.broadcast_arrays(*values)])[which]

    def names(verb: str) -> dict[str, None]:
        return {name: None for option in options for name in option[verb]}

    taken: dict[str, Any] = {key: column([option[key] for option in options]) for key in ("capital", "yearly")}
    taken["scale"] = {name: column([o["scale"].get(name, 1.0) for o in options]) for name in names("scale")}
    taken["set"] = {name: column([o["set"].get(name, np.nan) for o in options]) for name in names("set")}
    for name, values in taken["set"].items():
        if (unset := np.isnan(values)).any():
            taken["set"][name] = np.where(unset, value_of(group.kind, today, name), values)
    if "monitor" in options[0]:
        taken["monitor"] = {key: column([o["monitor"][key] for o in options]) for key in options[0]["monitor"]}
    return taken


def _alike(group: Group, picks: Index) -> Iterator[Mask | slice]:
    """Split rows of picks so that, within each part, options give the parameters one shape."""
    shapes = np.zeros(len(picks), np.intp)
    for offered, pick in zip(group.kind.choices.values(), picks.T, strict=False):
        known: dict[Any, int] = {((), ()): 0}
        codes = [0]
        for option in offered.values():
            added = tuple(name for name in option["set"] if value_of(group.kind, group.tree, name) is None)
            codes.append(known.setdefault((added, tuple(option.get("monitor", ()))), len(known)))
        if len(known) > 1:
            shapes = np.unique(shapes * len(known) + np.array(codes)[pick], return_inverse=True)[1]
    yield from (shapes == shape for shape in range(shapes.max() + 1)) if shapes.any() else [slice(None)]


def _refuse_undefined(network: Network, placements: Index, parts: Parts) -> None:
    broken = ~np.isfinite(parts.own_cost(1.0) + parts.technical_hazard + parts.handovers).all(axis=1)
    if broken.any():
        message = (
            "as it is or with an option, this can reach a state from which it never returns to its first, so it has no "
            "long-run hazard rate; give every state a way back, at a rate above 0"
        )
        kinds = dict.fromkeys(network.placements[p].kind for p in placements[broken])
        raise network.study.error(Problem(message, kind.path) for kind in kinds)
