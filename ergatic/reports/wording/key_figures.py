"""The five figures under the headline."""

from typing import Literal

from typing_extensions import TypedDict

from ergatic.errors import listed
from ergatic.formatting import counted, money, number
from ergatic.models.spec import HOURS_PER_YEAR
from ergatic.reports.labels import sentence
from ergatic.reports.limits import LOW_CHANCE
from ergatic.reports.wording.data import LoggedAccidents
from ergatic.reports.wording.decision import share_of
from ergatic.reports.wording.outcome import PlanOutcome

FigureKey = Literal["capital", "cash", "risk", "hazard", "limits"]
Tone = Literal["plain", "caution", "bad"]


class KeyFigure(TypedDict):
    key: FigureKey
    label: str
    before: str
    """Today's value, where that is worth showing beside the plan's; else empty."""
    value: str
    unit: str
    detail: str
    tone: Tone


def key_figures(o: PlanOutcome, logged: LoggedAccidents | None, estimated: bool) -> list[KeyFigure]:
    """`estimated` says whether any parameter is known to be in doubt, even if the plan has no draws."""
    a_year = f"{o.plan['currency']} a year".strip()
    cash = "Cash saved" if o.cash_saving >= 0 else "Extra cash spent"
    risk = "Accident risk averted" if o.risk_averted >= 0 else "Accident risk added"
    return [
        _capital(o),
        _figure("cash", cash, money(o.rough(abs(o.cash_saving))), a_year, "Net of capital and running costs"),
        _figure("risk", risk, money(o.rough(abs(o.risk_averted))), a_year, "An expectation, not cash"),
        _hazard(o, logged),
        _limits(o, estimated),
    ]


def _capital(o: PlanOutcome) -> KeyFigure:
    budget, capital, years = o.plan["budget"], o.priced["capital"], len(o.plan.get("budgets", ()))
    over = budget is not None and capital > budget * (1 + 1e-9)
    detail = "No budget is set" if budget is None else f"{'Over' if over else 'Of'} a budget of {money(budget)}"
    detail += f" for {years} years" if years > 1 else ""
    return _figure("capital", "Capital", money(capital), o.plan["currency"], detail, "bad" if over else "plain")


def _hazard(o: PlanOutcome, logged: LoggedAccidents | None) -> KeyFigure:
    old, new, before = o.today["hazard_rate"], o.priced["hazard_rate"], ""
    label = "Hazard" + ", all sites" * (len(o.today["sites"]) > 1)
    label += f", by {o.years[-1]['year']}" if len(o.years) > 1 else ""
    if not old and not new:
        detail = "The study models no dangerous event"
    elif number(old) == number(new):
        detail = f"One dangerous event in {_span(1 / new)}, as today"
    else:
        before = number(old)
        detail = f"One dangerous event in {_span(1 / new)}" if new else "No dangerous event is modelled"
        detail += f"; today one in {_span(1 / old)}" if old else ""
    if logged:
        hours = logged.years * HOURS_PER_YEAR
        detail += f". Logged: {counted(logged.accidents, 'accident') if logged.accidents else 'none'} in {_span(hours)}"
        detail += f", or one in {_span(hours / logged.accidents)}" if logged.accidents > 1 else ""
    tone: Tone = "bad" if logged and logged.too_many else "plain"
    return _figure("hazard", label, number(new), "per hour", detail, tone, before)


def _limits(o: PlanOutcome, estimated: bool) -> KeyFigure:
    missed, count = [limit.label for limit in o.limits if limit.outcome == "missed"], len(o.limits)
    chance = o.chance_all_limits
    details = [f"today {sum(limit.met_today for limit in o.limits):,} of {count:,}"]
    if missed:
        details = [f"missed: {listed(missed, 2)}"]
    elif o.doubtful:
        details.insert(0, f"{len(o.doubtful):,} in doubt")
    if chance is not None and not missed:
        details.insert(0, f"{'all hold together' if count > 1 else 'it holds'} in {share_of(chance)} the draws")
    elif estimated and not missed and not o.drawn:
        details.insert(0, "at the estimates only")
    unsure = o.doubtful or not o.possible or (chance is not None and chance < LOW_CHANCE)
    label = ("Limits met" if len(o.years) > 1 else "Safety limits met") if o.possible else "Closest plan meets"
    label += f" by {o.years[-1]['year']}" if len(o.years) > 1 and o.possible else ""
    tone: Tone = "bad" if missed else "caution" if unsure else "plain"
    detail = " ".join(map(sentence, details)).removesuffix(".")
    return _figure(
        "limits", label, f"{count - len(missed):,} of {count:,}", "" if o.possible else "limits", detail, tone
    )


def _figure(
    key: FigureKey, label: str, value: str, unit: str, detail: str, tone: Tone = "plain", before: str = ""
) -> KeyFigure:
    return {"key": key, "label": label, "before": before, "value": value, "unit": unit, "detail": detail, "tone": tone}


def _span(hours: float) -> str:
    units = (HOURS_PER_YEAR, "year", 0.99), (24, "day", 2)
    size, unit = next(((size, unit) for size, unit, least in units if hours >= least * size), (1, "hour"))
    count = number(float(f"{hours / size:.2g}"), 2)
    return f"{count} {unit}{'' if count == '1' else 's'}"
