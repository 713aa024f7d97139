"""The models at their largest, on made-up inputs: `python -m benchmarks.models`."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.networks import network
from benchmarks.processes import measure
from ergatic.config.calc.calculations import calculate
from ergatic.config.calibrated import settle
from ergatic.config.documents import parse_document
from ergatic.config.loading import parse_study
from ergatic.models.registry import MODELS

RNG = np.random.default_rng(1)
MONITOR = {"coverage": 0.6, "failure_rate": 2e-5, "stoppage_share": 0.1, "repair_hours": 168}
POINTS = {"model": "monitored", "failure_rate": 1e-4, "stoppage_share": 0.999, "repair_hours": 2}
DUPLEX = {"model": "duplex", "failure_rate": 1e-5, "test_hours": 24, "repair_hours": 4, "common_cause": 0.02}


def chain(moves, rates, **more):
    names = [f"s{i}" for i in range(1000)]
    states = dict.fromkeys(names, "up") | {names[-2]: "stopped", names[-1]: "dangerous"}
    transitions = [{"from": names[i], "to": names[j], "rate": r} for (i, j), r in zip(moves, rates, strict=True)]
    return {"model": "chain", "states": states, "transitions": transitions, **more}


def dense_chain(**more):
    moves = [(i, j) for i in range(1000) for j in range(1000) if i != j]
    return chain(moves, (10 ** RNG.uniform(-12, 4, len(moves))).tolist(), **more)


def stiff_line():
    """A line of states that is slow to mix, so that every squaring has to be done."""
    moves = [move for i in range(999) for move in ((i, i + 1), (i + 1, i))]
    return chain(moves, np.repeat(10 ** RNG.uniform(-6, 4, 999), 2).tolist(), mission_hours=8760)


def scheme(gate):
    """185 branches, each with an element of its own and two of the 15 that are shared."""
    branches = [{"parallel": [f"e{i}", *(f"e{j}" for j in RNG.choice(15, 2, replace=False))]} for i in range(15, 200)]
    return {
        "model": "safety-of-use",
        "elements": {f"e{i}": 10 ** RNG.uniform(-4, -1) for i in range(200)},
        "regular": "e0",
        "auxiliary": {"series": branches} if gate is None else {"at_least": gate, "of": branches},
        "fault_at_hours": 0,
        "allowed_downtime_hours": 0,
        "repair_hours": 13,
        "at_hours": [1, 6, 12],
    }


def timed(call, *arguments):
    wall, processor = time.perf_counter(), time.process_time()
    call(*arguments)
    return time.perf_counter() - wall, time.process_time() - processor


def command(data):
    """The whole `ergatic calc` process, on a JSON file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        path.write_text(json.dumps(data))
        return measure("-m", "ergatic", "calc", path, "--json")[:2]


def million(data):
    model = MODELS[data["model"]]
    return timed(model.unit, model.model_validate(data).tree() | {"failure_rate": RNG.uniform(1e-6, 1e-4, 10**6)})


def loading(sites):
    """Reading, checking and settling a network's study, from JSON."""
    study = network(100)
    content = json.dumps(study | {"sites": _varied(study["sites"], sites)}).encode()
    return timed(lambda: settle(parse_study(parse_document(content, "study.json"))))


def _varied(sites, count):
    """Copies of some sites, each with failure rates of its own."""
    originals = list(sites.values())

    def copy(site):
        rates = {name: own | {"failure_rate": RNG.uniform(1e-5, 1e-4)} for name, own in site["equipment"].items()}
        return site | {"equipment": rates}

    return {f"site-{n}": copy(originals[n % len(originals)]) for n in range(count)}


CASES = {
    "one duplex, whole command": lambda: command(DUPLEX),
    "dense chain of 1,000 states, whole command": lambda: command(dense_chain()),
    "the same with `mission_hours`": lambda: command(dense_chain(mission_hours=8760)),
    "the same through the Python API": lambda: timed(calculate, dense_chain(mission_hours=8760)),
    "stiff line of 1,000 states with `mission_hours`, whole command": lambda: command(stiff_line()),
    "200 elements of which 15 repeat, in series, at 3 times, whole command": lambda: command(scheme(None)),
    "the same with 93 of its 185 branches needed": lambda: command(scheme(93)),
    "10 monitors, whole command": lambda: command(POINTS | {"monitors": [MONITOR] * 10}),
    "a million duplex units in one batch": lambda: million(DUPLEX),
    "a million units with 2 monitors in one batch": lambda: million(POINTS | {"monitors": [MONITOR] * 2}),
    "loading and settling a study of 10,000 sites": lambda: loading(10_000),
}


def main():
    print("| case | seconds | processor seconds |\n|---|---|---|")
    for name, case in CASES.items():
        wall, processor = case()
        print(f"| {name} | {wall:.2f} | {processor:.2f} |", flush=True)


if __name__ == "__main__":
    main()
