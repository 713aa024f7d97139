"""The file that `calc` reads: one model with its parameters, or a list of them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Final

import numpy as np

from ergatic.config.calc.cautions import cautions
from ergatic.config.documents import Document, uncollected
from ergatic.config.validation import validate
from ergatic.errors import InputError, KeyPath, Problem, did_you_mean, listed
from ergatic.models.chain import not_numbers
from ergatic.models.figures import plain
from ergatic.models.registry import MODELS
from ergatic.models.spec import ESTIMATE, Model, OwnTree, Prior, Tree, replaced

_HOLD_NAMES: Final = frozenset({"from", "to", "regular", "auxiliary", "name"})
"""Keys under which the word `estimate` would be a name like any other."""
_MOST_PROBLEMS: Final = 100


@dataclass(frozen=True)
class Calculation:
    """A model and its checked parameters, with every prior at its mean."""

    model: type[Model]
    parameters: Tree
    name: str | None = None
    """The user's label for it."""

    @property
    def title(self) -> str:
        return self.name or str(self.parameters["model"])

    def outputs(self) -> OwnTree:
        with suppress(ArithmeticError), np.errstate(over="raise", invalid="raise", divide="raise"):
            outputs = self.model.outputs(self.parameters)
            if not np.isnan(outputs.get("availability", 0.0)).any():
                return outputs
        message = "its figures are too large or too small to work with; keep rates and times from 1e-30 to 1e30"
        raise InputError(f"{self.title}: {message}")

    def result(self, outputs: Tree) -> OwnTree:
        """What `calc --json` prints."""
        return self.heading() | plain(outputs) | {"warnings": cautions(self.parameters, outputs)}

    def heading(self) -> OwnTree:
        return {"model": self.parameters["model"]} | ({"name": self.name} if self.name else {})


def calculate(data: object) -> OwnTree | list[OwnTree]:
    """Evaluate a model, given as the dict that its file would hold, or a list of them. Raises `InputError`."""
    results = [each.result(each.outputs()) for each in parse_calculations(Document(data))]
    return results if isinstance(data, list) else results[0]


def titles(calculations: Sequence[Calculation]) -> list[str]:
    """The user's names, and for models with none their kind and their place in the list."""
    return [c.title if c.name or len(calculations) == 1 else f"{i}. {c.title}" for i, c in enumerate(calculations, 1)]


@uncollected()
def parse_calculations(document: Document) -> list[Calculation]:
    """Every model of a document, or one error with all of its faults."""
    data = document.data
    entries = [((i,), entry) for i, entry in enumerate(data)] if isinstance(data, list) and data else [((), data)]
    checked = [check_calculation(entry, path) for path, entry in entries]
    problems = [problem for _, found in checked for problem in found]
    if problems or document.problems:
        raise document.error(problems)
    return [calculation for calculation, _ in checked if calculation]


def check_calculation(data: object, path: KeyPath = ()) -> tuple[Calculation | None, list[Problem]]:
    if not isinstance(data, dict) or data.get("model") is None:
        is_study = isinstance(data, dict) and "sites" in data
        remedy = "this looks like a study, which `ergatic plan` reads" if is_study else f"give one of {listed(MODELS)}"
        return None, [Problem(f"needs a line such as `model: duplex`, and that model's parameters; {remedy}", path)]
    kind, name = str(data["model"]), data.get("name")
    if kind not in MODELS:
        return None, [Problem(f"unknown model {kind[:60]}{did_you_mean(kind[:60], MODELS)}", (*path, "model"))]
    spec, problems = validate(MODELS[kind], data, path, others=["name"])
    if isinstance(name, dict | list):
        problems.append(Problem("must be text", (*path, "name")))
    tree = data if spec is None else spec.tree()
    unsettled = list(_unsettled(tree, ()))
    for place in islice((place for place, value in unsettled if isinstance(value, str)), _MOST_PROBLEMS):
        message = "calc has no data to estimate from; give the figure, which `ergatic estimate` can find in a log"
        problems.append(Problem(message, (*path, *place)))
    if problems:
        return None, problems
    for place, prior in unsettled:
        tree = replaced(tree, place, prior.prior)
    return Calculation(MODELS[kind], tree, None if name is None else str(name)), []


def _unsettled(tree: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """The priors and the words `estimate` in a dict or list. It is quick on a million transitions."""
    entries: Iterable[tuple[str | int, object]] = tree.items() if isinstance(tree, dict) else enumerate(tree)
    if path == ("transitions",) and set(map(type, tree)) == {dict}:
        entries = [(i, tree[i]) for i in not_numbers(tree)]
    for key, value in entries:
        if type(value) is float or (key in _HOLD_NAMES and (not path or path[0] == "transitions")):
            continue
        if isinstance(value, dict | list):
            yield from _unsettled(value, (*path, key))
        elif isinstance(value, Prior) or (isinstance(value, str) and value == ESTIMATE):
            yield (*path, key), value
