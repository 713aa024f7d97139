"""What a reader of a model's outputs should know: its own cautions, and what its hazard rate leaves unsaid."""

import numpy as np

from ergatic.models.registry import MODELS
from ergatic.models.site import MOST_DANGER_SHARE, NO_HAZARD, danger_caution
from ergatic.models.spec import EquipmentModel, Tree


def cautions(p: Tree, outputs: Tree) -> list[str]:
    """Of a batch, only what holds for all of it is said."""
    model = MODELS[p["model"]]
    found = list(model.cautions(p))
    if (hazard := outputs.get("hazard_rate")) is None:
        return found
    if np.isnan(hazard).any():
        found.append(
            "the chain can get to a state that it never comes back from, so it has no long-run rates; "
            "add the repair that leads back to the start"
        )
    elif not np.any(hazard):
        found.append(NO_HAZARD)
    elif issubclass(model, EquipmentModel):
        hours = outputs.get("accident_repair_hours")
        share = np.min(model.unit(p).danger_share if hours is None else hazard * hours)
        if share > MOST_DANGER_SHARE:
            found.append(danger_caution(float(share)))
    return found
