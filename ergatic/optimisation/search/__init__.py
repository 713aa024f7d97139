"""The search under one budget."""
