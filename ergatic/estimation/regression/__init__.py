"""The regression of errors on what bears on a shift."""
