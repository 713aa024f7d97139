"""The share of failures that only stop a unit, from the outcomes in the log."""

from typing import Final

import numpy as np

from ergatic.errors import KeyPath, Notice
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.batches import batches
from ergatic.estimation.calibration.equipment.log import KindLog
from ergatic.estimation.calibration.worksheet import Worksheet, evidence, model_of, origins
from ergatic.formatting import number, percent
from ergatic.models.spec import ESTIMATE, Array, BetaPrior, Tree, leaves

_SHARE: Final[KeyPath] = ("stoppage_share",)
_MOSTLY: Final = 0.8


def fill_share(sheet: Worksheet, log: KindLog) -> None:
    """Outcomes under an option that changes the share tell nothing of the bare one, and nor do a monitor's own."""
    raw, requests = log.raw, sheet.requests(log.history.kind, _SHARE)
    with_outcomes = np.count_nonzero(raw.outcome_codes >= 0) / max(len(raw.rows), 1)
    if raw.outcome_names and len(raw.rows) and with_outcomes < _MOSTLY:
        resting = (
            "its stoppage_share rests on the others" if requests and with_outcomes else "accidents may go uncounted"
        )
        message = f"{percent(1 - with_outcomes)} of the failures of {log.name} have no outcome, so {resting}"
        sheet.notices.append(Notice("data", f"{message}; fill them in"))
    if not requests:
        return
    bare = log.history.factors("stoppage_share") == 1
    known = (raw.outcome_codes >= 0) & (log.of_each_failure(bare.astype(float)) == 1)
    stops = raw.outcome_codes == (raw.outcome_names.index("stoppage") if raw.outcome_names else -2)
    stopped, dangerous = int((known & stops).sum()), int((known & ~stops).sum())
    monitored, caused = _monitors(sheet, log)
    own = max(stopped - float(caused[bare] @ log.hours()[bare]) * with_outcomes, 0.0)
    for request, placements in requests.items():
        if not stopped + dangerous and (request != ESTIMATE or not raw.outcome_names):
            sheet.refuse(placements, _SHARE, "the failures table has no outcome column; add one")
            continue
        posterior = posteriors.share(own, dangerous, request if isinstance(request, BetaPrior) else None, sheet.level)
        sheet.answer(origins(placements, _SHARE), posterior, evidence(stopped + dangerous, "outcomes"))
        if request == ESTIMATE and not dangerous:
            message = (
                f"none of the {stopped:,} outcomes of {log.name} was dangerous, so its stoppage_share of "
                f"{number(posterior.estimate, 4)} shows only how short the log is; give a prior from wider experience"
            )
            sheet.notices.append(Notice("data", message, True))
        elif dangerous and not raw.outcomes.get("caught") and (known & (log.of_each_failure(monitored) > 0)).any():
            message = (
                f"{log.name} has monitors, but no outcome is `caught`. If what they catch is logged as a stoppage, the "
                "stoppage_share already shows them and they count twice; check the log's codes"
            )
            sheet.notices.append(Notice("data", message, True))


def _monitors(sheet: Worksheet, log: KindLog) -> tuple[Array, Array]:
    """For each phase, 1 if a unit has monitors, and the stoppages an hour that they themselves cause."""
    history, trees = log.history, list[Tree]()
    fitted = np.zeros(len(history.fitting), bool)
    for phase, place in enumerate(history.days.place.tolist()):
        placement = log.placements[place]
        monitors = sheet.value(placement, ("monitors",)) if placement.parameters.get("monitors") else []
        monitors = [*monitors, *(option["monitor"] for option in history.options_in(phase) if "monitor" in option)]
        if monitors and all(x is not None and x != ESTIMATE for _, x in leaves(monitors)):
            fitted[phase] = True
            unfailing = {"failure_rate": 0.0, "stoppage_share": 1.0, "repair_hours": 0.0, "monitors": monitors}
            trees.append(unfailing | {"monitor_loss": placement.parameters["monitor_loss"]})
    caused = np.zeros(len(fitted))
    for members, tree in batches(trees):
        caused[np.flatnonzero(fitted)[members]] = model_of(history.kind).unit(tree).stoppage_rate
    return fitted.astype(float), caused
