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
    count: int | float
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
    by: NotRequired[int]
    """Under yearly budgets: the year from which the site's limits must hold."""
    within_limits_from: NotRequired[int | None]
    """The year from which they do hold, its roles' too; None if they never do."""
    hazard_by_year: NotRequired[list[float]]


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
    count: int | float
    """The units that it is bought for: of a renewal, those that it replaces."""
    capital: float
    """For all `count` units."""
    yearly: float
    year: NotRequired[int]
    """Under yearly budgets: it is in place from the start of this year."""
    replaces: NotRequired[str]
    """The installed option whose place it takes."""
    renews: NotRequired[bool]
    """True for a renewal."""


class SharedPurchase(TypedDict):
    """A cost that is paid once for the whole network. It counts in `capital` and `costs`, but at no site."""

    name: str
    capital: float
    yearly: float
    year: NotRequired[int]


class Year(TypedDict):
    year: int
    budget: float
    available: float
    """The budget, with what is carried over from earlier years."""
    capital: float
    """Spent in this year."""
    total_cost: float
    """The yearly cost of all that is in place in this year."""
    costs: Costs
    hazard_rate: float
    weight: float
    """This year's share in the plan's `total_cost`."""
    total_cost_if_nothing_done: float
    hazard_rate_if_nothing_done: float
    above_limit: list[str]
    """The sites that are still outside a limit of their own or of a role."""
    budget_value: float
    """What one more unit of this year's budget would take off the plan's `total_cost`."""


class CapUse(TypedDict):
    """A cap, or one year of a cap that is given year by year."""

    name: str
    of: str
    year: int | None
    most: float
    used: float
    value: float
    """What one more unit would take off the plan's `total_cost`."""


class NothingDone(TypedDict):
    """Doing nothing, weighted over the years as the plan is. It differs from today only where equipment wears."""

    total_cost: float
    costs: Costs


class Verdict(Purchase):
    """What dropping an option taken, or forcing one not taken, would do with all else left as planned."""

    taken: bool
    monitor: bool
    """Whether the option adds a monitor."""
    cost_change: float
    accidents_change: NotRequired[float]
    """The part of `cost_change` that is the expected cost of accidents."""
    capital_change: float
    hazard_change: float
    breaks: list[Literal["hazard_rate", "error_free", "budget", "cap"]]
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
    budgets: NotRequired[dict[str, float]]
    """Under yearly budgets: each year's part of `budget`."""
    capital: float
    total_cost: float
    lower_bound: float
    budget_value: float
    """The yearly saving that one more unit of budget would bring here, on the frontier's convex hull."""


class Reason(TypedDict):
    """Why no plan is possible. For a budget, a cap or a site's `by`, `best` is the least easing that would do."""

    limit: Literal["hazard_rate", "error_free", "budget", "confidence", "cap", "by", "pin"]
    site: str | None
    role: str | None
    required: float
    best: float
    message: str
    name: NotRequired[str]
    """The cap, or the pin as it was given. A pin's `required` and `best` are 1 and 0."""
    year: NotRequired[int]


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


class CostedPlan(Figures):
    capital: float
    saving: float
    """The total cost of doing nothing, less the plan's."""
    choices: Choices
    purchases: list[Purchase]
    years: NotRequired[list[Year]]
    caps: NotRequired[list[CapUse]]
    shared: NotRequired[list[SharedPurchase]]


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
    years: NotRequired[list[Year]]
    """Under yearly budgets. `budget` and `capital` are then sums, and `sites` and `hazard_rate` the last year's."""
    budgets: NotRequired[dict[str, float]]
    """The yearly budgets as they were asked, also where no plan is possible."""
    carry_over: NotRequired[bool]
    baseline: NotRequired[NothingDone]
    """Under yearly budgets: what `saving` is measured from."""
    caps: NotRequired[list[CapUse]]
    shared: NotRequired[list[SharedPurchase]]
    """The shared costs that the plan pays; absent where the study has none."""
    options_offered: NotRequired[int]
    """How many options there are to buy, counted at each site."""
    budget_value: NotRequired[float]
    left_out: NotRequired[list[LeftOut]]
    """Best value first."""
    reasons: NotRequired[list[Reason]]
    least_budget: NotRequired[float]
    closest: NotRequired[CostedPlan]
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
    chance_within_all_limits: NotRequired[float]
    """That all limits hold together, in every year. Absent where nothing is uncertain."""
    chance_within_all_limits_error: NotRequired[float]
    uncertainty: NotRequired[Uncertainty]
