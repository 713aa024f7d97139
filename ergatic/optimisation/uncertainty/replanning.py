"""How firm each decision is, and what knowing every parameter would be worth: the plan made again, draw by draw.

The work comes in batches of plain data, so it can run in other processes or on other machines. A draw depends only on
the seed and its own number, never on the batch that it is in.
"""

import math
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict

import numpy as np

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.distributions import Uncertain
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.models.spec import Array, Tree
from ergatic.optimisation.assumptions import without_lingering
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.decision import Setting
from ergatic.optimisation.found import Aim, BestPlan
from ergatic.optimisation.network.evaluation import LEEWAY
from ergatic.optimisation.network.horizon import Budget, Horizon, Outcome, Selection
from ergatic.optimisation.network.layout import Network, lay_out
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.network.pins import options_at, pins_of, read_pins, taken_options
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import Firmness, Replanning
from ergatic.optimisation.uncertainty.draws import Sampler, Stream

_BATCH = 10


class Job(TypedDict):
    key: str
    """The same for all batches of one job, so that a process reads its study once."""
    study: Tree
    uncertain: list[Tree]
    question: Tree
    budget: Budget
    seed: int
    selection: list[list[int]]
    prices: list[float]


class Replan(TypedDict):
    feasible: bool
    taken: list[list[int]]
    gain: float


Batch: TypeAlias = list[int]
Outcomes: TypeAlias = list[Replan]
Spread: TypeAlias = Callable[[Job, list[Batch]], Sequence[Outcomes]]
"""Returns `replan(job, batch)` for each batch, in order."""


def in_turn(job: Job, batches: list[Batch]) -> list[Outcomes]:
    return [replan(job, batch) for batch in batches]


def replan(job: Job, batch: Batch) -> Outcomes:
    if (replanner := _latest.get(job["key"])) is None:
        replanner = _Replanner(job)
        _latest.clear()
        _latest[job["key"]] = replanner
    return [replanner.outcome(drawn) for drawn in replanner.sampler.one_by_one(job["seed"], Stream.REPLAN, batch)]


def firmness(
    calibrated: CalibratedStudy, shared: NetworkLimits, question: Question, seed: int, found: BestPlan, spread: Spread
) -> Replanning:
    job: Job = {
        "key": uuid.uuid4().hex,
        "study": calibrated.study.document.data,
        "uncertain": [source.model_dump() for source in calibrated.uncertain],
        "question": question.tree(),
        "budget": shared.budget,
        "seed": seed,
        "selection": [part.ravel().tolist() for part in found.selection],
        "prices": found.prices.tolist(),
    }
    count, size = question.replans, min(_BATCH, math.ceil(question.replans / 4))
    batches = [list(range(start, min(start + size, count))) for start in range(0, count, size)]
    outcomes = [outcome for batch in spread(job, batches) for outcome in batch]
    _latest.pop(job["key"], None)
    times = Counter(tuple(option) for outcome in outcomes for option in outcome["taken"])
    planned = set(map(tuple, taken_options(found.selection.picks).tolist()))
    seen = sorted(planned | times.keys())
    options: list[Firmness] = [
        {**place, "taken": option in planned, "share": times[option] / count}
        for option, place in zip(seen, options_at(shared.network, np.array(seen, np.intp).reshape(-1, 3)), strict=True)
    ]
    gains = np.array([outcome["gain"] for outcome in outcomes])
    return {
        "replans": count,
        "infeasible_share": sum(not outcome["feasible"] for outcome in outcomes) / count,
        "options": sorted(options, key=lambda option: option["share"] if option["taken"] else 1 - option["share"]),
        "value_of_information": float(gains.mean()),
        "value_of_information_error": float(gains.std(ddof=1) / math.sqrt(count)) if count > 1 else 0.0,
    }


class _Replanner:
    def __init__(self, job: Job) -> None:
        network, _ = without_lingering(lay_out(parse_study(Document(dict(job["study"])))))
        self.sampler = Sampler(network, [Uncertain.model_validate(source) for source in job["uncertain"]])
        self.question, self.prices = Question.model_validate(job["question"]), np.array(job["prices"])
        budget = Budget(*job["budget"])
        self.horizon = Horizon(network.study, tuple(budget.years))
        self.shared = NetworkLimits(network, self.horizon, budget)
        self.pins = read_pins(network, self.horizon, pins_of(self.question.require, self.question.forbid))
        picks, bought_in, shared_in = (np.array(part, np.int32) for part in job["selection"])
        shape = network.no_picks().shape
        self.selection = Selection(picks.reshape(shape), bought_in.reshape(shape), shared_in)

    def outcome(self, network: Network) -> Replan:
        """The best plan if this draw were the truth.

        Its gain over the chosen plan is measured with each limit eased to what that plan achieves here. Otherwise
        knowledge would seem to cost money, wherever it shows that the plan misses a limit.
        """
        setting, planned = Setting(network, self.horizon), self.horizon.assess(network, self.selection)
        pairs = list(zip(setting.limits, planned.years, strict=True))
        most = self.shared.most
        if self.shared.hazard_sites.any():
            most = np.maximum(most, self.shared.usage(self.shared.in_place(self.selection, planned)))
        holds = bool((most == self.shared.most).all()) and _holds(setting, planned)
        eased = setting if holds else setting.under([limits.eased_to(year) for limits, year in pairs])
        comparable = self._best(eased, most)
        # The best plan within the eased limits is also the best within the true ones, if it meets them.
        if not holds and comparable and (comparable.usage <= self.shared.most * LEEWAY).all():
            holds = _holds(setting, self.horizon.assess(network, comparable.selection))
        strict = comparable if holds else self._best(setting, self.shared.most)
        shown = strict or comparable
        return {
            "feasible": holds or strict is not None,
            "taken": taken_options((shown.selection if shown else self.selection).picks).tolist(),
            "gain": max(float(planned.total_cost[0]) - comparable.cost, 0.0) if comparable else 0.0,
        }

    def _best(self, setting: Setting, most: Array) -> BestPlan | None:
        aim = setting.for_repeating(Aim(self.question.gap, Clock(self.question.time_limit), brief=True))
        search = setting.search(self.pins, self.shared, aim, self.prices)
        return None if search.reasons else search.best(most)


def _holds(setting: Setting, outcome: Outcome) -> bool:
    pairs = zip(setting.limits, outcome.years, strict=True)
    return all(each.all() for limits, year in pairs for each in limits.holding(year))


_latest: dict[str, _Replanner] = {}
