"""Why each option is in the plan or out of it: what changing that one decision would do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, cast

import numpy as np

from ergatic.formatting import money
from ergatic.models.site import accident_loss
from ergatic.models.spec import Array, replaced
from ergatic.optimisation.arrays import Index, Mask, batches, spread
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.network.evaluation import Assessment, Parts, at_least, at_most, evaluate, human_hazard
from ergatic.optimisation.network.horizon import Outcome, Selection
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.network.pins import Pins, purchases
from ergatic.optimisation.results import FittedMonitor, LeftOut, Verdict
from ergatic.optimisation.threads import in_threads

_CELLS = 200_000
_Broken: TypeAlias = Literal["hazard_rate", "error_free", "budget", "cap"]
_LIMIT_WORDS: dict[_Broken, str] = {
    "hazard_rate": "the site's hazard limit",
    "error_free": "the role's limit",
    "budget": "the budget",
    "cap": "a cap",
}


@dataclass(frozen=True)
class Reversals:
    """For every option on offer: the change if it is dropped where taken, and forced where not.

    One that is forced comes in the year of the option whose place it takes, or else in the last, with any shared cost
    that it needs.
    """

    options: Index
    """A row each: placement, choice and pick."""
    taken: Mask
    year: Index
    cost: Array
    accidents: Array
    capital: Array
    hazard: Array
    """In the last year."""
    breaks: Mask
    """A column for each of `_LIMIT_WORDS`."""


def reverse_each(setting: Setting, selection: Selection, outcome: Outcome, shared: NetworkLimits | None) -> Reversals:
    """Without the network's limits, nothing is said to break them."""
    network, horizon = setting.network, setting.horizon
    options = network.on_offer(horizon.length - 1)
    now = selection.picks[options[:, 0], options[:, 1]]
    taken = now == options[:, 2]
    year = np.where(now > 0, selection.bought_in[options[:, 0], options[:, 1]], horizon.length - 1)
    cost, accidents, capital, hazard = np.zeros((4, len(options)))
    breaks = np.zeros((len(options), len(_LIMIT_WORDS)), bool)
    used = shared.usage(shared.in_place(selection, outcome)) if shared else np.zeros(0)
    sizes = np.diff(network.first)[network.site_of[options[:, 0]]] * network.draws + used.size * horizon.length

    def reverse(chunk: slice) -> None:
        p, choice, pick = options[chunk].T
        sites, each = network.site_of[p], np.arange(len(p))
        changed = Selection(selection.picks[p], selection.bought_in[p], selection.shared_in)
        changed.picks[each, choice], changed.bought_in[each, choice] = np.where(taken[chunk], 0, pick), year[chunk]
        more = np.zeros((len(p), horizon.length, len(shared.measures) if shared else 0))
        for y, (before, limits) in enumerate(zip(outcome.years, setting.limits, strict=True)):
            at = np.flatnonzero(year[chunk] <= y)
            rows, where, picks, when = chunk.start + at, sites[at], changed.in_place(y)[at], changed.bought_in[at]
            new = evaluate(replace(network, year=y), p[at], picks, when)
            own_cost, risk = _changes(network, before, p[at], new)
            loss = accident_loss(risk[:, :1], network.terms_at(where))[:, 0]
            sooner = network.needs(p[at], picks) & horizon.still_to_pay & (selection.shared_in > y)
            cost[rows] += horizon.weights[y] * (
                own_cost + loss + sooner @ (horizon.shared.annuity + horizon.shared.yearly)
            )
            accidents[rows] += horizon.weights[y] * loss
            capital[rows] = new.capital[:, 0] - before.parts.capital[p[at], 0] + sooner @ horizon.shared.capital
            hazard[rows] = risk[:, 0]
            sites_met, roles_met = map(limits.met, limits.holding(before))
            still = limits.met(at_most(before.totals.hazard_rate[where] + risk, limits.hazard_rate[where]))
            breaks[rows, 0] |= sites_met[where] & ~still
            breaks[rows, 1] |= roles_met[p[at]] & ~limits.met(at_least(new.error_free, limits.error_free[p[at]]))
            if shared:
                was = shared.amounts(p[at], selection.in_place(y)[p[at]], selection.bought_in[p[at]])
                more[at, y] = shared.amounts(p[at], picks, when) - was + sooner @ shared.shared_amounts
                more[at, y] += risk[:, :1] * shared.hazard_sites[where]
        if shared:
            over = ~at_most(used + shared.usage(more), np.maximum(shared.most, used))
            breaks[chunk, 2], breaks[chunk, 3] = over[:, shared.of_budget].any(1), over[:, ~shared.of_budget].any(1)

    in_threads(reverse, list(batches(sizes, _CELLS)), True)
    return Reversals(options, taken, year, cost, accidents, capital, hazard, breaks)


def fitted_monitors(network: Network, selection: Selection, outcome: Outcome) -> Iterator[FittedMonitor]:
    """In the last year."""
    network = replace(network, year=len(outcome.years) - 1)
    for g, group in enumerate(network.groups):
        for i, monitor in enumerate(group.tree.get("monitors", ())):
            # A monitor that catches nothing and never fails is no monitor.
            place = "monitors", i
            tree = replaced(group.tree, place, monitor | {"coverage": 0.0, "failure_rate": 0.0})
            varying = {path: values for path, values in group.varying.items() if path[: len(place)] != place}
            groups = [*network.groups[:g], replace(group, tree=tree, varying=varying), *network.groups[g + 1 :]]
            p, sites = group.members, network.site_of[group.members]
            without = evaluate(
                replace(network, groups=groups, known=None), p, selection.picks[p], selection.bought_in[p]
            )
            own_cost, risk = _changes(network, outcome.last, p, without)
            savings = own_cost + accident_loss(risk, network.terms_at(sites))[:, 0]
            for s, saving, hazard in zip(sites, savings.tolist(), risk[:, 0].tolist(), strict=True):
                site = network.sites[s].name
                yield {
                    "site": site,
                    "name": group.kind.name,
                    "number": i + 1,
                    "saving": saving,
                    "hazard_averted": hazard,
                }


def left_out(setting: Setting, reversals: Reversals) -> list[LeftOut]:
    """Its figures are a year's, once the option is in place."""
    network, horizon = setting.network, setting.horizon
    share = np.cumsum(horizon.weights[::-1])[::-1][reversals.year]
    averted, net_cost = -reversals.accidents / share, (reversals.cost - reversals.accidents) / share
    worthy = np.flatnonzero(
        ~reversals.taken & (averted > 0) & (net_cost < network.study.economics.disproportion * averted)
    )
    worthy = worthy[np.argsort(net_cost[worthy] / averted[worthy], kind="stable")]
    items = purchases(network, horizon, reversals.options[worthy], reversals.year[worthy])
    figures = (values[worthy].tolist() for values in (net_cost, averted, -reversals.hazard))
    found = cast(list[LeftOut], items)
    for item, net, loss, hazard in zip(found, *figures, strict=True):
        item["net_cost"], item["accident_cost_averted"] = net, loss
        item["hazard_averted"], item["ratio"] = hazard, net / loss
    return found


def verdicts(
    setting: Setting, reversals: Reversals, pins: Pins, replan: Callable[[Pins], float | None] | None
) -> Iterator[Verdict]:
    """`replan` gives the change of cost under other pins, or None where they allow no plan."""
    network, r = setting.network, reversals
    items = purchases(network, setting.horizon, r.options, r.year)
    columns = (c.tolist() for c in (r.options, r.taken, r.cost, r.accidents, r.capital, r.hazard, r.breaks))
    for item, (p, choice, pick), taken, cost, accidents, capital, hazard, breaks in zip(items, *columns, strict=True):
        offered = network.placements[p].kind.choices[item["choice"]]
        verdict: Verdict = {
            **item,  # type: ignore[typeddict-item]
            "taken": taken,
            "monitor": "monitor" in offered[item["option"]],
            "cost_change": cost,
            "accidents_change": accidents,
            "capital_change": capital,
            "hazard_change": hazard,
            "breaks": [limit for limit, is_broken in zip(_LIMIT_WORDS, breaks, strict=True) if is_broken],
            "why": "",
        }
        opposite = {pick} if taken else set(range(len(offered) + 1)) - {pick}
        pinned = len(opposite.union(pins.barred.get((p, choice), ()))) > len(offered)
        verdict["why"] = _why(verdict, pinned, network.study.currency)
        if replan and not pinned:
            verdict["replanned_cost_change"] = replan(pins.barring(p, choice, opposite))
        yield verdict


def _changes(network: Network, before: Assessment, placements: Index, new: Parts) -> tuple[Array, Array]:
    """With each of `placements` as in its row of `new`: the change of its own cost, and by draw of its site's hazard.

    Equipment changes only its own part of the hazard, and a role in the crew the part of all of the site's equipment.
    """
    old, sites = before.parts, network.site_of[placements]
    hazard = new.technical_hazard - old.technical_hazard[placements]
    if not len(placements):
        return hazard[:, 0], hazard
    case, place = spread(np.where(network.in_crew[placements], np.diff(network.first)[sites], 1))
    is_role = network.in_crew[placements[case]]
    exposed = np.where(is_role, network.first[sites[case]] + place, placements[case])

    def figure(name: str, of: Index, cases: Index) -> Array:
        swapped = of == placements[cases]
        values = getattr(old, name)[of]
        values[swapped] = getattr(new, name)[cases[swapped]]
        return np.asarray(values)

    new = new._replace(
        **{name: _padded(getattr(new, name), old.handovers.shape[1]) for name in ("handovers", "repair_hours")}
    )
    old = old._replace(
        **{name: _padded(getattr(old, name), new.handovers.shape[1]) for name in ("handovers", "repair_hours")}
    )
    human = human_hazard(network, exposed, lambda name, of, at: figure(name, of, case[at]))
    human -= before.totals.human_hazard_parts[exposed]
    hazard += np.add.reduceat(human, np.flatnonzero(place == 0))
    return new.own_cost()[:, 0] - old.own_cost()[placements, 0], hazard


def _padded(by_kind: Array, kinds: int) -> Array:
    return by_kind if by_kind.shape[1] >= kinds else np.pad(by_kind, [(0, 0), (0, kinds - by_kind.shape[1]), (0, 0)])


def _why(verdict: Verdict, pinned: bool, currency: str) -> str:
    risk = verdict["accidents_change"]
    cash = verdict["cost_change"] - risk
    effect = f"{'cost' if cash > 0 else 'save'} {money(abs(cash), currency)} a year in cash" if cash else "cost no cash"
    if risk:
        amount = money(abs(risk)) if cash else f"{money(abs(risk), currency)} a year"
        effect += f" {'but' if cash * risk < 0 else 'and'} {'add' if risk > 0 else 'avert'} {amount} of accident risk"
    when = f" in {verdict['year']}" if "year" in verdict and not verdict["taken"] else ""
    sentence = f"{'Dropping' if verdict['taken'] else 'Taking'} it{when} would {effect}"
    if verdict["breaks"]:
        limits = " and ".join(_LIMIT_WORDS[limit] for limit in verdict["breaks"])
        sentence += f". It would break {limits}"
    cause = "You required it. " if verdict["taken"] else "What you required or forbade rules it out. "
    return f"{cause if pinned else ''}{sentence}."
