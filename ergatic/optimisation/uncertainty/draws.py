"""Random draws of a study's uncertain parameters, and a plan's figures over them."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from ergatic.config.distributions import Uncertain
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.decision import limits_of
from ergatic.optimisation.evaluation import at_least, at_most, price
from ergatic.optimisation.network import Network, Wiring
from ergatic.optimisation.results import Interval, SiteFigures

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

    def parts(self, draws: int) -> Iterator[slice]:
        """Draws in pieces whose memory does not depend on how many there are in all."""
        step = min(max(_CELLS // len(self.network.placements), 20), 20_000)
        return (slice(start, min(start + step, draws)) for start in range(0, draws, step))


class Tally:
    """One plan's figures over the draws."""

    def __init__(self, network: Network, draws: int) -> None:
        self.network = network
        self.total_cost = np.empty(draws)
        self.hazard_rate = np.empty((len(network.sites), draws))
        self.sites_within = np.zeros(len(network.sites))
        self.roles_within = np.zeros(len(network.roles))

    def write_into(self, sites: dict[str, SiteFigures]) -> None:
        draws = len(self.total_cost)
        intervals = np.quantile(self.hazard_rate, TAILS, axis=1).T.tolist()
        roles_within = iter(self.roles_within.tolist())
        for site, interval, within in zip(sites.values(), intervals, self.sites_within.tolist(), strict=True):
            site["hazard_interval"] = interval
            site["chance_within_limit"], site["chance_error"] = chance(within, draws)
            for role in site["roles"].values():
                role["chance_within_limit"], role["chance_error"] = chance(next(roles_within), draws)


def judge(sampler: Sampler, picks: Index, draws: int, seed: int) -> tuple[Tally, Tally]:
    """Today and the plan, over the same fresh draws."""
    tallies = Tally(sampler.network, draws), Tally(sampler.network, draws)
    for number, part in enumerate(sampler.parts(draws)):
        network = sampler.wiring.drawn(sampler.values(seed, Stream.JUDGE, number, part.stop - part.start))
        today = price(network, network.no_picks())
        limits = limits_of(network, today[1])
        for tally, (parts, totals) in zip(tallies, (today, price(network, picks)), strict=True):
            tally.total_cost[part] = totals.total_cost.sum(axis=0)
            tally.hazard_rate[:, part] = totals.hazard_rate
            tally.sites_within += at_most(totals.hazard_rate, limits.hazard_rate).sum(axis=1)
            roles = network.roles
            tally.roles_within += at_least(parts.error_free[roles], limits.error_free[roles, None]).sum(axis=1)
    return tallies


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
