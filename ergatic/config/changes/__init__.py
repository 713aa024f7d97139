"""Changing a study: for a what-if, or in its own text."""
