"""The running service: its parts, what they are doing, and their start and end."""

import asyncio
import traceback
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ergatic.config.loading import STUDY_FILE
from ergatic.config.schedule import Schedule
from ergatic.errors import InputError
from ergatic.flows.hosting import environment
from ergatic.flows.schedule.times import Timetable
from ergatic.runs import archive
from ergatic.runs.changes import side
from ergatic.service.editing.uploads import Uploads
from ergatic.service.published import Published, Snapshot
from ergatic.service.scheduling import Recalibrations, Scheduler
from ergatic.service.shapes import Recalibration, Status, Upcoming
from ergatic.service.what_ifs import planning
from ergatic.service.what_ifs.answers import Memory
from ergatic.service.what_ifs.pool import Pool
from ergatic.service.what_ifs.scenarios import ScenarioFolder
from ergatic.service.workers import Tasks

_OUTCOMES = {
    "published": "Published run {run}.",
    "unchanged": "The study and the data are those of run {run}, which stays current.",
    "held": "A run was held: {why}",
    "failed": "A run failed: {why}",
}


class Service:
    def __init__(
        self,
        workspace: Path,
        time_limit: float,
        say: Callable[[str], None],
        *,
        editable: bool = False,
        dask: str | None = None,
    ) -> None:
        """`say` is told of what belongs in a log. A faulty study is an InputError only if there is no run to serve."""
        self.workspace, self.editable = workspace, editable
        self.published = Published(workspace)
        self.timetable = Timetable(workspace)
        if self.study_fault and not archive.run_folders(workspace):
            raise self.study_fault
        self.pool = Pool(time_limit)
        self.tasks = Tasks()
        self.uploads = Uploads(workspace)
        self.scenarios = ScenarioFolder(workspace)
        self.reports = Memory[planning.Report](100_000_000)
        """Of what-ifs."""
        self._regions = Memory[dict[str, str]](100_000)
        self.scheduler = Scheduler(workspace, dask, say)
        self.recalibrations = Recalibrations(workspace, self.scheduler)
        self._say = say
        self._loops: list[asyncio.Task[None]] = []

    @property
    def has_study(self) -> bool:
        return (self.workspace / STUDY_FILE).is_file()

    @property
    def study_fault(self) -> InputError | None:
        """To have no study yet is no fault where the page may start one."""
        return None if self.editable and not self.has_study else self.timetable.fault

    def start(self) -> None:
        self._start_scheduler_if_needed()
        self._keep(self._watch)
        self._keep(self.recalibrations.keep_running)

    async def stop(self) -> None:
        tasks, self._loops = self._loops, []
        for task in tasks:
            task.cancel()
        self.tasks.close()
        await asyncio.gather(self.pool.close(), *tasks, return_exceptions=True)

    async def regions(self, run: archive.StoredRun) -> dict[str, str]:
        """Of the sites that have one."""
        if (known := self._regions.get(run.folder)) is None:
            known = await self.pool.consult(run.folder, planning.regions)
            self._regions.put(run.folder, known, len(known) + 1)
        return known

    def recalibration(self) -> Recalibration:
        own, scheduled = self.recalibrations, self.scheduler.news.get("recalibrating", False)
        return {"running": own.running or scheduled, "step": own.step, "queued": own.queued}

    def status(self) -> Status:
        # In this order, a run that is said to be over has its outcome here too.
        recalibration, snapshot, news = self.recalibration(), self.published.snapshot(), self.scheduler.news
        faults = [*(fault.problems if (fault := self.study_fault) else ()), *snapshot.damage]
        return {
            "run": side(snapshot.current.run) if snapshot.current else None,
            "warnings": snapshot.warnings,
            "problems": [str(problem) for problem in faults] + news.get("problems", []),
            "stale": [{"cause": why.cause, "message": why.message} for why in snapshot.stale],
            "damaged": snapshot.damaged,
            "editable": self.editable,
            "has_study": self.has_study,
            "last_attempt": snapshot.attempt,
            "recalibration": recalibration,
            "scheduler": {"state": news["state"], "message": news.get("message")},
            "schedule": _upcoming(self.timetable.schedules.runs),
            "report_schedule": _upcoming(self.timetable.schedules.reports),
            "latest_report": max(self.published.periodic_reports(), default=None),
        }

    def _start_scheduler_if_needed(self) -> None:
        if self.scheduler.news["state"] == "off" and (any(self.timetable.schedules) or environment.named_server()):
            self.scheduler.news = {"state": "starting"}
            self._keep(self.scheduler.keep_running)

    def _keep(self, work: Callable[[], Awaitable[None]]) -> None:
        """Work that ended in silence would leave a service that looks well and does nothing."""

        async def for_ever() -> None:
            while True:
                try:
                    await work()
                except Exception:
                    self._say(f"A fault in Ergatic; the service carries on.\n{traceback.format_exc()}")
                await asyncio.sleep(60)

        self._loops.append(asyncio.create_task(for_ever()))

    async def _watch(self) -> None:
        before, fault = Snapshot(attempt=self.published.snapshot().attempt), None
        while True:
            now = await asyncio.to_thread(self.published.snapshot)
            if now.current and now.current is not before.current:
                self.pool.prepare(now.current.run.folder)
                with suppress(InputError):  # Whoever asks for it is told.
                    await asyncio.to_thread(getattr, now.current, "plan")
            if now.attempt and now.attempt != before.attempt:
                wording = _OUTCOMES.get(now.attempt["status"], "")
                self._say(wording.format(run=now.attempt["run"], why="; ".join(now.attempt["messages"][:5])))
            await asyncio.to_thread(self.timetable.follow)
            if self.study_fault and self.study_fault is not fault:
                self._say(f"The study has faults, so no run can be made until it is mended:\n{self.study_fault}")
            self._start_scheduler_if_needed()
            self.pool.tidy()
            self.tasks.tidy()
            before, fault = now, self.study_fault
            await asyncio.sleep(1)


def _upcoming(schedule: Schedule | None) -> Upcoming | None:
    if schedule is None:
        return None
    time = schedule.next_time(datetime.now(UTC))
    return {"cron": schedule.cron, "timezone": schedule.timezone, "next": time.isoformat() if time else None}
