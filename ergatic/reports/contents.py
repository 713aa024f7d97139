"""Every table of a run's report, in the order of the workbook's sheets."""

from ergatic.reports import plan_tables
from ergatic.reports.subject import Subject
from ergatic.reports.tables import Table


def all_tables(s: Subject) -> dict[str, Table]:
    """By the name of the function that defines each, which is how the page asks for it."""
    makers = (
        plan_tables.purchases,
        plan_tables.reasons,
        plan_tables.costs,
        plan_tables.hazards,
    )
    return {make.__name__: make(s) for make in makers}
