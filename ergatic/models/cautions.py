"""Where parameters make a model look safer than the system may be, or leave a figure without a value."""

from collections.abc import Callable, Iterator
from typing import Any, Final

import numpy as np

from ergatic.errors import listed
from ergatic.models import schemes
from ergatic.models.spec import Tree


def cautions(p: Tree, outputs: Tree) -> list[str]:
    """What a reader of these outputs should know. Of a batch, only what holds for all of it is said."""
    found = list(_BY_MODEL.get(p["model"], lambda p: ())(p))
    hazard = outputs.get("hazard_rate")
    if hazard is not None and np.isnan(hazard).any():
        found.append(
            "the chain can get to a state that it never comes back from, so it has no long-run rates; "
            "add the repair that leads back to the start"
        )
    elif hazard is not None and _zero(hazard):
        found.append("with these parameters nothing leads to danger, which is the only reason for a hazard rate of 0")
    return found


def _zero(value: Any) -> bool:
    return not np.any(value)


def _duplex(p: Tree) -> Iterator[str]:
    if _zero(p["common_cause"]):
        yield "common_cause is 0, though failures of both channels at once are usually most of the hazard"


def _chain(p: Tree) -> Iterator[str]:
    if p["parameters"]:
        used = {move["rate"] for move in p["transitions"] if type(move["rate"]) is str}
        if unused := [name for name in p["parameters"] if name not in used]:
            yield f"no transition uses {listed(unused)}, so a move may be missing"


def _monitored(p: Tree) -> Iterator[str]:
    if len(p["monitors"]) > 1:
        yield "monitors are taken as independent; where two watch the same faults, give the second only what it adds"
    if p["monitors"] and "downtime_cost" in p and "diagnostics_cost" not in p:
        yield "diagnostics_cost is not given, so worthwhile takes the monitors to cost nothing"


def _operator(p: Tree) -> Iterator[str]:
    uncertainty = "uncertainty_degree" if "uncertainty_degree" in p else "uncertainty_bits"
    for pair in (("work_hours", "fatigue_slope"), (uncertainty, "per_bit")):
        for given, lacking in (pair, pair[::-1]):
            if not _zero(p[given]) and _zero(p[lacking]):
                yield f"{given} adds no errors to a shift, since {lacking} is 0 or not given"
    if "training" not in p:
        if not _zero(p["training_cycles"]) or "training_target" in p:
            yield "training is not given, so every operator counts as fully skilled"
    elif (chances := p["training"].get("per_cycle")) and np.all(p["training_cycles"] > len(chances)):
        yield f"per_cycle ends at cycle {len(chances)}, so later cycles add nothing"


def _safety_of_use(p: Tree) -> Iterator[str]:
    used = {*schemes.names(p["regular"]), *schemes.names(p["auxiliary"])}
    if unused := [name for name in p["elements"] if name not in used]:
        yield f"neither scheme has {listed(unused)}, so no danger comes from there"


_BY_MODEL: Final[dict[str, Callable[[Tree], Iterator[str]]]] = {
    "chain": _chain,
    "duplex": _duplex,
    "monitored": _monitored,
    "operator": _operator,
    "safety-of-use": _safety_of_use,
}
