"""A made-up line of six sites with every kind of table, drawn from parameters that are known.

The study is `templates/example.yaml`. `true_parameters` gives what its estimates should come close to.
"""

import csv
import io
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np

from ergatic.config.documents import parse_document
from ergatic.scaffold.files import write_new

SEED: Final = 1

FAILURE_RATES: Final = {
    "points": {"alder": 1.3e-4, "birch": 2.1e-4, "cedar": 0.9e-4, "elm": 1.6e-4, "larch": 0.7e-4, "willow": 1.2e-4},
    "track-circuit": {"alder": 4e-5, "birch": 6e-5, "cedar": 8e-5, "elm": 3e-5, "larch": 5e-5, "willow": 9e-5},
    "interlocking": dict.fromkeys(("alder", "birch", "cedar", "elm", "larch"), 3e-5),
}
REPAIR_HOURS: Final = {"points": 2.5, "track-circuit": 1.6, "interlocking": 4.0}
STOPPAGE_SHARES: Final = {"points": 0.9995, "track-circuit": 0.9998}
CROSSING_RATES: Final = {"wear": 6e-4, "service": 1.2e-3, "breakdown": 4e-4, "repair": 0.4, "wrong-side": 4e-7}
SIGNALLER: Final[dict[str, Any]] = {
    "base_rate": 0.002,
    "per_condition": {"noise_over_50db": 3e-4, "degrees_off_21c": 7e-4},
    "fatigue_slope": 0.002,
    "per_bit": 0.004,
    "training": {"matrix": [[0.6, 0.35, 0.05], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]], "level_rates": [0.01, 0.004, 0.0]},
}
TECHNICIAN: Final[dict[str, Any]] = {"base_rate": 0.004, "per_condition": {"lux_below_50": 2.5e-4}}
# Each site's latest survey: decibels and degrees in the signal box, lux at the track.
SURVEYS: Final = {
    "alder": (68, 26, 30),
    "birch": (56, 17, 10),
    "cedar": (72, 24, 40),
    "elm": (52, 27, 5),
    "larch": (60, 22, 20),
}
MISHEARD: Final = {"alder": 0.12, "birch": 0.05, "cedar": 0.2, "elm": 0.04, "larch": 0.08}

_START = datetime(2021, 1, 1)
_HOURS = (datetime(2026, 1, 1) - _START) / timedelta(hours=1)
_MONTHS = [date(year, month, 1) for year in (2023, 2024, 2025) for month in range(1, 13)]
_SHIFT_DAYS = [_MONTHS[0] + timedelta(days=i) for i in range(1096)]
_CYCLE_DAYS = 240
_SCORES = ((35, 60), (60, 80), (80, 101))
_MESSAGES = ("stop", "proceed", "proceed at caution", "line clear")
_FUNCTIONS = {"setting routes": 0.36, "keeping the train log": 0.28, "telephone calls": 0.2, "protecting work": 0.16}

Row: TypeAlias = Sequence[object]
Random: TypeAlias = np.random.Generator
Career: TypeAlias = tuple[list[date], list[int]]
"""The days of an operator's assessments, and the level found at each."""


def write_example(folder: Path, seed: int = SEED) -> None:
    """Write the example workspace. It refuses to replace any file that differs from what it would write."""
    write_new(folder, example_files(seed))


def example_files(seed: int = SEED) -> dict[str, bytes]:
    """The workspace's files, under their paths within it."""
    text = files("ergatic.scaffold").joinpath("templates", "example.yaml").read_bytes()
    study = parse_document(text, "example.yaml").data
    rng = np.random.default_rng(seed)
    failures = [(f"F{i:04}", *row[1:]) for i, row in enumerate(sorted(_failures(rng, study["sites"])), 1)]
    surveys = {(site, month): _survey(rng, site, month) for site in SURVEYS for month in _MONTHS}
    careers = {site: {f"S{100 * n + i}": _career(rng, i) for i in range(16)} for n, site in enumerate(SURVEYS, 1)}
    log = "id,site,equipment,start,end,outcome"
    tables = {
        "failures-1": _csv(log, [row for row in failures if str(row[3]) < "2024"]),
        "failures-2": _csv(log, [row for row in failures if str(row[3]) >= "2023-10"]),
        "shifts": _csv(
            "date,site,role,operator,hours,errors,work_hours,uncertainty_bits", _shifts(rng, surveys, careers)
        ),
        "conditions": _csv("site,role,date,noise_db,temperature_c,light_lux", _conditions(surveys)),
        "assessments": _csv("operator,role,date,cycle,score", _assessments(rng, careers)),
        "states": _csv("unit,equipment,time,state", _states(rng, study)),
        "messages": _csv("site,role,sent,received,count", _messages(rng)),
        "workload": _csv("respondent,role,function,share_of_shift", _workload(rng)),
    }
    return {"config/study.yaml": text} | {f"data/{name}.csv": content for name, content in tables.items()}


def true_parameters() -> dict[str, dict[str, dict[str, Any]]]:
    """The parameters that the tables are drawn from, by site and name, shaped like a run's `parameters`."""
    truth: dict[str, dict[str, dict[str, Any]]] = {site: {} for site in FAILURE_RATES["points"]}
    for name, rates in FAILURE_RATES.items():
        for site, rate in rates.items():
            truth[site][name] = {"failure_rate": rate, "repair_hours": REPAIR_HOURS[name]}
            truth[site][name] |= {"stoppage_share": STOPPAGE_SHARES[name]} if name in STOPPAGE_SHARES else {}
    for site in ("birch", "cedar", "elm", "willow"):
        truth[site]["crossing"] = {"parameters": dict(CROSSING_RATES)}
    for site, survey in SURVEYS.items():
        indoors, outdoors = _stresses(survey)
        wrong = MISHEARD[site]
        bits = -(1 - wrong) * math.log2(1 - wrong) - wrong * math.log2(wrong / (len(_MESSAGES) - 1))
        truth[site]["signaller"] = SIGNALLER | {"conditions": indoors, "uncertainty_bits": bits}
        truth[site]["technician"] = TECHNICIAN | {"conditions": outdoors}
    return truth


def _csv(header: str, rows: Iterator[Row] | Sequence[Row]) -> bytes:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([header.split(","), *rows])
    return out.getvalue().encode()


def _moment(hours: float) -> str:
    return (_START + timedelta(hours=hours)).isoformat(" ", "seconds")


def _count(entry: Any) -> int:
    return int(entry["count"] if isinstance(entry, dict) else entry)


def _failures(rng: Random, sites: dict[str, Any]) -> Iterator[tuple[float, str, str, str, str, str]]:
    """Each unit works and is repaired in turn."""
    for name, rates in FAILURE_RATES.items():
        for site, rate in rates.items():
            hours_to_failure = 1 / (rate * (2 if name == "interlocking" else 1))
            for _ in range(_count(sites[site]["equipment"][name])):
                end = 0.0
                while (start := end + rng.exponential(hours_to_failure)) < _HOURS:
                    end = start + rng.exponential(REPAIR_HOURS[name])
                    outcome = "stoppage" if rng.random() < STOPPAGE_SHARES.get(name, 1) else "accident"
                    yield start, site, name, _moment(start), _moment(end), outcome


def _states(rng: Random, study: dict[str, Any]) -> Iterator[Row]:
    moves = study["equipment"]["crossing"]["transitions"]
    for site, entry in study["sites"].items():
        for unit in range(entry["equipment"].get("crossing", 0)):
            state, hours = "sound", 0.0
            while hours < _HOURS:
                yield f"{site}-{unit + 1}", "crossing", _moment(hours), state
                rates = {m["to"]: CROSSING_RATES.get(m["rate"], m["rate"]) for m in moves if m["from"] == state}
                wait, state = min((rng.exponential(1 / rate), target) for target, rate in rates.items())
                hours += wait


def _survey(rng: Random, site: str, month: date) -> tuple[int, ...]:
    """Earlier surveys scatter round the latest."""
    scatter = rng.normal(0, (9, 5, 18)) * (month != _MONTHS[-1])
    return tuple(max(round(usual + off), 0) for usual, off in zip(SURVEYS[site], scatter, strict=True))


def _stresses(survey: Sequence[int]) -> tuple[dict[str, float], dict[str, float]]:
    noise, temperature, light = map(float, survey)
    indoors = {"noise_over_50db": max(noise - 50, 0), "degrees_off_21c": abs(temperature - 21)}
    return indoors, {"lux_below_50": max(50 - light, 0)}


def _conditions(surveys: dict[tuple[str, date], tuple[int, ...]]) -> Iterator[Row]:
    for (site, month), (noise, temperature, light) in surveys.items():
        yield site, "signaller", month, noise, temperature, ""
        yield site, "technician", month, "", "", light


def _career(rng: Random, seniority: int) -> Career:
    """Half are there from the first day, and the others join one by one."""
    day = _SHIFT_DAYS[0] + timedelta(days=max(seniority - 7, 0) * 125)
    days, levels = [day], [int(rng.choice(3, p=(0.65, 0.3, 0.05)))]
    while (day := day + timedelta(days=_CYCLE_DAYS)) <= _SHIFT_DAYS[-1]:
        days.append(day)
        levels.append(int(rng.choice(3, p=SIGNALLER["training"]["matrix"][levels[-1]])))
    return days, levels


def _assessments(rng: Random, careers: dict[str, dict[str, Career]]) -> Iterator[Row]:
    for staff in careers.values():
        for operator, (days, levels) in staff.items():
            for cycle, (day, level) in enumerate(zip(days, levels, strict=True)):
                yield operator, "signaller", day, cycle, rng.integers(*_SCORES[level])


def _shifts(
    rng: Random, surveys: dict[tuple[str, date], tuple[int, ...]], careers: dict[str, dict[str, Career]]
) -> Iterator[Row]:
    """Two signallers' shifts a day at each staffed site, and a technician's on weekdays."""
    for day in _SHIFT_DAYS:
        for n, (site, staff) in enumerate(careers.items(), 1):
            indoors, outdoors = _stresses(surveys[site, day.replace(day=1)])
            present = [operator for operator, (days, _) in staff.items() if days[0] <= day]
            for i in rng.permutation(len(present))[:2]:
                days, levels = staff[present[i]]
                spell, bits = int(rng.integers(1, 7)), round(rng.uniform(0, 2), 1)
                rate = _rate(SIGNALLER, indoors) + SIGNALLER["fatigue_slope"] * spell / 2 + SIGNALLER["per_bit"] * bits
                rate += SIGNALLER["training"]["level_rates"][levels[bisect_right(days, day) - 1]]
                yield day, site, "signaller", present[i], 12, rng.poisson(12 * rate), spell, bits
            if day.weekday() < 5:
                errors = rng.poisson(8 * _rate(TECHNICIAN, outdoors))
                yield day, site, "technician", f"T{100 * n + rng.integers(6)}", 8, errors, "", ""


def _rate(role: dict[str, Any], stresses: dict[str, float]) -> float:
    return float(role["base_rate"] + sum(role["per_condition"][name] * value for name, value in stresses.items()))


def _messages(rng: Random) -> Iterator[Row]:
    """A drill in which each message is sent 500 times, and is misheard as any other alike."""
    for site, wrong in MISHEARD.items():
        for sent in _MESSAGES:
            chances = [1 - wrong if heard == sent else wrong / (len(_MESSAGES) - 1) for heard in _MESSAGES]
            for heard, count in zip(_MESSAGES, rng.multinomial(500, chances), strict=True):
                if count:
                    yield site, "signaller", sent, heard, count


def _workload(rng: Random) -> Iterator[Row]:
    for respondent in range(1, 61):
        function = str(rng.choice(list(_FUNCTIONS), p=list(_FUNCTIONS.values())))
        share = rng.beta(20 * _FUNCTIONS[function], 20 * (1 - _FUNCTIONS[function]))
        yield f"R{respondent:02}", "signaller", function, round(share, 2)
