"""The variants of each placement: its combinations of options, less those that another beats in every way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ergatic.config.options import touched
from ergatic.errors import Problem
from ergatic.formatting import number, percent, probability
from ergatic.models.markov.safety import HasGraph
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask, batches, first_least, runs, undominated
from ergatic.optimisation.evaluation import Parts, at_least, evaluate
from ergatic.optimisation.network import Group, Network
from ergatic.optimisation.pins import Pins
from ergatic.optimisation.results import Reason

MOST_COMBINATIONS: Final = 200_000
"""Of one placement, that are evaluated together."""

MOST_SOLVING: Final = 1e11
"""For one kind of equipment: the cube of the states of each chain to be solved, added up."""

_BATCH = 400_000
_FEW = 256
# The parameters of each term that adds to a role's error rate. Each condition is a term too.
_TERMS = {
    "base_rate": "base",
    "work_hours": "fatigue",
    "fatigue_slope": "fatigue",
    "uncertainty_bits": "information",
    "uncertainty_degree": "information",
    "per_bit": "information",
}


@dataclass(frozen=True)
class Limits:
    """Where the network has several draws, the first is the estimates, and `confidence` of the rest must hold too."""

    hazard_rate: Array
    """A row for each site and a column for each draw."""
    error_free: Array
    """For each placement."""
    confidence: float = 0.0

    @property
    def need(self) -> int:
        """How many draws must meet each limit."""
        return math.ceil(self.confidence * (int(self.hazard_rate.shape[1]) - 1) - 1e-9)

    def met(self, meets: Mask) -> Mask:
        """For each row of `meets`, which has a column for each draw: whether that is enough."""
        return np.asarray(meets[:, 0] & (meets[:, 1:].sum(axis=1) >= self.need))


class Variants(NamedTuple):
    """A row each, sorted by placement. Costs are at the estimates; the rest have a column for each draw."""

    placement: Index
    picks: Index
    capital: Array
    cost: Array
    """All but that of accidents."""
    technical_hazard: Array
    handovers: Array
    repair_hours: Array
    danger_rate: Array
    missed_share: Array

    def take(self, rows: Index) -> "Variants":
        return Variants._make(column[rows] for column in self)


def joined(tables: Sequence[Variants]) -> Variants:
    whole = Variants._make(np.concatenate(columns) for columns in zip(*tables, strict=True))
    return whole.take(np.argsort(whole.placement, kind="stable"))


def group_variants(network: Network, group: Group, pins: Pins, limits: Limits) -> tuple[Variants, list[Reason]]:
    """A role that cannot meet its limit gives a reason, and keeps the variants that come nearest."""
    allowed = _allowed(network, group, pins)
    _refuse_heavy_chains(network, group, allowed)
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
            placements, picks = _crossed(network, group, placements, picks, stage, allowed)
        parts = evaluate(network, placements, picks)
        fit = np.flatnonzero(_within_limits(network, placements, parts, limits, reasons))
        tables.append(_pruned(network, placements[fit], picks[fit], Parts._make(column[fit] for column in parts)))
    return joined(tables), reasons


def _allowed(network: Network, group: Group, pins: Pins) -> list[Mask]:
    """For each choice, which picks each member may make."""
    names = list(group.kind.choices)
    allowed = [np.ones((len(group.members), len(options) + 1), bool) for options in group.kind.choices.values()]
    for row, p in enumerate(group.members.tolist()):
        for choice in network.placements[p].without:
            allowed[names.index(choice)][row, 1:] = False
        for c in range(len(names)) if pins.barred else ():
            allowed[c][row, list(pins.barred.get((p, c), ()))] = False
    return allowed


def _refuse_heavy_chains(network: Network, group: Group, allowed: list[Mask]) -> None:
    if not isinstance(model := group.kind.model, HasGraph):
        return
    # Each monitor doubles the states in which the unit works; the two in which it has ended are not solved for.
    doubling = 8 if group.tree.get("monitor_loss") == "own" else 1
    states = len(model.state_labels(group.tree)) - 2 * ("monitors" in group.tree)
    work = np.full(len(group.members), float(network.draws) * states**3)
    for options, mask in zip(group.kind.choices.values(), allowed, strict=True):
        work *= mask @ [1, *(doubling if "monitor" in option else 1 for option in options.values())]
    if work.sum() > MOST_SOLVING:
        message = (
            f"its combinations of options at all sites take about {number(work.sum(), 2)} steps to solve, past the "
            f"limit of {number(MOST_SOLVING)}; offer fewer options, put monitors in one choice, or merge states"
        )
        raise network.study.error([Problem(message, group.kind.path)])


def _stages(group: Group, sizes: list[int]) -> list[list[int]]:
    """Sets of choices that move separate terms of a role's error rate, and last those that move anything else.

    Whatever later stages pick, they add the same to every variant of the earlier ones, or scale them all alike. So
    variants can be dropped between stages.
    """
    if group.kind.section == "equipment" or math.prod(sizes) <= _FEW:
        return [list(range(len(sizes)))]
    stages: list[tuple[set[object], list[int]]] = [({None}, [])]
    for c, (choice, options) in enumerate(group.kind.choices.items()):
        conditions = group.tree["conditions"]
        terms: set[object] = {(n,) if n in conditions else _TERMS.get(n) for n in touched({choice: options})}
        linked = [stage for stage in stages if stage[0] & terms]
        stages = [stage for stage in stages if not stage[0] & terms]
        stages.append((terms.union(*(t for t, _ in linked)), sorted([c, *(i for _, cs in linked for i in cs)])))
    return [choices for _, choices in sorted(stages, key=lambda stage: None in stage[0])]


def _crossed(
    network: Network, group: Group, placements: Index, picks: Index, stage: list[int], allowed: list[Mask]
) -> tuple[Index, Index]:
    rows = network.row_of[placements]
    counts = np.bincount(rows, minlength=len(group.members)) * np.prod([allowed[c].sum(1) for c in stage], 0, float)
    if counts.max() > MOST_COMBINATIONS:
        message = (
            f"has {number(counts.max())} combinations of options that bear on one another, past the limit of "
            f"{MOST_COMBINATIONS:,}; put options that exclude one another in one choice, or drop some with `without`"
        )
        raise network.study.error([Problem(message, (*group.kind.path, "choices"))])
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
    cost = parts.own_cost(network.recovery) if settled else network.recovery * parts.capital + parts.yearly
    keep = undominated(placements, parts.capital[:, 0], cost[:, 0], parts.error_rate)
    return placements[keep], picks[keep]


def _within_limits(network: Network, placements: Index, parts: Parts, limits: Limits, reasons: list[Reason]) -> Mask:
    limit = limits.error_free[placements]
    if not limit.any():
        return np.ones(len(placements), bool)
    meets = at_least(parts.error_free, limit[:, None])
    draws_met = meets[:, 1:].sum(axis=1)
    fit = limits.met(meets)
    starts, run = runs(placements)
    stuck = ~np.logical_or.reduceat(fit, starts)
    if not stuck.any():
        return fit
    best = first_least(placements, -np.where(meets[:, 0], 1.0 + draws_met, parts.error_free[:, 0]))
    for row in best[stuck]:
        role, required, reached = (
            network.placements[placements[row]],
            float(limit[row]),
            float(parts.error_free[row, 0]),
        )
        message = f"{role.kind.name} at {role.site} must be error_free in {probability(required, 4)} of shifts, but "
        if meets[row, 0]:
            required, reached = limits.confidence, float(draws_met[row] / (network.draws - 1))
            message += f"its chance of that is {percent(reached)} at best, not {percent(required)}"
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
    return np.where(stuck[run], at_least(parts.error_free[:, 0], parts.error_free[best, 0][run]), fit)


def _pruned(network: Network, placements: Index, picks: Index, parts: Parts) -> Variants:
    crewed = network.in_crew[placements, None]
    variants = Variants(
        placement=placements,
        picks=picks,
        capital=parts.capital[:, 0],
        cost=parts.own_cost(network.recovery)[:, 0],
        technical_hazard=parts.technical_hazard,
        handovers=parts.handovers,
        repair_hours=parts.repair_hours * (parts.handovers > 0),
        danger_rate=parts.danger_rate * crewed,
        missed_share=parts.missed_share * crewed,
    )
    risks = [column / column.max() for column in variants[4:] if column.any()] or [variants.handovers[:, :1]]
    return variants.take(undominated(placements, variants.capital, variants.cost, np.hstack(risks)))
