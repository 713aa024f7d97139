"""A plan as a planner reads it: what to buy where, what it costs, what it saves, and hazard before and after."""

from collections.abc import Sequence
from typing import TypeVar

from ergatic.cli.terminal import say, table
from ergatic.errors import listed
from ergatic.formatting import counted, money, number, percent, probability
from ergatic.optimisation.results import Figures, OptionAt, Plan, PricedPlan, RoleFigures, SiteFigures, Uncertainty
from ergatic.optimisation.uncertainty.draws import limit_chances

T = TypeVar("T")

_MOST_ROWS = 60
_CAUSES = {
    "capital": "capital, spread over its life",
    "running": "running and maintenance",
    "downtime": "downtime",
    "auxiliary": "auxiliary mode",
    "accidents": "accidents",
    "errors": "everyday errors",
}


def show_plan(plan: Plan, detail: bool = False) -> None:
    """With `detail`, also the explanations, frontier and sensitivities that the plan holds."""
    priced: PricedPlan = plan.get("closest", plan)  # type: ignore[assignment]
    if "reasons" in plan:
        say(f"{plan['name']}: no plan meets the limits.", "bold red")
        for reason in _first(plan["reasons"]):
            say(f"  - {reason['message']}")
        _more(plan["reasons"])
        say("The closest plan is below." if "least_budget" not in plan else "With that budget, the plan is below.")
    else:
        say(plan["name"], "bold")
    _purchases(priced, plan["currency"])
    _hazards(plan["today"], priced)
    _roles(plan["today"], priced)
    _costs(plan["today"], priced, plan["currency"])
    if detail:
        _explanations(plan)
        _frontier(plan)
        if "uncertainty" in plan:
            _doubts(plan["uncertainty"], plan["currency"])
    _left_out(plan, _MOST_ROWS if detail and "options" in plan else 5)
    if "reasons" not in plan:
        _summary(plan, priced)


def _summary(plan: Plan, priced: PricedPlan) -> None:
    def cash(value: float | None) -> str:
        return money(value, plan["currency"])

    spend = f"Spend {cash(priced['capital'])}" + ("" if plan["budget"] is None else f" of {cash(plan['budget'])}")
    gain = f"save {cash(priced['saving'])}" if priced["saving"] >= 0 else f"pay {cash(-priced['saving'])} more"
    say()
    if priced["purchases"]:
        say(f"{spend} on {counted(len(priced['purchases']), 'option')}, and {gain} a year, all costs counted.", "bold")
        say(f"Hazard goes from {number(plan['today']['hazard_rate'])} to {number(priced['hazard_rate'])} an hour.")
    else:
        say("Buy nothing: within these limits, no plan costs less than today's.", "bold")
    if "saving_interval" in plan and priced["purchases"]:
        low, high = plan["saving_interval"]
        pays = f"{percent(plan['chance_pays'])} (± {percent(plan['chance_pays_error'])})"
        say(f"The saving lies between {money(low)} and {cash(high)} (90% interval). The chance that it pays is {pays}.")
    if "total_cost_interval" in plan:
        low, high = plan["total_cost_interval"]
        say(f"The total cost lies between {money(low)} and {cash(high)} a year (90% interval).")
    if "confidence_cost" in plan:
        say(
            f"A confidence of {percent(plan['confidence'])} in each limit costs {cash(plan['confidence_cost'])} a year."
        )
    chances = limit_chances(priced["sites"])
    if not plan["confidence"] and (shaky := [name for name, chance in chances if chance < 0.9]):
        say(
            f"The chance of meeting the limit is under 90% for {listed(shaky)}; `plan --confidence 0.9` plans for more."
        )
    proof = "Proven best" if plan["status"] == "optimal" else "Not proven best"
    say(f"{proof}: no plan within the limits costs less than {cash(plan['lower_bound'])} a year.")


def _purchases(priced: PricedPlan, currency: str) -> None:
    rows = [
        [*_named(p), f"{p['count']:,}", money(p["capital"]), money(p["yearly"])] for p in _first(priced["purchases"])
    ]
    if rows:
        table(_in("What to buy", currency), ["site", "for", "option", "units", "capital", "a year"], rows, 3)
        _more(priced["purchases"])


def _hazards(today: Figures, priced: PricedPlan) -> None:
    sites = list(priced["sites"].items())
    if len(sites) > _MOST_ROWS:
        sites.sort(key=lambda item: (item[1]["within_limit"], -item[1]["hazard_rate"]))
    drawn = "chance_within_limit" in sites[0][1]
    rows = [
        [
            name,
            *map(
                number,
                (today["sites"][name]["hazard_rate"], s["hazard_rate"], s["technical_hazard"], s["human_hazard"]),
            ),
            "today's" if s["limit_is_today"] else number(s["hazard_limit"]),
            "yes" if s["within_limit"] else "NO",
            *([_chance(s)] if drawn else []),
        ]
        for name, s in _first(sites)
    ]
    headers = ["site", "today", "plan", "technical", "human", "limit", "met", *(["chance"] if drawn else [])]
    table("Hazard rate, an hour", headers, rows)
    _more(sites)


def _roles(today: Figures, priced: PricedPlan) -> None:
    roles = [(site, name, r) for site, s in priced["sites"].items() for name, r in s["roles"].items() if r["limit"]]
    if not roles:
        return
    drawn = "chance_within_limit" in roles[0][2]
    rows = [
        [
            site,
            name,
            *map(probability, (today["sites"][site]["roles"][name]["error_free"], role["error_free"], role["limit"])),
            "yes" if role["within_limit"] else "NO",
            *([_chance(role)] if drawn else []),
        ]
        for site, name, role in _first(roles)
    ]
    headers = ["site", "role", "today", "plan", "limit", "met", *(["chance"] if drawn else [])]
    table("Share of shifts without an error", headers, rows, 2)
    _more(roles)


def _costs(today: Figures, priced: PricedPlan, currency: str) -> None:
    before, after = dict(today["costs"]), dict(priced["costs"])
    rows = [[label, money(before[cause]), money(after[cause])] for cause, label in _CAUSES.items()]  # type: ignore[arg-type]
    rows.append(["total", money(today["total_cost"]), money(priced["total_cost"])])
    table(_in("Cost a year", currency), ["cause", "today", "plan"], rows)


def _explanations(plan: Plan) -> None:
    for taken, title in ((True, "If an option taken were dropped"), (False, "If an option left out were forced")):
        options = [option for option in plan.get("options", []) if option["taken"] == taken]
        again = any("replanned_cost_change" in option for option in options)
        rows = []
        for option in _first(options):
            row = [*_named(option), ", ".join(option["breaks"]), _signed(option["cost_change"])]
            change = option.get("replanned_cost_change")
            replanned = (
                "pinned" if "replanned_cost_change" not in option else "no plan" if change is None else _signed(change)
            )
            rows.append([*row, replanned] if again else row)
        if rows:
            headers = ["site", "for", "option", "would break", "alone", *(["replanned"] if again else [])]
            table(_in(f"{title}: change of cost a year", plan["currency"]), headers, rows, 4)
            _more(options)
    units = [(site, name, unit) for site, s in plan["sites"].items() for name, unit in s.get("equipment", {}).items()]
    units.sort(key=lambda item: -item[2]["loss"])
    rows = [[s, n, money(u["loss"]), percent(u["importance"]), number(u["hazard_rate"])] for s, n, u in _first(units)]
    if rows:
        headers = ["site", "equipment", "loss a year", "of its site's", "hazard rate"]
        table(_in("Equipment by importance, under the plan", plan["currency"]), headers, rows, 2)
        _more(units)


def _frontier(plan: Plan) -> None:
    if points := plan.get("frontier"):
        rows = [
            [money(p["budget"]), money(p["capital"]), money(p["total_cost"]), number(p["budget_value"])] for p in points
        ]
        headers = ["budget", "spent", "total cost a year", "one more unit saves"]
        table(_in("The budget frontier", plan["currency"]), headers, rows, 0)


def _doubts(uncertainty: Uncertainty, currency: str) -> None:
    rows = [
        [s["parameter"], *map(money, s["total_cost"]), *map(number, s["hazard_rate"])]
        for s in uncertainty["sensitivity"][:8]
    ]
    if rows:
        headers = ["parameter", "cost if low", "if high", "hazard if low", "if high"]
        table(_in("What to measure next", currency), headers, rows)
    if replanning := uncertainty.get("replanning"):
        rows = [[*_named(o), "yes" if o["taken"] else "no", percent(o["share"])] for o in replanning["options"][:12]]
        if rows:
            table("The least firm decisions", ["site", "for", "option", "in the plan", "in replans"], rows, 3)
        value, error = replanning["value_of_information"], replanning["value_of_information_error"]
        say(f"Knowing every parameter exactly would save {money(value, currency)} (± {money(error)}) a year.")
    say(f"\nFrom {uncertainty['draws']:,} draws with seed {uncertainty['seed']}.")


def _left_out(plan: Plan, most: int) -> None:
    if options := plan.get("left_out"):
        rows = [[*_named(o), money(o["net_cost"]), money(o["accident_cost_averted"])] for o in options[:most]]
        headers = ["site", "for", "option", "net cost", "accidents averted"]
        table(
            _in("Safety options left out whose cost is not disproportionate, a year", plan["currency"]),
            headers,
            rows,
            3,
        )
        _more(options, most)


def _chance(figures: SiteFigures | RoleFigures) -> str:
    return f"{percent(figures['chance_within_limit'])} ± {percent(figures['chance_error'])}"


def _named(option: OptionAt) -> list[str]:
    return [option["site"], option["name"], f"{option['choice']}={option['option']}"]


def _signed(change: float) -> str:
    return f"+{money(change)}" if change > 0 else money(change)


def _in(title: str, currency: str) -> str:
    return f"{title} ({currency})" if currency else title


def _first(items: Sequence[T]) -> Sequence[T]:
    return items[:_MOST_ROWS]


def _more(items: Sequence[object], shown: int = _MOST_ROWS) -> None:
    if len(items) > shown:
        say(f"... and {len(items) - shown:,} more; --json lists them all")
