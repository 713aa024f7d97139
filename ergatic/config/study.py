"""A checked study, with each site's overrides merged in. Parameters are trees (see `models.spec`)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from ergatic.config.documents import Document
from ergatic.config.schema import Economics, Sampling, Schedule, Stress, StudyLimits
from ergatic.config.sources import Source
from ergatic.errors import InputError, KeyPath, Problem
from ergatic.models.spec import Spec, Tree

Section = Literal["equipment", "roles"]


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of equipment, or a role, as the study defines it for all sites."""

    name: str
    section: Section
    model: type[Spec]
    """An `EquipmentModel`, or `Role`."""
    parameters: Tree
    choices: Mapping[str, Mapping[str, Tree]]
    """Choice, then option, to the option's tree."""

    @property
    def path(self) -> KeyPath:
        return self.section, self.name

    @property
    def stresses(self) -> dict[str, Stress]:
        return {name: Stress.model_validate(tree) for name, tree in self.parameters.get("stresses", {}).items()}


@dataclass(frozen=True, eq=False, slots=True)
class Placement:
    """A kind of equipment, or a role, at one site."""

    site: str
    kind: Kind
    count: int
    parameters: Tree
    """The kind's parameters with the site's overrides."""
    overrides: Tree
    """What the site itself says, as written."""
    without: frozenset[str]
    first_day: date | None
    last_day: date | None

    @property
    def path(self) -> KeyPath:
        return "sites", self.site, *self.kind.path

    @property
    def choices(self) -> Mapping[str, Mapping[str, Tree]]:
        return {name: options for name, options in self.kind.choices.items() if name not in self.without}

    def origin(self, inner: KeyPath) -> KeyPath:
        """Where in the study the parameter at `inner` comes from: this site's entry, or the kind."""
        own: Any = self.overrides
        for key in inner:
            if not isinstance(own, dict):
                break
            if key not in own:
                return *self.kind.path, *inner
            own = own[key]
        return *self.path, *inner


@dataclass(frozen=True, eq=False, slots=True)
class Site:
    name: str
    parameters: Tree
    """The three costs and `allowed_downtime_hours`, which is infinite where the staff never take over."""
    hazard_limit: float | None
    equipment: Mapping[str, Placement]
    roles: Mapping[str, Placement]
    crew: Any
    """A scheme of roles, or None where the staff never take over."""

    @property
    def placements(self) -> list[Placement]:
        return [*self.equipment.values(), *self.roles.values()]

    @property
    def has_auxiliary_mode(self) -> bool:
        return bool(self.parameters["allowed_downtime_hours"] != math.inf)


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    currency: str
    economics: Economics
    limits: StudyLimits
    uncertainty: Sampling
    schedule: Schedule | None
    report_schedule: Schedule | None
    data: Mapping[str, Source]
    equipment: Mapping[str, Kind]
    roles: Mapping[str, Kind]
    sites: Mapping[str, Site]
    document: Document
    """What the study was made from; `document.data` is its plain form."""

    def __repr__(self) -> str:
        return f"<Study {self.name!r} of {len(self.sites)} sites>"

    def placements(self) -> Iterator[Placement]:
        for site in self.sites.values():
            yield from site.placements

    def error(self, problems: Iterable[Problem]) -> InputError:
        """An error that gives the file and line of each problem's path."""
        return self.document.error(problems)
