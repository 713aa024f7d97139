"""A workspace's two Prefect deployments, kept in step with its study, and the runner that executes their flow runs."""
# ruff: noqa: E402 - Prefect reads its settings as it is imported.

from ergatic.flows.hosting import environment

environment.prepare()

import asyncio
import hashlib
import re
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Final
from uuid import UUID

import httpx
from prefect import Flow
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from ergatic.config.schedule import Schedule
from ergatic.errors import InputError
from ergatic.flows.recalibration import check_server, recalibrate
from ergatic.flows.schedule.failures import record_failure
from ergatic.flows.schedule.news import News
from ergatic.flows.schedule.report import periodic_report
from ergatic.flows.schedule.times import Schedules, Timetable, prefect_cron
from ergatic.processes import children
from ergatic.reports.periodic import list_periodic_reports
from ergatic.runs import archive
from ergatic.version import __version__

POLL_SECONDS: Final = 3.0

_ANSWER_SECONDS: Final = 30.0
_UNDER_WAY: Final = ("PENDING", "RUNNING", "CANCELLING")
_ENDED: Final = ("COMPLETED", "FAILED", "CRASHED")
_JOBS: Final = ("the recalibration", "the periodic report")
_CUT_OFF: Final = "the scheduled run was cut off: its process was killed, or the machine went down"


def deployment_name(workspace: Path) -> str:
    """Workspaces that share a server must not share a deployment, whatever their folders are called."""
    place = hashlib.sha256(f"{socket.gethostname()} {workspace}".encode(errors="replace")).hexdigest()[:8]
    plain = re.sub(r"[^\w-]+", "-", workspace.name)[:40]
    return f"{plain}-{place}"


class Deployments:
    def __init__(
        self, workspace: Path, dask: str | None, server: "children.Child | None", tell: Callable[[News], None]
    ) -> None:
        """`server` is the dedicated one, if that is in use."""
        self.workspace, self.dask, self.server, self.tell = workspace, dask, server, tell
        self.timetable = Timetable(workspace)
        self.deployed: Schedules | None = None
        self.ids: list[UUID] = []
        """Of the recalibration, and of the periodic report."""
        # One at a time. A shared server goes on scheduling after this process ends, unless it is told not to.
        self.runner = Runner(
            deployment_name(workspace), POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=not server
        )

    async def serve(self) -> None:
        """Until SIGTERM."""
        await asyncio.to_thread(check_server)
        async with get_client() as client:
            await self._deploy()
            await self._catch_up(client)
            running = asyncio.create_task(self.runner.start(webserver=False))
            while not running.done():
                if not self.runner.stopping:
                    await self._look(client)
                await asyncio.wait([running], timeout=POLL_SECONDS)
            running.result()

    async def _deploy(self) -> None:
        wanted = await asyncio.to_thread(self.timetable.follow)
        if wanted != self.deployed:
            self.ids = [
                await self._add(recalibrate, wanted.runs, **({"dask": self.dask} if self.dask else {})),
                await self._add(periodic_report, wanted.reports),
            ]
            self.deployed = wanted

    async def _add(self, flow: Flow[..., Any], schedule: Schedule | None, **parameters: str) -> UUID:
        schedules = []
        if schedule:
            cron, day_or = prefect_cron(schedule)
            try:
                schedules.append(CronSchedule(cron=cron, timezone=schedule.timezone, day_or=day_or))
            except ValueError:
                when = f"'{schedule.cron}' in {schedule.timezone}"
                raise InputError(f"Prefect cannot schedule {when}; write it more plainly in the study") from None
        return await self.runner.aadd_flow(
            flow,
            name=deployment_name(self.workspace),
            schedules=schedules,
            parameters={"workspace": str(self.workspace), **parameters},
            tags=["ergatic"],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )

    async def _catch_up(self, client: PrefectClient) -> None:
        """Close what a killed service left open. Of all that was missed while none ran, do each thing once."""
        now = datetime.now(UTC)
        lasts = _last_try(self.workspace), _last_report(self.workspace)
        for deployment, schedule, last in zip(self.ids, self.timetable.schedules, lasts, strict=True):
            left = await _flow_runs(client, deployment, _UNDER_WAY)
            for run in left:
                await client.set_flow_run_state(run.id, Crashed(message=_CUT_OFF), force=True)
            while overdue := await _flow_runs(client, deployment, ["SCHEDULED"], before=now):
                left += overdue
                for run in overdue:
                    with suppress(ObjectNotFound):
                        await client.delete_flow_run(run.id)
            due = schedule and last and schedule.next_time(last)
            if schedule and (left or (due and due <= now)):
                await client.create_flow_run_from_deployment(deployment, tags=["catch-up"])

    async def _look(self, client: PrefectClient) -> None:
        if self.server and self.server.poll() is not None:
            raise OSError("Prefect's server has stopped")
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._deploy()
                stopped = await self._stopped(client)
                under_way = await _flow_runs(client, self.ids[0], _UNDER_WAY, limit=1)
                tries, reports = [await _flow_runs(client, each, _ENDED, limit=1) for each in self.ids]
        except (httpx.HTTPError, TimeoutError):
            self.tell({"state": "down", "message": "the Prefect server does not answer"})
            return
        for run in tries:
            # A killed flow cannot record its own end.
            began = run.start_time or run.expected_start_time
            if run.state and run.state.is_crashed() and began and not under_way:
                await asyncio.to_thread(record_failure, self.workspace, [_CUT_OFF], began)
        failed = [run.state for run in reports if run.state and not run.state.is_completed()]
        problems = [f"the last periodic report was not written: {state.message}" for state in failed]
        news: News = {"state": "running", "recalibrating": bool(under_way), "problems": problems}
        self.tell({**news, "state": "paused", "message": "; ".join(stopped)} if stopped else news)

    async def _stopped(self, client: PrefectClient) -> list[str]:
        """The schedules that someone has stopped in Prefect. That is their decision, so it is told and not undone."""
        found = []
        for job, deployment, schedule in zip(_JOBS, self.ids, self.deployed or (), strict=False):
            if not schedule:
                continue
            try:
                there = await client.read_deployment(deployment)
            except ObjectNotFound:
                found.append(
                    f"the deployment of {job} was deleted in Prefect; start `ergatic serve` again to remake it"
                )
                continue
            if there.paused or not any(each.active for each in there.schedules):
                found.append(
                    f"the schedule of {job} is paused in Prefect; resume it there, or start `ergatic serve` again"
                )
        return found


async def _flow_runs(
    client: PrefectClient, deployment: UUID, states: Sequence[str], before: datetime | None = None, limit: int = 200
) -> list[FlowRun]:
    """Newest first."""
    wanted: dict[str, object] = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": states}}}
    if before:
        wanted["expected_start_time"] = {"before_": before}
    return await client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted), sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=limit
    )


def _last_try(workspace: Path) -> datetime | None:
    attempt = archive.last_attempt(workspace)
    return datetime.fromisoformat(attempt["time"]) if attempt else None


def _last_report(workspace: Path) -> datetime | None:
    times = (path.stat().st_mtime for path in list_periodic_reports(workspace))
    return max((datetime.fromtimestamp(time, UTC) for time in times), default=None)
