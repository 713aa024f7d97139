"""`ergatic plan` on made-up networks, beside the textbook formulation.

python -m benchmarks.planning [--largest SITES] [--textbook-seconds SECONDS]
"""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import ergatic
from benchmarks import textbook
from benchmarks.networks import network
from benchmarks.processes import measure
from ergatic.config.calibrated import settle
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question

NETWORKS = [(10, None), (100, None), (100, 3), (1000, None), (10_000, None)]


def command(file, *flags, runs=3):
    usage = measure("-m", "ergatic", "plan", file, "--json", *flags, exits=(0, 3), runs=runs)
    return usage, json.loads(usage.output)


def whole_processes(file, largest):
    print("| sites | budget | status | gap | seconds | GB |\n|---|---|---|---|---|---|")
    for sites, distinct in (shape for shape in NETWORKS if shape[0] <= largest):
        file.write_text(json.dumps(network(sites, distinct=distinct), indent=1))
        least = command(file, "--budget", "0", runs=1)[1]["least_budget"]
        name = f"{sites:,}" + (f", copies of {distinct}" if distinct else "")
        for label, flags in (("90,000 a site", ()), ("0.1% above the least", ("--budget", str(least * 1.001)))):
            usage, plan = command(file, *flags, runs=3 if sites <= 100 else 1)
            figures = f"{plan['status']} | {plan['gap']:.0e} | {usage.seconds:.1f} | {usage.gigabytes:.2f}"
            print(f"| {name} | {label} | {figures} |", flush=True)


def with_a_mix(file, sites):
    study, seconds = network(sites), []
    mix = [{"share": 0.8, "times": 1}, {"share": 0.17, "times": 3}, {"share": 0.03, "times": 10}]
    for added in ({}, {"repair_mix": mix}):
        study["equipment"] = {name: kind | added for name, kind in study["equipment"].items()}
        file.write_text(json.dumps(study))
        usage, plan = command(file, runs=1)
        seconds.append(f"{usage.seconds:.1f} s ({plan['status']})")
    print(f"\n{sites:,} sites: {seconds[0]}, and with three kinds of repair {seconds[1]}", flush=True)


def new_budgets():
    planner = Planner(settle(ergatic.load_study(network(100))))
    least = planner.plan(Question(budget=0))["least_budget"]
    most = planner.plan(Question(budget=1e15))["capital"]
    seconds = []
    for budget in [least, least * 1.001, *np.random.default_rng(1).uniform(least, most, 48)]:
        start = time.perf_counter()
        assert planner.plan(Question(budget=budget))["status"] == "optimal"
        seconds.append(time.perf_counter() - start)
    print(f"\n100 sites already loaded, 50 new budgets: median {statistics.median(seconds):.2f} s, ", end="")
    print(f"worst {max(seconds):.2f} s", flush=True)


def with_draws(file):
    print("\n| sites | question | status | seconds | GB |\n|---|---|---|---|---|")
    questions = [(100, "--draws 1000"), (100, "--draws 10000"), (10, "--confidence 0.9"), (100, "--confidence 0.8")]
    for sites, flags in questions:
        file.write_text(json.dumps(network(sites, uncertain=True), indent=1))
        usage, plan = command(file, *flags.split(), runs=1)
        print(f"| {sites} | `{flags}` | {plan['status']} | {usage.seconds:.1f} | {usage.gigabytes:.2f} |", flush=True)


def against_the_textbook(seconds):
    print("\n| sites | Ergatic: seconds | total cost | textbook: seconds | total cost | proven |")
    print("|---|---|---|---|---|---|")
    for sites in (3,):
        calibrated = settle(ergatic.load_study(network(sites)))
        start = time.perf_counter()
        ours = Planner(calibrated).plan()["total_cost"]
        middle = time.perf_counter()
        theirs, proven = textbook.solve(Planner(calibrated), seconds)
        found = "none" if theirs is None else f"{theirs:,.2f}"
        figures = f"{middle - start:.2f} | {ours:,.2f} | {time.perf_counter() - middle:.0f} | {found}"
        print(f"| {sites} | {figures} | {'yes' if proven else 'no'} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10_000)
    parser.add_argument("--textbook-seconds", type=float, default=60)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        whole_processes(Path(folder, "study.yaml"), args.largest)
        with_a_mix(Path(folder, "study.yaml"), min(args.largest, 1000))
        new_budgets()
        with_draws(Path(folder, "study.yaml"))
    against_the_textbook(args.textbook_seconds)


if __name__ == "__main__":
    main()
