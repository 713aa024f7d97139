"""A study in which every parameter is a number, with the laws of those that are not known exactly."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ergatic.config.distributions import Uncertain, law_of
from ergatic.config.loading import SECTIONS, entries, parse_study
from ergatic.config.study import Study
from ergatic.errors import KeyPath, Problem, dotted
from ergatic.models.spec import ESTIMATE, Prior, Tree, leaves, replaced

_TEXT_KEYS = ("model", "from", "to", "states", "stresses")


@dataclass(frozen=True, eq=False)
class CalibratedStudy:
    study: Study
    uncertain: tuple[Uncertain, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    """What every plan made from it must repeat."""


def settle(
    study: Study, values: Mapping[KeyPath, Any] | None = None, uncertain: Iterable[Uncertain] = ()
) -> CalibratedStudy:
    """Write `values` into a study by path, then put each prior that remains at its mean and keep its law.

    Values are plain numbers, lists and dicts. One written at a kind reaches the sites that do not override it.
    """
    if values:
        study = _rewritten(study, values)
    open_values = dict(unsettled(study))
    if waiting := [path for path, value in open_values.items() if value == ESTIMATE]:
        message = "is to be estimated from data; do `ergatic run` on the workspace, or give a number or a prior"
        raise study.error(Problem(message, path) for path in waiting)
    laws = [Uncertain(label=describe(path), paths=[path], distribution=law_of(p)) for path, p in open_values.items()]
    if open_values:
        study = _rewritten(study, {path: prior.prior for path, prior in open_values.items()})
    return CalibratedStudy(study, (*uncertain, *laws))


def unsettled(study: Study) -> Iterator[tuple[KeyPath, Any]]:
    """Each prior and each `estimate` that the study holds, with its path. Kinds that no site has may keep the word."""
    used = set()
    for site in study.sites.values():
        yield from _open(site.parameters, ("sites", site.name))
        for placement in site.placements:
            used.add(placement.kind)
            own = {key: placement.parameters[key] for key in placement.overrides if key in placement.parameters}
            for inner, value in _open(own, ()):
                if value == ESTIMATE or placement.origin(inner)[0] == "sites":
                    yield (*placement.path, *inner), value
    for kind in (*study.equipment.values(), *study.roles.values()):
        written = study.document.data[kind.section][kind.name]
        tree = {key: value for key, value in kind.parameters.items() if key in written} | {"choices": kind.choices}
        yield from ((path, value) for path, value in _open(tree, kind.path) if kind in used or value != ESTIMATE)


def describe(path: KeyPath) -> str:
    """A parameter's place in words: "failure_rate of points at north"."""
    if path[0] != "sites":
        inner = path[3:] if path[2] == "choices" else path[2:]
        return f"{dotted(inner)} of {path[1]}"
    return f"{describe(path[2:]) if len(path) > 3 else path[2]} at {path[1]}"


def _open(tree: Tree, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    for inner, value in leaves(tree):
        if isinstance(value, Prior) or (value == ESTIMATE and inner[0] not in _TEXT_KEYS):
            yield (*path, *inner), value


def _rewritten(study: Study, values: Mapping[KeyPath, Any]) -> Study:
    data = dict(study.document.data)
    sites = data["sites"] = dict(data["sites"])
    for path, value in values.items():
        if path[0] != "sites":
            data = replaced(data, path, value)
            continue
        site = sites[path[1]]
        if path[2] in SECTIONS:
            site = {**site, path[2]: entries(site[path[2]])}
            site = _owning_lists(site, path[2:], data[path[2]][path[3]])
        sites[path[1]] = replaced(site, path[2:], value)
    return parse_study(replace(study.document, data=data))


def _owning_lists(site: Any, path: KeyPath, kind: Any) -> Any:
    """Give a site its own copy of an inherited list that `path` leads into: lists are overridden whole."""
    own = site[path[0]][path[1]]
    for depth, key in enumerate(path[2:-1], 3):
        kind = kind.get(key) if isinstance(kind, dict) else None
        own = own.get(key) if isinstance(own, dict) else None
        if isinstance(kind, list):
            return site if isinstance(own, list) else replaced(site, path[:depth], kind)
    return site
