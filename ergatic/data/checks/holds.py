"""Missing data makes a railway look safer. These are the signs of it that hold a run."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from ergatic.config.sources import HoldRule
from ergatic.data.cells.names import Names
from ergatic.data.checks.windows import Coverage, Span, as_date
from ergatic.data.files.sheets import Integers
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import listed
from ergatic.formatting import counted, percent

FATAL: Final = ("empty", "rejected")
_ONE_IN = 20
_FEWEST_REJECTED = 3
_SHORTEST_SILENCE = 14
_CHANCE = 0.001


class Hold(NamedTuple):
    rule: HoldRule
    fault: str
    remedy: str


def row_holds(rows: Rows, rejections: pd.DataFrame, names: dict[str, Names]) -> Iterator[Hold]:
    counts = rows.counts()
    judged = counts.used + counts.rejected
    if not judged:
        files = listed(sheet.name for sheet in rows.sheets)
        if counts.read:
            fault = f"the table is empty: all {counted(counts.read, 'row')} of {files} were ignored"
            yield Hold("empty", fault, "Check from, to and values, and that the rows have hours or events")
        else:
            yield Hold("empty", "the table is empty" + (f": no rows in {files}" if files else ""), "Export it again")
    elif counts.rejected * _ONE_IN > judged:
        fault = f"{counts.rejected:,} of {counted(judged, 'row')} were rejected ({percent(counts.rejected / judged)})"
        reason = rejections["reason"].value_counts(sort=False).idxmax()
        first = rejections[rejections["reason"] == reason].iloc[0]
        value = f' "{first["value"]}"' if first["value"] else ""
        example = f"{first['file']}:{first['line']}, {first['column'] or 'the row'}{value}: {str(reason).rstrip('?')}"
        yield Hold("rejected", f"{fault}, over the 5% allowed. The commonest fault is as in {example}", "Mend the rows")
    rejected, used = rows.rejected, rows.used
    groups = []
    for column in ("site", "equipment") if counts.rejected else ():
        if found := names.get(column):
            bad, good = (np.bincount(found.codes[m] + 1, minlength=len(found.labels) + 1)[1:] for m in (rejected, used))
            for i in np.flatnonzero((bad >= _FEWEST_REJECTED) & (bad * _ONE_IN > bad + good)):
                groups.append(f"{column} {found.labels[i]} ({bad[i]:,} of {bad[i] + good[i]:,})")
    if groups:
        fault = f"over 5% of the rows were rejected for {listed(groups)}, which would look safer than it is"
        yield Hold("rejected_group", fault, "Mend those rows")


def silence_holds(rows: Rows, coverage: Coverage, names: dict[str, Names], known: Known | None) -> Iterator[Hold]:
    """A silence of the whole log holds the run. One of a single site or equipment is a warning."""
    if coverage.span is None:
        return
    spans = {
        (site, equipment): coverage.own.get((site, equipment), coverage.span)
        for site, fitted in (known.site_equipment.items() if known else ())
        for equipment in fitted
    }
    used = rows.used
    days = coverage.day[used]
    if gap := silence(np.unique(days), {*spans.values(), *coverage.own.values()} or {coverage.span}):
        fault = f"the log falls silent {_wording(gap)}, too long to be chance"
        yield Hold("silence", fault, "Add the missing export, or set from and to to the days that the log covers")
        return
    quiet = []
    origin = int(days.min(initial=0))
    width = int(days.max(initial=0)) - origin + 1
    for i, column in enumerate(("site", "equipment")):
        if column not in names:
            continue
        watched: dict[str, set[Span]] = {}
        for pair, span in spans.items():
            watched.setdefault(pair[i], set()).add(span)
        events = np.sort(pd.unique(names[column].codes[used] * width + days - origin))
        for part in np.split(events, np.flatnonzero(np.diff(events // width)) + 1) if len(events) else ():
            label = names[column].labels[part[0] // width]
            if gap := silence(part % width + origin, watched.get(label, {coverage.span})):
                quiet.append(f"{column} {label} {_wording(gap)}")
    if quiet:
        rows.notice(f"the log falls silent for {listed(quiet, 4)}. Check that no export is missing.", serious=True)


def silence(days: Integers, spans: set[Span]) -> Span | None:
    """The longest run of days with no event, if chance is unlikely to explain it.

    `days` are sorted and different. Only days within a span count. With D of those, n that have an event and a run
    of g, the chance of so long a run is at most (n + 1)(1 − g/D)^n.
    """
    parts = [np.arange(first, last + 1) for first, last in spans]
    watched = parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))
    if not len(days) or not len(watched):
        return None
    edges = np.concatenate([[-1], np.searchsorted(watched, days), [len(watched)]])
    at = int(np.diff(edges).argmax())
    longest = int(edges[at + 1] - edges[at]) - 1
    if longest < _SHORTEST_SILENCE:
        return None
    chance = (len(days) + 1) * math.exp(len(days) * math.log1p(-longest / len(watched)))
    return (int(watched[edges[at] + 1]), int(watched[edges[at + 1] - 1])) if chance < _CHANCE else None


def _wording(gap: Span) -> str:
    return f"from {as_date(gap[0])} to {as_date(gap[1])} ({gap[1] - gap[0] + 1:,} days)"
