"""What a what-if asks, in words."""

from collections.abc import Iterator
from typing import NamedTuple

from ergatic.config.changes.what_if import Change, changes
from ergatic.config.references import ParameterRef
from ergatic.config.study import Study
from ergatic.formatting import number
from ergatic.reports.labels import moment, parameter_label, sensitivity_label, stated
from ergatic.reports.reported_plan import ReportedPlan, WhatIf
from ergatic.reports.tables.table import Column, ReportTable


class Asked(NamedTuple):
    what: str
    value: str
    before: str | None = None
    key: str | None = None
    """As it was given, for a number of the study."""

    def __str__(self) -> str:
        return f"{self.what}: {self.value}" + (f", not {self.before}" if self.before else "")


def asked(r: ReportedPlan, what_if: WhatIf) -> Iterator[Asked]:
    question = what_if.question
    if isinstance(question.budget, dict):
        yield Asked("budgets", ", ".join(f"{r.money(amount)} in {year}" for year, amount in question.budget.items()))
    elif question.budget is not None:
        yield Asked("budget", "none" if r.plan["budget"] is None else r.money(r.plan["budget"]))
    if question.confidence:
        yield Asked("confidence", stated(question.confidence))
    study = r.run.calibrated().study if r.run and what_if.changed else r.study
    for key, value in what_if.changed.items():
        yield _setting(study, key, value, known=study is not r.study)
    yield from (Asked("must buy", pin) for pin in question.require)
    yield from (Asked("must not buy", pin) for pin in question.forbid)


def table(r: ReportedPlan, questions: list[Asked]) -> ReportTable:
    source = f"run {r.run.id}" if r.run else "the study alone, with no run"
    rows = [
        Asked("This is a what-if, not a published plan", r.what_if.title if r.what_if else ""),
        Asked("Made", f"{moment(r.created)}, from {source}"),
        *questions,
    ]
    columns = (
        Column("Asked"),
        Column("Value"),
        Column("In place of", optional=True),
        Column("Key", on_page=False, optional=True),
    )
    return ReportTable("What-if", columns, rows if r.what_if else [], most=100)


def _setting(study: Study, key: str, value: float, known: bool) -> Asked:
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
