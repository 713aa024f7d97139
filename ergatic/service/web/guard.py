"""Who may ask: the checks of Host, Origin and token that every request passes, and the headers of every answer."""

import hmac
import ipaddress
import re
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Final
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ergatic.service.web.refusals import Refusal

PAGE_POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
REPORT_POLICY: Final = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

_HEADERS = {
    "Content-Security-Policy": PAGE_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_PAGE = re.compile(r"/|/static/([\w-]+/)?[\w.-]+")
_REPORT = re.compile(r"/api/(runs|what-if/reports)/[^/]+/report\.(html|xlsx)|/api/reports/[^/]+")
_AUTHORITY = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9_.-]+)(:[0-9]{1,5})?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def host_name(authority: str) -> str | None:
    """The name in `name:port`, or None where it is not of that form."""
    found = _AUTHORITY.fullmatch(authority.lower())
    return found[1].strip("[]").removesuffix(".") if found else None


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    names: Collection[str] = ()
    """Further names of this machine."""
    public_names: Collection[str] = ()
    """Names that the user gave for it. A page from one of them may ask, even through a proxy that rewrites Host."""
    report_pass: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    """A link cannot carry a bearer token, so a client that shows one gets this in a cookie. It opens only reports."""

    def check(self, request: HTTPConnection) -> None:
        host = request.headers.get("host", "").lower()
        if not self._knows(host_name(host)):
            remedy = "set ERGATIC_TOKEN and start it with --allow-host NAME"
            raise Refusal(400, f"the service does not answer to the Host {host[:80]!r}; to use that name, {remedy}")
        origin = request.headers.get("origin")
        if origin is not None and not self._is_own(origin.lower(), host):
            raise Refusal(403, f"a page from another Origin, {origin[:80]!r}, may not use the service")
        path = request.scope["path"]
        if _PAGE.fullmatch(path) or path == "/api/health":
            return
        foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and (request.scope["method"] != "GET" or request.headers.get("sec-fetch-mode") != "navigate"):
            raise Refusal(403, "a page from another site may not use the service")
        if self.token and not self._shows_token(request) and not self._shows_pass(request):
            cause = "the token is wrong" if "authorization" in request.headers else "a token is needed"
            remedy = "send the service's ERGATIC_TOKEN as `Authorization: Bearer TOKEN`, or enter it on the page at /"
            raise Refusal(401, f"{cause}; {remedy}", headers={"WWW-Authenticate": "Bearer"})

    def pass_cookie(self, request: HTTPConnection) -> str:
        """It has no Path, so it holds for the folder of the route that set it, under whatever prefix a proxy adds."""
        secure = "; Secure" if request.scope["scheme"] == "https" else ""
        return f"{_cookie_name(request)}={self.report_pass}; HttpOnly; SameSite=Strict{secure}"

    def _knows(self, name: str | None) -> bool:
        """Another site can point a name of its own at this machine, but it cannot do that with an address."""
        if name is None:
            return False
        if is_loopback(name) or name in self.names or name in self.public_names:
            return True
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return False
        return bool(self.token)

    def _is_own(self, origin: str, host: str) -> bool:
        try:
            parts = urlsplit(origin)
        except ValueError:
            return False
        return parts.scheme in ("http", "https") and (parts.netloc == host or parts.hostname in self.public_names)

    def _shows_token(self, request: HTTPConnection) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and _same(given.strip(), self.token or "")

    def _shows_pass(self, request: HTTPConnection) -> bool:
        opens = request.scope["method"] == "GET" and _REPORT.fullmatch(request.scope["path"])
        return bool(opens) and _same(request.cookies.get(_cookie_name(request), ""), self.report_pass)


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self.app
        try:
            self.access.check(HTTPConnection(scope))
        except Refusal as refusal:
            app = refusal.response()
        await app(scope, receive, send_with_headers)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _cookie_name(request: HTTPConnection) -> str:
    """Browsers share cookies between ports, and two services may be on one machine."""
    return f"ergatic_reports_{(request.scope.get('server') or ('', 0))[1]}"
