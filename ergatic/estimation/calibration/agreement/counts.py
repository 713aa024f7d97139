"""The comparisons that any count gets: too many at a site, over all or under an option, and far too few at a site."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ergatic.errors import listed
from ergatic.estimation.calibration.agreement import chances
from ergatic.estimation.calibration.agreement.verdicts import Compared
from ergatic.estimation.calibration.results import ComparedMeasure
from ergatic.estimation.calibration.works import Fitted
from ergatic.estimation.equipment.exposure import Mask
from ergatic.models.spec import Array


def against_study(
    name: str,
    measure: ComparedMeasure,
    sites: Sequence[str],
    observed: Array,
    expected: Array,
    parameters: Sequence[str],
    swing: float = 1.0,
    scatter: float = 1.0,
    alarm: Literal["more", "fewer"] = "more",
    under: Mapping[Fitted, tuple[float, float]] | None = None,
) -> Iterator[Compared]:
    """Over all sites, and at each if `observed` has an entry for each.

    `under` has the observed and the expected count while each option was in place. Today's figures rest on that time,
    and the years before it would drown it in a total.

    `scatter` is every count's variance over its mean. `swing` is the same for the total alone: it comes of a factor
    on all sites together, so a site has its own share of it.
    """

    def figures(where: Sequence[str] | None, seen: Array, mean: Array) -> Compared:
        dispersion = scatter + (swing - 1) * (1.0 if where is None else mean / max(expected.sum(), 1e-300))
        chance = chances.at_least(seen, mean, dispersion) if alarm == "more" else chances.at_most(seen, mean)
        return Compared(name, measure, alarm, where, seen, mean, chance, parameters, shown=alarm == "more")

    total = figures(None, observed.sum(keepdims=True), expected.sum(keepdims=True))
    yield replace(total, only_site=sites[0] if len(sites) == 1 else None)
    if len(observed) == len(sites) > 1:
        watched = np.flatnonzero((expected > 0) | (observed > 0))
        yield figures([sites[i] for i in watched.tolist()], observed[watched], expected[watched])
    for pick, (seen, mean) in (under or {}).items():
        if (seen or mean) and (seen < observed.sum() or mean < expected.sum() * (1 - 1e-9)):
            yield replace(figures(None, np.array([seen]), np.array([mean])), under=str(pick), shown=False)


def against_others(
    name: str, measure: ComparedMeasure, sites: Sequence[str], observed: Array, exposure: Array, at_stake: Mask
) -> Iterator[Compared]:
    """Sites with far fewer events than the others predict. Only those `at_stake` are asked after."""
    watched = np.flatnonzero(exposure > 0)
    observed, exposure, names = observed[watched], exposure[watched], [sites[i] for i in watched.tolist()]
    if len(watched) < 2 or not observed.any():
        return
    expected = exposure * (observed.sum() - observed) / np.maximum(exposure.sum() - exposure, 1e-300)
    low = at_stake[watched] & (observed < chances.FAR_FEWER * expected)
    suspects = np.flatnonzero(low & (chances.at_most(observed, expected) < 0.05 / len(watched)))
    empty = np.flatnonzero(observed == 0)
    many_empty = len(empty) > 1 and chances.at_least(np.array(len(empty), float), np.exp(-expected).sum()) < 0.05
    chance, look = np.ones(len(watched)), ["count", "from", "to"]
    found = float(len(empty)), 1.0
    if len(suspects) or many_empty:  # sites that differ only make these likelier than they are for a Poisson count
        others = chances.OtherSites(observed, exposure)
        chance[suspects], found = others.as_few(suspects), others.empty() if many_empty else found
    remedy = "check the export, and the site's count, from and to" if measure == "failures" else "check the shifts"
    yield Compared(name, measure, "fewer", names, observed, expected, chance, look, shown=False, remedy=remedy)
    if measure == "failures" and len(empty) > 1:
        worst = [names[i] for i in empty[np.argsort(-expected[empty], kind="stable")]]
        seen, mean, chance = (np.array([x], float) for x in (len(empty), *found))
        remedy = f"check the export for {listed(worst)}"
        yield Compared(name, "empty_sites", "more", None, seen, mean, chance, look, shown=False, remedy=remedy)
