"""Every table of a run's report, in the order of the workbook's sheets."""

from ergatic.reports import decision
from ergatic.reports.reported_run import Subject
from ergatic.reports.tables import changes as change_tables
from ergatic.reports.tables import evidence as evidence_tables
from ergatic.reports.tables import people, stoppages
from ergatic.reports.tables import plan as plan_tables
from ergatic.reports.tables.table import Table


def all_tables(s: Subject, staff: list[people.Post], cases: list[stoppages.Stoppage]) -> dict[str, Table]:
    """Under the names by which the page asks for them."""
    return {
        "purchases": plan_tables.purchases(s),
        "orders": plan_tables.orders(s),
        "summary": decision.summary(s),
        "reasons": plan_tables.reasons(s),
        "notices": evidence_tables.notices(s),
        "changed_limits": change_tables.changed_limits(s.changes),
        "changed_decisions": change_tables.changed_decisions(s.changes),
        "moved_estimates": change_tables.moved_estimates(s.changes),
        "costs": plan_tables.costs(s),
        "site_costs": plan_tables.site_costs(s),
        "frontier": plan_tables.frontier(s),
        "hazards": plan_tables.hazards(s),
        "equipment": plan_tables.equipment(s),
        "monitors": plan_tables.monitors(s),
        "roles": people.roles(s, staff),
        "spells": people.spells(s, staff),
        "training": people.training(staff),
        "workload": people.workload(s),
        "danger": stoppages.danger(s, cases),
        "firmness": plan_tables.firmness(s),
        "sensitivity": plan_tables.sensitivity(s),
        "left_out": plan_tables.left_out(s),
        "options": plan_tables.options(s),
        "estimates": evidence_tables.estimates(s),
        "estimate_history": evidence_tables.estimate_history(s),
        "runs": evidence_tables.runs(s.history, s.currency),
        "data": evidence_tables.data(s),
        "checks": evidence_tables.checks(s),
        "inputs": evidence_tables.inputs(s),
        "provenance": evidence_tables.provenance(s),
    }
