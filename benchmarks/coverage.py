"""How often the 90% intervals hold the truth, on made-up data: `python -m benchmarks.coverage [TRIALS]`."""

import sys
from functools import partial

import numpy as np
import pandas as pd

from ergatic.config.distributions import PooledGamma
from ergatic.estimation import posteriors
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.pooling import likely_pools, pooled_intervals
from ergatic.estimation.regression.design import Design
from ergatic.estimation.regression.fit import regress
from ergatic.models.spec import LognormalPrior

COEFFICIENTS = {"intercept": 0.002, "noise": 0.0003, "fatigue": 0.0015, "novice": 0.008, "no effect": 0.0}
MATRIX = np.array([[0.5, 0.4, 0.1], [0.05, 0.6, 0.35], [0.01, 0.04, 0.95]])


def within(truth, intervals):
    limits = np.asarray(intervals, dtype=float)
    return (limits[..., 0] <= truth) & (truth <= limits[..., 1])


def exact_rates(rng, expected):
    """Fifty logs at once, with a true rate for each in the range `expected` of failures."""
    truth = rng.uniform(*expected, 50) / 1e4
    return [within(truth, posteriors.exact_interval(rng.poisson(truth * 1e4).astype(float), np.full(50, 1e4))).mean()]


def jeffreys_rates(rng, expected):
    truth = rng.uniform(*expected, 50)
    return [within(truth, [posteriors.rate(n, 1.0).interval for n in rng.poisson(truth)]).mean()]


def rates_with_prior(rng, hours):
    prior = LognormalPrior(1e-4, 5)
    truth = rng.lognormal(np.log(prior.prior) - prior.sigma**2 / 2, prior.sigma, 10)
    return [within(truth, [posteriors.rate(n, hours, prior).interval for n in rng.poisson(truth * hours)]).mean()]


def pooled_rates(rng, sites, expected, scatter=0.5):
    """Sites whose true rates scatter by a share of their mean."""
    hours = rng.uniform(0.3, 1.7, sites) * 1e4
    truth = rng.gamma(scatter**-2, expected / 1e4 * scatter**2, sites)
    events = rng.poisson(truth * hours).astype(float)
    shapes, pool_hours = likely_pools(events, hours)
    law = PooledGamma(shapes=list(shapes), pool_hours=list(pool_hours), events=list(events), hours=list(hours))
    return [within(truth, pooled_intervals(law)).mean()]


def coefficients(rng, shifts, operators, scatter=0.0, named=True):
    """With `scatter`, operators differ by that share in ways that no column shows."""
    who = np.arange(shifts) % operators
    columns = {
        "intercept": np.ones(shifts),
        "noise": np.maximum(rng.normal(8, 10, shifts), 0),
        "fatigue": rng.choice([1.0, 2.0, 3.0], shifts),
        "novice": (who % 3 == 0).astype(float),
        "no effect": rng.uniform(0, 3, shifts),
    }
    rate = sum(COEFFICIENTS[name] * column for name, column in columns.items())
    if scatter:
        rate = rate * rng.gamma(scatter**-2, scatter**2, operators)[who]
    hours = np.full(shifts, 12.0)
    fit = regress(Design(rng.poisson(rate * hours).astype(float), hours, columns, who if named else None), "identity")
    return [within(truth, fit.detail["coefficients"][name]["interval"]) for name, truth in COEFFICIENTS.items()]


def matrix_entries(rng, operators, cycles, missed=0.0):
    levels = [rng.choice(3, operators, p=[0.6, 0.3, 0.1])]
    for _ in range(cycles):
        levels.append((rng.random(operators)[:, None] > MATRIX.cumsum(axis=1)[levels[-1], :-1]).sum(axis=1))
    rows = pd.DataFrame(
        {
            "operator": np.tile(np.arange(operators), cycles + 1),
            "cycle": np.repeat(np.arange(cycles + 1.0), operators),
            "level": pd.Categorical.from_codes(np.concatenate(levels), ["1", "2", "3"], ordered=True),
        }
    )
    return within(MATRIX, estimate_training(rows[rng.random(len(rows)) >= missed]).detail["intervals"]).ravel()


CASES = {
    ("failure rate, exact", "0.1 to 3 failures"): partial(exact_rates, expected=(0.1, 3)),
    ("failure rate, exact", "100 to 1,000 failures"): partial(exact_rates, expected=(100, 1000)),
    ("failure rate, Jeffreys", "0.1 to 3 failures"): partial(jeffreys_rates, expected=(0.1, 3)),
    ("failure rate, Jeffreys", "100 to 1,000 failures"): partial(jeffreys_rates, expected=(100, 1000)),
    ("failure rate, with a prior", "about 0.5 failures"): partial(rates_with_prior, hours=5e3),
    ("failure rate, with a prior", "about 100 failures"): partial(rates_with_prior, hours=1e6),
    ("failure rate, pooled", "4 sites, about 1 failure each"): partial(pooled_rates, sites=4, expected=1),
    ("failure rate, pooled", "20 sites, about 2 failures each"): partial(pooled_rates, sites=20, expected=2),
    ("failure rate, pooled", "the same, with twice the scatter"): partial(
        pooled_rates, sites=20, expected=2, scatter=1
    ),
    ("failure rate, pooled", "20 sites, about 50 failures each"): partial(pooled_rates, sites=20, expected=50),
    ("regression coefficient", "about 10 errors"): partial(coefficients, shifts=80, operators=10),
    ("regression coefficient", "about 50 errors"): partial(coefficients, shifts=400, operators=12),
    ("regression coefficient", "about 650 errors"): partial(coefficients, shifts=5000, operators=40),
    ("regression coefficient", "the same, from 12 operators who differ by 40%"): partial(
        coefficients, shifts=5000, operators=12, scatter=0.4
    ),
    ("regression coefficient", "about 250 errors, shifts that differ by 200%, no operators"): partial(
        coefficients, shifts=2000, operators=2000, scatter=2.0, named=False
    ),
    ("matrix entry", "6 operators, 2 cycles"): partial(matrix_entries, operators=6, cycles=2),
    ("matrix entry", "300 operators, 5 cycles"): partial(matrix_entries, operators=300, cycles=5),
    ("matrix entry", "15 operators, 4 cycles, 30% missed"): partial(matrix_entries, operators=15, cycles=4, missed=0.3),
    ("matrix entry", "300 operators, 5 cycles, 30% missed"): partial(
        matrix_entries, operators=300, cycles=5, missed=0.3
    ),
}


def coverage(case, trials, seed=1):
    """For each number that the case estimates, the share of trials whose interval held it."""
    rng = np.random.default_rng(seed)
    return np.mean([CASES[case](rng) for _ in range(trials)], axis=0)


def main(trials=1000):
    print(f"| interval | data | covered, of {trials:,} trials | the least covered number |\n|---|---|---|---|")
    for case in CASES:
        shares = coverage(case, trials)
        least = f"{shares.min():.1%}" if len(shares) > 1 else ""
        print(f"| {case[0]} | {case[1]} | {shares.mean():.1%} | {least} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
