"""What a study takes for granted. Nothing left out may make a system look safer unnoticed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.options import parameters_with
from ergatic.config.study import Placement, Site, Study
from ergatic.errors import Notice, listed
from ergatic.formatting import number
from ergatic.models import schemes
from ergatic.models.site import MOST_DANGER_SHARE, NO_HAZARD, danger_caution, raises_danger
from ergatic.models.spar_h import SparH
from ergatic.models.spec import leaves
from ergatic.optimisation.arrays import Mask
from ergatic.optimisation.network.evaluation import Assessment, evaluate
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.pins import options_at

_CERTAIN_UNITS = ("per hour", "per hour²", "hours", "share")
_NOT_MEASURED = ("shift_hours", "hours_per_year", "work_hours", "training_target", "spell_target")


def cautions(study: Study) -> list[Notice]:
    """Warnings about the study itself."""
    return [*study.notices, *_backup_cautions(study), *_task_cautions(study)]


def danger_cautions(network: Network, today: Assessment) -> list[Notice]:
    """Equipment whose hazard rate does not describe its risk, and sites whose hazard is 0."""
    notices, share = [], today.parts.danger_share[:, 0]
    lingering = defaultdict(list)
    for p in np.flatnonzero(share > MOST_DANGER_SHARE).tolist():
        lingering[network.placements[p].kind.name].append(p)
    for name, own in lingering.items():
        place = f"{name} at {listed(network.placements[p].site for p in own)}"
        notices.append(Notice("model", f"{place}: {danger_caution(float(share[own].max()))}", serious=True))
    return notices + no_hazard(network, today.totals.hazard_rate[:, 0] == 0, "")


def no_hazard(network: Network, sites: Mask, when: str) -> list[Notice]:
    safe = [network.sites[s].name for s in np.flatnonzero(sites).tolist() if network.sites[s].equipment]
    return [Notice("model", f"at {listed(safe)}{when}: {NO_HAZARD}", serious=True)] if safe else []


def without_lingering(network: Network) -> tuple[Network, list[Notice]]:
    """The network without the options that would keep equipment in danger for longer, which its hazard rate rewards."""
    options = network.on_offer(0)
    options = options[network.is_equipment[options[:, 0]]]
    picks = np.zeros((len(options), network.most_choices), np.int32)
    picks[np.arange(len(options)), options[:, 1]] = options[:, 2]
    share = evaluate(network, options[:, 0], picks).danger_share[:, 0]
    high = share > MOST_DANGER_SHARE
    options, picks, share = options[high], picks[high], share[high]
    options = options[raises_danger(evaluate(network, options[:, 0], 0 * picks).danger_share[:, 0], share)]
    groups, sites = list(network.groups), defaultdict(list)
    for group, at in network.by_group(options[:, 0]):
        offered, (p, choice, pick) = group.offers.offered.copy(), options[at].T
        offered[network.row_of[p], choice, pick] = False
        groups[groups.index(group)] = replace(group, offers=replace(group.offers, offered=offered))
    for option in options_at(network, options):
        sites[f"{option['name']}.{option['choice']}={option['option']}"].append(option["site"])
    why = "it adds to the time in a dangerous state, which lowers the hazard rate but not the risk"
    notices = [Notice("model", f"{name} is not offered at {listed(own)}: {why}") for name, own in sites.items()]
    return replace(network, groups=groups), notices


def _task_cautions(study: Study) -> list[Notice]:
    """Of roles with SPAR-H's table values, as they are and with each option."""
    found: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    known: dict[tuple[str, str], list[str]] = {}
    for role in (role for site in study.sites.values() for role in site.roles.values() if "spar_h" in role.parameters):
        if (key := (role.kind.name, repr((role.parameters["spar_h"], role.installed, role.without)))) not in known:
            ways = [{}, *({choice: name} for choice, options in role.choices.items() for name in options)]
            known[key] = [text for way in ways for text in SparH.cautions(parameters_with(role, way)["spar_h"])]
        for text in known[key]:
            found[role.kind.name, text][role.site] = None
    return [Notice("model", f"for {name} at {listed(sites)}, {text}", True) for (name, text), sites in found.items()]


def _backup_cautions(study: Study) -> list[Notice]:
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
    given = {
        key for placement in study.placements() for key in ("wear_shape", "repair_mix") if placement.parameters.get(key)
    }
    wear, mix = (f" unless they have a {key}" if key in given else "" for key in ("wear_shape", "repair_mix"))
    messages.append(
        f"Failure rates are taken as constant{wear}, repair times as exponential{mix}, and units and roles as "
        "independent but for common_cause and missed_share."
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
    """Of equipment, with every monitor that it has or could get."""
    model, p = placement.kind.model, placement.parameters
    offered = [[o["monitor"] for o in options.values() if "monitor" in o] for options in placement.possible.values()]
    if any(offered):
        yield from model.cautions({**p, "monitors": [*p["monitors"], *(rivals[0] for rivals in offered if rivals)]})
        yield from model.assumptions(
            {**p, "monitors": [*p["monitors"], *(each for rivals in offered for each in rivals)]}
        )
    else:
        yield from (*model.cautions(p), *model.assumptions(p))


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
