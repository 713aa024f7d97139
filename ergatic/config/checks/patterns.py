"""Overrides that differ from ones that have passed their checks only in their numbers, and need just a range.

In a large network nearly all are of this sort: each site has its own failure rates and conditions, under the same keys.
"""

import math
from collections.abc import Hashable
from typing import Final

from ergatic.config.options import NAMED_GROUPS, range_of
from ergatic.config.study import Kind
from ergatic.models.spec import NOT_NEGATIVE, Range, Tree

_GROUPS: Final = (*NAMED_GROUPS, "per_condition")
_NUMBERS: Final = (float, int)


class Patterns:
    def __init__(self) -> None:
        self.examples: dict[Hashable, tuple[Tree, dict[str, Range]]] = {}
        """For a kind and its overridden keys: parameters that passed, and the range of each key that is one number."""
        self.spans: dict[tuple[Kind, str], tuple[float, float]] = {}
        """The least and the greatest value of a parameter that no options have taken out of its range."""

    def passed(self, kind: Kind, overrides: Tree, parameters: Tree) -> None:
        """Note overrides in which no fault was found, with all of the kind's options on offer."""
        ranges = {key: allowed for key in overrides if (allowed := kind.model.range_of(key))}
        known = all(key in ranges or (key in _GROUPS and isinstance(x, dict)) for key, x in overrides.items())
        if known and all(map(kind.model.checked_alone, overrides)):
            self.examples[_pattern(kind, overrides)] = parameters, ranges
        for key in ranges:
            if type(value := parameters.get(key)) is float and not range_of(kind, key).whole:
                low, high = self.spans.get((kind, key), (value, value))
                self.spans[kind, key] = min(low, value), max(high, value)

    def like(self, kind: Kind, overrides: Tree) -> Tree | None:
        """The checked parameters; None where the overrides need the whole check, which also words any fault."""
        if (example := self.examples.get(_pattern(kind, overrides))) is None:
            return None
        tree, ranges = example
        parameters = dict(tree)
        try:
            for key, value in overrides.items():
                if key in ranges and type(value) in _NUMBERS and key in tree:
                    own = ranges[key].check(value)
                elif key not in ranges and all(type(x) in _NUMBERS for x in value.values()):
                    own = tree[key] | {name: NOT_NEGATIVE.check(x) for name, x in value.items()}
                else:
                    return None
                parameters[key] = own
        except ValueError:
            return None
        return parameters if overrides else tree

    def in_range(self, kind: Kind, name: str, value: object) -> bool:
        """Whether options surely keep a value in range: what they make of a value rises with it."""
        low, high = self.spans.get((kind, name), (math.inf, -math.inf))
        return type(value) is float and low <= value <= high


def _pattern(kind: Kind, overrides: Tree) -> Hashable:
    return kind, *[(key, *value) if type(value) is dict else key for key, value in overrides.items()]
