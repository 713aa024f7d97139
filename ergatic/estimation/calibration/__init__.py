"""Filling in a study from its tables, and checking it against them."""
