"""Moved to `equipment`."""

from ergatic.estimation.equipment.failures import *  # noqa: F403
