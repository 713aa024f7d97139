"""What the routes share."""

import asyncio
from typing import Annotated, Any, Final

from fastapi import APIRouter, Depends, Request, Response

from ergatic.models.spec import Spec
from ergatic.service.state import Service
from ergatic.service.web.guard import REPORT_POLICY
from ergatic.service.web.refusals import Failure, Refusal
from ergatic.service.what_ifs.answers import decoded
from ergatic.service.what_ifs.overview import Shown
from ergatic.service.what_ifs.questions import WhatIf, WholePlan

HTML: Final = "text/html"
WORKBOOK: Final = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


The = Annotated[Service, Depends(_service)]


def new_router(**settings: Any) -> APIRouter:
    refused: dict[int | str, dict[str, Any]] = {"4XX": {"model": Failure, "description": "Refused, with the causes"}}
    return APIRouter(prefix="/api", responses=refused, generate_unique_id_function=lambda r: r.name, **settings)


def takes(spec: type[Spec]) -> dict[str, Any]:
    """Describes a body for the OpenAPI document. The route reads it itself, to word each fault as the commands do."""
    schema = spec.model_json_schema()
    return {"requestBody": {"content": {"application/json": {"schema": _inlined(schema, schema.pop("$defs", {}))}}}}


def gives_file(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": "The file", "content": {media_type: {"schema": {"type": "string"}}}}}


def as_page(content: bytes) -> Response:
    return Response(content, media_type=HTML, headers={"Content-Security-Policy": REPORT_POLICY})


def as_workbook(content: bytes, name: str) -> Response:
    return Response(content, media_type=WORKBOOK, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def no_query(request: Request) -> None:
    """`/api/plan?budget=1` must not pass for an answer about that budget."""
    if asked := [key for key in WholePlan.model_fields if key in request.query_params]:
        raise Refusal(400, f"{asked[0]} does not go in the address; send it as JSON to POST /api/plan")


async def shown_for(service: Service, asked: WhatIf, request: Request) -> Shown:
    """The plan that the page shows for a question. With nothing asked, that is the run's own."""
    no_query(request)
    opened, warnings = await asyncio.to_thread(service.published.for_plans, asked.run)
    run = opened.run
    stored = await asyncio.to_thread(getattr, run, "plan")
    if not asked.asks_anything:
        return Shown(run, stored, [], False, warnings)
    answer = await service.pool.ask(run.folder, asked.for_screen(stored), asked.set, request.is_disconnected)
    return Shown(run, await asyncio.to_thread(decoded, answer), answer.changed, True, warnings)


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_inlined(part, definitions) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return {key: _inlined(part, definitions) for key, part in schema.items()}
