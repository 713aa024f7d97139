"""What a study takes for granted. Nothing left out may make a system look safer unnoticed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.study import Placement, Site, Study
from ergatic.errors import Notice, listed
from ergatic.formatting import number
from ergatic.models import schemes
from ergatic.models.cautions import cautions as model_cautions
from ergatic.models.spec import leaves

_CERTAIN_UNITS = ("per hour", "per hour²", "hours", "share")
_NOT_MEASURED = ("shift_hours", "hours_per_year", "work_hours", "training_target", "spell_target")


def cautions(study: Study) -> list[Notice]:
    """Warnings about the study itself."""
    known: dict[tuple[str, tuple[bool, ...]], list[str]] = {}
    sites = {}
    for site in study.sites.values():
        key = repr(site.crew), tuple(role.parameters["missed_share"] != 0 for role in site.roles.values())
        if site.crew is not None and key not in known:
            known[key] = _perfect_backups(site)
        if known.get(key):
            sites[site.name] = known[key]
    if not sites:
        return []
    roles = dict.fromkeys(name for names in sites.values() for name in names)
    message = (
        f"at {listed(sites)}, roles back one another up ({listed(roles)}) with no "
        "missed_share, as if a checker were always present and independent; that flatters the hazard, so give one"
    )
    return [Notice("model", message, serious=True)]


def assumptions(calibrated: CalibratedStudy) -> list[Notice]:
    """The defaults that lower the hazard or the cost, and the parameters that were taken as certain."""
    study = calibrated.study
    found: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for site in study.sites.values():
        for text in _site_defaults(site):
            found["At", text][site.name] = None
        for placement in site.placements:
            for text in _defaults(placement):
                found["For", text][placement.kind.name] = None
    messages = [f"{word} {listed(names, 12)}: {text}." for (word, text), names in found.items()]
    messages.append(
        "Failure rates are taken as constant, repair times as exponential, and units and roles as independent but for "
        "common_cause and missed_share."
    )
    return [Notice("assumption", message) for message in [*messages, *_certain(calibrated)]]


def _perfect_backups(site: Site) -> list[str]:
    """The roles that cannot fail the crew alone, where none of them has a `missed_share`."""
    names = schemes.names(site.crew)
    alone = schemes.fails(site.crew, dict(zip(names, np.eye(len(names), dtype=bool), strict=True)))
    backups = [name for name, fatal in zip(names, alone, strict=True) if not fatal]
    return [] if any(site.roles[name].parameters["missed_share"] != 0 for name in backups) else backups


def _site_defaults(site: Site) -> Iterator[str]:
    if site.hazard_limit is None:
        yield "no hazard limit is given, so today's hazard is the limit"
    if not site.has_auxiliary_mode:
        yield "the staff never take over from stopped equipment, so their errors add no hazard"
        return
    if site.parameters["auxiliary_cost"] == 0:
        yield "auxiliary mode costs nothing (auxiliary_cost is 0)"
    if len(schemes.names(site.crew)) < len(site.roles):
        yield "some roles are outside the crew, so their errors add no hazard"


def _defaults(placement: Placement) -> Iterator[str]:
    p = placement.parameters
    if placement.kind.section == "equipment":
        offered = [[o["monitor"] for o in options.values() if "monitor" in o] for options in placement.choices.values()]
        fitted = p.get("monitors", [])
        yield from model_cautions({**p, "monitors": fitted + [rivals[0] for rivals in offered if rivals]}, {})
        if any(monitor["degraded_stoppage_rate"] == 0 for some in (fitted, *offered) for monitor in some):
            yield "a monitor that is out causes no stoppages (degraded_stoppage_rate is 0)"
        if "accident_repair_hours" in placement.kind.model.model_fields and "accident_repair_hours" not in p:
            yield "repair after an accident is as quick as after a stoppage (no accident_repair_hours)"
        return
    if "dangerous_share" in p and p["auxiliary_factor"] == 1:
        yield "errors come no more often than usual in auxiliary mode (auxiliary_factor is 1)"
    if p["error_cost"] == 0:
        yield "everyday errors cost nothing (error_cost is 0)"
    factors = {
        "working conditions": p["conditions"],
        "fatigue": p["fatigue_slope"] and p["work_hours"],
        "unclear information": p["per_bit"] and (p.get("uncertainty_bits") or p.get("uncertainty_degree")),
        "lack of training": "training" in p,
    }
    if absent := [name for name, present in factors.items() if not present]:
        yield f"no errors are counted from {', '.join(absent)}"


def _certain(calibrated: CalibratedStudy) -> Iterator[str]:
    drawn = {tuple(path) for source in calibrated.uncertain for path in source.paths}
    certain: dict[str, dict[str, None]] = defaultdict(dict)
    for placement in calibrated.study.placements():
        names = certain[placement.kind.name]
        for key, value in placement.parameters.items():
            allowed = placement.kind.model.range_of(key)
            measured = allowed.unit in _CERTAIN_UNITS if allowed else key in ("per_condition", "parameters", "training")
            if measured and key not in names and key not in _NOT_MEASURED:
                numbers = [inner for inner, leaf in leaves(value, (key,)) if leaf]
                if numbers and not any(placement.origin(inner) in drawn for inner in numbers):
                    names[key] = None
    if lists := [f"{name} ({', '.join(keys)})" for name, keys in certain.items() if keys]:
        more = f"; and those of {number(len(lists) - 20)} more" if len(lists) > 20 else ""
        yield f"Taken as certain, so the intervals leave out any doubt about them: {'; '.join(lists[:20])}{more}."
    yield "Costs, and what each option does, are taken as certain unless the study gives them a prior."
