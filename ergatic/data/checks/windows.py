"""The days that a log covers, as a whole and for each site's equipment. Days are counted from 1970."""

from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo

import numpy as np
import pandas as pd

from ergatic.config.sources import Source
from ergatic.data.cells.names import Names
from ergatic.data.cells.times import DAY, NO_TIME, as_series, to_utc
from ergatic.data.files.sheets import Integers, Mask
from ergatic.data.rows import Rows
from ergatic.data.table import Known, Window
from ergatic.errors import InputError, listed

Span = tuple[int, int]
"""A first and a last day."""

_EPOCH = date(1970, 1, 1)
_FAR = 10**6


@dataclass
class Coverage:
    day: Integers
    """Each row's day in the source's zone."""
    span: Span | None = None
    own: dict[tuple[str, str], Span] = field(default_factory=dict)


def as_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def as_window(span: Span, zone: tzinfo) -> Window:
    edges = as_series(to_utc(np.array([span[0], max(span[1] + 1, span[0])]) * DAY, zone), zone)
    return Window(edges[0], edges[1])


def apply_window(
    rows: Rows, time: Integers, names: dict[str, Names], source: Source, known: Known | None, zone: tzinfo, today: date
) -> Coverage:
    """Ignore the rows outside the window, and say what the window is."""
    dated = time != NO_TIME
    day = as_series(time, zone).dt.tz_localize(None).to_numpy().view(np.int64) // DAY
    first, last = _number(source.from_, today), _number(source.to, today)
    if source.years and (last is not None or (dated & rows.used).any()):
        end = as_date(day[dated & rows.used].max() if last is None else last)
        before = pd.Timestamp(end + timedelta(days=1)) - pd.DateOffset(months=max(round(source.years * 12), 1))
        first = (before.date() - _EPOCH).days
    if first is not None and last is not None and first > last:
        raise InputError(f"the {rows.kind} window starts on {as_date(first)}, after it ends; mend from or to")
    low, high = -_FAR if first is None else first, _FAR if last is None else last
    rows.ignored |= dated & ((day < low) | (day > high))
    windows = known.windows if known and rows.kind == "failures" else {}
    own = {pair: (_number(since, today), _number(until, today)) for pair, (since, until) in windows.items()}
    if known and own:
        _ignore_outside_own(rows, day, dated, names, known, own)
    if rows.kind not in ("failures", "states"):
        return Coverage(day)

    seen = day[rows.used]
    if not len(seen) and (first is None or last is None):
        return Coverage(day)
    span = int(seen.min()) if first is None else first, int(seen.max()) if last is None else last
    if source.to is None or first is None:
        ends = {"from": (first is None, "first"), "to": (source.to is None, "last")}
        keys, words = zip(*((key, word) for key, (lacking, word) in ends.items() if lacking), strict=True)
        rows.notice(
            f"the window was taken from the log's {' and '.join(words)} day, and is {as_date(span[0])} to "
            f"{as_date(span[1])}. Give {' and '.join(keys)}, so that data missing at an end can be noticed."
        )
    if last is not None and as_date(last) > today + timedelta(days=1):
        message = f"the window ends on {as_date(last)}, in the future, and days to come count as free of failures"
        rows.notice(f"{message}. Use to: today.", serious=True)
    # A window of its own is cut to the one stated for the log, but may reach past one that was only inferred.
    spans = {
        pair: (span[0] if since is None else max(since, low), span[1] if until is None else min(until, high))
        for pair, (since, until) in own.items()
    }
    if empty := [f"{equipment} at {site}" for (site, equipment), (a, b) in spans.items() if a > b]:
        rows.notice(f"the from and to of {listed(empty)} leave no day within the log's window.", serious=True)
    return Coverage(day, span, spans)


def _number(day: date | str | None, today: date) -> int | None:
    return None if day is None else ((day if isinstance(day, date) else today) - _EPOCH).days


def _ignore_outside_own(
    rows: Rows,
    day: Integers,
    dated: Mask,
    names: dict[str, Names],
    known: Known,
    own: dict[tuple[str, str], tuple[int | None, int | None]],
) -> None:
    def codes(column: str, all_names: int) -> Integers:
        """With no such column, a row can only be about the study's one site or equipment."""
        return names[column].codes if column in names else np.full(rows.count, 0 if all_names == 1 else -1)

    sites, kinds = ({name: i for i, name in enumerate(group)} for group in (known.sites, known.equipment))
    shape = len(sites) + 1, len(kinds) + 1
    low, high = np.full(shape, -_FAR), np.full(shape, _FAR)
    for (site, equipment), (since, until) in own.items():
        at = sites[site], kinds[equipment]
        low[at], high[at] = -_FAR if since is None else since, _FAR if until is None else until
    pair = codes("site", len(sites)), codes("equipment", len(kinds))
    rows.ignored |= dated & ((day < low[pair]) | (day > high[pair]))
