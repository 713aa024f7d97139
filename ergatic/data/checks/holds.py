"""Missing data makes a railway look safer. These are the signs of it that hold a run."""

from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from ergatic.config.sources import NETWORK_TABLES, HoldRule
from ergatic.data.cells.arrays import Integers
from ergatic.data.cells.names import Names
from ergatic.data.checks.windows import Coverage, Span, as_date
from ergatic.data.parsed import Parsed
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import listed
from ergatic.formatting import counted, percent

FATAL: Final = ("empty", "rejected")
_ONE_IN = 20
_FEWEST_REJECTED = 3
_SHORTEST_SILENCE = 14
_MOST_TICKS = 50_000_000
_CHANCE = 0.001
_CHANCE_OF_ANY = 0.005
"""Of a false alarm at any of the sites, however many there are."""


class Hold(NamedTuple):
    rule: HoldRule
    fault: str
    remedy: str


def row_holds(rows: Rows, rejections: pd.DataFrame, names: dict[str, Names]) -> Iterator[Hold]:
    counts = rows.counts()
    judged = counts.used + counts.rejected
    if not judged and rows.kind != "works":
        files = listed(sheet.name for sheet in rows.sheets)
        if counts.read:
            fault = f"the table is empty: all {counted(counts.read, 'row')} of {files} were ignored"
            yield Hold("empty", fault, "Check from, to and values, and that the rows have hours or events")
        else:
            yield Hold("empty", "the table is empty" + (f": no rows in {files}" if files else ""), "Export it again")
    elif counts.rejected * _ONE_IN > judged or (counts.rejected and rows.kind in NETWORK_TABLES):
        fault = f"{counts.rejected:,} of {counted(judged, 'row')} were rejected ({percent(counts.rejected / judged)})"
        reason = rejections["reason"].value_counts(sort=False).idxmax()
        first = rejections[rejections["reason"] == reason].iloc[0]
        value = f' "{first["value"]}"' if first["value"] else ""
        example = f"{first['file']}:{first['line']}, {first['column'] or 'the row'}{value}: {str(reason).rstrip('?')}"
        allowed = "" if rows.kind in NETWORK_TABLES else ", over the 5% allowed"
        yield Hold("rejected", f"{fault}{allowed}. The commonest fault is as in {example}", "Mend the rows")
    rejected, used = rows.rejected, rows.used
    groups = []
    for column in ("site", "equipment") if counts.rejected and rows.kind not in NETWORK_TABLES else ():
        if found := names.get(column):
            bad, good = (np.bincount(found.codes[m] + 1, minlength=len(found.labels) + 1)[1:] for m in (rejected, used))
            for i in np.flatnonzero((bad >= _FEWEST_REJECTED) & (bad * _ONE_IN > bad + good)):
                groups.append(f"{column} {found.labels[i]} ({bad[i]:,} of {bad[i] + good[i]:,})")
    if groups:
        fault = f"over 5% of the rows were rejected for {listed(groups)}, which would look safer than it is"
        yield Hold("rejected_group", fault, "Mend those rows")


def silence_holds(rows: Rows, coverage: Coverage, parsed: Parsed, known: Known | None) -> Iterator[Hold]:
    """A silence of the whole log holds the run. One of a single site or equipment is a warning."""
    if coverage.span is None:
        return
    spans = _watched(coverage, coverage.span, known) if known and rows.kind == "failures" else {}
    used = rows.used & coverage.inside
    days = coverage.day[used]
    if not len(days):
        return
    origin = int(days.min())
    width = int(days.max()) - origin + 1
    events = None
    if rows.kind == "states":
        # A failure and its repair are two rows of one event, so only the entries into one state count as events.
        state = parsed.names["state"].codes[used]
        events = len(pd.unique(days[state == np.bincount(state).argmax()]))
    if gap := silence(_different(days - origin) + origin, {*spans.values()} or {coverage.span}, events):
        fault = f"the log falls silent {_wording(gap)}, too long to be chance"
        yield Hold("silence", fault, "Add the missing export, or set from and to to the days that the log covers")
        return
    quiet = []
    for i, column in enumerate(("site", "equipment")):
        if column not in parsed.names:
            continue
        names = parsed.names[column]
        watched: dict[str, set[Span]] = {}
        for pair, span in spans.items():
            watched.setdefault(pair[i], set()).add(span)
        marks = _different(names.codes[used] * width + (days - origin))
        parts = np.split(marks, np.flatnonzero(np.diff(marks // width)) + 1)
        chance = min(_CHANCE, _CHANCE_OF_ANY / len(parts))
        for part in parts:
            label = names.labels[part[0] // width]
            share = None if events is None else len(part) // 2
            if gap := silence(part % width + origin, watched.get(label, {coverage.span}), share, chance):
                quiet.append(f"{column} {label} {_wording(gap)}")
    if quiet:
        rows.notice(f"the log falls silent for {listed(quiet, 4)}. Check that no export is missing.", serious=True)


def silence(days: Integers, spans: set[Span], events: int | None = None, chance: float = _CHANCE) -> Span | None:
    """The longest run of days with no event, if chance is unlikely to explain it.

    `days` are sorted and different. Only days within a span count. With D of those, n that have an event (or as many
    `events` as are independent) and a run of g, the chance of so long a run is at most (n + 1)(1 − g/D)^n.
    """
    stretches: list[list[int]] = []
    for first, last in sorted(span for span in spans if span[0] <= span[1]):
        if stretches and first <= stretches[-1][1] + 1:
            stretches[-1][1] = max(stretches[-1][1], last)
        else:
            stretches.append([first, last])
    if not len(days) or not stretches:
        return None
    watched = np.concatenate([np.arange(first, last + 1) for first, last in stretches])
    edges = np.concatenate([[-1], np.searchsorted(watched, days), [len(watched)]])
    at = int(np.diff(edges).argmax())
    longest = int(edges[at + 1] - edges[at]) - 1
    n = len(days) if events is None else events
    if longest < _SHORTEST_SILENCE or (n + 1) * (1 - longest / len(watched)) ** n >= chance:
        return None
    return int(watched[edges[at] + 1]), int(watched[edges[at + 1] - 1])


def _different(numbers: Integers) -> Integers:
    """Sorted, and each once. Ticking them off is quicker than sorting, where they are not too large for that."""
    if numbers.max() > _MOST_TICKS:
        return np.unique(numbers)
    seen = np.zeros(numbers.max() + 1, bool)
    seen[numbers] = True
    return np.flatnonzero(seen)


def _watched(coverage: Coverage, whole: Span, known: Known) -> dict[tuple[str, str], Span]:
    """The days on which each site's equipment was both in service and covered by the log."""
    served = known.register.spans if known.register else {}
    spans = {}
    for pair in ((site, name) for site, fitted in known.site_equipment.items() for name in fitted):
        first, last = coverage.own.get(pair, whole)
        since, until = served.get(pair, (first, last))
        spans[pair] = max(first, since), min(last, until)
    return coverage.own | spans


def _wording(gap: Span) -> str:
    return f"from {as_date(gap[0])} to {as_date(gap[1])} ({gap[1] - gap[0] + 1:,} days)"
