"""Every table of a report, in the order of the workbook's sheets."""

from ergatic.reports.labels import sentence
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables import (
    agreement,
    changes,
    decision,
    equipment,
    evidence,
    people,
    plan,
    programme,
    purchases,
    stoppages,
    what_if,
    works,
)
from ergatic.reports.tables.table import ReportTable
from ergatic.reports.wording.decision import doubts


class Contents:
    """What the page and the workbook share, worked out once."""

    def __init__(self, r: ReportedPlan) -> None:
        self.staff, self.stoppages = people.posts(r), stoppages.stoppages(r)
        self.outlooks = equipment.outlooks(r)
        self.asked = list(what_if.asked(r, r.what_if)) if r.what_if else []
        self.concerns = [*doubts(r.outcome), *people.about_staff(self.staff)]
        """What could change the decision, besides the warnings of the run and the plan."""
        serious = [n.message for n in r.notices if n.serious and sentence(n.message) not in r.summary["disagreements"]]
        self.warnings = [*serious, *self.concerns]
        self.tables = self._tables(r)
        """Under the names by which the page asks for them."""

    def _tables(self, r: ReportedPlan) -> dict[str, ReportTable]:
        return {
            "what_if": what_if.table(r, self.asked),
            "purchases": purchases.purchases(r),
            "orders": purchases.orders(r),
            "orders_by_year": purchases.orders_by_year(r),
            "summary": decision.summary(r),
            "reasons": programme.reasons(r),
            "notices": evidence.notices(r, self.concerns),
            "years": programme.years(r),
            "waiting_sites": programme.waiting_sites(r),
            "caps": programme.caps(r),
            "shared": programme.shared(r),
            **changes.all_changes(r.changes),
            "effects": works.effects(r),
            "installed": works.installed(r),
            "agreement": agreement.totals(r),
            "site_agreement": agreement.sites(r),
            "forecast": agreement.forecast(r),
            "costs": plan.costs(r),
            "regions": plan.regions(r),
            "site_costs": plan.site_costs(r),
            "frontier": plan.frontier(r),
            "hazards": plan.hazards(r),
            "equipment": equipment.equipment(r),
            "bad_actors": equipment.bad_actors(r),
            "monitors": equipment.monitors(r),
            "outlook": equipment.outlook(r, self.outlooks),
            "rates_by_age": equipment.rates_by_age(r),
            "repair_mixes": equipment.repair_mixes(r),
            "moves": equipment.moves_in_a_year(r),
            "roles": people.roles(r, self.staff),
            "spells": people.spells(r, self.staff),
            "training": people.training(self.staff),
            "workload": people.workload(r),
            "danger": stoppages.danger(r, self.stoppages),
            "firmness": purchases.firmness(r),
            "sensitivity": plan.sensitivity(r),
            "left_out": purchases.left_out(r),
            "options": purchases.options(r),
            "estimates": evidence.estimates(r),
            "estimate_history": evidence.estimate_history(r),
            "runs": evidence.runs(r.history, r.currency),
            "data": evidence.data(r),
            "columns": evidence.columns_read(r),
            "checks": evidence.checks(r),
            "inputs": evidence.inputs(r),
            "provenance": evidence.provenance(r),
        }
