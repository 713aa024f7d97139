"""The report's first screen: the decision in plain words."""

from typing import Final, NamedTuple

from ergatic.errors import listed
from ergatic.formatting import counted, money, number, percent
from ergatic.models.spec import HOURS_PER_YEAR
from ergatic.reports.reported_run import LOW_CHANCE, MOST_DOUBTFUL, Subject
from ergatic.reports.tables.table import Column, Table, per

_OFTEN: Final = 0.1


class KeyFigure(NamedTuple):
    label: str
    value: str
    unit: str
    detail: str
    bad: bool = False


def headline(s: Subject) -> str:
    bought, saving = s.priced["purchases"], s.priced["saving"]
    if "least_budget" in s.plan:
        return f"No plan meets the limits within the budget. It would take {s.cash(s.plan['least_budget'])}."
    if not s.possible:
        return "No plan meets the limits, whatever the budget."
    if not bought:
        return (
            "Buy nothing: no plan within the limits costs less than today's."
            if s.plan["status"] == "optimal"
            else "Buy nothing: no cheaper plan was found."
        )
    sites = {item["site"] for item in bought}
    where = counted(len(sites), "site") if len(sites) > 1 else bought[0]["site"]
    price = f"for {s.cash(s.priced['capital'])}" if s.priced["capital"] else "with no capital"
    buy = f"Buy {counted(len(bought), 'option')} at {where} {price}"
    about = "about " if s.uncertain else ""
    if saving < 0:
        return f"{buy}, to meet the limits. That costs {about}{s.cash(_rough(s, -saving))} a year more than today."
    return f"{buy}, to save {about}{s.cash(_rough(s, saving))} a year."


def standfirst(s: Subject) -> str:
    """What the headline's figures mean, and how far they are proven."""
    plan = s.plan
    if "least_budget" in plan:
        return "This report describes the closest plan, which is the best that this larger budget would buy."
    if not s.possible:
        return (
            "This report describes the closest plan: the cheapest that comes as near each limit as the options allow."
        )
    lines = []
    if plan["purchases"] and s.priced["saving"] >= 0:
        averted = s.today["costs"]["accidents"] - s.priced["costs"]["accidents"]
        counts = f", and counts {s.cash(_rough(s, averted))} in expected accident costs averted" if averted > 0 else ""
        lines.append(f"The saving is net of capital and running costs{counts}.")
    if s.uncertain and plan["purchases"] and "chance_pays" in plan:
        pays, draws = plan["chance_pays"], f"{plan['uncertainty']['draws']:,} random draws of the estimates"
        lines.append(
            f"The plan pays in {'all' if pays == 1 else f'{percent(pays)} of' if pays else 'none of'} {draws}."
        )
    if plan["confidence"] and s.uncertain:
        cost = f", which adds {s.cash(plan['confidence_cost'])} a year" if plan.get("confidence_cost") else ""
        lines.append(f"It is chosen to meet each limit with {plan['confidence'] * 100:g}% confidence{cost}.")
    if plan["status"] == "optimal":
        lines.append(
            "It is proven the cheapest within the limits."
            if plan["purchases"]
            else "Things as they stand meet every limit, and are proven the cheapest way to do so."
        )
    else:
        lines.append(f"It is not proven best: a plan up to {percent(plan['gap'])} cheaper may exist.")
    return " ".join(lines)


def key_figures(s: Subject) -> list[KeyFigure]:
    return [_capital(s), _saving(s), _hazard(s), _limits(s)]


def warnings(s: Subject) -> list[str]:
    """What could change the decision."""
    found = []
    if s.doubtful and not (s.plan["confidence"] and s.possible):  # there the planner warns of it
        chances = listed((f"{limit.label} ({percent(limit.chance)})" for limit in s.doubtful), MOST_DOUBTFUL)
        remedy = "" if s.plan["confidence"] else " To plan for a margin, set limits.confidence in the study."
        many = len(s.doubtful) > 1
        found.append(
            f"{counted(len(s.doubtful), 'limit')} {'are' if many else 'is'} met at the estimates, yet may be missed. "
            f"The chance of being met is low for {chances}.{remedy}"
        )
    if s.uncertain and s.priced["purchases"] and s.priced["saving"] > 0 and s.plan.get("chance_pays", 1) < LOW_CHANCE:
        found.append(f"The plan may not pay: the chance that it does is {percent(s.plan['chance_pays'])}.")
    if s.replanning and (share := s.replanning["infeasible_share"]) >= _OFTEN:
        found.append(f"In {percent(share)} of the draws that were planned again, no plan met the limits.")
    found += [notice.message for notice in s.notices if notice.serious]
    return found


def summary(s: Subject) -> Table:
    """The first screen's figures, for the workbook."""
    plan, yearly = s.plan, per(s.currency)
    rows = [
        ("Budget", plan["budget"], None, s.currency),
        ("Least budget that meets the limits", plan.get("least_budget"), None, s.currency),
        (f"{s.plan_title}: capital", s.priced["capital"], None, s.currency),
        ("Today: total cost", s.today["total_cost"], None, yearly),
        (f"{s.plan_title}: total cost", s.priced["total_cost"], s.drawn(plan.get("total_cost_interval")), yearly),
        (f"{s.plan_title}: saving", s.priced["saving"], s.drawn(plan.get("saving_interval")), yearly),
        ("Lower bound on the total cost", plan["lower_bound"], None, yearly),
        ("Chance that the plan pays", s.drawn(plan.get("chance_pays")), None, "chance"),
        ("Today: hazard rate", s.today["hazard_rate"], None, "per hour"),
        (f"{s.plan_title}: hazard rate", s.priced["hazard_rate"], None, "per hour"),
        ("Limits on sites and roles", len(s.limits), None, None),
        ("Today: limits missed", sum(not limit.met_today for limit in s.limits), None, None),
        (f"{s.plan_title}: limits missed", sum(not limit.met for limit in s.limits), None, None),
        ("Confidence asked for", plan["confidence"], None, "chance"),
        ("Cost of that confidence", plan.get("confidence_cost"), None, yearly),
        ("Value of knowing every parameter", s.replanning and s.replanning["value_of_information"], None, yearly),
    ]
    columns = Column("Figure"), Column("Value", "probability"), Column("90% interval", "money", interval=True)
    return Table("Summary", (*columns, Column("Unit")), [row for row in rows if row[1] is not None], headline(s))


def _capital(s: Subject) -> KeyFigure:
    budget, capital = s.plan["budget"], s.priced["capital"]
    over = budget is not None and capital > budget * (1 + 1e-9)
    detail = (
        "The study sets no budget" if budget is None else f"{'Over' if over else 'Of'} a budget of {s.cash(budget)}"
    )
    return KeyFigure("Capital", money(capital), s.currency, detail, over)


def _saving(s: Subject) -> KeyFigure:
    saving, interval = s.priced["saving"], s.drawn(s.plan.get("saving_interval"))
    sign = -1 if saving < 0 else 1
    if not s.priced["purchases"]:
        detail = f"The total cost stays at {s.cash(_rough(s, s.today['total_cost']))} a year"
    elif interval:
        low, high = sorted(_rough(s, sign * end) for end in interval)
        detail = f"90% interval: {money(low)} to {money(high)}"
    else:
        detail = "At the estimates" if s.uncertain else "No interval: every parameter is taken as certain"
    return KeyFigure("Saving" if sign > 0 else "Extra cost", money(_rough(s, sign * saving)), per(s.currency), detail)


def _hazard(s: Subject) -> KeyFigure:
    old, new = s.today["hazard_rate"], s.priced["hazard_rate"]
    label = "Hazard, all sites" if len(s.sites) > 1 else "Hazard"
    if not old and not new:
        return KeyFigure(label, "0", "per hour", "The study models no dangerous event")
    if number(old) == number(new):
        return KeyFigure(label, number(new), "per hour", f"One dangerous event in {_span(new)}, as today")
    detail = f"One dangerous event in {_span(new)}" if new else "No dangerous event is modelled"
    detail += f"; today one in {_span(old)}" if old else ""
    return KeyFigure(label, f"{number(old)} → {number(new)}", "per hour", detail)


def _limits(s: Subject) -> KeyFigure:
    missed = [limit.label for limit in s.limits if not limit.met]
    detail = f"today {sum(limit.met_today for limit in s.limits):,} of {len(s.limits):,}"
    if missed:
        detail = f"Missed: {listed(missed, 2)}"
    elif s.doubtful:
        detail = f"{len(s.doubtful):,} in doubt; {detail}"
    else:
        detail = detail.capitalize()
    met = f"{len(s.limits) - len(missed):,} of {len(s.limits):,}"
    return KeyFigure("Safety limits met", met, "", detail, bool(missed))


def _rough(s: Subject, amount: float) -> float:
    """Three digits of a sum that is only an estimate."""
    return float(f"{amount:.3g}") if s.uncertain else amount


def _span(rate: float) -> str:
    hours = 1 / rate
    size, unit = next((x for x in ((HOURS_PER_YEAR, "year"), (24, "day")) if hours >= 2 * x[0]), (1, "hour"))
    count = number(float(f"{hours / size:.2g}"), 2)
    return f"{count} {unit}{'' if count == '1' else 's'}"
