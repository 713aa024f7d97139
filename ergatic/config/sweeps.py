"""Moved to `ergatic.config.calc.sweeps`."""

from ergatic.config.calc.sweeps import LOG_SPAN, Axis, Sweep, sweep

__all__ = ["LOG_SPAN", "Axis", "Sweep", "sweep"]
