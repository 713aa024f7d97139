"""What a run's data covers, and the accidents in it."""

from collections import defaultdict
from datetime import date
from typing import Final, NamedTuple

from ergatic.config.sources import LOGS
from ergatic.estimation.calibration.results import Estimates
from ergatic.runs.archive import StoredRun

_QUIET_DAYS: Final = 60


class LoggedAccidents(NamedTuple):
    accidents: int
    years: float
    too_many: bool
    """More than the study allows, overall or at a site."""


def coverage(run: StoredRun) -> str:
    if not any(table in LOGS for table in run.rows):
        return "No log was read, so nothing here has been checked against one."
    tables = defaultdict(list)
    for table in run.rows:
        if table in LOGS and (days := _days(run, table)):
            tables[days].append(table)
    spans = [f"{' and '.join(names)} {days}" for days, names in tables.items()]
    covered = f"The data covers {'; '.join(spans)}." if spans else ""
    return (covered + " No log of failures was read." * ("failures" not in run.rows)).strip()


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


def _days(run: StoredRun, table: str) -> str:
    """Its window, or else the days of its rows. A window that goes on long after the last row says so."""
    reading = run.manifest.get("tables", {}).get(table)
    dated = reading["dated"] if reading else None
    if not (days := run.manifest["windows"].get(table) or dated):
        return ""
    span = f"from {days['from']} to {days['to']}"
    if dated and (date.fromisoformat(days["to"]) - date.fromisoformat(dated["to"])).days > _QUIET_DAYS:
        return f"{span}, with none after {dated['to']}"
    return span
