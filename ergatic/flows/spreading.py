"""Where the repeated planning is done without Prefect: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec

from ergatic.errors import InputError
from ergatic.optimisation.uncertainty.replanning import Batch, Job, Outcomes, Spread, replan
from ergatic.processes.workers import Workers


def on_cores(job: Job, batches: list[Batch]) -> list[Outcomes]:
    with Workers() as workers:
        return workers.map(partial(replan, job), batches)


@contextmanager
def spread_on(dask: str | None) -> Iterator[Spread]:
    """`dask` is the address of a scheduler, or None for this machine."""
    if not dask:
        yield on_cores
        return
    require_dask()
    from ergatic.flows import cluster

    with cluster.spread(dask) as spread:
        yield spread


def require_dask() -> None:
    if not find_spec("prefect_dask"):
        raise InputError("--dask needs more packages; install them with: pip install prefect-dask")
