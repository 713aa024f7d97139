"""A Weibull fit to a million made-up lifetimes, beside lifelines and relife where they are installed.

    python -m benchmarks.lifetimes [UNITS]

Each fit gets the same arrays and is timed without its imports. Ergatic's time includes both intervals and the
Kaplan–Meier curve.
"""

import importlib.util
import sys
import time

import numpy as np

from ergatic.estimation.equipment.lifetimes import fit_lifetimes


def made_up(units):
    """Shape 2.5 and scale 40. Half are watched from a later age, and about 40% fail while watched."""
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 30, units) * (rng.random(units) < 0.5)
    life, end = 40 * ((entry / 40) ** 2.5 + rng.exponential(size=units)) ** 0.4, entry + rng.uniform(1, 45, units)
    return np.minimum(life, end), life < end, entry


def by_ergatic():
    def fit(age, failed, entry):
        fitted = fit_lifetimes(age, failed, entry)
        return fitted["shape"], fitted["scale"]

    return fit


def by_lifelines():
    from lifelines import WeibullFitter

    def fit(age, failed, entry):
        fitted = WeibullFitter().fit(age, failed, entry=entry)
        return fitted.rho_, fitted.lambda_

    return fit


def by_relife():
    from relife.lifetime_models import Weibull

    def fit(age, failed, entry):
        fitted = Weibull().fit(age, event=failed, entry=entry)
        shape, rate = fitted.get_params()
        return shape, 1 / rate

    return fit


def main(units=1_000_000):
    data = made_up(units)
    print("| fitted by | time | CPU time | shape | scale |\n|---|--:|--:|--:|--:|")
    for name, load in {"ergatic": by_ergatic, "lifelines": by_lifelines, "relife": by_relife}.items():
        if importlib.util.find_spec(name) is None:
            print(f"| {name} | not installed | | | |")
            continue
        fit = load()
        wall, cpu = time.perf_counter(), time.process_time()
        shape, scale = fit(*data)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"| {name} | {wall:.2f} s | {cpu:.2f} s | {shape:.5f} | {scale:.4f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
