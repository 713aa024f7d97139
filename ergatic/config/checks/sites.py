"""Sites, and the kinds of equipment and roles that are placed at them."""

import math
from collections.abc import Iterator, Mapping
from typing import Final

import numpy as np

from ergatic.config.assembly import entries
from ergatic.config.checks.faults import Faults, required
from ergatic.config.checks.kinds import option_problems, range_problems
from ergatic.config.checks.patterns import Patterns
from ergatic.config.limits import region_key
from ergatic.config.options import ALTERNATIVES, NAMED_GROUPS, range_of, reachable, touched
from ergatic.config.schema import NEVER, Entry, SiteSpec
from ergatic.config.study import SECTIONS, Kind, Placement, Section, Site
from ergatic.config.validation import under
from ergatic.errors import KeyPath, Problem, did_you_mean, listed
from ergatic.models import schemes
from ergatic.models.schemes import Scheme
from ergatic.models.site import MOST_CREW, SiteTerms
from ergatic.models.spar_h import DOUBT
from ergatic.models.spec import ESTIMATE, SUM_TOLERANCE, OwnTree, Tree
from ergatic.models.wear import Ages

Listings = Mapping[Section, Mapping[str, Tree]]
"""The equipment and the roles of a site, or of the study, by name and as written."""

ENTRY_KEYS: Final = frozenset(field.alias or name for name, field in Entry.model_fields.items())
_COUNT: Final = frozenset({"count"})
_MERGED: Final = (*NAMED_GROUPS, "per_condition", "training", "spar_h")
_RIVALS: Final = {name: (other,) for name, other in ALTERNATIVES.items()} | {
    "level_rates": ("level_error_free", "per_cycle"),
    "level_error_free": ("level_rates", "per_cycle"),
    "per_cycle": ("start", "matrix", "level_rates", "level_error_free"),
}


def read_listing(found: Faults, given: object, path: KeyPath) -> dict[str, Tree]:
    """A site's equipment or roles, each with what the site says of it."""
    if isinstance(given, list) and any(isinstance(item, list) for item in given):
        found.fault("must be a list of names, not of lists", path)
        return {}
    longest = entries(given)
    if not isinstance(longest, dict):
        return found.named(longest, path)
    if isinstance(given, list) and len(longest) < len(given):
        found.fault("a name is listed twice; list it once, with a count", path)
    return longest


class SiteReader:
    def __init__(self, found: Faults, written: Listings, kinds: Mapping[Section, Mapping[str, Kind]]) -> None:
        self.found, self.written, self.kinds = found, written, kinds
        self.touched = {kind: touched(kind.choices) for section in kinds.values() for kind in section.values()}
        self.entries: dict[str | None, Entry] = {}
        self.patterns = Patterns()
        self.regions: dict[str | None, str] = {}

    def site(self, name: str, body: Tree, listings: Listings) -> Site | None:
        path = ("sites", name)
        spec = self.found.check(SiteSpec, body, path, SECTIONS)
        equipment, roles = (self._placements(name, section, listings[section]) for section in SECTIONS)
        if spec is None:
            return None
        if not any(listings.values()):
            self.found.fault("has no equipment and no roles; list what is there", path)
        if listings["roles"] and spec.allowed_downtime_hours is None:
            self.found.fault("a site with roles needs allowed_downtime_hours: how long trains wait, or never", path)
        crew = self._crew(spec, listings["roles"], roles, path)
        terms = SiteTerms(
            downtime_cost=spec.downtime_cost,
            auxiliary_cost=spec.auxiliary_cost,
            accident_cost=spec.accident_cost,
            allowed_downtime_hours=spec.allowed_downtime_hours if crew is not None else math.inf,  # type: ignore[typeddict-item]
        )
        region = spec.region and self.regions.setdefault(region_key(spec.region), spec.region.strip())
        return Site(
            name, terms, spec.limits.hazard_rate, equipment, roles, crew, spec.type, region or None, spec.limits.by
        )

    def _placements(self, site: str, section: Section, listing: Mapping[str, Tree]) -> dict[str, Placement]:
        placed, defined, kinds = {}, self.written[section], self.kinds[section]
        for name, given in listing.items():
            path = ("sites", site, section, name)
            said = {key: value for key, value in given.items() if key in ENTRY_KEYS}
            before, entry = len(self.found), self._entry(said, path)
            if name not in defined:
                self.found.fault(f"{name} is not defined under {section}{did_you_mean(name, defined)}", path)
            elif kind := kinds.get(name):
                overrides = {key: value for key, value in given.items() if key not in said}
                if (placement := self._placement(site, kind, overrides, entry, path)) and len(self.found) == before:
                    placed[name] = placement
        return placed

    def _entry(self, said: Tree, path: KeyPath) -> Entry | None:
        """Thousands of sites say the same, such as `count: 4`, and that is checked once."""
        key = None if "age_years" in said else repr(said)
        if entry := self.entries.get(key):
            return entry
        before, entry = len(self.found), self.found.check(Entry, said, path)
        if key and entry and len(self.found) == before:
            self.entries[key] = entry
        return entry

    def _placement(
        self, site: str, kind: Kind, overrides: dict[str, object], entry: Entry | None, path: KeyPath
    ) -> Placement | None:
        before = len(self.found)
        if isinstance(tasks := overrides.get("spar_h"), dict) and "spar_h" not in kind.parameters:
            overrides["spar_h"] = {"calibration": vars(DOUBT).copy(), **tasks}  # there is none to inherit
        like = self.patterns.like(kind, overrides)
        parameters = like or self._parameters(kind, overrides, path)
        if entry is None:
            return None
        plain = not entry.model_fields_set - _COUNT
        if not plain or entry.count % 1 or "wear_shape" in parameters:
            self.found += under(path, _entry_problems(kind, parameters, entry))
        if len(self.found) > before:
            return None
        prices = {c: {o: price.tree() for o, price in own.items()} for c, own in entry.choices.items()}
        placement = Placement(
            site=site,
            kind=kind,
            count=entry.units,
            parameters=parameters,
            overrides=overrides,
            without=frozenset(entry.without),
            first_day=entry.first_day,
            last_day=entry.last_day,
            installed=entry.installed,
            measured=entry.measured,
            prices=prices,
            ages=_ages(entry),
        )
        if not like and ("monitors" in overrides or overrides.keys() & ALTERNATIVES or _renamed(kind, parameters)):
            self.found += option_problems(kind, parameters, placement.possible)
        changed = self.touched[kind].intersection(overrides)
        if unsure := [name for name in changed if not self.patterns.in_range(kind, name, parameters.get(name))]:
            self.found += under(path, range_problems(kind, parameters, placement.possible, unsure))
        if (not like or unsure) and not entry.without and not entry.measured and len(self.found) == before:
            self.patterns.passed(kind, overrides, parameters)
        return placement

    def _parameters(self, kind: Kind, overrides: Tree, path: KeyPath) -> Tree:
        if "model" in overrides:
            self.found.fault(f"a site cannot change model; define another kind under {kind.section}", (*path, "model"))
        written = self.written[kind.section][kind.name]
        if not overrides and all(key in written for key in required(kind.model)):
            return kind.parameters
        spec = self.found.check(kind.model, _merged(written, overrides), path, ENTRY_KEYS)
        return spec.tree() if spec else kind.parameters

    def _crew(self, spec: SiteSpec, listing: Tree, roles: Mapping[str, Placement], path: KeyPath) -> Scheme | None:
        crew = spec.crew or ({"series": list(listing)} if listing else None)
        members = schemes.names(crew) if crew else []
        for name in members:
            if name not in listing:
                self.found.fault(f"{name} is not among this site's roles{did_you_mean(name, listing)}", (*path, "crew"))
        if spec.allowed_downtime_hours in (None, NEVER) or not members or any(n not in roles for n in members):
            return None
        if len(members) > MOST_CREW:
            self.found.fault(f"the crew has {len(members)} roles, past the limit of {MOST_CREW}; merge some", path)
        for name in members:
            if "dangerous_share" not in roles[name].parameters:
                message = "is in a crew, so it needs dangerous_share: the share of its errors that are dangerous"
                self.found.fault(message, roles[name].kind.path)
        missed = {name: self._may_miss(roles[name]) for name in members}
        if any(missed.values()) and schemes.fails(crew, missed):
            names = listed(name for name in members if missed[name])
            message = f"missed_share of {names} alone can fail the crew; put each in parallel with a role that has none"
            self.found.fault(message, (*path, "crew"))
        return crew

    def _may_miss(self, role: Placement) -> bool:
        today = role.parameters["missed_share"]
        if "missed_share" not in self.touched[role.kind]:
            return bool(today != 0)
        return any(reachable("missed_share", today, role.possible))


def _entry_problems(kind: Kind, parameters: Tree, entry: Entry) -> Iterator[Problem]:
    if kind.section == "roles" and entry.count % 1:
        yield Problem(f"must be a whole number of people, not {entry.count:g}", ("count",))
    for choice in entry.without:
        yield from _unknown(kind, choice, None, ("without",))
    for choice, prices in entry.choices.items():
        for option in prices or [None]:
            yield from _unknown(kind, choice, option, ("choices", choice, *filter(None, [option])))
    for choice, option in entry.installed.items():
        if unknown := list(_unknown(kind, choice, option, ("installed", choice))):
            yield from unknown
        elif "renew" in kind.choices[choice][option]:
            message = "a renewal is recorded by the units' ages; change age_years or the register, and remove this"
            yield Problem(message, ("installed", choice))
    yield from _measured_problems(kind, entry)
    yield from _age_problems(kind, parameters, entry)


def _unknown(kind: Kind, choice: str, option: str | None, path: KeyPath) -> Iterator[Problem]:
    if choice not in kind.choices:
        yield Problem(f"no choice {choice}{did_you_mean(choice, kind.choices)}", path)
    elif option is not None and option not in kind.choices[choice]:
        yield Problem(f"{choice} has no option {option}{did_you_mean(option, kind.choices[choice])}", path)


def _measured_problems(kind: Kind, entry: Entry) -> Iterator[Problem]:
    for choice, values in entry.measured.items():
        if choice not in entry.installed:
            yield Problem(f"no option of {choice} is installed here; add it under installed", ("measured", choice))
        elif option := kind.choices.get(choice, {}).get(entry.installed[choice]):
            for name, value in values.items():
                path, allowed = ("measured", choice, name), range_of(kind, name)
                numbers = [key for verb in ("set", "scale") for key, x in option[verb].items() if type(x) is not str]
                if name not in numbers:
                    yield Problem(f"{entry.installed[choice]} changes no {name}{did_you_mean(name, numbers)}", path)
                elif isinstance(value, str) or (isinstance(value, float) and not allowed.holds(value)):
                    yield Problem(f"must be {allowed.wording}, not {value}", path)


def _age_problems(kind: Kind, parameters: Tree, entry: Entry) -> Iterator[Problem]:
    given = entry.age_years
    if given is None:
        if parameters.get("wear_shape", 1) != 1:
            yield Problem(f"{kind.name} has a wear_shape; give age_years here, or dates in a register of assets")
    elif "wear_shape" not in kind.model.model_fields:
        yield Problem("only `monitored` equipment wears; remove it", ("age_years",))
    elif isinstance(given, Ages) and abs(given.units.sum() / entry.units - 1) > SUM_TOLERANCE:
        message = f"has the ages of {given.units.sum():g} units, but count is {entry.units:g}; give one age a unit"
        yield Problem(message, ("age_years",))


def _ages(entry: Entry) -> Ages | None:
    given = entry.age_years
    return Ages(np.array([given]), np.array([entry.units], float)) if isinstance(given, float) else given


def _renamed(kind: Kind, parameters: Tree) -> bool:
    """Whether a site has other conditions or chain parameters than the kind, not just other values."""
    groups = (*NAMED_GROUPS, "spar_h")
    return any(list(parameters.get(group, ())) != list(kind.parameters.get(group, ())) for group in groups)


def _merged(base: Tree, overrides: Tree) -> OwnTree:
    displaced = {rival for key in overrides for rival in _RIVALS.get(key, ())}
    merged = {key: value for key, value in base.items() if key not in displaced} | dict(overrides)
    for key in _MERGED:
        inherited, own = base.get(key), overrides.get(key)
        if inherited == ESTIMATE and key in ("conditions", "per_condition"):
            parts = (base.get(part) for part in ("stresses", "conditions", "per_condition"))
            inherited = {name: ESTIMATE for part in parts if isinstance(part, dict) for name in part}
        if isinstance(inherited, dict) and isinstance(own, dict):
            merged[key] = _merged(inherited, own) if key == "training" else inherited | own
    return merged
