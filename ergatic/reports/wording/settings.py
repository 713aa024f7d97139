"""The numbers that a what-if sets, in words."""

from typing import NamedTuple

from ergatic.config.changes.what_if import Change, changes
from ergatic.config.references import ParameterRef
from ergatic.config.study import Study
from ergatic.formatting import number
from ergatic.reports.labels import parameter_label, sensitivity_label


class Asked(NamedTuple):
    what: str
    value: str
    before: str | None = None
    key: str | None = None
    """As it was given, for a number of the study."""

    def __str__(self) -> str:
        return f"{self.what}: {self.value}" + (f", not {self.before}" if self.before else "")


def setting(study: Study, key: str, value: float, known: bool = True) -> Asked:
    """`known` says whether the study is still as it was before."""
    first, *others = changes(study, {key: value})
    label = _label(first)
    if others:
        return Asked(label.removesuffix(f" at {first.path[1]}") + " at every site", number(value, 10), None, key)
    return Asked(label, number(value, 10), number(first.before, 4) if known and first.before is not None else None, key)


def _label(change: Change) -> str:
    if change.path[0] in ("sites", "equipment", "roles"):
        return sensitivity_label(ParameterRef.of(change.path).label)
    return parameter_label(".".join(map(str, change.path)))
