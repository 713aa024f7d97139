"""A calibrated study with some of its numbers changed, each named by its dotted path."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ergatic.config.assembly import Assembled, as_written, entries, mapping_at
from ergatic.config.calibrated import CalibratedStudy, prior_source, rewritten
from ergatic.config.changes.numbers import EVERY_SITE, PRIOR_KEYS, find_number, find_numbers
from ergatic.config.distributions import Uncertain, some_columns
from ergatic.config.documents import Document
from ergatic.config.references import ParameterRef
from ergatic.config.study import SECTIONS, Site, Study
from ergatic.errors import InputError, KeyPath, Problem, dotted, listed
from ergatic.formatting import parse_money
from ergatic.models.spar_h import DOUBT
from ergatic.models.spec import NOT_NEGATIVE, BetaPrior, LognormalPrior, Prior, Range, value_at


class Change(NamedTuple):
    name: str
    """The dotted path."""
    path: KeyPath
    before: float | None
    """What was in force, inherited or by default. None where there was no one number."""
    after: float


def parse_settings(study: Study, texts: Iterable[str]) -> dict[str, float]:
    """`PATH=VALUE`, as on the command line. Money may be written as people type it."""
    settings: dict[str, float] = {}
    problems: list[Problem] = []
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"--set {text}: write PATH=VALUE, such as sites.alder.limits.hazard_rate=2e-6")
        if name in settings:
            raise InputError(f"--set names {name} twice; give it once")
        try:
            money = _is_money(study, find_numbers(study, name)[0].path)
        except InputError as error:
            problems += error.problems
            continue
        try:
            settings[name] = parse_money(value) if money else float(value)
        except ValueError as error:
            remedy = error if money else "the value must be a number, with a decimal point if any, such as 2.5e-6"
            raise InputError(f"--set {text}: {remedy}") from None
    if problems:
        raise InputError(*problems)
    return settings


def _is_money(study: Study, path: KeyPath) -> bool:
    if path[-1] in PRIOR_KEYS and _is_number(study, path[:-1]):
        return path[-1] == "prior" and _is_money(study, path[:-1])
    match path:
        case ("limits", "caps", name, *_):
            return study.limits.caps[str(name)].of in ("capital", "yearly")
        case (section, *_) if section in (*SECTIONS, "sites", "site_types", "site_defaults"):
            return ParameterRef.of_written(path).unit(study) == "money"
        case _:
            return path[:2] == ("limits", "budget") or path[-1] in ("capital", "yearly")


def changes(study: Study, settings: Mapping[str, float]) -> list[Change]:
    """Each setting beside what it replaces, and one of `sites.*` once for each site. Raises InputError."""
    found: dict[KeyPath, Change] = {}
    named: dict[KeyPath, str] = {}
    problems: list[Problem] = []
    for name, after in sorted(settings.items(), key=lambda setting: not setting[0].startswith(EVERY_SITE)):
        try:
            numbers = find_numbers(study, name)
        except InputError as error:
            problems += error.problems
            continue
        if isinstance(after, bool) or not isinstance(after, int | float) or not -1e300 < after < 1e300:
            problems.append(Problem(f"can only be set to a number, not {str(after)[:60]}", (name,)))
        for path, before in numbers:
            if not name.startswith(EVERY_SITE) and named.setdefault(path, name) != name:
                problems.append(Problem(f"is the same number as {named[path]}; set it once", (name,)))
            found[path] = Change(dotted(path) if name.startswith(EVERY_SITE) else name, path, before, after)
    for path, name in named.items():
        if whole := named.get(path[:-1]):
            problems.append(Problem(f"is a part of {whole}, which is set too; set only one of them", (name,)))
    if problems:
        raise InputError(*problems)
    return list(found.values())


def what_if(calibrated: CalibratedStudy, settings: Mapping[str, float]) -> CalibratedStudy:
    """The study as if these numbers were written in its file. Each is then certain, even if it was estimated.

    So a number of a kind, a type or `site_defaults` reaches the sites that take it from there, and no others.
    """
    if not settings:
        return calibrated
    study = calibrated.study
    written = calibrated.written or as_written(study.document)
    values: dict[KeyPath, float] = {}
    priors: dict[KeyPath, Prior] = {}
    asked_at: dict[KeyPath, KeyPath] = {}
    warnings = []
    for change in sorted(changes(study, settings), key=lambda change: _precedence(change.path)):
        *above, key = change.path
        of_prior = key in PRIOR_KEYS and _is_number(study, tuple(above))
        paths, kept = _reach(study, written, tuple(above) if of_prior else change.path)
        for path in paths:
            if of_prior:
                priors[path] = _changed_prior(
                    priors.get(path) or _written_prior(calibrated, written, tuple(above), path), change
                )
            values[path] = priors[path].prior if of_prior else change.after
            asked_at[path] = change.path
        if kept:
            warnings.append(f"{change.name} changes nothing at {listed(kept)}, where the study gives another figure")
    try:
        changed = rewritten(study, values)
    except InputError:
        raise InputError(*_faults(study, values, asked_at)[:20]) from None
    uncertain = tuple(filter(None, (_still_open(source, changed, values) for source in calibrated.uncertain)))
    uncertain += tuple(prior_source(path, prior) for path, prior in priors.items() if values[path] == prior.prior)
    return replace(calibrated, study=changed, uncertain=uncertain, warnings=(*calibrated.warnings, *warnings))


def _faults(study: Study, values: Mapping[KeyPath, float], asked_at: Mapping[KeyPath, KeyPath]) -> list[Problem]:
    """Each where it was set. The study's own document would point at the file's lines, and so at the old values."""
    try:
        rewritten(replace(study, document=Document(study.document.data)), values)
    except InputError as error:
        return list(dict.fromkeys(replace(each, path=asked_at.get(each.path, each.path)) for each in error.problems))
    return []


def _is_number(study: Study, path: KeyPath) -> bool:
    """Whether a path ends at a number, so that what follows it is a part of its prior and no name of the user's."""
    try:
        return find_number(study, dotted(path)).path == path
    except InputError:
        return False


def _written_prior(calibrated: CalibratedStudy, written: Document, named: KeyPath, path: KeyPath) -> Prior | None:
    """The prior that the user wrote at `named`, if that is still the whole law of the number at `path`."""
    depth = 1 if named[0] == "site_defaults" else 0 if named[0] in SECTIONS else 2
    given = _said(written.data, named[:depth], named[depth:])
    if given is None and named[-2:] == ("spar_h", "calibration"):
        given = vars(DOUBT)
    if not isinstance(given, dict):
        return None
    prior = BetaPrior(**given) if "weight" in given else LognormalPrior(**given)
    return prior if prior_source(path, prior) in calibrated.uncertain else None


def _changed_prior(prior: Prior | None, change: Change) -> Prior:
    if prior is None:
        message = "has no prior that is as it was written, and a what-if estimates nothing again; set the number itself"
        raise InputError(Problem(message, change.path[:-1]))
    allowed = Range("share", high=1.0) if isinstance(prior, BetaPrior) else NOT_NEGATIVE
    try:
        changed: Prior = allowed.check(vars(prior) | {change.path[-1]: change.after})
    except ValueError as error:
        raise InputError(Problem(str(error), change.path)) from None
    return changed


def _precedence(path: KeyPath) -> int:
    top, *_ = path
    return ("site_defaults", "site_types", "sites").index(top) if str(top).startswith("site") else -1


def _reach(study: Study, written: Document, path: KeyPath) -> tuple[list[KeyPath], list[str]]:
    """Where in the calibrated study a number goes, and the sites that keep their own."""
    source: KeyPath
    match path:
        case ("site_defaults", *inner):
            source, sites = ("site_defaults",), list(study.sites.values())
        case ("site_types", of_type, *inner):
            source, sites = ("site_types", of_type), [s for s in study.sites.values() if _is_of_type(s, of_type)]
        case (section, *_) if section in SECTIONS:
            return _reach_of_kind(study, written, ParameterRef.of(path))
        case _:
            return [path], []
    inner_path = tuple(inner)
    name = ParameterRef.of(("sites", "", *inner_path)).name
    sites = [site for site in sites if name is None or name in site.equipment or name in site.roles]
    kept = [site.name for site in sites if not _takes_from(study, written, site, source, inner_path)]
    skipped = set(kept)
    return [("sites", site.name, *inner_path) for site in sites if site.name not in skipped], kept


def _reach_of_kind(study: Study, written: Document, ref: ParameterRef) -> tuple[list[KeyPath], list[str]]:
    """A calibration gives sites their own estimates of what the user wrote once, at the kind."""
    paths, kept = [ref.path], []
    for placement in (p for p in study.placements() if p.kind.name == ref.name):
        site, at_site = study.sites[placement.site], ref._replace(site=placement.site)
        if any(_said(written.data, layer, ref.path) is not None for layer in _layers(written, site)):
            kept.append(site.name)
        elif placement.origin(ref.within) != ref.path:
            paths.append(at_site.path)
    return paths, kept


def _takes_from(study: Study, written: Document, site: Site, source: KeyPath, inner: KeyPath) -> bool:
    layers = _layers(written, site)
    if any(_said(written.data, layer, inner) is not None for layer in layers[layers.index(source) + 1 :]):
        return False
    if isinstance(study.document, Assembled):
        return all(value_at(layer.keys, inner) is None for layer in study.document.layers[site.name] if layer.file)
    # A stored run does not say which figures came from a table, but those that differ must have.
    given = [x for layer in layers if (x := _said(written.data, layer, inner)) is not None]
    now = _said(study.document.data, ("sites", site.name), inner)
    in_tables = ParameterRef.of(("sites", site.name, *inner)).within in (("count",), ("age_years",)) or len(inner) < 3
    return (
        not in_tables or now is None or any(now == (x.get("prior") if isinstance(x, dict) else x) for x in given[-1:])
    )


def _layers(written: Document, site: Site) -> list[KeyPath]:
    """The places in the user's file that speak of a site, the weakest first."""
    types = [("site_types", name) for name in mapping_at(written.data, "site_types") if _is_of_type(site, name)]
    return [("site_defaults",), *types, ("sites", site.name)]


def _is_of_type(site: Site, name: object) -> bool:
    return (site.type or "").strip().casefold() == str(name).casefold()


def _said(data: object, site: KeyPath, inner: KeyPath) -> object:
    """What a site's keys hold at a path, whatever the form of its lists."""
    key, *rest = inner
    above = value_at(data, (*site, key))
    return value_at(entries(above) if key in SECTIONS else above, tuple(rest))


def _still_open(source: Uncertain, study: Study, values: Mapping[KeyPath, float]) -> Uncertain | None:
    places = [
        (column, path)
        for column, own in enumerate(source.paths)
        for path in (own, *_copies(study, own, values))
        if path not in values
    ]
    if not places:
        return None
    columns, paths = map(list, zip(*places, strict=True))
    if paths == source.paths:
        return source
    return Uncertain(label=source.label, paths=paths, distribution=some_columns(source.distribution, columns))


def _copies(study: Study, path: KeyPath, values: Iterable[KeyPath]) -> Iterator[KeyPath]:
    """A site that changes one number of a list gets its own copy, whose other numbers are as uncertain as before."""
    ref = ParameterRef.of(path)
    place = next((i for i, key in enumerate(ref.within) if isinstance(key, int)), None)
    if ref.site is None and place is not None:
        changed = (other for other in map(ParameterRef.of, values) if other.site and other.name == ref.name)
        sites = {other.site: None for other in changed if other.within[:place] == ref.within[:place]}
        for site in map(str, sites):
            if (copy := ref._replace(site=site)).value(study) == ref.value(study):
                yield copy.path
