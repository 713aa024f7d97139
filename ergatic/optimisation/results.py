"""The planner's answer: the JSON of `ergatic plan`. Costs are a year's unless called capital; rates an hour's."""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

Interval: TypeAlias = list[float]
"""The 5th and 95th percentiles."""

Choices: TypeAlias = dict[str, dict[str, dict[str, str]]]
"""Site, then equipment or role, then choice, to the option taken."""


class Costs(TypedDict):
    """The total cost by cause."""

    capital: float
    """Capital, spread over its life."""
    running: float
    """Options' yearly costs and maintenance."""
    downtime: float
    auxiliary: float
    accidents: float
    errors: float


class RoleFigures(TypedDict):
    error_rate: float
    error_free: float
    limit: float | None
    within_limit: bool
    chance_within_limit: NotRequired[float]
    chance_error: NotRequired[float]


class EquipmentFigures(TypedDict):
    count: int
    loss: float
    importance: float
    """Its share of the loss of the site's equipment."""
    hazard_rate: float
    stoppage_rate: float


class SiteFigures(TypedDict):
    total_cost: float
    capital: float
    costs: Costs
    hazard_rate: float
    technical_hazard: float
    human_hazard: float
    sil_band: int
    hazard_limit: float
    limit_is_today: bool
    """The study gives no limit, so today's hazard is the limit."""
    within_limit: bool
    roles: dict[str, RoleFigures]
    equipment: NotRequired[dict[str, EquipmentFigures]]
    """With `explain`, most important first."""
    hazard_interval: NotRequired[Interval]
    chance_within_limit: NotRequired[float]
    chance_error: NotRequired[float]
    """The Monte Carlo standard error of the chance."""


class Figures(TypedDict):
    total_cost: float
    costs: Costs
    hazard_rate: float
    """Summed over the sites."""
    sites: dict[str, SiteFigures]


class OptionAt(TypedDict):
    """An option at a site. `pin` is its form in `require` and `forbid`."""

    pin: str
    site: str
    name: str
    choice: str
    option: str


class Purchase(OptionAt):
    count: int
    capital: float
    """For all `count` units."""
    yearly: float


class Verdict(Purchase):
    """What dropping an option taken, or forcing one not taken, would do with all else left as planned."""

    taken: bool
    monitor: bool
    """Whether the option adds a monitor."""
    cost_change: float
    capital_change: float
    hazard_change: float
    breaks: list[Literal["hazard_rate", "error_free", "budget"]]
    """The limits that the change alone would break."""
    why: str
    """The same in a sentence."""
    replanned_cost_change: NotRequired[float | None]
    """With `reconsider`: the change once all else is planned again; None if no plan is then possible."""


class LeftOut(Purchase):
    """A safety option whose cost is not grossly disproportionate."""

    net_cost: float
    """What it adds to every cost but that of accidents."""
    accident_cost_averted: float
    hazard_averted: float
    ratio: float


class FittedMonitor(TypedDict):
    """What a monitor that is already in place brings, against going without it."""

    site: str
    name: str
    number: int
    """Its place in the equipment's `monitors`, from 1."""
    saving: float
    hazard_averted: float


class FrontierPoint(TypedDict):
    budget: float
    capital: float
    total_cost: float
    lower_bound: float
    budget_value: float
    """The yearly saving that one more unit of budget would bring here, on the frontier's convex hull."""


class Reason(TypedDict):
    """Why no plan is possible."""

    limit: Literal["hazard_rate", "error_free", "budget", "confidence"]
    site: str | None
    role: str | None
    required: float
    best: float
    message: str


class Sensitivity(TypedDict):
    """The plan with one parameter at its 5th and then its 95th percentile, and the others at the estimates."""

    parameter: str
    values: Interval | None
    """None for a row of a training matrix, which moves as a whole."""
    total_cost: Interval
    hazard_rate: Interval


class Firmness(OptionAt):
    taken: bool
    share: float
    """Of the plans made again, those that take this option."""


class Replanning(TypedDict):
    replans: int
    infeasible_share: float
    """Of the draws planned again, those in which no plan met the limits."""
    options: list[Firmness]
    """Every option that the plan or any replan takes, least firm first."""
    value_of_information: float
    """The yearly saving to expect from knowing every parameter exactly."""
    value_of_information_error: float


class Uncertainty(TypedDict):
    draws: int
    seed: int
    uncertain_parameters: int
    total_cost_mean: float
    total_cost_error: float
    """The Monte Carlo standard error of the mean."""
    total_cost_interval_error: Interval
    saving_interval_error: Interval
    sensitivity: list[Sensitivity]
    """The parameters that move the cost or the hazard most, largest swing of cost first."""
    replanning: NotRequired[Replanning]


class PricedPlan(Figures):
    capital: float
    saving: float
    """Today's total cost less the plan's."""
    choices: Choices
    purchases: list[Purchase]


class Plan(TypedDict):
    """Where `status` is `infeasible` the plan's own figures are None or empty, and `closest` holds the nearest plan.

    The explanations and the figures from draws then describe that one.
    """

    status: Literal["optimal", "feasible", "infeasible"]
    name: str
    currency: str
    budget: float | None
    confidence: float | None
    total_cost: float | None
    lower_bound: float | None
    gap: float | None
    capital: float | None
    saving: float | None
    hazard_rate: float | None
    costs: Costs | None
    choices: Choices
    purchases: list[Purchase]
    sites: dict[str, SiteFigures]
    today: Figures
    warnings: list[str]
    budget_value: NotRequired[float]
    left_out: NotRequired[list[LeftOut]]
    """Best value first."""
    reasons: NotRequired[list[Reason]]
    least_budget: NotRequired[float]
    closest: NotRequired[PricedPlan]
    """The cheapest plan that comes as near each unreachable limit as can be, with the least budget that allows it."""
    options: NotRequired[list[Verdict]]
    """With `explain`."""
    fitted_monitors: NotRequired[list[FittedMonitor]]
    """With `explain`."""
    frontier: NotRequired[list[FrontierPoint]]
    confidence_cost: NotRequired[float]
    """What the confidence adds to the total cost."""
    total_cost_interval: NotRequired[Interval]
    saving_interval: NotRequired[Interval]
    chance_pays: NotRequired[float]
    chance_pays_error: NotRequired[float]
    uncertainty: NotRequired[Uncertainty]
