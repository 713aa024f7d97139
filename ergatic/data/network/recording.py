"""Moved to `ergatic.data.works.recording`."""

from ergatic.data.works.recording import Purchases, pins_of, record_works

__all__ = ["Purchases", "pins_of", "record_works"]
