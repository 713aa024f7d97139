"""Site subproblems, bounds, the knapsack and the PuLP model."""
