"""How often the 90% interval of a site's hazard holds the truth: `python -m benchmarks.honesty [WORKSPACES]`.

Each made-up workspace has its own true parameters. Its tables are drawn from them, written as CSV, read, calibrated
and planned as a run would. Where the study gives a prior, the truth is drawn from that prior.
"""

import json
import sys

import numpy as np
import pandas as pd

from ergatic.config.calibrated import settle
from ergatic.config.distributions import law_of
from ergatic.config.documents import parse_document
from ergatic.config.loading import parse_study
from ergatic.data.files.fetching import RawFile
from ergatic.data.workspace import read_study
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.models.spec import BetaPrior, LognormalPrior
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question

POINTS = {"alder": 12, "birch": 4, "cedar": 8, "elm": 20}
SHARE, CHANNEL = BetaPrior(0.9995, 4000), LognormalPrior(3e-5, 3)
MATRIX = np.array([[0.6, 0.35, 0.05], [0.03, 0.67, 0.3], [0.0, 0.03, 0.97]])
START = pd.Timestamp("2020-01-01")

CASES = {
    "sparse: 1 year of failures, 400 shifts": {"days": 365, "shifts": 400, "operators": 20},
    "plenty: 5 years of failures, 4,000 shifts": {"days": 1826, "shifts": 4000, "operators": 60},
}


def study_of(points, signaller, own, data):
    """The study, with the parameters of the points and the signaller, and each site's own, as given."""
    site = {"downtime_cost": 500, "accident_cost": 2e6, "allowed_downtime_hours": 1}
    site["limits"] = {"hazard_rate": 1}  # so that there is a plan even where the monitor's stoppages raise the hazard
    monitor = {"coverage": 0.6, "failure_rate": 2e-5, "stoppage_share": 0.1, "repair_hours": 100}
    interlocking = {"model": "duplex", "test_hours": 168, "repair_hours": 4, "common_cause": 0.001}
    role = {"shift_hours": 12, "dangerous_share": 0.02, "work_hours": 4, "error_cost": 50}
    role["stresses"] = {"noise": {"from": "noise_db", "above": 50}}
    role["choices"] = {"booth": {"fitted": {"capital": 10, "scale": {"noise": 0.4}}}}
    tree = {
        "economics": {"years": 15, "discount_rate": 0.04},
        "equipment": {
            "points": {"model": "monitored", "choices": {"monitor": {"fitted": {"monitor": monitor}}}, **points},
            "interlocking": interlocking | {"failure_rate": vars(CHANNEL)},
        },
        "roles": {"signaller": role | signaller},
        "sites": {name: site | own[name] for name in POINTS},
        "data": data,
    }
    return parse_study(parse_document(json.dumps(tree).encode(), "study.json"))


def moments(hours):
    return START + pd.to_timedelta(np.round(np.asarray(hours) * 3600), "s")


def failures(rng, site, equipment, rate, repair, share, days):
    """A Poisson stream of `rate`; the time under repair is too small a share to thin it."""
    count = rng.poisson(rate * 24 * days)
    rows = {"site": site, "equipment": equipment, "start": moments(rng.uniform(0, 24 * days - 1, count))}
    rows |= {"duration_hours": rng.exponential(repair, count)}
    return pd.DataFrame(rows | {"outcome": np.where(rng.random(count) < share, "stoppage", "caught")})


def workspace(rng, days, shifts, operators):
    """The study that asks for estimates, its tables, and the study with the true numbers."""
    share, repair = law_of(SHARE).sample(rng, 1).item(), rng.uniform(1.5, 4)
    rates = dict(zip(POINTS, rng.gamma(4, 1.2e-4 / 4, 4), strict=True))
    channels = dict(zip(POINTS, law_of(CHANNEL).sample(rng, 4)[:, 0], strict=True))
    log = [failures(rng, site, "points", rates[site] * POINTS[site], repair, share, days) for site in POINTS]
    log += [failures(rng, site, "interlocking", 2 * channels[site], 4, 1, days) for site in POINTS]

    base, per_noise, slope, novice = np.array([0.003, 3e-4, 0.002, 0.01]) * rng.uniform(0.5, 1.5, 4)
    level_rates = np.array([novice, novice / 3, 0.0])
    first = rng.permutation(np.arange(operators) % 5 // 2)
    levels = np.array([first, (rng.random(operators)[:, None] > MATRIX.cumsum(axis=1)[first, :-1]).sum(axis=1)])
    noise = rng.uniform(50, 75, (12, 4)).round()  # a survey at each site every 30 days
    day, place, who, spell = rng.integers([360, 4, operators, 6], size=(shifts, 4)).T
    rate = base + per_noise * (noise[day // 30, place] - 50) + slope * (spell + 1) / 2
    rate += level_rates[levels[day // 180, who]]
    sites, cycles = np.array(list(POINTS)), np.repeat([0, 1], operators)
    tables = {
        "failures": pd.concat(log),
        "shifts": {"date": moments(24 * day), "site": sites[place], "operator": who, "hours": 12}
        | {"work_hours": spell + 1, "errors": rng.poisson(12 * rate)},
        "conditions": {"site": np.tile(sites, 12), "role": "signaller", "noise_db": noise.ravel()}
        | {"date": moments(np.repeat(np.arange(12) * 30 * 24, 4))},
        "assessments": {"operator": np.tile(np.arange(operators), 2), "cycle": cycles, "level": levels.ravel() + 1}
        | {"date": moments(cycles * 180 * 24)},
    }
    files = {kind: [RawFile(kind, pd.DataFrame(rows).to_csv(index=False).encode())] for kind, rows in tables.items()}
    data = {kind: {"files": kind} for kind in tables}
    data["failures"] |= {"from": str(START.date()), "to": str((START + pd.Timedelta(days=days - 1)).date())}

    asked = study_of(
        {"failure_rate": "estimate", "repair_hours": "estimate", "stoppage_share": vars(SHARE)},
        dict.fromkeys(("base_rate", "conditions", "per_condition", "fatigue_slope"), "estimate")
        | {"training": dict.fromkeys(("start", "matrix", "level_rates"), "estimate")},
        {site: {"equipment": {"points": n, "interlocking": 1}, "roles": ["signaller"]} for site, n in POINTS.items()},
        data,
    )
    start = np.bincount(levels[1], minlength=3) / operators
    true = study_of(
        {"failure_rate": 0, "repair_hours": repair, "stoppage_share": share},
        {"base_rate": base, "conditions": {"noise": 0}, "per_condition": {"noise": per_noise}, "fatigue_slope": slope}
        | {"training": {"start": start.tolist(), "matrix": MATRIX.tolist(), "level_rates": level_rates.tolist()}},
        {
            site: {
                "equipment": {
                    "points": {"count": count, "failure_rate": rates[site]},
                    "interlocking": {"failure_rate": channels[site]},
                },
                "roles": {"signaller": {"conditions": {"noise": noise[-1, i] - 50}}},
            }
            for i, (site, count) in enumerate(POINTS.items())
        },
        {},
    )
    return asked, read_study(asked.document, files)[1], true


def misses(case, seed):
    """For each site, today and with both options taken: −1 if the truth is below the interval, 1 if above, else 0."""
    asked, tables, true = workspace(np.random.default_rng(seed), **CASES[case])
    taken = ["*.points.monitor=fitted", "*.signaller.booth=fitted"]
    plan = Planner(calibrate(asked, tables).calibrated).plan(Question(require=taken, draws=1000, seed=seed))
    truth = Planner(settle(true)).plan(Question(require=taken))
    found = []
    for ours, theirs in ((plan["today"], truth["today"]), (plan, truth)):
        limits = np.array([ours["sites"][site]["hazard_interval"] for site in POINTS])
        hazards = np.array([theirs["sites"][site]["hazard_rate"] for site in POINTS])
        found.append((hazards > limits[:, 1]).astype(int) - (hazards < limits[:, 0]))
    return np.array(found)


def main(workspaces=300):
    print(f"| data | hazard | covered, of {workspaces:,} workspaces | standard error | truth above | truth below |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        found = np.array([misses(case, seed) for seed in range(workspaces)])
        for name, sides in zip(("today", "under the plan"), found.swapaxes(0, 1), strict=True):
            held = (sides == 0).mean(axis=1)  # sites share parameters, so a workspace is one observation
            shares = held.mean(), held.std(ddof=1) / np.sqrt(workspaces), (sides > 0).mean(), (sides < 0).mean()
            print(f"| {case} | {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
