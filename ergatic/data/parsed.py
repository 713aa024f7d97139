"""The columns of a table once they are read, for all of its rows, and the frame of some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ergatic.data.cells.arrays import Integers, Mask
from ergatic.data.cells.names import Names
from ergatic.data.cells.times import as_series
from ergatic.data.rows import Rows
from ergatic.data.timestamps import Moments
from ergatic.models.spec import Array

_TIME_COLUMNS = ("start", "time", "date")
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class Parsed:
    times: dict[str, Moments] = field(default_factory=dict)
    days: dict[str, Integers] = field(default_factory=dict)
    """Midnights with no zone, in microseconds since 1970, or NO_TIME."""
    names: dict[str, Names] = field(default_factory=dict)
    numbers: dict[str, Array] = field(default_factory=dict)
    ids: Integers | None = None
    """Equal for the rows of one ticket, and -1 for a row that has none."""
    assets: Integers | None = None
    """Each row's position in the register, or -1."""
    apart: dict[str, Integers] = field(default_factory=dict)
    """See `Translation.apart`."""

    @property
    def when(self) -> Moments | None:
        """The time of each row's event, in a table that has one."""
        return next((self.times[name] for name in _TIME_COLUMNS if name in self.times), None)

    def key(self, *columns: str) -> list[Integers]:
        """Codes that are all equal in two rows only if the rows name the same things in these columns."""
        there = [column for column in columns if column in self.names]
        return [self.names[c].codes for c in there] + [self.apart[c] for c in there if c in self.apart]

    def codes(self, column: str, count: int) -> Integers:
        """A column's codes, which are all -1 where the table lacks it."""
        return self.names[column].codes if column in self.names else np.full(count, -1)

    def accidents(self, count: int) -> Mask:
        outcome = self.names.get("outcome")
        return np.zeros(count, bool) if outcome is None else outcome.codes == outcome.labels.index("accident")

    def frame(self, rows: Rows, wanted: Mask, zone: tzinfo) -> pd.DataFrame:
        """The wanted rows, as `table` describes them."""
        columns: dict[str, ArrayLike] = {name: as_series(m.utc[wanted], zone) for name, m in self.times.items()}
        if "start" in self.times:
            columns["date_only"] = self.times["start"].date_only[wanted]
        ordered = "level" if rows.kind == "assessments" else None
        named = {name: names.categorical(wanted, ordered=name == ordered) for name, names in self.names.items()}
        if rows.kind == "failures" and "outcome" in named:
            named["outcome"] = named["outcome"].set_categories(self.names["outcome"].labels)
        if rows.kind == "messages":
            said = {*named["sent"].categories, *named["received"].categories}
            labels = [label for label in self.names["sent"].labels if label in said]
            named |= {name: named[name].set_categories(labels) for name in ("sent", "received")}
        columns |= named | {name: values[wanted] for name, values in self.numbers.items()}
        columns |= {name: days[wanted].view("datetime64[us]") for name, days in self.days.items()}
        if rows.kind == "lifetimes":
            columns["failed"] = self.numbers["failed"][wanted] == 1
        if self.assets is not None:
            columns["asset"] = self.assets[wanted]
        columns.setdefault("file", rows.file_names(wanted))
        columns.setdefault("line", rows.lines[wanted])
        frame = pd.DataFrame(columns, copy=False)
        if rows.kind == "lifetimes" and "count" in frame:
            return frame.loc[frame.index.repeat(frame.pop("count").astype(np.int64))].reset_index(drop=True)
        return frame


def groups(parts: Sequence[Integers | Array], at: Integers) -> Integers:
    """For each of the rows `at`, a number below their count, equal for rows that are equal in every part."""
    key, size = np.zeros(len(at), np.int64), 1
    for part in parts:
        codes, values = pd.factorize(part[at], use_na_sentinel=False)
        if size * len(values) >= 2**62:
            key, seen = pd.factorize(key)
            size = len(seen)
        key, size = key * len(values) + codes, size * len(values)
    return np.asarray(pd.factorize(key)[0], np.int64)


def digests(parts: Sequence[Integers | Array], among: Mask) -> Integers:
    """One number for each row `among`: equal where all the parts are, and hardly ever otherwise."""
    everything = among.all()
    digest = np.zeros(int(among.sum()), np.uint64)
    for part in parts:
        values = part if everything else part[among]
        digest += (values if values.dtype.itemsize == 8 else values.astype(np.int64)).view(np.uint64)
        digest *= _MIXER
        digest ^= digest >> np.uint64(29)
    return digest.view(np.int64)


def maybe_alike(parts: Sequence[Integers | Array], among: Mask) -> Integers:
    """The rows that may equal another in every part. Most logs have none, and sorting is the quickest way to see it."""
    digest = digests(parts, among)
    ordered = np.sort(digest)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(among)[pd.Series(digest).isin(repeated).to_numpy()] if len(repeated) else repeated
