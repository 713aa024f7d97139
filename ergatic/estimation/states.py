"""Moved to `equipment`."""

from ergatic.estimation.equipment.states import *  # noqa: F403
