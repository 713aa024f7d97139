"""A role's training curve, for a table or a chart."""

from collections.abc import Sequence

import numpy as np

from ergatic.models.spec import Tree
from ergatic.models.training import MOST_CYCLES, Skill, cycles_needed, skill


def skill_after(p: Tree, cycles: Sequence[int]) -> Skill:
    return skill(p["training"], np.array(cycles), *_hours(p))


def training_span(p: Tree) -> int:
    """How many cycles show a training curve whole, with the cycles taken and those needed."""
    training = p["training"]
    if "per_cycle" in training:
        return max(len(training["per_cycle"]), int(p.get("training_cycles", 0)))
    factors = skill_after(p, range(MOST_CYCLES + 1)).factor
    changing = np.flatnonzero(np.abs(factors - factors[-1]) > 0.02 * np.ptp(factors) + 1e-14)
    needed = np.nan_to_num(cycles_needed(training, p["training_target"], *_hours(p))) if "training_target" in p else 0
    return int(min(max(changing.max(initial=0) + 1, needed + 1, p.get("training_cycles", 0) + 1, 5), MOST_CYCLES))


def training_curve(p: Tree, span: int | None = None) -> tuple[list[int], list[float]]:
    """The cycles taken, and the training factor after each."""
    cycles = list(range(int("per_cycle" in p["training"]), (span or training_span(p)) + 1))
    return cycles, np.broadcast_to(skill_after(p, cycles).factor, len(cycles)).tolist()


def _hours(p: Tree) -> tuple[float, float]:
    """Of a shift, and of that for which the training's figures were given."""
    return p["shift_hours"], p.get("rated_hours", p["shift_hours"])
