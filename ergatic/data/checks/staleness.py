"""Signs that a run is about to publish old news. They depend on the day and on the run before, so only runs ask."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Final

from ergatic.data.table import Table
from ergatic.data.understanding import Days
from ergatic.errors import Notice
from ergatic.formatting import counted

_YEAR: Final = timedelta(days=366)


def stale_windows(tables: Mapping[str, Table], today: date, earlier: Mapping[str, Days] | None = None) -> list[Notice]:
    """Windows that ended over a year ago or grew since the `earlier` ones while their data did not; old surveys."""
    messages, old = [], []
    for kind, table in tables.items():
        if table.window is None:
            if table.dated and today - date.fromisoformat(table.dated["to"]) >= 2 * _YEAR:
                old.append(f"{kind}: the newest row is of {table.dated['to']}, over two years ago. Add newer ones.")
            continue
        last = table.window.end.date() - timedelta(days=1)
        if today - last >= _YEAR:
            messages.append(
                f"{kind}: the window ended on {last}, over a year ago, so the figures may no longer hold. Add the "
                "newer exports, and use to: latest, so that the window follows them."
            )
        before = date.fromisoformat(earlier[kind]["to"]) if earlier and kind in earlier else last
        if before < last and (table.dated is None or date.fromisoformat(table.dated["to"]) <= before):
            messages.append(
                f"{kind}: the window grew by {counted((last - before).days, 'day')} since the last run, to {last}, but "
                f"the data did not: no row is dated after {table.dated['to'] if table.dated else before}. Those days "
                "count as free of failures. If the export is stale, renew it, or use to: latest."
            )
    return [Notice("data", message, serious=True) for message in messages] + [Notice("data", text) for text in old]
