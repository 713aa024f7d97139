"""Why each option is in the plan or out of it: what changing that one decision would do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ergatic.formatting import money
from ergatic.models.spec import Array, replaced
from ergatic.optimisation.arrays import Index, Mask, batches, spread
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.evaluation import Parts, Totals, add_up, at_least, at_most, evaluate
from ergatic.optimisation.network import Network
from ergatic.optimisation.pins import Pins, purchase
from ergatic.optimisation.results import FittedMonitor, LeftOut, Verdict

_CELLS = 1_000_000
_LIMIT_WORDS = {"hazard_rate": "the site's hazard limit", "error_free": "the role's limit", "budget": "the budget"}


@dataclass(frozen=True)
class Reversals:
    """For every option on offer: the change at its site if it is dropped where taken, and forced where not."""

    options: Index
    """A row each: placement, choice and pick."""
    taken: Mask
    cost: Array
    accidents: Array
    capital: Array
    hazard: Array
    breaks_hazard: Mask
    breaks_role: Mask


def reverse_each(setting: Setting, picks: Index, parts: Parts, totals: Totals) -> Reversals:
    network, limits = setting.network, setting.limits
    options = _on_offer(network)
    taken = picks[options[:, 0], options[:, 1]] == options[:, 2]
    changes = np.zeros((4, len(options)))
    breaks = np.zeros((2, len(options)), bool)
    sizes = np.diff(network.first)
    sites_met = limits.met(at_most(totals.hazard_rate, limits.hazard_rate))
    roles_met = limits.met(at_least(parts.error_free, limits.error_free[:, None]))
    before = totals.total_cost, totals.costs["accidents"], totals.capital, totals.hazard_rate
    for chunk in batches(sizes[network.site_of[options[:, 0]]] * network.draws, _CELLS):
        p, choice, pick = options[chunk].T
        changed = picks[p]
        changed[np.arange(len(p)), choice] = np.where(taken[chunk], 0, pick)
        new = evaluate(network, p, changed)
        sites, after = network.site_of[p], _swapped(network, parts, p, new)
        now = after.total_cost, after.costs["accidents"], after.capital, after.hazard_rate
        changes[:, chunk] = [a[:, 0] - b[sites, 0] for a, b in zip(now, before, strict=True)]
        breaks[0, chunk] = sites_met[sites] & ~limits.met(at_most(after.hazard_rate, limits.hazard_rate[sites]))
        breaks[1, chunk] = roles_met[p] & ~limits.met(at_least(new.error_free, limits.error_free[p, None]))
    return Reversals(options, taken, changes[0], changes[1], changes[2], changes[3], breaks[0], breaks[1])


def fitted_monitors(network: Network, picks: Index, parts: Parts, totals: Totals) -> Iterator[FittedMonitor]:
    for g, group in enumerate(network.groups):
        for i, monitor in enumerate(group.tree.get("monitors", ())):
            # A monitor that catches nothing and never fails is no monitor.
            tree = replaced(group.tree, ("monitors", i), monitor | {"coverage": 0.0, "failure_rate": 0.0})
            varying = {path: values for path, values in group.varying.items() if path[:2] != ("monitors", i)}
            groups = [*network.groups[:g], replace(group, tree=tree, varying=varying), *network.groups[g + 1 :]]
            p, sites = group.members, network.site_of[group.members]
            without = _swapped(network, parts, p, evaluate(replace(network, groups=groups), p, picks[p]))
            savings = (without.total_cost - totals.total_cost[sites])[:, 0].tolist()
            averted = (without.hazard_rate - totals.hazard_rate[sites])[:, 0].tolist()
            for s, saving, hazard in zip(sites, savings, averted, strict=True):
                site = network.sites[s].name
                yield {
                    "site": site,
                    "name": group.kind.name,
                    "number": i + 1,
                    "saving": saving,
                    "hazard_averted": hazard,
                }


def left_out(network: Network, reversals: Reversals) -> list[LeftOut]:
    averted, net_cost = -reversals.accidents, reversals.cost - reversals.accidents
    worthy = ~reversals.taken & (averted > 0) & (net_cost < network.study.economics.disproportion * averted)
    found: list[LeftOut] = [
        {
            **purchase(network, *reversals.options[i].tolist()),
            "net_cost": float(net_cost[i]),
            "accident_cost_averted": float(averted[i]),
            "hazard_averted": float(-reversals.hazard[i]),
            "ratio": float(net_cost[i] / averted[i]),
        }
        for i in np.flatnonzero(worthy)
    ]
    return sorted(found, key=lambda item: item["ratio"])


def verdicts(
    network: Network,
    reversals: Reversals,
    pins: Pins,
    capital: float,
    budget: float,
    replan: Callable[[Pins], float | None] | None,
) -> Iterator[Verdict]:
    """`replan` gives the change of cost under other pins, or None where they allow no plan."""
    for i, (p, choice, pick) in enumerate(reversals.options.tolist()):
        bought, taken = purchase(network, p, choice, pick), bool(reversals.taken[i])
        offered = network.placements[p].kind.choices[bought["choice"]]
        broken: dict[Literal["hazard_rate", "error_free", "budget"], bool] = {
            "hazard_rate": reversals.breaks_hazard[i],
            "error_free": reversals.breaks_role[i],
            "budget": not at_most(capital + reversals.capital[i], budget),
        }
        verdict: Verdict = {
            **bought,  # type: ignore[typeddict-item]
            "taken": taken,
            "monitor": "monitor" in offered[bought["option"]],
            "cost_change": float(reversals.cost[i]),
            "capital_change": float(reversals.capital[i]),
            "hazard_change": float(reversals.hazard[i]),
            "breaks": [limit for limit, is_broken in broken.items() if is_broken],
            "why": "",
        }
        opposite = pins.barring(p, choice, [pick] if taken else set(range(len(offered) + 1)) - {pick})
        pinned = len(opposite.barred[p, choice]) > len(offered)
        verdict["why"] = _why(verdict, pinned, network.study.currency)
        if replan and not pinned:
            verdict["replanned_cost_change"] = replan(opposite)
        yield verdict


def _swapped(network: Network, parts: Parts, placements: Index, new: Parts) -> Totals:
    """For each of `placements`, which are in order: the totals of its site with its row of `new` in its place."""
    sites = network.site_of[placements]
    low, high = network.first[sites[0]], network.first[sites[-1] + 1]
    both = Parts._make(np.concatenate([old[low:high], fresh]) for old, fresh in zip(parts, new, strict=True))
    case, place = spread(np.diff(network.first)[sites])
    rows = network.first[sites][case] + place
    return add_up(network, both, sites, np.where(rows == placements[case], high + case, rows) - low)


def _why(verdict: Verdict, pinned: bool, currency: str) -> str:
    change = verdict["cost_change"]
    effect = f"{'cost' if change > 0 else 'save'} {money(abs(change), currency)} a year" if change else "cost the same"
    sentence = f"{'Dropping' if verdict['taken'] else 'Taking'} it would {effect}"
    if verdict["breaks"]:
        limits = " and ".join(_LIMIT_WORDS[limit] for limit in verdict["breaks"])
        sentence += f"{', and' if change >= 0 else ', but'} break {limits}"
    cause = "You required it. " if verdict["taken"] else "What you required or forbade rules it out. "
    return f"{cause if pinned else ''}{sentence}."


def _on_offer(network: Network) -> Index:
    menus = {
        group.kind: [
            (name, (c, pick))
            for c, (name, options) in enumerate(group.kind.choices.items())
            for pick in range(1, len(options) + 1)
        ]
        for group in network.groups
    }
    rows = [
        (p, *option)
        for p, placement in enumerate(network.placements)
        for name, option in menus[placement.kind]
        if name not in placement.without
    ]
    return np.array(rows, np.intp).reshape(-1, 3)
