"""Moved to `people`."""

from ergatic.estimation.people.messages import *  # noqa: F403
