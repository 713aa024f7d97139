"""What every file format is brought to: the text of the wanted columns, and the line that each row is on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ergatic.data.layouts.headers import Match

Cells: TypeAlias = Any
"""A pyarrow array of `large_string` with no nulls."""
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

NO_VALUE = frozenset(["", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "<na>"])
"""How exports write a blank number, time or id, in lower case."""


@dataclass
class Sheet:
    """The rows below one header, without the blank ones."""

    name: str
    match: Match
    cells: dict[int, Cells]
    """By position in the header."""
    lines: Integers
    separator: str = ""
    """Between the cells of a text file. It hints at the decimal mark."""
    typed: set[int] = field(default_factory=set)
    """Positions that the file held as numbers, so that a point in them is a decimal point."""
    overfull: list[int] = field(default_factory=list)
    """Rows with more cells than the header has, whose values may have slipped into the wrong columns."""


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


def filled_rows(columns: Iterable[Any], count: int) -> Integers:
    """The rows that have text in any column. Later columns are looked at only where the earlier ones were blank."""
    blank = np.arange(count)
    for column in columns:
        part = column if len(blank) == count else column.take(blank)
        blank = blank[as_mask(pc.equal(pc.utf8_trim_whitespace(part), ""))]
        if not len(blank):
            break
    return np.delete(np.arange(count), blank)
