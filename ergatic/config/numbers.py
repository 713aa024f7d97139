"""Moved to `ergatic.config.changes.numbers`."""

from ergatic.config.changes.numbers import EVERY_SITE, find_number, find_numbers

__all__ = ["EVERY_SITE", "find_number", "find_numbers"]
