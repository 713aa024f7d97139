"""Moved to `transitions`."""

from ergatic.estimation.transitions.states import *  # noqa: F403
