"""Ergatic: from failure logs, shift logs and surveys to the safety plan of least total cost.

The names in `__all__` are the public Python API. Every module inside the package is private.
"""

from ergatic.api import calc, calibrate, load_study, plan, run
from ergatic.errors import InputError
from ergatic.version import __version__

__all__ = ["InputError", "__version__", "calc", "calibrate", "load_study", "plan", "run"]
