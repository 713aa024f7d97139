"""The parts of a study file, as the user writes them. `loading` checks each and joins them into a `Study`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Final

import numpy as np
from pydantic import Field, PlainValidator, ValidatorFunctionWrapHandler, field_validator

from ergatic.config.limits import YEAR, Cap, Life, Names, SharedCost, Yearly
from ergatic.config.schedule import Schedule
from ergatic.config.sources import Source
from ergatic.errors import Problem
from ergatic.models import spar_h
from ergatic.models.monitored import Monitor
from ergatic.models.operator import OperatorParameters
from ergatic.models.schemes import Scheme
from ergatic.models.spec import ESTIMATE, HOURS_PER_YEAR, Amount, Cost, Count, Hours, Number, Range, Share, Spec, Tree
from ergatic.models.wear import MOST_AGE, Ages

FORMAT: Final = 1
NEVER: Final = "never"
MOST_DRAWS: Final = 1_000_000
CONFIDENCE: Final = Range("share", high=0.9999, above_low=True, uncertain=False)

_AGE: Final = Range("years", high=MOST_AGE, uncertain=False)
UNITS: Final = Range("", high=1e9, above_low=True, uncertain=False)


def _ages(given: object) -> float | Ages:
    """One age for all, or a list of which each item is one unit's age or a pair [age, units]."""
    if not isinstance(given, list):
        return float(_AGE.check(given))
    pairs = [item if isinstance(item, list) else (item, 1.0) for item in given]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValueError("must be one age, a list with one for each unit, or pairs such as [[12, 30], [41, 6]]")
    units: dict[float, float] = defaultdict(float)
    for age, count in pairs:
        units[_AGE.check(age)] += UNITS.check(count)
    years = sorted(units)
    return Ages(np.array(years), np.array([units[age] for age in years]))


class Economics(Spec):
    years: Life
    """The life over which capital is spread."""
    discount_rate: Annotated[float, Range("share a year", high=1, uncertain=False)]
    """0.04 for 4% a year."""
    disproportion: Number = 3.0
    """Options left out are listed if their net cost is under this many times the accident cost they would avert."""


class StudyLimits(Spec):
    budget: Yearly | None = None
    """The most capital that a plan may spend: one amount, or one for each of some successive years."""
    carry_over: bool = False
    """Whether what is left of a year's budget may be spent later."""
    caps: dict[str, Cap] = Field(default_factory=dict)
    confidence: Annotated[float, CONFIDENCE] | None = None
    """The chance with which each site must meet its limits."""


class Sampling(Spec):
    """How a run measures the plan's uncertainty."""

    draws: Annotated[int, Range("", low=10, high=MOST_DRAWS, whole=True, uncertain=False)] = 2000
    seed: Count = 0
    replans: Annotated[int, Range("", high=100_000, whole=True, uncertain=False)] | None = None
    """For how many draws the plan is made again. By default 100, and fewer above 20 sites."""


class RenewalSpec(Spec):
    older_than_years: Annotated[float, _AGE]
    """The units of this age or more are replaced."""


class OptionSpec(Spec):
    capital: Number = 0.0
    """Paid once; for equipment, for each unit."""
    yearly: Number = 0.0
    """Paid each year; for equipment, for each unit."""
    set: dict[str, Amount] = Field(default_factory=dict)
    """New values of parameters or conditions."""
    scale: dict[str, Amount] = Field(default_factory=dict)
    """Factors on parameters or conditions, applied after every `set`."""
    monitor: Monitor | None = None
    """A monitor to add to those fitted."""
    years: Life | None = None
    """Its own life, in place of `economics.years`."""
    renew: RenewalSpec | None = None
    """Replaces old units with new ones. Its costs are for each of those."""
    uses: dict[str, Number] = Field(default_factory=dict)
    """What it takes of each resource that a cap may limit; for equipment, for each unit."""
    needs: Names = Field(default_factory=list)
    """The shared costs without which it cannot be bought."""

    @field_validator("set", mode="wrap")
    @classmethod
    def _levels(cls, given: object, check: ValidatorFunctionWrapHandler) -> Tree:
        """A factor of SPAR-H is set to a word."""
        values = given if isinstance(given, dict) else {}
        words = [k for k, x in values.items() if k in spar_h.MULTIPLIERS and isinstance(x, str) and x != ESTIMATE]
        levels = {name: spar_h.level_named(name, values[name]) for name in words}
        return {**check({**values, **dict.fromkeys(levels, 0)} if levels else given), **levels}


class Offer(Spec):
    choices: dict[str, dict[str, OptionSpec]] = Field(default_factory=dict)
    """Of each choice, a site takes at most one option."""


class Stress(Spec):
    """Turns a surveyed measure into a condition: how far it is above, below or away from what is comfortable."""

    measure: str = Field(alias="from")
    above: float | None = None
    below: float | None = None
    away_from: float | None = None

    def problems(self) -> Iterator[Problem]:
        if [self.above, self.below, self.away_from].count(None) != 2:
            yield Problem("give exactly one of above, below and away_from")

    def of(self, measured: Any) -> Any:
        """The stress for an array or Series of measurements."""
        if self.above is not None:
            return (measured - self.above).clip(0)
        return (self.below - measured).clip(0) if self.below is not None else abs(measured - self.away_from)


class RoleLimits(Spec):
    error_free: Annotated[float, Range("share", high=1, uncertain=False)] | None = None
    """The least chance of a shift without error."""


class Role(OperatorParameters):
    """An operator, with what a site needs to know of the job."""

    error_cost: Cost = 0.0
    """The cost of one error."""
    hours_per_year: Hours = HOURS_PER_YEAR
    dangerous_share: Share | None = None
    """The share of errors that are dangerous in auxiliary mode."""
    auxiliary_factor: Amount = 1.0
    """How much more often errors come in auxiliary mode."""
    missed_share: Share = 0.0
    """The chance that this checker is absent, or not independent."""
    limits: RoleLimits = RoleLimits()
    stresses: dict[str, Stress] = Field(default_factory=dict)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name, stress in self.stresses.items():
            yield from (Problem(problem.message, ("stresses", name)) for problem in stress.problems())

    @classmethod
    def assumptions(cls, p: Tree) -> Iterator[str]:
        if "dangerous_share" in p and p["auxiliary_factor"] == 1:
            yield "errors come no more often than usual in auxiliary mode (auxiliary_factor is 1)"
        if p["error_cost"] == 0:
            yield "everyday errors cost nothing (error_cost is 0)"
        if "spar_h" in p:
            yield spar_h.PROVENANCE
        factors = {
            "working conditions": p["conditions"],
            "fatigue": p["fatigue_slope"] and p["work_hours"],
            "unclear information": p["per_bit"] and (p.get("uncertainty_bits") or p.get("uncertainty_degree")),
            "lack of training": "training" in p,
        }
        if absent := [name for name, present in factors.items() if not present]:
            beyond = ", beyond what the levels of spar_h hold" if "spar_h" in p else ""
            yield f"no errors are counted from {', '.join(absent)}{beyond}"


class OwnCosts(Spec):
    """What an option costs at one site."""

    capital: Number | None = None
    yearly: Number | None = None


class Entry(Spec):
    """What a site says of its equipment or role, beside the parameters that it overrides."""

    count: Annotated[float, UNITS] = 1
    """Units of equipment, which may be a fraction, or people. With a list of ages it is their number by default."""
    without: list[str] = Field(default_factory=list)
    """Choices that do not apply here. One that is installed stays as it is."""
    installed: dict[str, str] = Field(default_factory=dict)
    """The option that is in place today, by its choice. The parameters describe the unit without it."""
    measured: dict[str, dict[str, Amount]] = Field(default_factory=dict)
    """By choice: values that its installed option gives here, in place of its own `set` or `scale` of them."""
    choices: dict[str, dict[str, OwnCosts]] = Field(default_factory=dict)
    """This site's own prices, by choice and option."""
    age_years: (
        Annotated[float | Ages, PlainValidator(_ages, json_schema_input_type=Number | list[Number | list[Number]])]
        | None
    ) = None
    """For equipment that wears: one age for all units, a list with one for each, or pairs [age, units]."""
    first_day: date | None = Field(default=None, alias="from")
    """The first day that the failure log covers this equipment here."""
    last_day: date | None = Field(default=None, alias="to")
    """The last such day."""

    @field_validator("first_day", "last_day", mode="before")
    @classmethod
    def _day(cls, value: object) -> date | None:
        try:
            return None if value is None else date.fromisoformat(str(value))
        except ValueError:
            raise ValueError(f"must be a day written as 2024-12-31, not {value}") from None

    @property
    def units(self) -> float:
        """The count, as an int where it is whole."""
        ages = None if "count" in self.model_fields_set else self.age_years
        count = float(ages.units.sum() if isinstance(ages, Ages) else self.count)
        return int(count) if count.is_integer() else count

    def problems(self) -> Iterator[Problem]:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            yield Problem("is before `from`; swap them", ("to",))


class SiteLimits(Spec):
    hazard_rate: Number | None = None
    """Dangerous events an hour. Without it, today's hazard is the limit."""
    by: Annotated[int, YEAR] | None = None
    """The year of a programme from which the site's limits hold; the last by default."""


class SiteSpec(Spec):
    type: str | None = None
    """Its entry of `site_types`."""
    region: str | None = None
    """For caps and totals."""
    downtime_cost: Cost
    """The cost of an hour in which a unit stands still."""
    accident_cost: Cost
    auxiliary_cost: Cost = 0.0
    """The cost of an hour in auxiliary mode."""
    allowed_downtime_hours: Hours | None = None
    """How long trains wait before the staff take over, or `never`."""
    limits: SiteLimits = SiteLimits()
    crew: Scheme | None = None
    """How the roles guard one another in auxiliary mode. By default all are in series."""

    @field_validator("allowed_downtime_hours", mode="wrap")
    @classmethod
    def _never(cls, value: object, check: ValidatorFunctionWrapHandler) -> object:
        return NEVER if isinstance(value, str) and value.casefold() == NEVER else check(value)


class Header(Spec):
    """The top level of a study, apart from its equipment, roles and sites."""

    format: int = FORMAT
    name: str = "Study"
    currency: str = ""
    economics: Economics
    limits: StudyLimits = StudyLimits()
    shared: dict[str, SharedCost] = Field(default_factory=dict)
    """Costs that sites share, such as a platform for remote monitoring."""
    uncertainty: Sampling = Sampling()
    schedule: Schedule | None = None
    """When `serve` recalibrates."""
    report_schedule: Schedule | None = None
    """When `serve` writes the periodic report."""
    data: dict[str, Source] = Field(default_factory=dict)
