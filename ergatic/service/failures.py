"""The failures behind a run's figures, read again from the copies of its inputs."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal

from typing_extensions import TypedDict

from ergatic.models.spec import Count, Spec
from ergatic.runs.archive import open_run
from ergatic.service.what_ifs.questions import Text
from ergatic.service.what_ifs.tables import Limit

if TYPE_CHECKING:
    import pandas as pd


class FailureSelection(Spec):
    """Which of the failures that a run used. With nothing given, all of them."""

    site: Text | None = None
    equipment: Text | None = None
    asset_id: Text | None = None
    outcome: Literal["stoppage", "accident", "caught"] | None = None
    sort: Literal["start", "repair_hours"] = "start"
    """The latest or the longest first."""
    offset: Count = 0
    limit: Limit = 50


class FailureRow(TypedDict):
    """These columns and no others are ever served, since any other could name a person."""

    file: str
    line: int
    start: str | None
    """In the log's zone; only the day where the log gives no more. None in a table of counts."""
    site: str | None
    equipment: str | None
    asset_id: str | None
    outcome: str | None
    repair_hours: float | None
    failures: float | None
    """In a table of counts, where a row stands for so many failures in so many `hours`."""
    hours: float | None


class FailureRows(TypedDict):
    run: str
    found: int
    """Rows."""
    failures: float
    rows: list[FailureRow]


_COLUMNS: Final = list(FailureRow.__annotations__)


def failures_behind(folder: Path, wanted: FailureSelection) -> FailureRows:
    frame = _log(folder)
    for column in ("site", "equipment", "asset_id", "outcome"):
        # A log with no column for the site or the equipment is all of the study's only one.
        if (name := getattr(wanted, column)) is not None and (column in frame or column not in ("site", "equipment")):
            frame = frame[frame[column] == name] if column in frame else frame[:0]
    if wanted.sort in frame:
        frame = frame.sort_values(wanted.sort, ascending=False, kind="stable")
    page = frame[wanted.offset : wanted.offset + wanted.limit]
    rows: list[Any] = page.astype(object).where(page.notna(), None).to_dict("records")
    for row in rows:
        if start := row.get("start"):
            row["start"] = start.strftime("%Y-%m-%d" if row.get("date_only") else "%Y-%m-%d %H:%M")
    served: list[Any] = [{column: row.get(column) for column in _COLUMNS} for row in rows]
    count = float(frame["failures"].sum()) if "failures" in frame else len(frame)
    return {"run": folder.name, "found": len(frame), "failures": count, "rows": served}


@lru_cache(1)
def _log(folder: Path) -> "pd.DataFrame":
    import pandas as pd

    from ergatic.flows import steps

    _, tables = steps.read(steps.stored_inputs(open_run(folder)))
    frame = tables["failures"].frame if "failures" in tables else pd.DataFrame()
    return frame[[column for column in (*_COLUMNS, "date_only") if column in frame]]
