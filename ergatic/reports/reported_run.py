"""The run that a report is about, with what several of its parts need to know of it."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Final, NamedTuple, TypeVar, cast

from ergatic.config.study import Study
from ergatic.errors import InputError, Notice
from ergatic.estimation.results import Estimates
from ergatic.formatting import money, number
from ergatic.optimisation.results import OptionAt, Plan, PricedPlan, Replanning
from ergatic.runs.archive import StoredRun
from ergatic.runs.changes import Changes

LOW_CHANCE: Final = 0.9
"""Below this, the chance of meeting a limit is a warning, unless the study states the confidence that it wants."""
MOST_DOUBTFUL: Final = 4
"""Of such limits, how many the first screen names."""
MOST_RUNS: Final = 12
"""In the history, this one included."""

_WORST_SITES: Final = 10

Placed = TypeVar("Placed", bound=OptionAt)
Drawn = TypeVar("Drawn")


class Limit(NamedTuple):
    """A site's hazard limit, or with a `role`, that role's limit on errors."""

    site: str
    role: str | None
    met: bool
    met_today: bool
    chance: float | None

    @property
    def label(self) -> str:
        return f"errors of {self.role} at {self.site}" if self.role else f"hazard at {self.site}"


class Subject:
    def __init__(self, run: StoredRun, earlier: Sequence[StoredRun] = ()) -> None:
        self.run, self._earlier = run, earlier
        self.plan: Plan = run.plan
        self.estimates: Estimates = run.estimates
        self.changes: Changes | None = run.changes
        self.today, self.currency = self.plan["today"], self.plan["currency"]
        self.possible = self.plan["status"] != "infeasible"
        self.priced = cast(PricedPlan, self.plan.get("closest") or self.plan)
        """The plan, or where none is possible the closest one."""
        self.plan_title = "Plan" if self.possible else "Closest plan"
        self.replanning: Replanning | None = (
            self.plan["uncertainty"].get("replanning") if "uncertainty" in self.plan else None
        )
        self.wanted_chance = self.plan["confidence"] or LOW_CHANCE
        self.swings = self.plan["uncertainty"]["sensitivity"] if "uncertainty" in self.plan else []
        self.interval_title = f"{self.estimates['level'] * 100:g}% interval"
        """For the estimates. A plan's intervals are always of 90%."""
        calibrated = run.calibrated()
        self.study: Study = calibrated.study
        self.uncertain = bool(calibrated.uncertain)
        """If not, every draw is the same, and an interval or a chance would only pass for certainty."""

    def cash(self, value: float | None) -> str:
        return money(value, self.currency)

    @property
    def chance_note(self) -> str:
        draws = self.study.uncertainty.draws
        error = number(50 / math.sqrt(draws), 1)
        return (
            f"Chance is the share of {draws:,} random draws of the estimates in which the {self.plan_title.lower()} "
            f"meets the limit; its Monte Carlo error is at most about {error} in 100."
        )

    @cached_property
    def history(self) -> list[StoredRun]:
        """The latest runs up to this one, oldest first, without any that is damaged."""
        readable = []
        for run in sorted(self._earlier, key=lambda run: run.id)[1 - MOST_RUNS :]:
            with suppress(InputError):
                if run.id != self.run.id and run.estimates:
                    readable.append(run)
        return [*readable, self.run]

    @cached_property
    def notices(self) -> list[Notice]:
        """The run's and the plan's, serious ones first."""
        found = {notice.message: notice for notice in self.run.notices}
        for message in self.plan["warnings"]:
            found.setdefault(message, Notice("plan", message, serious=True))
        return sorted(found.values(), key=lambda notice: not notice.serious)

    @cached_property
    def limits(self) -> list[Limit]:
        found = []
        for name, site in self.priced["sites"].items():
            today = self.today["sites"][name]
            chance = self.drawn(site.get("chance_within_limit"))
            found.append(Limit(name, None, site["within_limit"], today["within_limit"], chance))
            for role, own in site["roles"].items():
                if own["limit"] is not None:
                    chance = self.drawn(own.get("chance_within_limit"))
                    found.append(Limit(name, role, own["within_limit"], today["roles"][role]["within_limit"], chance))
        return found

    @cached_property
    def doubtful(self) -> list[Limit]:
        """The limits that are met at the estimates, but with a low chance. Least likely first."""
        low = [
            limit
            for limit in self.limits
            if limit.met and limit.chance is not None and limit.chance < self.wanted_chance
        ]
        return sorted(low, key=lambda limit: limit.chance or 0.0)

    @cached_property
    def changed_sites(self) -> set[str]:
        """Where a decision, or the standing of a limit, differs from the run before."""
        if not self.changes:
            return set()
        limits = self.changes["limits_missed"] + self.changes["limits_met"]
        return {d["site"] for d in self.changes["decisions"]} | {limit["site"] for limit in limits if limit["site"]}

    @cached_property
    def sites(self) -> dict[str, int]:
        """Each site's place in the report. The worst are those that miss a limit, those of highest hazard and those
        least likely to meet a limit. Then come the changed, the doubtful and the rest, each by hazard.
        """
        figures = self.priced["sites"]
        missed, doubtful = {x.site for x in self.limits if not x.met}, {x.site for x in self.doubtful}
        ranked = sorted(figures, key=lambda name: (name not in missed, -figures[name]["hazard_rate"]))
        worst = ranked[: len(missed) + _WORST_SITES] + [limit.site for limit in self.doubtful[:MOST_DOUBTFUL]]
        rest = sorted(ranked, key=lambda name: (name not in self.changed_sites, name not in doubtful))
        return {name: place for place, name in enumerate(dict.fromkeys(worst + rest))}

    def by_site(self, options: Iterable[Placed]) -> list[Placed]:
        return sorted(options, key=lambda option: self.sites[option["site"]])

    def drawn(self, figure: Drawn | None) -> Drawn | None:
        """A figure that comes from the random draws, if they mean anything."""
        return figure if self.uncertain else None
