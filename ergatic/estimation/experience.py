"""Moved to `equipment`."""

from ergatic.estimation.equipment.experience import *  # noqa: F403
from ergatic.estimation.equipment.failure_log import *  # noqa: F403
