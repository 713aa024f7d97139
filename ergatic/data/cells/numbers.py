"""Numbers as spreadsheets write them: 1.5, 1,5, 1 234,5, 1,234.5, 30%, €400, and lengths of time."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, Cells, Mask, as_mask, distinct
from ergatic.data.cells.durations import SECONDS, parse_length, split_unit
from ergatic.formatting import parse_money
from ergatic.models.spec import Array

_PLAIN = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_WRITTEN = {
    ".": re.compile(r"[-+]?(([1-9]\d{0,2}(([, '’]\d{3})+|(,\d\d)+,\d{3})|\d+)(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII),
    ",": re.compile(r"[-+]?(([1-9]\d{0,2}([. '’]\d{3})+|\d+)(,\d*)?|,\d+)(e[-+]?\d+)?", re.ASCII),
}
_YES = "yes true y t так да ja j oui tak sí si sim wahr vrai prawda verdadero verdadeiro waar істина истина"
_NO = "no false n ні нет nein non nie não nao nee falsch faux fałsz falso onwaar хибність ложь"
TRUTH = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_FAILED = dict.fromkeys(("failed", "failure", "fail", "broken", "dead"), 1.0)
_FAILED |= dict.fromkeys(
    ("censored", "suspended", "suspension", "survived", "running", "working", "in service", "s", "c"), 0.0
)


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
        self.values[rows] = [float(f"{value * 1000:.15g}") for value in self.values[rows].tolist()]


def parse_numbers(cells: Cells, unit: str = "") -> Numbers:
    """NaN where a cell is blank or unreadable. `unit` is that of a `Column`."""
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
    odd = [_tidy(text) for text in texts.filter(~plain).to_pylist()]
    words = _words(unit, odd)
    for i, word in zip(np.flatnonzero(~plain), odd, strict=True):
        blank[i] = word in NO_VALUE
        bare, seconds = split_unit(word) if unit in SECONDS else (word, None)
        either[i] = bool(re.match(_EITHER, bare))
        marked["."][i], marked[","][i] = "." in bare, "," in bare
        value, mark = (
            (words[word], "") if word in words else _unusual(bare.replace(",", ".") if either[i] else bare, unit)
        )
        values[i] = value if seconds in (None, SECONDS.get(unit)) else value * (seconds or 0) / SECONDS[unit]
        if mark and not either[i]:
            marks.add(mark)
    values[~(np.abs(values) < 1e30)] = np.nan
    doubtful = {mark: (holds & either)[codes] for mark, holds in marked.items() if (holds & either).any()}
    return Numbers(values[codes], blank[codes], doubtful, marks)


def _tidy(text: str) -> str:
    if len(text) > 100:
        return "too long to be a number"
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").lstrip("'").split())


def _words(unit: str, others: Sequence[str]) -> Mapping[str, float]:
    """The words that stand for numbers. F is false beside T, and a failure beside S or C."""
    if unit == "truth":
        letter = {"f": 0.0} if "t" in others else {"f": 1.0} if {"s", "c"} & {*others} else {}
        return TRUTH | _FAILED | letter
    return TRUTH if unit == "measure" else {}


def _unusual(word: str, unit: str) -> tuple[float, str]:
    """A value, and the decimal mark that it shows."""
    scale = 100 if word.endswith("%") and unit == "share" else 1
    if unit in ("share", "measure"):
        word = word.removesuffix("%").rstrip()
    for mark, other in (".,", ",."):
        if _WRITTEN[mark].fullmatch(word):
            value = float(re.sub(f"[{other} '’]", "", word).replace(",", ".")) / scale
            return value, mark if mark in word or other in word else ""
    if unit in SECONDS:
        return parse_length(word, short_clock=unit == "hours") / SECONDS[unit], ""
    if unit == "money":
        with contextlib.suppress(ValueError):
            return parse_money(word), ""
    return math.nan, ""
