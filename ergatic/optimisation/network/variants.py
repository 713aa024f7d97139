"""The variants of each placement: its combinations of options, less those that another beats in every way."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ergatic.config.options import touched
from ergatic.config.schema import Role
from ergatic.errors import Problem
from ergatic.formatting import number, probability
from ergatic.models.site import raises_danger
from ergatic.models.spec import Array, EquipmentModel
from ergatic.optimisation.arrays import Index, Mask, batches, first_least, runs, stacked, undominated
from ergatic.optimisation.network.evaluation import Parts, at_least, evaluate
from ergatic.optimisation.network.layout import Group, Network
from ergatic.optimisation.network.limits import Limits
from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.network.reasons import short_of
from ergatic.optimisation.results import Reason

MOST_COMBINATIONS: Final = 200_000
"""Of one placement, that are evaluated together."""

MOST_SOLVING: Final = 1e11
"""For one kind of equipment: the cube of the states of each chain to be solved, added up."""

_BATCH = 400_000
_FEW = 256


class Variants(NamedTuple):
    """A row each, sorted by placement. Costs are at the estimates; the rest have a column for each draw."""

    placement: Index
    picks: Index
    capital: Array
    cost: Array
    """All but that of accidents."""
    technical_hazard: Array
    handovers: Array
    """With a middle axis for the kinds of stoppage, as has the next."""
    repair_hours: Array
    danger_rate: Array
    missed_share: Array

    def take(self, rows: Index) -> "Variants":
        return Variants._make(column[rows] for column in self)

    def risks(self) -> list[Array]:
        """All that the hazard depends on, with a row for each variant."""
        by_kind = [*self.handovers.transpose(1, 0, 2), *self.repair_hours.transpose(1, 0, 2)]
        return [self.technical_hazard, *by_kind, self.danger_rate, self.missed_share]


def joined(tables: Sequence[Variants]) -> Variants:
    whole = Variants._make(stacked(columns) for columns in zip(*tables, strict=True))
    return whole.take(np.argsort(whole.placement, kind="stable"))


def group_variants(
    network: Network, group: Group, pins: Pins, limits: Limits, danger_today: Array
) -> tuple[Variants, list[Reason]]:
    """With a reason for each role that cannot meet its limit."""
    allowed = allowed_picks(network, group, pins)
    refuse_heavy_chains(network, group, allowed)
    sizes = [mask.shape[1] for mask in allowed]
    stages = _stages(group, sizes)
    weight = min(math.prod(sizes), MOST_COMBINATIONS) * network.draws
    tables = []
    reasons: list[Reason] = []
    for chunk in batches(np.full(len(group.members), weight), _BATCH):
        placements = group.members[chunk]
        picks: Index = np.zeros((len(placements), network.most_choices), np.int32)
        for stage in stages:
            crowd = int(np.bincount(network.row_of[placements]).max())
            if crowd * math.prod(sizes[c] for c in stage) > _FEW and crowd > 1:
                placements, picks = _thinned(network, group, placements, picks, stages[-1])
            placements, picks = crossed(network, group, placements, picks, stage, allowed)
        parts = evaluate(network, placements, picks)
        fit, unmet = fit_for_plans(network, placements, parts, limits, danger_today)
        reasons += unmet
        tables.append(_pruned(as_variants(network, placements, picks, parts).take(np.flatnonzero(fit))))
    return joined(tables), reasons


def allowed_picks(network: Network, group: Group, pins: Pins, year: int = 0) -> list[Mask]:
    """For each choice, which picks each member may make."""
    offered = group.offers.in_year(year)
    for (p, c), picks in pins.barred.items():
        if network.groups[network.group_of[p]] is group:
            offered[network.row_of[p], c, list(picks)] = False
    return [offered[:, c, :size] for c, size in enumerate(group.offers.sizes)]


def refuse_heavy_chains(network: Network, group: Group, allowed: list[Mask]) -> None:
    if not issubclass(model := group.kind.model, EquipmentModel):
        return
    growth = model.states_per_monitor(group.tree) ** 3
    work = np.full(len(group.members), float(network.draws) * model.solved_states(group.tree) ** 3)
    for options, mask, installed in zip(group.kind.choices.values(), allowed, group.offers.installed.T, strict=True):
        factors = np.array([1, *(growth if "monitor" in option else 1 for option in options.values())])
        work *= mask[:, 0] * factors[installed] + mask[:, 1:] @ factors[1:]
    if work.sum() > MOST_SOLVING:
        message = (
            f"its combinations of options at all sites take about {number(work.sum(), 2)} steps to solve, past the "
            f"limit of {number(MOST_SOLVING)}; offer fewer options, put monitors in one choice, or merge states"
        )
        raise network.study.error([Problem(message, group.kind.path)])


def refuse_too_many(network: Network, group: Group, combinations: float) -> None:
    if combinations > MOST_COMBINATIONS:
        message = (
            f"has {number(combinations)} combinations of options that bear on one another, past the limit of "
            f"{MOST_COMBINATIONS:,}; put options that exclude one another in one choice, or drop some with `without`"
        )
        raise network.study.error([Problem(message, (*group.kind.path, "choices"))])


def fit_for_plans(
    network: Network, placements: Index, parts: Parts, limits: Limits, danger_today: Array
) -> tuple[Mask, list[Reason]]:
    """Which variants may stand in a plan. A role that cannot meet its limit keeps those that come nearest."""
    fit, reasons = _within_limits(network, placements, parts, limits)
    if (lingering := raises_danger(danger_today[placements], parts.danger_share[:, 0])).any():
        starts, run = runs(placements)
        fit &= ~lingering | np.logical_and.reduceat(lingering, starts)[run]
    return fit, reasons


def _stages(group: Group, sizes: list[int]) -> list[list[int]]:
    """Sets of choices that move separate terms of a role's error rate, and last those that move anything else.

    Whatever later stages pick, they add the same to every variant of the earlier ones, or scale them all alike. So
    variants can be dropped between stages.
    """
    if group.kind.section == "equipment" or math.prod(sizes) <= _FEW:
        return [list(range(len(sizes)))]
    stages: list[tuple[set[object], list[int]]] = [({None}, [])]
    for c, (choice, options) in enumerate(group.kind.choices.items()):
        terms: set[object] = {Role.term_of(group.tree, name) for name in touched({choice: options})}
        linked = [stage for stage in stages if stage[0] & terms]
        stages = [stage for stage in stages if not stage[0] & terms]
        stages.append((terms.union(*(t for t, _ in linked)), sorted([c, *(i for _, cs in linked for i in cs)])))
    return [choices for _, choices in sorted(stages, key=lambda stage: None in stage[0])]


def crossed(
    network: Network, group: Group, placements: Index, picks: Index, stage: list[int], allowed: list[Mask]
) -> tuple[Index, Index]:
    rows = network.row_of[placements]
    counts = np.bincount(rows, minlength=len(group.members)) * np.prod([allowed[c].sum(1) for c in stage], 0, float)
    refuse_too_many(network, group, counts.max())
    for c in stage:
        parent, pick = np.nonzero(allowed[c][network.row_of[placements]])
        placements, picks = placements[parent], picks[parent]
        picks[:, c] = pick
    return placements, picks


def _thinned(network: Network, group: Group, placements: Index, picks: Index, last: list[int]) -> tuple[Index, Index]:
    """The partial variants of a role that may still lead to a best one."""
    parts = evaluate(network, placements, picks)
    pending = touched({name: options for c, (name, options) in enumerate(group.kind.choices.items()) if c in last})
    # Errors' cost counts here only if no later option can change what an error costs.
    settled = not pending & {"error_cost", "hours_per_year"}
    cost = parts.own_cost() if settled else parts.annuity + parts.yearly
    keep = undominated(placements, parts.capital[:, 0], cost[:, 0], parts.error_rate)
    return placements[keep], picks[keep]


def _within_limits(network: Network, placements: Index, parts: Parts, limits: Limits) -> tuple[Mask, list[Reason]]:
    reasons: list[Reason] = []
    limit = limits.error_free[placements]
    if not limit.any():
        return np.ones(len(placements), bool), reasons
    meets = at_least(parts.error_free, limit)
    draws_met = meets[:, 1:].sum(axis=1)
    fit = limits.met(meets)
    starts, run = runs(placements)
    stuck = ~np.logical_or.reduceat(fit, starts)
    if not stuck.any():
        return fit, reasons
    best = first_least(placements, -np.where(meets[:, 0], 1.0 + draws_met, parts.error_free[:, 0]))
    for row in best[stuck]:
        role, required, reached = (
            network.placements[placements[row]],
            float(limit[row, 0]),
            float(parts.error_free[row, 0]),
        )
        message = f"{role.kind.name} at {role.site} must be error_free in {probability(required, 4)} of shifts, but "
        if meets[row, 0]:
            required, reached = limits.confidence, float(draws_met[row] / (network.draws - 1))
            message += f"at best it is so with {short_of(reached, required)}"
        else:
            message += f"reaches {probability(reached, 4)} at best"
        reasons.append(
            Reason(
                limit="confidence" if meets[row, 0] else "error_free",
                site=role.site,
                role=role.kind.name,
                required=required,
                best=reached,
                message=message,
            )
        )
    return np.where(stuck[run], at_least(parts.error_free[:, 0], parts.error_free[best, 0][run]), fit), reasons


def as_variants(network: Network, placements: Index, picks: Index, parts: Parts) -> Variants:
    crewed = network.in_crew[placements, None]
    return Variants(
        placement=placements,
        picks=picks,
        capital=parts.capital[:, 0],
        cost=parts.own_cost()[:, 0],
        technical_hazard=parts.technical_hazard,
        handovers=parts.handovers,
        repair_hours=parts.repair_hours * (parts.handovers > 0),
        danger_rate=parts.danger_rate * crewed,
        missed_share=parts.missed_share * crewed,
    )


def _pruned(variants: Variants) -> Variants:
    """A site's hazard rises with each of a variant's risks, so one that is no better in any way is not needed."""
    risks = [risk / risk.max() for risk in variants.risks() if risk.any()] or [variants.danger_rate[:, :1]]
    return variants.take(undominated(variants.placement, variants.capital, variants.cost, np.hstack(risks)))
