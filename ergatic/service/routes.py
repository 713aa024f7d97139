"""The HTTP API. A plain function runs in a thread, and a coroutine must not wait for the disk."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi import Path as InPath
from fastapi.responses import FileResponse

from ergatic import __version__
from ergatic.runs import archive
from ergatic.runs.changes import side
from ergatic.service import shapes
from ergatic.service.answers import Refusal, encoded
from ergatic.service.bodies import read_object, read_question
from ergatic.service.guard import REPORT_POLICY
from ergatic.service.published import described
from ergatic.service.state import Service

_HTML = "text/html"
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_WHAT_IF = {"requestBody": {"content": {"application/json": {"schema": shapes.WhatIf.model_json_schema()}}}}

router = APIRouter(
    prefix="/api",
    responses={"4XX": {"model": shapes.Failure, "description": "Refused, with the causes"}},
    generate_unique_id_function=lambda route: route.name,
)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


The = Annotated[Service, Depends(_service)]
RunId = Annotated[str, InPath(description="An id, `latest` or `previous`", examples=["latest"])]


@router.get("/health", response_model=shapes.Health, openapi_extra={"security": []})
def health(service: The) -> Response:
    """Whether the service is up. It needs no token."""
    attempt = service.shelf.glance().attempt
    state, outcome = service.scheduler.news["state"], attempt["status"] if attempt else None
    return _json(shapes.Health(status="ok", version=__version__, scheduler=state, last_attempt=outcome))


@router.get("/status", response_model=shapes.Status)
def status(service: The, request: Request) -> Response:
    """The current run, how the last try ended, whether one is under way, and when the next is due."""
    response = _json(service.status())
    if (access := request.app.state.access).token:
        response.headers["Set-Cookie"] = access.pass_cookie(request)
    return response


@router.get("/plan", response_model=shapes.RunPlan)
def plan(service: The, request: Request) -> Response:
    """The current run's plan, with its explanations, frontier and uncertainty."""
    _no_query(request)
    glance = service.shelf.glance()
    current = glance.require_run()
    return _json(current.plan.body(current.run.id, glance.warnings))


@router.post("/plan", response_model=shapes.RunPlan, openapi_extra=_WHAT_IF)
async def what_if(service: The, request: Request) -> Response:
    """The best plan under another budget, pins or confidence. No possible plan is a 200 with `status: infeasible`."""
    _no_query(request)
    question = await read_question(request)
    glance = await asyncio.to_thread(service.shelf.glance)
    run = glance.require_run().run
    answer = await service.pool.ask(run.folder, question, request.is_disconnected)
    return _json(answer.body(run.id, glance.warnings))


@router.get("/frontier", response_model=shapes.Frontier)
def frontier(service: The, request: Request) -> Response:
    """The least total cost at each budget."""
    _no_query(request)
    return _json(service.shelf.glance().require_run().frontier)


@router.get("/estimates", response_model=shapes.RunEstimates)
def estimates(service: The) -> Response:
    """The current run's estimates, with their intervals."""
    return _json(service.shelf.glance().require_run().estimates)


@router.get("/runs", response_model=shapes.History)
def history(service: The) -> Response:
    """The published runs, and how the last try ended."""
    return _json(service.shelf.history())


@router.post("/runs", response_model=shapes.Recalibration, status_code=202)
async def recalibrate(service: The, request: Request) -> Response:
    """Recalibrate now, or next if a run is under way. Unchanged inputs make no new run. Follow it in /api/status."""
    if await read_object(request):
        raise Refusal(422, "a run takes no settings; send no body, and put them in the study")
    service.recalibrations.request()
    return _json(service.recalibration(), 202)


@router.get("/runs/{id}", response_model=shapes.Run)
def run(service: The, id: RunId) -> Response:
    """One run: its inputs, rows, warnings and plan, and what changed since the run before."""
    found = service.shelf.run(id)
    manifest = found.manifest
    whole: shapes.Run = {
        **side(found),
        "versions": manifest["versions"],
        "seed": manifest["seed"],
        "inputs": manifest["inputs"],
        "rows": manifest["rows"],
        "windows": manifest["windows"],
        "notices": [shapes.RunNotice(topic=n.topic, message=n.message, serious=n.serious) for n in found.notices],
        "changes": found.changes,
        "plan": found.plan,
    }
    return _json(whole)


@router.get("/runs/{id}/report.html", response_class=Response, responses=shapes.file_of(_HTML))
def report(service: The, id: RunId) -> Response:
    """A run's report."""
    return _page(service.shelf.run(id).folder / archive.REPORT)


@router.get("/runs/{id}/report.xlsx", response_class=Response, responses=shapes.file_of(_WORKBOOK))
def workbook(service: The, id: RunId) -> Response:
    """A run's tables, as a workbook."""
    found = service.shelf.run(id)
    return FileResponse(
        _there(found.folder / archive.WORKBOOK), media_type=_WORKBOOK, filename=f"report-{found.id}.xlsx"
    )


@router.get("/reports", response_model=shapes.PeriodicReports)
def periodic_reports(service: The) -> Response:
    """The periodic reports."""
    return _json({"reports": [described(path) for path in service.shelf.periodic_reports().values()]})


@router.get("/reports/{id}.html", response_class=Response, responses=shapes.file_of(_HTML))
def periodic_report(service: The, id: Annotated[str, InPath(description="An id, or `latest`")]) -> Response:
    """One periodic report."""
    known = service.shelf.periodic_reports()
    if path := known.get(max(known, default="") if id == "latest" else id):
        return _page(path)
    raise Refusal(404, f"there is no periodic report {id[:60]}; GET /api/reports lists them")


def _no_query(request: Request) -> None:
    """`/api/plan?budget=1` must not pass for an answer about that budget."""
    if asked := [key for key in shapes.WhatIf.model_fields if key in request.query_params]:
        raise Refusal(400, f"{asked[0]} does not go in the address; send it as JSON to POST /api/plan")


def _json(document: Any, status: int = 200) -> Response:
    body = document if isinstance(document, bytes) else encoded(document)
    return Response(body, status, media_type="application/json")


def _page(path: Path) -> Response:
    return FileResponse(_there(path), media_type=_HTML, headers={"Content-Security-Policy": REPORT_POLICY})


def _there(path: Path) -> Path:
    if not path.is_file():
        raise Refusal(404, f"{path.name} is missing from {path.parent.name}; restore the run from a backup")
    return path
