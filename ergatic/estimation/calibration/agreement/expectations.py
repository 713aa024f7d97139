"""What the calibrated study says of one unit of equipment in each phase of each site's history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ergatic.config.options import apply, parameters_with
from ergatic.config.study import Placement, Study
from ergatic.estimation.calibration.batches import batches
from ergatic.estimation.calibration.works import WorksHistory
from ergatic.estimation.calibration.worksheet import model_of
from ergatic.estimation.equipment.exposure import Indices
from ergatic.models import schemes
from ergatic.models.repairs import Stoppage
from ergatic.models.site import crew_failure, crew_table, handovers, work
from ergatic.models.spec import Array, Tree


class RepairKinds(NamedTuple):
    """The exponential kinds that make up the stoppages of each phase, all in one row."""

    phase: Indices
    share: Array
    hours: Array


@dataclass(frozen=True)
class Expectations:
    """Rates are per hour of the calendar. Where a model has no long-run rates, they are 0."""

    failures: Array
    accidents: Array
    """The unit's own, and those of the staff who take over from it."""
    dangerous: Array
    """Failures that are accidents or would be without monitors."""
    repair_hours: Array
    accident_repair_hours: Array
    availability: Array
    slowest: Array
    """The mean of the slowest kind of repair, over that of all."""
    kinds: RepairKinds

    @classmethod
    def of(cls, study: Study, history: WorksHistory, sites: Sequence[str]) -> "Expectations":
        trees, model = phase_trees(study, history, sites), model_of(history.kind)
        where = [study.sites[sites[place]] for place in history.days.place.tolist()]
        figures, kinds = np.zeros((7, len(trees))), []
        for members, tree in batches(trees):
            unit = model.behaviour(tree)
            allowed = np.array([where[i].parameters["allowed_downtime_hours"] for i in members])
            stays = handovers(unit, {"allowed_downtime_hours": allowed}) if np.isfinite(allowed).any() else []
            human = _human_hazard(study, [where[i].name for i in members], stays)
            availability = 1 - unit.stoppage_rate * unit.repair_hours - unit.danger_share
            unwatched = model.unit({**tree, "monitors": []}) if tree.get("monitors") else unit
            mix = [(kind["share"], kind["times"]) for kind in tree.get("repair_mix", ())] or [(1.0, 1.0)]
            slowest = np.max(np.broadcast_arrays(*(times for _, times in mix)), axis=0) / sum(s * t for s, t in mix)
            rates = unit.stoppage_rate + unit.hazard_rate, unit.hazard_rate + human, unwatched.hazard_rate
            for row, figure in enumerate(
                (*rates, unit.repair_hours, unit.accident_repair_hours, availability, slowest)
            ):
                figures[row, members] = np.nan_to_num(figure)
            whole = [kind for stay in unit.stoppages for kind in stay.overrun(0.0).remaining]
            total = np.maximum(sum(kind.rate for kind in whole), 1e-300)
            kinds += [np.broadcast_arrays(members, kind.rate / total, kind.hours) for kind in whole]
        phase, share, hours = (np.concatenate(column) for column in zip(*kinds, strict=True))
        return cls(*figures, kinds=RepairKinds(phase, share, hours))  # type: ignore[misc]


def phase_trees(study: Study, history: WorksHistory, sites: Sequence[str]) -> list[Tree]:
    """The parameters in each phase, from the calibrated study."""
    placements = [study.sites[site].placement(history.kind.name) for site in sites]

    def tree(placement: Placement, picks: Sequence[tuple[str, str]]) -> Tree:
        options = [placement.kind.choices[choice][option] for choice, option in picks]
        return apply(placement.kind, placement.parameters, options) if options else placement.parameters

    phases = zip(history.days.place.tolist(), history.fitting.tolist(), strict=True)
    return [tree(placements[place], history.fittings[fitting]) for place, fitting in phases]


def _human_hazard(study: Study, sites: Sequence[str], stays: Sequence[Stoppage]) -> Array:
    """Σ rate · q(hours) over the kinds of stoppage that outlast the allowed downtime, with today's crews."""
    hazard, crews = np.zeros(len(sites)), dict[str, list[int]]()
    for i, site in enumerate(sites) if stays else ():
        if study.sites[site].crew is not None:
            crews.setdefault(repr(study.sites[site].crew), []).append(i)
    for members in crews.values():
        crew = study.sites[sites[members[0]]].crew
        roles = [_dangers([study.sites[sites[i]].roles[name] for i in members]) for name in schemes.names(crew)]
        rates, missed = [list(column) for column in zip(*roles, strict=True)]
        for stay in stays:
            rate, hours = (np.broadcast_to(x, len(sites))[members] for x in stay)
            hazard[members] += rate * crew_failure(crew_table(crew), rates, missed, hours)
    return hazard


def _dangers(roles: Sequence[Placement]) -> tuple[Array, Array]:
    """Each one's dangerous errors an hour in auxiliary mode, and its `missed_share`."""
    rates, missed, counts = np.zeros(len(roles)), np.zeros(len(roles)), np.array([role.count for role in roles])
    members: Indices
    for members, tree in batches([parameters_with(role) if role.installed else role.parameters for role in roles]):
        found = work(tree, counts[members])
        rates[members], missed[members] = found.danger_rate, found.missed_share
    return rates, missed
