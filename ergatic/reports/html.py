"""report.html: one file that needs no network and no script."""

from collections.abc import Sequence
from pathlib import Path

from ergatic.reports.pages import render
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg import estimates as evidence_charts
from ergatic.reports.svg import people as people_charts
from ergatic.reports.svg import plan as plan_charts
from ergatic.reports.tables.changes import in_words
from ergatic.reports.tables.contents import Contents
from ergatic.runs.archive import StoredRun


def write_report(run: StoredRun, earlier: Sequence[StoredRun], path: Path) -> None:
    r = ReportedPlan.of_run(run, earlier)
    path.write_bytes(report_page(r, Contents(r)))


def report_page(r: ReportedPlan, contents: Contents) -> bytes:
    staff, cases = contents.staff, contents.stoppages
    charts = {
        "costs": plan_charts.costs(r),
        "frontier": plan_charts.frontier(r),
        "hazards": plan_charts.hazards(r),
        "tornado": plan_charts.tornado(r),
        "error_rates": people_charts.error_rates(staff),
        "training": people_charts.training(r, staff),
        "danger": people_charts.danger(r, cases[0]) if cases else None,
        "coefficients": evidence_charts.coefficients(r),
        "history": evidence_charts.history(r),
        "failures": evidence_charts.failures(r),
    }
    return render(
        "report.html",
        r=r,
        tables=contents.tables,
        charts=charts,
        charted={"sites": plan_charts.MOST_SITES, "posts": people_charts.MOST_POSTS},
        cases=cases,
        cautions=[notice.message for notice in r.notices if notice.serious or notice.topic != "assumption"],
        assumptions=[notice.message for notice in r.notices if notice.topic == "assumption" and not notice.serious],
        changes=in_words(r.changes) if r.changes else [],
    )
