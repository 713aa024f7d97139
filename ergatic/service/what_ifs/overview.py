"""A plan as one screen shows it. Its size does not grow with the network."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, Literal, cast

from typing_extensions import TypedDict

from ergatic.config.pins import pin_text
from ergatic.optimisation.results import CapUse, Plan, Purchase, SharedPurchase
from ergatic.reports.labels import CAUSES
from ergatic.reports.limits import shown_plan
from ergatic.reports.summary import DecisionSummary, summarise
from ergatic.runs.archive import StoredRun
from ergatic.service.what_ifs.answers import Changed
from ergatic.service.what_ifs.tables import SiteRow, purchase_years, site_rows

_MOST_OPTIONS: Final = 20
_MOST_NAMES: Final = 6
_MOST_SITES: Final = 8
_MOST_CAPS: Final = 300


@dataclass(frozen=True)
class Shown:
    """A run's own plan, or the answer to a what-if about it."""

    run: StoredRun
    plan: Plan
    changed: list[Changed]
    is_what_if: bool
    warnings: list[str]
    """Why the run is not the whole story."""


class Bought(TypedDict):
    """One option, at all the sites that take it."""

    everywhere: str
    """Its pin for every site."""
    name: str
    choice: str
    option: str
    sites: int
    where: list[str]
    """The first few of them."""
    count: float
    """The units that it is bought for."""
    renews: bool
    capital: float
    yearly: float
    years: list[int]


class CostByCause(TypedDict):
    cause: str
    label: str
    today: float
    """With nothing done."""
    plan: float


class ProgrammeYear(TypedDict):
    year: int
    budget: float
    available: float
    capital: float
    total_cost: float
    hazard_rate: float
    hazard_rate_if_nothing_done: float
    budget_value: float
    above_limit: int
    """How many sites are still outside a limit."""
    above_limit_names: list[str]
    """The first few of them."""
    options: int
    bought: list[Bought]
    """The dearest few of the `options`."""


class PlanLimits(TypedDict):
    budget: float | None
    budgets: dict[str, float] | None
    confidence: float | None


class AgainstRun(TypedDict):
    """A what-if less the run's own plan."""

    added: int
    dropped: int
    moved: int
    """To another year."""
    capital: float
    cash_saving: float
    risk_averted: float
    hazard_before: float
    from_closest: bool
    """The run has no possible plan, so this is measured from its closest."""


class Overview(TypedDict):
    """Where no plan is possible, the figures are those of the closest."""

    run: str
    is_what_if: bool
    warnings: list[str]
    """Why the run is not the whole story."""
    status: Literal["optimal", "feasible", "infeasible"]
    name: str
    currency: str
    summary: DecisionSummary
    limits: PlanLimits
    changed: list[Changed]
    difference: AgainstRun | None
    capital: float
    total_cost: float
    hazard_rate: float
    least_budget: float | None
    costs: list[CostByCause]
    options: int
    """How many different options are bought."""
    bought: list[Bought]
    """The dearest of them."""
    shared: list[SharedPurchase]
    left_out: int
    """Safety options that are not taken, although their cost is not grossly disproportionate."""
    sites: int
    worst_sites: list[SiteRow]
    role_limits: int
    """How many roles, counted at each site, have a limit on errors."""
    tables: list[str]
    """Those that the run read."""
    years: list[ProgrammeYear]
    caps: list[CapUse]
    """Of very many, the fullest."""


def overview(shown: Shown) -> Overview:
    plan, priced = shown.plan, shown_plan(shown.plan)
    summary, groups = summarise(plan, shown.run), by_option(priced["purchases"])
    caps = priced.get("caps", [])
    if len(caps) > _MOST_CAPS:
        caps = sorted(caps, key=lambda cap: -cap["used"] / (cap["most"] or 1))[:_MOST_CAPS]
    return {
        "run": shown.run.id,
        "is_what_if": shown.is_what_if,
        "warnings": shown.warnings,
        "status": plan["status"],
        "name": plan["name"],
        "currency": plan["currency"],
        "summary": summary,
        "limits": _limits(plan),
        "changed": shown.changed,
        "difference": _difference(plan, shown.run.plan) if shown.is_what_if else None,
        "capital": priced["capital"],
        "total_cost": priced["total_cost"],
        "hazard_rate": priced["hazard_rate"],
        "least_budget": plan.get("least_budget"),
        "costs": _costs(plan),
        "options": len(groups),
        "bought": groups[:_MOST_OPTIONS],
        "shared": priced.get("shared", []),
        "left_out": len(plan.get("left_out", ())),
        "sites": len(priced["sites"]),
        "worst_sites": site_rows(plan, {})[:_MOST_SITES],
        "role_limits": sum(r["limit"] is not None for site in priced["sites"].values() for r in site["roles"].values()),
        "tables": list(shown.run.rows),
        "years": _years(plan),
        "caps": caps,
    }


def by_option(purchases: Iterable[Purchase]) -> list[Bought]:
    """Dearest first."""
    groups: dict[tuple[str, str, str], list[Purchase]] = {}
    for item in purchases:
        groups.setdefault((item["name"], item["choice"], item["option"]), []).append(item)
    bought = [
        Bought(
            everywhere=pin_text(None, name, choice, option),
            name=name,
            choice=choice,
            option=option,
            sites=len(items),
            where=[item["site"] for item in items[:_MOST_NAMES]],
            count=sum(item["count"] for item in items),
            renews=bool(items[0].get("renews")),
            capital=sum(item["capital"] for item in items),
            yearly=sum(item["yearly"] for item in items),
            years=sorted({item["year"] for item in items if "year" in item}),
        )
        for (name, choice, option), items in groups.items()
    ]
    return sorted(bought, key=lambda group: (-group["capital"], -group["yearly"]))


def _costs(plan: Plan) -> list[CostByCause]:
    before = cast("dict[str, float]", plan.get("baseline", plan["today"])["costs"])
    after = cast("dict[str, float]", shown_plan(plan)["costs"])
    return [CostByCause(cause=key, label=text, today=before[key], plan=after[key]) for key, text in CAUSES.items()]


def _limits(plan: Plan) -> PlanLimits:
    return {"budget": plan["budget"], "budgets": plan.get("budgets"), "confidence": plan["confidence"]}


def _difference(plan: Plan, stored: Plan) -> AgainstRun:
    now, then = purchase_years(plan), purchase_years(stored)
    new, old = summarise(plan), summarise(stored)
    fates = Counter("added" if pin not in then else "moved" if year != then[pin] else "" for pin, year in now.items())
    return {
        "added": fates["added"],
        "dropped": len(then.keys() - now.keys()),
        "moved": fates["moved"],
        "capital": shown_plan(plan)["capital"] - shown_plan(stored)["capital"],
        "cash_saving": new["cash_saving"] - old["cash_saving"],
        "risk_averted": new["risk_averted"] - old["risk_averted"],
        "hazard_before": shown_plan(stored)["hazard_rate"],
        "from_closest": "closest" in stored,
    }


def _years(plan: Plan) -> list[ProgrammeYear]:
    priced, years = shown_plan(plan), list[ProgrammeYear]()
    for year in priced.get("years", ()):
        groups = by_option(item for item in priced["purchases"] if item.get("year") == year["year"])
        years.append(
            ProgrammeYear(
                year=year["year"],
                budget=year["budget"],
                available=year["available"],
                capital=year["capital"],
                total_cost=year["total_cost"],
                hazard_rate=year["hazard_rate"],
                hazard_rate_if_nothing_done=year["hazard_rate_if_nothing_done"],
                budget_value=year["budget_value"],
                above_limit=len(year["above_limit"]),
                above_limit_names=year["above_limit"][:_MOST_NAMES],
                options=len(groups),
                bought=groups[: _MOST_OPTIONS // 2],
            )
        )
    return years
