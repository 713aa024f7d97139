"""From a study and its tables to a study in which every parameter is a number that keeps its distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain

from ergatic.config.calibrated import CalibratedStudy, settle
from ergatic.config.study import Study
from ergatic.data.table import RowCounts, Table
from ergatic.errors import Notice
from ergatic.estimation.calibration.agreement.equipment import Check, accidents_of, whole_sites
from ergatic.estimation.calibration.agreement.people import compare_errors
from ergatic.estimation.calibration.agreement.states import compare_moves
from ergatic.estimation.calibration.agreement.tails import check_tails
from ergatic.estimation.calibration.agreement.verdicts import judge
from ergatic.estimation.calibration.draws import linked
from ergatic.estimation.calibration.equipment.parameters import fill_equipment
from ergatic.estimation.calibration.equipment.states import fill_states
from ergatic.estimation.calibration.forecast import forecast
from ergatic.estimation.calibration.people.conditions import fill_conditions, fill_named_groups
from ergatic.estimation.calibration.people.error_rates import fill_errors
from ergatic.estimation.calibration.people.information import fill_information
from ergatic.estimation.calibration.people.training import fill_training
from ergatic.estimation.calibration.people.workload import fill_workload
from ergatic.estimation.calibration.results import Estimates
from ergatic.estimation.calibration.worksheet import Worksheet
from ergatic.estimation.numerics import LEVEL


@dataclass(frozen=True, eq=False)
class Calibration:
    calibrated: CalibratedStudy
    notices: list[Notice]
    """Of estimating. Those of reading stay with each table."""
    estimates: Estimates
    rows: dict[str, RowCounts] = field(default_factory=dict)
    """Each table's counts, with the shifts that lack a survey or an assessment moved from `used` to `ignored`."""


def calibrate(
    study: Study, tables: Mapping[str, Table], level: float = LEVEL, today: date | None = None
) -> Calibration:
    """Answer each `estimate` and update each prior that the tables bear on, then check the result against them.

    Nothing in it is random. Raises InputError, with all of them at once, if the tables cannot answer some `estimate`.
    """
    sheet = Worksheet(study, tables, level, today or date.today())
    state_logs = fill_states(sheet)
    bases = fill_equipment(sheet, {log.kind: log.repairs() for log in state_logs})
    shift_logs = []
    for role in sheet.kinds("roles"):
        fill_conditions(sheet, role)
        fill_information(sheet, role)
        fill_training(sheet, role)
        shift_logs.append(fill_errors(sheet, role))  # last: it allows for what the others found
        fill_named_groups(sheet, role)
    fill_workload(sheet)
    sheet.close()
    if sheet.problems:
        raise study.error(dict.fromkeys(sheet.problems))
    if sheet.estimates["errors"]:
        caution = "a regression shows association, not cause: an option may not bring all that its coefficient suggests"
        sheet.notices.append(Notice("assumption", caution))
    calibrated = settle(study, sheet.values, sheet.uncertain)

    logged = [basis for basis in bases if basis.log.name in sheet.estimates["failures"]["equipment"]]
    checks = [Check(basis, calibrated.study, sheet.estimates["effects"]) for basis in logged]
    compared = [
        *chain.from_iterable(check.figures() for check in checks),
        *whole_sites(checks),
        *chain.from_iterable(map(compare_moves, state_logs)),
        *chain.from_iterable(compare_errors(terms) for terms in shift_logs if terms),
    ]
    agreement = sheet.estimates["agreement"] = judge(compared, accidents_of(checks))
    sheet.notices += check_tails(checks, sheet.estimates)
    notices = [Notice("model", message, True) for message in agreement["disagreements"]] + sheet.notices
    sheet.estimates["forecast"] = forecast(sheet, checks)
    return Calibration(linked(calibrated, sheet.links.values()), notices, sheet.estimates, sheet.rows)
