"""The running service: its parts, what they are doing, and their start and end."""

import asyncio
import traceback
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ergatic.config.schema import Schedule
from ergatic.errors import InputError
from ergatic.flows.hosting import environment
from ergatic.flows.schedule.times import Timetable, next_time
from ergatic.runs.changes import side
from ergatic.service.pool import Pool
from ergatic.service.published import Glance, Shelf
from ergatic.service.scheduling import Recalibrations, Scheduler
from ergatic.service.shapes import Recalibration, Status, Upcoming

_OUTCOMES = {
    "published": "Published run {run}.",
    "unchanged": "The study and the data are those of run {run}, which stays current.",
    "held": "A run was held: {why}",
    "failed": "A run failed: {why}",
}


class Service:
    def __init__(self, workspace: Path, time_limit: float, say: Callable[[str], None]) -> None:
        """`say` is told of what belongs in a log. A faulty study is an InputError only if there is no run to serve."""
        self.shelf = Shelf(workspace)
        self.timetable = Timetable(workspace)
        if self.timetable.fault and not self.shelf.glance().current:
            raise self.timetable.fault
        self.pool = Pool(time_limit)
        self.scheduler = Scheduler(workspace, say)
        self.recalibrations = Recalibrations(workspace, self.scheduler)
        self._say = say
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._start_scheduler_if_needed()
        self._keep(self._watch)
        self._keep(self.recalibrations.keep_running)

    async def stop(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(self.pool.close(), *tasks, return_exceptions=True)

    def recalibration(self) -> Recalibration:
        own, scheduled = self.recalibrations, self.scheduler.news.get("recalibrating", False)
        return {"running": own.running or scheduled, "step": own.step, "queued": own.queued}

    def status(self) -> Status:
        # In this order, a run that is said to be over has its outcome here too.
        recalibration, glance, news = self.recalibration(), self.shelf.glance(), self.scheduler.news
        faults = [fault for fault in (self.timetable.fault, glance.fault) if fault]
        return {
            "run": side(glance.current.run) if glance.current else None,
            "warnings": glance.warnings,
            "problems": [str(problem) for fault in faults for problem in fault.problems] + news.get("problems", []),
            "last_attempt": glance.attempt,
            "recalibration": recalibration,
            "scheduler": {"state": news["state"], "message": news.get("message")},
            "schedule": _upcoming(self.timetable.schedules.runs),
            "report_schedule": _upcoming(self.timetable.schedules.reports),
            "latest_report": max(self.shelf.periodic_reports(), default=None),
        }

    def _start_scheduler_if_needed(self) -> None:
        if self.scheduler.news["state"] == "off" and (any(self.timetable.schedules) or environment.named_server()):
            self.scheduler.news = {"state": "starting"}
            self._keep(self.scheduler.keep_running)

    def _keep(self, duty: Callable[[], Awaitable[None]]) -> None:
        """A duty that ended in silence would leave a service that looks well and does nothing."""

        async def for_ever() -> None:
            while True:
                try:
                    await duty()
                except Exception:
                    self._say(f"A fault in Ergatic; the service carries on.\n{traceback.format_exc()}")
                await asyncio.sleep(60)

        self._tasks.append(asyncio.create_task(for_ever()))

    async def _watch(self) -> None:
        before, fault = Glance(None, None, self.shelf.glance().attempt, []), None
        while True:
            now = await asyncio.to_thread(self.shelf.glance)
            if now.current and now.current is not before.current:
                self.pool.prepare(now.current.run.folder)
                with suppress(InputError):  # Whoever asks for it is told.
                    await asyncio.to_thread(getattr, now.current, "plan")
            if now.attempt and now.attempt != before.attempt:
                wording = _OUTCOMES.get(now.attempt["status"], "")
                self._say(wording.format(run=now.attempt["run"], why="; ".join(now.attempt["messages"][:5])))
            await asyncio.to_thread(self.timetable.follow)
            if self.timetable.fault and self.timetable.fault is not fault:
                self._say(f"The study has faults, so no run can be made until it is mended:\n{self.timetable.fault}")
            self._start_scheduler_if_needed()
            self.pool.tidy()
            before, fault = now, self.timetable.fault
            await asyncio.sleep(1)


def _upcoming(schedule: Schedule | None) -> Upcoming | None:
    if schedule is None:
        return None
    time = next_time(schedule, datetime.now(UTC))
    return {"cron": schedule.cron, "timezone": schedule.timezone, "next": time.isoformat() if time else None}
