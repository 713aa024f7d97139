"""A column as the text of its cells, and what is done to a whole column at once."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells: TypeAlias = Any
"""A pyarrow array of `large_string` with no nulls."""
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

_NULLS = "null (null) <null> [null] \\n <na> nan #n/a #nv #н/д #n/d #n/b #n/dostępne #brak #i/t #saknas! #puuttuu!"
_NOTHINGS = (
    "- -- --- – — − ? ?? ??? . na nat none nil n/a n.a. n.a k.a. k.a n.v. n.v.t. "
    "nvt n.b. n/d n.d. n/c s/o s/d b/d b.d. н/д н.д. н/в"
)
_PIVOT_BLANKS = "blank|empty|leer|vide|пусто|пусті|порожньо|puste|en blanco|vazio|em branco|leeg"
NULLS = frozenset(["", *_NULLS.split(), "undefined", "#n/a n/a", *(f"({word})" for word in _PIVOT_BLANKS.split("|"))])
"""How programs write that a cell has no value, in lower case."""
NO_VALUE = NULLS | {*_NOTHINGS.split(), "k. a.", "n. a.", "〃", "-//-", '-"-', "ditto"}
"""The same, with what people type for it. A ditto mark is no name either."""


def as_cells(texts: Iterable[str]) -> Cells:
    return pa.array(texts, pa.large_string())


def joined(parts: Sequence[Cells]) -> Cells:
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts or [as_cells([])])


def distinct(cells: Cells) -> tuple[Integers, Cells]:
    """Each row's position among the different texts, and those texts, so that each is parsed once."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary


def as_mask(flags: Any) -> Mask:
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def among(cells: Cells, words: Iterable[str]) -> Mask:
    """Whether each cell is one of the words, whatever its case and outer spaces."""
    return as_mask(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), as_cells(list(words))))


def matching(cells: Cells, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern))


def filled_rows(columns: Iterable[Any], count: int) -> Integers:
    """The rows that have text in any column. Later columns are looked at only where the earlier ones were blank."""
    blank = np.arange(count)
    for column in columns:
        part = column if len(blank) == count else column.take(blank)
        blank = blank[as_mask(pc.equal(pc.utf8_trim_whitespace(part), ""))]
        if not len(blank):
            break
    return np.delete(np.arange(count), blank)
