"""JSON on its way to a client, and the refusal that takes an answer's place."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Final, Literal

from starlette.responses import Response
from typing_extensions import TypedDict

from ergatic.errors import Problem

RETRY: Final = {"Retry-After": "5"}


class Cause(TypedDict):
    message: str
    path: list[str | int]
    """The keys that lead to the value at fault."""
    file: str | None
    line: int | None


class Failure(TypedDict):
    status: Literal["error"]
    errors: list[Cause]


def encoded(document: object) -> bytes:
    """Strict JSON in ASCII, which can carry any text, even a lone surrogate that a client sent."""
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def as_json(document: object, status: int = 200) -> Response:
    body = document if isinstance(document, bytes) else encoded(document)
    return Response(body, status, media_type="application/json")


class Refusal(Exception):
    """A request that gets no answer, with its HTTP status and the causes."""

    def __init__(self, status: int, *problems: Problem | str, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.headers = status, headers
        self.problems = [Problem(p) if isinstance(p, str) else p for p in problems]
        super().__init__(status, *self.problems)  # So that it can be pickled, and come from a worker.

    def __str__(self) -> str:
        return "; ".join(map(str, self.problems))

    def response(self) -> Response:
        """Its body is what the commands print for bad input under `--json`."""
        body = encoded({"status": "error", "errors": [asdict(problem) for problem in self.problems]})
        return Response(body, self.status, self.headers, "application/json")
