"""The failures to expect in the years ahead, as units wear and options come into place."""

from collections.abc import Mapping

from ergatic.config.options import parameters_with
from ergatic.config.study import Placement
from ergatic.models.spec import HOURS_PER_YEAR


def expected_failures(
    placement: Placement,
    bought: Mapping[str, str] | None = None,
    bought_in: Mapping[str, int] | None = None,
    years: int = 10,
) -> list[float]:
    """For each year from the coming one: 8760 · count · that year's `failure_rate`. Time under repair is not taken off.

    `bought` and `bought_in` are as `parameters_with` takes them. The placement's model must have a `failure_rate`.
    """
    channels = getattr(placement.kind.model, "channels", 1)
    rates = (parameters_with(placement, bought, year, bought_in)["failure_rate"] for year in range(years))
    return [float(HOURS_PER_YEAR * placement.count * channels * rate) for rate in rates]
