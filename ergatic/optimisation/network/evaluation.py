"""What a plan costs and risks, straight from the models. The search's answers are all checked here."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple, cast

import numpy as np

from ergatic.config.options import apply, as_number, value_of
from ergatic.config.study import Option
from ergatic.errors import Problem
from ergatic.models import site as model
from ergatic.models.repairs import Stoppage
from ergatic.models.spec import Array, EquipmentModel, Tree
from ergatic.optimisation.arrays import Index, Mask
from ergatic.optimisation.network.layout import Group, Network

TOLERANCE: Final = 1e-9
"""A limit is met within this share of itself."""

LEEWAY: Final = (1 + TOLERANCE) * (1 - 1e-12)
"""What a search allows: just inside the tolerance, so that adding the same terms in another order cannot cross it."""

_NOTHING = cast(Option, {"set": {}, "scale": {}})


class Parts(NamedTuple):
    """What placements bring to their sites, all units counted: a row each and a column a draw. The rest stays 0."""

    capital: Array
    annuity: Array
    """The capital, spread over each option's life."""
    yearly: Array
    maintenance: Array
    downtime: Array
    auxiliary: Array
    technical_hazard: Array
    stoppage_rate: Array
    danger_share: Array
    error_rate: Array
    error_free: Array
    error_loss: Array
    danger_rate: Array
    missed_share: Array
    handovers: Array
    """With a middle axis for the kinds of stoppage, as has the next."""
    repair_hours: Array

    def own_cost(self) -> Array:
        """Every cost but that of accidents."""
        return self.annuity + self.yearly + self.maintenance + self.downtime + self.auxiliary + self.error_loss

    def take(self, rows: Index) -> "Parts":
        return Parts._make(column.take(rows, axis=0) for column in self)


@dataclass(frozen=True)
class Totals:
    """The figures of sites: a row each and a column a draw."""

    capital: Array
    costs: dict[str, Array]
    technical_hazard: Array
    human_hazard: Array
    human_hazard_parts: Array
    """A row for each placement."""

    @cached_property
    def total_cost(self) -> Array:
        return cast(Array, sum(self.costs.values()))

    @property
    def hazard_rate(self) -> Array:
        return self.technical_hazard + self.human_hazard


class Assessment(NamedTuple):
    """A whole network in one year."""

    parts: Parts
    totals: Totals


def at_most(value: Array | float, limit: Array | float) -> Mask:
    return np.asarray(value <= limit * (1 + TOLERANCE))


def at_least(value: Array | float, limit: Array | float) -> Mask:
    return np.asarray(value >= limit * (1 - TOLERANCE))


def assess(network: Network, picks: Index, bought_in: Index | None = None) -> Assessment:
    everyone = np.arange(len(network.placements))
    parts = evaluate(network, everyone, picks, bought_in)
    human = human_hazard(network, everyone, lambda name, placements, _: getattr(parts, name)[placements])

    def total(values: Array) -> Array:
        return np.add.reduceat(values, network.first[:-1])

    technical, by_staff = total(parts.technical_hazard), total(human)
    costs = {
        "capital": total(parts.annuity),
        "running": total(parts.yearly + parts.maintenance),
        "downtime": total(parts.downtime),
        "auxiliary": total(parts.auxiliary),
        "accidents": model.accident_loss(technical + by_staff, network.terms),
        "errors": total(parts.error_loss),
    }
    return Assessment(parts, Totals(total(parts.capital), costs, technical, by_staff, human))


def evaluate(network: Network, placements: Index, picks: Index, bought_in: Index | None = None) -> Parts:
    """Each of `placements` with its row of `picks`, which were bought in the first year unless it says otherwise."""
    bought_in = np.zeros_like(picks) if bought_in is None else bought_in
    if network.known:
        return Parts._make(network.known(network.year, placements, picks, bought_in))
    plain = dict(
        zip(Parts._fields[:-2], np.zeros((len(Parts._fields) - 2, len(placements), network.draws)), strict=True)
    )
    stoppages: list[tuple[Index, list[Stoppage]]] = []
    for group, within in network.by_group(placements):
        rows, own = network.row_of[placements[within]], picks[within, : len(group.offers.choices)]
        bill = group.offers.bill(rows, own, bought_in[within])
        for name in ("capital", "annuity", "yearly"):
            plain[name][within] = getattr(bill, name).sum(axis=1, keepdims=True)
        in_place = np.where(own > 0, own, group.offers.installed[rows])
        for alike in _alike(group, in_place):
            at = within[alike]
            p = _parameters(network, group, rows[alike], in_place[alike], bought_in[at])
            figures, kinds = _figures(network, group, placements[at], p)
            for name, values in figures.items():
                plain[name][at] = values
            stoppages.append((at, kinds))
    most_kinds = max([1, *(len(kinds) for _, kinds in stoppages)])
    handovers, repair_hours = np.zeros((2, len(placements), most_kinds, network.draws))
    for at, kinds in stoppages:
        for k, kind in enumerate(kinds):
            handovers[at, k], repair_hours[at, k] = kind
    parts = Parts(**plain, handovers=handovers, repair_hours=repair_hours)
    _refuse_undefined(network, placements, parts)
    return parts


def human_hazard(network: Network, placements: Index, figure: Callable[[str, Index, Index], Array]) -> Array:
    """What the stoppages of each of `placements` add to its site's hazard while the staff take over.

    `figure(name, others, at)` gives a field of `Parts` for some placements, as `placements[at]` are to see it.
    """
    hazard, sites = np.zeros((len(placements), network.draws)), network.site_of[placements]
    for crew, table in enumerate(network.crews):
        at = np.flatnonzero(network.is_equipment[placements] & (network.crew_of[sites] == crew))
        roles = network.crew_members[sites[at], : network.crew_size(crew)].T
        rates, missed = (
            [figure(name, role, at)[:, None] for role in roles] for name in ("danger_rate", "missed_share")
        )
        failure = model.crew_failure(table, rates, missed, figure("repair_hours", placements[at], at))
        hazard[at] = (figure("handovers", placements[at], at) * failure).sum(axis=1)
    return hazard


def _parameters(network: Network, group: Group, rows: Index, in_place: Index, bought_in: Index) -> Tree:
    """The parameters of these members with these options in place, at their age in the network's year."""
    bare = group.parameters(rows)
    choices = zip(bare["choices"].values(), in_place.T, strict=True)
    options: list[Option] = []
    for offered, pick in choices:
        options += [_taken(group, bare, list(offered.values()), pick, options)] if pick.any() else []
    p = apply(group.kind, bare, options)
    factor = group.offers.rate_factor(p.get("wear_shape", 1.0), network.year, rows, in_place, bought_in)
    return p if factor is None else {**p, "failure_rate": p["failure_rate"] * factor}


def _figures(network: Network, group: Group, placements: Index, p: Tree) -> tuple[dict[str, Array], list[Stoppage]]:
    count = network.count[placements, None]
    if not issubclass(group.kind.model, EquipmentModel):
        return model.work(p, count)._asdict(), []
    unit, terms = group.kind.model.behaviour(p), network.terms_at(network.site_of[placements])
    exposure = model.exposure(unit, terms)
    each = {
        "maintenance": p["maintenance_cost"],
        "downtime": exposure.downtime,
        "auxiliary": exposure.auxiliary,
        "technical_hazard": exposure.technical_hazard,
        "stoppage_rate": unit.stoppage_rate,
    }
    figures = {name: count * value for name, value in each.items()} | {"danger_share": unit.danger_share}
    return figures, [Stoppage(count * kind.rate, kind.hours) for kind in model.handovers(unit, terms)]


def _taken(group: Group, bare: Tree, offered: list[Option], pick: Index, earlier: list[Option]) -> Option:
    """One option whose numbers are arrays: in each row, those of the option picked, or ones that change nothing."""
    used = np.flatnonzero(np.bincount(pick))
    options = [offered[i - 1] if i else _NOTHING for i in used]
    if len(options) == 1:
        return options[0]
    which = np.searchsorted(used, pick)

    def column(values: Sequence[Array | float]) -> Array:
        if all(isinstance(value, float | int) for value in values):
            return np.array(values, float)[which, None]
        table = np.stack([np.atleast_2d(value) for value in np.broadcast_arrays(*values)])
        return np.asarray(table[which, np.arange(len(which)) if table.shape[1] > 1 else 0])

    def setting(option: Option, name: str) -> Array | float:
        value = next((each["set"][name] for each in (option, *reversed(earlier)) if name in each["set"]), None)
        return cast(Array, as_number(name, value_of(group.kind, bare, name) if value is None else value))

    scaled = dict.fromkeys(name for option in options for name in option["scale"])
    replaced = dict.fromkeys(name for option in options for name in option["set"])
    taken: dict[str, object] = {
        "scale": {name: column([option["scale"].get(name, 1.0) for option in options]) for name in scaled},
        "set": {name: column([setting(option, name) for option in options]) for name in replaced},
    }
    if "monitor" in options[0]:
        taken["monitor"] = {key: column([o["monitor"][key] for o in options]) for key in options[0]["monitor"]}
    return cast(Option, taken)


def _alike(group: Group, picks: Index) -> Iterator[Mask | slice]:
    """Split rows of picks so that, within each part, options give the parameters one shape."""
    shapes = np.zeros(len(picks), np.intp)
    for offered, pick in zip(group.tree["choices"].values(), picks.T, strict=True):
        known: dict[Hashable, int] = {((), ()): 0}
        codes = [0]
        for option in offered.values():
            added = tuple(name for name in option["set"] if value_of(group.kind, group.tree, name) is None)
            codes.append(known.setdefault((added, tuple(option.get("monitor", ()))), len(known)))
        if len(known) > 1:
            shapes = np.unique(shapes * len(known) + np.array(codes)[pick], return_inverse=True)[1]
    yield from (shapes == shape for shape in range(shapes.max() + 1)) if shapes.any() else [slice(None)]


def _refuse_undefined(network: Network, placements: Index, parts: Parts) -> None:
    broken = ~np.isfinite(parts.own_cost() + parts.technical_hazard + parts.handovers.sum(axis=1)).all(axis=1)
    if broken.any():
        message = (
            "as it is or with an option, this can reach a state from which it never returns to its first, so it has no "
            "long-run hazard rate; give every state a way back, at a rate above 0"
        )
        kinds = dict.fromkeys(network.placements[p].kind for p in placements[broken])
        raise network.study.error(Problem(message, kind.path) for kind in kinds)
