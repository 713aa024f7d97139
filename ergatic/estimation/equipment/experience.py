"""What a table of failures says of each kind of equipment, as arrays: its failures, hours, repairs and timing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np

from ergatic.estimation.equipment.exposure import Indices, Mask, Phases, Spells
from ergatic.estimation.equipment.periods import Calendar, Cuts
from ergatic.estimation.results import Periods
from ergatic.models.spec import Array

_EARLIEST: Final = 1 / 120
"""Hours. A failure logged at the very start of the window came within its first minute."""


@dataclass(frozen=True)
class Experience:
    """One kind of equipment. The arrays from `rows` on have an entry for each of its rows in the table."""

    sites: list[str]
    """Empty where the table names none; `failures` and `hours` then hold one total."""
    calendar: Calendar | None
    """None for a table of counts, whose rows all stand at the end of one spell a site."""
    service: Spells
    outages: Spells
    """The parts of `service` that were spent under repair."""
    outcome_names: Sequence[str]
    rows: Indices
    places: Indices
    counts: Array
    """The failures that a row stands for: 1 in a log, and 0 where it tells nothing of the rate."""
    starts: Array
    moments: Array
    """`starts`, but noon for a date with no time."""
    lengths: Array | None
    """The hours of the repair, NaN with no end. None where the table gives none."""
    outcome_codes: Indices
    repair_factors: Array | float = 1.0
    wear_shape: float = 1.0

    @property
    def size(self) -> int:
        return len(self.sites) or 1

    @cached_property
    def failures(self) -> Array:
        return np.bincount(self.places, self.counts, self.size).astype(float)

    @cached_property
    def hours(self) -> Array:
        """Of exposure. Not above 0 where the repairs take more time than the units have."""
        return self.hours_in(Phases.whole(self.size), self.wear_shape)

    @cached_property
    def spans(self) -> Array:
        """For each site, the first and the last hour at which it had a unit; 0 and 0 if it had none."""
        first, last = np.full(self.size, np.inf), np.zeros(self.size)
        np.minimum.at(first, self.service.place, self.service.start)
        np.maximum.at(last, self.service.place, self.service.end)
        return np.column_stack([np.minimum(first, last), last])

    @cached_property
    def bare_lengths(self) -> Array:
        """Each row's repair as it would have been with no options, NaN where that is not known."""
        return np.full(len(self.rows), np.nan) if self.lengths is None else self.lengths / self.repair_factors

    @cached_property
    def repairs(self) -> Array:
        """The hours of each finished repair of some length."""
        return self.bare_lengths[self.bare_lengths > 0]

    @property
    def accidents(self) -> Mask:
        code = self.outcome_names.index("accident") if self.outcome_names else -2
        found: Mask = self.outcome_codes == code
        return found

    @property
    def accident_repairs(self) -> Array:
        return self.bare_lengths[(self.bare_lengths > 0) & self.accidents]

    @property
    def unfinished(self) -> int:
        return 0 if self.lengths is None else int(np.isnan(self.lengths).sum())

    @property
    def instant(self) -> int:
        return 0 if self.lengths is None else int((self.lengths == 0).sum())

    @cached_property
    def outcomes(self) -> dict[str, int]:
        counts = np.bincount(self.outcome_codes + 1, minlength=len(self.outcome_names) + 1)
        return dict(zip(self.outcome_names, counts[1:].tolist(), strict=True))

    @cached_property
    def positions(self) -> Array:
        """How far through its site's exposure each failure came, from 0 to 1: uniform under a steady rate."""
        if self.calendar is None:
            return np.zeros(0)
        places, moments = self.places[self.counts > 0], self.moments[self.counts > 0]
        passed, whole = self.service.before(self.size, places, moments), self.service.totals(self.size)
        if self.wear_shape != 1:  # ages are taken as steady within a period
            cuts = self.calendar.periods
            plain, worn = (self.service.before_edges(self.size, cuts.hours, shape) for shape in (1, self.wear_shape))
            at = places, cuts.holding(moments)
            passed = worn[at] + (passed - plain[at]) * _ratio(np.diff(worn), np.diff(plain))[at]
            whole = worn[:, -1]
        least = _EARLIEST / np.maximum(np.diff(self.spans)[:, 0], _EARLIEST)
        return np.clip(_ratio(passed, whole[places]), least[places], 1.0)

    @cached_property
    def periods(self) -> Periods | None:
        """About 60 at most, for a chart."""
        return self._over(self.calendar.periods) if self.calendar else None

    @cached_property
    def months(self) -> Periods | None:
        if self.calendar is None or self.calendar.months is self.calendar.periods:
            return self.periods
        return self._over(self.calendar.months)

    def phase_of(self, phases: Phases) -> Indices:
        """The phase in which each row's failure began."""
        return phases.at(self.places, self.starts)

    def failures_in(self, phases: Phases) -> Array:
        return np.bincount(self.phase_of(phases), self.counts, len(phases.place)).astype(float)

    def hours_in(self, phases: Phases, wear_shape: float = 1.0) -> Array:
        """Each phase's exposure. Under wear, repairs take the same share of it as they do of the plain hours."""
        (service, phase), (outages, outage_phase) = self.service.by_phase(phases), self.outages.by_phase(phases)
        watched = np.bincount(phase, service.amounts(), len(phases.place)).astype(float)
        working: Array = watched - np.bincount(outage_phase, outages.amounts(), len(phases.place))
        if wear_shape == 1:
            return working
        return working * _ratio(np.bincount(phase, service.amounts(wear_shape), len(watched)).astype(float), watched)

    def exposed(
        self,
        phases: Phases | None = None,
        rate_factors: Array | None = None,
        repair_factors: Array | None = None,
        wear_shape: float = 1.0,
    ) -> "Experience":
        """The experience of the bare unit, given each phase's factors on the rate and on the repair time.

        A phase whose factor is NaN tells nothing of that value. With wear, a rate is that of a unit's first year.
        """
        bare = replace(self, wear_shape=wear_shape)
        if phases is not None and rate_factors is not None:
            counts = np.where(np.isnan(rate_factors)[self.phase_of(phases)], 0.0, self.counts)
            service, outages = (spells.scaled(phases, rate_factors) for spells in (self.service, self.outages))
            bare = replace(bare, counts=counts, service=service, outages=outages)
        if phases is not None and repair_factors is not None:
            telling = np.where(repair_factors > 0, repair_factors, np.nan)
            bare = replace(bare, repair_factors=self.repair_factors * telling[self.phase_of(phases)])
        return bare

    def until(self, hour: float) -> "Experience":
        """What a log that ended at this midnight would have shown."""
        assert self.calendar is not None
        kept = np.flatnonzero(self.starts < hour)
        return replace(
            self,
            calendar=self.calendar.until(hour),
            service=self.service.within(-np.inf, hour),
            outages=self.outages.within(-np.inf, hour),
            rows=self.rows[kept],
            places=self.places[kept],
            counts=self.counts[kept],
            starts=self.starts[kept],
            moments=self.moments[kept],
            lengths=None if self.lengths is None else self.lengths[kept],
            outcome_codes=self.outcome_codes[kept],
            repair_factors=np.broadcast_to(self.repair_factors, len(self.rows))[kept],
        )

    def _over(self, cuts: Cuts) -> Periods:
        """At a steady rate, each site's failures would fall into the periods as its exposure does."""
        failing = self.service[self.failures[self.service.place] > 0]
        whole = failing.totals(self.size, self.wear_shape)
        rates = np.divide(self.failures, whole, out=np.zeros(self.size), where=whole > 0)
        merged = replace(failing, place=0 * failing.place, units=failing.units * rates[failing.place])
        return {
            "edges": cuts.days,
            "failures": np.bincount(cuts.holding(self.starts), self.counts, len(cuts.hours) - 1).astype(int).tolist(),
            "expected": np.diff(merged.before_edges(1, cuts.hours, self.wear_shape)[0]).tolist(),
        }


def _ratio(part: Array, whole: Array) -> Array:
    """1 where the whole is 0."""
    ratio: Array = np.divide(part, whole, out=np.ones(part.shape), where=whole > 0)
    return ratio
