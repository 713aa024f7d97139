"""A site: where people and equipment meet.

A stoppage that outlasts the allowed downtime a is bridged by the staff in an auxiliary mode, until a repair of mean r1:

    over   = exp(−a/r1)
    hazard = F2 + F1·over·q,    q = the chance that the crew fails before the repair ends

F1 is the rate of stoppages and F2 that of accidents. With several kinds of stoppage, the terms in r1 are summed.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple, TypedDict

import numpy as np

from ergatic.models import schemes
from ergatic.models.markov.graph import Mask
from ergatic.models.operator import shift
from ergatic.models.repairs import Stoppage
from ergatic.models.spec import HOURS_PER_YEAR, Array, Tree, Unit, Value

MOST_CREW: Final = 10
MOST_DANGER_SHARE: Final = 0.01
"""The share of time in danger above which a hazard rate no longer describes the risk."""
NO_HAZARD: Final = "with these parameters nothing leads to danger, which is the only reason for a hazard rate of 0"


class SiteTerms(TypedDict):
    """A site's own parameters. As in any tree, each may be a prior or `estimate` until the study is settled."""

    downtime_cost: float
    auxiliary_cost: float
    accident_cost: float
    allowed_downtime_hours: float
    """Infinite where the staff never take over."""


class Exposure(NamedTuple):
    """What one unit brings to a site, whoever is in the crew. Costs are a year's, rates an hour's."""

    downtime: Array
    auxiliary: Array
    technical_hazard: Array
    handovers: Array
    """How often the staff take over."""


class Work(NamedTuple):
    """What one role brings to a site."""

    error_rate: Array
    error_free: Array
    error_loss: Array
    danger_rate: Array
    """Dangerous errors an hour in auxiliary mode."""
    missed_share: Array


def exposure(unit: Unit, site: Tree) -> Exposure:
    """A unit stands for the allowed downtime of a stoppage, and for the whole repair after an accident."""
    overruns = [stay.overrun(site["allowed_downtime_hours"]) for stay in unit.stoppages]
    standing = sum((overrun.within for overrun in overruns), unit.danger_share)
    return Exposure(
        downtime=HOURS_PER_YEAR * site["downtime_cost"] * standing,
        auxiliary=HOURS_PER_YEAR * site["auxiliary_cost"] * np.asarray(sum(overrun.beyond for overrun in overruns)),
        technical_hazard=unit.hazard_rate,
        handovers=np.asarray(sum(overrun.rate for overrun in overruns)),
    )


def handovers(unit: Unit, site: Tree) -> list[Stoppage]:
    """For each kind of stoppage, how often the staff take over and for how long. Its hazard is rate · q(hours)."""
    return [kind for stay in unit.stoppages for kind in stay.overrun(site["allowed_downtime_hours"]).remaining]


def raises_danger(today: Value, changed: Value) -> Mask:
    """Whether a change of `Unit.danger_share` bars an option: time in danger lowers the flow into it, to no gain."""
    return np.asarray(changed > np.maximum(MOST_DANGER_SHARE, today * (1 + 1e-9)))


def danger_caution(share: float) -> str:
    return (
        f"it is in a dangerous state {100 * share:.3g}% of the time, and its hazard rate counts only the entries into "
        "that state, so it flatters the risk; check how soon danger is found and repaired"
    )


def accident_loss(hazard_rate: Value, site: Tree) -> Array:
    return np.asarray(HOURS_PER_YEAR * site["accident_cost"] * hazard_rate)


def work(role: Tree, count: Value = 1) -> Work:
    """`count` people in one role each make their own errors, and any of them fails it."""
    error_rate, error_free = shift(role)
    return Work(
        error_rate=error_rate,
        error_free=error_free,
        error_loss=count * role["hours_per_year"] * error_rate * role["error_cost"],
        danger_rate=count * error_rate * role.get("dangerous_share", 0.0) * role["auxiliary_factor"],
        missed_share=role["missed_share"],
    )


def crew_table(scheme: schemes.Scheme) -> tuple[bool, ...]:
    """For each set of failed roles, whether the crew has failed. Bit i stands for the i-th of `schemes.names`."""
    roles = schemes.names(scheme)
    sets = np.arange(2 ** len(roles))
    return tuple(schemes.fails(scheme, {name: (sets >> i) & 1 == 1 for i, name in enumerate(roles)}).tolist())


def crew_failure(
    failed: tuple[bool, ...], rates: Sequence[Value], missed: Sequence[Value], repair_hours: Value
) -> Array:
    """q, with no subtraction. `failed` is the `crew_table`.

    q(S) = Σ ρi·r1·q(S + i) / (Σ ρi·r1 + 1) over the roles that are still sound.
    """
    errors = [rate * repair_hours for rate in rates]
    q: dict[int, Value] = {}
    for out in reversed(range(len(failed))):
        if not failed[out]:
            sound = [i for i in range(len(rates)) if not out >> i & 1]
            onward = sum(errors[i] if failed[out | 1 << i] else errors[i] * q[out | 1 << i] for i in sound)
            q[out] = onward / sum((errors[i] for i in sound), 1.0)
    starts: dict[int, Value] = {0: 1.0}
    for i, share in enumerate(missed):
        if np.any(share):
            absent = {out | 1 << i: chance * share for out, chance in starts.items()}
            starts = {out: chance * (1 - share) for out, chance in starts.items()} | absent
    return np.asarray(q[0] if len(starts) == 1 else sum(chance * q.get(out, 1.0) for out, chance in starts.items()))


def capital_recovery(years: float, discount_rate: float) -> float:
    """The yearly cost of one unit of capital: r/(1 − (1+r)^−years)."""
    if discount_rate == 0:
        return 1 / years
    return float(discount_rate / -np.expm1(-years * np.log1p(discount_rate)))
