"""The planner: a calibrated study in, the answers to questions about it out."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Final, NamedTuple

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.checks.programme import year_problems
from ergatic.config.study import Study
from ergatic.errors import InputError, dotted, listed
from ergatic.formatting import number, percent
from ergatic.optimisation.answer import explanation
from ergatic.optimisation.answer.conflicts import conflict
from ergatic.optimisation.answer.export import Exported, exported
from ergatic.optimisation.answer.figures import costs_of, figures, today_figures
from ergatic.optimisation.answer.frontier import frontier
from ergatic.optimisation.answer.programme import add_programme
from ergatic.optimisation.assumptions import cautions, danger_cautions, no_hazard, without_lingering
from ergatic.optimisation.clock import Clock, Stop
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.found import LEAST_GAP, Aim, BestPlan
from ergatic.optimisation.network.horizon import Budget, Horizon, Outcome
from ergatic.optimisation.network.layout import lay_out
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.network.pins import Pins, bought, choices_of, pins_of, read_pins
from ergatic.optimisation.network.tabulation import tabulated
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import CostedPlan, Plan
from ergatic.optimisation.uncertainty import draws
from ergatic.optimisation.uncertainty.replanning import Spread, firmness, in_turn
from ergatic.optimisation.uncertainty.sensitivity import sensitivity

MOST_RECONSIDERED: Final = 3000
"""Options on offer times sites, up to which `reconsider` plans again for each option."""
MOST_RESULTS: Final = 200_000_000
"""Sites times draws."""
MOST_SAMPLED: Final = 60_000_000
"""Combinations of options times draws, when planning for a confidence."""
PROGRAMME_DRAWS: Final = 500
"""That choose a programme for a confidence, unless it is so high that it takes more."""


def run_question(study: Study) -> Question:
    """What a run asks. A programme takes far longer to plan again than one budget does."""
    sampling, sites = study.uncertainty, len(study.sites)
    if isinstance(study.limits.budget, dict) or study.limits.caps or study.shared:
        usual = min(20, 200 // sites) if sites <= 20 else 0
    else:
        usual = min(100, 2000 // sites) if sites <= 200 else 0
    replans = usual if sampling.replans is None else sampling.replans
    return Question(explain=True, frontier=True, draws=sampling.draws, replans=replans)


class Answer(NamedTuple):
    plan: Plan
    model: Callable[[], Exported]
    """States the final integer program; where no plan is possible, that of the closest."""


class Planner:
    """Costly to make and cheap to ask. What it remembers changes no answer, and threads may share it."""

    def __init__(self, calibrated: CalibratedStudy) -> None:
        self.calibrated, self.study = calibrated, calibrated.study
        self.network, withdrawn = without_lingering(tabulated(lay_out(self.study)))
        self._settings: dict[tuple[int, ...], Setting] = {}
        self._confident: dict[tuple[tuple[int, ...], float, int, int], Setting] = {}
        self.budget = Budget.of(self.study.limits.budget, self.study.limits.carry_over)
        setting = self.setting(self.budget.years)
        setting.prepare(Pins(), NetworkLimits(self.network, setting.horizon, self.budget))
        self.notices = [
            *cautions(self.study),
            *danger_cautions(self.network, setting.nothing_done.years[0]),
            *withdrawn,
        ]
        """What every plan repeats, beside the calibrated study's own warnings."""

    @cached_property
    def sampler(self) -> draws.Sampler:
        return draws.Sampler(self.network, self.calibrated.uncertain)

    def plan(
        self,
        question: Question | None = None,
        spread: Spread | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Plan:
        return self.answer(question, spread, progress).plan

    def answer(
        self,
        question: Question | None = None,
        spread: Spread | None = None,
        progress: Callable[[str], None] | None = None,
        stop: Stop | None = None,
    ) -> Answer:
        """Setting `stop` ends the search with the best plan so far, and leaves out the work that would follow."""
        tell = progress or (lambda step: None)
        return _Inquiry(self, question or Question(), spread or in_turn, tell, stop or Stop()).answer()

    def setting(self, years: tuple[int, ...]) -> Setting:
        """At the estimates. Those of the study's own years and of the latest others are kept."""
        if (setting := self._settings.get(years)) is None:
            setting = Setting(self.network, Horizon(self.study, years))
            self._settings = {**dict(list(self._settings.items())[:1]), years: setting}
        return setting

    def confident_setting(
        self, confidence: float, count: int, seed: int, years: tuple[int, ...] | None = None
    ) -> Setting:
        """The limits over the draws that choose a plan. A large study gets fewer of them, to bound the memory."""
        plain = self.setting(self.budget.years if years is None else years)
        horizon, groups = plain.horizon, self.network.groups
        most_kept = math.inf if plain.is_programme else 200
        combinations = sum(len(g.members) * int(min(math.prod(g.offers.sizes), most_kept)) for g in groups)
        combinations *= horizon.length if self.network.wears else 1
        fewest = min(math.ceil(25 / (1 - confidence)), 250_000)
        count = max(
            min(count, MOST_SAMPLED // 10 // combinations, PROGRAMME_DRAWS if plain.is_programme else count), fewest
        )
        if count * combinations > MOST_SAMPLED:
            raise InputError(
                f"a confidence of {percent(confidence)} takes {count:,} draws of {combinations:,} combinations of "
                f"options, past the limit of {MOST_SAMPLED:,} in all; lower it, or split the study"
            )
        if (setting := self._confident.get(key := (horizon.years, confidence, count, seed))) is None:
            setting = Setting(self.sampler.for_choosing(seed, count), horizon, confidence)
            self._confident = {key: setting}
        return setting


class _Inquiry:
    """One question, with the study's own settings wherever it is silent."""

    def __init__(
        self,
        planner: Planner,
        question: Question,
        spread: Spread,
        progress: Callable[[str], None],
        stop: Stop,
    ) -> None:
        self.planner, self.question, self.spread, self.progress, self.stop = planner, question, spread, progress, stop
        self.network, study = planner.network, planner.study
        self.warnings = [*planner.calibrated.warnings, *(notice.message for notice in planner.notices)]
        self.budget = planner.budget if question.budget is None else self._asked_budget()
        self.confidence = question.confidence or study.limits.confidence
        self.draws = question.draws or (study.uncertainty.draws if self.confidence or question.replans else 0)
        self.seed = study.uncertainty.seed if question.seed is None else question.seed
        self.setting = self.at_estimates = planner.setting(self.budget.years)
        self.horizon = self.setting.horizon
        self.shared = NetworkLimits(self.network, self.horizon, self.budget)
        self.pins = read_pins(self.network, self.horizon, pins_of(question.require, question.forbid))
        if self.draws * len(study.sites) > MOST_RESULTS and planner.calibrated.uncertain:
            raise InputError(f"sites times draws is past the limit of {MOST_RESULTS:,}; ask for fewer draws")
        if self.confidence and planner.calibrated.uncertain:
            self.setting = planner.confident_setting(self.confidence, self.draws, self.seed, self.budget.years)

    def _asked_budget(self) -> Budget:
        study, given, own = self.planner.study, self.question.budget, self.planner.budget
        budget = Budget.of(None if isinstance(given, str) else given, study.limits.carry_over)
        if budget.years and (problems := list(year_problems(study, dict(zip(*budget[:2], strict=True))))):
            raise InputError(*(f"with these yearly budgets, {dotted(p.path)} {p.message}" for p in problems))
        if own.years and not budget.years:
            self.warnings.append(
                "one budget replaces the study's yearly ones, so all is bought at once; for a programme give each "
                f"year its amount, as in --budget {own.years[0]}=AMOUNT"
            )
        elif dropped := [year for year in own.years if year not in budget.years]:
            self.warnings.append(
                f"the yearly budgets given replace all of the study's, so there is no {listed(dropped)}; to change one "
                f"year and keep the rest, set limits.budget.{own.years[0]}"
            )
        return budget

    def aim(self) -> Aim:
        return Aim(self.question.gap, Clock(self.question.time_limit, self.stop))

    def answer(self) -> Answer:
        question, setting, shared = self.question, self.setting, self.shared
        self.progress("Choosing the plan")
        aim = Aim(question.gap, Clock(question.time_limit, self.stop, self.progress))
        search = setting.search(self.pins, shared, aim)
        found = possible = search.best(shared.most, final=not search.reasons)
        if found is None or search.reasons:
            found, reasons, least_budget = conflict(setting, self.pins, shared, self.aim(), search, found)
            possible = None
        as_searched = setting.confirm(found, shared if possible else None)
        outcome = as_searched if setting is self.at_estimates else self.horizon.assess(self.network, found.selection)
        plan, costed = self.outline(), self.costed(found, outcome)
        before, after = (each.last.totals.hazard_rate[:, 0] for each in (self.at_estimates.nothing_done, outcome))
        self.warnings += [n.message for n in no_hazard(self.network, (after == 0) & (before > 0), " under the plan")]
        if possible:
            self.accept(plan, costed, found)
        else:
            plan["reasons"], plan["closest"] = reasons, costed
            if least_budget is not None:
                plan["least_budget"] = least_budget
        reversals = self.explain(plan, found, as_searched, outcome)
        try:
            self.stop.abrupt = True
            if not self.stop.is_set():
                self.follow_up(plan, found, reversals)
        except KeyboardInterrupt:
            if not self.stop.is_set():
                raise
        finally:
            self.stop.abrupt = False
        if self.stop.is_set():
            self.warnings.append("you stopped the search, so this is the best plan so far, without the steps after it")
        return Answer(plan, lambda: exported(found, shared))

    def follow_up(self, plan: Plan, found: BestPlan, reversals: explanation.Reversals) -> None:
        """The work that takes more searches, or draws."""
        question, setting, possible = self.question, self.setting, None if "reasons" in plan else found
        if question.explain and question.reconsider and possible:
            self.reconsider(plan, found, reversals)
        if self.confidence and possible:
            free = found if setting is self.at_estimates else self.best(self.at_estimates, self.pins, found)
            plan["confidence_cost"] = max(found.cost - (free or found).cost, 0.0)
        if question.frontier:
            self.progress("Tracing the budget frontier")
            plan["frontier"] = frontier(setting, self.pins, self.budget, self.aim(), possible)
        if self.draws:
            self.progress(f"Judging the plan over {self.draws:,} draws")
            self.judge(plan, found)
        if question.replans and (calibrated := self.planner.calibrated).uncertain and possible:
            self.progress(f"Planning again for {question.replans:,} draws")
            replanning = firmness(calibrated, self.shared, question, self.seed, found, self.spread)
            plan["uncertainty"]["replanning"] = replanning

    def best(self, setting: Setting, pins: Pins, hint: BestPlan) -> BestPlan | None:
        search = setting.search(pins, self.shared, self.aim(), hint.prices)
        return None if search.reasons else search.best(self.shared.most)

    def outline(self) -> Plan:
        study, setting = self.network.study, self.at_estimates
        plan: Plan = {
            "status": "infeasible",
            "name": study.name,
            "currency": study.currency,
            "budget": self.budget.total if self.budget.total < math.inf else None,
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
            "today": today_figures(self.network, setting.nothing_done, self.question.explain),
            "warnings": self.warnings,
        }
        if self.budget.years:
            idle = setting.nothing_done
            plan["budgets"], plan["carry_over"] = self.budget.by_year(), self.budget.carry_over
            plan["baseline"] = {"total_cost": float(idle.total_cost[0]), "costs": costs_of(idle, idle.weights)}
        return plan

    def costed(self, found: BestPlan, outcome: Outcome) -> CostedPlan:
        network, setting = self.network, self.at_estimates
        planned = figures(network, outcome, setting.limits[-1], self.question.explain)
        items = bought(network, self.horizon, found.selection)
        costed: CostedPlan = {
            **planned,  # type: ignore[typeddict-item]
            "capital": float(outcome.last.totals.capital[:, 0].sum()),
            "saving": float(setting.nothing_done.total_cost[0]) - planned["total_cost"],
            "choices": choices_of(network, items),
            "purchases": items,
        }
        add_programme(costed, setting, self.shared, found.selection, outcome, found.prices)
        return costed

    def accept(self, plan: Plan, costed: CostedPlan, found: BestPlan) -> None:
        plan.update(costed)  # type: ignore[typeddict-item]
        cost = costed["total_cost"]
        plan["lower_bound"] = lower = min(found.lower_bound, cost)
        plan["gap"] = gap = (cost - lower) / cost if cost else 0.0
        plan["status"] = "optimal" if gap <= max(self.question.gap, LEAST_GAP) else "feasible"
        plan["budget_value"] = float(found.prices @ self.shared.budget_shares)
        if plan["status"] == "feasible":
            self.warnings.append(
                f"the search stopped at its limit of time or size: the plan meets every limit, but one up to "
                f"{number(100 * gap, 2)}% cheaper may exist"
            )

    def explain(self, plan: Plan, found: BestPlan, as_searched: Outcome, outcome: Outcome) -> explanation.Reversals:
        setting, selection = self.setting, found.selection
        if self.question.explain:
            reversals = explanation.reverse_each(setting, selection, as_searched, self.shared)
            plan["fitted_monitors"] = list(explanation.fitted_monitors(self.network, selection, outcome))
            plan["options"] = list(explanation.verdicts(setting, reversals, self.pins, None))
        else:
            reversals = explanation.reverse_each(self.at_estimates, selection, outcome, None)
        plan["options_offered"], plan["left_out"] = len(reversals.options), explanation.left_out(setting, reversals)
        return reversals

    def reconsider(self, plan: Plan, found: BestPlan, reversals: explanation.Reversals) -> None:
        def replan(pins: Pins) -> float | None:
            other = self.best(self.setting, pins, found)
            return None if other is None else other.cost - found.cost

        slow = (20 if self.setting.network.draws > 1 else 1) * (20 if self.setting.is_programme else 1)
        if len(reversals.options) * len(self.network.sites) * slow > MOST_RECONSIDERED:
            self.warnings.append(
                "there are too many options to plan again for each, so each is judged with the rest left as planned; "
                "--require or --forbid gives the full answer for any one"
            )
            return
        self.progress(f"Planning again for each of {len(reversals.options):,} options")
        plan["options"] = list(explanation.verdicts(self.setting, reversals, self.pins, replan))

    def judge(self, plan: Plan, found: BestPlan) -> None:
        sampler = self.planner.sampler
        judgement = draws.judge(sampler, self.shared, found.selection, self.draws, self.seed)
        judgement.write_into(plan)
        plan["uncertainty"]["sensitivity"] = sensitivity(sampler, self.horizon, found.selection, self.seed)
        wanted = self.confidence or 0.0
        ranked = draws.limit_chances(plan["sites"]) if wanted else []
        if short := [f"{name} ({number(100 * chance, 4)}%)" for name, chance in ranked if chance < wanted]:
            self.warnings.append(
                f"on fresh draws the chance of meeting the limit falls short of {number(100 * wanted, 4)}% for "
                f"{listed(short)}; use more draws, or ask for a little more confidence"
            )
        caps = judgement.cap_chances.items() if plan["sites"] else ()
        if short := [f"{name} ({number(100 * chance, 4)}%)" for name, chance in caps if chance < wanted]:
            self.warnings.append(
                f"a cap on hazard is planned for at the estimates only, and the chance of keeping within it falls "
                f"short of {number(100 * wanted, 4)}% for {listed(short)}; lower the cap to leave a margin"
            )
