"""A place in a study by its parts, so that nothing else takes a path apart by position."""

from typing import Final, NamedTuple

from ergatic.config.study import SECTIONS, Section, Study
from ergatic.errors import KeyPath, dotted
from ergatic.models.monitored import Monitor
from ergatic.models.spar_h import SparH
from ergatic.models.spec import Spec, value_at

_UNITS: Final = {
    **dict.fromkeys(("per_condition", "level_rates", "parameters", "rate", "hazard_rate"), "per hour"),
    **dict.fromkeys(("start", "matrix", "per_cycle", "level_error_free", "share"), "share"),
}
"""Of the numbers in lists and mappings, by the key above them."""
_PARTS: Final[dict[object, type[Spec]]] = {"monitor": Monitor, "monitors": Monitor, "spar_h": SparH}


class ParameterRef(NamedTuple):
    """A parameter of a site, of a kind (for all sites or at one), or of one of a kind's options."""

    site: str | None
    section: Section | None
    """None for a site's own terms."""
    name: str | None
    choice: str | None
    option: str | None
    inner: KeyPath
    """The rest of the way, from the site, the kind or the option."""

    @classmethod
    def of(cls, path: KeyPath) -> "ParameterRef":
        site = section = name = choice = option = None
        rest = list(path)
        if len(rest) > 1 and rest[0] == "sites":
            _, site, *rest = rest
        if len(rest) > 1 and rest[0] in SECTIONS:
            section, name, *rest = rest
            if len(rest) > 2 and rest[0] == "choices":
                _, choice, option, *rest = rest
        return cls._make((site, section, name, choice, option, tuple(rest)))

    @classmethod
    def of_written(cls, path: KeyPath) -> "ParameterRef":
        """The same for a path that may lead through `site_defaults` or a type, which stand as a site with no name."""
        match path:
            case ("site_defaults", *inner) | ("site_types", _, *inner):
                return cls.of(("sites", "", *inner))
            case _:
                return cls.of(path)

    @property
    def is_site_term(self) -> bool:
        return self.site is not None and self.section is None

    @property
    def kind_path(self) -> KeyPath:
        return () if self.section is None or self.name is None else (self.section, self.name)

    @property
    def placement_path(self) -> KeyPath:
        """The site's entry for the kind; the kind itself where there is no site."""
        return self.kind_path if self.site is None else ("sites", self.site, *self.kind_path)

    @property
    def within(self) -> KeyPath:
        """The path from the kind, or from the site for one of its terms."""
        if self.choice is None or self.option is None:
            return self.inner
        return "choices", self.choice, self.option, *self.inner

    @property
    def path(self) -> KeyPath:
        return *self.placement_path, *self.within

    @property
    def label(self) -> str:
        """The place in words: "failure_rate of points at north"."""
        words = dotted(tuple(key for key in (self.choice, self.option, *self.inner) if key is not None))
        return words + (f" of {self.name}" if self.name else "") + (f" at {self.site}" if self.site else "")

    def value(self, study: Study) -> object:
        """What is in force there, inherited or by default; None where there is nothing."""
        if self.name is None:
            return value_at(study.sites[self.site].parameters, self.inner) if self.site else None
        kind = study.kinds[self.name]
        if self.site is None:
            return value_at({**kind.parameters, "choices": kind.choices}, self.within)
        placement = study.sites[self.site].placement(self.name)
        options = placement.options if self.choice else {}
        return value_at({**placement.parameters, "choices": options, "measured": placement.measured}, self.within)

    def unit(self, study: Study) -> str:
        keys = [key for key in self.inner if isinstance(key, str)]
        first, last = keys[0], keys[-1]
        if self.name is None:
            return "hours" if first.endswith("hours") else _UNITS.get(last, "") if first == "limits" else "money"
        if self.choice and first in ("capital", "yearly"):
            return "money"
        if first in ("conditions", "scale"):
            return ""
        allowed = None if first in _UNITS else _PARTS.get(first, study.kinds[self.name].model).range_of(last)
        return allowed.unit if allowed else _UNITS.get(first) or _UNITS.get(last, "")
