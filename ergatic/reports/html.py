"""report.html: one file that needs no network and no script."""

from collections.abc import Sequence
from pathlib import Path

from ergatic.reports import decision
from ergatic.reports.charts import evidence as evidence_charts
from ergatic.reports.charts import people as people_charts
from ergatic.reports.charts import plan as plan_charts
from ergatic.reports.pages import render
from ergatic.reports.reported_run import Subject
from ergatic.reports.tables.changes import in_words
from ergatic.reports.tables.contents import all_tables
from ergatic.reports.tables.people import posts
from ergatic.reports.tables.stoppages import stoppages
from ergatic.runs.archive import StoredRun


def write_report(run: StoredRun, earlier: Sequence[StoredRun], path: Path) -> None:
    """`earlier` runs give the estimates their history."""
    s = Subject(run, earlier)
    staff, cases = posts(s), stoppages(s)
    charts = {
        "costs": plan_charts.costs(s),
        "frontier": plan_charts.frontier(s),
        "hazards": plan_charts.hazards(s),
        "tornado": plan_charts.tornado(s),
        "error_rates": people_charts.error_rates(staff),
        "training": people_charts.training(staff),
        "danger": people_charts.danger(s, cases[0]) if cases else None,
        "coefficients": evidence_charts.coefficients(s),
        "history": evidence_charts.history(s),
        "failures": evidence_charts.failures(s),
    }
    page = render(
        "report.html",
        s=s,
        tables=all_tables(s, staff, cases),
        charts=charts,
        charted={"sites": plan_charts.MOST_SITES, "posts": people_charts.MOST_POSTS},
        cases=cases,
        headline=decision.headline(s),
        standfirst=decision.standfirst(s),
        key_figures=decision.key_figures(s),
        warnings=decision.warnings(s),
        cautions=[notice.message for notice in s.notices if notice.serious or notice.topic != "assumption"],
        assumptions=[notice.message for notice in s.notices if notice.topic == "assumption" and not notice.serious],
        changes=in_words(s.changes) if s.changes else [],
    )
    path.write_bytes(page)
