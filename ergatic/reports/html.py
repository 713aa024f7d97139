"""report.html: one file that needs no network and no script."""

from ergatic.reports.pages import render
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg import equipment, estimates, people, plan
from ergatic.reports.tables.changes import all_changes
from ergatic.reports.tables.contents import Contents
from ergatic.reports.tables.equipment import matrices
from ergatic.reports.tables.works import measurements
from ergatic.reports.wording.changes import in_words


def report_page(r: ReportedPlan, contents: Contents) -> bytes:
    staff, cases = contents.staff, contents.stoppages
    charts = {
        "programme": plan.programme(r),
        "costs": plan.costs(r),
        "frontier": plan.frontier(r),
        "hazards": plan.hazards(r),
        "tornado": plan.tornado(r),
        "effects": equipment.effects(r),
        "wear": equipment.wear(r, contents.outlooks),
        "repairs": equipment.repair_tails(r),
        "error_rates": people.error_rates(staff),
        "training": people.training(r, staff),
        "danger": people.danger(r, cases[0]) if cases else None,
        "coefficients": estimates.coefficients(r),
        "history": estimates.history(r),
        "failures": estimates.failures(r),
    }
    cautions = [notice.message for notice in r.notices if notice.serious or notice.topic != "assumption"]
    return render(
        "report.html",
        r=r,
        tables=contents.tables,
        change_tables=[contents.tables[name] for name in all_changes(None)],
        matrices=matrices(r),
        charts=charts,
        charted={"sites": plan.MOST_SITES, "posts": people.MOST_POSTS},
        cases=cases,
        asked=list(map(str, contents.asked)),
        measurements=measurements(r.estimates),
        warnings=contents.warnings,
        cautions=[*contents.concerns, *cautions],
        assumptions=[notice.message for notice in r.notices if notice.topic == "assumption" and not notice.serious],
        changes=in_words(r.changes) if r.changes else [],
    )
