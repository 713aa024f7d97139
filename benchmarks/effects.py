"""Whether an option's effect is measured fairly when the worst sites get it: `python -m benchmarks.effects [TRIALS]`.

Forty made-up sites have about one and a half failures a year each, at rates that scatter by half of their mean. After
three years, the ten with most failures get an option, and the log runs for three more.
"""

import sys

import numpy as np

from benchmarks.false_alarms import calibrated, moments

SITES, FITTED, RATE, HALF, WORKS = 40, 10, 1.7e-4, 1096 * 24, "2023-01-01"
PRIOR = {"prior": 0.6, "error_factor": 2}


def trial(factor, seed):
    """The run's report on the option."""
    rng = np.random.default_rng(seed)
    names, rates = np.array([f"s{i}" for i in range(SITES)]), rng.gamma(4, RATE / 4, SITES)
    before = rng.poisson(rates * HALF)
    worst = np.argsort(-before, kind="stable")[:FITTED]
    rates[worst] *= factor
    counts = np.concatenate([before, rng.poisson(rates * HALF)])
    half, site = np.divmod(np.repeat(np.arange(2 * SITES), counts), SITES)
    failures = {"site": names[site], "start": moments(HALF * half + rng.uniform(0, HALF - 1, len(site)))}
    works = {"site": names[worst], "name": "points", "choice": "heating", "option": "heaters", "date": WORKS}
    points = {"model": "monitored", "failure_rate": "estimate", "stoppage_share": 0.999, "repair_hours": 2}
    points["choices"] = {"heating": {"heaters": {"scale": {"failure_rate": PRIOR}}}}
    study = {"equipment": {"points": points}, "sites": {name: {"equipment": ["points"]} for name in names.tolist()}}
    effects = calibrated(study, {"failures": failures, "works": works}, 2 * HALF // 24).estimates["effects"]
    return effects["points"]["heating"]["heaters"]["failure_rate"]


def summary(factor, trials):
    """The geometric means of three figures, the share of intervals that hold the factor, and that said to work."""
    found = [trial(factor, seed) for seed in range(trials)]
    means = np.exp(np.log([[x[key] for key in ("before_and_after", "measured", "used")] for x in found]).mean(axis=0))
    covered = np.mean([x["interval"][0] <= factor <= (x["interval"][1] or np.inf) for x in found])
    return *means, covered, np.mean([x["verdict"] == "works" for x in found])


def main(trials=300):
    print(f"| true factor | before against after | measured | used | covered, of {trials:,} | said to work |")
    print("|---|---|---|---|---|---|")
    for factor in (1, 0.6):
        print(
            "| {} | {:.2f} | {:.2f} | {:.2f} | {:.1%} | {:.1%} |".format(factor, *summary(factor, trials)), flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
