"""A model over a grid of one, two or three of its parameters: what `calc --vary` asks for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ergatic.config.calc.calculations import Calculation, check_calculation
from ergatic.config.calc.cautions import cautions
from ergatic.config.options import ALTERNATIVES
from ergatic.errors import InputError, KeyPath, did_you_mean, dotted, listed
from ergatic.formatting import number
from ergatic.models import schemes
from ergatic.models.figures import flattened, plain
from ergatic.models.markov.safety import HasGraph
from ergatic.models.spec import Array, OwnTree, Tree, Value, leaves, replaced, value_at

MOST_AXES: Final = 3
MOST_POINTS: Final = 100_000
LOG_SPAN: Final = 100.0
"""Values whose largest is this many times their smallest are spaced, and drawn, by their logarithm."""

_MOST_WORK: Final = 2e11
_MOST_FIGURES: Final = 5_000_000
_FORMS: Final = "write NAME=FROM:TO, NAME=FROM:TO:POINTS or NAME=A,B,C, such as failure_rate=1e-6:1e-3"


@dataclass(frozen=True)
class Axis:
    path: KeyPath
    values: Array

    @property
    def name(self) -> str:
        return dotted(self.path)


@dataclass(frozen=True)
class Sweep:
    calculation: Calculation
    """Its parameters hold the axes, as arrays that broadcast to the grid."""
    axes: tuple[Axis, ...]
    outputs: OwnTree

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def warnings(self) -> list[str]:
        return cautions(self.calculation.parameters, self.outputs)

    @property
    def main_output(self) -> str:
        return "hazard_rate" if "hazard_rate" in self.outputs else next(iter(self.outputs))

    def grids(self, output: str) -> dict[str, Array]:
        """The grid of one output, or of each member of a group such as `states`, under a label."""
        figures = flattened(self.outputs)
        shown = {name: value for name, value in figures.items() if f"{name}.".startswith(f"{output}.")}
        if not shown and not any(value is None and output.startswith(f"{name}.") for name, value in figures.items()):
            groups = [name.rpartition(".")[0] for name in figures if "." in name]
            raise InputError(f"--output {output}: no such output{did_you_mean(output, [*groups, *figures])}")
        if all(value is None for value in shown.values()):
            raise InputError(f"--output {output}: it needs {_NEEDS.get(output.split('.')[0], 'more parameters')}")
        if output == "dangerous_probability" and output not in shown:
            times = zip(self.calculation.parameters["at_hours"], shown.values(), strict=True)
            shown = {f"at hour {number(t, 9)}" if np.ndim(t) == 0 else "at the varied time": q for t, q in times}
        return {
            name.removeprefix(f"{output}."): np.broadcast_to(np.where(np.isfinite(value), value, np.nan), self.shape)
            for name, value in shown.items()
        }

    def result(self, output: str | None = None) -> OwnTree:
        """What `calc --vary --json` prints: each figure as nested lists, whose first index is the first axis."""
        outputs = self.outputs
        if output is not None:
            self.grids(output)
            outputs = {key: value for key, value in outputs.items() if key == output.split(".")[0]}
        if len(flattened(outputs)) * math.prod(self.shape) > _MOST_FIGURES:
            raise InputError(f"--vary: over {_MOST_FIGURES:,} figures to print; give fewer --points, or an --output")
        head = self.calculation.heading() | {"vary": {axis.name: axis.values.tolist() for axis in self.axes}}
        return head | plain(outputs, self.shape) | {"warnings": self.warnings}


_NEEDS: Final = {
    "mission": "mission_hours",
    "yearly_loss": "downtime_cost and accident_cost",
    "yearly_saving": "monitors, downtime_cost and accident_cost",
    "worthwhile": "monitors, downtime_cost and accident_cost",
    "levels": "training with a matrix",
    "cycles_needed": "training_target",
    "longest_work_hours": "spell_target",
    "rest_hours": "spell_target and rest_ratio",
}


def sweep(calculation: Calculation, requests: Sequence[str], points: Sequence[int]) -> Sweep:
    """Evaluate over `NAME=FROM:TO` and the like. `points` gives each range's number of values by default."""
    if len(requests) > MOST_AXES:
        raise InputError(f"--vary is given {len(requests)} times, and the limit is {MOST_AXES}")
    variations = [
        _Variation.read(calculation, request, count) for request, count in zip(requests, points, strict=False)
    ]
    if len({variation.path for variation in variations}) < len(variations):
        raise InputError("--vary names one parameter twice; give each once")
    _checked_at(calculation, variations, max)
    checked = dict(leaves(_checked_at(calculation, variations, min)))
    axes = tuple(variation.axis(whole=type(checked.get(variation.path)) is int) for variation in variations)
    _refuse_too_large(calculation, math.prod(len(axis.values) for axis in axes))
    p = calculation.parameters
    for axis, values in zip(axes, np.ix_(*(axis.values for axis in axes)), strict=True):
        p = _with(p, axis.path, values)
    varied = replace(calculation, parameters=p)
    outputs = varied.outputs()
    if any(axis.path == ("at_hours",) for axis in axes):
        outputs = {name: value[0] for name, value in outputs.items()}
    return Sweep(varied, axes, outputs)


@dataclass(frozen=True)
class _Variation:
    request: str
    path: KeyPath
    numbers: list[float]
    points: int | None
    """None where the numbers are the values themselves, and not the ends of a range."""

    @classmethod
    def read(cls, calculation: Calculation, request: str, points: int) -> "_Variation":
        name, _, text = request.rpartition("=")
        try:
            numbers = [float(word) for word in text.split(":" if ":" in text else ",")]
        except ValueError:
            numbers = []
        if not name.strip() or not numbers or not all(map(math.isfinite, numbers)):
            raise InputError(f"--vary {request}: {_FORMS}")
        path = _path(calculation, name.strip())
        if ":" not in text:
            if len(numbers) < 2:
                raise InputError(f"--vary {request}: needs at least two values; {_FORMS}")
            return cls(request, path, numbers, None)
        first, last, *count = numbers
        if len(count) > 1 or first == last:
            raise InputError(f"--vary {request}: {_FORMS}, with FROM and TO apart")
        if (wanted := count[0] if count else points) % 1 or not 2 <= wanted <= MOST_POINTS:
            raise InputError(f"--vary {request}: the number of points must be a whole one from 2 to {MOST_POINTS:,}")
        return cls(request, path, [first, last], int(wanted))

    def axis(self, whole: bool) -> Axis:
        if whole and any(value % 1 for value in self.numbers):
            raise InputError(f"--vary {self.request}: {dotted(self.path)} takes whole numbers only")
        values = np.array(self.numbers)
        if self.points is not None:
            low, high = sorted(self.numbers)
            by_logarithm = low > 0 and high / low >= LOG_SPAN * (1 - 1e-9) and not (whole and high - low < self.points)
            spaced = (np.geomspace if by_logarithm else np.linspace)(values[0], values[1], self.points)
            inner = [round(value) if whole else float(f"{value:.14g}") for value in spaced[1:-1]]
            values = np.clip([values[0], *inner, values[1]], low, high)
        values = values[np.sort(np.unique(values, return_index=True)[1])]
        if len(values) < 2:
            raise InputError(f"--vary {self.request}: needs at least two different values")
        return Axis(self.path, values.astype(np.int64) if whole else values)


def _path(calculation: Calculation, name: str) -> KeyPath:
    """The parameter that a dotted name, or an end of it that no other has, stands for."""
    p, model = calculation.parameters, calculation.model
    paths: dict[str, KeyPath] = {key: (key,) for key in model.model_fields if model.range_of(key) or key == "at_hours"}
    skipped = {"regular", "auxiliary"} | (set() if "transitions" in name else {"transitions"})
    for path, value in leaves({key: branch for key, branch in p.items() if key not in skipped}):
        if isinstance(value, int | float):
            paths[dotted(path)] = path
            if path[0] == "elements" and path[-1] == "rate":
                paths.setdefault(dotted(path[:-1]), path)
    if name in paths:
        return paths[name]
    # As in a study's options, a condition's bare name is the condition and not its coefficient.
    if f"conditions.{name}" in paths:
        return paths[f"conditions.{name}"]
    endings = [known for known in paths if known.endswith(f".{name}")]
    if len(endings) == 1:
        return paths[endings[0]]
    if endings:
        raise InputError(f"--vary {name}: that could be {listed(endings)}; give the whole name")
    raise InputError(f"--vary {name}: {calculation.title} has no such number{did_you_mean(name, paths)}")


def _with(p: Tree, path: KeyPath, value: Value) -> Tree:
    """The parameters with one changed, and with what must then change too."""
    match path:
        case ("at_hours",):
            return {**p, "at_hours": [value]}
        case ("training", "start" | "matrix", *_, level):  # the other shares of its row make up the rest
            row = value_at(p, path[:-1])
            others = sum(share for i, share in enumerate(row) if i != level)
            if np.all(others) and np.all((value >= 0) & (value <= 1)):
                p = replaced(p, path[:-1], [share * (1 - value) / others for share in row])
    changed: OwnTree = replaced(p, path, value)
    changed.pop(ALTERNATIVES.get(str(path[0]), ""), None)
    return changed


def _checked_at(calculation: Calculation, variations: list[_Variation], end: Callable[[list[float]], float]) -> Tree:
    """The parameters at one corner of the grid, put through all the checks of a file."""
    p = calculation.parameters
    for variation in variations:
        p = _with(p, variation.path, end(variation.numbers))
    checked, problems = check_calculation(p)
    if checked is None:
        raise InputError(*(f"--vary: {problem}" for problem in problems))
    return {
        key: checked.parameters[key]
        for key in {str(variation.path[0]) for variation in variations} & set(checked.parameters)
    }


def _refuse_too_large(calculation: Calculation, points: int) -> None:
    p, model = calculation.parameters, calculation.model
    work = 1
    if isinstance(model, HasGraph):
        work = len(model.state_labels(p)) ** 3 * (4 if "mission_hours" in p else 1)
    elif "at_hours" in p:
        work = 30 * len(p["at_hours"]) * (100 + sum(schemes.work(p[key]) for key in ("regular", "auxiliary")))
    if points > (most := min(MOST_POINTS, max(int(_MOST_WORK / work), 2))):
        raise InputError(
            f"--vary: {points:,} points are more than the limit of {most:,} for this model; give fewer --points"
        )
