"""Ergatic: from failure logs, shift logs and surveys to the safety plan of least total cost."""

__version__ = "0.1.0"
