"""Finding a number of a study by its dotted path, where names may hold dots and the number may not be written yet."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Final, NamedTuple, TypeAlias

from ergatic.config.assembly import as_written, mapping_at
from ergatic.config.limits import CAPPED
from ergatic.config.references import ParameterRef
from ergatic.config.schema import RoleLimits
from ergatic.config.study import Kind, Option, Placement, Site, Study
from ergatic.errors import InputError, KeyPath, Problem, did_you_mean
from ergatic.models.spec import ESTIMATE, Prior, Spec, Tree

_Branch: TypeAlias = Mapping[str | int, object]
"""Its values are numbers, None for one not given, further branches, or functions that make one."""

PRIOR_KEYS: Final = ("prior", "error_factor", "weight")
EVERY_SITE: Final = "sites.*."
_ITSELF: Final = ""
"""The key of a branch that may also be one number, as a budget may."""
_MOST_DOTS: Final = 50
_NOT_PLANNED: Final = ("data", "schedule", "report_schedule")


class StudyNumber(NamedTuple):
    path: KeyPath
    value: float | None


class _Miss(NamedTuple):
    path: KeyPath
    word: str | None
    """The step that is not there; None where the name ends too soon."""
    known: Collection[str]

    def wording(self) -> str:
        above = self.path[-1] if self.path else "the study"
        if self.word is None:
            return f"is not one number{did_you_mean('', self.known)}"
        if not self.known:
            return f"{above} has nothing below it that can be set; check the path"
        return f"there is no {self.word[:60]} under {above}{did_you_mean(self.word[:60], self.known)}"


def find_number(study: Study, name: str) -> StudyNumber:
    """Raises InputError, with the step of the path that is wrong and the nearest that is right."""
    if name.partition(".")[0] in _NOT_PLANNED:
        raise InputError(Problem("a what-if cannot change this; edit the study, and do a new run", (name,)))
    return _found(name, [list(_walk(_study(study), (), name.strip().replace("sites.\\*.", EVERY_SITE)))])[0]


def find_numbers(study: Study, name: str) -> list[StudyNumber]:
    """The same, but `sites.*.` stands for every site that can have the number. A site named * is written `\\*`."""
    if not name.startswith(EVERY_SITE):
        return [find_number(study, name)]
    rest = name.removeprefix(EVERY_SITE).strip()
    return _found(name, [list(_walk(_site(site), ("sites", site.name), rest)) for site in study.sites.values()])


def _found(name: str, searches: list[list[StudyNumber | _Miss]]) -> list[StudyNumber]:
    firsts = (next((each for each in tried if isinstance(each, StudyNumber)), None) for tried in searches)
    if found := [first for first in firsts if first is not None]:
        if (place := ParameterRef.of_written(found[0].path)).section == "roles" and "stresses" in place.within[:1]:
            message = "says how the survey is read, which a what-if does not do again; set the condition itself"
            raise InputError(Problem(message, (name,)))
        return found
    misses = [each for tried in searches for each in tried if isinstance(each, _Miss)]
    raise InputError(Problem(max(misses, key=lambda miss: len(miss.path)).wording(), (name[:300],)))


def _walk(node: object, path: KeyPath, rest: str | None) -> Iterator[StudyNumber | _Miss]:
    """Every way to read the rest of a name from here. None is its end."""
    node = node() if callable(node) else node
    if isinstance(node, dict) and rest is None and "count" in node:
        node, path = node["count"], (*path, "count")  # as a site writes `points: 8`
    if isinstance(node, dict) and rest is None and _ITSELF in node:
        node = node[_ITSELF]
    if not isinstance(node, dict):
        if rest is None:
            value = node.prior if isinstance(node, Prior) else node
            yield StudyNumber(path, value if isinstance(value, int | float) and value < float("inf") else None)
        elif rest in PRIOR_KEYS:
            yield StudyNumber((*path, rest), node if rest == "prior" and isinstance(node, float) else None)
        else:
            yield _Miss(path, rest, ())
        return
    names = {str(key): key for key in node if key != _ITSELF}
    if rest is None:
        yield _Miss(path, None, names)
        return
    if _ITSELF in node and rest.isdecimal() and rest not in names:
        yield StudyNumber((*path, rest), None)
    words = rest.split(".")
    for count in range(min(len(words), _MOST_DOTS), 0, -1):
        if (step := ".".join(words[:count])) in names:
            yield from _walk(node[names[step]], (*path, names[step]), ".".join(words[count:]) or None)
    yield _Miss(path, words[0], names)


def _numbers(tree: object, spec: type[Spec] | None = None) -> dict[str | int, object]:
    """The branch of a tree's numbers, with those that its Spec allows too."""
    fields = [name for name in spec.model_fields if spec.range_of(name) and name not in spec.calc_only] if spec else []
    branch: dict[str | int, object] = dict.fromkeys(fields)
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ():
        if isinstance(value, dict | list):
            if value and key not in ("states", "needs"):
                branch[key] = partial(_numbers, value)
        elif isinstance(value, int | float | Prior) or value == ESTIMATE:
            branch[key] = value
    return branch


def _yearly(amount: float | dict[int, float] | None, written: object) -> _Branch:
    """Years are text in a file, and may be numbers in a Python dict."""
    if not isinstance(amount, dict):
        return {_ITSELF: amount}
    return {_ITSELF: None, **{year: amount[int(year)] for year in mapping_at(written)}}


def _study(study: Study) -> _Branch:
    limits, said = study.limits, mapping_at(study.document.data, "limits")
    caps = {
        name: {"most": _yearly(cap.most, mapping_at(said, "caps", name).get("most"))}
        for name, cap in limits.caps.items()
    }
    sites = list(study.sites.values())
    types = dict.fromkeys(mapping_at(as_written(study.document).data, "site_types")) or dict.fromkeys(
        site.type for site in sites if site.type
    )
    return {
        "economics": study.economics.tree(),
        "limits": {"budget": _yearly(limits.budget, said.get("budget")), "confidence": limits.confidence, "caps": caps},
        "uncertainty": _numbers(study.uncertainty.tree(), type(study.uncertainty)),
        "shared": {name: _numbers(cost.tree(), type(cost)) for name, cost in study.shared.items()},
        "equipment": {name: partial(_kind, study, kind) for name, kind in study.equipment.items()},
        "roles": {name: partial(_kind, study, kind) for name, kind in study.roles.items()},
        "sites": lambda: {site.name: partial(_site, site) for site in sites},
        "site_defaults": partial(_any_of, sites),
        "site_types": {name: partial(_of_type, sites, name) for name in types},
    }


def _parameters(kind: Kind, tree: Tree) -> dict[str | int, object]:
    branch = _numbers(tree, kind.model)
    return branch | ({"limits": _numbers(tree["limits"], RoleLimits)} if "limits" in tree else {})


def _kind(study: Study, kind: Kind) -> _Branch:
    resources = [cap.of for cap in study.limits.caps.values() if cap.of not in CAPPED]
    own = _parameters(kind, kind.parameters)
    groups = (mapping_at(kind.parameters, group) for group in ("conditions", "parameters"))
    names = [*filter(kind.model.range_of, map(str, own)), *(name for group in groups for name in group)]

    def option(given: Option) -> _Branch:
        branch = _numbers(given) | {"years": study.life(given), "uses": dict.fromkeys(resources) | given["uses"]}
        return branch | {verb: dict.fromkeys(names) | _numbers(given[verb]) for verb in ("set", "scale")}

    choices = {choice: {name: partial(option, x) for name, x in of.items()} for choice, of in kind.choices.items()}
    return own | {"choices": choices}


def _site(site: Site) -> _Branch:
    return {
        **_numbers(site.parameters),
        "limits": {"hazard_rate": site.hazard_limit, "by": site.due_year},
        "equipment": {name: partial(_placement, placement) for name, placement in site.equipment.items()},
        "roles": {name: partial(_placement, placement) for name, placement in site.roles.items()},
    }


def _placement(placement: Placement) -> _Branch:
    prices = {
        choice: {name: {"capital": option["capital"], "yearly": option["yearly"]} for name, option in options.items()}
        for choice, options in placement.options.items()
    }
    own = _numbers({"count": placement.count, "measured": placement.measured}) | {"choices": prices}
    if ages := placement.ages:
        own["age_years"] = float(ages.years[0]) if len(ages.years) == 1 else None
    elif "wear_shape" in placement.kind.model.model_fields:
        own["age_years"] = None
    return _parameters(placement.kind, placement.parameters) | own


def _of_type(sites: list[Site], name: str) -> _Branch:
    return _any_of([site for site in sites if (site.type or "").strip().casefold() == name.casefold()])


def _any_of(sites: list[Site]) -> _Branch:
    """What several sites have. A number is the one that most of them share, or the first site's below a kind."""
    branches = [_site(site) for site in sites]
    joined: dict[str | int, object] = {}
    for key in branches[0] if branches else ():
        values = [branch[key] for branch in branches]
        if isinstance(values[0], dict):
            joined[key] = {name: x for value in reversed(values) for name, x in mapping_at(value).items()}
        else:
            joined[key] = Counter(values).most_common(1)[0][0]
    return joined
