"""The decision in plain words. The terminal, the report and the page all show this, and word none of it themselves.

It is light to import: no pandas, matplotlib or Jinja.
"""

from collections.abc import Iterator
from typing import Final, Literal

from typing_extensions import TypedDict

from ergatic.errors import Notice, listed
from ergatic.formatting import counted, money, number, percent
from ergatic.models.spec import HOURS_PER_YEAR
from ergatic.optimisation.results import Plan
from ergatic.reports.labels import sentence
from ergatic.reports.limits import LOW_CHANCE, in_doubt, is_drawn, shown_plan, standings
from ergatic.runs.archive import StoredRun

MOST_DOUBTFUL: Final = 4
"""Of the limits with a low chance, how many are named."""

_OFTEN: Final = 0.1
_AS_GOOD_AS_EXACT: Final = 1e-6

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


class DecisionSummary(TypedDict):
    """Every text is whole sentences, ready to show. Where no plan is possible, the figures are the closest plan's."""

    possible: bool
    headline: str
    tone: Tone
    """`bad` where no plan is possible, and `caution` where something could change the decision."""
    explanation: list[str]
    """What the headline's figures mean, and how sure they are."""
    proof: str
    """How far the plan is proven best. Empty where none is possible."""
    budget_margin: str
    """What a little more capital would save. Empty where it would save nothing."""
    key_figures: list[KeyFigure]
    cash_saving: float
    """A year, in every cost but that of accidents, net of capital and running costs. Below 0 where it costs more."""
    risk_averted: float
    """A year, in the expected cost of accidents. With `cash_saving`, it makes the plan's `saving`."""
    drawn: bool
    """If not, show no interval and no chance: nothing is uncertain, or nothing was drawn."""
    chance_all_limits: float | None
    reasons: list[str]
    """Why no plan is possible."""
    coverage: str
    """The days that the data covers. Empty without a run."""
    disagreements: list[str]
    """Where the tables hold other than the study expects."""
    warnings: list[str]
    """What else could change the decision."""


def summarise(plan: Plan, run: StoredRun | None = None) -> DecisionSummary:
    """`run` is that of the plan, or the one that a what-if was made from. It brings what is known of the data."""
    wording = _Wording(plan)
    warnings = [*wording.doubts(), *(sentence(notice.message) for notice in notices_of(plan, run) if notice.serious)]
    return {
        "possible": wording.possible,
        "headline": wording.headline(),
        "tone": "bad" if not wording.possible else "caution" if warnings else "plain",
        "explanation": list(wording.explanation()),
        "proof": wording.proof(),
        "budget_margin": wording.budget_margin(),
        "key_figures": [wording.capital(), wording.cash(), wording.risk(), wording.hazard(), wording.limits_met()],
        "cash_saving": wording.cash_saving,
        "risk_averted": wording.risk_averted,
        "drawn": wording.drawn,
        "chance_all_limits": None,
        "reasons": [sentence(reason["message"]) for reason in plan.get("reasons", ())],
        "coverage": "",
        "disagreements": [],
        "warnings": warnings,
    }


def notices_of(plan: Plan, run: StoredRun | None) -> list[Notice]:
    """The plan's, and the run's about its data and models. Each comes once, the serious ones first."""
    found = {notice.message: notice for notice in (run.notices if run else ()) if notice.topic != "plan"}
    for message in plan["warnings"]:
        found.setdefault(message, Notice("plan", message, serious=True))
    return sorted(found.values(), key=lambda notice: not notice.serious)


def stated(confidence: float) -> str:
    """A confidence is the user's own figure, so 0.975 never becomes 98%."""
    return f"{confidence * 100:.10g}%"


class _Wording:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.today, self.priced = plan, plan["today"], shown_plan(plan)
        self.possible, self.drawn = plan["status"] != "infeasible", is_drawn(plan)
        self.limits = standings(plan)
        self.doubtful = in_doubt(self.limits)
        old, new = self.today["costs"], self.priced["costs"]
        self.risk_averted = old["accidents"] - new["accidents"]
        self.cash_saving = self.priced["saving"] - self.risk_averted
        self.a_year = f"{plan['currency']} a year".strip()

    def exactly(self, amount: float | None) -> str:
        return money(amount, self.plan["currency"])

    def rough(self, amount: float) -> float:
        """Three digits of a sum that is only an estimate."""
        return float(f"{amount:.3g}") if self.drawn else amount

    def roughly(self, amount: float) -> str:
        return f"{'about ' if self.drawn else ''}{self.exactly(self.rough(abs(amount)))}"

    def headline(self) -> str:
        plan, bought = self.plan, self.priced["purchases"]
        if "least_budget" in plan:
            return f"No plan meets the limits within the budget. It would take {self.exactly(plan['least_budget'])}."
        if not self.possible:
            sure = f" with {stated(plan['confidence'])} confidence" if plan["confidence"] and self.drawn else ""
            return f"No plan meets the limits{sure}, whatever the budget."
        if not bought:
            if plan["status"] == "optimal":
                return "Buy nothing: no plan within the limits costs less than today's."
            return "Buy nothing: no cheaper plan was found."
        sites = {item["site"] for item in bought}
        where = counted(len(sites), "site") if len(sites) > 1 else bought[0]["site"]
        price = f"for {self.exactly(self.priced['capital'])}" if self.priced["capital"] else "with no capital"
        aim = ", to meet the limits" if self.priced["saving"] < 0 else ""
        effect = f"{'saves' if self.cash_saving >= 0 else 'costs'} {self.roughly(self.cash_saving)} a year in cash"
        if self.risk_averted:
            verb = "averts" if self.risk_averted > 0 else "adds"
            effect += f", and {verb} {self.roughly(self.risk_averted)} a year of accident risk"
        return f"Buy {counted(len(bought), 'option')} at {where} {price}{aim}. That {effect}."

    def explanation(self) -> Iterator[str]:
        plan, saving = self.plan, self.priced["saving"]
        if "least_budget" in plan:
            yield "The figures are those of the closest plan, which is the best that this larger budget would buy."
        elif not self.possible:
            yield "The figures are those of the closest plan: the cheapest that comes as near each limit as can be."
        elif plan["purchases"]:
            together = f"Cash and risk together {'save' if saving >= 0 else 'cost'} {self.roughly(saving)} a year"
            if not self.drawn:
                yield f"{together}."
            else:
                low, high = sorted(self.rough(end if saving >= 0 else -end) for end in plan["saving_interval"])
                yield f"{together} (90% interval: {money(low)} to {money(high)})."
                pays, draws = plan["chance_pays"], plan["uncertainty"]["draws"]
                share = "all" if pays == 1 else f"{percent(pays)} of" if pays else "none of"
                yield f"The plan pays in {share} {draws:,} random draws of the estimates."
        if self.possible and plan["confidence"] and self.drawn:
            cost = f", which adds {self.exactly(plan['confidence_cost'])} a year" if plan.get("confidence_cost") else ""
            yield f"It is chosen to meet each limit with {stated(plan['confidence'])} confidence{cost}."

    def proof(self) -> str:
        """`optimal` means proven to within the gap that was asked for, which may be a wide one."""
        if not self.possible:
            return ""
        gap = self.plan["gap"] or 0.0
        if self.plan["status"] != "optimal":
            return f"It is not proven best: a plan up to {percent(gap)} cheaper may exist."
        if gap > _AS_GOOD_AS_EXACT:
            return f"It is proven to be within {percent(gap)} of the cheapest plan that meets the limits."
        if self.plan["purchases"]:
            return "It is proven the cheapest within the limits."
        return "Things as they stand meet every limit, and are proven the cheapest way to do so."

    def budget_margin(self) -> str:
        if not (value := self.plan.get("budget_value")):
            return ""
        return (
            f"Near the present budget, each further {self.exactly(1000)} of capital saves about "
            f"{self.exactly(1000 * value)} a year in cash and risk together, net of its own cost."
        )

    def doubts(self) -> Iterator[str]:
        plan = self.plan
        if self.doubtful and not (plan["confidence"] and self.possible):  # there the planner warns of it
            chances = listed((f"{limit.label} ({percent(limit.chance)})" for limit in self.doubtful), MOST_DOUBTFUL)
            remedy = "" if plan["confidence"] else " To plan for a margin, ask for a confidence."
            yield (
                f"{counted(len(self.doubtful), 'limit')} {'are' if len(self.doubtful) > 1 else 'is'} met at the "
                f"estimates, yet may be missed. The chance of being met is low for {chances}.{remedy}"
            )
        if not self.drawn:
            return
        if self.priced["purchases"] and self.priced["saving"] > 0 and plan["chance_pays"] < LOW_CHANCE:
            yield f"The plan may not pay: the chance that it does is {percent(plan['chance_pays'])}."
        if (replanning := plan["uncertainty"].get("replanning")) and replanning["infeasible_share"] >= _OFTEN:
            share = percent(replanning["infeasible_share"])
            yield f"In {share} of the draws that were planned again, no plan met the limits."

    def capital(self) -> KeyFigure:
        budget, capital = self.plan["budget"], self.priced["capital"]
        over = budget is not None and capital > budget * (1 + 1e-9)
        detail = "No budget is set" if budget is None else f"{'Over' if over else 'Of'} a budget of {money(budget)}"
        return _figure("capital", "Capital", money(capital), self.plan["currency"], detail, "bad" if over else "plain")

    def cash(self) -> KeyFigure:
        label = "Cash saved" if self.cash_saving >= 0 else "Extra cash spent"
        detail = "Net of capital and running costs"
        return _figure("cash", label, money(self.rough(abs(self.cash_saving))), self.a_year, detail)

    def risk(self) -> KeyFigure:
        label = "Accident risk averted" if self.risk_averted >= 0 else "Accident risk added"
        detail = "An expectation, not cash"
        return _figure("risk", label, money(self.rough(abs(self.risk_averted))), self.a_year, detail)

    def hazard(self) -> KeyFigure:
        old, new = self.today["hazard_rate"], self.priced["hazard_rate"]
        label, before = "Hazard, all sites" if len(self.today["sites"]) > 1 else "Hazard", ""
        if not old and not new:
            detail = "The study models no dangerous event"
        elif number(old) == number(new):
            detail = f"One dangerous event in {_span(new)}, as today"
        else:
            before = number(old)
            detail = f"One dangerous event in {_span(new)}" if new else "No dangerous event is modelled"
            detail += f"; today one in {_span(old)}" if old else ""
        return _figure("hazard", label, number(new), "per hour", detail, before=before)

    def limits_met(self) -> KeyFigure:
        missed, count = [limit.label for limit in self.limits if limit.outcome == "missed"], len(self.limits)
        details = [f"today {sum(limit.met_today for limit in self.limits):,} of {count:,}"]
        if missed:
            details = [f"missed: {listed(missed, 2)}"]
        elif self.doubtful:
            details.insert(0, f"{len(self.doubtful):,} in doubt")
        tone: Tone = "bad" if missed else "caution" if self.doubtful else "plain"
        detail = sentence("; ".join(details)).removesuffix(".")
        return _figure("limits", "Safety limits met", f"{count - len(missed):,} of {count:,}", "", detail, tone)


def _figure(
    key: FigureKey, label: str, value: str, unit: str, detail: str, tone: Tone = "plain", before: str = ""
) -> KeyFigure:
    return {"key": key, "label": label, "before": before, "value": value, "unit": unit, "detail": detail, "tone": tone}


def _span(rate: float) -> str:
    """The mean time to one event."""
    hours = 1 / rate
    size, unit = next((x for x in ((HOURS_PER_YEAR, "year"), (24, "day")) if hours >= 2 * x[0]), (1, "hour"))
    count = number(float(f"{hours / size:.2g}"), 2)
    return f"{count} {unit}{'' if count == '1' else 's'}"
