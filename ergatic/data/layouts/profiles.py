"""What the values of a column look like: dates, times of day, numbers or names."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, Cells, Mask, among, joined, matching
from ergatic.data.cells.dates import NEVER, Form
from ergatic.data.cells.names import Names, parse_names
from ergatic.data.cells.numbers import TRUTH, parse_numbers
from ergatic.data.cells.times import DAY, Times, are_on_day_zero, parse_times
from ergatic.data.layouts.words import sense
from ergatic.models.spec import Array

_SAMPLE = 300


class Profile:
    """One column over all the sheets that share its header. Each thing is worked out when it is first asked for."""

    def __init__(self, position: int, header: str, parts: Sequence[Cells]) -> None:
        self.position, self.header, self.sense = position, header.strip(), sense(header)
        self._cells = pa.chunked_array(parts, pa.large_string())
        self.count = len(self._cells)

    @cached_property
    def sample(self) -> Cells:
        """Rows from all through the table. They are the same rows in every column."""
        rows = np.unique(np.linspace(0, self.count - 1, min(self.count, _SAMPLE)).astype(np.int64))
        pieces, first = [], 0
        for part in self._cells.chunks:
            pieces.append(part.take(rows[(rows >= first) & (rows < first + len(part))] - first))
            first += len(part)
        return pc.utf8_trim_whitespace(joined(pieces))

    @cached_property
    def distinct(self) -> Cells:
        """Every different text, of all the rows."""
        return pc.unique(self._cells)

    @cached_property
    def names(self) -> Names:
        return parse_names(self.distinct)

    @cached_property
    def filled(self) -> int:
        return int((~among(self.sample, NO_VALUE)).sum())

    @cached_property
    def times(self) -> Times:
        return parse_times(self.sample)

    @cached_property
    def numbers(self) -> Array:
        return parse_numbers(self.sample).values

    @cached_property
    def holds_days(self) -> bool:
        """A bare number such as 45335 is a day only under a header that speaks of time."""
        if not matching(self.sample, r"\d").any() or are_on_day_zero(self.sample):
            return False
        dated = np.maximum(self.times.day_first, self.times.month_first) != NEVER
        dated &= self.times.form != Form.UNREADABLE
        if not self.sense.any_of("date time start end installed removed") or self.sense.any_of("id code"):
            dated &= np.isnan(self.numbers)
        return self._most(dated, among_figures=True)

    @cached_property
    def holds_clocks(self) -> bool:
        """Likewise, 0830 is a time of day only under such a header."""
        lengthy = self.sense.any_of("duration delay service") and not self.sense.any_of("start end")
        return not lengthy and self.looks_like_clocks

    @cached_property
    def looks_like_clocks(self) -> bool:
        """Times of day, or lengths that are written like them."""
        timely = self.sense.any_of("time start end") and not self.sense.any_of("date minutes seconds id code")
        clocks = parse_times(self.sample, clock_column=True) if timely and not self.holds_days else self.times
        plain = timely or matching(self.sample, ":")
        return self._most(clocks.only_clock & plain & matching(self.sample, r"...|\D"), among_figures=True)

    @property
    def holds_numbers(self) -> bool:
        return self._most(~np.isnan(self.numbers))

    @property
    def holds_years(self) -> bool:
        return self._most(matching(self.sample, r"^(18|19|20)\d\d(\.0|-\d\d)?$"))

    @property
    def has_clock(self) -> bool:
        return bool((self.times.clock > 0).any())

    @property
    def is_flag(self) -> bool:
        return bool(among(self.sample, {*TRUTH, *NO_VALUE, "0", "1", "x", "f", "u", "unknown"}).all())

    @property
    def is_serial(self) -> bool:
        """The rows are numbered by it."""
        return self.count > 2 and bool((np.diff(self.numbers) > 0).all())

    @property
    def shows_order(self) -> bool:
        """Whether its dates can be read without being told which comes first, the day or the month."""
        times = self.times
        either = times.form == Form.EITHER
        ways = (times.day_first[either] == NEVER).any(), (times.month_first[either] == NEVER).any()
        return not (times.form == Form.SHORT).any() and (not either.any() or ways[0] != ways[1])

    def follows(self, other: "Profile") -> bool:
        """Whether its dates are no earlier than the other's in nearly every row, in one order of day and month."""
        a, b = other.times, self.times
        timed = (a.clock > 0) & (b.clock > 0)
        for first, second in ((a.day_first, b.day_first), (a.month_first, b.month_first)):
            both = (first != NEVER) & (second != NEVER)
            gaps = (second.astype(np.int64) - first) * DAY + np.where(timed, b.clock - a.clock, 0)
            if both.any() and (gaps[both] < 0).mean() <= max(0.1, 1 / both.sum() if both.sum() > 3 else 0):
                return True
        return False

    def _most(self, rows: Mask, among_figures: bool = False) -> bool:
        """An end may well be a word such as "open" in most rows, so times are counted among the cells with figures."""
        judged = int(matching(self.sample, r"\d").sum()) if among_figures else self.filled
        return bool(2 * np.sum(rows) > judged and 5 * np.sum(rows) >= self.filled)
