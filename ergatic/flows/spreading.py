"""Where the repeated planning is done without Prefect: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec

from ergatic.errors import InputError
from ergatic.optimisation.uncertainty.replanning import Spread, replan
from ergatic.processes.workers import Workers, cores


@contextmanager
def spread_on(dask: str | None, early: bool = False) -> Iterator[Spread]:
    """`dask` is the address of a scheduler, or None for this machine. With `early`, a worker starts at once."""
    if not dask:
        with Workers() as workers:
            if early and cores() > 1:
                workers.prepare(replan.__module__)
            yield lambda job, batches: workers.map(partial(replan, job), batches)
        return
    require_dask()
    from ergatic.flows import cluster

    with cluster.spread(dask) as spread:
        yield spread


def require_dask() -> None:
    if not find_spec("prefect_dask"):
        raise InputError("--dask needs more packages; install them with: pip install prefect-dask")
