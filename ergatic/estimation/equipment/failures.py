"""All that a table of failures says of each kind of equipment: rates, repairs, stoppage shares, trend and swing."""

from collections.abc import Sequence
from datetime import date
from typing import Final

import numpy as np

from ergatic.data.table import Table
from ergatic.errors import InputError, Notice, listed
from ergatic.estimation import posteriors
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.failure_log import ALL, FailureLog, Watch
from ergatic.estimation.equipment.repairs import fit_repair_mix, repair_survival, repair_tail
from ergatic.estimation.equipment.swing import backtest, fit_swing
from ergatic.estimation.equipment.trend import trend, trend_at_each_site
from ergatic.estimation.equipment.troubles import failure_troubles as failure_troubles
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.rates import observed_rates, pool_of, site_estimates
from ergatic.estimation.results import EquipmentFailures, Failures, SiteRate
from ergatic.formatting import number

USUAL_DOWNTIMES: Final = (1.0, 2.0, 4.0, 8.0, 24.0)
"""The allowed downtimes, in hours, at which repairs are checked when there is no study to name any."""

_MOST_PAIRS = 1_000_000


def estimate_failures(
    table: Table,
    units: float | None = None,
    level: float = LEVEL,
    downtimes: Sequence[float] = USUAL_DOWNTIMES,
    backtest_day: date | None = None,
) -> tuple[Failures, list[Notice]]:
    """From a table with no study. Every site seen is taken to have `units` of each kind of equipment.

    With a `backtest_day`, the estimates use only the failures before it, and are held against the rest.
    """
    log = FailureLog(table)
    if len(log.sites) * len(log.equipment) > _MOST_PAIRS:
        raise InputError(
            f"{len(log.equipment):,} kinds of equipment at {len(log.sites):,} sites make over {_MOST_PAIRS:,} rates; "
            "check which columns hold the site and the equipment"
        )
    watches = [Watch(site, units) for site in log.sites or [ALL]]
    hour = None if backtest_day is None else _backtest_hour(log, backtest_day)
    equipment = {}
    for name in log.equipment or [ALL]:
        experience = log.experience(name, watches)
        if overrun := overrun_sites(experience):
            raise InputError(
                f"the repairs of {name}{'' if overrun == [ALL] else ' at ' + listed(overrun)} take more time than "
                f"{number(units)} units have in the window; give the true number with --units, or leave it out"
            )
        equipment[name] = summarise(experience if hour is None else experience.until(hour), level, downtimes)
        if hour is not None:
            equipment[name]["backtest"] = backtest(experience, hour, level)
    ranked = dict(sorted(equipment.items(), key=lambda item: (-item[1]["failures"], item[0])))
    return {"equipment": ranked}, list(failure_troubles(ranked))


def _backtest_hour(log: FailureLog, day: date) -> float:
    if log.calendar is None:
        raise InputError("--backtest needs the date of each failure, and this table counts them; leave it out")
    first, *_, end = log.calendar.months.days
    if not first < day.isoformat() < end:
        last = log.calendar.day_at(log.calendar.window.hours - 12)
        raise InputError(
            f"--backtest {day} leaves no days on one side of it, since the log covers {first} to {last}; "
            "give a day in between"
        )
    return log.calendar.midnight(day)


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
        trends = trend_at_each_site(experience, level)
        for site, rate, estimate, own in zip(experience.sites, rates, found.estimates.tolist(), trends, strict=True):
            if rate["hours"] > 0:
                sites[site] = {**rate, "estimate": estimate, "method": found.method, "trend": own}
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
        "repair_mix": fit_repair_mix(experience.repairs) if repair else None,
        "repair_survival": repair_survival(experience.repairs) if repair else None,
        "outcomes": experience.outcomes,
        "stoppage_share": share.estimate if share else None,
        "stoppage_interval": share.interval if share else None,
        "trend": trend(experience.positions, level),
        "periods": experience.periods,
        "swing": fit_swing(experience.months),
        "backtest": backtest(experience, None, level),
    }


def stoppages(experience: Experience) -> tuple[int, int]:
    """The failures that only stopped a unit, and those that were or would have been accidents."""
    stopped = experience.outcomes.get("stoppage", 0)
    return stopped, sum(experience.outcomes.values()) - stopped
