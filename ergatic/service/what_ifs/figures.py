"""The prices, costs and limits of a study, as a what-if may set them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Final

from typing_extensions import TypedDict

from ergatic.config.assembly import mapping_at
from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.changes.numbers import EVERY_SITE, find_number, find_numbers
from ergatic.config.changes.what_if import changes
from ergatic.config.references import ParameterRef
from ergatic.config.study import Kind, Site, Study
from ergatic.errors import InputError, KeyPath, dotted
from ergatic.models.spec import Spec, value_at
from ergatic.reports.labels import parameter_label
from ergatic.service.what_ifs.answers import Changed
from ergatic.service.what_ifs.questions import Text

_MOST_SHOWN: Final = 40
_SITE_COSTS: Final = ("accident_cost", "downtime_cost")
_AUXILIARY: Final = ("auxiliary_cost", "allowed_downtime_hours")
_HAZARD_LIMIT: Final = ("limits", "hazard_rate")
_PRICES: Final = ("capital", "yearly")
_UNITS: Final = {
    "hazard_rate": "per hour",
    "error_free": "share of shifts",
    "discount_rate": "a year; 0.04 or 4%",
    "years": "years",
    "allowed_downtime_hours": "hours",
}


class FigureSearch(Spec):
    search: Text = ""
    """Words that must all occur in a figure's label or path; or the dotted path of any number of the study."""
    run: Text | None = None
    """By default, the current one."""


class Settable(TypedDict):
    path: str
    """Its key in `set`."""
    label: str
    value: float | None
    """None where the study gives none, or the sites differ."""
    unit: str
    """`money`, or words."""


class FoundFigures(TypedDict):
    found: int
    figures: list[Settable]
    """The first of those found: what holds for the whole network comes before single sites."""


def find(calibrated: CalibratedStudy, search: str) -> FoundFigures:
    study, words = calibrated.study, search.casefold().split()
    found = [p for p in _paths(calibrated) if all(word in f"{label(p)} {dotted(p)}".casefold() for word in words)]
    if not found:
        with suppress(InputError):
            name = search.strip()
            found = [
                _everywhere(study, name) if name.startswith(EVERY_SITE) else _escaped(find_number(study, name).path)
            ]
    return {"found": len(found), "figures": [_described(calibrated, path) for path in found[:_MOST_SHOWN]]}


def changed(calibrated: CalibratedStudy, settings: Mapping[str, float]) -> list[Changed]:
    """A setting for every site is listed once."""
    each = [one for one in changes(calibrated.study, settings) if one.name in settings]
    every = {name: value for name, value in settings.items() if name.startswith(EVERY_SITE)}
    return [
        *(
            Changed(path=name, label=label(_everywhere(calibrated.study, name)), before=None, after=value)
            for name, value in every.items()
        ),
        *(
            Changed(
                path=one.name,
                label=label(_escaped(one.path)),
                before=_value(calibrated, one.path, one.before),
                after=one.after,
            )
            for one in each
        ),
    ]


def label(path: KeyPath) -> str:
    """A number's place in words, such as "Hazard limit at alder"."""
    match path:
        case ("site_defaults", *inner):
            return label(("sites", "sites with none of their own", *inner))
        case ("site_types", name, *inner):
            return label(("sites", f"sites of type {name}", *inner))
        case ("sites", "*", *inner):
            return label(("sites", "every site", *inner))
        case ("shared", name, key):
            text = f"{parameter_label(str(key))} of {name}, which the sites share"
        case ("limits", "caps", name, "most", *year):
            text = " in ".join((f"cap {name}", *map(str, year)))
        case ("economics", "years"):
            text = "life over which capital is spread"
        case ("economics" | "limits", *inner):
            text = parameter_label(dotted(tuple(inner)))
        case _:
            ref = ParameterRef.of(path)
            text = parameter_label(dotted(ref.inner))
            text += (
                f" of {ref.choice}: {ref.option}, for {ref.name}" if ref.option else f" of {ref.name}" * bool(ref.name)
            )
            text += f" at {ref.site}" if ref.site else ""
    return text[:1].upper() + text[1:]


def _escaped(path: KeyPath) -> KeyPath:
    """A site that is itself named * must not pass for every site."""
    return ("sites", "\\*", *path[2:]) if path[:2] == ("sites", "*") else path


def _everywhere(study: Study, name: str) -> KeyPath:
    return ParameterRef.of(find_numbers(study, name)[0].path)._replace(site="*").path


def _paths(calibrated: CalibratedStudy) -> Iterator[KeyPath]:
    study = calibrated.study
    written = calibrated.written.data if calibrated.written else {}
    for layer in (("site_defaults",), *(("site_types", name) for name in mapping_at(written, "site_types"))):
        paths = ((*layer, *inner) for inner in (*zip(_SITE_COSTS + _AUXILIARY, strict=True), _HAZARD_LIMIT))
        yield from (path for path in paths if value_at(written, path) is not None)
    if len(study.sites) > 1:
        yield from (("sites", "*", *inner) for inner in (*zip(_SITE_COSTS, strict=True), _HAZARD_LIMIT))
    for kind in study.kinds.values():
        yield from _of_kind(kind)
    yield from (("shared", name, key) for name in study.shared for key in _PRICES)
    for name, cap in study.limits.caps.items():
        years = [(str(year),) for year in cap.most] if isinstance(cap.most, dict) else [()]
        yield from (("limits", "caps", name, "most", *year) for year in years)
    yield from (("economics", key) for key in ("discount_rate", "years"))
    for site in study.sites.values():
        yield from _of_site(site)


def _of_kind(kind: Kind) -> Iterator[KeyPath]:
    for choice, options in kind.choices.items():
        yield from ((*kind.path, "choices", choice, option, key) for option in options for key in _PRICES)
    yield from ((*kind.path, key) for key in ("maintenance_cost", "error_cost") if key in kind.parameters)
    if kind.section == "roles":
        yield *kind.path, "limits", "error_free"


def _of_site(site: Site) -> Iterator[KeyPath]:
    place = _escaped(("sites", site.name))
    yield *place, *_HAZARD_LIMIT
    yield from ((*place, key) for key in (*_SITE_COSTS, *(_AUXILIARY if site.has_auxiliary_mode else ())))
    for placement in site.placements:
        for choice, options in placement.prices.items():
            yield from (
                (*place, *placement.kind.path, "choices", choice, name, key)
                for name in options
                for key in options[name]
            )


def _described(calibrated: CalibratedStudy, path: KeyPath) -> Settable:
    study = calibrated.study
    values = {number.value for number in find_numbers(study, dotted(path))}
    value = _value(calibrated, path, values.pop() if len(values) == 1 else None)
    return {"path": dotted(path), "label": label(path), "value": value, "unit": _unit(study, path)}


def _value(calibrated: CalibratedStudy, path: KeyPath, in_force: float | None) -> float | None:
    """A run's study has its defaults and types written out at each site, so only the user's own file has those."""
    value = value_at(calibrated.written.data, path) if in_force is None and calibrated.written else in_force
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def _unit(study: Study, path: KeyPath) -> str:
    match path:
        case ("limits", "caps", name, *_):
            of = study.limits.caps[str(name)].of
            return "money" if of in _PRICES else _UNITS.get(of, of.replace("_", " "))
        case ("limits", "budget", *_):
            return "money"
        case (*above, str(key)) if "scale" not in above and (key in _PRICES or key.endswith("_cost")):
            return "money"
        case (*_, str(key)) if key in _UNITS:
            return _UNITS[key]
    return ref.unit(study) if (ref := ParameterRef.of(path)).name and ref.inner else ""
