"""A checked study, with each site's overrides merged in. Parameters are trees (see `models.spec`)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Final, Literal, NotRequired, TypeAlias, TypedDict, cast

from ergatic.config.documents import Document
from ergatic.config.limits import SharedCost
from ergatic.config.schedule import Schedule
from ergatic.config.schema import Economics, Sampling, Stress, StudyLimits
from ergatic.config.sources import Source
from ergatic.errors import InputError, KeyPath, Notice, Problem
from ergatic.models.schemes import Scheme
from ergatic.models.site import SiteTerms
from ergatic.models.spec import Spec, Tree
from ergatic.models.wear import Ages

Section = Literal["equipment", "roles"]
SECTIONS: Final[tuple[Section, ...]] = ("equipment", "roles")


class Renewal(TypedDict):
    older_than_years: float


class Option(TypedDict):
    """Something to buy. It is a tree, so that the formulas take it as it is. `schema.OptionSpec` explains its keys."""

    capital: float
    yearly: float
    set: Tree
    scale: Tree
    uses: dict[str, float]
    needs: list[str]
    monitor: NotRequired[Tree]
    years: NotRequired[float]
    """A renewal always has it."""
    renew: NotRequired[Renewal]


Choices: TypeAlias = Mapping[str, Mapping[str, Option]]
"""Each choice's options, by name."""


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of equipment, or a role, as the study defines it for all sites."""

    name: str
    section: Section
    model: type[Spec]
    """An `EquipmentModel`, or `Role`."""
    parameters: Tree
    choices: Choices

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
    count: float
    """An int where it is whole."""
    parameters: Tree
    """The kind's parameters with the site's overrides. They describe the bare unit, with no installed option."""
    overrides: Tree
    """What the site itself says, as written."""
    without: frozenset[str]
    first_day: date | None
    last_day: date | None
    installed: Mapping[str, str] = field(default_factory=dict)
    """The option that is in place today, by its choice."""
    measured: Mapping[str, Tree] = field(default_factory=dict)
    """By choice, the values that its installed option was found to give here."""
    prices: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)
    """By choice and option, the site's own `capital` and `yearly`."""
    ages: Ages | None = None

    @property
    def path(self) -> KeyPath:
        return "sites", self.site, *self.kind.path

    @property
    def options(self) -> Choices:
        """Every option of the kind, at this site's prices and as measured here. `kind.choices` if nothing differs."""
        if not self.prices and not self.measured:
            return self.kind.choices
        return {choice: {name: self._here(choice, name) for name in own} for choice, own in self.kind.choices.items()}

    @property
    def choices(self) -> Choices:
        """What can be bought here now."""
        return {
            choice: {name: x for name, x in own.items() if name != self.installed.get(choice) and self._fits(x)}
            for choice, own in self.options.items()
            if choice not in self.without
        }

    @property
    def possible(self) -> Choices:
        """The options that are installed here, or could ever be bought."""
        return {
            choice: {name: x for name, x in own.items() if choice not in self.without or name == self.installed[choice]}
            for choice, own in self.options.items()
            if choice not in self.without or choice in self.installed
        }

    def in_place(self, bought: Mapping[str, str] | None = None) -> list[Option]:
        """The installed options, with those that are bought added or put in their place."""
        taken = {**self.installed, **(bought or {})}
        return [own[taken[choice]] for choice, own in self.options.items() if choice in taken]

    def units_for(self, option: Option, year: int = 0) -> float:
        """How many times an option's prices and `uses` count, if it is bought in that year."""
        if "renew" in option:
            return self.ages.renewed(option["renew"]["older_than_years"], year) if self.ages else 0.0
        return self.count if self.kind.section == "equipment" else 1

    def _fits(self, option: Option) -> bool:
        if "renew" not in option:
            return True
        shape = self.parameters.get("wear_shape", 1.0)
        return not (isinstance(shape, float) and shape <= 1) and self.units_for(option) > 0

    def _here(self, choice: str, name: str) -> Option:
        option = self.kind.choices[choice][name]
        if price := self.prices.get(choice, {}).get(name):
            option = cast(Option, {**option, **price})
        if (found := self.measured.get(choice)) and name == self.installed[choice]:
            scale = {key: factor for key, factor in option["scale"].items() if key not in found}
            option = cast(Option, {**option, "set": {**option["set"], **found}, "scale": scale})
        return option

    def origin(self, inner: KeyPath) -> KeyPath:
        """Where in the study the parameter at `inner` comes from: this site's entry, or the kind."""
        own: object = self.overrides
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
    parameters: SiteTerms
    hazard_limit: float | None
    equipment: Mapping[str, Placement]
    roles: Mapping[str, Placement]
    crew: Scheme | None
    """A scheme of roles, or None where the staff never take over."""
    type: str | None = None
    region: str | None = None
    due_year: int | None = None
    """The year of a programme from which its limits hold; None for the last."""

    def placement(self, name: str) -> Placement:
        return self.equipment.get(name) or self.roles[name]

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
    shared: Mapping[str, SharedCost] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    """What was doubtful in the file, but no fault."""

    def __repr__(self) -> str:
        return f"<Study {self.name!r} of {len(self.sites)} sites>"

    @cached_property
    def kinds(self) -> Mapping[str, Kind]:
        """The equipment and the roles, which share no name."""
        return {**self.equipment, **self.roles}

    def life(self, option: Option | float | None) -> float:
        """The years over which capital is spread: an option's or a shared cost's own, or else the study's."""
        return (option.get("years") if isinstance(option, dict) else option) or self.economics.years

    def placements(self) -> Iterator[Placement]:
        for site in self.sites.values():
            yield from site.placements

    def error(self, problems: Iterable[Problem]) -> InputError:
        """An error that gives the file and line of each problem's path."""
        return self.document.error(problems)
