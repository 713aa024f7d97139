"""A plan as a planner reads it: what to buy where and when, what it costs, and the hazard before and after."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Final

from ergatic.cli.run_view import nearby
from ergatic.cli.terminal import say, table
from ergatic.config.study import Study
from ergatic.formatting import money, number, percent, probability
from ergatic.optimisation.results import CostedPlan, OptionAt, Plan, Purchase, RoleFigures, SiteFigures, Uncertainty
from ergatic.reports.labels import CAUSES, LIMITS, by_cause, cap_unit, sensitivity_label
from ergatic.reports.limits import Standing
from ergatic.reports.summary import DecisionSummary, summarise
from ergatic.reports.wording.decision import doubts
from ergatic.reports.wording.outcome import PlanOutcome, cash
from ergatic.reports.wording.settings import setting
from ergatic.runs.archive import StoredRun

_MOST_ROWS: Final = 60
_MET: Final = {"met": "yes", "in doubt": "in doubt", "missed": "NO"}

Texts = list[str]


def show_plan(plan: Plan, detail: bool = False, run: StoredRun | None = None) -> None:
    """With `detail`, also the explanations, frontier and sensitivities that the plan holds.

    With the `run` that it comes from, also what its data covers and what disagrees. The caller shows the warnings.
    """
    outcome, summary = PlanOutcome(plan), summarise(plan, run)
    say(plan["name"] if outcome.possible else f"{plan['name']}: the closest plan", "bold")
    _purchases(outcome.priced, plan["currency"])
    _years(outcome.priced, plan["currency"])
    _caps(outcome.priced, plan["currency"])
    _hazards(outcome)
    _roles(outcome)
    _costs(outcome)
    if detail:
        _explanations(outcome)
        _frontier(plan)
        if outcome.drawn:
            _doubts(plan["uncertainty"], plan["currency"])
    _left_out(plan, _MOST_ROWS if detail and "options" in plan else 5)
    _decision(summary, doubts(outcome))


def show_settings(study: Study, settings: Mapping[str, float]) -> None:
    """What `--set` changes in a study, which is given as it was before."""
    if settings:
        say(f"A what-if, with {'; '.join(str(setting(study, key, value)) for key, value in settings.items())}.", "bold")


def show_written(paths: tuple[Path, Path]) -> None:
    """A report and its workbook."""
    report, workbook = (nearby(str(path.resolve())) for path in paths)
    say(f"Report: {report}\nWorkbook: {workbook}")


def _decision(summary: DecisionSummary, misgivings: Iterable[str]) -> None:
    say()
    say(summary["headline"], "bold" if summary["possible"] else "bold red")
    for reason in summary["reasons"]:
        say(f"  - {reason}")
    for line in filter(None, (*summary["explanation"], summary["proof"], summary["waiting"])):
        say(line)
    for figure in summary["key_figures"]:
        if figure["key"] not in ("cash", "risk"):
            value = f"{figure['before']} to {figure['value']}" if figure["before"] else figure["value"]
            amount = f"{value} {figure['unit']}".rstrip()
            say(f"{figure['label']}: {amount}. {figure['detail']}.", "red" if figure["tone"] == "bad" else "")
    for line in misgivings:
        say(line, "yellow")
    if summary["coverage"]:
        say(summary["coverage"])
    if summary["disagreements"]:
        say("The data disagrees with the study:", "bold red")
        for line in summary["disagreements"]:
            say(f"  - {line}")


def _purchases(priced: CostedPlan, currency: str) -> None:
    dated = "years" in priced
    rows = [
        [str(x.get("year")), "(shared)", "", x["name"], "", money(x["capital"]), money(x["yearly"])]
        for x in priced.get("shared", ())
    ]
    rows += [
        [str(p.get("year")), *_bought(p), number(p["count"], 6), money(p["capital"]), money(p["yearly"])]
        for p in priced["purchases"]
    ]
    rows.sort(key=lambda row: row[0])
    headers = ["year", "site", "for", "option", "units", "capital", "a year"]
    _table(_in("What to buy", currency), headers[not dated :], [row[not dated :] for row in rows], 3 + dated)


def _years(priced: CostedPlan, currency: str) -> None:
    rows = [
        [
            str(year["year"]),
            *map(money, (year["budget"], year["available"], year["capital"])),
            *map(money, (cash(year["costs"]), year["costs"]["accidents"])),
            *map(number, (year["hazard_rate"], year["hazard_rate_if_nothing_done"], len(year["above_limit"]))),
            number(year["budget_value"]),
        ]
        for year in priced.get("years", ())
    ]
    headers = ["year", "budget", "available", "spent", "cash cost", "risk", "hazard", "if nothing done"]
    _table(_in("Year by year", currency), [*headers, "sites outside a limit", "one more unit saves"], rows)


def _caps(priced: CostedPlan, currency: str) -> None:
    rows = [
        [
            f"{cap['name']}, {cap['year']}" if cap["year"] else cap["name"],
            cap_unit(cap["of"], currency),
            *map(number, (cap["used"], cap["most"], cap["value"])),
        ]
        for cap in priced.get("caps", ())
    ]
    _table("Caps", ["cap", "on", "used", "most", _in("one more unit saves a year", currency)], rows, 2)


def _hazards(o: PlanOutcome) -> None:
    limits, rows = [limit for limit in o.limits if limit.role is None], []
    if len(limits) > _MOST_ROWS:
        limits.sort(key=lambda limit: (limit.outcome != "missed", -o.priced["sites"][limit.site]["hazard_rate"]))
    for limit in limits:
        old, new = o.today["sites"][limit.site], o.priced["sites"][limit.site]
        rates = old["hazard_rate"], new["hazard_rate"], new["technical_hazard"], new["human_hazard"]
        most = "today's" if new["limit_is_today"] else number(new["hazard_limit"])
        since = [str(new.get("within_limits_from") or "never")] * bool(o.years)
        rows.append([limit.site, *map(number, rates), most, *_standing(limit, new), *since])
    headers = ["site", "today", "plan", "technical", "human", "limit", "met", *["chance"] * o.drawn]
    title = "Hazard rate, an hour" + (f", by {o.years[-1]['year']}" if o.years else "")
    _table(title, headers + ["all limits met from"] * bool(o.years), rows)


def _roles(o: PlanOutcome) -> None:
    rows = []
    for limit in sorted(o.limits, key=lambda limit: limit.outcome != "missed"):
        if limit.role is not None:
            old, new = (figures["sites"][limit.site]["roles"][limit.role] for figures in (o.today, o.priced))
            shares = map(probability, (old["error_free"], new["error_free"], new["limit"]))
            rows.append([limit.site, limit.role, *shares, *_standing(limit, new)])
    headers = ["site", "role", "today", "plan", "limit", "met", *["chance"] * o.drawn]
    _table("Share of shifts without an error", headers, rows, 2)


def _costs(o: PlanOutcome) -> None:
    sides = o.plan.get("baseline") or o.today, o.priced
    causes = zip(CAUSES.values(), *(by_cause(side["costs"]) for side in sides), strict=True)
    rows = [[cause.lower(), money(old), money(new)] for cause, old, new in causes]
    rows.insert(-1, ["all cash", *(money(cash(side["costs"])) for side in sides)])
    rows.append(["cash and risk", *(money(side["total_cost"]) for side in sides)])
    headers = ["cause", "nothing done" if "baseline" in o.plan else "today", "plan"]
    _table(_in("Cost a year", o.plan["currency"]), headers, rows)


def _explanations(o: PlanOutcome) -> None:
    currency = o.plan["currency"]
    for taken, title in ((True, "If an option taken were dropped"), (False, "If an option left out were forced")):
        options = [option for option in o.plan.get("options", []) if option["taken"] == taken]
        again = any("replanned_cost_change" in option for option in options)
        rows = []
        for option in options:
            risk, change = o.risk_change(option), option.get("replanned_cost_change")
            broken = ", ".join(LIMITS[limit] for limit in option["breaks"])
            row = [*_named(option), broken, *map(_signed, (option["cost_change"] - risk, risk, option["cost_change"]))]
            replanned = (
                "pinned" if "replanned_cost_change" not in option else "no plan" if change is None else _signed(change)
            )
            rows.append([*row, replanned] if again else row)
        headers = ["site", "for", "option", "would break", "cash", "risk", "together", *["replanned"] * again]
        _table(_in(f"{title}: change of cost a year", currency), headers, rows, 4)
    units = [(site, name, x) for site, s in o.priced["sites"].items() for name, x in s.get("equipment", {}).items()]
    units.sort(key=lambda item: -item[2]["loss"])
    rows = [[s, name, money(x["loss"]), percent(x["importance"]), number(x["hazard_rate"])] for s, name, x in units]
    headers = ["site", "equipment", "cash and risk a year", "of its site's", "hazard rate"]
    _table(_in("Equipment by importance, under the plan", currency), headers, rows, 2)


def _frontier(plan: Plan) -> None:
    rows = [
        [money(p["budget"]), money(p["capital"]), money(p["total_cost"]), number(p["budget_value"])]
        for p in plan.get("frontier", ())
    ]
    headers = ["budget", "spent", "cash and risk a year", "one more unit saves"]
    _table(_in("The budget frontier", plan["currency"]), headers, rows, 0)


def _doubts(uncertainty: Uncertainty, currency: str) -> None:
    rows = [
        [sensitivity_label(s["parameter"]), *map(money, s["total_cost"]), *map(number, s["hazard_rate"])]
        for s in uncertainty["sensitivity"][:8]
    ]
    headers = ["parameter", "cost if low", "if high", "hazard if low", "if high"]
    _table(_in("What to measure next", currency), headers, rows)
    if replanning := uncertainty.get("replanning"):
        rows = [[*_named(o), "yes" if o["taken"] else "no", percent(o["share"])] for o in replanning["options"][:12]]
        _table("The least firm decisions", ["site", "for", "option", "in the plan", "in replans"], rows, 3)
        value, error = replanning["value_of_information"], replanning["value_of_information_error"]
        say(f"Knowing every parameter exactly would save {money(value, currency)} (± {money(error)}) a year.")
    say(f"\nFrom {uncertainty['draws']:,} draws with seed {uncertainty['seed']}.")


def _left_out(plan: Plan, most: int) -> None:
    rows = [[*_named(o), money(o["net_cost"]), money(o["accident_cost_averted"])] for o in plan.get("left_out", ())]
    title = _in("Safety options left out whose cost is not disproportionate, a year", plan["currency"])
    _table(title, ["site", "for", "option", "cash cost", "risk averted"], rows, 3, most)


def _standing(limit: Standing, figures: SiteFigures | RoleFigures) -> Texts:
    if limit.chance is None:
        return [_MET[limit.outcome]]
    return [_MET[limit.outcome], f"{percent(limit.chance)} ± {percent(figures['chance_error'])}"]


def _named(option: OptionAt) -> Texts:
    return [option["site"], option["name"], f"{option['choice']}={option['option']}"]


def _bought(purchase: Purchase) -> Texts:
    site, name, option = _named(purchase)
    return [site, name, f"{option}, in place of {purchase['replaces']}" if "replaces" in purchase else option]


def _signed(change: float) -> str:
    return f"+{money(change)}" if change > 0 else money(change)


def _in(title: str, currency: str) -> str:
    return f"{title} ({currency})" if currency else title


def _table(title: str, headers: Texts, rows: Sequence[Texts], text_columns: int = 1, most: int = _MOST_ROWS) -> None:
    """Nothing for no rows, and only the first of many."""
    if rows:
        table(title, headers, rows[:most], text_columns)
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more; --json lists them all")
