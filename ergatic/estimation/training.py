"""Moved to `people`."""

from ergatic.estimation.people.training import *  # noqa: F403
