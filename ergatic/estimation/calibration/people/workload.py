"""The survey of workload."""

import pandas as pd

from ergatic.estimation.calibration.worksheet import Worksheet
from ergatic.estimation.people.workload import estimate_workload


def fill_workload(sheet: Worksheet) -> None:
    """No parameter depends on it: it is for the report."""
    survey = sheet.tables["workload"].frame if "workload" in sheet.tables else pd.DataFrame()
    for role, rows in survey.groupby("role", observed=True) if "role" in survey else [("all", survey)]:
        if len(rows):
            sheet.estimates["workload"][str(role)], notices = estimate_workload(
                rows, sheet.level, f"workload of {role}: "
            )
            sheet.notices += notices
