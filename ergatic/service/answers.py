"""Answers and refusals on their way to a client."""

import json
from collections import OrderedDict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ergatic.errors import Problem


def encoded(document: Any) -> bytes:
    """Strict JSON in ASCII, which can carry any text, even a lone surrogate that a client sent."""
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


class Refusal(Exception):
    """A request that gets no answer, with its HTTP status and the causes."""

    def __init__(self, status: int, *problems: Problem | str, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.headers = status, headers
        self.problems = [Problem(p) if isinstance(p, str) else p for p in problems]
        super().__init__("; ".join(map(str, self.problems)))

    def body(self) -> bytes:
        """What the commands print for bad input under `--json`."""
        return encoded({"status": "error", "errors": [asdict(problem) for problem in self.problems]})


@dataclass(frozen=True)
class Answer:
    """A plan, encoded once. Its warnings are kept apart, since more may be due by the time that it is sent."""

    status: str
    warnings: list[str]
    rest: bytes

    @classmethod
    def of(cls, plan: Mapping[str, Any]) -> "Answer":
        return cls(plan["status"], plan["warnings"], encoded({k: v for k, v in plan.items() if k != "warnings"}))

    def body(self, run: str, warnings: Sequence[str]) -> bytes:
        return encoded({"run": run, "warnings": [*warnings, *self.warnings]})[:-1] + b"," + self.rest[1:]


class Memory:
    """The answers most recently used, up to a number of bytes."""

    def __init__(self, most_bytes: int) -> None:
        self._answers: OrderedDict[Hashable, Answer] = OrderedDict()
        self._room = most_bytes

    def get(self, key: Hashable) -> Answer | None:
        if key in self._answers:
            self._answers.move_to_end(key)
        return self._answers.get(key)

    def put(self, key: Hashable, answer: Answer) -> None:
        if self.get(key):
            return
        self._answers[key] = answer
        self._room -= len(answer.rest)
        while self._room < 0:
            self._room += len(self._answers.popitem(last=False)[1].rest)
