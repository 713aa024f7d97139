"""Small random data of every awkward sort. Each estimator must give strict JSON whose intervals hold its estimate."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from ergatic.estimation.equipment.effects import rate_effects, repair_effects
from ergatic.estimation.equipment.failures import estimate_failures
from ergatic.estimation.equipment.lifetimes import fit_lifetimes
from ergatic.estimation.equipment.repairs import fit_repair_mix, likely_mixes
from ergatic.estimation.transitions.inspections import estimate_inspections
from ergatic.models.spec import LognormalPrior

pytestmark = pytest.mark.parametrize("seed", range(8))


def holds(value, interval):
    json.dumps([value, interval], allow_nan=False)
    if value is None or interval is None:
        return True
    return interval[0] * (1 - 1e-6) <= value <= (math.inf if interval[1] is None else interval[1]) * (1 + 1e-6)


def ragged(rng, count):
    """Positive numbers of any size and spread, often tied."""
    return rng.choice(rng.lognormal(rng.normal(0, 4), rng.choice([0.001, 1, 4]), rng.integers(1, count + 1)), count)


def test_failures(seed, table):
    rng = np.random.default_rng(seed)
    count, days = rng.choice([1, 12, 200]), rng.choice([1, 40, 200, 800, 4000])
    first = pd.Timestamp("2010-01-01") + pd.Timedelta(days=rng.integers(400))
    starts = first + pd.to_timedelta((rng.random(count) ** rng.choice([1, 40]) * days * 1440).astype(int), "min")
    rows = {"start": starts, "site": rng.integers(0, 5, count), "duration_hours": ragged(rng, count).clip(0, 1e4)}
    window = {"from_": str(first.date()), "to": str(first.date() + pd.Timedelta(days=days - 1))}
    found, _ = estimate_failures(
        table("failures", pd.DataFrame(rows).to_csv(index=False), timezone="America/Havana", **window)
    )
    json.dumps(found, allow_nan=False)
    one = found["equipment"]["all"]
    assert sum(one["periods"]["expected"]) == pytest.approx(one["failures"])
    assert holds(one["rate"], one["interval"])


def test_repairs(seed):
    rng = np.random.default_rng(seed)
    repairs = ragged(rng, rng.choice([1, 3, 40]))
    likely = likely_mixes(repairs, fit_repair_mix(repairs))
    assert holds(repairs.mean(), [likely.means.min(), likely.means.max()])
    assert (likely.shares * likely.times).sum(axis=1) == pytest.approx(1)


def test_lifetimes(seed):
    rng = np.random.default_rng(seed)
    age = ragged(rng, rng.integers(1, 12))
    found = fit_lifetimes(age, rng.random(len(age)) < 0.7, age * rng.choice([0, 0.5, 0.999], len(age)) * (seed % 2))
    json.dumps(found, allow_nan=False)
    assert holds(found["shape"], found["shape_interval"])
    assert holds(found["scale"], found["scale_interval"])


def test_effects(seed):
    rng = np.random.default_rng(seed)
    place = np.sort(rng.integers(0, rng.integers(1, 7), rng.integers(1, 12)))
    under, hours = rng.random((len(place), rng.integers(1, 3))) < 0.4, rng.choice([0, 1, 1e3, 1e5], len(place))
    events = rng.poisson(rng.choice([0.3, 5, 3000]) * rng.gamma(0.5, 2, len(place))) * (hours > 0)
    for fit in (rate_effects(place, events, hours, under), repair_effects(ragged(rng, len(place)), under)):
        posterior = fit.posterior([LognormalPrior(0.6, 2)] + [0.5] * (under.shape[1] - 1))
        json.dumps([fit.baseline, fit.more_needed(0, 0.6), posterior.likely.tolist()], allow_nan=False)
        assert all(map(holds, fit.measured, fit.intervals))
        assert holds(posterior.estimates[0], posterior.intervals[0])


def test_inspections(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([2, 8, 30])
    log = pd.DataFrame({"unit": rng.integers(0, 4, count), "state": rng.choice(list("abc"), count, p=[0.6, 0.3, 0.1])})
    log["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.choice([0, 1, 1e3, 2e3, 1e4, 1e5], count), "h")
    moves = rng.choice(["ab", "ba", "bc", "ca", "ac"], rng.integers(1, 4), replace=False)
    fit = estimate_inspections(log, {move: [(*move, 1.0)] for move in moves})
    json.dumps([fit.detail, list(fit.evidence.values()), list(fit.expected_pairs({}).values())], allow_nan=False)
    assert all(holds(move["rate"], move["interval"]) for move in fit.detail["transitions"])
    assert all(hours > 0 for _, hours in fit.evidence.values())
    assert set(fit.chances(8)) == set(moves) - set(fit.untold)
