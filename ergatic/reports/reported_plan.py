"""The plan that a report is about, with what several of its parts need to know of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Final, TypeVar

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.options import parameters_with
from ergatic.config.study import Option, Placement
from ergatic.errors import InputError, Notice
from ergatic.estimation.calibration.results import Estimates, no_estimates
from ergatic.formatting import money, number
from ergatic.models.spec import Tree
from ergatic.optimisation.assumptions import assumptions
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import OptionAt, Plan, Purchase
from ergatic.reports import limits
from ergatic.reports.labels import parameter_label, sensitivity_label
from ergatic.reports.summary import notices_of, summarise
from ergatic.reports.wording.decision import MOST_DOUBTFUL
from ergatic.reports.wording.outcome import PlanOutcome
from ergatic.runs.archive import StoredRun
from ergatic.runs.changes import Changes

MOST_RUNS: Final = 12
"""In the history, this one included."""

_WORST_SITES: Final = 10

Placed = TypeVar("Placed", bound=OptionAt)
Drawn = TypeVar("Drawn")


@dataclass(frozen=True)
class WhatIfOrigin:
    """How a plan that was never published came about."""

    question: Question
    changed: Mapping[str, float]
    """The numbers of the study that were set otherwise, by their dotted paths."""
    title: str = ""
    created: datetime = field(default_factory=lambda: datetime.now(UTC))


class ReportedPlan:
    """A run's own plan, or a what-if. A what-if on a study alone has no `run`, and so no data to show."""

    def __init__(
        self,
        plan: Plan,
        calibrated: CalibratedStudy,
        run: StoredRun | None,
        earlier: Sequence[StoredRun] = (),
        what_if: WhatIfOrigin | None = None,
    ) -> None:
        self.plan, self.calibrated, self.run, self._earlier, self.what_if = plan, calibrated, run, earlier, what_if
        self.study, self.today, self.currency = calibrated.study, plan["today"], plan["currency"]
        self.estimates: Estimates = run.estimates if run else no_estimates(0.9)
        self.changes: Changes | None = run.changes if run and not what_if else None
        self.created = what_if.created if what_if else run.created if run else datetime.now(UTC)
        self.summary = summarise(plan, run)
        self.outcome = outcome = PlanOutcome(plan)
        self.possible, self.priced, self.years = outcome.possible, outcome.priced, outcome.years
        self.plan_title = "Plan" if self.possible else "Closest plan"
        self.baseline = plan.get("baseline") or self.today
        """What savings are measured from."""
        self.baseline_title = "Nothing done" if "baseline" in plan else "Today"
        self.uncertain = self.summary["drawn"]
        self.replanning = plan["uncertainty"].get("replanning") if self.uncertain else None
        self.swings = plan["uncertainty"]["sensitivity"] if self.uncertain else []
        self.limits, self.wanted_chance = outcome.limits, limits.wanted_chance(plan)
        self.interval_title = f"{self.estimates['level'] * 100:g}% interval"
        """For the estimates. A plan's intervals are always of 90%."""

    @classmethod
    def of_run(cls, run: StoredRun, earlier: Sequence[StoredRun] = ()) -> "ReportedPlan":
        """`earlier` runs give the estimates their history."""
        return cls(run.plan, run.calibrated(), run, earlier)

    def money(self, value: float | None) -> str:
        return money(value, self.currency)

    def bought(self, placement: Placement) -> tuple[dict[str, str], dict[str, int]]:
        """By choice: the option that the plan buys there, and in which of its years, counted from 0."""
        purchases = self._purchases.get((placement.site, placement.kind.name), [])
        first = self.years[0]["year"] if self.years else 0
        return {p["choice"]: p["option"] for p in purchases}, {p["choice"]: p.get("year", 0) - first for p in purchases}

    def option(self, at: OptionAt) -> Option:
        return self.study.kinds[at["name"]].choices[at["choice"]][at["option"]]

    def planned(self, placement: Placement) -> Tree:
        """Its parameters under the plan; in a programme, in the last year."""
        bought, bought_in = self.bought(placement)
        return parameters_with(placement, bought, max(len(self.years) - 1, 0), bought_in)

    @cached_property
    def _purchases(self) -> dict[tuple[str, str], list[Purchase]]:
        found: dict[tuple[str, str], list[Purchase]] = {}
        for purchase in self.priced["purchases"]:
            found.setdefault((purchase["site"], purchase["name"]), []).append(purchase)
        return found

    def label(self, name: str, parameter: str) -> str:
        """A parameter of this equipment or role in words, with levels of skill by their names."""
        training = self.estimates["training"].get(name)
        return parameter_label(parameter, training["levels"] if training else ())

    def swing_label(self, described: str) -> str:
        roles = self.estimates["training"]
        levels = next((one["levels"] for role, one in roles.items() if f" of {role} " in f"{described} "), ())
        return sensitivity_label(described, levels)

    @property
    def chance_note(self) -> str:
        draws = self.plan["uncertainty"]["draws"]
        error = number(50 / math.sqrt(draws), 1)
        return (
            f"Chance is the share of {draws:,} random draws of the estimates in which the {self.plan_title.lower()} "
            f"meets the limit; its Monte Carlo error is at most about {error} in 100."
        )

    @cached_property
    def history(self) -> list[StoredRun]:
        """The latest runs up to this one, oldest first, without any that is damaged."""
        if not self.run:
            return []
        readable = []
        for run in sorted(self._earlier, key=lambda run: run.id)[1 - MOST_RUNS :]:
            with suppress(InputError):
                if run.id != self.run.id and run.estimates:
                    readable.append(run)
        return [*readable, self.run]

    @cached_property
    def notices(self) -> list[Notice]:
        """Serious ones first. A what-if may have changed what the study assumes, so that is worked out afresh."""
        found = notices_of(self.plan, self.run)
        if self.run and not (self.what_if and self.what_if.changed):
            return found
        outdated = assumptions(self.run.calibrated()) if self.run else []
        kept = [notice for notice in found if notice not in outdated]
        return list({notice.message: notice for notice in (*kept, *assumptions(self.calibrated))}.values())

    @cached_property
    def mixed_repairs(self) -> set[str]:
        """The equipment that is planned with several kinds of repair."""
        mixes = ((x.kind.name, x.parameters.get("repair_mix", ())) for x in self.study.placements())
        return {name for name, mix in mixes if sum(kind["share"] > 0 for kind in mix) > 1}

    @cached_property
    def changed_sites(self) -> set[str]:
        """Where a decision, or the standing of a limit, differs from the run before."""
        if not self.changes:
            return set()
        moved = self.changes["limits_missed"] + self.changes["limits_met"]
        return {d["site"] for d in self.changes["decisions"]} | {limit["site"] for limit in moved if limit["site"]}

    @cached_property
    def sites(self) -> dict[str, int]:
        """Each site's place in the report. The worst are those that miss a limit, those of highest hazard and those
        least likely to meet a limit. Then come the changed, the doubtful and the rest, each by hazard.
        """
        figures, doubts = self.priced["sites"], [limit.site for limit in self.outcome.doubtful]
        missed, doubtful = {limit.site for limit in self.limits if limit.outcome == "missed"}, set(doubts)
        ranked = sorted(figures, key=lambda name: (name not in missed, -figures[name]["hazard_rate"]))
        worst = ranked[: len(missed) + _WORST_SITES] + doubts[:MOST_DOUBTFUL]
        rest = sorted(ranked, key=lambda name: (name not in self.changed_sites, name not in doubtful))
        return {name: place for place, name in enumerate(dict.fromkeys(worst + rest))}

    def by_site(self, options: Iterable[Placed]) -> list[Placed]:
        return sorted(options, key=lambda option: self.sites[option["site"]])

    def drawn(self, figure: Drawn | None) -> Drawn | None:
        """A figure that comes from the random draws, if they mean anything."""
        return figure if self.uncertain else None
