"""Questions about a run: answered whole, cut to a screen, or as a report."""

import asyncio
import hashlib
from collections.abc import Callable, Iterable
from typing import Annotated

from fastapi import Path as InPath
from fastapi import Request, Response
from typing_extensions import TypedDict

from ergatic.errors import Problem
from ergatic.formatting import parse_money
from ergatic.models.spec import Spec
from ergatic.optimisation.results import Plan
from ergatic.service import shapes
from ergatic.service.routes import common
from ergatic.service.routes.common import The, gives_file, shown_for, takes
from ergatic.service.state import Service
from ergatic.service.web.bodies import read_body
from ergatic.service.web.refusals import Refusal, as_json
from ergatic.service.what_ifs import planning, tables
from ergatic.service.what_ifs.answers import decoded
from ergatic.service.what_ifs.figures import FigureSearch, FoundFigures
from ergatic.service.what_ifs.overview import Overview, Shown, overview
from ergatic.service.what_ifs.questions import Text, WhatIf, WholePlan
from ergatic.service.what_ifs.tables import OptionRow, RoleRow, Row, RowPage, RowSelection, SiteRow

router = common.new_router()
ReportId = Annotated[str, InPath(description="As POST /api/what-if/reports gave it")]


class Titled(WhatIf):
    """A question about a run, to be reported on."""

    title: Text = ""


class Written(TypedDict):
    id: str
    report: str
    """Its address, from the page's."""
    workbook: str


class Typed(Spec):
    text: Text
    """Such as `350.000`, `350 000` or `350k`."""


class ReadAmount(TypedDict):
    amount: float


@router.post("/plan", response_model=shapes.RunPlan, openapi_extra=takes(WholePlan))
async def what_if(service: The, request: Request) -> Response:
    """The whole of the best plan for a what-if. No possible plan is a 200 with `status: infeasible`."""
    common.no_query(request)
    asked = await read_body(request, WholePlan)
    opened, warnings = await asyncio.to_thread(service.published.for_plans, asked.run)
    question = asked.question(explain=asked.explain, frontier=asked.frontier, draws=asked.draws, seed=asked.seed)
    answer = await service.pool.ask(opened.run.folder, question, asked.set, request.is_disconnected, afresh=True)
    return as_json(answer.body(opened.run.id, warnings))


@router.post("/what-if", response_model=Overview, openapi_extra=takes(WhatIf))
async def what_if_overview(service: The, request: Request) -> Response:
    """A plan in brief, whose size does not grow with the network. With nothing asked, it is the run's own."""
    shown = await shown_for(service, await read_body(request, WhatIf), request)
    return as_json(await asyncio.to_thread(overview, shown))


@router.post("/what-if/frontier", response_model=shapes.Frontier, openapi_extra=takes(WhatIf))
async def what_if_frontier(service: The, request: Request) -> Response:
    """The least total cost at each budget, under a what-if's pins, confidence and numbers."""
    common.no_query(request)
    asked = await read_body(request, WhatIf)
    run = (await asyncio.to_thread(service.published.for_plans, asked.run))[0].run
    if asked.asks_anything:
        answer = await service.pool.ask(run.folder, asked.question(frontier=True), asked.set, request.is_disconnected)
        plan: Plan = await asyncio.to_thread(decoded, answer)
    else:
        plan = await asyncio.to_thread(getattr, run, "plan")
    return as_json(shapes.frontier_of(run.id, plan))


@router.post("/what-if/sites", response_model=RowPage[SiteRow], openapi_extra=takes(RowSelection))
async def what_if_sites(service: The, request: Request) -> Response:
    """A page of a plan's sites, or their totals by region."""
    wanted = await read_body(request, RowSelection)
    shown = await shown_for(service, wanted, request)
    return await _listed(service, shown, wanted, SiteRow, lambda regions: tables.site_rows(shown.plan, regions))


@router.post("/what-if/roles", response_model=RowPage[RoleRow], openapi_extra=takes(RowSelection))
async def what_if_roles(service: The, request: Request) -> Response:
    """A page of the roles that have a limit on errors."""
    wanted = await read_body(request, RowSelection)
    shown = await shown_for(service, wanted, request)
    return await _listed(service, shown, wanted, RoleRow, lambda regions: tables.role_rows(shown.plan, regions))


@router.post("/what-if/options", response_model=RowPage[OptionRow], openapi_extra=takes(RowSelection))
async def what_if_options(service: The, request: Request) -> Response:
    """A page of the options, with why each is in or out; or their totals by `site`, `region`, `label` or `year`."""
    wanted = await read_body(request, RowSelection)
    shown = await shown_for(service, wanted, request)
    explained = shown.plan
    if "options" not in explained:
        question = wanted.question(explain=True)
        answer = await service.pool.ask(shown.run.folder, question, wanted.set, request.is_disconnected)
        explained = await asyncio.to_thread(decoded, answer)

    def rows(regions: dict[str, str]) -> Iterable[OptionRow]:
        return tables.option_rows(shown.plan, explained, shown.run.plan, wanted, regions)

    return await _listed(service, shown, wanted, OptionRow, rows)


@router.post("/what-if/figures", response_model=FoundFigures, openapi_extra=takes(FigureSearch))
async def figures(service: The, request: Request) -> Response:
    """The prices, costs and limits that match some words, each with its path for `set` and its value."""
    search = await read_body(request, FigureSearch)
    folder = (await asyncio.to_thread(service.published.for_plans, search.run))[0].run.folder
    return as_json(await service.pool.consult(folder, planning.find_figures, search))


@router.post("/what-if/reports", response_model=Written, openapi_extra=takes(Titled))
async def write_what_if_report(service: The, request: Request) -> Response:
    """Write the report and the workbook of the plan that POST /api/what-if shows. They are kept in memory."""
    common.no_query(request)
    asked = await read_body(request, Titled)
    run = (await asyncio.to_thread(service.published.for_plans, asked.run))[0].run
    question = asked.for_screen(await asyncio.to_thread(getattr, run, "plan"))
    answer = await service.pool.ask(run.folder, question, asked.set, request.is_disconnected)
    id = hashlib.sha256(ascii((run.id, asked.stated(), asked.title)).encode() + answer.rest).hexdigest()[:16]
    if not service.reports.get(id):
        settings = tuple(sorted(asked.set.items()))
        report = await service.tasks.run(planning.report, run.folder, settings, question, answer, asked.title)
        service.reports.put(id, report, sum(map(len, report)))
    address = f"api/what-if/reports/{id}/report"
    return as_json(Written(id=id, report=f"{address}.html", workbook=f"{address}.xlsx"))


@router.get("/what-if/reports/{id}/report.html", response_class=Response, responses=gives_file(common.HTML))
async def what_if_report(service: The, id: ReportId) -> Response:
    """A what-if's report."""
    return common.as_page(_written(service, id).page)


@router.get("/what-if/reports/{id}/report.xlsx", response_class=Response, responses=gives_file(common.WORKBOOK))
async def what_if_workbook(service: The, id: ReportId) -> Response:
    """A what-if's tables, as a workbook."""
    return common.as_workbook(_written(service, id).workbook, f"what-if-{id[:6]}.xlsx")


@router.post("/amount", response_model=ReadAmount, openapi_extra=takes(Typed))
async def amount(request: Request) -> Response:
    """Read money as people type it, as the commands do."""
    text = (await read_body(request, Typed)).text
    try:
        return as_json(ReadAmount(amount=parse_money(text)))
    except ValueError as error:
        raise Refusal(422, Problem(str(error))) from None


async def _listed(
    service: Service,
    shown: Shown,
    wanted: RowSelection,
    kind: type[Row],
    rows: Callable[[dict[str, str]], Iterable[Row]],
) -> Response:
    regions = await service.regions(shown.run)
    return as_json(await asyncio.to_thread(lambda: tables.select(kind, rows(regions), wanted, shown.run.id)))


def _written(service: Service, id: str) -> planning.Report:
    if report := service.reports.get(id):
        return report
    raise Refusal(404, "this what-if's report is no longer kept; ask for it again, on the page or by POST")
