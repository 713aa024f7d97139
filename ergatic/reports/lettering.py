"""How much room text takes. The font is the reader's, so these are guesses, for one like Arial."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Final

_NARROW: Final = frozenset("fijlrtI .,:;'()-")
_WIDE: Final = frozenset("mwMW%→жмфшщюы")
_LONGEST_MESSAGE: Final = 480

SHORT_COMPOUND: Final = re.compile(r"(?<!\S)(?=\S{3,18}(?!\S))\S+-\S+")
"""A name or a date that a page keeps on one line, though it has a hyphen. A longer one may break after that."""


def unbreakable(text: str) -> Iterator[str]:
    """The pieces of a text between which a line may end."""
    for word in text.split():
        yield from [word] if SHORT_COMPOUND.fullmatch(word) else re.split(r"(?<=-)(?=[^\W\d])", word)


def text_width(text: str) -> float:
    """In ems."""
    return sum(
        0.3 if c in _NARROW else 1.0 if c > "\u2e7f" else 0.86 if c in _WIDE else 0.72 if c.isupper() else 0.56
        for c in text
    )


def fitting(messages: Sequence[str], lines: int, room: float = 54.0) -> list[str]:
    """The first messages that fit in so many lines of `room` ems, and at least one. A very long one is cut short."""
    found: list[str] = []
    for message in messages:
        shown = message if len(message) <= _LONGEST_MESSAGE else message[:_LONGEST_MESSAGE].rsplit(" ", 1)[0] + "…"
        lines -= math.ceil(text_width(shown) / room)
        if lines < 0 and found:
            break
        found.append(shown)
    return found
