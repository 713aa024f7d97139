"""What the sentences and the key figures of a decision both need to know of a plan."""

from ergatic.formatting import money
from ergatic.optimisation.results import Costs, Plan, Verdict
from ergatic.reports.limits import in_doubt, is_drawn, shown_plan, standings


def cash(costs: Costs) -> float:
    """Every cost but that of accidents, which is an expectation."""
    return costs["capital"] + costs["running"] + costs["downtime"] + costs["auxiliary"] + costs["errors"]


class PlanOutcome:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.today, self.priced = plan, plan["today"], shown_plan(plan)
        self.possible, self.drawn = plan["status"] != "infeasible", is_drawn(plan)
        self.years = self.priced.get("years", [])
        self.limits = standings(plan)
        self.doubtful = in_doubt(self.limits)
        self.chance_all_limits = plan.get("chance_within_all_limits") if self.drawn else None
        old, new = (plan.get("baseline") or self.today)["costs"], self.priced["costs"]
        self.cash_saving = cash(old) - cash(new)
        self.risk_averted = old["accidents"] - new["accidents"]

    def risk_of(self, site: str, hazard_rate: float) -> float:
        """The accident risk a year that goes with so much hazard at a site."""
        for figures in (self.today["sites"][site], self.priced["sites"][site]):
            if figures["hazard_rate"]:
                return hazard_rate / figures["hazard_rate"] * figures["costs"]["accidents"]
        return 0.0

    def risk_change(self, verdict: Verdict) -> float:
        """The part of its `cost_change` that is not cash."""
        if "accidents_change" in verdict:
            return verdict["accidents_change"]
        return self.risk_of(verdict["site"], verdict["hazard_change"])

    def exactly(self, amount: float | None) -> str:
        return money(amount, self.plan["currency"])

    def rough(self, amount: float) -> float:
        """Three digits of a sum that is only an estimate."""
        return float(f"{amount:.3g}") if self.drawn else amount

    def roughly(self, amount: float) -> str:
        """Without its sign."""
        return f"{'about ' if self.drawn else ''}{self.exactly(self.rough(abs(amount)))}"
