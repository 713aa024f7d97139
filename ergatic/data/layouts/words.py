"""What the words of a header mean, in the languages of words.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

_LETTERS = str.maketrans({"ł": "l", "'": "", "’": "", "ʼ": "", "№": " no ", "#": " no ", "%": " percent "})
_WORD = re.compile(r"[^\W\d_]+")
_LONGEST = 200
_MULTIPLE = re.compile(r"(?<![\d.,])(1[ ,.']?)?000s?\b|[€$£] ?m\b|\bm[€$£]", re.IGNORECASE)


class Sense(NamedTuple):
    words: tuple[frozenset[str], ...]
    """All that each word may mean. It is empty for a word that is not known."""
    meanings: frozenset[str]

    def has(self, sign: str) -> bool:
        """Whether it has every meaning of a sign such as "duration hours"."""
        return self.meanings.issuperset(sign.split())

    def any_of(self, meanings: str) -> bool:
        return not self.meanings.isdisjoint(meanings.split())

    def only(self, meanings: str) -> bool:
        """Whether no word says anything else."""
        allowed = {"filler", *meanings.split()}
        return all(word & allowed for word in self.words)


def words_of(text: str) -> list[str]:
    """In lower case and without accents. FailureDate and failure_date are two words."""
    text = re.sub(r"\b([dl])['’]", r"\1 ", _MULTIPLE.sub(" thousands ", text[:_LONGEST])).translate(_LETTERS)
    parted = "".join(f" {b}" if a.islower() and b.isupper() else b for a, b in zip(f" {text}", text, strict=False))
    return _WORD.findall(_plain(parted))


@lru_cache(maxsize=5000)
def sense(text: str) -> Sense:
    rest, words = words_of(text), []
    while rest:
        size = next((size for size in (3, 2) if "_".join(rest[:size]) in _index()), 1)
        words.append(_meanings("_".join(rest[:size])))
        rest = rest[size:]
    return Sense(tuple(words), frozenset().union(*words))


@cache
def spellings(meaning: str) -> tuple[str, ...]:
    """The words for one meaning, as words.toml has them."""
    return tuple(" ".join(_entries()[meaning].values()).split())


def is_stem(header: str, meaning: str) -> bool:
    """Whether a header has a word for the meaning with no ending, as "fault" is and "faults" is not."""
    return not {_plain(entry).strip("*") for entry in spellings(meaning) if "*" in entry}.isdisjoint(words_of(header))


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return re.sub(r"(?<=[aou])e(?=[a-z])|[\u0300-\u036f]", "", text)  # Störung is also typed Stoerung.


@cache
def _entries() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _index() -> dict[str, set[str]]:
    index: dict[str, set[str]] = {}
    for meaning in _entries():
        for entry in _plain(" ".join(spellings(meaning))).split():
            index.setdefault(entry, set()).add(meaning)
    return index


@lru_cache(maxsize=5000)
def _meanings(word: str) -> frozenset[str]:
    """Those of the word, and of each part of it that is listed with a *."""
    index, word = _index(), word[:40]
    if "_" in word:
        return frozenset(index[word])
    ends = range(1, len(word) + 1)
    parts = [word] + [f"{word[:i]}*" for i in ends] + [f"*{word[i - 1 :]}" for i in ends]
    parts += [f"*{word[i - 1 : j]}*" for i in ends for j in ends[i + 1 :]]
    return frozenset(meaning for part in parts for meaning in index.get(part, ()))
