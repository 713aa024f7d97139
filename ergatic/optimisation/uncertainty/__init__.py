"""Draws, replanning and sensitivity."""
