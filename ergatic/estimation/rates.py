"""Rates of events at many sites at once."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.pooling import LEAST_SITES, fit_pool
from ergatic.estimation.posteriors import exact_interval
from ergatic.estimation.results import Method, ObservedRate, Pooled
from ergatic.models.spec import Array

FEW_EVENTS: Final = 5
"""Under this many, the ends of a rate's 90% interval are more than five times apart."""


@dataclass(frozen=True)
class SiteEstimates:
    estimates: Array
    """NaN for a site with no hours, unless the others answer for it."""
    data_shares: Array
    method: Method


def observed_rates(events: Array, hours: Array, level: float = LEVEL) -> list[ObservedRate]:
    """Each rate as observed, with its exact interval and Jeffreys' estimate."""
    intervals = exact_interval(events, np.where(hours > 0, hours, 1.0), level).tolist()
    return [
        {"failures": n, "hours": e, "rate": n / e, "interval": interval, "estimate": (n + 0.5) / e}
        if e > 0
        else {"failures": n, "hours": e, "rate": None, "interval": None, "estimate": None}
        for n, e, interval in zip(events.astype(int).tolist(), hours.tolist(), intervals, strict=True)
    ]


def pool_of(events: Array, hours: Array) -> Pooled | None:
    return fit_pool(events, hours) if np.count_nonzero(hours) >= LEAST_SITES else None


def site_estimates(events: Array, hours: Array, pool: Pooled | None) -> SiteEstimates:
    """Posterior means with no prior from the study: pooled where three or more sites were watched, else Jeffreys'."""
    if np.count_nonzero(hours) < LEAST_SITES:
        own = (events + 0.5) / np.where(hours > 0, hours, np.nan)
        return SiteEstimates(own, events / (events + 0.5), "jeffreys")
    if pool:
        weight = pool["hours"] + hours
        return SiteEstimates((pool["shape"] + events) / weight, hours / weight, "pooled")
    total, each = events.sum(), np.ones(len(events))
    return SiteEstimates(each * (total + 0.5) / hours.sum(), each * total / (total + 0.5), "common")
