"""The estimates as strict JSON: what `estimate --json` prints, a run stores, and the report and the API read.

Times are in hours and rates per hour. A figure that does not exist is None. No person is ever named.
A key that is not required is missing from runs that version 0.1.0 stored.
"""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

Interval: TypeAlias = list[float]
"""The lower and the upper limit, two-sided at the estimates' `level`."""

Method: TypeAlias = Literal[
    "jeffreys",
    "pooled",
    "common",
    "posterior",
    "prior",
    "mean",
    "regression",
    "counts",
    "em",
    "survey",
    "entropy",
    "mixture",
    "likelihood",
]

METHODS: dict[Method, str] = {
    "jeffreys": "its own data, with Jeffreys' prior",
    "pooled": "its own data, drawn towards the other sites",
    "common": "all sites' data together",
    "posterior": "the study's prior, updated by data",
    "prior": "the study's prior alone",
    "mean": "mean of the finished repairs",
    "regression": "regression on the shifts",
    "counts": "counts of assessments",
    "em": "maximum likelihood over missed cycles",
    "survey": "latest survey",
    "entropy": "entropy of the messages",
    "mixture": "mixture of least AIC over the finished repairs",
    "likelihood": "greatest likelihood over the ages at failure",
}
"""Each method in words, for a table that people read."""


class Trend(TypedDict):
    laplace: float
    """About standard normal under a steady rate; above 0 when failures come more often."""
    shape: float
    """Crow-AMSAA: 1 for a steady rate."""
    rising: bool


class ObservedRate(TypedDict):
    failures: float
    hours: float
    rate: float | None
    """As observed. None with no hours."""
    interval: Interval | None
    """Exact, of the observed rate."""
    estimate: float | None
    """The posterior mean."""


class SiteRate(ObservedRate):
    method: Method
    trend: NotRequired[Trend | None]
    """Its `rising` allows for the number of sites."""


class Pooled(TypedDict):
    """The gamma law of rates over sites: as if each site had `shape` more failures in `hours` more hours."""

    shape: float
    hours: float


class Periods(TypedDict):
    """Failures over time."""

    edges: list[str]
    """The first day of each period, then the day after the last."""
    failures: list[int]
    expected: list[float]
    """Under a steady rate."""


class RepairTail(TypedDict):
    """The mean hours that a repair lasts beyond `allowed_hours`."""

    allowed_hours: float
    repairs: int
    """How many lasted longer."""
    observed: float
    modelled: float
    longer: bool
    """Whether `observed` exceeds `modelled` by much, and by more than chance."""


class FittedRepair(TypedDict):
    """A part of the repairs, which are exponential with `times` the mean of all."""

    share: float
    times: float


class RepairSurvival(TypedDict):
    hours: list[float]
    observed: list[float]
    """The share of the finished repairs that lasted longer."""


class Swing(TypedDict):
    """How far the mean rate of the coming year may be from the log's, beyond chance: a factor of mean 1."""

    dispersion: float
    """Pearson's statistic of the months, or years, over its degrees of freedom: 1 for a steady rate."""
    spread: float
    """About the standard deviation of the factor's logarithm."""
    sigmas: list[float]
    """Equally likely values of that. The factor is lognormal with one of them."""


class Backtest(TypedDict):
    """The failures from `day` to the window's end, as the rows before it predicted them."""

    day: str
    expected: float
    interval: Interval
    poisson_interval: Interval
    """Were the rate steady."""
    observed: int
    held: bool


class EquipmentFailures(ObservedRate):
    """All sites together, and then each."""

    pooled: Pooled | None
    sites: dict[str, SiteRate]
    repairs: int
    """Finished, and of some length."""
    unfinished_repairs: int
    instant_repairs: int
    repair_hours: float | None
    repair_interval: Interval | None
    repair_tail: list[RepairTail]
    repair_mix: NotRequired[list[FittedRepair] | None]
    repair_survival: NotRequired[RepairSurvival | None]
    outcomes: dict[str, int]
    stoppage_share: float | None
    stoppage_interval: Interval | None
    trend: Trend | None
    periods: Periods | None
    swing: NotRequired[Swing | None]
    """None where the counts vary by no more than chance, or are too few to judge by."""
    backtest: NotRequired[Backtest | None]


class Failures(TypedDict):
    equipment: dict[str, EquipmentFailures]


class KaplanMeier(TypedDict):
    from_age: float
    """The least age at which a unit was watched. The shares are of those that reached it."""
    ages: list[float]
    """Of failures; up to 200 of them."""
    surviving: list[float]
    """Just after each."""


class Lifetimes(TypedDict):
    """Ages are in the table's own unit. The Weibull figures are None where the failures cannot tell the shape."""

    units: int
    failures: int
    watched: float
    """Σ (age − entry)."""
    shape: float | None
    shape_interval: list[float | None] | None
    """Here and for the scale, the upper limit is None where the data set none."""
    scale: float | None
    scale_interval: list[float | None] | None
    log_likelihood: float | None
    b10: float | None
    """The age by which a tenth have failed."""
    steady_life_interval: list[float | None]
    """Of the mean life, were the rate the same at all ages. It needs no failures."""
    kaplan_meier: KaplanMeier


class Coefficient(TypedDict):
    estimate: float
    se: float | None
    """The model's standard error. None for a coefficient that was held fixed."""
    robust_se: float | None
    interval: list[float | None] | None
    """A limit is None where the data set none, which happens only under the log link."""
    range: Interval
    """The least and the greatest value of its column."""
    mean: float
    """Of its column, weighted by hours. Under the identity link, `estimate` times this is its part of the rate."""
    fixed: bool


class Rival(TypedDict):
    """The same columns under the other link."""

    link: Literal["identity", "log"]
    log_likelihood: float
    aic: float


class Regression(TypedDict):
    link: Literal["identity", "log"]
    shifts: int
    hours: float
    errors: float
    clusters: int | None
    """How many operators the intervals are clustered by."""
    coefficients: dict[str, Coefficient]
    bases: dict[str, str]
    """For each category, the value that its others are compared with."""
    deviance: float
    log_likelihood: float
    aic: float
    dispersion: float | None
    """Pearson's statistic over its degrees of freedom: 1 for Poisson counts."""
    rival: Rival | None


class Training(TypedDict):
    levels: list[str]
    """Lowest first. They label `start`, and the rows and columns of the matrices."""
    operators: int
    method: Method
    counts: list[list[float]]
    """Moves in one cycle; where cycles were missed, their expected number."""
    matrix: list[list[float]]
    intervals: list[list[Interval]]
    start: list[float]
    start_intervals: list[Interval]
    pairs: int
    """Of one operator's successive assessments."""
    gaps: int
    """Pairs with missed cycles between them."""
    falls: int
    """Pairs that end at a lower level."""


class Transition(TypedDict):
    source: str
    target: str
    moves: int
    hours: float
    rate: float | None
    interval: Interval | None
    estimate: float | None


class YearMatrix(TypedDict):
    """The chance that a unit in a row's state is in a column's one year later."""

    states: list[str]
    matrix: list[list[float]]


class States(TypedDict):
    units: int
    hours: dict[str, float]
    """Spent in each state."""
    rates: dict[str, dict[str, float | None]]
    """As observed, from a state to another."""
    transitions: list[Transition]
    inspections: NotRequired[bool]
    """If so, `hours` and `moves` are those to expect between the visits, and a rate that cannot be told is None."""
    pairs: NotRequired[int]
    """Of successive visits."""
    one_year: NotRequired[YearMatrix | None]
    """For inspections. None unless every rate can be told."""


class Channel(TypedDict):
    messages: float
    garbled: float
    """Received as other than they were sent."""
    sent_bits: float
    """H(sent): the doubt before a message arrives."""
    uncertainty_bits: float
    """H(sent | received): the doubt that is left."""
    interval: Interval
    uncertainty_degree: float


class Reading(TypedDict):
    """One message as it was received."""

    received: str
    messages: float
    bits: float
    """Its part of `uncertainty_bits`."""


class Messages(Channel):
    readings: list[Reading]
    """Those that leave most doubt, worst first."""
    sites: dict[str, Channel]


class Function(TypedDict):
    votes: int
    share: float
    interval: Interval
    share_of_shift: float | None


class Workload(TypedDict):
    votes: int
    respondents: int | None
    functions: dict[str, Function]
    """Most votes first."""
