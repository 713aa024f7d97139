"""What a run's data covers, and the accidents in it."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from ergatic.estimation.results import Estimates
from ergatic.runs.archive import StoredRun


class LoggedAccidents(NamedTuple):
    accidents: int
    years: float
    too_many: bool
    """More than the study allows, overall or at a site."""


def coverage(run: StoredRun) -> str:
    if not run.rows:
        return "No log was read, so nothing here has been checked against one."
    tables = defaultdict(list)
    for table, days in run.manifest["windows"].items():
        tables[days["from"], days["to"]].append(table)
    spans = [f"{' and '.join(names)} from {first} to {last}" for (first, last), names in tables.items()]
    unchecked = "" if "failures" in run.rows else " No log of failures was read."
    return (f"The data covers {'; '.join(spans)}." if spans else "The tables that were read have no dates.") + unchecked


def logged_accidents(run: StoredRun) -> LoggedAccidents | None:
    """None where the log gives no outcomes."""
    estimates: Estimates = run.estimates
    if "agreement" in estimates:
        agreement = estimates["agreement"]
        if not (accidents := agreement["accidents"]):
            return None
        compared = (*agreement["totals"], *agreement["sites"])
        too_many = any(x["measure"] == "accidents" and x["verdict"] == "more" for x in compared)
        return LoggedAccidents(accidents["observed"], accidents["years"], too_many)
    # Version 0.1.0 stored the outcomes, but compared nothing.
    count = sum(kind["outcomes"].get("accident", 0) for kind in estimates["failures"]["equipment"].values())
    if not count or not (window := run.manifest["windows"].get("failures")):
        return None
    days = (date.fromisoformat(window["to"]) - date.fromisoformat(window["from"])).days + 1
    return LoggedAccidents(count, days / 365, too_many=False)
