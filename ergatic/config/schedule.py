"""When `serve` runs. cronsim reads a cron line for the page and Prefect reads it for the runs, so they must agree."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from typing import Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ergatic.errors import Problem
from ergatic.models.spec import Spec

_SPAN: Final = re.compile(r"(?P<low>\*|\w+)(-(?P<high>\w+))?(/(?P<step>\d+))?")
_LONGEST_CLOCK_CHANGE: Final = timedelta(hours=2)


class Schedule(Spec):
    cron: str
    """Five fields: minute, hour, day of the month, month, day of the week."""
    timezone: str = "UTC"

    def problems(self) -> Iterator[Problem]:
        from cronsim import CronSim, CronSimError

        try:
            CronSim(self.cron, datetime.now(UTC))
        except (CronSimError, ValueError, TypeError, AssertionError) as error:
            yield Problem(f"is not a cron line ({error}); '0 5 * * 1' is five o'clock each Monday", ("cron",))
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            yield Problem(f"unknown time zone {self.timezone}; use a name such as Europe/Kyiv", ("timezone",))

    def misreadings(self) -> Iterator[Problem]:
        """Where Prefect would run a line that has no `problems` at other times than cron does, or never."""
        fields = self.cron.upper().split()
        faults = [*_day_faults(fields[-3], fields[-1])]
        for number, field in enumerate(fields, 6 - len(fields)):
            faults += filter(None, (_term_fault(number, term) for term in field.split(",")))
        if not faults and self.next_time(datetime.now(UTC)) is None:
            faults.append("no day ever matches it; check the day, the month and the day of the week")
        yield from (Problem(fault, ("cron",)) for fault in faults)

    def next_time(self, after: datetime) -> datetime | None:
        """In UTC. As in Prefect, a time that the clocks repeat comes once, and one that they skip comes late."""
        from cronsim import CronSim

        zone = ZoneInfo(self.timezone)
        start = after.astimezone(zone).replace(tzinfo=None, fold=0) - _LONGEST_CLOCK_CHANGE
        times = (time.replace(tzinfo=zone).astimezone(UTC) for time in CronSim(self.cron, start))
        if (first := next((time for time in times if time > after), None)) is None:
            return None
        # Skipped times are put among the later ones, so the first to be listed may not be the first to come.
        soon = takewhile(lambda time: time < first + _LONGEST_CLOCK_CHANGE, times)
        return min([first, *(time for time in soon if time > after)])


def _day_faults(day: str, weekday: str) -> Iterator[str]:
    if "W" in day:
        yield "Prefect cannot schedule LW, the last working day; use L for the last day, or 5L for the last Friday"
    for days in (day, weekday):
        if "," in days and ("*" in days or (days is day and "L" in days)):
            yield f"Prefect reads {days} otherwise than cron does; list plain days, or let * or L stand alone"
    counted = ["L" in term or "#" in term for term in weekday.split(",")]
    if any(counted) and not all(counted):
        yield f"Prefect cannot schedule {weekday}, which mixes every week with certain weeks; keep one of the two"
    elif any(counted) and day != "*":
        yield f"Prefect reads {weekday} otherwise beside a day of the month; make that field *"


def _term_fault(number: int, term: str) -> str | None:
    """Prefect takes a range of one value for the whole field, and ends the week on Saturday where cron has Sunday."""
    from cronsim.cronsim import RANGES, Field

    field, span = Field(number), _SPAN.fullmatch(term)
    if ("-" not in term and "/" not in term) or "W" in term.replace("WED", ""):
        return None
    values = field.parse(term)
    if not all(isinstance(value, int) and value >= 0 for value in values):
        return f"Prefect cannot schedule {term}; write it with no range or step"
    if span is None:
        alike = False
    elif span["low"] == "*":
        alike = True
    else:
        low, high = field.int(span["low"]), field.int(span["high"]) if span["high"] else RANGES[field][-1]
        steps_to_sunday = field == Field.DOW and high == 7 and span["step"]
        alike = low < high and not steps_to_sunday
    if alike:
        return None
    return f"Prefect reads {term} otherwise than cron does; write {','.join(map(str, sorted(values)))} in its place"
