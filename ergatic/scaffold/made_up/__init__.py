"""The tables of the example, drawn from parameters that are known."""
