"""Many sites' parameters as a few trees of arrays, so that a model is solved once for all that are built alike."""

from collections.abc import Hashable, Iterator, Sequence
from typing import cast

import numpy as np

from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Tree

_LONG = 200
"""A list of more entries, such as a large chain's transitions, is only alike with itself."""


def batches(trees: Sequence[Tree]) -> Iterator[tuple[Indices, Tree]]:
    """The positions of trees that differ only in their numbers, and one tree with an array wherever they do."""
    known: dict[int, Hashable] = {}

    def outline(tree: object) -> Hashable:
        if not isinstance(tree, (dict, list)):
            return tree if isinstance(tree, str) else None
        if id(tree) not in known and len(tree) > _LONG:
            known[id(tree)] = id(tree)
        elif id(tree) not in known:
            items = tree.items() if isinstance(tree, dict) else enumerate(tree)
            known[id(tree)] = tuple([key if type(value) is float else (key, outline(value)) for key, value in items])
        return known[id(tree)]

    alike: dict[Hashable, list[int]] = {}
    for i, tree in enumerate(trees):
        alike.setdefault(outline(tree), []).append(i)
    for members in alike.values():
        yield np.array(members), cast(Tree, _stacked([trees[i] for i in members]))


def _stacked(values: Sequence[object]) -> object:
    first = values[0]
    if isinstance(first, str) or all(value is first for value in values):
        return first
    if isinstance(first, dict):
        return {key: _stacked([cast(Tree, value)[key] for value in values]) for key in first}
    if isinstance(first, list):
        return [_stacked(column) for column in zip(*cast(list[list[object]], values), strict=True)]
    numbers = np.array(values)
    return first if (numbers == first).all() else numbers
