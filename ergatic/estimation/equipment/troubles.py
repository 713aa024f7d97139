"""What a reader should know of the estimates from a table of failures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Final

import numpy as np
from scipy import special

from ergatic.errors import Notice, listed
from ergatic.estimation.rates import FEW_EVENTS
from ergatic.estimation.results import EquipmentFailures, Periods, RepairTail
from ergatic.formatting import counted, number

RISING: Final = (
    "the mean rate understates next year's; if the units wear, give their ages and `wear_shape: estimate` in a study, "
    "and otherwise use a shorter, recent window"
)
_FALSE_ALARMS: Final = 0.05


def failure_troubles(equipment: Mapping[str, EquipmentFailures], in_study: bool = False) -> Iterator[Notice]:
    """One notice for each sort of trouble, however many kinds of equipment have it.

    A study judges trends and the tails of repairs by its own model, so they are left out there.
    """
    items = equipment.items()
    if names := [name for name, one in items if not one["failures"] and (one["hours"] > 0 or not in_study)]:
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
    if not in_study:
        yield from _rising(equipment)
    if names := [f"{name} ({number(x, 2)} times)" for name, one in items if (x := _bunching(one["periods"]))]:
        yield Notice(
            "model",
            f"overdispersion: failures vary more from period to period than by chance for {listed(names)}, "
            "so the rate of a coming year is less sure than the interval of its mean says; forecasts allow for that",
        )
    if not in_study:
        yield from long_tails({name: one["repair_tail"] for name, one in items})
    if unfinished := {name: one["unfinished_repairs"] for name, one in items if one["unfinished_repairs"]}:
        yield Notice("data", _left_out(unfinished, "with no end") + "; fill in the ends if you can")
    if instant := {name: one["instant_repairs"] for name, one in items if one["instant_repairs"]}:
        yield Notice("data", _left_out(instant, "with a repair of no length"))


def long_tails(equipment: Mapping[str, Sequence[RepairTail]]) -> Iterator[Notice]:
    if names := [f"{name} ({tail})" for name, tails in equipment.items() if (tail := _longest_tail(tails))]:
        yield Notice(
            "model",
            f"the repair tail is longer than modelled for {listed(names)}: the time beyond the allowed downtime, "
            "and the hazard that follows it, is understated; give such equipment `repair_mix: estimate` in a study",
            True,
        )


def _rising(equipment: Mapping[str, EquipmentFailures]) -> Iterator[Notice]:
    """A site is named where its kind is not, if its trend stands out among all the sites of all the kinds."""
    whole = {name: t for name, one in equipment.items() if (t := one["trend"]) and t["rising"]}
    sites = [(name, site, rate) for name, one in equipment.items() for site, rate in one["sites"].items()]
    compared = sum(rate["failures"] > 2 for _, _, rate in sites)
    rising = whole | {
        f"{name} at {site}": t
        for name, site, rate in sites
        if name not in whole and (t := rate.get("trend")) and t["rising"]
        if special.ndtr(-t["laplace"]) * compared < _FALSE_ALARMS
    }
    if names := [f"{name} (Laplace {t['laplace']:.1f})" for name, t in rising.items()]:
        yield Notice("model", f"a rising trend in failures of {listed(names)}: {RISING}", True)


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
