"""Failure rates, repair times, stoppage shares and trends, and the checks of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Final

import numpy as np
from scipy import special

from ergatic.data.table import Table
from ergatic.errors import InputError, Notice, listed
from ergatic.estimation import posteriors
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.failure_log import ALL, FailureLog, Watch
from ergatic.estimation.numerics import LEVEL, normal_limit
from ergatic.estimation.rates import FEW_EVENTS, observed_rates, pool_of, site_estimates
from ergatic.estimation.results import EquipmentFailures, Failures, Periods, RepairTail, SiteRate, Trend
from ergatic.formatting import counted, number
from ergatic.models.spec import Array

USUAL_DOWNTIMES: Final = (1.0, 2.0, 4.0, 8.0, 24.0)
"""The allowed downtimes, in hours, at which repairs are checked when there is no study to name any."""

_MOST_PAIRS = 1_000_000
_MUCH_LONGER = 1.25


def estimate_failures(
    table: Table, units: float | None = None, level: float = LEVEL, downtimes: Sequence[float] = USUAL_DOWNTIMES
) -> tuple[Failures, list[Notice]]:
    """From a table with no study. Every site seen is taken to have `units` of each kind of equipment."""
    log = FailureLog(table)
    if len(log.sites) * len(log.equipment) > _MOST_PAIRS:
        raise InputError(
            f"{len(log.equipment):,} kinds of equipment at {len(log.sites):,} sites make over {_MOST_PAIRS:,} rates; "
            "check which columns hold the site and the equipment"
        )
    watches = [Watch(site, units) for site in log.sites or [ALL]]
    equipment = {}
    for name in log.equipment or [ALL]:
        experience = log.experience(name, watches)
        if overrun := overrun_sites(experience):
            raise InputError(
                f"the repairs of {name}{'' if overrun == [ALL] else ' at ' + listed(overrun)} take more time than "
                f"{number(units)} units have in the window; give the true number with --units, or leave it out"
            )
        equipment[name] = summarise(experience, level, downtimes)
    ranked = dict(sorted(equipment.items(), key=lambda item: (-item[1]["failures"], item[0])))
    return {"equipment": ranked}, list(failure_troubles(ranked))


def overrun_sites(experience: Experience) -> list[str]:
    """The sites that have failures, but no hours left in which to have had them."""
    impossible = np.flatnonzero((experience.failures > 0) & (experience.hours <= 0))
    return [(experience.sites or [ALL])[i] for i in impossible]


def summarise(experience: Experience, level: float, downtimes: Sequence[float]) -> EquipmentFailures:
    events, hours = experience.failures, experience.hours
    pool = pool_of(events, hours)
    found = site_estimates(events, hours, pool)
    sites: dict[str, SiteRate] = {}
    if experience.sites:
        rates = observed_rates(events, hours, level)
        for site, rate, estimate in zip(experience.sites, rates, found.estimates.tolist(), strict=True):
            if rate["hours"] > 0:
                sites[site] = {**rate, "estimate": estimate, "method": found.method}
    repair = posteriors.mean_time(experience.repairs, level=level) if len(experience.repairs) else None
    stopped, dangerous = stoppages(experience)
    share = posteriors.share(stopped, dangerous, level=level) if stopped + dangerous else None
    return {
        **observed_rates(events.sum(keepdims=True), hours.sum(keepdims=True), level)[0],
        "pooled": pool,
        "sites": sites,
        "repairs": len(experience.repairs),
        "unfinished_repairs": experience.unfinished,
        "instant_repairs": experience.instant,
        "repair_hours": repair.estimate if repair else None,
        "repair_interval": repair.interval if repair else None,
        "repair_tail": [repair_tail(experience.repairs, allowed) for allowed in downtimes] if repair else [],
        "outcomes": experience.outcomes,
        "stoppage_share": share.estimate if share else None,
        "stoppage_interval": share.interval if share else None,
        "trend": trend(experience.positions, level),
        "periods": experience.periods,
    }


def stoppages(experience: Experience) -> tuple[int, int]:
    """The failures that only stopped a unit, and those that were or would have been accidents."""
    stopped = experience.outcomes.get("stoppage", 0)
    return stopped, sum(experience.outcomes.values()) - stopped


def trend(positions: Array, level: float = LEVEL) -> Trend | None:
    """Laplace's test and Crow-AMSAA's shape, from how far through the window each event came."""
    count = len(positions)
    if not count or positions.min() == 1:
        return None
    laplace = (float(positions.mean()) - 0.5) * math.sqrt(12 * count)
    shape = count / -float(np.log(positions).sum())
    return {"laplace": laplace, "shape": shape, "rising": count > 2 and laplace > normal_limit(level)}


def repair_tail(repairs: Array, allowed: float) -> RepairTail:
    """The time beyond `allowed`, against that of exponential repairs of the same mean."""
    mean, beyond = float(repairs.mean()), repairs[repairs > allowed] - allowed
    over = math.exp(-allowed / mean)
    observed, modelled = float(beyond.sum()) / len(repairs), mean * over
    # The variance of their difference, were repairs exponential; the two share the mean, which takes some away.
    variance = mean**2 * max(over * (2 - over) - (over * (1 + allowed / mean)) ** 2, 0.0) / len(repairs)
    longer = observed > _MUCH_LONGER * modelled and observed - modelled > 3 * math.sqrt(variance)
    return {
        "allowed_hours": allowed,
        "repairs": len(beyond),
        "observed": observed,
        "modelled": modelled,
        "longer": longer and (len(beyond) > 1 or observed > 0.1 * mean),
    }


def failure_troubles(equipment: Mapping[str, EquipmentFailures]) -> Iterator[Notice]:
    """One notice for each sort of trouble, however many kinds of equipment have it."""
    items = equipment.items()
    if names := [name for name, one in items if not one["failures"]]:
        yield Notice(
            "data",
            f"no failures of {listed(names)}: the data give only an upper limit to the rate; "
            "check that the log would have recorded them",
            True,
        )
    if names := [f"{name} ({one['failures']:.0f})" for name, one in items if 0 < one["failures"] < FEW_EVENTS]:
        yield Notice("data", f"too few failures for a firm rate: {listed(names)}; go by the intervals")
    sparse = [
        f"{name} at {site} ({rate['failures']:.0f})"
        for name, one in items
        for site, rate in one["sites"].items()
        if rate["failures"] < FEW_EVENTS <= one["failures"] and rate["method"] == "jeffreys"
    ]
    if sparse:
        yield Notice("data", f"too few failures at a site for a firm rate of its own: {listed(sparse)}")
    if names := [f"{name} (Laplace {t['laplace']:.1f})" for name, one in items if (t := one["trend"]) and t["rising"]]:
        yield Notice(
            "model",
            f"a rising trend in failures of {listed(names)}: the mean rate understates next year's; "
            "consider a shorter, recent window",
            True,
        )
    if names := [f"{name} ({number(x, 2)} times)" for name, one in items if (x := _bunching(one["periods"]))]:
        yield Notice(
            "model",
            f"overdispersion: failures vary more from period to period than by chance for {listed(names)}, "
            "so the intervals of the rate are too narrow",
        )
    if names := [f"{name} ({tail})" for name, one in items if (tail := _longest_tail(one["repair_tail"]))]:
        yield Notice(
            "model",
            f"the repair tail is longer than modelled for {listed(names)}: the time beyond the allowed downtime, "
            "and the hazard that follows it, is understated",
            True,
        )
    if unfinished := {name: one["unfinished_repairs"] for name, one in items if one["unfinished_repairs"]}:
        yield Notice("data", _left_out(unfinished, "with no end") + "; fill in the ends if you can")
    if instant := {name: one["instant_repairs"] for name, one in items if one["instant_repairs"]}:
        yield Notice("data", _left_out(instant, "with a repair of no length"))


def _left_out(counts: Mapping[str, int], why: str) -> str:
    names = listed(f"{name}: {count:,}" for name, count in counts.items())
    return f"{counted(sum(counts.values()), 'failure')} {why} ({names}): counted in the rate, not in the repair time"


def _bunching(periods: Periods | None) -> float | None:
    """Pearson's statistic over its degrees of freedom, where that is over 2 and has a chance under 0.1%."""
    if periods is None:
        return None
    seen, expected = np.array(periods["failures"]), np.array(periods["expected"])
    seen, expected = seen[expected >= 1], expected[expected >= 1]
    if len(seen) < 4:
        return None
    pearson, freedom = float(((seen - expected) ** 2 / expected).sum()), len(seen) - 1
    return pearson / freedom if pearson > 2 * freedom and special.chdtrc(freedom, pearson) < 1e-3 else None


def _longest_tail(tails: Sequence[RepairTail]) -> str | None:
    """In words, the allowed downtime at which the model misses most hours."""
    tail = max((t for t in tails if t["longer"]), key=lambda t: t["observed"] - t["modelled"], default=None)
    if tail is None:
        return None
    times = number(tail["observed"] / tail["modelled"], 2) if tail["observed"] < 100 * tail["modelled"] else "over 100"
    return f"{times} times the model beyond {number(tail['allowed_hours'])} hours"
