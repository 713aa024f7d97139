"""Moved to `ergatic.config.changes.editing`."""

from ergatic.config.changes.editing import edit

__all__ = ["edit"]
