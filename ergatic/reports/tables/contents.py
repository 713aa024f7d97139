"""Every table of a run's report, in the order of the workbook's sheets."""

from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables import changes as change_tables
from ergatic.reports.tables import decision, people, stoppages
from ergatic.reports.tables import evidence as evidence_tables
from ergatic.reports.tables import plan as plan_tables
from ergatic.reports.tables.table import ReportTable


class Contents:
    """What the page and the workbook share, worked out once."""

    def __init__(self, r: ReportedPlan) -> None:
        self.staff, self.stoppages = people.posts(r), stoppages.stoppages(r)
        self.tables = _tables(r, self.staff, self.stoppages)


def _tables(r: ReportedPlan, staff: list[people.Post], cases: list[stoppages.Takeover]) -> dict[str, ReportTable]:
    """Under the names by which the page asks for them."""
    return ({"what_if": decision.what_if(r, r.what_if)} if r.what_if else {}) | {
        "purchases": plan_tables.purchases(r),
        "orders": plan_tables.orders(r),
        "summary": decision.summary(r),
        "reasons": plan_tables.reasons(r),
        "notices": evidence_tables.notices(r),
        "changed_limits": change_tables.changed_limits(r.changes),
        "changed_decisions": change_tables.changed_decisions(r.changes),
        "moved_estimates": change_tables.moved_estimates(r.changes),
        "costs": plan_tables.costs(r),
        "site_costs": plan_tables.site_costs(r),
        "frontier": plan_tables.frontier(r),
        "hazards": plan_tables.hazards(r),
        "equipment": plan_tables.equipment(r),
        "monitors": plan_tables.monitors(r),
        "roles": people.roles(r, staff),
        "spells": people.spells(r, staff),
        "training": people.training(staff),
        "workload": people.workload(r),
        "danger": stoppages.danger(r, cases),
        "firmness": plan_tables.firmness(r),
        "sensitivity": plan_tables.sensitivity(r),
        "left_out": plan_tables.left_out(r),
        "options": plan_tables.options(r),
        "estimates": evidence_tables.estimates(r),
        "estimate_history": evidence_tables.estimate_history(r),
        "runs": evidence_tables.runs(r.history, r.currency),
        "data": evidence_tables.data(r),
        "checks": evidence_tables.checks(r),
        "inputs": evidence_tables.inputs(r),
        "provenance": evidence_tables.provenance(r),
    }
