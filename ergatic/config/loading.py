"""From a study file to a `Study`, with every fault reported at once."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Final, TypeVar

import numpy as np

from ergatic.config.documents import Document, read_document
from ergatic.config.options import ALTERNATIVES, NAMED_GROUPS, option_problems, range_problems, reachable, touched
from ergatic.config.schema import FORMAT, NEVER, Entry, Header, Offer, Role, SiteTerms
from ergatic.config.sources import TABLES
from ergatic.config.study import Kind, Placement, Section, Site, Study
from ergatic.config.validation import under, validate
from ergatic.errors import InputError, KeyPath, Problem, did_you_mean, listed
from ergatic.models import schemes
from ergatic.models.registry import EQUIPMENT
from ergatic.models.site import MOST_CREW
from ergatic.models.spec import ESTIMATE, Spec, Tree

S = TypeVar("S", bound=Spec)

STUDY_FILE: Final = Path("config", "study.yaml")
SECTIONS: Final[tuple[Section, ...]] = ("equipment", "roles")
_ENTRY_KEYS = ("count", "without", "from", "to")
_MERGED = (*NAMED_GROUPS, "per_condition", "training")
_KEYED = {*NAMED_GROUPS, "per_condition", "stresses"}
_RIVALS = {name: (other,) for name, other in ALTERNATIVES.items()} | {
    "level_rates": ("level_error_free", "per_cycle"),
    "level_error_free": ("level_rates", "per_cycle"),
    "per_cycle": ("start", "matrix", "level_rates", "level_error_free"),
}


def study_file(path: Path | str) -> Path:
    """The study of a workspace, or the file itself."""
    path = Path(path)
    if not path.is_dir():
        return path
    if not (path / STUDY_FILE).is_file():
        message = f"has no {STUDY_FILE}; name a workspace, or start one with `ergatic init` or `ergatic demo`"
        raise InputError(Problem(message, file=str(path)))
    return path / STUDY_FILE


def load_study(path: Path | str = ".") -> Study:
    """Read and check the study of a workspace, or a study file."""
    return parse_study(read_document(study_file(path)))


def parse_study(document: Document) -> Study:
    data = document.data
    if not isinstance(data, dict):
        raise document.error([Problem("is not a study, which has keys such as economics, equipment and sites")])
    if isinstance(data.get("format"), int) and data["format"] != FORMAT:
        message = f"this version of Ergatic reads format {FORMAT}, not {data['format']}; upgrade it, or mend the number"
        raise document.error([Problem(message, ("format",))])
    reader = _Reader(data)
    header = reader.header()
    kinds = {section: reader.kinds(section) for section in SECTIONS}
    sites = reader.sites(kinds)
    if reader.problems or document.problems or header is None:
        raise document.error(reader.problems)
    parts = {name: value for name, value in header if name != "format"}
    return Study(**parts, equipment=kinds["equipment"], roles=kinds["roles"], sites=sites, document=document)


def entries(given: Any) -> Any:
    """A site's equipment or roles in their longest form: a mapping of names to mappings."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list):
        given = {str(k): v for item in given for k, v in (item if isinstance(item, dict) else {item: {}}).items()}
    if not isinstance(given, dict):
        return given
    return {k: v if isinstance(v, dict) else {} if v is None else {"count": v} for k, v in given.items()}


class _Reader:
    """Checks each part on its own, so that a fault in one hides none in another."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.problems: list[Problem] = []
        self.written = {section: self.named(data.get(section), (section,)) for section in SECTIONS}
        self.listed = {
            name: (site, {section: self.listing(site.get(section), ("sites", name, section)) for section in SECTIONS})
            for name, site in self.named(data.get("sites"), ("sites",)).items()
        }
        self.touched: dict[Kind, set[str]] = {}

    def fault(self, message: str, path: KeyPath) -> None:
        self.problems.append(Problem(message, path))

    def check(self, spec: type[S], data: Any, path: KeyPath, others: Iterable[str] = ()) -> S | None:
        """Check `data` as a Spec, apart from the keys that `others` names."""
        checked, problems = validate(spec, data, path, others)
        self.problems += problems
        return checked

    def named(self, given: Any, path: KeyPath) -> dict[str, dict[str, Any]]:
        if not isinstance(given, dict | None):
            self.fault(f"must be names, each with its keys below it, not {str(given)[:60]}", path)
            return {}
        seen: dict[str, str] = {}
        for name, body in (given or {}).items():
            if not name.strip():
                self.fault("a name is blank; give one", (*path, name))
            elif (twin := seen.setdefault(name.strip().casefold(), name)) != name:
                self.fault(f"differs from {twin} only in letter case or spaces; rename one", (*path, name))
            if not isinstance(body, dict):
                self.fault(f"must be keys with values, not {'empty' if body is None else body}"[:100], (*path, name))
        return {name: body for name, body in (given or {}).items() if isinstance(body, dict)}

    def listing(self, given: Any, path: KeyPath) -> dict[str, dict[str, Any]]:
        if isinstance(given, list) and any(isinstance(item, list) for item in given):
            self.fault("must be a list of names, not of lists", path)
            return {}
        longest = entries(given)
        if isinstance(given, list) and len(longest) < len(given):
            self.fault("a name is listed twice; list it once, with a count", path)
        return longest if isinstance(longest, dict) else self.named(longest, path)

    def header(self) -> Header | None:
        header = self.check(Header, self.data, (), (*SECTIONS, "sites"))
        for key in ("schedule", "report_schedule"):
            if schedule := getattr(header, key, None):
                self.problems += under((key,), schedule.problems())
        for table in self.data["data"] if isinstance(self.data.get("data"), dict) else ():
            if table not in TABLES:
                self.fault(f"unknown table {table}{did_you_mean(table, TABLES)}", ("data", table))
            elif header:
                self.problems += under(("data", table), header.data[table].problems())
        if not self.data.get("sites"):
            self.fault("the study has no sites; add at least one under `sites`", ("sites",))
        for name in sorted(self.written["equipment"].keys() & self.written["roles"].keys()):
            self.fault(f"{name} is both equipment and a role; rename one", ("roles", name))
        return header

    def kinds(self, section: Section) -> dict[str, Kind]:
        found = (self.kind(section, name, body) for name, body in self.written[section].items())
        return {kind.name: kind for kind in found if kind}

    def kind(self, section: Section, name: str, body: dict[str, Any]) -> Kind | None:
        path = (section, name)
        before = len(self.problems)
        offer = self.check(Offer, {"choices": body["choices"]} if body.get("choices") else {}, path)
        choices = offer.tree()["choices"] if offer else {}
        model: type[Spec] | None = Role if section == "roles" else EQUIPMENT.get(str(body.get("model")))
        if model is None:
            given = body.get("model")
            if given is None:
                self.fault(f"model is missing; use one of {listed(EQUIPMENT)}", path)
            else:
                self.fault(f"{given} is no equipment model{did_you_mean(str(given), EQUIPMENT)}", (*path, "model"))
            return None
        spec = self.parameters(model, self.left_to_sites(model, section, name, body) | body, path, ["choices"])
        # Where the parameters are at fault, the options' names are still checked, against those written.
        kind = Kind(name, section, model, spec.tree() if spec else _with_defaults(model, body), choices)
        self.touched[kind] = touched(kind.choices)
        self.problems += option_problems(kind, kind.parameters, kind.choices)
        if len(self.problems) > before:
            return None
        self.problems += under(path, range_problems(kind, kind.parameters, kind.choices, self.touched[kind]))
        return kind if len(self.problems) == before else None

    def left_to_sites(self, model: type[Spec], section: Section, name: str, body: Tree) -> dict[str, Any]:
        """Stand-ins for the required parameters that a kind leaves to its sites. No site inherits them."""
        missing = {key for key in _required(model) if key not in body}
        given = (listing[section].get(name, {}) for _, listing in self.listed.values()) if missing else ()
        return {key: value for entry in given for key, value in entry.items() if key in missing}

    def parameters(self, model: type[Spec], data: Tree, path: KeyPath, others: Iterable[str]) -> Spec | None:
        for key in getattr(model, "calc_only", ()):
            if key in data:
                self.fault("belongs to `calc` only; in a study, costs stand at the site", (*path, key))
        return self.check(model, data, path, others)

    def sites(self, kinds: Mapping[Section, Mapping[str, Kind]]) -> dict[str, Site]:
        sites = {}
        for name, (body, listing) in self.listed.items():
            path = ("sites", name)
            terms = self.check(SiteTerms, body, path, SECTIONS)
            placed = {section: self.placements(name, section, listing[section], kinds[section]) for section in SECTIONS}
            if terms is None:
                continue
            if not any(listing.values()):
                self.fault("has no equipment and no roles; list what is there", path)
            allowed = terms.allowed_downtime_hours
            if listing["roles"] and allowed is None:
                self.fault("a site with roles needs allowed_downtime_hours: how long trains wait, or never", path)
            crew = self.crew(terms, listing["roles"], placed["roles"], path)
            parameters = {key: getattr(terms, key) for key in ("downtime_cost", "auxiliary_cost", "accident_cost")}
            parameters["allowed_downtime_hours"] = math.inf if crew is None else allowed
            sites[name] = Site(name, parameters, terms.limits.hazard_rate, placed["equipment"], placed["roles"], crew)
        return sites

    def placements(self, site: str, section: Section, listing: Tree, kinds: Mapping[str, Kind]) -> dict[str, Placement]:
        placed = {}
        for name, given in listing.items():
            path = ("sites", site, section, name)
            entry = self.check(Entry, {key: given[key] for key in _ENTRY_KEYS if key in given}, path)
            if name not in self.written[section]:
                self.fault(f"{name} is not defined under {section}{did_you_mean(name, self.written[section])}", path)
            elif name in kinds and (placement := self.placement(site, kinds[name], given, entry)):
                placed[name] = placement
        return placed

    def placement(self, site: str, kind: Kind, given: dict[str, Any], entry: Entry | None) -> Placement | None:
        path = ("sites", site, *kind.path)
        before = len(self.problems)
        overrides = {key: value for key, value in given.items() if key not in _ENTRY_KEYS}
        for key in overrides.keys() & {"model", "choices"}:
            self.fault(f"a site cannot change {key}; define another kind under {kind.section}", (*path, key))
        written = self.written[kind.section][kind.name]
        parameters = kind.parameters
        if overrides or any(key not in written for key in _required(kind.model)):
            spec = self.parameters(kind.model, _merged(written, overrides), path, [*_ENTRY_KEYS, "choices"])
            parameters = spec.tree() if spec else parameters
        if entry is None:
            return None
        for choice in entry.without:
            if choice not in kind.choices:
                self.fault(f"no choice {choice}{did_you_mean(choice, kind.choices)}", (*path, "without"))
        if len(self.problems) > before:
            return None
        without = frozenset(entry.without)
        placement = Placement(site, kind, entry.count, parameters, overrides, without, entry.first_day, entry.last_day)
        if "monitors" in overrides or overrides.keys() & ALTERNATIVES.keys() or _renamed(kind, parameters):
            self.problems += option_problems(kind, parameters, placement.choices)
        if changed := self.touched[kind] & overrides.keys():
            self.problems += under(path, range_problems(kind, parameters, placement.choices, changed))
        return placement

    def crew(self, terms: SiteTerms, listing: Tree, roles: Mapping[str, Placement], path: KeyPath) -> Any:
        crew = terms.crew or ({"series": list(listing)} if listing else None)
        members = schemes.names(crew) if crew else []
        for name in members:
            if name not in listing:
                self.fault(f"{name} is not among this site's roles{did_you_mean(name, listing)}", (*path, "crew"))
        if terms.allowed_downtime_hours in (None, NEVER) or not members or any(n not in roles for n in members):
            return None
        if len(members) > MOST_CREW:
            self.fault(f"the crew has {len(members)} roles, past the limit of {MOST_CREW}; merge some", path)
        for name in members:
            if "dangerous_share" not in roles[name].parameters:
                message = "is in a crew, so it needs dangerous_share: the share of its errors that are dangerous"
                self.fault(message, roles[name].kind.path)
        missed = {name: np.asarray(self.may_miss(roles[name])) for name in members}
        if any(missed.values()) and schemes.fails(crew, missed):
            names = listed(name for name in members if missed[name])
            message = f"missed_share of {names} alone can fail the crew; put each in parallel with a role that has none"
            self.fault(message, (*path, "crew"))
        return crew

    def may_miss(self, role: Placement) -> bool:
        today = role.parameters["missed_share"]
        if "missed_share" not in self.touched[role.kind]:
            return bool(today != 0)
        return any(reachable("missed_share", today, role.choices))


@cache
def _required(model: type[Spec]) -> list[str]:
    return [key for key, field in model.model_fields.items() if field.is_required()]


def _with_defaults(model: type[Spec], written: Tree) -> dict[str, Any]:
    """A stand-in for a tree that did not pass its checks: the right keys, whatever their values."""
    groups = {key: written[key] if isinstance(written[key], dict) else ESTIMATE for key in written.keys() & _KEYED}
    return {key: 0.0 for key in model.model_fields if model.range_of(key)} | groups


def _renamed(kind: Kind, parameters: Tree) -> bool:
    """Whether a site has other conditions or chain parameters than the kind, not just other values."""
    return any(list(parameters.get(group, ())) != list(kind.parameters.get(group, ())) for group in NAMED_GROUPS)


def _merged(base: Tree, overrides: Tree) -> dict[str, Any]:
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
