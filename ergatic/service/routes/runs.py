"""The service's state, and the runs with their files."""

import asyncio
from typing import Annotated

from fastapi import Path as InPath
from fastapi import Request, Response

from ergatic.reports.periodic import read_periodic_report
from ergatic.runs import archive
from ergatic.runs.changes import side
from ergatic.service import shapes
from ergatic.service.failures import FailureRows, FailureSelection, failures_behind
from ergatic.service.published import described
from ergatic.service.routes.common import (
    HTML,
    WORKBOOK,
    The,
    as_page,
    as_workbook,
    gives_file,
    new_router,
    no_query,
    takes,
)
from ergatic.service.web.bodies import read_body, read_object
from ergatic.service.web.refusals import Refusal, as_json
from ergatic.version import __version__

router = new_router()
RunId = Annotated[str, InPath(description="An id, `latest` or `previous`", examples=["latest"])]


@router.get("/health", response_model=shapes.Health, openapi_extra={"security": []})
def health(service: The) -> Response:
    """Whether the service is up. It needs no token."""
    now = service.published.snapshot()
    state, outcome = service.scheduler.news["state"], now.attempt["status"] if now.attempt else None
    health = shapes.Health(
        status="damaged" if now.damage else "ok", version=__version__, scheduler=state, last_attempt=outcome
    )
    return as_json(health)


@router.get("/status", response_model=shapes.Status)
def status(service: The, request: Request) -> Response:
    """The current run, how the last try ended, whether one is under way, and when the next is due."""
    response = as_json(service.status())
    if (access := request.app.state.access).token:
        response.headers["Set-Cookie"] = access.pass_cookie(request)
    return response


@router.get("/plan", response_model=shapes.RunPlan)
def plan(service: The, request: Request) -> Response:
    """The current run's plan, with its explanations, frontier and uncertainty."""
    no_query(request)
    snapshot = service.published.snapshot()
    current = snapshot.require_run()
    return as_json(current.plan.body(current.run.id, snapshot.warnings))


@router.get("/frontier", response_model=shapes.Frontier)
def frontier(service: The, request: Request) -> Response:
    """The least total cost at each budget."""
    no_query(request)
    run = service.published.snapshot().require_run().run
    return as_json(shapes.frontier_of(run.id, run.plan))


@router.get("/estimates", response_model=shapes.RunEstimates)
def estimates(service: The) -> Response:
    """The current run's estimates, with their intervals."""
    return as_json(service.published.snapshot().require_run().estimates)


@router.get("/runs", response_model=shapes.RunHistory)
def history(service: The) -> Response:
    """The published runs, and how the last try ended."""
    return as_json(service.published.history())


@router.post("/runs", response_model=shapes.Recalibration, status_code=202)
async def recalibrate(service: The, request: Request) -> Response:
    """Recalibrate now, or next if a run is under way. Unchanged inputs make no new run. Follow it in /api/status."""
    if await read_object(request):
        raise Refusal(422, "a run takes no settings; send no body, and put them in the study")
    service.recalibrations.request()
    return as_json(service.recalibration(), 202)


@router.get("/runs/{id}", response_model=shapes.Run)
def run(service: The, id: RunId) -> Response:
    """One run: its inputs, rows, warnings and plan, and what changed since the run before."""
    found = service.published.run(id)
    manifest = found.manifest
    whole: shapes.Run = {
        **side(found),
        "versions": manifest["versions"],
        "seed": manifest["seed"],
        "inputs": manifest["inputs"],
        "rows": manifest["rows"],
        "windows": manifest["windows"],
        "notices": shapes.notices_of(found),
        "changes": found.changes,
        "plan": found.plan,
    }
    return as_json(whole)


@router.get("/runs/{id}/report.html", response_class=Response, responses=gives_file(HTML))
def report(service: The, id: RunId) -> Response:
    """A run's report."""
    return as_page(service.published.run(id).read(archive.REPORT))


@router.get("/runs/{id}/report.xlsx", response_class=Response, responses=gives_file(WORKBOOK))
def workbook(service: The, id: RunId) -> Response:
    """A run's tables, as a workbook."""
    found = service.published.run(id)
    return as_workbook(found.read(archive.WORKBOOK), f"report-{found.id}.xlsx")


@router.get("/runs/{id}/evidence", response_model=shapes.RunEvidence)
def evidence(service: The, id: RunId) -> Response:
    """Any run's estimates, with its warnings and how the forecast of the run before it fared."""
    found = service.published.run(id)
    return as_json(shapes.evidence_of(found))


@router.post("/runs/{id}/failures", response_model=FailureRows, openapi_extra=takes(FailureSelection))
async def failures(service: The, id: RunId, request: Request) -> Response:
    """The failures behind a run's figures, with file and line, and with no column that could name a person."""
    wanted = await read_body(request, FailureSelection)
    found = await asyncio.to_thread(service.published.run, id)
    return as_json(await service.tasks.run(failures_behind, found.folder, wanted))


@router.get("/reports", response_model=shapes.PeriodicReports)
def periodic_reports(service: The) -> Response:
    """The periodic reports."""
    return as_json({"reports": [described(path) for path in service.published.periodic_reports().values()]})


@router.get("/reports/{id}.html", response_class=Response, responses=gives_file(HTML))
def periodic_report(service: The, id: Annotated[str, InPath(description="An id, or `latest`")]) -> Response:
    """One periodic report."""
    known = service.published.periodic_reports()
    if path := known.get(max(known, default="") if id == "latest" else id):
        return as_page(read_periodic_report(path))
    raise Refusal(404, f"there is no periodic report {id[:60]}; GET /api/reports lists them")
