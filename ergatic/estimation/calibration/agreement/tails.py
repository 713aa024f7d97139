"""The time that repairs last beyond the allowed downtime, against the study's own law for them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ergatic.errors import Notice
from ergatic.estimation.calibration.agreement.equipment import Check
from ergatic.estimation.calibration.results import Estimates
from ergatic.estimation.equipment.exposure import Mask
from ergatic.estimation.equipment.repairs import repair_tail
from ergatic.estimation.equipment.troubles import long_tails
from ergatic.estimation.results import FittedRepair, RepairTail
from ergatic.models.spec import ESTIMATE


def check_tails(checks: Sequence[Check], estimates: Estimates) -> Iterator[Notice]:
    """Each kind's `repair_tail` becomes that of the model, at the sites where it fares worst."""
    long = {}
    for check in checks:
        detail = estimates["failures"]["equipment"][check.basis.log.name]
        allowed = [tail["allowed_hours"] for tail in detail["repair_tail"]]
        found = [(tails, fitted) for sites, fitted in _alike(check) if (tails := _tails(check, sites, allowed))]
        refuted = [tails for tails, fitted in found if not fitted and any(tail["longer"] for tail in tails)]
        if refuted:
            long[check.basis.log.name] = refuted[0]
        if found:
            detail["repair_tail"] = refuted[0] if refuted else found[0][0]
    return long_tails(long)


def _alike(check: Check) -> Iterator[tuple[Mask, bool]]:
    """The sites that have one `repair_mix`, or none, and whether it was fitted. A log with no sites has one group."""
    log = check.basis.log
    mixes = [str(placement.parameters.get("repair_mix")) for placement in log.placements]
    if not log.located:
        yield np.ones(len(mixes), bool), set(mixes) == {ESTIMATE}
    for mix in dict.fromkeys(mixes) if log.located else ():
        yield np.array(mixes) == mix, mix == ESTIMATE


def _tails(check: Check, sites: Mask, allowed: Sequence[float]) -> list[RepairTail]:
    """Of the bare repairs at these sites. Sites, and stopped states, whose repairs differ make a mixture by themselves.

    An accident whose repair has a time of its own is no stoppage, and is left out.
    """
    log, unit, lengths = check.basis.log, check.unit, check.basis.bare.bare_lengths
    apart = ~np.isclose(unit.accident_repair_hours, unit.repair_hours, rtol=1e-9, atol=0.0)
    rows = (lengths > 0) & ~(log.raw.accidents & (log.of_each_failure(apart.astype(float)) > 0))
    if log.located:
        rows &= sites[log.raw.places]
        weights = np.bincount(log.phase_of_each_failure[rows], minlength=len(apart)).astype(float)
    else:
        weights = unit.failures * log.hours()
    factors = log.history.factors("repair_hours", check.basis.used.get("repair_hours"))
    shares, hours = unit.kinds.share * weights[unit.kinds.phase], unit.kinds.hours / factors[unit.kinds.phase]
    if not rows.any() or not (kept := (shares > 0) & (hours > 0)).any():
        return []
    times, kind = np.unique(hours[kept], return_inverse=True)
    shares = np.bincount(kind, shares[kept]) / shares[kept].sum()
    mix = zip(shares.tolist(), times.tolist(), strict=True)
    kinds = [FittedRepair(share=share, times=mean) for share, mean in mix]
    return [repair_tail(lengths[rows], limit, kinds) for limit in allowed]
