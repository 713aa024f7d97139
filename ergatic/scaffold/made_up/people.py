"""The made-up line's people: their shifts, surveys, assessments and messages."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Final, TypeAlias

from numpy.random import Generator

Row: TypeAlias = Sequence[object]
Career: TypeAlias = tuple[list[date], list[int]]
"""The days of an operator's assessments, and the level found at each."""

BASE_RATES: Final = {"signaller": 0.002, "technician": 0.004}
PER_CONDITION: Final = {
    "signaller": {"noise_over_50db": 3e-4, "degrees_off_21c": 7e-4},
    "technician": {"lux_below_50": 2.5e-4},
}
FATIGUE_SLOPE: Final = 0.002
PER_BIT: Final = 0.004
MATRIX: Final = [[0.6, 0.35, 0.05], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]]
LEVEL_RATES: Final = [0.01, 0.004, 0.0]
# Each site's latest survey: decibels and degrees in the signal box, lux at the track.
SURVEYS: Final = {
    "alder": (68, 26, 30),
    "birch": (56, 17, 10),
    "cedar": (72, 24, 40),
    "elm": (52, 27, 5),
    "larch": (60, 22, 20),
}
MISHEARD: Final = {"alder": 0.12, "birch": 0.05, "cedar": 0.2, "elm": 0.04, "larch": 0.08}

_MONTHS = [date(2023 + month // 12, month % 12 + 1, 1) for month in range(6, 42)]
_SHIFT_DAYS = [_MONTHS[0] + timedelta(days=i) for i in range(1096)]
_CYCLE_DAYS = 240
_SCORES = ((35, 60), (60, 80), (80, 101))
_MESSAGES = ("stop", "proceed", "proceed at caution", "line clear")
_FUNCTIONS = {"setting routes": 0.36, "keeping the train log": 0.28, "telephone calls": 0.2, "protecting work": 0.16}


def tables(rng: Generator) -> dict[str, list[Row]]:
    surveys = {(site, month): _survey(rng, site, month) for site in SURVEYS for month in _MONTHS}
    careers = {site: {f"S{100 * n + i}": _career(rng, i) for i in range(16)} for n, site in enumerate(SURVEYS, 1)}
    rows = {
        "shifts": ("date site role operator hours errors work_hours uncertainty_bits", _shifts(rng, surveys, careers)),
        "conditions": ("site role date noise_db temperature_c light_lux", _conditions(surveys)),
        "assessments": ("operator role date cycle score", _assessments(rng, careers)),
        "messages": ("site role sent received count", _messages(rng)),
        "workload": ("respondent role function share_of_shift", _workload(rng)),
    }
    return {name: [header.split(), *body] for name, (header, body) in rows.items()}


def truth() -> Iterator[tuple[str, str, dict[str, object]]]:
    """Each site and role, with its parameters."""
    for site, survey in SURVEYS.items():
        wrong = MISHEARD[site]
        bits = -(1 - wrong) * math.log2(1 - wrong) - wrong * math.log2(wrong / (len(_MESSAGES) - 1))
        signaller = {"fatigue_slope": FATIGUE_SLOPE, "per_bit": PER_BIT, "uncertainty_bits": bits}
        more = {"signaller": {**signaller, "training": {"matrix": MATRIX, "level_rates": LEVEL_RATES}}}
        for role, conditions in zip(BASE_RATES, _stresses(survey), strict=True):
            own = {"base_rate": BASE_RATES[role], "per_condition": PER_CONDITION[role], "conditions": conditions}
            yield site, role, {**own, **more.get(role, {})}


def _survey(rng: Generator, site: str, month: date) -> tuple[int, ...]:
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


def _career(rng: Generator, seniority: int) -> Career:
    """Half are there from the first day, and the others join one by one."""
    day = _SHIFT_DAYS[0] + timedelta(days=max(seniority - 7, 0) * 125)
    days, levels = [day], [int(rng.choice(3, p=(0.65, 0.3, 0.05)))]
    while (day := day + timedelta(days=_CYCLE_DAYS)) <= _SHIFT_DAYS[-1]:
        days.append(day)
        levels.append(int(rng.choice(3, p=MATRIX[levels[-1]])))
    return days, levels


def _assessments(rng: Generator, careers: dict[str, dict[str, Career]]) -> Iterator[Row]:
    for staff in careers.values():
        for operator, (days, levels) in staff.items():
            for cycle, (day, level) in enumerate(zip(days, levels, strict=True)):
                yield operator, "signaller", day, cycle, rng.integers(*_SCORES[level])


def _shifts(
    rng: Generator, surveys: dict[tuple[str, date], tuple[int, ...]], careers: dict[str, dict[str, Career]]
) -> Iterator[Row]:
    """Two signallers' shifts a day at each staffed site, and a technician's on weekdays."""
    for day in _SHIFT_DAYS:
        for n, (site, staff) in enumerate(careers.items(), 1):
            indoors, outdoors = _stresses(surveys[site, day.replace(day=1)])
            present = [operator for operator, (days, _) in staff.items() if days[0] <= day]
            for i in rng.permutation(len(present))[:2]:
                days, levels = staff[present[i]]
                spell, bits = int(rng.integers(1, 7)), round(rng.uniform(0, 2), 1)
                rate = _rate("signaller", indoors) + FATIGUE_SLOPE * spell / 2 + PER_BIT * bits
                rate += LEVEL_RATES[levels[bisect_right(days, day) - 1]]
                yield day, site, "signaller", present[i], 12, rng.poisson(12 * rate), spell, bits
            if day.weekday() < 5:
                errors = rng.poisson(8 * _rate("technician", outdoors))
                yield day, site, "technician", f"T{100 * n + rng.integers(6)}", 8, errors, "", ""


def _rate(role: str, stresses: dict[str, float]) -> float:
    return BASE_RATES[role] + sum(PER_CONDITION[role][name] * value for name, value in stresses.items())


def _messages(rng: Generator) -> Iterator[Row]:
    """A drill in which each message is sent 500 times, and is misheard as any other alike."""
    for site, wrong in MISHEARD.items():
        for sent in _MESSAGES:
            chances = [1 - wrong if heard == sent else wrong / (len(_MESSAGES) - 1) for heard in _MESSAGES]
            for heard, count in zip(_MESSAGES, rng.multinomial(500, chances), strict=True):
                if count:
                    yield site, "signaller", sent, heard, count


def _workload(rng: Generator) -> Iterator[Row]:
    for respondent in range(1, 61):
        function = str(rng.choice(list(_FUNCTIONS), p=list(_FUNCTIONS.values())))
        share = rng.beta(20 * _FUNCTIONS[function], 20 * (1 - _FUNCTIONS[function]))
        yield f"R{respondent:02}", "signaller", function, round(share, 2)
