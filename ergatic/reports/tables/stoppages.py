"""Danger through a shift in which a unit fails safe, and the staff work with the interlocks off until it is mended."""

from dataclasses import dataclass
from heapq import nlargest
from typing import Any, Final, NamedTuple, cast

import numpy as np

from ergatic.config.study import Placement, Site
from ergatic.models import schemes
from ergatic.models.site import Work, exposure, work
from ergatic.models.spec import HOURS_PER_YEAR, Array, EquipmentModel, Unit
from ergatic.optimisation.pins import planned_parameters
from ergatic.optimisation.results import Choices
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import Column, ReportTable

MOST_SITES: Final = 10


@dataclass(frozen=True)
class Course:
    """One stoppage at a site. Repair times have no memory, so one that outlasts the wait takes a mean repair more."""

    wait_hours: float
    auxiliary_hours: float
    handovers: float
    """How often an hour the staff take over from this equipment."""
    technical_hazard: float
    crew: schemes.Scheme
    roles: dict[str, Work]

    def regular(self, hours: Any) -> Array:
        """The chance that the site's equipment has failed dangerously, after so long in regular mode."""
        return np.asarray(-np.expm1(-self.technical_hazard * hours))

    def auxiliary(self, hours: Any) -> Array:
        """The chance that the crew has failed, after so long in auxiliary mode. A checker may be absent throughout."""
        failed, sound = {}, {}
        for name, role in self.roles.items():
            errors, present = role.danger_rate * np.asarray(hours), 1 - role.missed_share
            failed[name], sound[name] = role.missed_share - present * np.expm1(-errors), present * np.exp(-errors)
        return schemes.probability(self.crew, failed, sound)


class Stoppage(NamedTuple):
    site: str
    equipment: str
    shift_hours: float
    today: Course
    planned: Course


def stoppages(r: ReportedPlan) -> list[Stoppage]:
    """At the sites whose staff add most hazard today, a stoppage of the equipment that they most often stand in for."""
    staffed = [name for name, site in r.today["sites"].items() if site["human_hazard"] > 0]
    found = []
    for name in nlargest(MOST_SITES, staffed, key=lambda name: r.today["sites"][name]["human_hazard"]):
        site = r.study.sites[name]
        unit = max(site.equipment.values(), key=lambda unit: _handovers(site, unit, _unit(unit, {})))
        shift = max(float(site.roles[role].parameters["shift_hours"]) for role in schemes.names(site.crew))
        today = _course(site, unit, {}, r.today["sites"][name]["technical_hazard"])
        planned = _course(site, unit, r.priced["choices"], r.priced["sites"][name]["technical_hazard"])
        found.append(Stoppage(name, unit.kind.name, shift, today, planned))
    return found


def danger(r: ReportedPlan, cases: list[Stoppage]) -> ReportTable:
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
        *map(Column, ("Site", "Equipment")),
        Column("Wait", "number", "hours"),
        *(Column(title, "number", unit, group) for group, unit in groups.items() for title in ("Today", r.plan_title)),
    )
    note = (
        f"For up to {MOST_SITES} sites whose staff add most hazard today, and the equipment that they most often stand "
        "in for: the chance of a dangerous state by the end of a takeover of mean length, and by the end of a shift "
        "with no stoppage."
    )
    return ReportTable("Danger through a shift", columns, rows, note)


def _unit(placement: Placement, choices: Choices) -> Unit:
    return cast(type[EquipmentModel], placement.kind.model).unit(planned_parameters(placement, choices))


def _handovers(site: Site, placement: Placement, unit: Unit) -> float:
    return placement.count * float(exposure(unit, site.parameters).handovers)


def _course(site: Site, placement: Placement, choices: Choices, technical_hazard: float) -> Course:
    unit = _unit(placement, choices)
    wait = float(site.parameters["allowed_downtime_hours"])
    roles = {name: work(planned_parameters(role, choices), role.count) for name, role in site.roles.items()}
    return Course(wait, float(unit.repair_hours), _handovers(site, placement, unit), technical_hazard, site.crew, roles)
