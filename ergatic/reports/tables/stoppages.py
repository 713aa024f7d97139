"""Danger through a shift in which a unit fails safe, and the staff work with the interlocks off until it is mended."""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import nlargest
from typing import Final, NamedTuple, cast

import numpy as np

from ergatic.config.options import parameters_with
from ergatic.config.study import Placement, Site
from ergatic.models import schemes
from ergatic.models.site import Work, handovers, work
from ergatic.models.spec import HOURS_PER_YEAR, Array, EquipmentModel, Tree
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable

MOST_SITES: Final = 10


@dataclass(frozen=True)
class Course:
    """One stoppage at a site, which outlasts the wait by as much as such stoppages do in the mean."""

    wait_hours: float
    auxiliary_hours: float
    handovers: float
    """How often an hour the staff take over from this equipment."""
    technical_hazard: float
    crew: schemes.Scheme
    roles: dict[str, Work]

    def regular(self, hours: float | Array) -> Array:
        """The chance that the site's equipment has failed dangerously, after so long in regular mode."""
        return np.asarray(-np.expm1(-self.technical_hazard * hours))

    def auxiliary(self, hours: float | Array) -> Array:
        """The chance that the crew has failed, after so long in auxiliary mode. A checker may be absent throughout."""
        failed, sound = {}, {}
        for name, role in self.roles.items():
            errors, present = role.danger_rate * np.asarray(hours), 1 - role.missed_share
            failed[name], sound[name] = role.missed_share - present * np.expm1(-errors), present * np.exp(-errors)
        return schemes.probability(self.crew, failed, sound)


class Takeover(NamedTuple):
    site: str
    equipment: str
    shift_hours: float
    today: Course
    planned: Course


def stoppages(r: ReportedPlan) -> list[Takeover]:
    """At the sites whose staff add most hazard today, a stoppage of the equipment that they most often stand in for."""
    staffed = [name for name, site in r.today["sites"].items() if site["human_hazard"] > 0]
    found = []
    for name in nlargest(MOST_SITES, staffed, key=lambda name: r.today["sites"][name]["human_hazard"]):
        site = r.study.sites[name]
        unit = max(site.equipment.values(), key=lambda unit: _takeovers(site, unit, parameters_with(unit))[0])
        shift = max(float(parameters_with(site.roles[role])["shift_hours"]) for role in schemes.names(site.crew))
        today = _course(site, unit, parameters_with, r.today["sites"][name]["technical_hazard"])
        planned = _course(site, unit, r.planned, r.priced["sites"][name]["technical_hazard"])
        found.append(Takeover(name, unit.kind.name, shift, today, planned))
    return found


def danger(r: ReportedPlan, cases: list[Takeover]) -> ReportTable:
    rows = [
        (
            *(site, equipment, today.wait_hours),
            *(HOURS_PER_YEAR * course.handovers for course in (today, planned)),
            *(course.auxiliary_hours for course in (today, planned)),
            *(float(course.auxiliary(course.auxiliary_hours)) for course in (today, planned)),
            *(float(course.regular(shift)) for course in (today, planned)),
        )
        for site, equipment, shift, today, planned in cases
    ]
    groups = {"Takeovers": "a year", "Each lasts": "hours", "Danger in one": "chance", "In a plain shift": "chance"}
    columns = (
        *map(ReportColumn, ("Site", "Equipment")),
        ReportColumn("Wait", "number", "hours"),
        *(
            ReportColumn(title, "number", unit, group)
            for group, unit in groups.items()
            for title in ("Today", r.plan_title)
        ),
    )
    note = (
        f"For up to {MOST_SITES} sites whose staff add most hazard today, and the equipment that they most often stand "
        "in for: the chance of a dangerous state by the end of a takeover of mean length, and by the end of a shift "
        "with no stoppage."
    )
    return ReportTable("Danger through a shift", columns, rows, note)


def _takeovers(site: Site, placement: Placement, p: Tree) -> tuple[float, float]:
    """How often an hour the staff take over from this equipment, and for how many hours in the mean."""
    unit = cast(type[EquipmentModel], placement.kind.model).behaviour(p)
    kinds = [(float(kind.rate), float(kind.hours)) for kind in handovers(unit, site.parameters)]
    rate = sum(rate for rate, _ in kinds)
    mean = sum(own / rate * hours for own, hours in kinds) if rate else float(unit.repair_hours)
    return placement.count * rate, mean


def _course(site: Site, unit: Placement, parameters: Callable[[Placement], Tree], technical_hazard: float) -> Course:
    rate, hours = _takeovers(site, unit, parameters(unit))
    roles = {name: work(parameters(role), role.count) for name, role in site.roles.items()}
    return Course(float(site.parameters["allowed_downtime_hours"]), hours, rate, technical_hazard, site.crew, roles)
