"""The failures to expect in the years ahead, as units wear and options come into place."""

from collections.abc import Mapping

from ergatic.config.options import apply, bought_by, wear_factors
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
    bought, since = bought or {}, bought_in or {}
    hours = HOURS_PER_YEAR * placement.count * getattr(placement.kind.model, "channels", 1)
    expected = hours * wear_factors(placement, bought, since, range(years))
    changes = sorted({0, *since.values()})
    for first, last in zip(changes, [*changes[1:], years], strict=True):
        options = placement.in_place(bought_by(first, bought, since))
        expected[first:last] *= apply(placement.kind, placement.parameters, options)["failure_rate"]
    return [float(failures) for failures in expected]
