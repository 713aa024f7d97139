"""From a study and its tables to a study in which every parameter is a number that keeps its distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ergatic.config.calibrated import CalibratedStudy, settle
from ergatic.config.study import Study
from ergatic.data.table import RowCounts, Table
from ergatic.errors import Notice
from ergatic.estimation.calibration.equipment import feed_equipment
from ergatic.estimation.calibration.error_rates import feed_errors
from ergatic.estimation.calibration.roles import (
    feed_conditions,
    feed_information,
    feed_training,
    feed_workload,
    fill_named_groups,
)
from ergatic.estimation.calibration.states import feed_states
from ergatic.estimation.calibration.worksheet import Ledger
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.results import Estimates


@dataclass(frozen=True, eq=False)
class Calibration:
    calibrated: CalibratedStudy
    notices: list[Notice]
    """Of estimating. Those of reading stay with each table."""
    estimates: Estimates
    rows: dict[str, RowCounts] = field(default_factory=dict)
    """Each table's counts, with the shifts that lack a survey or an assessment moved from `used` to `ignored`."""


def calibrate(study: Study, tables: Mapping[str, Table], level: float = LEVEL) -> Calibration:
    """Answer each `estimate` and update each prior that the tables bear on. Nothing in it is random.

    Raises InputError, with all of them at once, if the tables cannot answer some `estimate`.
    """
    ledger = Ledger(study, tables, level)
    feed_states(ledger)
    feed_equipment(ledger)
    for role in ledger.kinds("roles"):
        feed_conditions(ledger, role)
        feed_information(ledger, role)
        feed_training(ledger, role)
        feed_errors(ledger, role)  # last: it allows for what the others found
        fill_named_groups(ledger, role)
    feed_workload(ledger)
    ledger.close()
    if ledger.problems:
        raise study.error(dict.fromkeys(ledger.problems))
    if ledger.estimates["errors"]:
        caution = "a regression shows association, not cause: an option may not bring all that its coefficient suggests"
        ledger.notices.append(Notice("assumption", caution))
    return Calibration(settle(study, ledger.values, ledger.uncertain), ledger.notices, ledger.estimates, ledger.rows)
