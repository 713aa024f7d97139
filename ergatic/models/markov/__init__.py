"""Continuous-time Markov chains: the graph, its solver, and what a chain says about safety."""
