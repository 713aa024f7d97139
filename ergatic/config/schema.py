"""The parts of a study file, as the user writes them. `loading` checks each and joins them into a `Study`."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Annotated, Any, Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from ergatic.config.sources import Source
from ergatic.errors import Problem
from ergatic.models.monitored import Monitor
from ergatic.models.operator import OperatorParameters
from ergatic.models.schemes import Scheme
from ergatic.models.spec import HOURS_PER_YEAR, Amount, Cost, Count, Hours, Number, Range, Share, Spec

FORMAT: Final = 1
NEVER: Final = "never"
MOST_DRAWS: Final = 1_000_000
CONFIDENCE: Final = Range("share", high=0.9999, above_low=True, uncertain=False)


class Economics(Spec):
    years: Annotated[float, Range("years", high=1000, above_low=True, uncertain=False)]
    """The life over which capital is spread."""
    discount_rate: Annotated[float, Range("share a year", high=1, uncertain=False)]
    """0.04 for 4% a year."""
    disproportion: Number = 3.0
    """Options left out are listed if their net cost is under this many times the accident cost they would avert."""


class StudyLimits(Spec):
    budget: Number | None = None
    """The most capital that a plan may spend."""
    confidence: Annotated[float, CONFIDENCE] | None = None
    """The chance with which each site must meet its limits."""


class Sampling(Spec):
    """How a run measures the plan's uncertainty."""

    draws: Annotated[int, Range("", low=10, high=MOST_DRAWS, whole=True, uncertain=False)] = 2000
    seed: Count = 0
    replans: Annotated[int, Range("", high=100_000, whole=True, uncertain=False)] | None = None
    """For how many draws the plan is made again. By default 100, and fewer above 20 sites."""


class Schedule(Spec):
    cron: str
    """Five fields: minute, hour, day of the month, month, day of the week."""
    timezone: str = "UTC"

    def problems(self) -> Iterator[Problem]:
        from cronsim import CronSim, CronSimError

        try:
            CronSim(self.cron, datetime.now(UTC))
        except (CronSimError, ValueError) as error:
            yield Problem(f"is not a cron line ({error}); '0 5 * * 1' is five o'clock each Monday", ("cron",))
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            yield Problem(f"unknown time zone {self.timezone}; use a name such as Europe/Kyiv", ("timezone",))


class Option(Spec):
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


class Offer(Spec):
    choices: dict[str, dict[str, Option]] = Field(default_factory=dict)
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


class Entry(Spec):
    """What a site says of its equipment or role, beside the parameters that it overrides."""

    count: Annotated[int, Range("", low=1, high=1e9, whole=True, uncertain=False)] = 1
    without: list[str] = Field(default_factory=list)
    """Choices that do not apply here, or are already in place."""
    first_day: date | None = Field(default=None, alias="from")
    """The first day that the failure log covers this equipment here."""
    last_day: date | None = Field(default=None, alias="to")
    """The last such day."""

    @field_validator("first_day", "last_day", mode="before")
    @classmethod
    def _day(cls, value: Any) -> Any:
        try:
            return None if value is None else date.fromisoformat(str(value))
        except ValueError:
            raise ValueError(f"must be a day written as 2024-12-31, not {value}") from None

    def problems(self) -> Iterator[Problem]:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            yield Problem("is before `from`; swap them", ("to",))


class SiteLimits(Spec):
    hazard_rate: Number | None = None
    """Dangerous events an hour. Without it, today's hazard is the limit."""


class SiteTerms(Spec):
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
    def _never(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return NEVER if isinstance(value, str) and value.casefold() == NEVER else check(value)


class Header(Spec):
    """The top level of a study, apart from its equipment, roles and sites."""

    format: int = FORMAT
    name: str = "Study"
    currency: str = ""
    economics: Economics
    limits: StudyLimits = StudyLimits()
    uncertainty: Sampling = Sampling()
    schedule: Schedule | None = None
    """When `serve` recalibrates."""
    report_schedule: Schedule | None = None
    """When `serve` writes the periodic report."""
    data: dict[str, Source] = Field(default_factory=dict)
