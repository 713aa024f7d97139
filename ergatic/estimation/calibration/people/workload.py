"""The survey of workload."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ergatic.config.calibrated import describe
from ergatic.config.distributions import Beta, Gamma
from ergatic.config.schema import Stress
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, Problem, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, origins, written
from ergatic.estimation.people.messages import estimate_messages
from ergatic.estimation.posteriors import Posterior
from ergatic.estimation.results import Channel, Interval, Method
from ergatic.estimation.people.training import estimate_training
from ergatic.estimation.people.workload import estimate_workload
from ergatic.models.spec import ESTIMATE, LognormalPrior, Tree

from ergatic.config.distributions import Scaled
from ergatic.estimation.calibration.people.measurements import Measurements
from ergatic.estimation.calibration.works import day_numbers, as_day
from ergatic.formatting import number
from ergatic.config.options import apply
from ergatic.models.spec import Array
from typing import Final
from dataclasses import replace


def fill_workload(sheet: Worksheet) -> None:
    """No parameter depends on it: it is for the report."""
    survey = sheet.tables["workload"].frame if "workload" in sheet.tables else pd.DataFrame()
    for role, rows in survey.groupby("role", observed=True) if "role" in survey else [("all", survey)]:
        if len(rows):
            sheet.estimates["workload"][str(role)], notices = estimate_workload(
                rows, sheet.level, f"workload of {role}: "
            )
            sheet.notices += notices


