"""Recording the end of a run that was killed, and so could not record it itself."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ergatic.runs import archive, writing


def record_failure(workspace: Path, messages: list[str], began: datetime) -> None:
    """Unless a try has ended since this one began. The time in the record is in whole seconds, too coarse to tell."""
    with suppress(OSError):
        if (workspace / archive.LAST_ATTEMPT).stat().st_mtime >= began.timestamp():
            return
    with suppress(OSError):
        (workspace / archive.RUNS).mkdir(exist_ok=True)
        folders = archive.run_folders(workspace)
        attempt: archive.Attempt = {
            "status": "failed",
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "run": folders[-1].name if folders else None,
            "messages": messages,
            "rows": {},
            "rejected_file": None,
        }
        writing.record_attempt(workspace, attempt)
