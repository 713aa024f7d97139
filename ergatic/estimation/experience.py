"""Moved to `equipment`."""

from ergatic.estimation.equipment.experience import *  # noqa: F403
