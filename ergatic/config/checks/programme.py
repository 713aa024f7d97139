"""What lies between a study's yearly budgets, caps, shared costs and options."""

from collections.abc import Iterator, Mapping
from typing import Final

from ergatic.config.limits import CAPPED, Cap, region_key, successive_years
from ergatic.config.study import Option, Study
from ergatic.errors import KeyPath, Notice, Problem, did_you_mean, listed

MOST_YEARS: Final = 30
MOST_CAPS: Final = 100
MOST_SHARED: Final = 20

_BUDGET: Final = ("limits", "budget")
_NO_YEARS: Final = "needs yearly budgets; write limits.budget as {2027: AMOUNT, 2028: AMOUNT}, or"
_MOST_ALIKE: Final = 3


def programme_problems(study: Study) -> Iterator[Problem]:
    yield from year_problems(study, study.limits.budget)
    for place, count, most in (
        (("limits", "caps"), len(study.limits.caps), MOST_CAPS),
        (("shared",), len(study.shared), MOST_SHARED),
    ):
        if count > most:
            yield Problem(f"has {count:,} entries, and the limit is {most}; merge some", place)
    resources = {name: None for _, option in _options(study) for name in option["uses"]}
    for name, cap in study.limits.caps.items():
        yield from _cap_problems(study, cap, ("limits", "caps", name), list(resources))
    for path, option in _options(study):
        for name in option["needs"]:
            if name not in study.shared:
                yield Problem(f"{name} is not under shared{did_you_mean(name, study.shared)}", (*path, "needs"))
        for name in option["uses"].keys() & CAPPED:
            yield Problem(f"{name} is a figure of its own; give the resource another name", (*path, "uses", name))


def year_problems(study: Study, budget: float | Mapping[int, float] | None) -> Iterator[Problem]:
    """Whether a budget, which need not be the study's own, fits the years that the study names."""
    years = sorted(budget) if isinstance(budget, Mapping) else []
    if isinstance(budget, Mapping):
        try:
            successive_years(years)
        except ValueError as error:
            yield Problem(str(error), _BUDGET)
            return
    if len(years) > MOST_YEARS:
        yield Problem(f"has {len(years)} years, and the limit is {MOST_YEARS}; plan the first of them", _BUDGET)
    elif len(years) > max(study.economics.years, 1):
        message = f"has {len(years)} years, more than economics.years ({study.economics.years:g}); give fewer"
        yield Problem(message, _BUDGET)
    span = f"{years[0]} to {years[-1]}" if years else ""
    for name, cap in study.limits.caps.items():
        if isinstance(cap.most, dict) and list(cap.most) != years:
            message = f"must give each year of the budget, {span}, or" if years else _NO_YEARS
            yield Problem(f"{message} give one amount for the whole plan", ("limits", "caps", name, "most"))
    misdated = [site for site in study.sites.values() if site.due_year is not None and site.due_year not in years]
    for site in misdated[:_MOST_ALIKE]:
        message = f"must be a year of the budget, {span}, not {site.due_year}" if years else f"{_NO_YEARS} remove it"
        others = f" (as at {len(misdated) - 1:,} other sites)" if len(misdated) > _MOST_ALIKE else ""
        yield Problem(message + others, ("sites", site.name, "limits", "by"))


def programme_notices(study: Study) -> Iterator[Notice]:
    """Names that bind nothing, which may be mistyped."""
    capped = {cap.of for cap in study.limits.caps.values()}
    if free := {name: None for _, option in _options(study) for name in option["uses"] if name not in capped}:
        yield Notice("model", f"options use {listed(free)}, which no cap limits; add one under limits.caps")
    needed = {name for _, option in _options(study) for name in option["needs"]}
    if idle := [name for name in study.shared if name not in needed]:
        yield Notice("model", f"no option needs {listed(idle)}, so it is never bought; name it in an option's needs")


def _options(study: Study) -> Iterator[tuple[KeyPath, Option]]:
    for kind in study.kinds.values():
        for choice, options in kind.choices.items():
            yield from (((*kind.path, "choices", choice, name), option) for name, option in options.items())


def _cap_problems(study: Study, cap: Cap, path: KeyPath, resources: list[str]) -> Iterator[Problem]:
    if cap.of not in (known := [*CAPPED, *resources]):
        yield Problem(f"no option uses {cap.of}{did_you_mean(cap.of, known)}", (*path, "of"))
    if cap.of == "hazard_rate" and cap.kinds:
        yield Problem("a site's hazard is not divided among its equipment and roles; remove `for`", (*path, "for"))
    if cap.of == "hazard_rate" and isinstance(cap.most, dict):
        yield Problem("a cap on hazard_rate holds in the last year; give one figure", (*path, "most"))
    regions = {site.region: None for site in study.sites.values() if site.region is not None}
    unknown = [
        Problem(f"{name} is no {noun} of this study{did_you_mean(name, names)}", (*path, key))
        for key, noun, given, names in (
            ("region", "region", cap.region, regions.keys()),
            ("sites", "site", cap.sites, study.sites.keys()),
            ("for", "equipment or role", cap.kinds, study.kinds.keys()),
        )
        for name in given
        if name not in names and not (key == "region" and region_key(name) in map(region_key, names))
    ]
    yield from unknown
    sites = (site for site in study.sites.values() if cap.covers(site.name, site.region))
    if not unknown and not any(cap.covers(s.name, s.region, p.kind.name) for s in sites for p in s.placements):
        yield Problem("nothing passes all of its filters, so it would limit nothing; remove one", path)
