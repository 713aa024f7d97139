"""Ergatic: from failure logs, shift logs and surveys to the safety plan of least total cost.

The names in `__all__` are the public Python API. Every module inside the package is private.
"""

from ergatic.api import calc, calibrate, load_study, plan, run
from ergatic.errors import InputError

__version__ = "0.2.0"
__all__ = ["InputError", "__version__", "calc", "calibrate", "load_study", "plan", "run"]
