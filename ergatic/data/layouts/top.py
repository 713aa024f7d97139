"""Finding the header among the top rows of a sheet: below any titles, and perhaps two rows deep."""

import re
from collections.abc import Sequence
from typing import Final, NamedTuple, TypeAlias

from ergatic.data.cells.arrays import NO_VALUE
from ergatic.data.layouts.headers import Layout, Match, header_key
from ergatic.data.layouts.signs import fit
from ergatic.data.layouts.words import sense

TOP_ROWS: Final = 200
"""How far down the header is looked for."""

Row: TypeAlias = Sequence[str]

_VALUE = re.compile(
    r"\W{0,3}\d[\d\W]*(?:[TZ][\d\W]*)*$|.{0,12}(\d:\d\d|\d[ ,./-]+(19|20)\d\d\b|\w\w\w[ -](19|20)\d\d$)"
)
_HAS_LETTER = re.compile(r"[^\W\d]")
_PATTERN = re.compile(r"\W*(([dmyhsjtaдмгрчхс])\2+\W*)+$|\W*(text|string|integer|float|%|€)\W*$", re.IGNORECASE)


class HeaderRows(NamedTuple):
    first: int
    last: int
    """Positions among the rows. They differ for a header of two rows."""
    match: Match
    merit: tuple[int, ...]
    """The greater, the likelier it is that this is the header."""


def find_header(layout: Layout, rows: Sequence[Row]) -> HeaderRows:
    """The first row that will do, unless it is a title such as "Date: 1 May"; or else the one most like a header."""
    matches = {}
    for i, row in enumerate(rows):
        if not layout.keys.isdisjoint(map(header_key, filter(_HAS_LETTER.search, row))) or (layout.headers and i < 20):
            matches[i] = match = layout.match(row)
            if not match.missing and len(match.places) > 1:
                return _deepened(layout, rows, i, match)
    likeliest = _likeliest(rows)
    wordy = {i for i, row in enumerate(rows) if (i in matches or i < likeliest + 20) and _is_wordy(row)}
    matches |= {i: layout.match(rows[i]) for i in {*wordy, likeliest} - matches.keys()}

    def merit(i: int) -> tuple[bool, int, bool, bool, int]:
        # One word of a header does not make a header of a row: it may be a remark.
        whole, found = not matches[i].missing, _found(layout, matches[i]) if i in wordy else 0
        telling = whole or found > 1
        return i in wordy and telling, found * telling, whole, i == likeliest, -i

    best = max(matches, key=merit)
    return _deepened(layout, rows, best, matches[best])


def _deepened(layout: Layout, rows: Sequence[Row], at: int, match: Match) -> HeaderRows:
    first = last = at
    if at + 1 < len(rows) and _is_second_row(rows[at + 1], rows[at + 2 : at + 22]):
        last, match = at + 1, layout.match(_stacked(layout, rows[at], rows[at + 1]))
    elif at and _is_wordy(rows[at - 1]) and any(map(str.strip, rows[at - 1][1:])):
        deep = layout.match(_stacked(layout, rows[at - 1], rows[at]))
        clearer = len({*deep.header} - {""}) > len({cell.strip() for cell in match.header} - {""})
        no_worse = len(deep.missing) <= len(match.missing) and len(deep.places) >= len(match.places)
        # Date and Time, twice over, are known headers, but it is the row above that says what they are of.
        enough = len(deep.missing) <= len(match.missing) or (_repeats(match) and _spans(rows[at - 1], rows[at]))
        if (clearer and enough and _found(layout, deep) >= _found(layout, match)) or (
            no_worse and _found(layout, deep) > _found(layout, match) and _spans(rows[at - 1], rows[at])
        ):
            first, match = at - 1, deep
    words = sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in match.header)
    whole = not match.missing
    return HeaderRows(first, last, match, (whole and len(match.places) > 1, _found(layout, match), whole, words))


def _repeats(match: Match) -> bool:
    """Whether a header that was read stands more than once."""
    keys = [header_key(cell) for cell in match.header]
    return any(keys.count(keys[i]) > 1 for place in match.places.values() for i in place)


def _found(layout: Layout, match: Match) -> int:
    """How many of a header's cells are known, or have words that fit a column."""
    known = {i for place in match.places.values() for i in place}
    names = {column.name for form in layout.asked for column in form}
    fitting = {
        i
        for i, cell in enumerate(match.header[:300])
        if cell and any((found := fit(layout.kind, name, cell)) and not found.doubtful for name in names)
    }
    return len(known | fitting)


def _is_wordy(row: Row) -> bool:
    """Whether it has no date or number in it; or, if it is wide, next to none."""
    filled = [cell.strip()[:40] for cell in row if cell.strip()]
    return 8 * sum(bool(_VALUE.match(cell)) for cell in filled) < len(filled) - 1 or not any(map(_VALUE.match, filled))


def _likeliest(rows: Sequence[Row]) -> int:
    """With no word to go by: the first row that is about as full as the rows usually are."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = sorted(widths)[len(widths) // 2]
    at = next(i for i, width in enumerate(widths) if width >= usual)
    if at and widths[at - 1] > 1:
        cornerless = widths[at - 1] == usual - 1 and not rows[at - 1][0].strip()
        if not _is_wordy(rows[at]) and (cornerless or (_is_wordy(rows[at - 1]) and 2 * widths[at - 1] > usual)):
            return at - 1
    return at


def _is_second_row(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row has a header's words, such as units or a translation, where the rows below have values."""
    telling = False
    for i, cell in enumerate(row):
        if (text := cell.strip()).strip("[]()").casefold() in NO_VALUE:
            continue
        under = [other[i].strip() for other in below if i < len(other) and other[i].strip()]
        if _VALUE.match(text[:40]) or text in under or re.match(r"(?i)(no|not|n|j)( |$)", text):
            return False
        if 2 * sum(bool(_VALUE.match(value[:40])) for value in under) > len(under):
            said = sense(text)
            if not (_PATTERN.match(text[:40]) or said.any_of("start end date time duration hours minutes count id")):
                if not said.meanings - {"filler", "total", "subtotal"}:
                    return False
                continue
            telling = True
    return telling


def _spans(upper: Row, lower: Row) -> bool:
    """Whether the upper row could be headings over groups of the lower row's cells."""
    return len(upper) == len(lower) and not upper[0].strip().endswith(":")


def _stacked(layout: Layout, upper: Row, lower: Row) -> list[str]:
    """One header of two rows. A cell of the upper row stands over the blanks to its right."""
    width = max(len(upper), len(lower))
    upper, lower = ([*(cell.strip() for cell in row), *[""] * (width + 1 - len(row))] for row in (upper, lower))
    above, below = ({i for place in layout.match(row).places.values() for i in place} for row in (upper, lower))
    keys = [header_key(cell) for cell in lower]
    header, over = [], ""
    for i in range(width):
        over = upper[i] or (over if lower[i] else "")
        alone = upper[i] and (upper[i + 1] or not lower[i + 1])
        if not lower[i] or lower[i] == over or (alone and i in above):
            header.append(over)
        elif not over or (i in below and keys.count(keys[i]) == 1 and not sense(lower[i]).only("date time hours")):
            header.append(lower[i])
        else:
            header.append(over if alone and _PATTERN.match(lower[i][:40]) else f"{over} {lower[i]}")
    return header
