"""What Ergatic tells its users when something is wrong: problems stop the work, notices travel with its result."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

KeyPath = tuple[str | int, ...]
"""The keys and list positions that lead to a value in a document, such as `("sites", "north", "accident_cost")`."""


@dataclass(frozen=True)
class Problem:
    """One fault in the user's input. The message says what is wrong and how to mend it."""

    message: str
    path: KeyPath = ()
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, dotted(self.path), self.message) if part)


class InputError(Exception):
    """Bad input, with every problem that was found in it."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


@dataclass(frozen=True)
class Notice:
    """Something the reader of a result should know. A `serious` one could change the decision."""

    topic: Literal["data", "model", "assumption", "plan"]
    message: str
    serious: bool = False


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or else the names there are."""
    names = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), names, n=1):
        return f", did you mean {names[close[0]]}?"
    return f"; use one of {listed(names.values(), 20)}" if names else "; none is defined"


def listed(names: Iterable[object], most: int = 6) -> str:
    """Names with commas between them, cut short after `most`."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
