"""Random draws of a study's uncertain parameters, and a plan's figures over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from ergatic.config.distributions import Uncertain
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask
from ergatic.optimisation.network.evaluation import Assessment, Parts, at_most, evaluate
from ergatic.optimisation.network.horizon import Selection
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits, NetworkLimits, due_years, stated_limits, yearly_limits
from ergatic.optimisation.results import Interval, Plan, SiteFigures
from ergatic.optimisation.uncertainty.wiring import Wiring

TAILS = (0.05, 0.95)
_CELLS = 200_000


class Stream(IntEnum):
    """Each use has its own random numbers, so the draws that judge a plan are never those that chose it."""

    JUDGE = 1
    CHOOSE = 2
    REPLAN = 3
    SENSITIVITY = 4


class Sampler:
    def __init__(self, network: Network, uncertain: Sequence[Uncertain]) -> None:
        self.network, self.uncertain = network, uncertain
        self.wiring = Wiring(network, [tuple(path) for source in uncertain for path in source.paths])

    def values(self, seed: int, stream: Stream, part: int, draws: int) -> Array:
        """A row for each uncertain number and a column for each draw. It depends on the arguments alone."""
        rng = np.random.default_rng([seed, stream, part])
        samples = [source.distribution.sample(rng, draws).T for source in self.uncertain]
        return np.concatenate(samples) if samples else np.zeros((0, draws))

    def for_choosing(self, seed: int, draws: int) -> Network:
        """The network at the estimates and then at each draw."""
        return self.wiring.drawn(np.column_stack([self.wiring.estimates, self.values(seed, Stream.CHOOSE, 0, draws)]))

    def one_by_one(self, seed: int, stream: Stream, numbers: Sequence[int]) -> Iterator[Network]:
        """The network at each draw. What is evaluated for one is evaluated for all, which takes hardly longer."""
        together = self.wiring.drawn(np.hstack([self.values(seed, stream, number, 1) for number in numbers]))
        evaluated: dict[tuple[object, ...], Parts] = {}

        def known(draw: int, year: int, *arguments: Index) -> list[Array]:
            if (key := (year, *(array.tobytes() for array in arguments))) not in evaluated:
                evaluated[key] = evaluate(replace(together, year=year), *arguments)
            return [np.ascontiguousarray(column[..., draw : draw + 1]) for column in evaluated[key]]

        for draw in range(len(numbers)):
            terms = {name: values[:, draw : draw + 1] for name, values in together.terms.items()}
            yield replace(self.network, terms=terms, known=partial(known, draw))

    def parts(self, draws: int) -> Iterator[slice]:
        """Draws in pieces whose memory does not depend on how many there are in all."""
        step = min(max(_CELLS // len(self.network.placements), 20), 20_000)
        return (slice(start, min(start + step, draws)) for start in range(0, draws, step))


class Tally:
    """One year of one plan, over the draws."""

    def __init__(self, network: Network, draws: int) -> None:
        self.network = network
        self.hazard_rate = np.empty((len(network.sites), draws))
        self.sites_within = np.zeros(len(network.sites))
        self.roles_within = np.zeros(len(network.roles))

    def add(self, part: slice, year: Assessment, limits: Limits) -> None:
        sites, placements = limits.holding(year)
        self.hazard_rate[:, part] = year.totals.hazard_rate
        self.sites_within += sites.sum(axis=1)
        self.roles_within += placements[self.network.roles].sum(axis=1)

    def write_into(self, sites: dict[str, SiteFigures], draws: int) -> None:
        each = draws / self.hazard_rate.shape[1]
        intervals = np.quantile(self.hazard_rate, TAILS, axis=1).T.tolist()
        roles_within = iter((each * self.roles_within).tolist())
        for site, interval, within in zip(sites.values(), intervals, (each * self.sites_within).tolist(), strict=True):
            site["hazard_interval"] = interval
            site["chance_within_limit"], site["chance_error"] = chance(within, draws)
            for role in site["roles"].values():
                role["chance_within_limit"], role["chance_error"] = chance(next(roles_within), draws)


class Judgement(NamedTuple):
    """Today and the plan, over the same fresh draws. Where nothing is uncertain, one stands for them all."""

    draws: int
    seed: int
    uncertain: int
    today: Tally
    planned: Tally
    total_cost: Array
    saving: Array
    all_within: Mask
    cap_chances: dict[str, float]
    """Of each cap on hazard."""

    def write_into(self, plan: Plan) -> None:
        draws, costs = self.draws, self.total_cost
        self.today.write_into(plan["today"]["sites"], draws)
        self.planned.write_into(plan["closest"]["sites"] if "closest" in plan else plan["sites"], draws)
        plan["total_cost_interval"], cost_errors = interval(costs)
        plan["saving_interval"], saving_errors = interval(self.saving)
        plan["chance_pays"], plan["chance_pays_error"] = chance(
            int((self.saving > 0).sum()) * draws / len(costs), draws
        )
        if self.uncertain:
            together = chance(float(self.all_within.sum()), draws)
            plan["chance_within_all_limits"], plan["chance_within_all_limits_error"] = together
        plan["uncertainty"] = {
            "draws": draws,
            "seed": self.seed,
            "uncertain_parameters": self.uncertain,
            "total_cost_mean": float(costs.mean()),
            "total_cost_error": float(costs.std(ddof=1) / math.sqrt(draws)) if self.uncertain else 0.0,
            "total_cost_interval_error": cost_errors,
            "saving_interval_error": saving_errors,
            "sensitivity": [],
        }


def judge(sampler: Sampler, shared: NetworkLimits, selection: Selection, draws: int, seed: int) -> Judgement:
    horizon, count = shared.horizon, draws if sampler.uncertain else 1
    today, planned = Tally(sampler.network, count), Tally(sampler.network, count)
    total_cost, saving, all_within = np.empty(count), np.empty(count), np.ones(count, bool)
    due, nothing = due_years(sampler.network, horizon), horizon.at_once(sampler.network.no_picks())
    capped_sites = shared.hazard_sites[:, shared.measure_of].T
    caps_within = np.zeros(len(shared.rows))
    for number, part in enumerate(sampler.parts(count)):
        network = sampler.wiring.drawn(sampler.values(seed, Stream.JUDGE, number, part.stop - part.start))
        idle, outcome = horizon.assess(network, nothing), horizon.assess(network, selection)
        limits = yearly_limits(network, idle, due)
        today.add(part, idle.years[0], stated_limits(network, idle.years[0]))
        planned.add(part, outcome.last, limits[-1])
        total_cost[part], saving[part] = outcome.total_cost, idle.total_cost - outcome.total_cost
        holding = [each for own, year in zip(limits, outcome.years, strict=True) for each in own.holding(year)]
        caps_hold = at_most(capped_sites @ outcome.last.totals.hazard_rate, shared.most[:, None])
        caps_within += caps_hold.sum(axis=1)
        for holds in (*holding, caps_hold):
            all_within[part] &= holds.all(axis=0)
    caps = {str(shared.rows[i].cap): float(caps_within[i] / count) for i in np.flatnonzero(capped_sites.any(axis=1))}
    return Judgement(draws, seed, len(sampler.wiring.estimates), today, planned, total_cost, saving, all_within, caps)


def limit_chances(sites: dict[str, SiteFigures]) -> list[tuple[str, float]]:
    """Each site and role with its chance of meeting its limit, least first. Empty for a plan with no draws."""
    found = []
    for name, site in sites.items():
        if "chance_within_limit" in site:
            found.append((name, site["chance_within_limit"]))
            found += [(f"{role} at {name}", own["chance_within_limit"]) for role, own in site["roles"].items()]
    return sorted(found, key=lambda item: item[1])


def chance(hits: float, draws: int) -> tuple[float, float]:
    """A share of the draws and its standard error, which is never 0: no number of draws makes a chance certain."""
    smoothed = (hits + 0.5) / (draws + 1)
    return hits / draws, math.sqrt(smoothed * (1 - smoothed) / draws)


def interval(values: Array) -> tuple[Interval, Interval]:
    """The 90% interval and the standard errors of its ends, from the order statistics one error to either side."""
    step = math.sqrt(TAILS[0] * TAILS[1] / len(values))
    below, ends, above = np.quantile(values, np.clip(np.add.outer([-step, 0, step], TAILS), 0, 1))
    return ends.tolist(), ((above - below) / 2).tolist()
