"""A study in which every parameter is a number, with the laws of those that are not known exactly."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ergatic.config.assembly import as_written, entries, mapping_at
from ergatic.config.distributions import Uncertain, law_of
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.config.references import ParameterRef
from ergatic.config.study import Study
from ergatic.errors import KeyPath, Problem
from ergatic.models.spec import ESTIMATE, Prior, Tree, leaves, replaced, value_at

_TEXT_KEYS = ("model", "from", "to", "states", "stresses")


@dataclass(frozen=True, eq=False)
class CalibratedStudy:
    study: Study
    uncertain: tuple[Uncertain, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    """What every plan made from it must repeat."""
    written: Document | None = field(default=None, repr=False)
    """The user's own file. It tells a what-if which sites take a number from a kind, a type or the defaults."""


def settle(
    study: Study, values: Mapping[KeyPath, object] | None = None, uncertain: Iterable[Uncertain] = ()
) -> CalibratedStudy:
    """Write `values` into a study by path, then put each prior that remains at its mean and keep its law.

    Values are plain numbers, lists and dicts. One written at a kind reaches the sites that do not override it.
    """
    written = as_written(study.document)
    values = values or {}
    # One reading serves the values and the priors that they leave, unless a value gives a site its own copy of a list.
    at_once = bool(values) and not any(isinstance(key, int) for path in values for key in path)
    priors = (
        {path: x for path, x in unsettled(study) if isinstance(x, Prior) and not _below(path, values)}
        if at_once
        else {}
    )
    if values:
        study = rewritten(study, {**values, **{path: prior.prior for path, prior in priors.items()}})
    left = dict(unsettled(study))
    if waiting := [path for path, value in left.items() if value == ESTIMATE]:
        message = "is to be estimated from data; do `ergatic run` on the workspace, or give a number or a prior"
        raise study.error(Problem(message, path) for path in waiting)
    if more := {path: x for path, x in left.items() if isinstance(x, Prior)}:
        study = rewritten(study, {path: prior.prior for path, prior in more.items()})
    laws = [prior_source(path, prior) for path, prior in (priors | more).items()]
    return CalibratedStudy(study, (*uncertain, *laws), written=written)


def prior_source(path: KeyPath, prior: Prior) -> Uncertain:
    return Uncertain(label=describe(path), paths=[path], distribution=law_of(prior))


def _below(path: KeyPath, values: Mapping[KeyPath, object]) -> bool:
    return any(path[:depth] in values for depth in range(len(path), 0, -1))


def unsettled(study: Study) -> Iterator[tuple[KeyPath, Prior | str]]:
    """Each prior and each `estimate` that the study holds, with its path. Kinds that no site has may keep the word."""
    used = set()
    for site in study.sites.values():
        yield from _open(site.parameters, ("sites", site.name))
        for placement in site.placements:
            used.add(placement.kind)
            p = placement.parameters
            own = {key: p[key] for key in placement.overrides if key in p and type(p[key]) is not float}
            if placement.measured:
                yield from _open(placement.measured, (*placement.path, "measured"))
            for inner, value in _open(own, ()) if own else ():
                if value == ESTIMATE or placement.origin(inner)[0] == "sites":
                    yield (*placement.path, *inner), value
    for kind in (*study.equipment.values(), *study.roles.values()):
        written = study.document.data[kind.section][kind.name]
        tree = {key: value for key, value in kind.parameters.items() if key in written} | {"choices": kind.choices}
        yield from ((path, value) for path, value in _open(tree, kind.path) if kind in used or value != ESTIMATE)


def describe(path: KeyPath) -> str:
    """A parameter's place in words: "failure_rate of points at north"."""
    return ParameterRef.of(path).label


def _open(tree: Tree, path: KeyPath) -> Iterator[tuple[KeyPath, Prior | str]]:
    for inner, value in leaves(tree):
        if isinstance(value, Prior) or (value == ESTIMATE and inner[0] not in _TEXT_KEYS):
            yield (*path, *inner), value


def rewritten(study: Study, values: Mapping[KeyPath, object]) -> Study:
    """The study with these plain values written into it by path, and checked again."""
    data = dict(study.document.data)
    sites = data["sites"] = dict(data["sites"])
    for path, value in values.items():
        ref = ParameterRef.of(path)
        if ref.site is None:
            data = replaced(data, path, value)
            continue
        site = sites[ref.site]
        if ref.section and ref.name:
            listing = site[ref.section]
            if not (isinstance(listing, dict) and isinstance(listing.get(ref.name), dict)):
                site = {**site, ref.section: entries(listing)}
            site = _owning_lists(site, ref, mapping_at(data, ref.section, ref.name))
        sites[ref.site] = replaced(site, (*ref.kind_path, *ref.within), value)
    return parse_study(replace(study.document, data=data))


def _owning_lists(site: Tree, ref: ParameterRef, kind: Tree) -> Tree:
    """Give a site its own copy of an inherited list that the path leads into: lists are overridden whole."""
    for depth in range(1, len(ref.within)):
        above = ref.within[:depth]
        if isinstance(inherited := value_at(kind, above), list):
            own = value_at(site, (*ref.kind_path, *above))
            return site if isinstance(own, list) else replaced(site, (*ref.kind_path, *above), inherited)
    return site
