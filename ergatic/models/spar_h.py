"""Error rates from the tables of SPAR-H (NUREG/CR-6883), for a role that has no log of shifts.

A task has a nominal chance p of failing, and eight factors each multiply it. With P the product of the multipliers:

    chance = min(1, pP),  or  pP / (p(P − 1) + 1)  where three or more multipliers exceed 1
    rate   = calibration · (diagnoses_per_hour · chance of a diagnosis + actions_per_hour · chance of an action)

The method is for nuclear plants, and its figures here are taken from secondary sources.
"""

import math
from collections.abc import Iterator
from typing import Any, Final

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from ergatic.errors import did_you_mean
from ergatic.models.spec import Amount, Array, LognormalPrior, Rate, Spec, Tree, Value

NOMINAL: Final = "nominal"
TASKS: Final = {"diagnoses_per_hour": 0.01, "actions_per_hour": 0.001}
"""The nominal chance that a task of each kind fails."""

_CERTAIN: Final = (math.inf, math.inf)
_LEVELS: Final[dict[str, dict[str, tuple[float, float]]]] = {
    "available_time": {"inadequate": _CERTAIN, "barely": (10, 10), "extra": (0.1, 0.1), "expansive": (0.01, 0.01)},
    "stress": {"extreme": (5, 5), "high": (2, 2)},
    "complexity": {"high": (5, 5), "moderate": (2, 2), "obvious": (0.1, 1)},
    "experience": {"low": (10, 3), "high": (0.5, 0.5)},
    "procedures": {"none": (50, 50), "incomplete": (20, 20), "poor": (5, 5), "symptom-oriented": (0.5, 1)},
    "ergonomics": {"misleading": (50, 50), "poor": (10, 10), "good": (0.5, 0.5)},
    "fitness": {"unfit": _CERTAIN, "degraded": (5, 5)},
    "work_processes": {"poor": (2, 5), "good": (0.8, 0.5)},
}
MULTIPLIERS: Final = {factor: {NOMINAL: (1.0, 1.0), **levels} for factor, levels in _LEVELS.items()}
"""For each factor and level: the multiplier of a diagnosis, and that of an action."""

SETTABLE: Final = (*TASKS, *MULTIPLIERS)
"""What an option may name."""
MONOTONE_UP_TO: Final = 0.5
PROVENANCE: Final = (
    "errors in tasks start from the tables of SPAR-H (NUREG/CR-6883), a method for nuclear plants, whose figures were "
    "taken from secondary sources"
)
DOUBT: Final = LognormalPrior(1.0, 10.0)
"""How far the tables may be from a role's true rate."""


def level_named(factor: str, given: object) -> str:
    """The level of a factor, in its own spelling. Raises ValueError with the remedy."""
    levels = MULTIPLIERS[factor]
    if (level := str(given).strip().casefold().replace("_", "-")) in levels:
        return level
    raise ValueError(f"{str(given)[:60]} is no level of {factor}{did_you_mean(level[:60], levels)}")


def level_number(factor: str, level: str) -> int:
    """A level's place among those of its factor. The formulas take either, and an array of places for a batch."""
    return list(MULTIPLIERS[factor]).index(level)


def _level(factor: str) -> Any:
    checks = PlainValidator(lambda given: level_named(factor, given)), WithJsonSchema({"enum": [*MULTIPLIERS[factor]]})
    field: Any = Field(NOMINAL)
    field.metadata += checks
    return field


class SparH(Spec):
    """The tasks of a role, and the level of each factor that shapes how well they are done."""

    diagnoses_per_hour: Rate = 0.0
    """Tasks in which the operator must work out what is going on."""
    actions_per_hour: Rate = 0.0
    """Tasks in which the operator carries out what is known to be needed."""
    available_time: str = _level("available_time")
    stress: str = _level("stress")
    complexity: str = _level("complexity")
    experience: str = _level("experience")
    procedures: str = _level("procedures")
    ergonomics: str = _level("ergonomics")
    fitness: str = _level("fitness")
    work_processes: str = _level("work_processes")
    calibration: Amount = Field(default_factory=lambda: DOUBT)
    """A factor on the tables' rate. By default {prior: 1, error_factor: 10}, which a log of shifts updates."""

    @classmethod
    def cautions(cls, p: Tree) -> Iterator[str]:
        if not any(np.any(p[task]) for task in TASKS):
            yield "spar_h adds no errors, since it has neither diagnoses_per_hour nor actions_per_hour"
        for task, chance in chances(p).items():
            if np.all(p[task]) and np.all(chance > MONOTONE_UP_TO):
                yield (
                    f"by SPAR-H over half of the {task.partition('_')[0]} fail; there a worse level can give a lower "
                    "chance, so check the levels, and do not rank options by them"
                )


def chances(p: Tree) -> dict[str, Array]:
    """The chance that one task of each kind fails."""
    found = {}
    for column, (task, nominal) in enumerate(TASKS.items()):
        multipliers = [_multiplier(factor, p[factor], column) for factor in MULTIPLIERS]
        product, adverse = np.asarray(math.prod(multipliers)), sum(multiplier > 1 for multiplier in multipliers)
        adjusted = nominal / (nominal + (1 - nominal) / product)  # also right for the infinite P of a certain failure
        found[task] = np.where(np.greater_equal(adverse, 3), adjusted, np.minimum(nominal * product, 1.0))
    return found


def task_rate(p: Tree) -> Array:
    """Failed tasks an hour by the tables, before `calibration`."""
    return np.asarray(sum(p[task] * chance for task, chance in chances(p).items()))


def _multiplier(factor: str, level: str | Value, column: int) -> Any:
    if isinstance(level, str):
        return MULTIPLIERS[factor][level][column]
    return np.array(list(MULTIPLIERS[factor].values()), float)[np.asarray(level, np.intp), column]
