"""A role's training curve, for a table or a chart."""

import numpy as np

from ergatic.models.spec import Tree
from ergatic.models.training import MOST_CYCLES, cycles_needed, skill


def training_span(p: Tree) -> int:
    """How many cycles show a training curve whole, with the cycles taken and those needed."""
    training, hours = p["training"], p["shift_hours"]
    if "per_cycle" in training:
        return max(len(training["per_cycle"]), int(p.get("training_cycles", 0)))
    factors = skill(training, np.arange(MOST_CYCLES + 1), hours).factor
    changing = np.flatnonzero(np.abs(factors - factors[-1]) > 0.02 * np.ptp(factors) + 1e-14)
    needed = np.nan_to_num(cycles_needed(training, p["training_target"], hours)) if "training_target" in p else 0
    return int(min(max(changing.max(initial=0) + 1, needed + 1, p.get("training_cycles", 0) + 1, 5), MOST_CYCLES))


def training_curve(p: Tree) -> tuple[list[int], list[float]]:
    """The cycles taken, and the training factor after each."""
    cycles = np.arange(int("per_cycle" in p["training"]), training_span(p) + 1)
    factors = np.broadcast_to(skill(p["training"], cycles, p["shift_hours"]).factor, cycles.shape)
    return cycles.tolist(), factors.tolist()
