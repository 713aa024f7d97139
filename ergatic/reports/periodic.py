"""The periodic report: what changed over the runs since the last one. The service imports this, so it stays light."""

import os
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Final

from filelock import FileLock

from ergatic.runs.archive import ID_FORM

REPORTS: Final = "reports"

_NAME: Final = re.compile(r"[0-9]{8}-[0-9]{6}\.html")
_COVERED: Final = re.compile(rb'<meta name="ergatic-last-run" content="([0-9-]*)">')
"""Each report names the last run that it covers, so that the next starts exactly there."""


def list_periodic_reports(workspace: Path | str) -> list[Path]:
    """Oldest first. Each is named after the time, in UTC, at which it was written."""
    folder = Path(workspace, REPORTS)
    return sorted(p for p in folder.iterdir() if _NAME.fullmatch(p.name) and p.is_file()) if folder.is_dir() else []


def write_periodic_report(workspace: Path | str) -> Path:
    """Write WORKSPACE/reports/ID.html, whole or not at all, even if there was no run."""
    from ergatic.reports.period import period_page

    folder = Path(workspace, REPORTS)
    folder.mkdir(exist_ok=True)
    with FileLock(folder / ".lock"):
        now = named = datetime.now(UTC)
        earlier = list_periodic_reports(workspace)
        since, covered = _last_period(earlier)
        if earlier and earlier[-1].stem >= f"{now:{ID_FORM}}":
            named = _time_of(earlier[-1]) + timedelta(seconds=1)
        path, draft = folder / f"{named:{ID_FORM}}.html", folder / ".draft"
        try:
            with draft.open("wb") as file:
                file.write(period_page(Path(workspace), covered, since, now))
                file.flush()
                os.fsync(file.fileno())
            return draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _last_period(reports: list[Path]) -> tuple[datetime | None, str]:
    """When the last readable report was written, and the id of the last run that it covers."""
    for report in reversed(reports):
        with suppress(OSError, ValueError), report.open("rb") as file:
            if match := _COVERED.search(file.read(1000)):
                return _time_of(report), match[1].decode()
    return None, ""


def _time_of(report: Path) -> datetime:
    return datetime.strptime(report.stem, ID_FORM).replace(tzinfo=UTC)
