"""A network under its sites' limits over some years: which search serves it, and the check of what that finds."""

import copy
import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.found import Aim, BestPlan, PlanSearch
from ergatic.optimisation.network.evaluation import at_most
from ergatic.optimisation.network.horizon import Horizon, Outcome
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits, NetworkLimits, due_years, yearly_limits
from ergatic.optimisation.network.pins import Pins
from ergatic.optimisation.network.variants import Variants, group_variants, joined
from ergatic.optimisation.programme.catalogue import catalogue_of
from ergatic.optimisation.programme.search import ProgrammeSearch
from ergatic.optimisation.programme.sites import SiteTimelines
from ergatic.optimisation.results import Reason
from ergatic.optimisation.search.bounds import BudgetSearch
from ergatic.optimisation.search.subproblems import Subproblems
from ergatic.optimisation.threads import in_threads

_PLACEMENTS_FOR_THREADS = 10_000

BRIEF_GAP: Final = 1e-3
"""Within which a programme's brief search stops at once."""

_FEW_COMBINATIONS = 1000


class Setting:
    """It remembers what does not depend on the question."""

    def __init__(self, network: Network, horizon: Horizon, confidence: float = 0.0) -> None:
        self.network, self.horizon = network, horizon
        self.nothing_done = horizon.assess(network, horizon.at_once(network.no_picks()))
        self.due = due_years(network, horizon)
        self.limits = yearly_limits(network, self.nothing_done, self.due, confidence)
        """For each year."""
        self.is_programme = bool(horizon.length > 1 or network.study.limits.caps or horizon.still_to_pay.any())
        """Whether the sites share more than one budget."""
        self._variants: dict[int, tuple[Variants, list[Reason]]] = {}
        self._subproblems: Subproblems | None = None
        self._timelines: dict[int, SiteTimelines] = {}

    def under(self, limits: Sequence[Limits], due: Index | None = None) -> "Setting":
        """The same with other limits."""
        other = copy.copy(self)
        other.limits, other.due = list(limits), self.due if due is None else due
        other._subproblems, other._timelines = None, {}
        if not np.array_equal(limits[0].error_free, self.limits[0].error_free):
            other._variants = {}
        return other

    def for_repeating(self, aim: Aim) -> Aim:
        """The aim of one search of many. A programme's is brief, unless there is little to list."""
        if not self.is_programme:
            return aim
        network = self.network
        sizes = np.array([math.prod(group.offers.sizes) for group in network.groups], float)
        combinations = np.multiply.reduceat(sizes[network.group_of], network.first[:-1]).sum()
        if combinations <= _FEW_COMBINATIONS:
            return aim._replace(brief=False)
        return Aim(max(aim.gap, BRIEF_GAP), aim.clock, brief=True)

    def prepare(self, pins: Pins, shared: NetworkLimits) -> Subproblems | SiteTimelines:
        """Evaluate the options, and pack the sites for a search."""
        if not self.is_programme:
            return self.subproblems(pins)
        if pins or (timelines := self._timelines.get(len(shared.rows))) is None:
            danger = [year.parts.danger_share[:, 0] for year in self.nothing_done.years]
            catalogue = catalogue_of(self.network, pins, self.limits, danger)
            timelines = SiteTimelines(self.network, shared, catalogue, self.limits, self.due)
            if not pins:
                self._timelines[len(shared.rows)] = timelines
        return timelines

    def search(self, pins: Pins, shared: NetworkLimits, aim: Aim, hint: Array | None = None) -> PlanSearch:
        """`hint` are the prices of a like question, to start from. The clock starts after `prepare`."""
        sites = self.prepare(pins, shared)
        aim.clock.start()
        if isinstance(sites, Subproblems):
            return BudgetSearch(sites, self.horizon, aim)
        return ProgrammeSearch(sites, aim, hint if hint is not None and len(hint) == len(shared.rows) else None)

    def subproblems(self, pins: Pins) -> Subproblems:
        if not pins and self._subproblems:
            return self._subproblems
        pinned = {int(self.network.group_of[p]) for p, _ in pins.barred}
        danger = self.nothing_done.last.parts.danger_share[:, 0]

        def variants(g: int) -> tuple[Variants, list[Reason]]:
            known = None if g in pinned else self._variants.get(g)
            return known or group_variants(self.network, self.network.groups[g], pins, self.limits[0], danger)

        built = in_threads(variants, range(len(self.network.groups)), len(danger) > _PLACEMENTS_FOR_THREADS)
        self._variants.update((g, each) for g, each in enumerate(built) if g not in pinned)
        tables, reasons = [table for table, _ in built], [reason for _, own in built for reason in own]
        subproblems = Subproblems(self.network, joined(tables), self.limits[0], reasons)
        if not pins:
            self._subproblems = subproblems
        return subproblems

    def confirm(self, found: BestPlan, shared: NetworkLimits | None) -> Outcome:
        """Assess a plan again by the models alone, and hold it against the search's own figure.

        Given the network's limits, also hold it against those and the sites', in every year.
        """
        selection, horizon = found.selection, self.horizon
        outcome = horizon.assess(self.network, selection)
        sound = math.isclose(outcome.total_cost[0], found.cost, rel_tol=1e-10, abs_tol=1e-290)
        if shared:
            sound &= bool(at_most(shared.usage(shared.in_place(selection, outcome)), shared.most).all())
            everyone = np.arange(len(selection.picks))
            for y, (limits, year) in enumerate(zip(self.limits, outcome.years, strict=True)):
                sound &= all(limits.met(holds).all() for holds in limits.holding(year))
                needed = self.network.needs(everyone, selection.in_place(y)).any(axis=0) & horizon.still_to_pay
                sound &= bool((selection.shared_in[needed] <= y).all())
        if not sound:
            raise RuntimeError("the plan failed its check against the models; this is a fault in Ergatic")
        return outcome
