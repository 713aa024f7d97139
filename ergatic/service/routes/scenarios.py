"""What-ifs saved by name."""

import asyncio
from typing import Annotated

from fastapi import Path as InPath
from fastapi import Request, Response

from ergatic.config.validation import validate
from ergatic.errors import Problem
from ergatic.service.routes.common import The, new_router, shown_for, takes
from ergatic.service.state import Service
from ergatic.service.web.bodies import read_body
from ergatic.service.web.refusals import Refusal, as_json
from ergatic.service.what_ifs.questions import WhatIf
from ergatic.service.what_ifs.scenarios import (
    Comparing,
    Saved,
    Saving,
    Scenario,
    Scenarios,
    SideBySide,
    compare,
    record_of,
)

router = new_router()


@router.get("/scenarios", response_model=Scenarios)
def scenarios(service: The) -> Response:
    """The saved scenarios."""
    return as_json(service.scenarios.listed())


@router.post("/scenarios", response_model=Scenario, status_code=201, openapi_extra=takes(Saving))
async def save_scenario(service: The, request: Request) -> Response:
    """Answer a what-if, and keep it under a name, with the id of its run."""
    asked = await read_body(request, Saving)
    record = await _answered(service, asked.name, asked, request)
    await asyncio.to_thread(service.scenarios.save, record, asked.replace)
    return as_json(record["scenario"], 201)


@router.delete("/scenarios/{id}", response_model=Scenarios)
def delete_scenario(service: The, id: Annotated[str, InPath(description="As GET /api/scenarios gives it")]) -> Response:
    """Delete one, and list the rest."""
    service.scenarios.delete(id)
    return as_json(service.scenarios.listed())


@router.post("/comparison", response_model=SideBySide, openapi_extra=takes(Comparing))
async def comparison(service: The, request: Request) -> Response:
    """Up to three scenarios side by side, as they were saved or asked again of the current run."""
    wanted = await read_body(request, Comparing)
    records = [await asyncio.to_thread(service.scenarios.read, id) for id in wanted.scenarios]
    if wanted.current:
        records = [await _asked_again(service, record["scenario"], request) for record in records]
    if wanted.with_run:
        records.insert(0, await _answered(service, "The run's plan", WhatIf.model_validate({}), request))
    return as_json(await asyncio.to_thread(compare, records))


async def _answered(service: Service, name: str, asked: WhatIf, request: Request) -> Saved:
    return await asyncio.to_thread(record_of, name, asked, await shown_for(service, asked, request))


async def _asked_again(service: Service, scenario: Scenario, request: Request) -> Saved:
    """The study may have lost a site or an option that the scenario names."""
    asked, problems = validate(WhatIf, scenario["question"])
    try:
        if asked is None:
            raise Refusal(422, *problems)
        return await _answered(service, scenario["name"], asked, request)
    except Refusal as refusal:
        causes = (Problem(f"{scenario['name']} cannot be asked of the current run: {p}") for p in refusal.problems)
        raise Refusal(refusal.status, *causes, headers=refusal.headers) from None
