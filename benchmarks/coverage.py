"""How often the 90% intervals hold the truth, on made-up data: `python -m benchmarks.coverage`."""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from ergatic.config.distributions import PooledGamma
from ergatic.estimation import posteriors
from ergatic.estimation.equipment.experience import Experience
from ergatic.estimation.equipment.exposure import YEAR, Spells
from ergatic.estimation.equipment.lifetimes import fit_lifetimes
from ergatic.estimation.equipment.repairs import LikelyMixes, fit_repair_mix, likely_mixes
from ergatic.estimation.equipment.swing import fit_swing, forecast_interval
from ergatic.estimation.equipment.wear import fit_wear
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.pooling import likely_pools, pooled_intervals
from ergatic.estimation.regression.design import Design
from ergatic.estimation.regression.fit import regress
from ergatic.estimation.transitions.inspections import estimate_inspections
from ergatic.models.spec import LognormalPrior

COEFFICIENTS = {"intercept": 0.002, "noise": 0.0003, "fatigue": 0.0015, "novice": 0.008, "no effect": 0.0}
MATRIX = np.array([[0.5, 0.4, 0.1], [0.05, 0.6, 0.35], [0.01, 0.04, 0.95]])
GENERATOR = np.array([[-0.17, 0.17, 0], [0, -0.35, 0.35], [0, 0, 0]]) / YEAR


def within(truth, intervals):
    """A limit of None is none."""
    limits = np.asarray(intervals, dtype=float)
    return ~((truth < limits[..., 0]) | (limits[..., 1] < truth))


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


def forecasts(rng, months, monthly, swing=0.0, memory=0.0):
    """The next 12 months. The logarithm of the rate scatters by `swing`, and keeps `memory` of it a month later."""
    edges = pd.date_range("2000-01-01", periods=months + 13, freq="MS")
    days = np.diff(edges).astype("timedelta64[D]").astype(float)
    logs = [rng.normal()]
    for _ in days[1:]:
        logs.append(memory * logs[-1] + np.sqrt(1 - memory**2) * rng.normal())
    counts = rng.poisson(monthly * days / 30.4 * np.exp(swing * np.array(logs)))
    seen, shares = counts[:months].sum(), days / days[:months].sum()
    log = {
        "edges": list(edges[: months + 1].strftime("%Y-%m-%d")),
        "failures": counts[:months],
        "expected": seen * shares[:months],
    }
    return [
        within(counts[months:].sum(), forecast_interval((seen + 0.5) * shares[months:].sum(), seen, fit_swing(log)))
    ]


def wear_shapes(rng, sites, units, failures, shape=2.5):
    """Five years of units aged up to 40, at sites that also differ by half for other reasons."""
    place, young = np.repeat(np.arange(sites), units), rng.uniform(0, 35, sites * units)
    weights = (young + 5) ** shape - young**shape
    unit = np.repeat(
        np.arange(len(place)), rng.poisson(failures * weights / weights.sum() * rng.gamma(4, 0.25, sites)[place])
    )
    ages = (young[unit] ** shape + rng.random(len(unit)) * weights[unit]) ** (1 / shape)
    service = Spells(place, np.zeros(len(place)), np.full(len(place), 5 * YEAR), np.ones(len(place)), -young * YEAR)
    starts, names = (ages - young[unit]) * YEAR, list(map(str, range(sites)))
    log = Experience(
        names, None, service, service[unit[:0]], (), unit, place[unit], 1 + 0 * ages, starts, starts, None, unit
    )
    fit = fit_wear(log, ages)
    return [within(shape, fit.interval)] if fit else None


def lifetimes(rng, units, until, late=False, shape=2.0):
    """Weibull lives of scale 1, each watched for up to `until`: from new, or from an age of up to 1."""
    entry = rng.uniform(0, 1, units) * late
    life, end = (entry**shape + rng.exponential(size=units)) ** (1 / shape), entry + until * rng.uniform(0.5, 1, units)
    fit = fit_lifetimes(np.minimum(life, end), life < end, entry)
    return [within(shape, fit["shape_interval"]), within(1, fit["scale_interval"])] if fit["shape"] else None


def inspections(rng, units, visits):
    """Units are first seen sound, and then every half year to two years."""
    gaps, states = rng.choice([0.5, 1.0, 2.0], (visits - 1, units)) * YEAR, [np.zeros(units, int)]
    for gap in gaps:
        chances = linalg.expm(GENERATOR * gap[:, None, None])[np.arange(units), states[-1]]
        states.append((rng.random((units, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1))
    hours = np.vstack([np.zeros(units), gaps]).cumsum(axis=0).ravel()
    log = pd.DataFrame({"unit": np.tile(np.arange(units), visits), "state": np.concatenate(states).astype(str)})
    log["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(hours, "h")
    moves = estimate_inspections(log, {0: [("0", "1", 1.0)], 1: [("1", "2", 1.0)]}).detail["transitions"]
    told = all(move["interval"] for move in moves)
    return [within(GENERATOR[i, i + 1], move["interval"]) for i, move in enumerate(moves)] if told else None


def repair_mixes(rng, repairs, slow=0.1):
    """The mean repair, and the time beyond once and four times that, where a share is over four times as slow."""
    truth = LikelyMixes(np.ones(1), np.array([[1 - slow, slow]]), np.array([[1, 4.3]]) / (1 + 3.3 * slow))
    times = rng.exponential(rng.choice(truth.times[0], repairs, p=truth.shares[0]))
    likely = likely_mixes(times, fit_repair_mix(times))
    return [within(truth.beyond(hours)[0], np.quantile(likely.beyond(hours), [0.05, 0.95])) for hours in (0, 1, 4)]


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
    ("next year's failures", "steady; 1 year of 6"): partial(forecasts, months=12, monthly=0.5),
    ("next year's failures", "steady; 3 years of 120"): partial(forecasts, months=36, monthly=10),
    ("next year's failures", "months swing by 40%; 1 year of 24"): partial(forecasts, months=12, monthly=2, swing=0.4),
    ("next year's failures", "months swing by 40%; 3 years of 360"): partial(
        forecasts, months=36, monthly=30, swing=0.4
    ),
    ("next year's failures", "a drift of 30% that lasts months; 1 year of 120"): partial(
        forecasts, months=12, monthly=10, swing=0.3, memory=0.7
    ),
    ("next year's failures", "the same drift; 8 years of 120"): partial(
        forecasts, months=96, monthly=10, swing=0.3, memory=0.7
    ),
    ("wear shape", "1 site of 20 units, about 6 failures"): partial(wear_shapes, sites=1, units=20, failures=6),
    ("wear shape", "8 sites of 5 units, about 20 failures"): partial(wear_shapes, sites=8, units=5, failures=20),
    ("wear shape", "20 sites of 10 units, about 400 failures"): partial(wear_shapes, sites=20, units=10, failures=400),
    ("Weibull shape and scale", "5 units, all failed"): partial(lifetimes, units=5, until=99),
    ("Weibull shape and scale", "100 units, about 3 failed"): partial(lifetimes, units=100, until=0.23),
    ("Weibull shape and scale", "30 units watched from a late age, about 8 failed"): partial(
        lifetimes, units=30, until=0.35, late=True
    ),
    ("Weibull shape and scale", "1,000 such units, about 250 failed"): partial(
        lifetimes, units=1000, until=0.35, late=True
    ),
    ("rate from inspections", "10 units, 3 visits, about 4 moves"): partial(inspections, units=10, visits=3),
    ("rate from inspections", "60 units, 5 visits, about 55 moves"): partial(inspections, units=60, visits=5),
    ("repair time and its tail", "15 repairs, a tenth of them slow"): partial(repair_mixes, repairs=15),
    ("repair time and its tail", "60 such repairs"): partial(repair_mixes, repairs=60),
    ("repair time and its tail", "500 such repairs"): partial(repair_mixes, repairs=500),
    ("repair time and its tail", "60 repairs, none slow"): partial(repair_mixes, repairs=60, slow=0),
}


def coverage(case, trials, seed=1):
    """For each number that the case estimates, the share of trials whose interval held it.

    Data of which the estimator says that it cannot tell is drawn again.
    """
    rng = np.random.default_rng(seed)
    outcomes = (CASES[case](rng) for _ in itertools.count())
    return np.mean(list(itertools.islice(filter(lambda held: held is not None, outcomes), trials)), axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the intervals that have one of these in their name")
    parser.add_argument("--trials", type=int, default=500)
    args = parser.parse_args()
    cases = [case for case in CASES if any(word in case[0] for word in args.words or [""])]
    print(f"| interval | data | covered, of {args.trials:,} trials | the least covered number |\n|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for case, shares in zip(cases, pool.map(partial(coverage, trials=args.trials), cases), strict=True):
            least = f"{shares.min():.1%}" if len(shares) > 1 else ""
            print(f"| {case[0]} | {case[1]} | {shares.mean():.1%} | {least} |", flush=True)


if __name__ == "__main__":
    main()
