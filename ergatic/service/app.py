"""The web application: the API, the page's files, and the guard in front of both."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp

from ergatic.errors import InputError
from ergatic.service.routes import editing, runs, scenarios, what_ifs
from ergatic.service.state import Service
from ergatic.service.web.guard import Access, Guard
from ergatic.service.web.refusals import Refusal
from ergatic.version import __version__

# Stated here, since the system's own table may call a script plain text, and a browser would then refuse it.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_METHODS = ("GET", "POST", "DELETE")


def create_app(service: Service, access: Access) -> ASGIApp:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(title="Ergatic", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.service, app.state.access = service, access
    for routes in (runs, what_ifs, scenarios, editing):
        app.include_router(routes.router)
    for fault in (Refusal, InputError, OSError, HTTPException, Exception):
        app.add_exception_handler(fault, _explain)
    _add_page(app)
    document = app.openapi()
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    if access.token:
        document["security"] = [{"token": []}]
    app.openapi = lambda: document  # type: ignore[method-assign]
    return Guard(app, access)


def _add_page(app: FastAPI) -> None:
    folder = Path(__file__).with_name("static")
    paths = (path for path in folder.rglob("*") if path.suffix in _TYPES)
    files = {path.relative_to(folder).as_posix(): (path.read_bytes(), _TYPES[path.suffix]) for path in paths}

    async def send(request: Request) -> Response:
        if (name := request.path_params.get("name", "index.html")) not in files:
            raise HTTPException(404)
        return Response(files[name][0], media_type=files[name][1])

    for path in ("/", "/static/{name:path}"):
        app.add_route(path, send, include_in_schema=False)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        return error.response()
    if isinstance(error, InputError):  # The request is sound, and the workspace is not.
        return Refusal(409, *error.problems).response()
    if isinstance(error, OSError):
        return Refusal(409, f"{error.filename or 'a file'} cannot be used: {error.strerror or error}").response()
    if not isinstance(error, HTTPException):
        return Refusal(500, f"a fault in Ergatic ({type(error).__name__}); the service's log has more").response()
    place = f"{request.method} {request.scope['path'][:100]}"
    if error.status_code == 405:
        allowed = ", ".join(method for method in _METHODS if _takes(request, method))
        return Refusal(405, f"there is no {place}; use {allowed}", headers={"Allow": allowed}).response()
    cause = f"there is no {place}; /openapi.json lists the routes" if error.status_code == 404 else error.detail
    return Refusal(error.status_code, cause).response()


def _takes(request: Request, method: str) -> bool:
    scope: dict[str, Any] = {**request.scope, "method": method}
    return any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
