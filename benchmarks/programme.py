"""`ergatic plan` on made-up programmes: five yearly budgets, and regional caps with shared costs.

python -m benchmarks.programme [--largest SITES]
"""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.networks import network
from benchmarks.processes import measure


def five_years(sites, carry_over):
    study = network(sites)
    amount = study["limits"]["budget"] / 5
    study["limits"] = {"budget": {2027 + year: amount for year in range(5)}, "carry_over": carry_over}
    return study


def regional(sites):
    """Ten regions, with caps from 90% to 117% of an equal share, and three shared costs that some options need."""
    study = network(sites)
    budget = study["limits"]["budget"]
    for number, site in enumerate(study["sites"].values()):
        site["region"] = f"region-{number % 10}"
    study["limits"]["caps"] = {
        f"region-{r}": {"of": "capital", "most": budget / 10 * (0.9 + 0.03 * r), "region": f"region-{r}"}
        for r in range(10)
    }
    needed_by = {"store": ("spares", "local"), "bench": ("test", "daily"), "school": ("noise", "cure")}
    study["shared"] = {name: {"capital": 500 * sites, "yearly": 20 * sites} for name in needed_by}
    for name, (choice, option) in needed_by.items():
        for kind in (*study["equipment"].values(), *study["roles"].values()):
            if choice in kind["choices"]:
                kind["choices"][choice][option]["needs"] = [name]
    return study


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=1000)
    args = parser.parse_args()
    print("| sites | limits | asked gap | status | proven gap | seconds | GB |\n|--:|---|--:|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.yaml")
        for sites in (n for n in (100, 1000) if n <= args.largest):
            for label, study, gap in (
                ("five years", five_years(sites, False), 1e-3),
                ("five years, carried over", five_years(sites, True), 1e-3),
                ("ten caps, three shared costs", regional(sites), 1e-4),
            ):
                file.write_text(json.dumps(study))
                usage = measure(
                    "-m", "ergatic", "plan", file, "--json", "--gap", str(gap), runs=3 if sites <= 100 else 1
                )
                plan = json.loads(usage.output)
                figures = f"{plan['status']} | {plan['gap']:.4%} | {usage.seconds:.1f} | {usage.gigabytes:.2f}"
                print(f"| {sites:,} | {label} | {gap:.2%} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
