"""The periodic report: what changed over the runs since the last one. The service imports this, so it stays light."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Final

from filelock import FileLock

from ergatic import storage
from ergatic.errors import InputError, Problem
from ergatic.runs.archive import ID_FORM, digest

REPORTS: Final = "reports"

_NAME: Final = re.compile(r"[0-9]{8}-[0-9]{6}\.html")
_COVERED: Final = re.compile(rb'<meta name="ergatic-last-run" content="([0-9-]*)">')
"""Each report names the last run that it covers, so that the next starts exactly there."""
_SEALED: Final = b'<meta name="ergatic-checksum"'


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
        path, page = folder / f"{named:{ID_FORM}}.html", period_page(Path(workspace), covered, since, now)
        storage.replace(path, page + _seal(page))
        return path


def read_periodic_report(path: Path) -> bytes:
    """Its content, if that is what was written. One of version 0.1.0 has no checksum, and need only be whole."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read ({error.strerror})", file=str(path))) from None
    page = content[: -len(_seal(b""))]
    if content == page + _seal(page) or (_SEALED not in content[:1000] and content.rstrip().endswith(b"</html>")):
        return content
    raise InputError(Problem("was altered or cut short after it was written; restore it from a backup", file=str(path)))


def _seal(page: bytes) -> bytes:
    return f"\n<!-- {digest(page)} -->\n".encode()


def _last_period(reports: list[Path]) -> tuple[datetime | None, str]:
    """When the last readable report was written, and the id of the last run that it covers."""
    for report in reversed(reports):
        with suppress(OSError, ValueError), report.open("rb") as file:
            if match := _COVERED.search(file.read(1000)):
                return _time_of(report), match[1].decode()
    return None, ""


def _time_of(report: Path) -> datetime:
    return datetime.strptime(report.stem, ID_FORM).replace(tzinfo=UTC)
