"""The rates at which units move between states, from a log of changes or from inspections."""
