"""The checks that turn the parts of a study file into kinds, sites and limits, and what lies between their keys."""
