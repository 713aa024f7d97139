"""A run as a Prefect flow, with a task for each step and a mapped task for each batch of the repeated planning.

A deployment names it as `ergatic.flows.recalibration.recalibrate`.
"""
# ruff: noqa: E402 - Prefect reads its settings as it is imported.

from ergatic.flows.hosting import environment

environment.prepare()

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, Final, Generic, TypeVar

import httpx
from prefect import flow, task, unmapped
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectException
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_KEY,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)
from prefect.states import Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from ergatic.data.files.fetching import PassingFault
from ergatic.errors import InputError
from ergatic.flows import artifact
from ergatic.flows.hosting.temporary import TemporaryServer
from ergatic.flows.results import RunResult
from ergatic.flows.sequence import Direct, make_run, messages_of
from ergatic.flows.spreading import require_dask
from ergatic.optimisation.uncertainty.replanning import Batch, Job, Outcomes, Spread, replan
from ergatic.processes import workers
from ergatic.runs.workspace import workspace_folder

T = TypeVar("T")

_MOST_MESSAGE: Final = 4000
_DRAWS_A_TASK: Final = 10
"""A task costs Prefect more than a draw of a small study costs the planner."""
_EARLY_WORKERS: Final = 2
_SERVER_FAULTS: Final = (httpx.HTTPError, PrefectException, RuntimeError)


class _Sealed(Generic[T]):
    """Prefect walks and copies every list, dict and dataclass that goes into or out of a task, but not this."""

    def __init__(self, value: T) -> None:
        self.value = value


class _Local(_Sealed[T]):
    """A step's work or result. Prefect sends a task's arguments along with each task that it maps; these stay here."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Local, (None,)


@dataclass
class _Caller:
    """What passes between `run_flow` and the flow beside its parameters and its state, which the server stores."""

    progress: Callable[[str], None] | None = None
    result: RunResult | None = None
    error: Exception | None = None


_CALLER: ContextVar[_Caller] = ContextVar("caller")


@flow(name="ergatic-recalibrate", persist_result=False, retries=0, log_prints=False)
def recalibrate(workspace: str, if_changed: bool = True, dask: str | None = None) -> State[Any]:
    """Read the data, estimate, plan and publish a run. It ends as Published, Unchanged, Held or Failed."""
    # Prefect sends this function's code to Dask workers, so it must refer to nothing that cannot be pickled.
    return _recalibrate(workspace, if_changed, dask)


def _recalibrate(workspace: str, if_changed: bool, dask: str | None) -> State[Any]:
    caller = _CALLER.get(_Caller())
    try:
        with ExitStack() as stack:
            runner = stack.enter_context(_cluster(dask)) if dask else None
            result = make_run(workspace_folder(workspace), _Tasks(caller.progress, runner), if_changed)
    except Exception as error:
        caller.error = error
        return Failed(message="\n".join(messages_of(error))[:_MOST_MESSAGE])
    caller.result = result
    if result["status"] != "unchanged":
        with suppress(*_SERVER_FAULTS):  # The run is on the disk, whatever becomes of its summary.
            create_markdown_artifact(artifact.summary(result), key=artifact.KEY)
    end = Failed if result["status"] == "held" else Completed
    return end(name=result["status"].capitalize(), message=artifact.headline(result)[:_MOST_MESSAGE])


def run_flow(
    workspace: Path,
    if_changed: bool,
    dask: str | None,
    progress: Callable[[str], None] | None,
    temporary: TemporaryServer | None,
) -> RunResult:
    """Run the flow in this process, on the temporary server or else on the one that the user named."""
    settings: dict[Any, Any] = {PREFECT_API_URL: environment.named_server()}
    if temporary:
        settings = {
            PREFECT_API_URL: temporary.address(),
            PREFECT_API_AUTH_STRING: temporary.password,
            PREFECT_API_KEY: None,
            PREFECT_CLIENT_MAX_RETRIES: 1,  # If this server has died, it will not be back.
        }
    caller = _Caller(progress)
    token = _CALLER.set(caller)
    with temporary_settings(settings), ExitStack() as stack:
        stack.callback(_CALLER.reset, token)
        if not temporary:
            check_server()
        stack.callback(_send_what_waits)
        try:
            state = recalibrate(str(workspace.resolve()), if_changed, dask, return_state=True)
            fault = f"Prefect ended the run as {state.name}"
        except _SERVER_FAULTS as error:
            fault = f"the Prefect server failed during the run ({type(error).__name__})"
            if caller.result:
                caller.result["warnings"].append(f"{fault}, so it may not show how the run ended")
    if caller.result:
        return caller.result
    raise caller.error or OSError(f"{fault}; try again, or use --direct")


class _Tasks(Direct):
    def __init__(self, progress: Callable[[str], None] | None, cluster: Any) -> None:
        super().__init__(progress)
        self.cluster = cluster
        self.last: _Sealed[Any] | None = None

    def step(self, name: str, work: Callable[[], T], retry_seconds: Sequence[float] = ()) -> T:
        named = _step.with_options(
            name=name,
            retries=len(retry_seconds),
            retry_delay_seconds=list(retry_seconds) or 0,
            retry_condition_fn=_failed_with(PassingFault),
        )
        done: _Sealed[T] = named(_Local(work), after=self.last)
        self.last = done
        return done.value

    @contextmanager
    def spreading(self, early: bool) -> Iterator[Spread]:
        with workers.Workers() as processes:
            for _ in range(min(workers.cores(), _EARLY_WORKERS) if early and not self.cluster else 0):
                processes.prepare(replan.__module__)
            yield partial(self._spread, processes)

    def _spread(self, processes: workers.Workers, job: Job, batches: list[Batch]) -> Sequence[Outcomes]:
        """Without a cluster, each task waits in a thread while a worker process does its batch."""
        work: Callable[[Job, Batch], Outcomes] = replan if self.cluster else partial(processes.call, replan)
        draws = list(chain.from_iterable(batches))
        parts = [draws[start : start + _DRAWS_A_TASK] for start in range(0, len(draws), _DRAWS_A_TASK)]
        with ExitStack() as stack:
            runner: Any = self.cluster or stack.enter_context(ThreadPoolTaskRunner(max_workers=workers.cores()))
            stack.enter_context(processes)  # A stop kills them first, or the threads would wait for their batches.
            futures = runner.map(
                _replan, {"work": unmapped(_Sealed(work)), "job": unmapped(_Sealed(job)), "batch": parts}
            )
            done = chain.from_iterable(_outcomes(each) if self.cluster else each.result().value for each in futures)
            return [list(islice(done, len(batch))) for batch in batches]


def _failed_with(kind: type[Exception]) -> Callable[[Any, Any, State[Any]], bool]:
    return lambda task, run, state: isinstance(state.result(raise_on_failure=False), kind)


@task(cache_policy=NO_CACHE, persist_result=False, log_prints=False)
def _step(work: _Sealed[Callable[[], Any]], after: _Sealed[Any] | None) -> _Sealed[Any]:
    """One step of a run. `after` is there so that Prefect draws the steps in their order."""
    return _Local(work.value())


@task(
    name="replan",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_condition_fn=_failed_with(workers.WorkerLost),
)
def _replan(work: _Sealed[Callable[[Job, Batch], Outcomes]], job: _Sealed[Job], batch: Batch) -> _Sealed[Outcomes]:
    """Plan again for one batch of draws."""
    return _Sealed(work.value(job.value, batch))


def _outcomes(future: Any) -> Outcomes:
    from ergatic.flows.cluster import losses_worded

    with losses_worded():
        outcomes: Outcomes = future.result().value
    return outcomes


def _cluster(address: str) -> AbstractContextManager[Any]:
    require_dask()
    from ergatic.flows.cluster import task_runner

    return task_runner(address, get_current_settings().api.url or "")


def check_server() -> None:
    """The URL may hold a password, so no message repeats it."""
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)
    except ImportError:
        raise InputError("to reach the Prefect server through a SOCKS proxy, do: pip install socksio") from None
    except (*_SERVER_FAULTS, httpx.InvalidURL, ValueError) as error:
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if status in (401, 403):
            fault = "refused the request; set PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
        else:
            fault = "does not answer; start it, or check the URL, which ends in /api"
        raise InputError(f"the Prefect server in PREFECT_API_URL {fault}. With it unset, no server is needed") from None


def _send_what_waits() -> None:
    """Prefect's queues hold on to the server that they first met, and a temporary one is about to go."""
    for queue in (EventsWorker, APILogWorker):
        with suppress(Exception):
            queue.drain_all(timeout=10)
