"""Numbers as spreadsheets write them: 1.5, 1,5, 1 234,5, 1,234.5, 30%, and 1:30 for a length of time."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, Cells, Mask, as_mask, distinct
from ergatic.models.spec import Array

_PLAIN = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_WRITTEN = {
    ".": re.compile(r"[-+]?(([1-9]\d{0,2}(([, '’]\d{3})+|(,\d\d)+,\d{3})|\d+)(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII),
    ",": re.compile(r"[-+]?(([1-9]\d{0,2}([. '’]\d{3})+|\d+)(,\d*)?|,\d+)(e[-+]?\d+)?", re.ASCII),
}
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_TRUTH = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_UNITS = {"hours": r" ?(h|hrs?|hours?)$", "minutes": r" ?(mins?|minutes?)$"}


@dataclass
class Numbers:
    """One column of one file. A value such as 1,234 has two readings, and is read as 1.234 until it is settled."""

    values: Array
    blank: Mask
    doubtful: dict[str, Mask] = field(default_factory=dict)
    """The rows with two readings, by the mark that they hold."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks that the other values show."""

    def take_as_thousands(self, mark: str) -> None:
        rows = self.doubtful[mark]
        self.values[rows] = np.round(self.values[rows] * 1000)


def parse_numbers(cells: Cells, unit: str = "") -> Numbers:
    """NaN where a cell is blank or unreadable. `unit` is `hours`, `minutes`, `share`, `measure` or empty."""
    codes, texts = distinct(cells)
    texts = pc.utf8_trim_whitespace(texts)
    values = np.full(len(texts), np.nan)
    blank = np.zeros(len(texts), bool)
    either = as_mask(pc.match_substring_regex(texts, _EITHER))
    marked = {mark: as_mask(pc.match_substring(texts, mark)) for mark in ".,"}
    pointed = pc.replace_substring(texts, ",", ".")
    plain = as_mask(pc.match_substring_regex(pointed, _PLAIN))
    values[plain] = pointed.filter(plain).cast(pa.float64()).to_numpy()
    marks = {mark for mark, holds in marked.items() if (holds & plain & ~either).any()}
    for i, text in zip(np.flatnonzero(~plain), texts.filter(~plain).to_pylist(), strict=True):
        word = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").lstrip("'").split())
        blank[i] = word in NO_VALUE
        bare = re.sub(_UNITS[unit], "", word) if unit in _UNITS else word
        either[i] = bool(re.match(_EITHER, bare))
        marked["."][i], marked[","][i] = "." in bare, "," in bare
        values[i], mark = _unusual(bare.replace(",", ".") if either[i] else bare, unit)
        if mark and not either[i]:
            marks.add(mark)
    values[~(np.abs(values) < 1e30)] = np.nan
    doubtful = {mark: (holds & either)[codes] for mark, holds in marked.items() if (holds & either).any()}
    return Numbers(values[codes], blank[codes], doubtful, marks)


def _unusual(word: str, unit: str) -> tuple[float, str]:
    """A value, and the decimal mark that it shows."""
    if unit == "measure" and word in _TRUTH:
        return _TRUTH[word], ""
    if unit in _UNITS and (clock := _CLOCK.fullmatch(word)) and (unit == "hours" or clock[4]):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / (3600 if unit == "hours" else 60), ""
    scale = 100 if word.endswith("%") and unit == "share" else 1
    if unit in ("share", "measure"):
        word = word.removesuffix("%").rstrip()
    for mark, other in (".,", ",."):
        if _WRITTEN[mark].fullmatch(word):
            value = float(re.sub(f"[{other} '’]", "", word).replace(",", ".")) / scale
            return value, mark if mark in word or other in word else ""
    return math.nan, ""
