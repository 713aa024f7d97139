"""Names match whatever their case or spacing, and a log's own codes are translated."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, Cells, Integers, Mask, as_cells, as_mask, distinct

IGNORE: Final = "ignore"
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\xad"))


def tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def name_key(name: str) -> str:
    """Equal for two spellings of one name."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("’", "'")


def lookalikes(labels: Iterable[str]) -> list[list[str]]:
    """Names that differ only in their accents or punctuation, and so may be one."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        letters = "".join(c for c in unicodedata.normalize("NFKD", label.casefold()) if c.isalnum())
        groups.setdefault(letters, []).append(label)
    return [group for letters, group in groups.items() if len(group) > 1 and letters and not letters.isdigit()]


@dataclass
class Names:
    codes: Integers
    """Positions in `labels`, or -1."""
    labels: list[str]
    blank: Mask

    def categorical(self, rows: Mask, ordered: bool = False) -> Any:
        """The names in some rows. An ordered one keeps the labels that no row has."""
        values = pd.Categorical.from_codes(self.codes[rows], pd.Index(self.labels, dtype="str"), ordered=ordered)
        present = np.bincount(self.codes[rows] + 1, minlength=len(self.labels) + 1)[1:] > 0
        return values if ordered or present.all() else values.set_categories(values.categories[present])


def parse_names(cells: Cells, known: Sequence[str] | None = None) -> Names:
    """Labels in the spelling of `known`, which then are the only ones; or else each in its commonest, sorted."""
    codes, texts = distinct(cells)
    spellings = [tidy(text) for text in texts.to_pylist()]
    keys = [name_key(spelling) for spelling in spellings]
    if known is None:
        counts: dict[str, dict[str, int]] = {}
        for key, spelling, count in zip(keys, spellings, np.bincount(codes, minlength=len(keys)), strict=True):
            seen = counts.setdefault(key, {})
            seen[spelling] = seen.get(spelling, 0) + count
        known = [max(counts[key], key=counts[key].__getitem__) for key in sorted(counts) if key]
    exact = {name: i for i, name in enumerate(known)}
    loose = {name_key(name): i for i, name in enumerate(known)}
    places = np.array([exact.get(s, loose.get(key, -1)) for s, key in zip(spellings, keys, strict=True)], np.int64)
    return Names(places[codes], list(known), np.array([not key for key in keys], bool)[codes])


class Translation(NamedTuple):
    cells: Cells
    ignored: Mask
    apart: Integers
    """Differs between codes that only "*" gave one name. They are still different places or things."""


def translate(cells: Cells, meanings: Mapping[str, str], proper: Iterable[str], blanks: bool) -> Translation:
    """The cells with their codes translated.

    "*" leaves alone a name that is `proper` already, so that it never turns an accident into a stoppage or drops a
    known site. It fills blank cells only with `blanks`, and never has them ignored.
    """
    table = {name_key(name): name for name in (*proper, *meanings.values()) if name_key(name) != IGNORE}
    table |= {name_key(code): meaning for code, meaning in meanings.items()}
    rest = meanings.get("*")
    if rest is None or not blanks or name_key(rest) == IGNORE:
        table.setdefault("", "")
    codes, texts = distinct(cells)
    originals = texts.to_pylist()
    keys = [name_key(text) for text in originals]
    meant = [table.get(key, rest) for key in keys]
    ignored = np.array([meaning is not None and name_key(meaning) == IGNORE for meaning in meant], bool)
    result = [text if new is None or skip else new for text, new, skip in zip(originals, meant, ignored, strict=True)]
    seen: dict[str, int] = {}
    apart = [0 if rest is None or key in table else seen.setdefault(key, len(seen) + 1) for key in keys]
    return Translation(as_cells(result).take(codes), ignored[codes], np.array(apart, np.int32)[codes])


def id_keys(cells: Cells) -> Cells:
    """Equal for two spellings of one id, and blank where a cell has none or a spreadsheet has rounded it."""
    codes, texts = distinct(cells)
    keys = pc.utf8_lower(pc.utf8_trim_whitespace(texts))
    keys = pc.replace_substring_regex(keys, r"^'?0*(\d+)(?:[.,]0+)?$", r"\1")
    none = as_mask(pc.is_in(keys, as_cells(NO_VALUE))) | rounded_ids(keys)
    return pc.if_else(none, as_cells([""])[0], keys).take(codes)


def rounded_ids(cells: Cells) -> Mask:
    """Long numbers that a spreadsheet has written as 2,02402E+11. Different ids may have become the same."""
    return as_mask(pc.match_substring_regex(cells, r"^\s*\d([.,]\d+)?[eE]\+\d\d\s*$"))
