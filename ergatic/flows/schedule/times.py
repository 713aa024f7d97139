"""When the study's schedules fire. The web process uses this too, so it must not import Prefect."""

import re
from pathlib import Path
from typing import Final, NamedTuple

from ergatic.config.loading import STUDY_FILE
from ergatic.config.schedule import Schedule
from ergatic.errors import InputError
from ergatic.runs.workspace import checked_header

STATE: Final = ".service"
"""The folder of a workspace in which `serve` keeps what is its own. Nothing there is needed for a backup."""


class Schedules(NamedTuple):
    runs: Schedule | None = None
    reports: Schedule | None = None


class Timetable:
    """Follows the study file. While that has faults, the schedules last read from it stand."""

    def __init__(self, workspace: Path) -> None:
        self.schedules = Schedules()
        self.fault: InputError | None = None
        self._workspace = workspace
        self._stamp: object = ()
        self.follow()

    def follow(self) -> Schedules:
        if (now := stamp(self._workspace / STUDY_FILE)) != self._stamp:
            self._stamp = now
            try:
                study = checked_header(self._workspace)
            except InputError as error:
                self.fault = error
            else:
                self.schedules, self.fault = Schedules(study.schedule, study.report_schedule), None
        return self.schedules


def stamp(path: Path) -> tuple[int, ...] | None:
    """Something that changes when the file does."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def prefect_cron(schedule: Schedule) -> tuple[str, bool]:
    """The same line for Prefect, and whether either day field is enough.

    Prefect takes seconds last, not first, and writes the last Friday as L5, not 5L. Cron wants both day fields if one
    begins with a star.
    """
    fields = schedule.cron.split()
    seconds, five = fields[:-5], fields[-5:]
    five[4] = re.sub(r"(?i)(\d)L", r"L\1", five[4])
    return " ".join(five + seconds), not (five[2].startswith("*") or five[4].startswith("*"))


def state_folder(workspace: Path) -> Path:
    folder = workspace / STATE
    folder.mkdir(mode=0o700, exist_ok=True)
    if not (ignore := folder / ".gitignore").exists():
        ignore.write_text("*\n")
    return folder
