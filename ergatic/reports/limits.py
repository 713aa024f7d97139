"""How a plan stands against each safety limit."""

from typing import Final, Literal, NamedTuple, cast

from ergatic.optimisation.results import CostedPlan, Plan, RoleFigures, SiteFigures

LOW_CHANCE: Final = 0.9
"""Below this, the chance of meeting a limit is a warning, unless the study states the confidence that it wants."""

LimitOutcome = Literal["met", "in doubt", "missed"]


class Standing(NamedTuple):
    """Against a site's hazard limit, or with a `role`, against that role's limit on errors."""

    site: str
    role: str | None
    outcome: LimitOutcome
    """`in doubt` is met at the estimates, with a low chance. Where no plan can give the confidence, it is `missed`."""
    met_today: bool
    chance: float | None
    """None where nothing uncertain was drawn."""

    @property
    def label(self) -> str:
        return f"errors of {self.role} at {self.site}" if self.role else f"hazard at {self.site}"


def shown_plan(plan: Plan) -> CostedPlan:
    """The plan, or where none is possible the closest one."""
    return plan.get("closest") or cast(CostedPlan, plan)


def is_drawn(plan: Plan) -> bool:
    """Whether its intervals and chances mean anything. With nothing uncertain they would only pass for certainty."""
    return "uncertainty" in plan and plan["uncertainty"]["uncertain_parameters"] > 0


def wanted_chance(plan: Plan) -> float:
    return plan["confidence"] or LOW_CHANCE


def standings(plan: Plan) -> list[Standing]:
    drawn, wanted = is_drawn(plan), wanted_chance(plan)
    unreachable = {(x["site"], x["role"]) for x in plan.get("reasons", ()) if x["limit"] not in ("by", "pin")}

    def standing(site: str, role: str | None, new: SiteFigures | RoleFigures, met_today: bool) -> Standing:
        chance = new.get("chance_within_limit") if drawn else None
        outcome: LimitOutcome = "met" if chance is None or chance >= wanted else "in doubt"
        if not new["within_limit"] or (site, role) in unreachable:
            outcome = "missed"
        return Standing(site, role, outcome, met_today, chance)

    found = []
    for name, site in shown_plan(plan)["sites"].items():
        today = plan["today"]["sites"][name]
        found.append(standing(name, None, site, today["within_limit"]))
        for role, own in site["roles"].items():
            if own["limit"] is not None:
                found.append(standing(name, role, own, today["roles"][role]["within_limit"]))
    return found


def in_doubt(limits: list[Standing]) -> list[Standing]:
    """Least likely first."""
    return sorted((limit for limit in limits if limit.outcome == "in doubt"), key=lambda limit: limit.chance or 0.0)
