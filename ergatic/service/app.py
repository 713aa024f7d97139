"""The web application: the API, the page's files, and the guard in front of both."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp

from ergatic import __version__
from ergatic.errors import InputError
from ergatic.service.answers import Refusal
from ergatic.service.guard import Access, Guard, refused
from ergatic.service.routes import router
from ergatic.service.state import Service

# Stated here, since the system's own table may call a script plain text, and a browser would then refuse it.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_METHODS = ("GET", "POST")


def create_app(service: Service, access: Access) -> ASGIApp:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(title="Ergatic", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.service, app.state.access = service, access
    app.include_router(router)
    app.add_exception_handler(Refusal, _explain)
    app.add_exception_handler(InputError, _explain)
    app.add_exception_handler(HTTPException, _explain)
    app.add_exception_handler(Exception, _explain)
    _add_page(app)
    document = app.openapi()
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    if access.token:
        document["security"] = [{"token": []}]
    app.openapi = lambda: document  # type: ignore[method-assign]
    return Guard(app, access)


def _add_page(app: FastAPI) -> None:
    folder = Path(__file__).with_name("static")
    files = {path.name: (path.read_bytes(), _TYPES[path.suffix]) for path in folder.iterdir() if path.suffix in _TYPES}

    async def send(request: Request) -> Response:
        if (name := request.path_params.get("name", "index.html")) not in files:
            raise HTTPException(404)
        return Response(files[name][0], media_type=files[name][1])

    for path in ("/", "/static/{name}"):
        app.add_route(path, send, include_in_schema=False)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        return refused(error)
    if isinstance(error, InputError):  # The request is sound, and the workspace is not.
        return refused(Refusal(409, *error.problems))
    if not isinstance(error, HTTPException):
        return refused(Refusal(500, f"a fault in Ergatic ({type(error).__name__}); the service's log has more"))
    place = f"{request.method} {request.scope['path'][:100]}"
    if error.status_code == 405:
        allowed = ", ".join(method for method in _METHODS if _takes(request, method))
        return refused(Refusal(405, f"there is no {place}; use {allowed}", headers={"Allow": allowed}))
    cause = f"there is no {place}; /openapi.json lists the routes" if error.status_code == 404 else error.detail
    return refused(Refusal(error.status_code, cause))


def _takes(request: Request, method: str) -> bool:
    scope: dict[str, Any] = {**request.scope, "method": method}
    return any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
