"""What a what-if asks."""

from collections.abc import Iterator

from ergatic.reports.labels import moment, stated
from ergatic.reports.reported_plan import ReportedPlan, WhatIfOrigin
from ergatic.reports.tables.table import ReportColumn, ReportTable
from ergatic.reports.wording.settings import Asked, setting


def asked(r: ReportedPlan, what_if: WhatIfOrigin) -> Iterator[Asked]:
    question = what_if.question
    if isinstance(question.budget, dict):
        yield Asked("budgets", ", ".join(f"{r.money(amount)} in {year}" for year, amount in question.budget.items()))
    elif question.budget is not None:
        yield Asked("budget", "none" if r.plan["budget"] is None else r.money(r.plan["budget"]))
    if question.confidence:
        yield Asked("confidence", stated(question.confidence))
    study = r.run.calibrated().study if r.run and what_if.changed else r.study
    for key, value in what_if.changed.items():
        yield setting(study, key, value, known=study is not r.study)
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
        ReportColumn("Asked"),
        ReportColumn("Value"),
        ReportColumn("In place of", optional=True),
        ReportColumn("Key", on_page=False, optional=True),
    )
    return ReportTable("What-if", columns, rows if r.what_if else [], most=100)
