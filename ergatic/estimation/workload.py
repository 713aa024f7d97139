"""Moved to `people`."""

from ergatic.estimation.people.workload import *  # noqa: F403
