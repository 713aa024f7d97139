"""The planner: a calibrated study in, the answers to questions about it out."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Final

import numpy as np

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.study import Study
from ergatic.errors import InputError, listed
from ergatic.formatting import number, percent
from ergatic.optimisation import explanation
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.assumptions import cautions
from ergatic.optimisation.decision import Decision, Setting, decide, limits_of
from ergatic.optimisation.evaluation import Parts, Totals, price
from ergatic.optimisation.figures import figures
from ergatic.optimisation.network import lay_out
from ergatic.optimisation.pins import Pins, choices_of, purchase, read_pins, taken_options
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import FrontierPoint, Plan, PricedPlan
from ergatic.optimisation.search.bounds import LEAST_GAP, Search
from ergatic.optimisation.uncertainty import draws
from ergatic.optimisation.uncertainty.replanning import Spread, firmness, in_turn
from ergatic.optimisation.uncertainty.sensitivity import sensitivity

FRONTIER_POINTS: Final = 21
MOST_RECONSIDERED: Final = 3000
"""Options on offer times sites, up to which `reconsider` plans again for each option."""
MOST_RESULTS: Final = 200_000_000
"""Sites times draws."""
MOST_SAMPLED: Final = 60_000_000
"""Combinations of options times draws, when planning for a confidence."""


def run_question(study: Study) -> Question:
    """What a run asks."""
    sampling, sites = study.uncertainty, len(study.sites)
    usual = min(100, 2000 // sites) if sites <= 200 else 0
    replans = usual if sampling.replans is None else sampling.replans
    return Question(explain=True, frontier=True, draws=sampling.draws, replans=replans)


class Planner:
    """Costly to make and cheap to ask. What it remembers changes no answer, and threads may share it."""

    def __init__(self, calibrated: CalibratedStudy) -> None:
        self.calibrated, self.study = calibrated, calibrated.study
        self.network = lay_out(self.study)
        self.today = price(self.network, self.network.no_picks())
        self.setting = Setting(self.network, limits_of(self.network, self.today[1]))
        self.setting.problem(Pins())
        self.cautions = [*calibrated.warnings, *(notice.message for notice in cautions(self.study))]
        self._confident: dict[tuple[float, int, int], Setting] = {}

    @cached_property
    def sampler(self) -> draws.Sampler:
        return draws.Sampler(self.network, self.calibrated.uncertain)

    def plan(
        self,
        question: Question | None = None,
        spread: Spread | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Plan:
        return _Inquiry(self, question or Question(), spread or in_turn, progress or (lambda step: None)).answer()

    def confident_setting(self, confidence: float, count: int, seed: int) -> Setting:
        """The limits over the draws that choose a plan. A large study gets fewer of them, to bound the memory."""
        sizes = (len(g.members) * math.prod(len(c) + 1 for c in g.kind.choices.values()) for g in self.network.groups)
        fewest = min(math.ceil(25 / (1 - confidence)), 250_000)
        combinations = sum(min(size, 200 * len(g.members)) for size, g in zip(sizes, self.network.groups, strict=True))
        count = max(min(count, MOST_SAMPLED // 10 // combinations), fewest)
        if count * combinations > MOST_SAMPLED:
            raise InputError(
                f"a confidence of {percent(confidence)} takes {count:,} draws of {combinations:,} combinations of "
                f"options, past the limit of {MOST_SAMPLED:,} in all; lower it, or split the study"
            )
        if (setting := self._confident.get((confidence, count, seed))) is None:
            network = self.sampler.for_choosing(seed, count)
            setting = Setting(network, limits_of(network, price(network, network.no_picks())[1], confidence))
            self._confident = {(confidence, count, seed): setting}
        return setting


class _Inquiry:
    """One question, with the study's own settings wherever it is silent."""

    def __init__(self, planner: Planner, question: Question, spread: Spread, progress: Callable[[str], None]) -> None:
        self.planner, self.question, self.spread, self.progress = planner, question, spread, progress
        self.network, study = planner.network, planner.study
        given = next(b for b in (question.budget, study.limits.budget, math.inf) if b is not None)
        self.budget = math.inf if isinstance(given, str) else sum(given.values()) if isinstance(given, dict) else given
        self.confidence = question.confidence or study.limits.confidence
        self.draws = question.draws or (study.uncertainty.draws if self.confidence or question.replans else 0)
        self.seed = study.uncertainty.seed if question.seed is None else question.seed
        self.pins = read_pins(self.network, question.require, question.forbid)
        self.warnings = list(planner.cautions)
        if self.draws * len(study.sites) > MOST_RESULTS:
            raise InputError(f"sites times draws is past the limit of {MOST_RESULTS:,}; ask for fewer draws")
        self.setting = planner.setting
        if self.confidence and planner.calibrated.uncertain:
            self.setting = planner.confident_setting(self.confidence, self.draws, self.seed)

    def search(self, setting: Setting, pins: Pins, gap: float | None = None) -> Search:
        deadline = time.monotonic() + self.question.time_limit
        return Search(setting.problem(pins), self.question.gap if gap is None else gap, deadline)

    def answer(self) -> Plan:
        question = self.question
        self.progress("Choosing the plan")
        decision = decide(self.search(self.setting, self.pins), self.budget, final=True)
        parts, totals = self.setting.confirm(decision, self.budget)
        plan = self.outline(decision, parts, totals)
        self.explain(plan, decision, parts, totals)
        if self.confidence and not decision.reasons:
            free = decide(self.search(self.planner.setting, self.pins), self.budget)
            plan["confidence_cost"] = max(decision.solution.cost - free.solution.cost, 0.0)
        if question.frontier:
            self.progress("Tracing the budget frontier")
            plan["frontier"] = self.frontier()
        if self.draws:
            self.progress(f"Judging the plan over {self.draws:,} draws")
            self.judge(plan, decision.picks)
        if question.replans and self.planner.calibrated.uncertain and not decision.reasons:
            self.progress(f"Planning again for {question.replans:,} draws")
            calibrated = self.planner.calibrated
            plan["uncertainty"]["replanning"] = firmness(
                calibrated, self.network, question, self.budget, self.seed, decision.picks, self.spread
            )
        return plan

    def outline(self, decision: Decision, parts: Parts, totals: Totals) -> Plan:
        network, limits, explain = self.network, self.planner.setting.limits, self.question.explain
        today = figures(network, *self.planner.today, limits, explain)
        planned = figures(network, parts, totals, limits, explain)
        bought = [purchase(network, *option) for option in taken_options(decision.picks)]
        priced: PricedPlan = {
            **planned,
            "capital": float(totals.capital[:, 0].sum()),
            "saving": today["total_cost"] - planned["total_cost"],
            "choices": choices_of(network, bought),
            "purchases": bought,
        }
        plan: Plan = {
            "status": "infeasible",
            "name": network.study.name,
            "currency": network.study.currency,
            "budget": self.budget if self.budget < math.inf else None,
            "confidence": self.confidence,
            "total_cost": None,
            "lower_bound": None,
            "gap": None,
            "capital": None,
            "saving": None,
            "hazard_rate": None,
            "costs": None,
            "choices": {},
            "purchases": [],
            "sites": {},
            "today": today,
            "warnings": self.warnings,
        }
        if decision.reasons:
            plan["reasons"], plan["closest"] = decision.reasons, priced
            if decision.least_budget is not None:
                plan["least_budget"] = decision.least_budget
            return plan
        plan.update(priced)  # type: ignore[typeddict-item]
        cost = priced["total_cost"]
        plan["lower_bound"] = lower = min(decision.solution.lower_bound, cost)
        plan["gap"] = gap = (cost - lower) / cost if cost else 0.0
        plan["status"] = "optimal" if gap <= max(self.question.gap, LEAST_GAP) else "feasible"
        plan["budget_value"] = decision.solution.price
        if plan["status"] == "feasible":
            self.warnings.append(
                f"the search stopped at its limit of time or size: the plan meets every limit, but one up to "
                f"{number(100 * gap, 2)}% cheaper may exist"
            )
        return plan

    def explain(self, plan: Plan, decision: Decision, parts: Parts, totals: Totals) -> None:
        question, network = self.question, self.network
        at_estimates = price(network, decision.picks) if self.setting.network.draws > 1 else (parts, totals)
        if question.explain:
            reversals = explanation.reverse_each(self.setting, decision.picks, parts, totals)
            plan["fitted_monitors"] = list(explanation.fitted_monitors(network, decision.picks, *at_estimates))
        else:
            reversals = explanation.reverse_each(self.planner.setting, decision.picks, *at_estimates)
        plan["left_out"] = explanation.left_out(network, reversals)
        if not question.explain:
            return

        def replan(pins: Pins) -> float | None:
            search = self.search(self.setting, pins)
            solution = None if search.problem.reasons else search.solve(self.budget)
            return None if solution is None else solution.cost - decision.solution.cost

        effort = len(reversals.options) * len(network.sites) * (20 if self.setting.network.draws > 1 else 1)
        wanted = question.reconsider and not decision.reasons
        if again := wanted and effort <= MOST_RECONSIDERED:
            self.progress(f"Planning again for each of {len(reversals.options):,} options")
        elif wanted:
            self.warnings.append(
                "there are too many options to plan again for each, so each is judged with the rest left as planned; "
                "--require or --forbid gives the full answer for any one"
            )
        spent = decision.solution.capital
        plan["options"] = list(
            explanation.verdicts(
                network, reversals, self.pins, spent, max(self.budget, spent), replan if again else None
            )
        )

    def frontier(self) -> list[FrontierPoint]:
        """Empty where no budget would do. On a large network its points are proven less closely than the plan."""
        gap = self.question.gap if len(self.network.sites) <= 30 else max(self.question.gap, 1e-4)
        search = self.search(self.setting, self.pins, gap)
        unlimited = None if search.problem.reasons else search.solve(math.inf)
        if unlimited is None:
            return []
        least, most = search.least_capital(), unlimited.capital
        # Closer together at the low end, where the curve is steep.
        between = np.ceil(least + (most - least) * np.linspace(0, 1, FRONTIER_POINTS)[1:-1] ** 1.5).tolist()
        points: list[FrontierPoint] = []
        for budget in sorted({least, most, *(b for b in (*between, self.budget) if least < b < most)}):
            solution = search.solve(budget)
            assert solution is not None
            point: FrontierPoint = {
                "budget": budget,
                "capital": solution.capital,
                "total_cost": solution.cost,
                "lower_bound": solution.lower_bound,
                "budget_value": solution.price,
            }
            if points and points[-1]["total_cost"] < solution.cost:
                point["capital"], point["total_cost"] = points[-1]["capital"], points[-1]["total_cost"]
            points.append(point)
        return points

    def judge(self, plan: Plan, picks: Index) -> None:
        sampler = self.planner.sampler
        today, planned = draws.judge(sampler, picks, self.draws, self.seed)
        today.write_into(plan["today"]["sites"])
        planned.write_into(plan["closest"]["sites"] if "closest" in plan else plan["sites"])
        saving = today.total_cost - planned.total_cost
        plan["total_cost_interval"], cost_errors = draws.interval(planned.total_cost)
        plan["saving_interval"], saving_errors = draws.interval(saving)
        plan["chance_pays"], plan["chance_pays_error"] = draws.chance(float((saving > 0).sum()), self.draws)
        plan["uncertainty"] = {
            "draws": self.draws,
            "seed": self.seed,
            "uncertain_parameters": len(sampler.wiring.estimates),
            "total_cost_mean": float(planned.total_cost.mean()),
            "total_cost_error": float(planned.total_cost.std(ddof=1) / math.sqrt(self.draws)),
            "total_cost_interval_error": cost_errors,
            "saving_interval_error": saving_errors,
            "sensitivity": sensitivity(sampler, picks, self.seed),
        }
        if not sampler.uncertain:
            self.warnings.append("no parameter has a prior or comes from data, so every draw is the same")
        wanted = self.confidence or 0.0
        ranked = draws.limit_chances(plan["sites"])
        if short := [f"{name} ({number(100 * chance, 4)}%)" for name, chance in ranked if chance < wanted]:
            self.warnings.append(
                f"on fresh draws the chance of meeting the limit falls short of {number(100 * wanted, 4)}% for "
                f"{listed(short)}; use more draws, or ask for a little more confidence"
            )
