"""The way in to a run. Pandas and Prefect are imported late, so that a temporary server starts while they load."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from ergatic.errors import InputError
from ergatic.flows.hosting import environment, proxies
from ergatic.flows.hosting.temporary import TemporaryServer
from ergatic.flows.results import RunResult
from ergatic.runs.workspace import checked_header, workspace_folder


def run_workspace(
    workspace: Path | str = ".",
    *,
    direct: bool = False,
    if_changed: bool = False,
    dask: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> RunResult:
    """Read, estimate, plan, report and publish, as a Prefect flow or, with `direct`, without Prefect.

    With `if_changed`, a study and data that are those of the current run make no new one. `dask` is the address of a
    scheduler for the repeated planning. `progress` is told of each step as it starts. Bad input raises InputError.
    """
    folder = workspace_folder(workspace)
    if direct and dask:
        raise InputError("--dask runs Prefect tasks on the cluster, so it cannot go with --direct; leave one out")
    named = environment.named_server()
    if direct or not (named or _is_sound(folder)):  # Nobody should wait for a server to hear of a misspelt key.
        from ergatic.flows.sequence import Direct, make_run

        return make_run(folder, Direct(progress), if_changed)
    if progress:
        progress("Connecting to Prefect" if named else "Starting Prefect")
    environment.prepare()
    with proxies.reaching(named), nullcontext() if named else TemporaryServer() as server:
        from ergatic.flows.recalibration import run_flow

        return run_flow(folder, if_changed, dask, progress, server)


def _is_sound(workspace: Path) -> bool:
    try:
        checked_header(workspace)
    except InputError:
        return False
    return True
