"""How forecasts fare on real logs: January to June predict July to December, for the 20 commonest causes of each.

    python -m benchmarks.backtest --dutch disruptions-2024.csv --toronto ttc-subway-delay-data-2019.xlsx

The logs are not part of the project. The Dutch are the yearly files of Rijden de Treinen's open data, and Toronto's are
the yearly subway delays of the Toronto Transit Commission. Each flag takes any number of files, of one year each.
"""

import argparse
import json
import subprocess
import sys
from statistics import median

from scipy import stats

FLAGS = {
    "dutch": ["--column", "equipment=cause_en", "--column", "id=rdt_id", "--timezone", "Europe/Amsterdam"],
    "toronto": ["--column", "start=Date+Time", "--column", "equipment=Code"],
}


def estimate(path, *flags):
    command = [sys.executable, "-m", "ergatic", "estimate", "failures", path, *flags, "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def backtests(path, flags):
    """Of each cause, commonest first."""
    whole = estimate(path, *flags)
    tested = estimate(path, *flags, "--backtest", f"{whole['window']['from'][:4]}-07-01")["equipment"]
    return [tested[name]["backtest"] for name in whole["equipment"]]


def row(name, tests):
    def held(key):
        return f"{sum(test[key][0] <= test['observed'] <= test[key][1] for test in tests)} of {len(tests)}"

    def wider(intervals):
        pairs = zip((test["interval"] for test in tests), intervals, strict=True)
        return f"{median((ours[1] - ours[0]) / (other[1] - other[0]) for ours, other in pairs):.1f}"

    steady = wider(test["poisson_interval"] for test in tests)
    known = wider(stats.poisson.interval(0.9, test["expected"]) for test in tests)
    return f"| {name} | {held('poisson_interval')} | {held('interval')} | {steady} | {known} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in FLAGS:
        parser.add_argument(f"--{name}", nargs="+", default=[], metavar="FILE")
    logs = [(name, backtests(path, FLAGS[name])) for name, paths in vars(parser.parse_args()).items() for path in paths]
    if not logs:
        parser.error("name at least one log")
    print("| causes | held at a steady rate | held with the swing | width, over the steady one | over a known rate's |")
    print("|---|--:|--:|--:|--:|")
    for name, tests in logs:
        print(row(f"{name.title()}, the 20 commonest", tests[:20]))
    print(row("all of those", [test for _, tests in logs for test in tests[:20]]))
    print(row("the next 20 of each", [test for _, tests in logs for test in tests[20:40]]))


if __name__ == "__main__":
    main()
