"""What a calibration found, as strict JSON. Days are written 2024-12-31, and a missing figure is None."""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

from ergatic.estimation.results import (
    Backtest,
    Failures,
    Interval,
    Messages,
    Method,
    Regression,
    States,
    Training,
    Workload,
)

ComparedMeasure: TypeAlias = Literal[
    "failures",
    "accidents",
    "dangerous_failures",
    "repair_hours",
    "moves",
    "errors",
    "late_failures",
    "late_errors",
    "late_moves",
    "late_repairs",
    "empty_sites",
]

MEASURES: dict[ComparedMeasure, str] = {
    "failures": "failures",
    "accidents": "accidents",
    "dangerous_failures": "dangerous failures, caught or not",
    "repair_hours": "mean repair, in hours",
    "moves": "moves",
    "errors": "errors",
    "late_failures": "failures in the later half",
    "late_errors": "errors in the later half",
    "late_moves": "moves in the later half",
    "late_repairs": "mean repair in the later half, in hours",
    "empty_sites": "sites with no failures",
}
"""Each measure in words, for a table that people read."""


class Evidence(TypedDict):
    """The amount of data behind a number: 12 `failures` in 438,000 `hours`."""

    count: float
    of: str
    """What was counted, in the plural: failures, repairs, outcomes, errors, moves, operators, surveys or messages."""
    hours: float | None


class Parameter(TypedDict):
    """One number of the study that was estimated, or that only a prior stands behind."""

    site: str | None
    """None where all sites share it."""
    name: str
    """The equipment or role (empty for a parameter of the site itself)."""
    parameter: str
    """Its keys joined by dots, list positions from 0: `failure_rate`, `per_condition.noise`, `training.matrix.0.1`."""
    unit: str
    estimate: float
    interval: Interval | None
    """From the distribution that plans draw from. None for a number that is taken as certain."""
    method: Method
    data: Evidence
    data_share: float
    """From 0 to 1: how much comes from its own rows. The rest is the prior, or for `pooled` the other sites."""


class Comparison(TypedDict):
    """One figure of the tables, beside what the calibrated study expects of it."""

    name: str
    """The equipment or role."""
    site: str | None
    """None for all sites together."""
    measure: ComparedMeasure
    move: str | None
    """For `moves` and `late_moves`: "sound → worn"."""
    under: NotRequired[str]
    """For a total over only the time in which one option was in place: "heating=heaters"."""
    expected: float
    """Where the verdict is `fewer`, it is what the other sites predict."""
    observed: float
    chance: float
    """Of a figure at least as far out, were the study right."""
    verdict: Literal["agrees", "more", "fewer", "rising"]
    parameters: list[str]
    """Those to look at if it does not agree."""


class Accidents(TypedDict):
    """Over all the equipment whose log gives outcomes."""

    observed: int
    expected: float
    years: float
    """The length of the log. With any accidents, one came in `years` / `observed`."""


class Agreement(TypedDict):
    """Expected against observed."""

    comparisons: int
    """How many were made. Each verdict allows for that number."""
    totals: list[Comparison]
    """Of all sites together. One `under` an option is listed only if it disagrees."""
    sites: list[Comparison]
    """Those that disagree, then the least likely of the rest, up to 1,000 in all."""
    disagreements: list[str]
    """In words. Each is also one of the serious warnings."""
    accidents: Accidents | None
    """None where the log gives no outcomes."""


class Series(TypedDict):
    """A group of sites over the periods of a chart."""

    sites: int
    events: list[int]
    """Failures, or finished repairs."""
    values: list[float | None]
    """Failures of a unit in a year, or the mean repair in hours."""


class BeforeAndAfter(TypedDict):
    edges: list[str]
    """The first day of each period, then the day after the last."""
    fitted: Series
    """The sites that got the option."""
    others: Series
    """Those that got nothing."""
    first_works: str | None
    last_works: str | None
    """The days between which it was put in place. None where the study gives no date."""


class Effect(TypedDict):
    """The factor by which an installed option changes one parameter."""

    assumed: float
    """The study's number, or the mean of its prior."""
    measured: float | None
    interval: list[float | None] | None
    """The upper limit is None where the data set none."""
    used: float
    verdict: Literal["works", "less_than_assumed", "too_early", "unmeasured"]
    finding: str
    """The verdict as a sentence or two, with its figures."""
    more_years: float | None
    """If too early: about how much more of the log would tell. None if waiting will not be enough."""
    sites: int
    """How many have had it."""
    events: int
    """The failures, or finished repairs, under it."""
    before_and_after: float | None
    """The plain ratio at those sites, which flatters an option that went to the worst."""
    chart: BeforeAndAfter | None


Effects: TypeAlias = dict[str, dict[str, dict[str, dict[str, Effect]]]]
"""By equipment, choice, option, and `failure_rate` or `repair_hours`."""


class AgeBand(TypedDict):
    """Rates are failures of a bare unit in a year."""

    from_years: float
    to_years: float
    failures: int
    unit_years: float
    observed: float
    interval: Interval
    modelled: float


class Wear(TypedDict):
    shape: float
    interval: Interval | None
    """None for a shape that the study gives."""
    by_age: list[AgeBand]
    """Empty where the log does not say which unit failed, or the register when it was installed."""


class BadActor(TypedDict):
    """An asset that fails far more than the others of its kind at its site, allowing for its hours, age and options."""

    asset_id: str
    site: str
    name: str
    failures: int
    expected: float
    chance: float


class Prediction(TypedDict):
    """The failures of one kind of equipment, at all sites, in the year after the log ends."""

    expected: float
    interval: Interval
    swing: float
    """The standard deviation of the logarithm of the factor that each draw puts on the rates; 0 for steady ones."""
    failures: float
    """How many the rates stand on."""
    accidents: float
    """Expected among them."""
    sites: dict[str, float]
    """The part of `expected` at each site."""
    backtest: Backtest | None


class Forecast(TypedDict):
    first_day: str
    """The day after the log's last."""
    equipment: dict[str, Prediction]


class ForecastOutcome(TypedDict):
    expected: float
    interval: Interval
    observed: int
    held: bool
    expected_accidents: float
    accidents: int | None


class ForecastScore(TypedDict):
    """An earlier run's forecast, against what has been logged since."""

    first_day: str
    last_day: str
    equipment: dict[str, ForecastOutcome]
    finding: str
    """In a sentence."""


class Estimates(TypedDict):
    """All that a calibration found. The detail of each kind is keyed by the study's role or equipment."""

    level: float
    parameters: list[Parameter]
    failures: Failures
    errors: dict[str, Regression]
    training: dict[str, Training]
    states: dict[str, States]
    messages: dict[str, Messages]
    workload: dict[str, Workload]
    """A survey that names no role is under `all`."""
    agreement: NotRequired[Agreement]
    effects: NotRequired[Effects]
    wear: NotRequired[dict[str, Wear]]
    bad_actors: NotRequired[list[BadActor]]
    forecast: NotRequired[Forecast | None]


def no_estimates(level: float) -> Estimates:
    """Those of a study with no tables."""
    return {
        "level": level,
        "parameters": [],
        "failures": {"equipment": {}},
        "errors": {},
        "training": {},
        "states": {},
        "messages": {},
        "workload": {},
        "effects": {},
        "wear": {},
        "bad_actors": [],
    }


def what_was_compared(row: Comparison) -> str:
    """Such as "moves, sound → worn, with upkeep=more-visits"."""
    under = f"with {row['under']}" if "under" in row else None
    return ", ".join(filter(None, (MEASURES[row["measure"]], row["move"], under)))
