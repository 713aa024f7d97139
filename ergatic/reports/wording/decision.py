"""What to do, what that brings, and how sure it is."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from ergatic.errors import listed
from ergatic.formatting import counted, money, percent
from ergatic.reports.labels import stated
from ergatic.reports.limits import LOW_CHANCE
from ergatic.reports.wording.outcome import PlanOutcome

MOST_DOUBTFUL: Final = 4
"""Of the limits with a low chance, how many are named."""

_OFTEN: Final = 0.1
_AS_GOOD_AS_EXACT: Final = 1e-6


def headline(o: PlanOutcome) -> str:
    plan, bought = o.plan, o.priced["purchases"]
    if not o.possible:
        return _no_plan(o)
    if not bought:
        if plan.get("options_offered") == 0:
            return "Nothing to decide: the study has no options to buy."
        if plan["status"] == "optimal" and (plan["gap"] or 0.0) <= _AS_GOOD_AS_EXACT:
            return "Buy nothing: no plan within the limits costs less."
        return "Buy nothing: no cheaper plan was found."
    sites, years = {item["site"] for item in bought}, sorted({item["year"] for item in bought if "year" in item})
    where = counted(len(sites), "site") if len(sites) > 1 else bought[0]["site"]
    price = f"for {o.exactly(o.priced['capital'])}" if o.priced["capital"] else "with no capital"
    when = f", from {years[0]} to {years[-1]}" if len(years) > 1 else f", in {years[0]}" if years else ""
    aim = ", to meet the limits" if o.priced["saving"] < 0 else ""
    effect = f"{'saves' if o.cash_saving >= 0 else 'costs'} {o.roughly(o.cash_saving)} a year in cash"
    if o.risk_averted:
        effect += (
            f", and {'averts' if o.risk_averted > 0 else 'adds'} {o.roughly(o.risk_averted)} a year of accident risk"
        )
    return f"Buy {counted(len(bought), 'option')} at {where} {price}{when}{aim}. That {effect}."


def explanation(o: PlanOutcome) -> Iterator[str]:
    plan, saving = o.plan, o.priced["saving"]
    if "least_budget" in plan:
        yield "The figures are those of the closest plan, which is the best that a large enough budget would buy."
    elif not o.possible:
        yield "The figures are those of the closest plan, which comes as near the limits as can be."
    elif plan["purchases"]:
        together = f"Cash and risk together {'save' if saving >= 0 else 'cost'} {o.roughly(saving)} a year"
        if o.drawn:
            low, high = sorted(o.rough(end if saving >= 0 else -end) for end in plan["saving_interval"])
            yield f"{together} (90% interval: {money(low)} to {money(high)})."
            pays, draws = plan["chance_pays"], plan["uncertainty"]["draws"]
            yield f"The plan pays in {share_of(pays)} {draws:,} random draws of the estimates."
        else:
            yield f"{together}."
    elif plan.get("options_offered") == 0:
        yield "The figures are today's. To plan, give equipment or a role some `choices` in the study."
    if len(o.years) > 1 and o.priced["purchases"]:
        yield "Sums a year are means over the programme and the years after it, against doing nothing."
    if o.possible and plan["confidence"] and o.drawn:
        cost = f", which adds {o.exactly(plan['confidence_cost'])} a year" if plan.get("confidence_cost") else ""
        yield f"The plan is chosen to meet each limit with {stated(plan['confidence'])} confidence{cost}."


def proof(o: PlanOutcome) -> str:
    """`optimal` means proven to within the gap that was asked for, which may be a wide one."""
    if not o.possible or o.plan.get("options_offered") == 0:
        return ""
    gap = o.plan["gap"] or 0.0
    if o.plan["status"] != "optimal":
        return f"The plan is not proven best: one up to {percent(gap)} cheaper may exist."
    if gap > _AS_GOOD_AS_EXACT:
        return f"The plan is proven to be within {percent(gap)} of the cheapest that meets the limits."
    if o.plan["purchases"]:
        return "The plan is proven the cheapest within the limits."
    return "Things as they stand meet every limit, and are proven the cheapest way to do so."


def budget_margin(o: PlanOutcome) -> str:
    if not (value := o.plan.get("budget_value")):
        return ""
    return (
        f"Near the present budget, each further {o.exactly(1000)} of capital saves about "
        f"{o.exactly(1000 * value)} a year in cash and risk together, net of its own cost."
    )


def waiting(o: PlanOutcome) -> str:
    """The sites that a programme brings within their limits only after its first year."""
    by_year = defaultdict(list)
    for name, site in o.priced["sites"].items():
        if (year := site.get("within_limits_from")) and year > o.years[0]["year"]:
            by_year[year].append(name)
    parts = [f"{listed(by_year[year], 3)} until the start of {year}" for year in sorted(by_year, reverse=True)]
    earlier = f"; {counted(sum(len(by_year[y]) for y in sorted(by_year)[:-3]), 'more site')} for less long"
    return f"Still outside a limit: {'; '.join(parts[:3])}{earlier * (len(parts) > 3)}." if parts else ""


def doubts(o: PlanOutcome) -> Iterator[str]:
    """What the draws say against the plan."""
    plan = o.plan
    if not o.drawn:
        return
    if o.doubtful and not (plan["confidence"] and o.possible):  # there the planner warns of it
        chances = listed((f"{limit.label} ({percent(limit.chance)})" for limit in o.doubtful), MOST_DOUBTFUL)
        remedy = "" if plan["confidence"] else " To plan for a margin, ask for a confidence."
        yield (
            f"{counted(len(o.doubtful), 'limit')} {'are' if len(o.doubtful) > 1 else 'is'} met at the estimates, "
            f"yet may be missed. The chance of being met is low for {chances}.{remedy}"
        )
    if o.priced["purchases"] and o.priced["saving"] > 0 and plan["chance_pays"] < LOW_CHANCE:
        yield f"The plan may not pay: the chance that it does is {percent(plan['chance_pays'])}."
    if (replanning := plan["uncertainty"].get("replanning")) and replanning["infeasible_share"] >= _OFTEN:
        share = percent(replanning["infeasible_share"])
        yield f"In {share} of the draws that were planned again, no plan met the limits."


def share_of(share: float) -> str:
    """Of the draws. No number of them makes a chance 100%, or 0."""
    return "all" if share == 1 else f"{percent(share)} of" if share else "none of"


def _no_plan(o: PlanOutcome) -> str:
    plan, reasons = o.plan, o.plan.get("reasons", [])
    goal = "the limits" + (f" with {stated(plan['confidence'])} confidence" if plan["confidence"] and o.drawn else "")
    kinds = {reason["limit"] for reason in reasons}
    bounds = [f"the {'budgets' if len(plan.get('budgets', ())) > 1 else 'budget'}"] * ("budget" in kinds)
    for kind in ("cap", "pin"):
        if names := dict.fromkeys(reason["name"] for reason in reasons if reason["limit"] == kind):
            bounds.append(f"the {kind}{'s' * (len(names) > 1)} {listed(names, 2)}")
    if "pin" not in kinds and kinds & {"hazard_rate", "error_free", "confidence"}:
        return f"No plan meets {goal}, whatever the budget."
    found = f"No plan meets {goal}{' in time' * ('by' in kinds)}{' within ' * bool(bounds)}{' and '.join(bounds)}."
    if "least_budget" not in plan or kinds != {"budget"}:
        return found
    scaled = ", with every year's raised alike" * (len(plan.get("budgets", ())) > 1)
    return f"{found} It would take {o.exactly(math.ceil(plan['least_budget']))}{scaled}."
