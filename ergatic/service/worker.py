"""A process that keeps a `Planner` for one run and answers questions about it, one at a time.

An order is a line of JSON: `{"folder": ...}` to load a run, or `{"question": ...}`. A reply is a line of JSON, and then
as many bytes of the plan as its `size` says.
"""

import json
import os
import queue
import sys
import threading
import traceback
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ergatic.errors import InputError
from ergatic.optimisation.planner import Planner
from ergatic.optimisation.question import Question
from ergatic.processes.children import channel_to_parent
from ergatic.runs.archive import open_run
from ergatic.service.answers import Answer


class _Desk:
    planner: Planner

    def reply(self, order: dict[str, Any]) -> tuple[dict[str, Any], bytes]:
        if "folder" in order:
            self.planner = Planner(open_run(Path(order["folder"])).calibrated())
            # The first question pays for loading the solver, and for the minima that later ones share.
            self.planner.plan(Question(time_limit=5))
            return {}, b""
        answer = Answer.of(self.planner.plan(Question.model_validate(order["question"])))
        return {"status": answer.status, "warnings": answer.warnings}, answer.rest


def _listen(orders: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the service ends, in whatever way, and no question is worth finishing then."""
    for line in sys.stdin.buffer:
        orders.put(line)
    os._exit(0)


def main() -> None:
    replies = channel_to_parent()
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    desk = _Desk()
    while True:
        try:
            head, body = desk.reply(json.loads(orders.get()))
        except InputError as error:
            head, body = {"problems": [asdict(problem) for problem in error.problems]}, b""
        except Exception as error:
            traceback.print_exc()
            head, body = {"fault": f"{type(error).__name__}: {error}"}, b""
        try:
            replies.write(json.dumps(head | {"size": len(body)}).encode() + b"\n" + body)
            replies.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    main()
