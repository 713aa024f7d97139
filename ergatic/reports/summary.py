"""The decision in plain words. The terminal, the report and the page all show this, and word none of it themselves.

It is light to import: no pandas, matplotlib or Jinja.
"""

from typing import Final

from typing_extensions import TypedDict

from ergatic.errors import Notice
from ergatic.optimisation.results import Plan
from ergatic.reports.labels import sentence
from ergatic.reports.wording import data, decision
from ergatic.reports.wording.key_figures import KeyFigure, Tone, key_figures
from ergatic.reports.wording.outcome import PlanOutcome
from ergatic.runs.archive import StoredRun

MOST_LISTED: Final = 60
"""Of the reasons, the disagreements and the warnings, so that a summary stays small for any network."""


class DecisionSummary(TypedDict):
    """Every text is ready to show, and empty where it has nothing to say.

    Where no plan is possible, the figures are the closest plan's.
    """

    possible: bool
    headline: str
    tone: Tone
    """`bad` where no plan is possible, and `caution` where something could change the decision."""
    explanation: list[str]
    """What the headline's figures mean, and how sure they are."""
    proof: str
    """How far the plan is proven best."""
    budget_margin: str
    """What a little more capital would save."""
    waiting: str
    """Of a programme: which sites stay outside a limit until when."""
    key_figures: list[KeyFigure]
    cash_saving: float
    """A year, in every cost but that of accidents, net of capital and running costs. Below 0 where it costs more."""
    risk_averted: float
    """A year, in the expected cost of accidents. With `cash_saving`, it makes the plan's `saving`."""
    drawn: bool
    """If not, show no interval and no chance: nothing is uncertain, or nothing was drawn."""
    chance_all_limits: float | None
    """That all limits hold together."""
    reasons: list[str]
    """Why no plan is possible."""
    coverage: str
    """The days that the run's data covers."""
    disagreements: list[str]
    """Where the tables hold other than the study expects."""
    warnings: list[str]
    """What else could change the decision: first what the draws say against the plan, then the serious warnings."""


def summarise(plan: Plan, run: StoredRun | None = None) -> DecisionSummary:
    """`run` is that of the plan, or the one that a what-if was made from. It brings what is known of the data."""
    outcome = PlanOutcome(plan)
    disagreements = run.estimates["agreement"]["disagreements"] if run and "agreement" in run.estimates else []
    serious = [n.message for n in notices_of(plan, run) if n.serious and n.message not in disagreements]
    warnings = [*decision.doubts(outcome), *serious]
    estimated = run is not None and any(parameter["interval"] for parameter in run.estimates["parameters"])
    return {
        "possible": outcome.possible,
        "headline": decision.headline(outcome),
        "tone": "bad" if not outcome.possible else "caution" if warnings or disagreements else "plain",
        "explanation": list(decision.explanation(outcome)),
        "proof": decision.proof(outcome),
        "budget_margin": decision.budget_margin(outcome),
        "waiting": decision.waiting(outcome),
        "key_figures": key_figures(outcome, data.logged_accidents(run) if run else None, estimated),
        "cash_saving": outcome.cash_saving,
        "risk_averted": outcome.risk_averted,
        "drawn": outcome.drawn,
        "chance_all_limits": outcome.chance_all_limits,
        "reasons": _first([reason["message"] for reason in plan.get("reasons", ())]),
        "coverage": data.coverage(run) if run else "",
        "disagreements": _first(disagreements),
        "warnings": _first(warnings),
    }


def notices_of(plan: Plan, run: StoredRun | None) -> list[Notice]:
    """The plan's, and the run's about its data and models. Each comes once, the serious ones first."""
    found = {notice.message: notice for notice in (run.notices if run else ()) if notice.topic != "plan"}
    for message in plan["warnings"]:
        found.setdefault(message, Notice("plan", message, serious=True))
    return sorted(found.values(), key=lambda notice: not notice.serious)


def _first(messages: list[str]) -> list[str]:
    rest = len(messages) - MOST_LISTED
    return [*map(sentence, messages[:MOST_LISTED]), *[f"And {rest:,} more."] * (rest > 0)]
