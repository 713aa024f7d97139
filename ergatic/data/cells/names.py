"""Names match whatever their case or spacing, and a log's own codes are translated."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, NULLS, Cells, Integers, Mask, as_cells, as_mask, distinct, matching

IGNORE: Final = "ignore"
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\xad"))
_SAME_SHAPE = {**dict(zip("авекмнорстухіїјѕ", "abekmhopctyxiïjs", strict=True)), "ʼ": "'", "`": "'"}
_SAME_SHAPE |= dict.fromkeys("–‐—−", "-")
_AS_LATIN = str.maketrans(_SAME_SHAPE)
_WHOLE_NUMBER = r"^'?0*([0-9]+)(?:[.,]0+)?$"
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/¡¿]*[!?]|#[¡¿].+[!?]|#{3,}|err:5\d\d")


def tidy(name: str) -> str:
    if name.isascii():
        return " ".join(name.replace("\0", "").split())
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def name_key(name: str) -> str:
    """Equal for two spellings of one name."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("’", "'")


def _shape(key: str) -> str:
    """Equal for keys that look the same, or that are one number: Latin letters among Cyrillic ones, 007 and 7.0."""
    if number := re.match(_WHOLE_NUMBER, key):
        return number[1]
    return key if key.isascii() else key.translate(_AS_LATIN)


def _no_names(keys: Sequence[str], typed_blanks: bool) -> set[str]:
    """The keys that stand for no name at all. Among other short codes, NA is one more code."""
    none = {key for key in keys if key in NULLS or (key[:1] in "#e" and _SPREADSHEET_ERROR.fullmatch(key))}
    if typed_blanks:
        none |= NO_VALUE.intersection(keys)
    others = [key for key in keys if key not in none]
    if others and all(len(key) <= 4 and key.isalpha() for key in others[:100]) and min(map(len, others)) <= 3:
        none -= {"na", "nat", "nan", "nil", "nvt"}
    return none


def lookalikes(labels: Iterable[str]) -> list[list[str]]:
    """Names that differ only in their accents, punctuation or alphabet, and so may be one."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        letters = "".join(
            c for c in unicodedata.normalize("NFKD", label.casefold().translate(_AS_LATIN)) if c.isalnum()
        )
        groups.setdefault(letters, []).append(label)
    return [group for letters, group in groups.items() if len(group) > 1 and letters and not letters.isdigit()]


@dataclass
class Names:
    codes: Integers
    """Positions in `labels`, or -1."""
    labels: list[str]
    blank: Mask
    joined: list[list[str]] = field(default_factory=list)
    """Spellings that were taken for one name, though they differ by more than case and spacing."""

    def categorical(self, rows: Mask, ordered: bool = False) -> Any:
        """The names in some rows. An ordered one keeps the labels that no row has."""
        values = pd.Categorical.from_codes(self.codes[rows], pd.Index(self.labels, dtype="str"), ordered=ordered)
        present = np.bincount(self.codes[rows] + 1, minlength=len(self.labels) + 1)[1:] > 0
        return values if ordered or present.all() else values.set_categories(values.categories[present])


def parse_names(cells: Cells, known: Sequence[str] | None = None, typed_blanks: bool = True) -> Names:
    """Labels in the spelling of `known`, which then are the only ones; or else each in its commonest, sorted.

    Names that `known` keeps apart stay apart. NULL and #N/A are blank. So are "-", "?" and "none", unless
    `typed_blanks` is false, as it is for a column in which they could be answers.
    """
    codes, texts = distinct(cells)
    spellings = [tidy(text) for text in texts.to_pylist()]
    keys = [name_key(spelling) for spelling in spellings]
    shapes = [_shape(key) for key in keys]
    none = _no_names(keys, typed_blanks)
    if known is None:
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for i, count in enumerate(np.bincount(codes, minlength=len(keys)).tolist()):
            if keys[i] not in none:
                counts[shapes[i]][spellings[i]] += count
        known = sorted((max(seen, key=seen.__getitem__) for seen in counts.values()), key=name_key)
    exact = {name: i for i, name in enumerate(known)}
    by_key = {name_key(name): i for i, name in enumerate(known)}
    by_shape: dict[str, int] = {}
    for key, i in by_key.items():
        shape = _shape(key)
        by_shape[shape] = -1 if shape in by_shape else i
    places, joined = [], defaultdict[int, list[str]](list)
    for spelling, key, shape in zip(spellings, keys, shapes, strict=True):
        place = exact.get(spelling, by_key.get(key, -1))
        if place < 0 and (place := by_shape.get(shape, -1)) >= 0:
            joined[place].append(spelling)
        places.append(place)
    blank = np.array([not key or (place < 0 and key in none) for key, place in zip(keys, places, strict=True)], bool)
    groups = [[known[place], *dict.fromkeys(others)] for place, others in joined.items()]
    return Names(np.array(places, np.int64)[codes], list(known), blank[codes], groups)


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
    shapes = Counter(map(_shape, table))
    spelt = {_shape(key): key for key in table if shapes[_shape(key)] == 1}
    none = _no_names(keys, typed_blanks=True)
    keys = [
        key if key in table else "" if key in none and "" in meanings else spelt.get(_shape(key), key) for key in keys
    ]
    if "" in table:
        table = {key: key for key in none} | table
    meant = [table.get(key, rest) for key in keys]
    ignored = np.array([meaning is not None and name_key(meaning) == IGNORE for meaning in meant], bool)
    result = [text if new is None or skip else new for text, new, skip in zip(originals, meant, ignored, strict=True)]
    seen: dict[str, int] = {}
    apart = [0 if rest is None or key in table else seen.setdefault(key, len(seen) + 1) for key in keys]
    return Translation(as_cells(result).take(codes), ignored[codes], np.array(apart, np.int32)[codes])


def id_keys(cells: Cells) -> Cells:
    """Equal for two spellings of one id, and blank where a cell has none or a spreadsheet has rounded it."""
    keys = pc.utf8_trim_whitespace(cells)
    digits = as_mask(pc.ascii_is_decimal(keys))
    if (
        digits.all()
        and not pc.any(pc.starts_with(keys, "0")).as_py()
        and not (pc.binary_length(keys).to_numpy() > 15).any()
    ):
        return keys
    keys = pc.utf8_lower(keys)
    if (numeric := matching(keys, r"^['0]|^[0-9]+[.,]")).any():
        keys = pc.replace_with_mask(
            keys, numeric, pc.replace_substring_regex(keys.filter(numeric), _WHOLE_NUMBER, r"\1")
        )
    if not as_mask(pc.string_is_ascii(keys)).all():
        keys = as_cells(key.translate(_AS_LATIN) for key in keys.to_pylist())
    none = as_mask(pc.is_in(keys, as_cells(NO_VALUE))) | matching(keys, r"^#(\PN+[!?]|.*/0!|#+)$") | rounded_ids(keys)
    return pc.if_else(none, as_cells([""])[0], keys) if none.any() else keys


def rounded_ids(cells: Cells) -> Mask:
    """Long numbers that a spreadsheet wrote as 2,02402E+11, or cut to 15 digits. Different ids may now be equal."""
    rounded = np.zeros(len(cells), bool)
    at = np.flatnonzero(as_mask(pc.match_substring(cells, "+")) | (pc.binary_length(cells).to_numpy() > 15))
    suspects = pc.utf8_trim_whitespace(cells.take(at))
    long, cut = matching(suspects, r"^[0-9]{16,}$"), matching(suspects, r"^[0-9]{15}0+$")
    rounded[at] = matching(suspects, r"^\d([.,]\d+)?[eE]\+0?\d\d$") | (cut & (cut == long).all())
    return rounded
