"""The periodic report as a Prefect flow. A deployment names it as `ergatic.flows.schedule.report.periodic_report`."""
# ruff: noqa: E402 - Prefect reads its settings as it is imported.

from ergatic.flows.hosting import environment

environment.prepare()

from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ergatic.flows.sequence import messages_of
from ergatic.reports.periodic import write_periodic_report
from ergatic.runs import archive, writing


@flow(name="ergatic-periodic-report", persist_result=False, retries=0, log_prints=False)
def periodic_report(workspace: str) -> State[Any]:
    """Write what changed over the runs since the last periodic report."""
    folder = Path(workspace)
    try:
        with writing.locked(folder):  # A run that is under way belongs in it.
            if not archive.run_folders(folder):
                return Completed(name="Skipped", message="There is no run to report on yet.")
            path = write_periodic_report(folder)
    except Exception as error:
        return Failed(message="; ".join(messages_of(error)[:10]))
    return Completed(message=f"Wrote {path}")
