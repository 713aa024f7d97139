"""The process that runs a workspace's schedules for `serve`. Its arguments are the workspace and any Dask scheduler.

It says how it is in lines of JSON, each a `News`. On any fault it says why and ends, and `serve` starts another.
"""

import asyncio
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout

from ergatic.errors import InputError
from ergatic.flows.hosting import environment, proxies
from ergatic.flows.hosting.server import dedicated_server
from ergatic.flows.schedule.news import News
from ergatic.flows.schedule.times import state_folder
from ergatic.processes import parent


def run_schedules(workspace: Path, dask: str | None, tell: Callable[[News], None]) -> None:
    state = state_folder(workspace)
    with ExitStack() as stack:
        lock = FileLock(state / "lock")
        try:
            # The processes of a service that was killed take a moment to go.
            stack.enter_context(lock.acquire(timeout=5))
        except Timeout:
            tell({"state": "waiting"})
            stack.enter_context(lock.acquire())
            tell({"state": "starting"})
        server, settings = None, dict[str, str]()
        if not environment.named_server():
            server, settings = stack.enter_context(dedicated_server(state))
            os.environ.pop("PREFECT_API_KEY", None)
            os.environ.update(settings)
        os.environ.update(proxies.settings_for(environment.named_server()))
        if environment.dotenv_is_unreadable():  # Each flow run is a new process, which starts in this one's folder.
            os.chdir(state)
        environment.prepare(state / "prefect")
        from ergatic.flows.schedule.deployments import Deployments

        asyncio.run(Deployments(workspace, dask, server, lambda news: tell({**news, "settings": settings})).serve())


def main() -> None:
    tell = parent.teller()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        run_schedules(Path(sys.argv[1]), next(iter(sys.argv[2:]), None), tell)
    except (InputError, OSError) as error:
        tell({"state": "down", "message": str(error)})
    except Exception as error:
        traceback.print_exc()
        # Its text may hold the server's URL, and that a password.
        tell({"state": "down", "message": f"the scheduler failed with {type(error).__name__}"})
    finally:
        sys.stderr.flush()
    parent.leave()  # Prefect's queues would wait for a server that has gone.


if __name__ == "__main__":
    main()
