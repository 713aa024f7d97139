"""The page of a periodic report."""

from datetime import datetime
from pathlib import Path

from ergatic.errors import InputError
from ergatic.reports.pages import render
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg import equipment
from ergatic.reports.svg import estimates as evidence_charts
from ergatic.reports.tables import evidence as evidence_tables
from ergatic.reports.tables import works
from ergatic.reports.tables.changes import all_changes
from ergatic.reports.wording.changes import in_words
from ergatic.runs.archive import last_attempt, open_run, run_folders
from ergatic.runs.changes import compare


def period_page(workspace: Path, covered: str, since: datetime | None, now: datetime) -> bytes:
    """About the runs after the one whose id is `covered`. They are compared with it, or else with the first of them."""
    folders = run_folders(workspace)
    old = [folder for folder in folders if folder.name <= covered]
    runs, faults = [], []
    for folder in old[-1:] + folders[len(old) :]:
        try:
            run = open_run(folder)
            _ = run.changes
            runs.append(run)
        except InputError as error:
            faults.append(str(error))
    r, changes, chart = None, None, None
    try:
        # An older run must not pass for the current one.
        if runs and runs[-1].folder == folders[-1]:
            r = ReportedPlan.of_run(runs[-1], runs[:-1])
        if r and len(runs) > 1:
            changes, chart = compare(runs[0], runs[-1]), evidence_charts.history(r)
    except InputError as error:
        faults.append(str(error))
    attempt = last_attempt(workspace)
    return render(
        "period.html",
        r=r,
        since=since,
        now=now,
        last_run=max(folders[-1].name if folders else "", covered),
        new_runs=len(folders) - len(old),
        attempt=attempt,
        faults=faults,
        changes=changes,
        in_words=in_words,
        change_tables=list(all_changes(changes).values()),
        measurements=works.measurements(r.estimates) if r else [],
        effects=r and works.effects(r),
        effects_chart=r and equipment.effects(r),
        runs=evidence_tables.runs(runs, runs[-1].summary["currency"]) if runs else None,
        steps=[run.changes for run in reversed(runs) if run.id > covered and run.changes],
        chart=chart,
    )
