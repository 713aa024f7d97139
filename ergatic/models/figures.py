"""A model's outputs as single figures: their dotted names, their units, and their form in JSON."""

from typing import Any, Final

import numpy as np

from ergatic.errors import dotted
from ergatic.models.spec import OwnTree, Tree, leaves

_WHOLE: Final = ("sil_band", "cycles_needed")
_UNITS: Final = {
    "yearly_loss": "a year",
    "yearly_saving": "a year",
    "maintenance_cost": "a year",
    "diagnostics_cost": "a year",
    "downtime_cost": "per hour",
    "fatigue_slope": "per hour²",
    "diagnoses_per_hour": "per hour",
    "actions_per_hour": "per hour",
    "per_bit": "per hour",
    "per_condition": "per hour",
    "parameters": "per hour",
    "uncertainty_bits": "bits",
    "cycles_needed": "cycles",
    "training_cycles": "cycles",
}
_USERS_NAMES: Final = ("states", "conditions")


def flattened(outputs: Tree) -> OwnTree:
    """Each figure under its dotted name, such as `mission.states.sound` or `levels.0`."""
    return {dotted(path): value for path, value in leaves(outputs)}


def unit_of(name: str) -> str:
    """The unit of an output or a parameter, by its dotted name. Shares and probabilities have none."""
    for key in name.split("."):
        if key in _USERS_NAMES:
            break
        if key == "elements":
            return "per hour" if name.endswith(".rate") else ""
        if key in _UNITS:
            return _UNITS[key]
        if key.startswith("hours_") or key.endswith("_hours"):
            return "hours"
        if key.endswith(("rate", "_rates")):
            return "per hour"
    return ""


def labelled(name: str) -> str:
    """A name with its unit, unless it says so itself."""
    return name if (unit := unit_of(name)) in name else f"{name} ({unit})"


def plain(outputs: Tree, shape: tuple[int, ...] = ()) -> OwnTree:
    """Outputs as JSON holds them: a number, or nested lists of this shape, with None for what does not exist."""

    def convert(value: Any, whole: bool) -> object:
        if isinstance(value, dict):
            return {key: convert(item, whole) for key, item in value.items()}
        if isinstance(value, list):
            return [convert(item, whole) for item in value]
        if value is None:
            return None
        grid = np.broadcast_to(value, shape)
        if grid.dtype == bool:
            return grid.tolist()
        exists = np.isfinite(grid)
        cells = np.where(exists, grid, 0).astype(int if whole else float).astype(object)
        cells[~exists] = None
        return cells.tolist()

    return {name: convert(value, name in _WHOLE) for name, value in outputs.items()}
