"""Moved to `equipment`."""

from ergatic.estimation.transitions.states import *  # noqa: F403
