"""Moved to `ergatic.config.changes.what_if`."""

from ergatic.config.changes.what_if import Change, changes, parse_settings, resolve, what_if

__all__ = ["Change", "changes", "parse_settings", "resolve", "what_if"]
