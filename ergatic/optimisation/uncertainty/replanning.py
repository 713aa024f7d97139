"""How firm each decision is, and what knowing every parameter would be worth: the plan made again, draw by draw.

The work comes in batches of plain data, so it can run in other processes or on other machines. A draw depends only on
the seed and its own number, never on the batch that it is in.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.distributions import Uncertain
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.decision import Decision, Setting, decide, limits_of
from ergatic.optimisation.evaluation import price
from ergatic.optimisation.network import Network, lay_out
from ergatic.optimisation.pins import option_at, read_pins, taken_options
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import Firmness, Replanning
from ergatic.optimisation.search.bounds import Search
from ergatic.optimisation.uncertainty.draws import Sampler, Stream
from ergatic.optimisation.variants import Limits

Job: TypeAlias = dict[str, Any]
Batch: TypeAlias = list[int]
Outcomes: TypeAlias = list[dict[str, Any]]
Spread: TypeAlias = Callable[[Job, list[Batch]], Sequence[Outcomes]]
"""Returns `replan(job, batch)` for each batch, in order."""

_BATCH = 10


def in_turn(job: Job, batches: list[Batch]) -> list[Outcomes]:
    return [replan(job, batch) for batch in batches]


def replan(job: Job, batch: Batch) -> Outcomes:
    network = lay_out(parse_study(Document(job["study"])))
    sampler = Sampler(network, [Uncertain.model_validate(source) for source in job["uncertain"]])
    question = Question.model_validate(job["question"])
    picks = np.array(job["picks"], np.int32).reshape(network.no_picks().shape)
    drawn = (sampler.wiring.drawn(sampler.values(job["seed"], Stream.REPLAN, number, 1)) for number in batch)
    return [_outcome(truth, question, job["budget"], picks) for truth in drawn]


def firmness(
    calibrated: CalibratedStudy,
    network: Network,
    question: Question,
    budget: float,
    seed: int,
    picks: Index,
    spread: Spread,
) -> Replanning:
    job = {
        "study": calibrated.study.document.data,
        "uncertain": [source.model_dump() for source in calibrated.uncertain],
        "question": question.tree(),
        "budget": budget,
        "seed": seed,
        "picks": picks.tolist(),
    }
    count = question.replans
    batches = [list(range(start, min(start + _BATCH, count))) for start in range(0, count, _BATCH)]
    outcomes = [outcome for batch in spread(job, batches) for outcome in batch]
    times = Counter(tuple(option) for outcome in outcomes for option in outcome["taken"])
    planned = set(map(tuple, taken_options(picks)))
    options: list[Firmness] = [
        {**option_at(network, *option), "taken": option in planned, "share": times[option] / count}
        for option in sorted(planned | times.keys())
    ]
    gains = np.array([outcome["gain"] for outcome in outcomes])
    return {
        "replans": count,
        "infeasible_share": sum(not outcome["feasible"] for outcome in outcomes) / count,
        "options": sorted(options, key=lambda option: option["share"] if option["taken"] else 1 - option["share"]),
        "value_of_information": float(gains.mean()),
        "value_of_information_error": float(gains.std(ddof=1) / math.sqrt(count)) if count > 1 else 0.0,
    }


def _outcome(network: Network, question: Question, budget: float, picks: Index) -> dict[str, Any]:
    """The best plan if this draw were the truth.

    Its gain over `picks` is measured with each limit eased to what `picks` achieves here. Otherwise knowledge would
    seem to cost money, wherever it shows that the plan misses a limit.
    """
    pins = read_pins(network, question.require, question.forbid)

    def best(limits: Limits) -> Decision:
        problem = Setting(network, limits).problem(pins)
        return decide(Search(problem, question.gap, time.monotonic() + question.time_limit), budget)

    limits = limits_of(network, price(network, network.no_picks())[1])
    parts, totals = price(network, picks)
    eased = Limits(
        np.maximum(limits.hazard_rate, totals.hazard_rate), np.minimum(limits.error_free, parts.error_free[:, 0])
    )
    unchanged = (eased.hazard_rate == limits.hazard_rate).all() and (eased.error_free == limits.error_free).all()
    strict = best(limits)
    comparable = strict if unchanged else best(eased)
    return {
        "feasible": not strict.reasons,
        "taken": taken_options((comparable if strict.reasons else strict).picks),
        "gain": max(float(totals.total_cost.sum()) - comparable.solution.cost, 0.0),
    }
