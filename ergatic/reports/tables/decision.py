"""The figures of the decision itself, as a table."""

from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable, per


def summary(r: ReportedPlan) -> ReportTable:
    """The first screen's figures, for the workbook."""
    plan, yearly, title = r.plan, per(r.currency), r.plan_title
    rows = [
        ("Budget", plan["budget"], None, r.currency),
        ("Least budget that meets the limits", plan.get("least_budget"), None, r.currency),
        (f"{title}: capital", r.priced["capital"], None, r.currency),
        ("Today: total cost", r.today["total_cost"], None, yearly),
        ("With nothing done: total cost", r.baseline["total_cost"] if r.years else None, None, yearly),
        (f"{title}: total cost", r.priced["total_cost"], r.drawn(plan.get("total_cost_interval")), yearly),
        (f"{title}: cash saved", r.summary["cash_saving"], None, yearly),
        (f"{title}: accident risk averted", r.summary["risk_averted"], None, yearly),
        (f"{title}: saving, cash and risk together", r.priced["saving"], r.drawn(plan.get("saving_interval")), yearly),
        ("Lower bound on the total cost", plan["lower_bound"], None, yearly),
        ("Chance that the plan pays", r.drawn(plan.get("chance_pays")), None, "chance"),
        ("Today: hazard rate", r.today["hazard_rate"], None, "per hour"),
        (f"{title}: hazard rate", r.priced["hazard_rate"], None, "per hour"),
        ("Limits on sites and roles", len(r.limits), None, None),
        ("Today: limits missed", sum(not limit.met_today for limit in r.limits), None, None),
        (f"{title}: limits missed", sum(limit.outcome == "missed" for limit in r.limits), None, None),
        ("Chance that all limits hold together", r.summary["chance_all_limits"], None, "chance"),
        ("Confidence asked for", plan["confidence"], None, "chance"),
        ("Cost of that confidence", plan.get("confidence_cost"), None, yearly),
        ("Value of knowing every parameter", r.replanning and r.replanning["value_of_information"], None, yearly),
    ]
    columns = (
        ReportColumn("Figure"),
        ReportColumn("Value", "probability"),
        ReportColumn("90% interval", "money", interval=True),
    )
    given = [row for row in rows if row[1] is not None]
    return ReportTable("Summary", (*columns, ReportColumn("Unit")), given, r.summary["headline"])
