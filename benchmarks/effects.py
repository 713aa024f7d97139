"""Whether an option's effect is measured fairly when the worst sites get it: `python -m benchmarks.effects [TRIALS]`.

Forty made-up sites have about one and a half failures a year each, at rates that scatter by half of their mean. After
three years, the ten with most failures get an option, and the log runs for three more. The counts go straight to the
fit; a test shows that a run makes the same of them from CSV files.
"""

import sys

import numpy as np

from ergatic.estimation.equipment.effects import rate_effects

SITES, FITTED, RATE, HALF = 40, 10, 1.7e-4, 1096 * 24


def failures(factor, seed):
    """Each site's failures before the works and after them, as two rows, and which sites got the option."""
    rng = np.random.default_rng(seed)
    rates = rng.gamma(4, RATE / 4, SITES)
    before = rng.poisson(rates * HALF)
    fitted = np.isin(np.arange(SITES), np.argsort(-before, kind="stable")[:FITTED])
    return np.array([before, rng.poisson(rates * np.where(fitted, factor, 1) * HALF)]), fitted


def trial(factor, seed):
    """Before against after, the measured factor, and the ends of its interval."""
    counts, fitted = failures(factor, seed)
    under = np.append(np.zeros(SITES, bool), fitted)[:, None]
    fit = rate_effects(np.tile(np.arange(SITES), 2), counts.ravel(), np.full(2 * SITES, HALF), under)
    return counts[1, fitted].sum() / counts[0, fitted].sum(), fit.measured[0], *fit.intervals[0]


def main(trials=1500):
    print(f"| true factor | before against after | measured | covered, of {trials:,} | wholly below 1 |")
    print("|---|---|---|---|---|")
    for factor in (1, 0.6):
        plain, measured, low, high = np.array([trial(factor, seed) for seed in range(trials)]).T
        means = " | ".join(f"{np.exp(np.log(x).mean()):.2f}" for x in (plain, measured))
        covered = np.mean((low <= factor) & (factor <= high))
        print(f"| {factor} | {means} | {covered:.1%} | {np.mean(high < 1):.1%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
