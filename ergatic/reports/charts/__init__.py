"""The charts, each drawn from the JSON of a result."""
