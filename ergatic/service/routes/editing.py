"""The routes that change the workspace. Each is refused unless the service was started with --edit."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi import Path as InPath

from ergatic.service.editing import shapes, uploads
from ergatic.service.editing.uploads import Upload
from ergatic.service.routes.common import The, new_router, takes
from ergatic.service.state import Service
from ergatic.service.web.bodies import chunks, read_body
from ergatic.service.web.refusals import Refusal, as_json
from ergatic.service.workers import Elsewhere


async def _editable(service: The) -> None:
    if not service.editable:
        raise Refusal(403, "this service changes nothing in the workspace; start it with --edit for that")


router = new_router(dependencies=[Depends(_editable)], tags=["with --edit"])
UploadId = Annotated[str, InPath(description="As POST /api/uploads gave it")]
_LOGS, _ADOPTING, _STARTING = (f"ergatic.service.editing.{name}" for name in ("logs", "adopting", "starting"))
_FILE = {"requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}}


@router.post("/uploads", response_model=Upload, status_code=201, openapi_extra=_FILE)
async def upload(
    service: The, request: Request, name: Annotated[str, Query(description="The file's")] = ""
) -> Response:
    """Send a file, as the body. No run reads it until it is kept, and it is forgotten after some hours."""
    return as_json(await service.uploads.receive(name, chunks(request, uploads.MOST_BYTES)), 201)


@router.delete("/uploads/{id}", response_model=dict[str, str])
def discard_upload(service: The, id: UploadId) -> Response:
    """Forget an upload."""
    service.uploads.discard(id)
    return as_json({"id": id})


@router.get("/study/tables", response_model=shapes.FileLogs)
async def study_tables(service: The) -> Response:
    """The logs to which an upload can be added."""
    return as_json(await service.tasks.run(Elsewhere(_LOGS, "tables"), service.workspace))


@router.post("/uploads/{id}/trial", response_model=shapes.Trial, openapi_extra=takes(shapes.Adding))
async def try_upload(service: The, id: UploadId, request: Request) -> Response:
    """Read an upload with the study's other files, and say what was understood and rejected. Nothing is written."""
    adding, file = await read_body(request, shapes.Adding), await asyncio.to_thread(service.uploads.find, id)
    return as_json(await service.tasks.run(Elsewhere(_LOGS, "try_out"), service.workspace, file, adding))


@router.post("/uploads/{id}/keep", response_model=shapes.Trial, openapi_extra=takes(shapes.Adding))
async def keep_upload(service: The, id: UploadId, request: Request) -> Response:
    """Put an upload in data/ under a name of its own, and have the study read it. The next run uses it."""
    adding, file = await read_body(request, shapes.Adding), await asyncio.to_thread(service.uploads.find, id)
    trial = await service.tasks.run(Elsewhere(_LOGS, "keep"), service.workspace, file, adding)
    await asyncio.to_thread(service.uploads.discard, id)
    return as_json(trial)


@router.post("/works", response_model=shapes.WorksRecorded, openapi_extra=takes(shapes.Recording))
async def record_works(service: The, request: Request) -> Response:
    """Record options as in place from a day, as `ergatic record` does."""
    asked = await read_body(request, shapes.Recording)
    folder = (await asyncio.to_thread(service.published.run, asked.run)).folder if asked.run else None
    return as_json(await service.tasks.run(Elsewhere(_ADOPTING, "record"), service.workspace, folder, asked))


@router.post("/study/changes", response_model=shapes.Adopted, openapi_extra=takes(shapes.Adopting))
async def adopt(service: The, request: Request) -> Response:
    """Write a what-if into the study. It is refused if the study has changed since the what-if's run."""
    asked = await read_body(request, shapes.Adopting)
    folder = (await asyncio.to_thread(service.published.for_plans, asked.run))[0].run.folder
    return as_json(await service.tasks.run(Elsewhere(_ADOPTING, "adopt"), service.workspace, folder, asked))


@router.post("/study/draft", response_model=shapes.Drafted, openapi_extra=takes(shapes.Drafting))
async def draft_study(service: The, request: Request) -> Response:
    """What a study drafted from a log and a register would read, and the figures that it would still need."""
    asked = await read_body(request, shapes.Drafting)
    return as_json(await service.tasks.run(Elsewhere(_STARTING, "preview"), await _files(service, asked), asked))


@router.post("/study", response_model=shapes.Started, status_code=201, openapi_extra=takes(shapes.Starting))
async def start_study(service: The, request: Request) -> Response:
    """Write the drafted study with its figures filled in, in a workspace that has none."""
    asked = await read_body(request, shapes.Starting)
    files = await _files(service, asked)
    started = await service.tasks.run(Elsewhere(_STARTING, "start"), service.workspace, files, asked)
    for id in files:
        await asyncio.to_thread(service.uploads.discard, id)
    return as_json(started, 201)


async def _files(service: Service, asked: shapes.Drafting) -> dict[str, Path]:
    ids = [*asked.log.uploads, *(asked.register_.uploads if asked.register_ else ())]
    return {id: await asyncio.to_thread(service.uploads.find, id) for id in ids}
