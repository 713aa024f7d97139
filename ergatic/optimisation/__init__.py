"""Variants, bounds, the PuLP problem, explanations and draws. No I/O."""
