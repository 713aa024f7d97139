"""Every site written out, from `site_defaults`, `site_types`, the tables and `sites`. The later of these wins.

This is the one stage at which a study's sites are put together. All that follows sees a plain study, and a fault that
it finds in a site is still reported where the value was written.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Final, NamedTuple

from ergatic.config.documents import Document
from ergatic.config.sources import NETWORK_TABLES
from ergatic.errors import InputError, KeyPath, Problem, did_you_mean, listed

Keys = dict[str, object]

_DEFAULTS: Final = "site_defaults"
_TYPES: Final = "site_types"
_SECTIONS: Final = ("equipment", "roles")
_MOST_ALIKE: Final = 3


class Layer(NamedTuple):
    """What one place says of a site: a part of the study at `path`, or the row of a table at `file` and `line`."""

    keys: Keys
    path: KeyPath = ()
    file: str | None = None
    line: int | None = None


@dataclass
class TabledSite:
    """What the tables say of one site."""

    layers: list[Layer] = field(default_factory=list)
    """From the table of sites and the register."""
    works: list[Layer] = field(default_factory=list)
    """These have dates, so they replace even what the study's `sites` gives as installed."""
    gone: list[str] = field(default_factory=list)
    """Equipment of which the register has units here, but none in service."""
    registered: set[str] = field(default_factory=set)
    """All the equipment that the register lists here, in service or not."""

    @property
    def closed(self) -> bool:
        return bool(self.gone) and self.registered.issubset(self.gone)


@dataclass(frozen=True)
class Assembled(Document):
    """A study with every site written out, which remembers where each part came from."""

    written: Document | None = field(default=None, repr=False)
    layers: Mapping[str, Sequence[Layer]] = field(default_factory=dict, repr=False)

    def error(self, problems: Iterable[Problem] = ()) -> InputError:
        return super().error(_few_alike(list(dict.fromkeys(map(self._at_its_source, problems)))))

    def _at_its_source(self, problem: Problem) -> Problem:
        path = problem.path
        if problem.file or len(path) < 2 or path[0] != "sites" or path[1] not in self.layers:
            return problem
        layers, inner = self.layers[str(path[1])], path[2:]
        depths = [_depth(layer.keys, inner) for layer in layers]
        if max(depths):
            layer = layers[max(range(len(layers)), key=lambda i: (depths[i], i))]
        else:  # It is about the site as a whole, so it belongs where the site is named.
            layer = next((x for x in layers if x.path[:1] == ("sites",)), None) or next(x for x in layers if x.file)
        if layer.file:
            return replace(problem, file=layer.file, line=layer.line)
        return replace(problem, path=(*layer.path, *inner))


def needs_tables(document: Document) -> bool:
    """Whether the study's sites are not whole until tables have been read."""
    return any(table in mapping_at(document.data, "data") for table in NETWORK_TABLES)


def as_written(document: Document) -> Document:
    """The user's own document, from one that may have been assembled."""
    return document.written or document if isinstance(document, Assembled) else document


def mapping_at(data: object, *path: str) -> Keys:
    """The mapping at a path of a document that has not been checked yet; empty if there is anything else."""
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data if isinstance(data, dict) else {}


def assemble(document: Document, tabled: Mapping[str, TabledSite] | None = None) -> Document:
    """The study with its sites written out, and with nothing left that they were made from."""
    data = document.data
    if tabled is None and needs_tables(document):
        tables = listed(table for table in NETWORK_TABLES if table in data["data"])
        message = f"the sites depend on tables ({tables}), which were not read; load it with ergatic.load_study"
        raise document.error([Problem(message, ("data",))])
    if not isinstance(data, dict) or (tabled is None and _DEFAULTS not in data and _TYPES not in data):
        return document
    if faults := list(_misshapen(data)):
        raise document.error(faults)

    problems = list(document.problems)
    own, tabled = mapping_at(data, "sites"), tabled or {}
    sites: Keys = {}
    sources: dict[str, list[Layer]] = {}
    for name in own | dict(tabled):
        said = tabled.get(name) or TabledSite()
        layers = _layers(data, name, said, problems)
        site = _without(reduce(_merged_site, (layer.keys for layer in layers), {}), said, mapping_at(own, name))
        if said.closed and not site.get("equipment") and not (name in own and site.get("roles")):
            continue
        sites[name], sources[name] = site, layers
    whole = {key: value for key, value in data.items() if key not in (_DEFAULTS, _TYPES)} | {"sites": sites}
    if needs_tables(document):
        whole["data"] = {table: source for table, source in data["data"].items() if table not in NETWORK_TABLES}
    return Assembled(whole, document.file, document.text, tuple(dict.fromkeys(problems)), document, sources)


def entries(given: object) -> object:
    """A site's equipment or roles in their longest form: a mapping of names to mappings."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list):
        given = {str(k): v for item in given for k, v in (item if isinstance(item, dict) else {item: {}}).items()}
    if not isinstance(given, dict):
        return given
    return {k: v if isinstance(v, dict) else {} if v is None else {"count": v} for k, v in given.items()}


def _misshapen(data: Keys) -> Iterator[Problem]:
    """What cannot be merged. Everything else is checked once the sites are whole."""
    bodies: dict[KeyPath, object] = {(key,): data.get(key) for key in (_DEFAULTS, _TYPES, "sites")}
    bodies |= {(key, name): body for key in (_TYPES, "sites") for name, body in mapping_at(data, key).items()}
    for path, body in bodies.items():
        if not isinstance(body, dict | None):
            yield Problem(f"must be keys with values, not {str(body)[:60]}", path)
        elif body and path not in ((_TYPES,), ("sites",)):
            for section in _SECTIONS:
                given = body.get(section)
                if isinstance(given, list) and any(isinstance(item, list) for item in given):
                    yield Problem("must be a list of names, not of lists", (*path, section))
                elif not isinstance(longest := entries(given), dict | None):
                    yield Problem(f"must be names, each with its keys below it, not {given}", (*path, section))
                elif isinstance(given, list) and len(longest or ()) < len(given):
                    yield Problem("a name is listed twice; list it once, with a count", (*path, section))
            if path[0] == _TYPES and "type" in body:
                yield Problem("a type cannot have a type; put what they share under site_defaults", (*path, "type"))


def _layers(data: Keys, name: str, said: TabledSite, problems: list[Problem]) -> list[Layer]:
    """All that speaks of a site, the weakest first."""
    layers = [Layer(mapping_at(data, _DEFAULTS), (_DEFAULTS,)), *said.layers]
    if name in mapping_at(data, "sites"):
        layers.append(Layer(mapping_at(data, "sites", name), ("sites", name)))
    types = mapping_at(data, _TYPES)
    if types and (typed := [layer for layer in layers if layer.keys.get("type") is not None]):
        _, path, file, line = typed[-1]
        wanted = str(typed[-1].keys["type"]).strip()
        found = wanted if wanted in types else next((t for t in types if t.casefold() == wanted.casefold()), None)
        if found is None:
            message = f"{wanted} is not among site_types{did_you_mean(wanted, types)}"
            problems.append(Problem(message, (*path, "type"), file, line))
        else:
            layers.insert(1, Layer(mapping_at(types, found), (_TYPES, found)))
    return [*layers, *said.works]


def _merged_site(earlier: Keys, later: Keys) -> Keys:
    """Equipment and roles merge by name. But a list of roles says who is there, and a crew is replaced whole."""
    site = dict(earlier)
    for key, value in later.items():
        if key in _SECTIONS:
            before, now = mapping_at(site, key), mapping_at(entries(value))
            if key == "roles" and isinstance(value, list | str):
                before = {name: entry for name, entry in before.items() if name in now}
            site[key] = before | {name: _merged(before.get(name), entry) for name, entry in now.items()}
        else:
            site[key] = value if key == "crew" else _merged(site.get(key), value)
    return site


def _merged(earlier: object, later: object) -> object:
    if not (isinstance(earlier, dict) and isinstance(later, dict)) or "prior" in earlier or "prior" in later:
        return later
    return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}


def _without(site: Keys, said: TabledSite, own: Keys) -> Keys:
    """Take away the equipment that the register shows not to be there, unless the site's own entry says that it is.

    That is what has no unit left, and what is only given prices, by a type or the defaults, and was never there.
    """
    equipment, listed_here = mapping_at(site, "equipment"), mapping_at(entries(own.get("equipment")))
    absent = [name for name in said.gone if "count" not in mapping_at(listed_here, name)]
    for name in equipment.keys() - said.registered - listed_here.keys() if said.registered else ():
        absent += [name] if mapping_at(equipment, name).keys() == {"choices"} else []
    return site | {"equipment": {name: x for name, x in equipment.items() if name not in absent}} if absent else site


def _depth(keys: Keys, path: KeyPath) -> int:
    """How many steps of a path within a site a layer has."""
    node: object = keys
    for depth, key in enumerate(path):
        if not isinstance(node, dict) or key not in node:
            return depth
        node = entries(node[key]) if depth == 0 and key in _SECTIONS else node[key]
    return len(path)


def _few_alike(problems: Sequence[Problem]) -> Iterator[Problem]:
    """One fault of a thousand tabled sites is shown at the first few."""

    def fault(problem: Problem) -> tuple[str, KeyPath] | None:
        return (problem.message, problem.path[2:]) if problem.file and problem.path[:1] == ("sites",) else None

    total = Counter(map(fault, problems))
    seen: Counter[tuple[str, KeyPath] | None] = Counter()
    for problem in problems:
        seen[key := fault(problem)] += 1
        if key is None or seen[key] < _MOST_ALIKE or total[key] == _MOST_ALIKE:
            yield problem
        elif seen[key] == _MOST_ALIKE:
            more = f"{total[key] - _MOST_ALIKE:,} more have this fault, and site_defaults serves them all"
            yield replace(problem, message=f"{problem.message} (of the other sites, {more})")
